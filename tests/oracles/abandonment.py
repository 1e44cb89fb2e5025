"""Expected values for queues with abandonment, from the balance of flows across each level."""

from fractions import Fraction

import mpmath

from oracles.independent import assert_digits, number
from symqueue import Pmf, Queue


def rates_of(speeds, abandon, capacity):
    """r(0..capacity), where `speeds` has one rate for each number of busy servers."""
    serving = [0, *(b * speed for b, speed in enumerate(speeds, 1))]
    return [
        serving[min(n, len(speeds))] + max(n - len(speeds), 0) * abandon
        for n in range(capacity + 1)
    ]


TRANSFORMS = {
    "deterministic": lambda s: mpmath.exp(-s),
    "gamma(shape=1/2)": lambda s: 1 / mpmath.sqrt(1 + 2 * s),
    "empirical([0, 1/2, 5/2])": lambda s: (1 + mpmath.exp(-s / 2) + mpmath.exp(-5 * s / 2)) / 3,
    "uniform(low=0, high=2)": lambda s: -mpmath.expm1(-2 * s) / (2 * s) if s else 1,
    "transform(exp(1 - sqrt(1 + 2*s)))": lambda s: mpmath.exp(1 - mpmath.sqrt(1 + 2 * s)),
}


def joining(found, sizes):
    """The mean number per batch who join with 0, 1, ... ahead of them."""
    at_least = [number(Fraction(sum(sizes[k:]))) for k in range(len(sizes))]
    return [mpmath.fdot(at_least, found[n::-1][: len(sizes)]) for n in range(len(found))]


def measures_of(flows, arrival_rate, departures, servers, abandon):
    """The measures, since each level is left as often as it is entered."""
    shares = [arrival_rate * flow / number(rate) for flow, rate in zip(flows, departures[1:])]
    offered = arrival_rate * mpmath.fsum(flows)
    queue = mpmath.fdot(shares[servers:], range(1, len(shares)))
    return {
        "L": mpmath.fdot(shares, range(1, len(shares) + 1)),
        "Lq": queue,
        "wait_probability": mpmath.fsum(flows[servers:]) / mpmath.fsum(flows),
        "abandon_probability": number(abandon) * queue / offered,
    }


def still_waiting(flows, servers, full_rate, abandon, t):
    """P(wait > t). Behind k others, the offered wait exceeds t if a negative binomial count of
    departures is at most k."""
    stays, shape = mpmath.exp(-number(abandon * t)), number(full_rate / abandon)
    term, at_most, share = stays**shape, 0, 0
    for k, flow in enumerate(flows[servers:]):
        at_most += term
        share += flow * at_most
        term *= (shape + k) / (k + 1) * (1 - stays)
    return stays * share / mpmath.fsum(flows)


def served_by(flows, servers, abandon, t):
    """P(service starts by t), at servers of rate 1. Behind k others, a customer is served with
    probability x / (x + k + 1), and if so in time once a negative binomial count exceeds k."""
    stays, x = mpmath.exp(-number(abandon) * number(t)), number(servers / abandon)
    term, above, share = stays ** (x + 1), 1, mpmath.fsum(flows[:servers])
    for k, flow in enumerate(flows[servers:]):
        above -= term
        share += flow * above * x / (x + k + 1)
        term *= (x + 1 + k) / (k + 1) * (1 - stays)
    return share / mpmath.fsum(flows)


def poisson_shares(arrival_rate, sizes, departures):
    """p(n) for Poisson batches, level by level."""
    at_least = [number(Fraction(sum(sizes[k:]))) for k in range(len(sizes))]
    weights = [mpmath.mpf(1)]
    for rate in departures[1:]:
        flow = mpmath.fdot(at_least, weights[: -len(sizes) - 1 : -1])
        weights.append(number(arrival_rate) * flow / number(rate))
    whole = mpmath.fsum(weights)
    return [weight / whole for weight in weights]


def poisson_case(servers, sizes, load, abandon, levels):
    """The queue, and with 40 digits in force, its measures and flows."""
    abandon = Fraction(abandon)
    rate = Fraction(load) * servers / sum(k * x for k, x in enumerate(sizes, 1))
    departures = rates_of([1] * servers, abandon, levels)
    flows = joining(poisson_shares(rate, sizes, departures), sizes)
    assert flows[-1] < 1e-19 * flows[servers]
    queue = Queue(servers, None, "gamma(shape=1)", rate, 1, Pmf(sizes), abandon_rate=abandon)
    return queue, measures_of(flows, number(rate), departures, servers, abandon), flows


def assert_measures(got, expected):
    for name, value in expected.items():
        assert_digits(getattr(got, name), value, 15)
