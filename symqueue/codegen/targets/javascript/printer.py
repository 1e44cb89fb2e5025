"""Writes the lowered algorithms as JavaScript.

Whole numbers are doubles, which hold them exactly. Nothing changes a named tuple once it is made,
so it can be shared where C copies it.
"""

from symqueue.codegen.ir import nodes
from symqueue.codegen.ir.brace_printer import BracePrinter, comment, heading, is_table
from symqueue.codegen.ir.nodes import Call, Function, Literal, Make, Operation, Value
from symqueue.typeset.templating.code_lines import folded

#: The primitives that are not called by their own names. The others are the template's.
_PRIMITIVES = {x: f"Math.{x}" for x in ("abs", "exp", "expm1", "log", "log1p", "sqrt", "pow")} | {
    "epsilon": "EPSILON",
    "exponent_room": "EXPONENT_ROOM",
    "extent": "Math.abs",
    "indices": "zeros",
    "max": "Math.max",
    "min": "Math.min",
    "significant_digits": "DIGITS",
    "tiny": "TINY",
}
#: Names that a variable cannot have in a module, less those that Python forbids as well.
_WORDS = """
    arguments case catch const debugger default delete do enum eval export extends false function
    implements instanceof interface let new null package private protected public static super
    switch this throw true typeof var void Float64Array Infinity Math NaN undefined
"""
WORDS = frozenset(_WORDS.split())


def _free(name: str) -> str:
    return f"{name}_" if name in WORDS else name


class JavaScriptPrinter(BracePrinter):
    """Records are plain objects, and a method is a function of `self`."""

    signs = BracePrinter.signs | {"==": "===", "!=": "!=="}
    counter_type = "let"

    def __init__(self, program: nodes.Program) -> None:
        super().__init__(program)
        self.records = {x.name: x for x in program.records}
        #: The variables that the function being written sets more than once.
        self.changing: list[Value] = []

    def parts(self) -> dict[str, str]:
        """The text of each topic. Functions are hoisted, so topics may come in any order."""
        return {
            topic: "\n".join([*heading(topic), *map(self.function, functions)])
            for topic, functions in self.by_topic().items()
        }

    def function(self, function: Function) -> str:
        inner = nodes.walk(function.body)
        self.changing = [x.target for x in inner if isinstance(x, nodes.Assign)]
        about = function.about
        if function.name == f"{function.returns}_new":
            about = "\n\n".join(filter(None, [self.records[function.returns].about, about]))
        parameters = ", ".join(map(self.value, function.parameters))
        head = f"function {_free(function.name)}({parameters})"
        return "\n".join(["", *comment(about), *self.nested(head, function.body, ""), "}"])

    def declared(self, variable: nodes.Variable) -> str:
        return f"{'let' if variable in self.changing else 'const'} {self.value(variable)}"

    def value(self, node: Value, level: int = 0) -> str:
        match node:
            case Literal(_, bool(truth)):
                return str(truth).lower()
            case nodes.Variable(_, name):
                return _free(name)
            case Call(_, "real" | "as_integer", [number], True):
                return self.value(number, level)
            case Operation(_, "//", _):
                return f"Math.floor({super().value(node)})"
        return super().value(node, level)

    def call(self, call: Call) -> str:
        arguments = ", ".join(map(self.value, call.arguments))
        if not call.primitive:
            return f"{_free(call.function)}({arguments})"
        name = _PRIMITIVES.get(call.function, call.function)
        self.primitives.add(name)
        return f"{name}({arguments})" if arguments else name

    def made(self, node: Make) -> str:
        parts = [*map(self.value, node.parts)]
        if node.type != "Vector":
            fields = (x.name for x in self.records[node.type].fields)
            pairs = [x if x == part else f"{x}: {part}" for x, part in zip(fields, parts)]
            return f"{{{', '.join(pairs)}}}"
        values = f"[{', '.join(parts)}]"
        if is_table(node):
            name = f"TABLE_{len(self.tables) + 1}"
            self.tables.append("\n".join(folded(f"const {name} = {values};")))
            values = name
        return f"new Float64Array({values})"
