"""Forward differentiation of the lowered algorithms.

Each function and record gets a twin in which every number is a `Dual`, and every operation is the
rule of its name in `dual_numbers` or `dual_functions`. The twins are made of the same kinds of
node, so a printer needs to know nothing of derivatives.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from symqueue.algorithms.numbers import dual_functions, dual_numbers
from symqueue.codegen.ir import nodes
from symqueue.codegen.ir.lowering import lowered
from symqueue.codegen.ir.nodes import Call, Literal, Make, Operation, Statement, Value, Variable
from symqueue.codegen.python_bundle.bundle import Bundle
from symqueue.codegen.python_bundle.modules import defined_name, module_named

_DUAL = dual_numbers.Dual.__name__
_RULES = {"+": "dual_add", "-": "dual_subtract", "*": "dual_multiply", "/": "dual_divide"}
_TOPIC = "The same algorithms again, on numbers that carry their derivative."


def twin(function: str) -> str:
    """The name of a function's twin."""
    return f"{function}_dual"


def with_derivatives(
    program: nodes.Program, bundle: Bundle, entries: Iterable[str]
) -> nodes.Program:
    """`program`, with its twins. `seeded`, `seed_of` and the twins of `entries` become entries."""
    bundle.add(dual_functions.__name__)
    modules = (module_named(x.__name__) for x in (dual_numbers, dual_functions))
    names = [defined_name(x) for module in modules for x in module.definitions]
    rules = lowered(bundle, [], [name for name in names if name != _DUAL])
    twins = _Twins(program, rules)
    functions = [*rules.functions, *map(twins.function, program.functions)]
    return nodes.Program(
        [*program.records, *rules.records, *map(twins.record, program.records)],
        [*program.functions, *functions],
        [*dict.fromkeys([*program.topics, *rules.topics]), _TOPIC],
        [*program.entries, "seeded", "seed_of", *map(twin, entries)],
    )


def _part(value: Value, name: str) -> Value:
    """The "value" or the "slope" of a number."""
    if value.type == _DUAL:
        return nodes.Field("Real", value, name)
    return value if name == "value" else Literal("Real", 0.0)


def _fitted(value: Value, kind: str) -> Value:
    """`value` for a place of this `kind`. Constants stay plain until they reach a `Dual` place."""
    if kind != _DUAL:
        return _part(value, "value")
    return value if value.type == _DUAL else Make(_DUAL, [value, Literal("Real", 0.0)])


class _Twins:
    """Makes the twins of one program's parts."""

    def __init__(self, program: nodes.Program, rules: nodes.Program) -> None:
        self.records = {x.name: x for x in program.records}
        self.functions = {x.name: x for x in program.functions}
        self.rules = {x.name: x for x in rules.functions}
        self.returns = "None"

    def type(self, kind: str) -> str:
        return _DUAL if kind == "Real" else _DUAL + kind if kind in self.records else kind

    def variable(self, variable: Variable) -> Variable:
        return Variable(self.type(variable.type), variable.name)

    def record(self, record: nodes.Record) -> nodes.Record:
        fields = [*map(self.variable, record.fields)]
        return nodes.Record(self.type(record.name), "", fields, record.is_object)

    def function(self, function: nodes.Function) -> nodes.Function:
        self.returns = self.type(function.returns)
        parameters = [*map(self.variable, function.parameters)]
        body = self.block(function.body)
        return nodes.Function(twin(function.name), "", parameters, self.returns, body, _TOPIC)

    def block(self, statements: Sequence[Statement]) -> list[Statement]:
        return [self.statement(x) for x in statements if not isinstance(x, nodes.Comment)]

    def statement(self, node: Statement) -> Statement:
        match node:
            case nodes.Assign(nodes.Item("Real", vector, index), value):
                return nodes.Do(self.rule("dual_store", *map(self.value, (vector, index, value))))
            case nodes.Assign(target, value):
                place = self.value(target)
                return nodes.Assign(place, _fitted(self.value(value), place.type))
            case nodes.Do(call):
                return nodes.Do(self.value(call))
            case nodes.Return(Value() as value):
                return nodes.Return(_fitted(self.value(value), self.returns))
            case nodes.If(test, body, otherwise):
                return nodes.If(self.value(test), self.block(body), self.block(otherwise))
            case nodes.While(test, body):
                return nodes.While(self.value(test), self.block(body))
            case nodes.For(counter, start, stop, step, body):
                return nodes.For(
                    counter, self.value(start), self.value(stop), step, self.block(body)
                )
        return node

    def rule(self, name: str, *arguments: Value) -> Value:
        rule = self.rules[name]
        pairs = zip(arguments, rule.parameters, strict=True)
        return Call(rule.returns, name, [_fitted(x, place.type) for x, place in pairs])

    def placed(self, values: Sequence[Value], places: Sequence[Variable]) -> list[Value]:
        pairs = zip(values, places, strict=False)
        return [_fitted(self.value(x), self.type(place.type)) for x, place in pairs]

    def value(self, node: Value) -> Value:
        match node:
            case Variable():
                return self.variable(node)
            case nodes.Field(kind, owner, name):
                return nodes.Field(self.type(kind), self.value(owner), name)
            case nodes.Item("Real", vector, index):
                return self.rule("dual_item", self.value(vector), self.value(index))
            case nodes.Item(kind, vector, index):
                return nodes.Item(kind, self.value(vector), self.value(index))
            case Make("Vector", parts):
                return self.vector([*map(self.value, parts)])
            case Make(kind, parts):
                return Make(self.type(kind), self.placed(parts, self.records[kind].fields))
            case Call(kind, name, arguments, False):
                places = self.functions[name].parameters
                return Call(self.type(kind), twin(name), self.placed(arguments, places))
            case Call(_, name, arguments, True):
                given = [*map(self.value, arguments)]
                if node.type == "Vector" or any(x.type == _DUAL for x in given):
                    return self.rule(f"dual_{name}", *given)
                return replace(node, arguments=given)
            case Operation():
                return self.operation(node, [*map(self.value, node.operands)])
        return node

    def vector(self, parts: Sequence[Value]) -> Value:
        length = Literal("int", len(parts))
        slopes: Value = Call("Vector", "zeros", [length], primitive=True)
        if any(x.type == _DUAL for x in parts):
            slopes = Make("Vector", [_part(x, "slope") for x in parts])
        values = Make("Vector", [_part(x, "value") for x in parts])
        return self.rule("dual_vector", values, slopes, length)

    def operation(self, node: Operation, operands: Sequence[Value]) -> Value:
        plain = [x for x in operands if x.type != _DUAL]
        if len(plain) == len(operands):
            kind = node.type if node.type == "Real" else self.type(node.type)
            return Operation(kind, node.operator, operands)
        match node.operator, operands:
            case "-", [only]:
                return self.rule("dual_scale", only, Literal("int", -1))
            case "*", [left, right] if plain:
                return self.rule("dual_scale", left if left.type == _DUAL else right, *plain)
            case "+" | "-" | "*" | "/", _:
                return self.rule(_RULES[node.operator], *operands)
            case "if", [test, *choices]:
                return Operation(_DUAL, "if", [test, *(_fitted(x, _DUAL) for x in choices)])
            case "==" | "!=", _:
                # Work that is skipped for a 0 is still needed for its slope.
                apart = self.rule("dual_extent", self.rule("dual_subtract", *operands))
                return Operation("bool", node.operator, [apart, Literal("int", 0)])
        return Operation("bool", node.operator, [_part(x, "value") for x in operands])
