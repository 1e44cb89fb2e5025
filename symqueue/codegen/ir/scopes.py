"""Gives Python's local variables the declarations that other languages want."""

from collections.abc import Sequence
from dataclasses import replace

from symqueue.codegen.ir.nodes import (
    Assign,
    Declare,
    For,
    If,
    Statement,
    Variable,
    While,
    walk,
)


def _variables(node: object) -> list[Variable]:
    return [x for x in walk(node) if isinstance(x, Variable)]


def _blocks(statement: Statement) -> dict[str, Sequence[Statement]]:
    if isinstance(statement, If):
        return {"body": statement.body, "otherwise": statement.otherwise}
    return {"body": statement.body} if isinstance(statement, While | For) else {}


def _sets(statement: Statement, variable: Variable) -> bool:
    """Whether `statement` gives `variable` a value that does not depend on the one before."""
    return (
        isinstance(statement, Assign)
        and statement.target == variable
        and variable not in _variables(statement.value)
    )


def _held(statement: Statement) -> set[Variable]:
    """The variables that only the blocks of `statement` use, each setting them before reading."""
    blocks = _blocks(statement)
    held = {x for block in blocks.values() for x in _variables(block)}
    held -= set(_variables([x for name, x in vars(statement).items() if name not in blocks]))
    for block in blocks.values():
        users: dict[Variable, list[Statement]] = {}
        for inner in block:
            for variable in held.intersection(_variables(inner)):
                users.setdefault(variable, []).append(inner)
        deeper: dict[int, set[Variable]] = {}
        for variable, (first, *others) in users.items():
            if not _sets(first, variable):
                if not others and id(first) not in deeper:
                    deeper[id(first)] = _held(first)
                if others or variable not in deeper[id(first)]:
                    held.remove(variable)
    return held


def declared(block: Sequence[Statement], known: set[Variable]) -> list[Statement]:
    """`block`, with each variable that is not `known` declared as late and as deep as can be."""
    known, result = set(known), list[Statement]()
    mentioned = [dict.fromkeys(_variables(statement)) for statement in block]
    for index, statement in enumerate(block):
        counters = {Variable("int", x.counter) for x in walk(statement) if isinstance(x, For)}
        held = _held(statement)
        for variable in mentioned[index]:
            if variable in known or variable in counters:
                continue
            used_later = any(variable in later for later in mentioned[index + 1 :])
            if isinstance(statement, Assign) and _sets(statement, variable):
                statement = Declare(variable, statement.value)
                known.add(variable)
            elif used_later or variable not in held:
                result.append(Declare(variable, None))
                known.add(variable)
        inner = {name: declared(x, known | counters) for name, x in _blocks(statement).items()}
        result.append(replace(statement, **inner))
    return result
