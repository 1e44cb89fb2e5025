"""Poisson arrivals, for any departure rates r(n): each level's balance gives the next weight.

With single arrivals that is the birth-death product, x(n) = x(n - 1) lambda / r(n). See D. Gross,
J. F. Shortle, J. M. Thompson and C. Harris, "Fundamentals of Queueing Theory", 4th edition, Wiley,
2008.
"""

from sympy import Sum, exp, factorial

from symqueue.model.symbols import Expr
from symqueue.symbolic.formulas.erlang import ErlangA
from symqueue.symbolic.formulas.general import FOUND, GEOMETRIC, PASTA, SUM_TO_ONE, Own, Rules
from symqueue.symbolic.statements import Section, Sentence, equal, stated, within


def poisson_law(a: Expr, n: Expr) -> Expr:
    """p(n) for M/M/inf, at the offered load `a`."""
    return exp(-a) * a**n / factorial(n)


def weights(rules: Rules, last: Expr) -> Section:
    """x(0), ..., x(`last`), for single arrivals or batches."""
    n, x = rules.names.n, rules.x
    rising = rules.names.upward(lambda i: x[i], n - 1)
    reason = (
        f"{PASTA}, and lift the number to each level as often as departures take it down again."
    )
    balance = stated(x[n], rules.lam * rising / rules.names.r(n), reason, within(1, n, last))
    lead = "Arrivals are Poisson and the flows across each cut balance, which gives the weights"
    return Section("Cut equations", (lead,), (rules.unit_weight(0, n), balance))


def _infinite_servers(rules: Rules) -> Section:
    n, a, pi = rules.names.n, rules.names.letters.real("a"), rules.pi
    reason = Sentence(
        "The balance {} and a total of 1 give the Poisson law.", equal(n * pi(n), a * pi(n - 1))
    )
    steps = (
        stated(a, rules.lam / rules.mu, Sentence("Let {} be the offered load.", a)),
        stated(pi(n), poisson_law(a, n), reason, within(0, n)),
    )
    lead = Sentence("It is the Poisson law whose mean {} is the offered load:", a)
    return Section(FOUND, (lead,), steps)


def unlimited_room(rules: Rules) -> tuple[list[Section], Own]:
    """pi for single arrivals, with the tail summed; and the measures that this shortens."""
    if rules.model.departures.endless:
        return [_infinite_servers(rules)], {}
    n, k, c, x, pi, sigma = rules.names.n, rules.names.k, rules.c, rules.x, rules.pi, rules.sigma
    S, load = rules.names.letters.real("S"), rules.model.load
    meaning = Sentence("{} the sum of {} over {}", S, pi(n) / pi(c), n >= c)
    if rules.model.geometric_tail:
        series = Sentence("With {}, the geometric series gives this.", meaning)
        reason = "Once all servers are busy, each weight is the load times the one before."
        steps = [stated(sigma, load, reason), stated(S, 1 / (1 - sigma), series)]
        ratio, reason, lead = sigma, GEOMETRIC, "The tail is geometric, and with {},"
        queue = rules.geometric_measures(load, sigma)["Lq"]
    else:
        erlang = ErlangA.named(rules)
        steps = [*erlang.scaled_rates(rules), *erlang.summed_tail(rules, S)]
        ratio, reason = (
            rules.lam / rules.names.r(n),
            "The same balance holds at every higher level.",
        )
        lead, queue = "By the Erlang A formula, with {},", rules.queue(erlang.queue(S) * rules.p(c))
    steps += [
        stated(rules.Z, Sum(x[k], (k, 0, c - 1)) + S * x[c], "This sums all the weights."),
        stated(pi(n), x[n] / rules.Z, SUM_TO_ONE, within(0, n, c)),
        stated(pi(n), ratio * pi(n - 1), reason, within(c + 1, n)),
    ]
    found = Section(FOUND, (Sentence(lead, meaning),), tuple(steps))
    return [weights(rules, c), found], {"wait_probability": rules.waits(S * pi(c)), "Lq": queue}
