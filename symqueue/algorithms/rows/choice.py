"""The choice of a method for a row of D, for laws that can count the events within T."""

from typing import NamedTuple

from symqueue.algorithms.departures import Departures
from symqueue.algorithms.laws.law import Law
from symqueue.algorithms.numbers.arithmetic import Real, Vector, zeros
from symqueue.algorithms.numbers.vectors import copy_into
from symqueue.algorithms.rows.impatient import (
    impatient_row,
    is_impatient,
    last_waiting,
    waiting_row,
)
from symqueue.algorithms.rows.uniformisation import uniformised_row


class WhileWaiting(NamedTuple):
    """The entries of D among the levels from `low` to `top`, at all of which some wait.

    row[d] is D(top, top - d). If `low` is c + 1, column[d] is D(low + d, low).
    """

    row: Vector
    column: Vector


class RowChoice:
    """Rows come by uniformisation, unless customers abandon so quickly that the recurrence of
    `impatient` serves. This class works at one precision; `solve/rows` can raise it."""

    law: Law
    departures: Departures

    def __init__(self, law: Law, departures: Departures) -> None:
        self.law = law
        self.departures = departures

    def death_row(self, top: int, depth: int) -> Vector:
        """`Law.death_row`."""
        if self.departures.may_abandon and is_impatient(self.law, self.departures, top):
            row = zeros(depth + 2)
            if depth < top - self.departures.servers:
                copy_into(row, self.while_waiting(top, depth).row, 0, depth + 1)
                return row
            if self.past_the_queue(top, depth, row):
                return row
        return self.general_row(top, depth)

    def general_row(self, top: int, depth: int) -> Vector:
        """The row, by a method that serves any departure rates."""
        return uniformised_row(self.law, self.departures, top, depth)

    def while_waiting(self, top: int, depth: int) -> WhileWaiting:
        """The entries down to the level top - `depth`, at which some still wait."""
        stays = zeros(depth + 1)
        for i in range(depth + 1):
            stays[i] = self.law.transformed(self.departures.rate(top - depth + i)).value
        row = zeros(depth + 2)
        if waiting_row(stays, self.departures, top, depth, row):
            return self.with_column(row, top, depth)
        return self.uniformised_while_waiting(top, depth)

    def uniformised_while_waiting(self, top: int, depth: int) -> WhileWaiting:
        """The same where differences cancel. The entries then owe much to short inter-arrival
        times, so uniformisation has them all before long, however large the rates are."""
        return self.with_column(uniformised_row(self.law, self.departures, top, depth), top, depth)

    def with_column(self, row: Vector, top: int, depth: int) -> WhileWaiting:
        """`row`, and the column that follows from it if it ends with one customer waiting."""
        if top - depth > self.departures.servers + 1:
            return WhileWaiting(row, zeros(0))
        return WhileWaiting(row, last_waiting(row, self.departures, top))

    def past_the_queue(self, top: int, depth: int, row: Vector) -> bool:
        """Fill in a `row` that reaches levels where nobody waits. False means that it cancels."""
        return self.by_recurrence(top, depth, 10_000, row)

    def by_recurrence(self, top: int, depth: int, cancellation: Real, row: Vector) -> bool:
        """The same, where the terms of an entry may exceed it by the factor `cancellation`."""
        waiting = top - self.departures.servers
        queue = self.while_waiting(top, waiting - 1)
        copy_into(row, queue.row, 0, waiting)
        first = self.general_row(self.departures.servers, depth - waiting)
        return impatient_row(first, queue.column, self.departures, top, depth, cancellation, row)


def counted_row(law: Law, departures: Departures, top: int, depth: int) -> Vector:
    """`Law.death_row`, for a law that can count events."""
    return RowChoice(law, departures).death_row(top, depth)
