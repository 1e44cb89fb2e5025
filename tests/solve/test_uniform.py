"""Uniform arrivals, against Kummer's function and the matrix of their transform."""

import random
from fractions import Fraction

import mpmath
import pytest
from oracles.abandonment import rates_of
from oracles.doubles import assert_close, targets
from oracles.independent import assert_digits, embedded_chain, number

from symqueue import Pmf, Queue, Uniform
from symqueue.algorithms.numbers.decimals import precision, to_decimal
from symqueue.solve.laws.uniform import UniformArrivals

ENDS = [(0, 1), (1, 3), (99, 100), (1, 1 + Fraction(1, 10**25)), (Fraction(1, 10**9), 1)]


@pytest.mark.parametrize(("low", "high"), ENDS)
@pytest.mark.parametrize("mean_events", ["1e-12", "0.3", "7", "150"])
@pytest.mark.parametrize("length", [1, 8, 170])
def test_the_events_within_a_gap_and_their_tails_have_every_digit(low, high, mean_events, length):
    rate = 2 * Fraction(mean_events) / (low + high)
    with precision(30):
        law = UniformArrivals(Fraction(low), Fraction(high)).rounded()
        got = law.events(to_decimal(rate), length).counts
    with mpmath.workdps(200):
        a, b = number(rate * low), number(rate * high)

        def averaged(n, order):
            """P(K = n), summed so many times over its tail."""
            start, end = (
                x ** (n + 1) * mpmath.exp(-x) * mpmath.hyp1f1(order + 1, n + 2, x) for x in (a, b)
            )
            return (end - start) / (mpmath.factorial(n + 1) * (b - a))

        for n in {0, length // 2, length - 1}:
            assert_digits(str(got.exactly[n]), averaged(n, 0), 26)
        assert_digits(str(got.at_least[length]), averaged(length, 1), 26)
        assert_digits(str(got.overshoot[length]), averaged(length + 1, 2), 26)


@pytest.mark.parametrize("seed", range(8))
def test_random_queues_with_abandonment_agree_with_their_matrix(seed):
    rng = random.Random(seed)
    (low, high), sizes = rng.choice(ENDS), rng.choice([[1], [Fraction(1, 2), 0, Fraction(1, 2)]])
    servers, abandon = rng.choice([1, 3, 12]), Fraction(rng.choice(["0.0137", "0.77", "31.3"]))
    speed = Fraction(rng.choice([1, 2, 9]), servers) / high
    queue = Queue(servers, 30, Uniform(low, high), None, speed, Pmf(sizes))
    got = queue.replace(abandon_rate=abandon * speed).solve()
    with mpmath.workdps(500):
        a, b = number(low), number(high)
        expected = embedded_chain(
            lambda s: (mpmath.exp(-s * a) - mpmath.exp(-s * b)) / (s * (b - a)) if s else 1,
            rates_of([speed] * servers, abandon * speed, 30),
            sizes,
        )
    assert_digits(got.pre_arrival, expected, 15)


@targets
@pytest.mark.parametrize(("low", "high"), [(0, 2), (Fraction(1, 1000), 1)])
def test_doubles_serve_a_million_abandonments_in_a_gap(target, low, high):
    evaluator = Queue(3, 30, f"uniform({low}, {high})", None, 2, abandon_rate="theta").compile(
        target
    )
    with mpmath.workdps(400):
        a, b = number(Fraction(low)), high
        expected = embedded_chain(
            lambda s: (mpmath.exp(-s * a) - mpmath.exp(-s * b)) / (s * (b - a)) if s else 1,
            rates_of([2] * 3, 10**6, 30),
        )
    assert_close(evaluator.solve(theta=1e6).pre_arrival, expected)
