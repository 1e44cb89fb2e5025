"""Batches in unlimited room: the balance equations, and their tail in terms of roots.

Where the departure rate levels off, pi(n) = g(1) pi(n - 1) + g(2) pi(n - 2) + ... from c on. The
roots of that recurrence are those inside the unit circle of the characteristic equation. See
M. L. Chaudhry and J. J. Kim, "Analytically elegant and computationally efficient results in terms
of roots for the GI^X/M/c queueing system", Queueing Systems 82, 237-257, 2016.
"""

from dataclasses import dataclass

import sympy
from sympy import Sum, oo

from symqueue.model.arrivals import Exponential
from symqueue.model.batches import Geometric
from symqueue.model.description import Model
from symqueue.model.symbols import Astar, Expr
from symqueue.symbolic.formulas.general import FOUND, GEOMETRIC, SUM_TO_ONE, Rules
from symqueue.symbolic.statements import Section, Sentence, equal, stated, within
from symqueue.symbolic.transitions.divided_differences import poisson_rate
from symqueue.symbolic.transitions.entries import Entries

MAX_ROOTS = 6
#: The variable of the generating functions.
Z = sympy.Dummy("z")


def needs_no_roots(model: Model) -> bool:
    """Whether arrivals are taken as Poisson, so that the tail is explicit.

    The paper's queue keeps its roots for another law with one phase, such as Erlang-1.
    """
    if model.departures.plain:
        return isinstance(model.arrivals, Exponential)
    return poisson_rate(model.arrivals) is not None


@dataclass(frozen=True)
class Tail:
    """`roots` are those within the unit circle of `equation`, which is written in A*."""

    roots: tuple[Expr, ...]
    equation: Expr
    #: The generating functions of the ladder heights g(k), and of the batch's size.
    heights: Expr
    sizes: Expr

    def height(self, k: int) -> Expr:
        """g(k)."""
        return sympy.expand(self.heights.diff(Z, k).subs(Z, 0) / sympy.factorial(k))


def tail_of(entries: Entries) -> Tail | None:
    """The tail in terms of roots; None if it has none, needs none, or has too many."""
    model, batch = entries.model, entries.model.batch
    sigma = entries.letters.real("sigma")
    transform = Astar(0, model.departures.service(model.servers) * (1 - sigma))
    if needs_no_roots(model) or not model.geometric_tail:
        return None
    if isinstance(batch, Geometric):
        rest = 1 - (1 - batch.p) * Z
        equation = sympy.Eq(sigma, 1 - batch.p + batch.p * transform, evaluate=False)
        return Tail((sigma,), equation, 1 - (1 - sigma * Z) / rest, batch.p * Z / rest)
    if batch.largest is None or batch.largest > MAX_ROOTS:
        return None
    largest = batch.largest
    roots = tuple(sympy.Symbol(f"{sigma.name}{k}") for k in range(1, largest + 1))
    sizes = sympy.Add(*(batch.chance(k) * Z**k for k in range(1, largest + 1)))
    reversed_sizes = sympy.expand(sizes.subs(Z, 1 / sigma) * sigma**largest)
    equation = sympy.Eq(sigma**largest, reversed_sizes * transform, evaluate=False)
    return Tail(roots, equation, 1 - sympy.Mul(*(1 - root * Z for root in roots)), sizes)


def cut_flows(rules: Rules) -> tuple[Expr, Expr]:
    """The probabilities of a step up, and of one down, across the cut between j and j + 1."""
    i, j, k, p, pi = rules.names.i, rules.names.j, rules.names.k, rules.names.p, rules.pi
    falls = Sum(p(i, k), (k, 0, j))
    up = pi(j) * p(j, j + 1) if rules.model.single else Sum(pi(i) * (1 - falls), (i, 0, j))
    return up, Sum(pi(i) * falls, (i, j + 1, oo))


def balance(rules: Rules) -> Section:
    """The equations that pi solves."""
    i, j, n, pi = rules.names.i, rules.names.j, rules.names.n, rules.pi
    inflow = Sum(pi(i) * rules.names.p(i, j), (i, 0, oo))
    steps = (
        stated(pi(0), 1 - Sum(pi(n), (n, 1, oo)), SUM_TO_ONE),
        stated(pi(j), inflow, "Each state is entered as often as it is left.", within(1, j)),
    )
    lead: str = "The balance equations are"
    if rules.model.join.balking:
        words = "For each {}, the cut equation is {}. Equivalently, the balance equations are"
        lead = Sentence(words, j, equal(*cut_flows(rules)))
    return Section(FOUND, (lead,), steps)


def tail(rules: Rules) -> list[Section]:
    """The equation for the roots and the recurrence that they give, if `tail_of` has them."""
    n, c, pi, found = rules.names.n, rules.c, rules.pi, tail_of(rules.names.entries)
    if found is None:
        return []
    reason = "Far from the boundary, a geometric sequence of this ratio balances the flows."
    equation = stated(found.equation.lhs, found.equation.rhs, reason)
    if largest := rules.model.batch.largest:
        value = sympy.Add(*(found.height(k) * pi(n - k) for k in range(1, largest + 1)))
        reason = "A sum of those sequences, zero below state 0, obeys this recurrence."
        recurrence = stated(pi(n), value, reason, within(c, n))
    else:
        recurrence = stated(pi(n), found.roots[0] * pi(n - 1), GEOMETRIC, within(c + 1, n))
    roots = ("roots " if found.roots[1:] else "root ") + ", ".join(["{}"] * len(found.roots))
    lead = Sentence(f"The tail follows from the {roots} inside the unit circle of", *found.roots)
    return [Section("The tail", (lead,), (equation, recurrence))]
