"""Finite room, for any arrival law: recursions that subtract nothing.

With single arrivals the chain is skip-free upward, so each cut equation gives one more weight.
Batches need the state reduction of W. K. Grassmann, M. I. Taksar and D. P. Heyman, "Regenerative
analysis and steady state distributions for Markov chains", Operations Research 33(5), 1107-1116,
1985.
"""

from sympy import Sum

from symqueue.model.symbols import Expr
from symqueue.symbolic.formulas.general import Rules
from symqueue.symbolic.statements import Section, Sentence, stated, within


def cut_weight(rules: Rules, falls: Expr) -> Expr:
    """x(j) from the weights above it, where `falls(k, j)` is a step from k to j or below."""
    j, k = rules.names.j, rules.names.k
    return Sum(rules.x[k] * falls(k, j), (k, j + 1, rules.N)) / rules.names.p(j, j + 1)


def cut_equations(rules: Rules) -> Section:
    """The weights x, from the top down."""
    names, x, top = rules.names, rules.x, rules.N
    i, j, k, falls = names.i, names.j, names.k, names.letters.function("a")
    meaning = Sentence(
        "Write {} for the probability of falling from {} to {} or below.", falls(k, j), k, j
    )
    cut = Sentence(
        "The only step up across the cut between {} and {} starts at {}, and in the long run "
        "it is taken as often as all the steps down across it.",
        *(j, j + 1, j),
    )
    steps = (
        stated(falls(k, j), Sum(names.p(k, i), (i, 0, j)), meaning),
        rules.unit_weight(top, j),
        stated(x[j], cut_weight(rules, falls), cut, within(0, j, top - 1)),
    )
    lead = "The flows across the cut between two neighbouring states balance, so"
    return Section("Cut equations", (lead,), steps, downward=True)


def reduction(rules: Rules) -> tuple[Expr, Expr, Expr]:
    """Q, where Q(n, i, j) is a transition of the chain censored to the states up to n; the formula
    for that in terms of Q(n + 1, ., .); and the formula for the weight x(n)."""
    names, Q = rules.names, rules.names.letters.function("Q")
    i, j, k, n = names.i, names.j, names.k, names.n
    leaving = Sum(Q(n, n, k), (k, 0, n - 1))
    detour = Q(n + 1, i, n + 1) * Q(n + 1, n + 1, j) / leaving.subs(n, n + 1)
    return Q, Q(n + 1, i, j) + detour, Sum(rules.x[i] * Q(n, i, n), (i, 0, n - 1)) / leaving


def state_reduction(rules: Rules) -> Section:
    """The weights x, from the bottom up."""
    names, top, (Q, censored, weight) = rules.names, rules.N, reduction(rules)
    i, j, n = names.i, names.j, names.n
    meaning = Sentence(
        "Let {} be the probability of a step from {} to {} when the states above {} are skipped.",
        *(Q(n, i, j), i, j, n),
    )
    skip = "Skipping one more state adds the paths that pass through it."
    cut = Sentence("With higher states skipped, state {} is entered as often as it is left.", n)
    steps = (
        stated(Q(top, i, j), names.p(i, j), meaning),
        stated(Q(n, i, j), censored, skip, within(1, n, top - 1)),
        rules.unit_weight(0, n),
        stated(rules.x[n], weight, cut, within(1, n, top)),
    )
    lead = "Eliminating the states from the top, and balancing the flows across each cut,"
    return Section("Cut equations", (lead,), steps)
