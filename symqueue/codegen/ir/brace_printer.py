"""What the printers share, for the languages that write statements and operators as C does."""

import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import ClassVar

from symqueue.codegen.ir import nodes
from symqueue.codegen.ir.nodes import Call, Function, Literal, Make, Operation, Statement, Value
from symqueue.codegen.ir.scopes import declared
from symqueue.codegen.ir.simplification import offset
from symqueue.typeset.templating.code_lines import WIDTH, folded

#: Operators from the loosest to the tightest.
_LEVELS = [
    ["if"],
    ["or"],
    ["and"],
    ["==", "!=", "<", "<=", ">", ">="],
    ["+", "-"],
    ["*", "/", "//", "%"],
]
UNARY = len(_LEVELS)
_RULE = "-" * 94


def comment(text: str, indent: str = "") -> list[str]:
    """`text` as a comment."""
    room = WIDTH - len(indent) - len(" *  */")
    paragraphs = (
        x
        if x.startswith(" ") or max(map(len, x.split("\n"))) <= room
        else textwrap.fill(x, room, break_on_hyphens=False)
        for x in text.split("\n\n")
    )
    lines = [f"{indent} * {line}".rstrip() for line in "\n\n".join(paragraphs).splitlines()]
    return (f"{indent}/*" + "\n".join(lines)[len(indent) + 2 :] + " */").splitlines() * bool(text)


def heading(topic: str) -> list[str]:
    """The lines that open a part of the file."""
    return ["", "", *comment(f"{_RULE}\n{topic}")]


def is_table(node: Make) -> bool:
    """Whether `node` is a list of constants too long to stand inside a function."""
    return len(node.parts) > 16 and all(isinstance(x, Literal) for x in node.parts)


class BracePrinter(ABC):
    """Statements and expressions. A subclass adds declarations, calls and new values."""

    #: The operators that are not written as in Python.
    signs: ClassVar[dict[str, str]] = {"or": "||", "and": "&&", "not": "!", "//": "/"}
    #: What declares a loop's counter.
    counter_type: ClassVar[str]

    def __init__(self, program: nodes.Program) -> None:
        functions = [
            replace(x, body=declared(x.body, set(x.parameters))) for x in program.functions
        ]
        self.program = replace(program, functions=functions)
        #: The names of the fields that are set after their object has been made.
        self._changing = {
            x.target.name
            for function in functions
            for x in nodes.walk(function.body)
            if isinstance(x, nodes.Assign) and isinstance(x.target, nodes.Field)
            if function.name != f"{x.target.owner.type}_new"
        }
        #: The primitives that are used, and the definitions of the long lists of constants.
        self.primitives: set[str] = set()
        self.tables: list[str] = []

    @abstractmethod
    def declared(self, variable: nodes.Variable) -> str:
        """A local variable's declaration, up to its first value."""

    @abstractmethod
    def call(self, call: Call) -> str:
        """A call of a function or of a primitive."""

    @abstractmethod
    def made(self, node: Make) -> str:
        """A new vector or record."""

    def blank(self, kind: str) -> str:
        """The first value of a variable that is set later."""
        return "0"

    def by_topic(self) -> dict[str, list[Function]]:
        """The functions, in the order in which they are best read."""
        functions = self.program.functions
        topics = {x: [f for f in functions if f.topic == x] for x in self.program.topics}
        return {topic: found for topic, found in topics.items() if found}

    def block(self, statements: Sequence[Statement], indent: str) -> Iterator[str]:
        for statement in statements:
            match statement:
                case nodes.Comment(text):
                    yield from comment(text, indent)
                case nodes.If(test, body, []):
                    yield from self.controlled(f"if ({self.value(test)})", body, indent)
                case nodes.If(test, body, otherwise):
                    yield from self.nested(f"if ({self.value(test)})", body, indent)
                    while len(otherwise) == 1 and isinstance(chained := otherwise[0], nodes.If):
                        yield from self.nested(
                            f"}} else if ({self.value(chained.test)})", chained.body, indent
                        )
                        otherwise = chained.otherwise
                    if otherwise:
                        yield from self.nested("} else", otherwise, indent)
                    yield f"{indent}}}"
                case nodes.While(test, body):
                    yield from self.controlled(f"while ({self.value(test)})", body, indent)
                case nodes.For():
                    yield from self.controlled(self.loop(statement), statement.body, indent)
                case _:
                    yield from folded(f"{indent}{self.simple(statement)};")

    def controlled(self, head: str, body: Sequence[Statement], indent: str) -> list[str]:
        """`head` and its `body`, in braces unless each is one line."""
        lines = self.nested(head, body, indent)
        return [indent + head, lines[1]] if len(lines) == 2 else [*lines, f"{indent}}}"]

    def nested(self, head: str, body: Sequence[Statement], indent: str) -> list[str]:
        return [*folded(f"{indent}{head} {{"), *self.block(body, indent + "    ")]

    def loop(self, loop: nodes.For) -> str:
        k = self.value(nodes.Variable("int", loop.counter))
        test, step = ("<", "++") if loop.step > 0 else (">", "--")
        bound, last = loop.stop, offset(loop.stop, -loop.step)
        if len(nodes.walk(last)) < len(nodes.walk(bound)) or bound == Literal("int", -1):
            test, bound = f"{test}=", last
        first, stop = self.value(loop.start), self.value(bound, 4)
        if self._may_change(bound, loop.body):
            first, stop = f"{first}, {k}_end = {stop}", f"{k}_end"
        return f"for ({self.counter_type} {k} = {first}; {k} {test} {stop}; {k}{step})"

    def _may_change(self, value: Value, body: Sequence[Statement]) -> bool:
        assigned = [x.target for x in nodes.walk(body) if isinstance(x, nodes.Assign)]
        return any(
            x in assigned
            or isinstance(x, nodes.Item)
            or (isinstance(x, nodes.Field) and x.name in self._changing)
            or (isinstance(x, Call) and not x.primitive)
            for x in nodes.walk(value)
        )

    def simple(self, statement: Statement) -> str:
        match statement:
            case nodes.Declare(variable, value):
                first = self.value(value) if value else self.blank(variable.type)
                return f"{self.declared(variable)} = {first}"
            case nodes.Assign(
                target, Operation("int", "+" | "-" as sign, [left, Literal(_, 1)])
            ) if left == target:
                return f"{self.value(target)}{sign}{sign}"
            case nodes.Assign(target, Operation(_, "+" | "-" | "*" as sign, [left, right])) if (
                left == target
            ):
                return f"{self.value(target)} {sign}= {self.value(right)}"
            case nodes.Assign(target, value):
                return f"{self.value(target)} = {self.value(value)}"
            case nodes.Do(call):
                return self.value(call)
            case nodes.Return(value):
                return f"return {self.value(value)}" if value else "return"
        assert isinstance(statement, nodes.Jump)
        return statement.word

    def value(self, node: Value, level: int = 0) -> str:
        """`node`, in parentheses if it binds more loosely than `level`."""
        match node:
            case Literal(_, value):
                return repr(value)
            case nodes.Variable(_, name):
                return name
            case nodes.Field(_, owner, name):
                return f"{self.value(owner)}.{name}"
            case nodes.Item(_, vector, index):
                return f"{self.value(vector)}[{self.value(index)}]"
            case Make():
                return self.made(node)
            case Call():
                return self.call(node)
        assert isinstance(node, Operation)
        sign, operands = self.signs.get(node.operator, node.operator), node.operands
        if len(operands) == 1:
            text = self.value(operands[0], UNARY)
            return f"{sign}({text})" if text.startswith("-") else sign + text
        own = next(k for k, signs in enumerate(_LEVELS) if node.operator in signs)
        # Compilers warn of && within ||, and the order of additions matters.
        inner = 3 if own < 3 else own + 1
        first, *rest = (
            self.value(operands[0], own if own > 3 else inner),
            *(self.value(x, inner) for x in operands[1:]),
        )
        text = f"{first} ? {' : '.join(rest)}" if sign == "if" else f" {sign} ".join([first, *rest])
        return f"({text})" if own < level else text
