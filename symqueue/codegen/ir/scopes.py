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


class _Uses:
    """The variables of a statement, gathered from those of the statements inside it."""

    def __init__(self, statement: Statement) -> None:
        self.statement = statement
        self.blocks = {name: [*map(_Uses, x)] for name, x in _blocks(statement).items()}
        inner = [x for block in self.blocks.values() for x in block]
        head = _variables([x for name, x in vars(statement).items() if name not in self.blocks])
        #: In the order in which they first appear.
        self.variables: dict[Variable, None] = dict.fromkeys(head)
        self.counters: set[Variable] = set()
        if isinstance(statement, For):
            self.counters.add(Variable("int", statement.counter))
        for x in inner:
            self.variables |= x.variables
            self.counters |= x.counters
        self._inside = self.variables.keys() - head

    def holds(self, variable: Variable) -> bool:
        """Whether only the blocks use `variable`, each setting it before reading it."""
        users = ([x for x in block if variable in x.variables] for block in self.blocks.values())
        return variable in self._inside and all(
            _sets(first.statement, variable) or (not others and first.holds(variable))
            for first, *others in filter(None, users)
        )


def _declared(block: Sequence[_Uses], known: set[Variable]) -> list[Statement]:
    known, result = set(known), list[Statement]()
    for index, uses in enumerate(block):
        statement = uses.statement
        for variable in uses.variables:
            if variable in known or variable in uses.counters:
                continue
            used_later = any(variable in later.variables for later in block[index + 1 :])
            if isinstance(statement, Assign) and _sets(statement, variable):
                statement = Declare(variable, statement.value)
                known.add(variable)
            elif used_later or not uses.holds(variable):
                result.append(Declare(variable, None))
                known.add(variable)
        inner = {name: _declared(x, known | uses.counters) for name, x in uses.blocks.items()}
        result.append(replace(statement, **inner) if inner else statement)
    return result


def declared(block: Sequence[Statement], known: set[Variable]) -> list[Statement]:
    """`block`, with each variable that is not `known` declared as late and as deep as can be."""
    return _declared([*map(_Uses, block)], known)
