"""The algorithms in a form that belongs to no language, for printers to write out.

A type is "int", "bool", "Real", "Vector", "Indices", "None", or the name of a `Record`.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Value:
    type: str


@dataclass(frozen=True)
class Literal(Value):
    value: bool | int | float


@dataclass(frozen=True)
class Variable(Value):
    name: str


@dataclass(frozen=True)
class Field(Value):
    owner: Value
    name: str


@dataclass(frozen=True)
class Item(Value):
    vector: Value
    index: Value


@dataclass(frozen=True)
class Operation(Value):
    """`operator` is one of + - * / // % < <= > >= == != and or not, or "if" with three operands."""

    operator: str
    operands: Sequence[Value]


@dataclass(frozen=True)
class Call(Value):
    """A call of a `Function`; if `primitive`, of a function that each language supplies."""

    function: str
    arguments: Sequence[Value]
    primitive: bool = False


@dataclass(frozen=True)
class Make(Value):
    """A new vector or record. An object has no `parts`: its fields are assigned afterwards."""

    parts: Sequence[Value]


@dataclass(frozen=True)
class Statement:
    pass


@dataclass(frozen=True)
class Comment(Statement):
    text: str


@dataclass(frozen=True)
class Declare(Statement):
    variable: Variable
    value: Value | None


@dataclass(frozen=True)
class Assign(Statement):
    target: Value
    value: Value


@dataclass(frozen=True)
class Do(Statement):
    call: Value


@dataclass(frozen=True)
class Return(Statement):
    value: Value | None


@dataclass(frozen=True)
class Jump(Statement):
    #: "break" or "continue".
    word: str


@dataclass(frozen=True)
class If(Statement):
    test: Value
    body: Sequence[Statement]
    otherwise: Sequence[Statement]


@dataclass(frozen=True)
class While(Statement):
    test: Value
    body: Sequence[Statement]


@dataclass(frozen=True)
class For(Statement):
    """From `start` up to but without `stop`, which is worked out once. `step` is 1 or -1."""

    counter: str
    start: Value
    stop: Value
    step: int
    body: Sequence[Statement]


@dataclass(frozen=True)
class Function:
    name: str
    about: str
    parameters: Sequence[Variable]
    returns: str
    body: Sequence[Statement]
    #: The docstring of the module that it comes from.
    topic: str


@dataclass(frozen=True)
class Record:
    """An object, which is shared, or else a named tuple, which is copied."""

    name: str
    about: str
    fields: Sequence[Variable]
    is_object: bool


@dataclass(frozen=True)
class Program:
    """Each function follows those that it calls, and each record those that it holds."""

    records: Sequence[Record]
    functions: Sequence[Function]
    #: The functions' topics, in the order in which they are best read.
    topics: Sequence[str]
    #: The functions that are called from outside.
    entries: Sequence[str]


def _gather(parts: Iterable[Any], found: list[Value | Statement]) -> list[Value | Statement]:
    for part in parts:
        if isinstance(part, (Value, Statement)):
            found.append(part)
            _gather(vars(part).values(), found)
        elif type(part) in (list, tuple):
            _gather(part, found)
    return found


def walk(node: Any) -> list[Value | Statement]:
    """`node`, or each of a list of nodes, and all the nodes within."""
    return _gather([node], [])
