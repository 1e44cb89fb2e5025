"""Sizing."""

import json
import math
import random
from fractions import Fraction
from itertools import count

import pytest
from independent import MEASURES, assert_digits, continuous_chain, erlang_b, erlang_c

from symqueue import NoSizeError, Pmf, Queue, size


@pytest.mark.parametrize(("offered", "loss"), [(1, "0.2"), (10, "0.01"), (180, "0.001")])
def test_erlang_b_staffing(offered, loss):
    expected = next(c for c in count(1) if erlang_b(c, Fraction(offered)) <= Fraction(loss))
    found = size(Queue(1, 1, "exponential", offered, 1), "servers", loss_probability=loss)
    assert (found.servers, found.capacity) == (expected, expected)
    assert_digits(found.below.loss_probability, erlang_b(expected - 1, Fraction(offered)), 15)


@pytest.mark.parametrize("offered", [0.5, 15, 2000])
def test_erlang_c_staffing(cli, offered):
    def share_within(c):
        return 1 - erlang_c(c, offered) * math.exp(-(c - offered) * 20 / 180)

    expected = next(c for c in count(int(offered) + 1) if share_within(c) >= 0.8)
    rates = f"--arrival-rate {offered}/180 --service-rate 1/180"
    found = json.loads(cli(f"size servers M/M/c {rates} --service-level 80%:20 -f json").stdout)
    assert (found["servers"], found["capacity"]) == (expected, None)
    assert found["wait_tail"]["20"] == pytest.approx(1 - share_within(expected))
    assert found["below"]["servers"] == expected - 1


@pytest.mark.parametrize("seed", range(45))
def test_the_search_agrees_with_trying_every_size(seed):
    rng = random.Random(seed)
    sizes = rng.choice([[Fraction(1)], [Fraction(1, 4), 0, Fraction(3, 4)]])
    rule, rate = rng.choice(["partial", "full"]), rng.choice([1, 2, 5])
    varied, room, shape = [
        ("capacity", None, lambda n: (3, n + 2)),
        ("servers", None, lambda n: (n, 14)),
        ("servers", 2, lambda n: (n, n + 2)),
    ][seed % 3]
    T = [[-2 * rate, 2 * rate], [0, -2 * rate]]
    table = {n: continuous_chain([1, 0], T, *shape(n), 1, sizes, rule) for n in range(1, 15)}
    # Bounds just beside the values at random sizes, so that they often conflict.
    maximum = {x: table[rng.randint(1, 9)][x] * Fraction(101, 100) for x in rng.sample(MEASURES, 2)}
    minimum = {
        x: table[rng.randint(1, 9)][x] * Fraction(99, 100) for x in rng.sample(MEASURES, seed % 2)
    }
    shares = ("utilization", "loss_probability", "wait_probability")
    maximum |= {x: min(maximum[x], 1) for x in shares if x in maximum}
    meeting = [
        shape(n)
        for n, values in table.items()
        if all(values[x] <= bound for x, bound in maximum.items())
        and all(values[x] >= bound for x, bound in minimum.items())
    ]
    queue = Queue(*shape(1), "erlang(k=2)", rate, 1, Pmf(sizes), rule)
    try:
        found = size(queue, varied, minimum=minimum, waiting_room=room, **maximum)
    except NoSizeError:
        assert meeting == []
    else:
        assert (found.servers, found.capacity) == meeting[0] if meeting else found.capacity > 16


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("capacity M/M/2 --max loss_probability=0.1", "loss_probability <= 0.1 is out of reach"),
        ("capacity M/M/3 --max loss_probability=0.001 --max Wq=0.1", "from there Wq <= 0.1 fails"),
        ("capacity M/M/3 --max loss_probability=0", "out of reach"),
        ("servers M/M/1 --max W=0.5", "W <= 0.5 is out of reach"),
        ("servers M/M/1 --max Wq=0.001 --min utilization=0.8", "utilization >= 0.8 fails"),
        ("servers M/M/1/4 --max loss_probability=0.001", "at most 4 servers fit"),
        ("servers M/M/1 --max loss=0.1", "did you mean loss_probability?"),
        ("servers M/M/1 --service-level 80:20", "as 0.8 or 80%"),
        ("servers M/M/1 --max utilization=80", "bounds a share"),
        ("servers M/M/1", "no target"),
    ],
)
def test_targets_that_cannot_be_met_are_named(cli, arguments, cause):
    assert cause in cli(f"size {arguments} --arrival-rate 5 --service-rate 2", 2).stderr


def test_size_shows_the_measures_there_and_one_below(cli):
    text = cli(
        "size capacity M/M/1 --arrival-rate 1 --service-rate 1 --max loss_probability=0.2"
    ).stdout
    assert text.split("\n")[2].split() == ["measure", "capacity", "=", "4", "capacity", "=", "3"]
    assert "loss_probability  0.200000000000000  0.250000000000000" in text
