"""What holds throughout a program: which places are read, which are constant, and which functions
have no effect beyond their result.

A place is a function's variable or result, or a field of every record of one kind. The constants
are found as by Wegman and Zadeck, Constant propagation with conditional branches, 1991: each place
is taken as constant until a second value reaches it.
"""

import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

from symqueue.codegen.ir import nodes
from symqueue.codegen.ir.nodes import (
    Call,
    Field,
    Function,
    Literal,
    Make,
    Operation,
    Value,
    Variable,
)

#: The name of a function or of a record, and then that of a variable or of a field.
Place = tuple[str, str]
_RESULT = "return"
#: What stands for a value that is not constant, and for one of which nothing is known yet.
VARIES: Any = object()
_UNSEEN = object()
_RULES: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": lambda x, *y: x - y[0] if y else -x,
    "*": operator.mul,
    "/": operator.truediv,
    "//": operator.floordiv,
    "%": operator.mod,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "not": operator.not_,
    "and": lambda *x: all(x),
    "or": lambda *x: any(x),
    "min": min,
    "max": max,
    "smaller": min,
    "larger": max,
    "exp": lambda x: VARIES if x else 1,
    "real": float,
    "any_of": bool,
    "all_of": bool,
}
#: For an operation, the value of one operand that is then its result too.
_DECISIVE = {"and": False, "or": True, "*": 0}


def _either(first: Any, second: Any) -> Any:
    if first is _UNSEEN or second is _UNSEEN:
        return second if first is _UNSEEN else first
    return first if first == second else VARIES


def _applied(rule: str, operands: Sequence[Any]) -> Any:
    if _UNSEEN in operands:
        return _UNSEEN
    if rule in ("if", "where"):
        test, *choices = operands
        return reduce(_either, choices) if test is VARIES else choices[not test]
    if rule in _DECISIVE and _DECISIVE[rule] in operands:
        return _DECISIVE[rule]
    if rule in ("shifted", "/") and operands[0] == 0:
        return 0
    if rule not in _RULES or VARIES in operands or (rule in ("/", "//", "%") and not operands[1]):
        return VARIES
    return _RULES[rule](*operands)


def place_of(node: Value, function: str) -> Place | None:
    """The place that `node` names, inside this `function`."""
    if isinstance(node, Variable):
        return function, node.name
    return (node.owner.type, node.name) if isinstance(node, Field) else None


class Facts:
    """The facts about the functions that the entries of `program` can reach."""

    def __init__(self, program: nodes.Program) -> None:
        self.records = {x.name: x for x in program.records}
        self._all = {x.name: x for x in program.functions}
        #: The places that are read, with their types.
        self._read: dict[Place, str] = {}
        #: The functions that change what their callers can see, or that can give up.
        self._with_effects: set[str] = set()
        #: The entries' parameters, and the parameters and fields whose values have effects.
        self._needed: set[Place] = set()
        self._known: dict[Place, Any] = {}
        self._flows: list[tuple[Place, Value, str]] = []
        reached, inner = set(program.entries), {}
        for function in reversed(program.functions):
            if function.name in reached:
                inner[function.name] = found = nodes.walk(function.body)
                reached |= {x.function for x in found if isinstance(x, Call) and not x.primitive}
        self.functions = {x.name: x for x in program.functions if x.name in reached}
        for name, function in self.functions.items():
            self._gather(function, inner[name])
        for entry in map(self.functions.__getitem__, program.entries):
            self._known |= {(entry.name, x.name): VARIES for x in entry.parameters}
            self._needed |= {(entry.name, x.name) for x in entry.parameters}
            if (record := self.records.get(entry.returns)) and not record.is_object:
                self._read |= {(record.name, x.name): x.type for x in record.fields}
        #: The records of which no field is ever read.
        self._empty = self.records.keys() - {owner for owner, _ in (*self._read, *self._needed)}
        self._propagate()

    def _gather(self, function: Function, inner: Sequence[Any]) -> None:
        name, assigned = function.name, None
        made: dict[Value, bool] = dict.fromkeys(function.parameters, False)
        changed: list[Value] = []
        for node in inner:
            match node:
                case _ if node is assigned:  # it comes straight after its assignment
                    assigned = None
                case Variable(kind, variable):
                    self._read[name, variable] = kind
                case Field(kind, owner, field):
                    self._read[owner.type, field] = kind
                case nodes.Assign(target, value):
                    assigned = target
                    if place := place_of(target, name):
                        self._flows.append((place, value, name))
                    if isinstance(target, Variable):
                        made[target] = made.get(target, True) and _is_new(value)
                    else:
                        assert isinstance(target, Field | nodes.Item)
                        changed.append(target.owner if isinstance(target, Field) else target.vector)
                case nodes.For(counter):
                    self._known[name, counter] = VARIES
                case nodes.Return(Value() as value):
                    self._flows.append(((name, _RESULT), value, name))
                case Call(_, called, arguments, False):
                    self._pass(called, self._all[called].parameters, arguments, name)
                case Make(kind, parts) if kind in self.records:
                    self._pass(kind, self.records[kind].fields, parts, name)
        if not all(isinstance(x, Variable) and made.get(x) for x in changed) or any(
            map(self._has_own_effect, inner)
        ):
            self._with_effects.add(name)

    def _pass(
        self, owner: str, places: Sequence[Variable], values: Sequence[Value], function: str
    ) -> None:
        for place, value in zip(places, values):
            self._flows.append(((owner, place.name), value, function))
            if self.has_effect(value):
                self._needed.add((owner, place.name))

    def _has_own_effect(self, node: Any) -> bool:
        return isinstance(node, Call) and (
            node.type == "None" if node.primitive else node.function in self._with_effects
        )

    def matters(self, place: Place) -> bool:
        """Whether it has to be kept."""
        return place in self._needed or (
            place in self._read and self._read[place] not in self._empty
        )

    def has_effect(self, node: Value) -> bool:
        """Whether working it out matters beyond its value."""
        simple = isinstance(node, Literal | Variable)
        return not simple and any(map(self._has_own_effect, nodes.walk(node)))

    def _propagate(self) -> None:
        flows, known, changed = self._flows, self._known, True
        while changed:
            changed = False
            flows = [x for x in flows if known.get(x[0]) is not VARIES]
            for place, value, function in flows:
                before = known.get(place, _UNSEEN)
                if (after := _either(before, self._value(value, function))) != before:
                    known[place], changed = after, True

    def _value(self, node: Value, function: str) -> Any:
        if node.type not in ("int", "bool", "Real"):
            return VARIES
        match node:
            case Literal(_, value):
                return value
            case Operation(_, rule, operands) | Call(_, rule, operands, True):
                return _applied(rule, [self._value(x, function) for x in operands])
            case Call(_, called):
                return self._known.get((called, _RESULT), _UNSEEN)
        place = place_of(node, function)
        return self._known.get(place, _UNSEEN) if place else VARIES

    def constant(self, node: Value, function: str) -> Any:
        """The value that `node` always has inside this `function`, or else `VARIES`."""
        value = self._value(node, function)
        return VARIES if value is _UNSEEN else value


def _is_new(value: Value) -> bool:
    """Whether `value` is a vector or a record that nothing else has yet."""
    is_blank = isinstance(value, Call) and value.function in ("zeros", "indices")
    return is_blank or isinstance(value, Make)
