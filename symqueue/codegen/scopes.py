"""Gives Python's local variables the declarations that other languages want."""

from collections.abc import Sequence
from dataclasses import replace

from symqueue.codegen.nodes import (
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


def _can_hold(statement: Statement, variable: Variable) -> bool:
    """Whether each block of `statement` sets `variable` before it reads it, if it reads it."""
    blocks = _blocks(statement).values()
    if _variables(list(blocks)).count(variable) < _variables(statement).count(variable):
        return False
    for block in blocks:
        users = [x for x in block if variable in _variables(x)]
        if not users or _sets(users[0], variable):
            continue
        if len(users) > 1 or not _can_hold(users[0], variable):
            return False
    return True


def declared(block: Sequence[Statement], known: set[Variable]) -> list[Statement]:
    """`block`, with each variable that is not `known` declared as late and as deep as can be."""
    known, result = set(known), list[Statement]()
    mentioned = [dict.fromkeys(_variables(statement)) for statement in block]
    for index, statement in enumerate(block):
        counters = {Variable("int", x.counter) for x in walk(statement) if isinstance(x, For)}
        for variable in mentioned[index]:
            if variable in known or variable in counters:
                continue
            used_later = any(variable in later for later in mentioned[index + 1 :])
            if isinstance(statement, Assign) and _sets(statement, variable):
                statement = Declare(variable, statement.value)
                known.add(variable)
            elif used_later or not _can_hold(statement, variable):
                result.append(Declare(variable, None))
                known.add(variable)
        inner = {name: declared(x, known | counters) for name, x in _blocks(statement).items()}
        result.append(replace(statement, **inner))
    return result
