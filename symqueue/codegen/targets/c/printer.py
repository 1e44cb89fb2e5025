"""Writes the lowered algorithms as C99."""

from collections.abc import Collection, Iterable
from itertools import chain, groupby

from symqueue.codegen.ir import nodes
from symqueue.codegen.ir.brace_printer import (
    UNARY,
    BracePrinter,
    comment,
    heading,
    is_table,
)
from symqueue.codegen.ir.nodes import Call, Function, Literal, Make, Statement, Value
from symqueue.typeset.templating.code_lines import folded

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


class CPrinter(BracePrinter):
    """`taken` has the names that the evaluator's own interface uses."""

    counter_type = "Index"

    def __init__(self, program: nodes.Program, taken: Collection[str]) -> None:
        super().__init__(program)
        self.taken = taken
        self.objects = {x.name for x in program.records if x.is_object}
        #: The functions that take the working memory.
        self.with_memory = set(_WITH_MEMORY)
        self.signatures: dict[str, str] = {}
        self.calls: dict[str, list[str]] = {}

    def source(self) -> str:
        lines = heading("The data.")
        for record in self.program.records:
            groups = groupby(record.fields, lambda x: x.type)
            # C has no empty struct.
            fields = [*chain(*(self.fields(*x) for x in groups))] or ["    char unused;"]
            lines += ["", *comment(record.about), "typedef struct {", *fields, f"}} {record.name};"]
        # A function is written after those that it calls, to learn whether it needs the memory.
        written = {x.name: self.function(x) for x in self.program.functions}
        ahead, body = [], [*self.tables]
        defined: set[str] = set()
        for topic, functions in self.by_topic().items():
            body += heading(topic)
            for function in functions:
                ahead += [name for name in self.calls[function.name] if name not in defined]
                body += ["", *written[function.name]]
                defined.add(function.name)
        prototypes = [folded(f"{self.signatures[name]};") for name in dict.fromkeys(ahead)]
        return "\n".join([*lines, *[""] * bool(ahead), *chain(*prototypes), *body])

    def fields(self, kind: str, fields: Iterable[nodes.Variable]) -> list[str]:
        base, _, star = self.typed(kind, "").partition(" ")
        return folded(f"    {base} {', '.join(star + x.name for x in fields)};")

    def name(self, function: str) -> str:
        return f"{function}_" if function in self.taken else function

    def typed(self, kind: str, name: str) -> str:
        return _TYPES.get(kind, f"{kind} *" if kind in self.objects else f"{kind} ") + name

    def function(self, function: Function) -> list[str]:
        inner = nodes.walk(function.body)
        self.calls[function.name] = [
            x.function for x in inner if isinstance(x, Call) and not x.primitive
        ]
        parameters = [self.typed(x.type, x.name) for x in function.parameters]
        uses_memory = any(map(self.needs_memory, inner))
        # The interface passes the memory with every object, whatever the model.
        offered = function.name in self.program.entries and any(
            x.type in self.objects for x in function.parameters
        )
        if uses_memory or offered:
            self.with_memory.add(function.name)
            parameters.insert(0, "Memory *memory")
        head = self.typed(function.returns, self.name(function.name))
        unused = [f"    (void){x.name};" for x in function.parameters if x not in inner]
        unused += ["    (void)memory;"] * (offered and not uses_memory)
        self.signatures[function.name] = f"static {head}({', '.join(parameters) or 'void'})"
        signature = folded(self.signatures[function.name])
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

    def declared(self, variable: nodes.Variable) -> str:
        return self.typed(variable.type, variable.name)

    def blank(self, kind: str) -> str:
        return "0" if kind in _TYPES or kind in self.objects else "{0}"

    def value(self, node: Value, level: int = 0) -> str:
        match node:
            case Literal(_, bool(truth)):
                return str(int(truth))
            case nodes.Field(_, owner, name) if owner.type in self.objects:
                return f"{self.value(owner)}->{name}"
            case Call(kind, "real" | "as_integer", [number], True):
                return f"({_TYPES[kind].strip()}){self.value(number, UNARY)}"
        return super().value(node, level)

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
            return f"({node.type}){{{parts or 0}}}"
        values = f"(const double[]){{{parts}}}"
        if is_table(node):
            # A long list of constants has no place on the stack.
            values = f"TABLE_{len(self.tables) + 1}"
            self.tables.append(
                "\n" + "\n".join(folded(f"static const double {values}[] = {{{parts}}};"))
            )
        return f"vector(memory, {len(node.parts)}, {values})"
