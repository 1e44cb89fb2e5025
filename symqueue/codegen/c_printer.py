"""Writes the lowered algorithms as C99."""

import textwrap
from collections.abc import Collection, Iterator, Sequence
from itertools import chain

from symqueue.codegen import nodes
from symqueue.codegen.nodes import Call, Function, Literal, Make, Operation, Statement, Value

_TYPES = {"int": "Index ", "bool": "int ", "Real": "double ", "None": "void "}
_TYPES |= {"Vector": "double *", "Indices": "Index *"}
#: The primitives that are not called by their own names. The others are libm's or the template's.
_PRIMITIVES = {
    "abs": "fabs",
    "epsilon": "EPSILON",
    "exponent_room": "EXPONENT_ROOM",
    "extent": "fabs",
    "max": "most",
    "min": "fewest",
    "significant_digits": "DIGITS",
    "tiny": "TINY",
}
#: These take the working memory, through which a call also gives up.
_WITH_MEMORY = {"zeros", "indices", "insist", "insist_stable", "afford"}
#: Operators from the loosest to the tightest.
_LEVELS = [
    ["if"],
    ["or"],
    ["and"],
    ["==", "!=", "<", "<=", ">", ">="],
    ["+", "-"],
    ["*", "/", "//", "%"],
]
_UNARY = len(_LEVELS)
_SIGNS = {"or": "||", "and": "&&", "not": "!", "//": "/"}
_WIDTH = 100
_RULE = "-" * 94


def comment(text: str, indent: str = "") -> list[str]:
    """`text` as a comment."""
    lines = [f"{indent} * {line}".rstrip() for line in text.splitlines()]
    return (f"{indent}/*" + "\n".join(lines)[len(indent) + 2 :] + " */").splitlines() * bool(text)


def _folded(line: str) -> list[str]:
    indent = line[: len(line) - len(line.lstrip())] + "        "
    return textwrap.wrap(
        line, _WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


class CPrinter:
    """`taken` has the names that the evaluator's own interface uses."""

    def __init__(self, program: nodes.Program, taken: Collection[str]) -> None:
        self.program, self.taken = program, taken
        self.objects = {x.name for x in program.records if x.is_object}
        #: The primitives that are used, and the functions that take the working memory.
        self.primitives: set[str] = set()
        self.with_memory = set(_WITH_MEMORY)
        self.tables: list[str] = []
        self.signatures: dict[str, str] = {}

    def source(self) -> str:
        lines = [f"typedef struct {x.name} {x.name};" for x in self.program.records]
        for record in sorted(self.program.records, key=lambda x: x.is_object):
            fields = [f"    {self.typed(x.type, x.name)};" for x in record.fields]
            lines += ["", *comment(record.about), f"struct {record.name} {{", *fields, "};"]
        # A function is written after those that it calls, to learn whether it needs the memory.
        written = {x.name: self.function(x) for x in self.program.functions}
        ahead, body = [], [*self.tables]
        defined: set[str] = set()
        for topic in self.program.topics:
            functions = [x for x in self.program.functions if x.topic == topic]
            body += ["", "", *comment(f"{_RULE}\n{topic}")] * bool(functions)
            for function in functions:
                calls = [x for x in nodes.walk(function.body) if isinstance(x, Call)]
                ahead += [x.function for x in calls if not (x.primitive or x.function in defined)]
                body += ["", *written[function.name]]
                defined.add(function.name)
        prototypes = [_folded(f"{self.signatures[name]};") for name in dict.fromkeys(ahead)]
        return "\n".join([*lines, "", *chain(*prototypes), *body])

    def name(self, function: str) -> str:
        return f"{function}_" if function in self.taken else function

    def typed(self, kind: str, name: str) -> str:
        return _TYPES.get(kind, f"{kind} *" if kind in self.objects else f"{kind} ") + name

    def function(self, function: Function) -> list[str]:
        inner = list(nodes.walk(function.body))
        parameters = [self.typed(x.type, x.name) for x in function.parameters]
        if any(map(self.needs_memory, inner)):
            self.with_memory.add(function.name)
            parameters.insert(0, "Memory *memory")
        head = self.typed(function.returns, self.name(function.name))
        unused = [f"    (void){x.name};" for x in function.parameters if x not in inner]
        self.signatures[function.name] = f"static {head}({', '.join(parameters) or 'void'})"
        signature = _folded(self.signatures[function.name])
        return [
            *comment(function.about),
            *signature,
            "{",
            *unused,
            *self.block(function.body, "    "),
            "}",
        ]

    def needs_memory(self, node: Value | Statement) -> bool:
        if isinstance(node, Make):
            return node.type == "Vector" or node.type in self.objects
        return isinstance(node, Call) and node.function in self.with_memory

    def block(self, statements: Sequence[Statement], indent: str) -> Iterator[str]:
        for statement in statements:
            match statement:
                case nodes.Comment(text):
                    yield from comment(text, indent)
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
                    yield from (
                        *self.nested(f"while ({self.value(test)})", body, indent),
                        f"{indent}}}",
                    )
                case nodes.For():
                    yield from (
                        *self.nested(self.loop(statement), statement.body, indent),
                        f"{indent}}}",
                    )
                case _:
                    yield from _folded(f"{indent}{self.simple(statement)};")

    def nested(self, head: str, body: Sequence[Statement], indent: str) -> list[str]:
        return [*_folded(f"{indent}{head} {{"), *self.block(body, indent + "    ")]

    def loop(self, loop: nodes.For) -> str:
        k, first, stop = loop.counter, self.value(loop.start), self.value(loop.stop, 4)
        assigned = {
            x.target
            for x in nodes.walk(loop.body)
            if isinstance(x, nodes.Assign) and isinstance(x.target, nodes.Variable)
        }
        if not all(
            isinstance(x, Literal | Operation)
            or (isinstance(x, nodes.Variable) and x not in assigned)
            for x in nodes.walk(loop.stop)
        ):
            first, stop = f"{first}, {k}_end = {stop}", f"{k}_end"
        test, step = ("<", "++") if loop.step > 0 else (">", "--")
        return f"for (Index {k} = {first}; {k} {test} {stop}; {k}{step})"

    def simple(self, statement: Statement) -> str:
        match statement:
            case nodes.Declare(variable, value):
                first = self.value(value) if value else "0"
                return f"{self.typed(variable.type, variable.name)} = {first}"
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
                return repr(int(value) if isinstance(value, bool) else value)
            case nodes.Variable(_, name):
                return name
            case nodes.Field(_, owner, name):
                return f"{self.value(owner)}{'->' if owner.type in self.objects else '.'}{name}"
            case nodes.Item(_, vector, index):
                return f"{self.value(vector)}[{self.value(index)}]"
            case Make():
                return self.made(node)
            case Call(_, "any_of" | "all_of", [mask], True):
                return self.value(mask, level)
            case Call(_, "real", [whole], True):
                return f"(double){self.value(whole, _UNARY)}"
            case Call():
                return self.call(node)
        assert isinstance(node, Operation)
        sign, operands = _SIGNS.get(node.operator, node.operator), node.operands
        if len(operands) == 1:
            text = self.value(operands[0], _UNARY)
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

    def call(self, call: Call) -> str:
        name = (
            _PRIMITIVES.get(call.function, call.function)
            if call.primitive
            else self.name(call.function)
        )
        self.primitives |= {name} if call.primitive else set()
        arguments = ["memory"] * self.needs_memory(call) + [*map(self.value, call.arguments)]
        return f"{name}({', '.join(arguments)})" if arguments or not call.primitive else name

    def made(self, node: Make) -> str:
        parts = ", ".join(map(self.value, node.parts))
        if node.type in self.objects:
            return f"allocate(memory, sizeof({node.type}))"
        if node.type != "Vector":
            return f"({node.type}){{{parts}}}"
        values = f"(const double[]){{{parts}}}"
        if len(node.parts) > 16 and all(isinstance(x, Literal) for x in node.parts):
            # A long list of constants has no place on the stack.
            values = f"TABLE_{len(self.tables) + 1}"
            self.tables.append(
                "\n" + "\n".join(_folded(f"static const double {values}[] = {{{parts}}};"))
            )
        return f"vector(memory, {len(node.parts)}, {values})"
