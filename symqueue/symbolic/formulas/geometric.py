"""The geometric tail, for single arrivals and unlimited room where nobody abandons.

From c - 1 on, pi(n + 1) = sigma pi(n), where sigma = A*(r(c) (1 - sigma)) and 0 < sigma < 1.
"""

import sympy
from sympy import Sum

from symqueue.model.symbols import Astar, Expr
from symqueue.symbolic.formulas.general import FOUND, GEOMETRIC, SUM_TO_ONE, Rules
from symqueue.symbolic.statements import Section, Sentence, equal, stated, within


def root(rules: Rules) -> Section:
    """The equation for sigma."""
    sigma, n = rules.sigma, rules.names.n
    value = Astar(0, rules.model.departures.service(rules.c) * (1 - sigma))
    reason = Sentence(
        "From state {} on, the cut equations hold for {} exactly when {} solves this.",
        *(rules.c - 1, sympy.Eq(rules.pi(n + 1), sigma * rules.pi(n)), sigma),
    )
    lead = Sentence("The tail is geometric, and its ratio {} is the root between 0 and 1 of", sigma)
    return Section("Cut equations", (lead,), (stated(sigma, value, reason),))


def lower_weight(rules: Rules, G: Expr) -> Expr:
    """x(j), from the balance of state j + 1, into which `G[j + 1]` flows from the tail."""
    i, j, p, x = rules.names.i, rules.names.j, rules.names.p, rules.x
    return (x[j + 1] - G[j + 1] - Sum(x[i] * p(i, j + 1), (i, j + 1, rules.c - 2))) / p(j, j + 1)


def lower_states(rules: Rules) -> list[Section]:
    """pi, for any speeds. G(j), the flow from the tail into state j, obeys D's own recurrence."""
    names, c, x, sigma, pi, Z = rules.names, rules.c, rules.x, rules.sigma, rules.pi, rules.Z
    i, j, k, n, p, r = names.i, names.j, names.k, names.n, names.p, names.r
    G = names.letters.indexed("G")
    meaning = Sentence(
        "Let {} stand for {}, and {} for the sum of {} over {}.",
        *(x[n], pi(n) / pi(c - 1), G[j], x[i] * p(i, j), i >= c - 1),
    )
    inflow = (r(c) * p(c - 2, j) - r(j + 1) * G[j + 1]) / (r(c) * (1 - sigma) - r(j))
    recurrence = Sentence(
        "Sum {} over the tail, and take a quotient 0/0 as its limit.",
        equal((r(c) - r(j)) * p(i, j), r(c) * p(i - 1, j) - r(j + 1) * p(i, j + 1)),
    )
    balance = Sentence("State {} is entered as often as it is left.", j + 1)
    steps = (
        stated(x[c - 1], 1, meaning),
        stated(G[c], sigma, meaning),
        stated(G[j], inflow, recurrence, within(1, j, c - 1)),
        stated(x[j], lower_weight(rules, G), balance, within(0, j, c - 2)),
    )
    lead = Sentence(
        "With {} the sum of {} over {}, and a quotient 0/0 standing for its limit, the lower "
        "states balance if",
        *(G[j], x[i] * p(i, j), i >= c - 1),
    )
    found = (
        stated(Z, Sum(x[k], (k, 0, c - 2)) + 1 / (1 - sigma), "This sums all the weights."),
        stated(pi(n), x[n] / Z, SUM_TO_ONE, within(0, n, c - 1)),
        stated(pi(n), sigma * pi(n - 1), GEOMETRIC, within(c, n)),
    )
    return [
        Section("The lower states", (lead,), steps, downward=True),
        Section(FOUND, ("Normalising gives",), found),
    ]
