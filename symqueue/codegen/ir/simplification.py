"""Drops from the neutral form whatever one model cannot reach, for every language.

Each round folds the constants, puts stubs in the place of their calls, and removes what nothing
reads or calls. Rounds go on until one changes nothing. Only truth values, 0 and 1 replace their
names, since a reader would miss those of other constants.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

from symqueue.codegen.ir import nodes
from symqueue.codegen.ir.facts import VARIES, Facts, place_of
from symqueue.codegen.ir.nodes import (
    Call,
    Field,
    Function,
    Literal,
    Make,
    Operation,
    Statement,
    Value,
    Variable,
)

_PYTHON_TYPES = {"bool": bool, "int": int, "Real": float}
#: For an operation, the last operand that leaves the first as it is.
_NEUTRAL = {"+": 0, "-": 0, "*": 1, "/": 1, "//": 1}


def simplified(program: nodes.Program) -> nodes.Program:
    """`program`, whose entries do what they did, with their parameters as they were."""
    while True:
        facts = Facts(program)
        functions = [_Round(facts, x).function() for x in facts.functions.values()]
        records = [replace(x, fields=_kept(facts, x.name, x.fields)) for x in program.records]
        if (functions, records) == (program.functions, program.records):
            return replace(program, records=_used(records, functions))
        program = replace(program, functions=functions, records=records)


def _kept(facts: Facts, owner: str, places: Sequence[Variable], given: Any = None) -> list[Any]:
    """Those of the parameters or fields that matter, or of the values that they are `given`."""
    pairs = zip(places, places if given is None else given)
    return [y for x, y in pairs if facts.matters((owner, x.name))]


def _used(records: Sequence[nodes.Record], functions: Sequence[Function]) -> list[nodes.Record]:
    inner = nodes.walk([[*x.parameters, *x.body] for x in functions])
    types = {x.type for x in inner if isinstance(x, Value)}
    return [x for x in records if x.name in types]


def _as_type(value: Value, kind: str) -> Value:
    """`value` for a place of this `kind`, which may be Real where the value is whole."""
    if value.type == kind:
        return value
    if isinstance(value, Literal):
        return Literal(kind, float(value.value))
    return Call(kind, "real", [value], primitive=True)


def _is_name(node: Value) -> bool:
    return _is_name(node.owner) if isinstance(node, Field) else isinstance(node, Literal | Variable)


def _stub_result(function: Function) -> Value | None:
    """What the function returns, if that is only a name, or another function of names."""
    match function.body:
        case [
            nodes.Return(Call(_, _, arguments, False) as call)
            | nodes.Do(Call(_, _, arguments, False) as call)
        ]:
            return call if all(map(_is_name, arguments)) else None
        case [nodes.Return(nodes.Item(_, vector, Variable()) as value)] if _is_name(vector):
            return value
        case [nodes.Return(Value() as value)] if _is_name(value):
            return value
    return None


def _substituted(node: Any, values: Mapping[Variable, Value]) -> Any:
    """A node, or a list of them, with these `values` for variables."""
    if isinstance(node, Variable):
        return values.get(node, node)
    if isinstance(node, list):
        return [_substituted(x, values) for x in node]
    if isinstance(node, Value | Statement):
        return type(node)(*(_substituted(x, values) for x in vars(node).values()))
    return node


def _without_aliases(function: Function) -> Any:
    """The body, less the variables that are only other names for parameters."""
    if not any(
        isinstance(x, nodes.Assign) and x.value in function.parameters for x in function.body
    ):
        return function.body
    settings = [x for x in nodes.walk(function.body) if isinstance(x, nodes.Assign)]
    targets = [x.target for x in settings]
    aliases = {
        x.target: x.value
        for x in settings
        if isinstance(x.target, Variable) and x.target not in function.parameters
        if x.value in function.parameters and x.value.type == x.target.type
        if targets.count(x.target) == 1 and x.value not in targets
    }
    return _substituted(function.body, aliases)


def _jumps(body: Sequence[Statement]) -> bool:
    """Whether `body` can leave or go on with the loop that holds it."""
    return any(
        isinstance(x, nodes.Jump) or (isinstance(x, nodes.If) and _jumps([*x.body, *x.otherwise]))
        for x in body
    )


def offset(value: Value, amount: int) -> Value:
    """A whole `value` plus `amount`, with the constants joined."""
    match value:
        case Literal(_, constant):
            return Literal("int", constant + amount)
        case Operation(_, "+" | "-" as sign, [rest, Literal(_, constant)]):
            return offset(rest, amount + int(constant if sign == "+" else -constant))
    sign = "+" if amount > 0 else "-"
    return Operation("int", sign, [value, Literal("int", abs(amount))]) if amount else value


class _Round:
    """One round, for one function."""

    def __init__(self, facts: Facts, function: Function) -> None:
        self.facts, self.given, self.name = facts, function, function.name

    def function(self) -> Function:
        given, about = self.given, self.given.about
        kept = _kept(self.facts, self.name, given.parameters)
        for x in given.parameters:
            constant = self.facts.constant(x, self.name)
            if x not in kept and constant is not VARIES and f"`{x.name}`" in about:
                value = str(constant).lower().removesuffix(".0")
                about += f"\nHere `{x.name}` is {value}."
        return replace(
            given, about=about, parameters=kept, body=self.block(_without_aliases(given))
        )

    def block(self, statements: Sequence[Statement]) -> list[Statement]:
        result: list[Statement] = []
        said: list[Statement] = []
        for statement in statements:
            if isinstance(statement, nodes.Comment):
                said.append(statement)
                continue
            # A comment goes with the statement below it.
            result += said + made if (made := [*self.statement(statement)]) else []
            said = []
            match result[-2:]:
                case [nodes.Assign(Variable() as x, value), nodes.Return(y)] if x == y:
                    result[-2:] = [nodes.Return(_as_type(value, x.type))]
            if result and isinstance(result[-1], nodes.Return | nodes.Jump):
                break
        return result

    def statement(self, node: Statement) -> Iterator[Statement]:
        match node:
            case nodes.Assign(target, value):
                place, value = place_of(target, self.name), self.value(value)
                if place and not self.facts.matters(place):
                    yield from self._effects(value)
                elif (target := self._within(target)) != value:
                    yield nodes.Assign(target, value)
            case nodes.Do(call):
                yield from self._effects(self.value(call))
            case nodes.Return(Value() as value):
                yield nodes.Return(self.value(value))
            case nodes.If(test, body, otherwise):
                yield from self._choice(self.value(test), self.block(body), self.block(otherwise))
            case nodes.While(test, body):
                test, body = self.value(test), self.block(body)
                once = body[-1:] == [nodes.Jump("break")] and not _jumps(body[:-1])
                if once or test == Literal("bool", False):
                    yield from self._choice(test, body[:-1], [])
                else:
                    yield nodes.While(test, body)
            case nodes.For():
                yield from self._loop(node)
            case _:
                yield node

    def _effects(self, value: Value) -> Iterator[Statement]:
        """What is left of a value that is not wanted."""
        match value:
            case Call(_, "insist" | "insist_stable", [Literal(_, True)], True):
                pass
            case Operation(_, sign, parts) | Make(sign, parts) if sign not in ("if", "and", "or"):
                for part in parts:
                    yield from self._effects(part)
            case _ if self.facts.has_effect(value):
                yield nodes.Do(value)

    def _choice(
        self, test: Value, body: Sequence[Statement], otherwise: Sequence[Statement]
    ) -> Iterator[Statement]:
        if isinstance(test, Literal):
            yield from body if test.value else otherwise
        elif body:
            yield nodes.If(test, body, otherwise)
        elif otherwise:
            yield nodes.If(self._operation("bool", "not", [test]), otherwise, [])
        else:
            yield from self._effects(test)

    def _loop(self, loop: nodes.For) -> Iterator[Statement]:
        start, stop, body = self.value(loop.start), self.value(loop.stop), self.block(loop.body)
        steps = self.facts.constant(Operation("int", "-", [stop, start]), self.name)
        steps = steps if steps is VARIES else steps * loop.step
        nearest = "min" if loop.step > 0 else "max"
        bounds = stop.arguments if isinstance(stop, Call) and stop.function == nearest else [stop]
        if not body or start in bounds or (steps is not VARIES and steps <= 0):
            return
        changed = (x.target for x in nodes.walk(body) if isinstance(x, nodes.Assign))
        once = steps == 1 or stop == offset(start, loop.step)
        if once and _is_name(start) and start not in changed and not _jumps(body):
            yield from _substituted(body, {Variable("int", loop.counter): start})
        else:
            yield replace(loop, start=start, stop=stop, body=body)

    def _within(self, node: Value) -> Value:
        """`node`, with the values inside it simplified."""
        facts = self.facts
        match node:
            case Field(kind, owner, name):
                return Field(kind, self.value(owner), name)
            case nodes.Item(kind, vector, index):
                return nodes.Item(kind, self.value(vector), self.value(index))
            case Operation(kind, sign, operands):
                return self._operation(kind, sign, [*map(self.value, operands)])
            case Make(kind, parts):
                if kind in facts.records:
                    parts = _kept(facts, kind, facts.records[kind].fields, parts)
                return Make(kind, [*map(self.value, parts)])
            case Call(kind, name, arguments, True):
                return self._primitive(kind, name, [*map(self.value, arguments)])
            case Call(kind, name, arguments):
                called = facts.functions[name]
                if (result := _stub_result(called)) and not any(map(facts.has_effect, arguments)):
                    given = {x: _as_type(y, x.type) for x, y in zip(called.parameters, arguments)}
                    return self.value(_as_type(_substituted(result, given), kind))
                arguments = _kept(facts, name, called.parameters, arguments)
                return Call(kind, name, [*map(self.value, arguments)])
        return node

    def value(self, node: Value) -> Value:
        if isinstance(node, Literal):
            return node
        constant = self.facts.constant(node, self.name)
        if constant in (0, 1) and not self.facts.has_effect(node):
            return Literal(node.type, _PYTHON_TYPES[node.type](constant))
        return self._within(node)

    def _primitive(self, kind: str, name: str, arguments: list[Value]) -> Value:
        match name, arguments:
            case "any_of" | "all_of", [mask]:
                return mask
            case "where", [mask, chosen, other] if not any(map(self.facts.has_effect, arguments)):
                # At a single point, only the chosen one has to be worked out.
                chosen = chosen if other.type == kind else _as_type(chosen, kind)
                return self._operation(kind, "if", [mask, chosen, other])
        return self._folded(Call(kind, name, arguments, primitive=True), arguments)

    def _folded(self, node: Value, operands: Sequence[Value]) -> Value:
        """A whole number in place of an operation on whole numbers that are written out."""
        if node.type == "int" and all(isinstance(x, Literal) for x in operands):
            constant = self.facts.constant(node, self.name)
            return node if constant is VARIES else Literal("int", constant)
        return node

    def _operation(self, kind: str, sign: str, operands: list[Value]) -> Value:
        match sign, operands:
            case "if", [Literal(_, truth), *choices]:
                return _as_type(choices[not truth], kind)
            case "not", [Operation(_, "==" | "!=" as test, compared)]:
                return Operation(kind, "!=" if test == "==" else "==", compared)
            case "and" | "or", _:
                inner = (
                    x.operands if isinstance(x, Operation) and x.operator == sign else [x]
                    for x in operands
                )
                left = [x for x in chain(*inner) if x != Literal("bool", sign == "and")]
                if (decisive := Literal("bool", sign == "or")) in left:
                    left = left[: left.index(decisive) + 1]
                left = left or [Literal("bool", sign == "and")]
                return Operation(kind, sign, left) if left[1:] else left[0]
            case "+" | "-", [first, Literal(_, amount)] if kind == "int":
                return offset(first, int(amount if sign == "+" else -amount))
            case _, [first, Literal(_, constant)] if constant == _NEUTRAL.get(sign):
                return _as_type(first, kind)
            case "+" | "*", [Literal(_, constant), last] if constant == _NEUTRAL[sign]:
                return _as_type(last, kind)
        return self._folded(Operation(kind, sign, operands), operands)
