"""Sizing."""

import json
import math
import random
from fractions import Fraction
from itertools import accumulate, count
from types import SimpleNamespace

import pytest
from oracles.independent import (
    MEASURES,
    assert_digits,
    continuous_chain,
    erlang_b,
    erlang_c,
    random_phase_type,
    random_sizes,
)
from oracles.sizes import assert_search_agrees

from symqueue import LimitError, NoSizeError, PhaseType, Pmf, Queue, size
from symqueue.studies.sizing.bounds import Span
from symqueue.studies.sizing.candidates import Candidates
from symqueue.studies.sizing.targets import read_targets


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


class Family:
    """A random queue that grows in one of four ways, solved by the continuous-time chain."""

    SIZES = 14

    def __init__(self, seed):
        rng = self.rng = random.Random(seed)
        self.varied = "capacity" if seed % 4 == 0 else "servers"
        self.room = rng.choice([0, 1, 2, 5]) if seed % 4 in (1, 2) else None
        self.servers, self.rule = rng.randint(1, 4), rng.choice(["partial", "full"])
        scale = Fraction(rng.choice([1, 2, 4, 8]), 2)
        bursty = [Fraction(9, 10), Fraction(1, 10)], [[-30 * scale, 0], [0, -scale / 8]]
        self.alpha, self.T = bursty if rng.random() < 0.3 else random_phase_type(rng, scale / 2)
        self.sizes = rng.choice([random_sizes(rng), random_sizes(rng), [0, 0, 1], None])
        batch = "geometric(p=1/2)" if self.sizes is None else Pmf(self.sizes)
        law = PhaseType(self.alpha, self.T)
        self.queue = Queue(self.servers, self.SIZES, law, None, 1, batch, self.rule)
        start = self.servers if self.varied == "capacity" else 1
        smallest = 3 if self.rule == "full" and self.sizes == [0, 0, 1] else 1
        sizes = [n for n in range(start, self.SIZES + 1) if self.shape(n)[1] >= smallest]
        self.table = {n: self.measures(*self.shape(n)) for n in sizes}

    def shape(self, n):
        if self.varied == "capacity":
            return self.servers, n
        return n, self.SIZES if self.room is None else n + self.room

    def measures(self, servers, capacity):
        # Geometric batches that can never fit count only by their mean, which is capacity + 2.
        halves = [Fraction(1, 2**k) for k in range(1, capacity + 1)]
        sizes = self.sizes or [*halves, 0, halves[-1]]
        found = continuous_chain(self.alpha, self.T, servers, capacity, 1, sizes, self.rule)
        terms = [math.exp(-servers) * servers**k / math.factorial(k) for k in range(capacity)]
        tail = sum(x * y for x, y in zip(found["ahead"][servers:], accumulate(terms)))
        return {x: found[x] for x in MEASURES} | {"wait_tail(1)": Fraction(tail)}

    def target(self, factor):
        """A bound just beside the value at a random size, so that targets often conflict."""
        name, value = self.rng.choice(list(self.rng.choice(list(self.table.values())).items()))
        is_share = name not in ("L", "Lq", "W", "Wq", "throughput")
        return name, min(value * factor, (1 + value) / 2) if is_share else value * factor


@pytest.mark.parametrize("seed", range(40))
def test_bounds_hold_at_every_size_of_their_range(seed):
    family = Family(seed)
    names = [*MEASURES, "wait_tail(1)"]
    targets = list(read_targets(family.queue._model, dict.fromkeys(names, 0), {}, []))
    candidates = Candidates(family.queue, family.varied, family.room, targets)
    assert candidates.first == min(family.table)
    for _ in range(12):
        start, end = sorted(family.rng.choices(list(family.table), k=2))
        inside = [values for n, values in family.table.items() if start <= n <= end]
        span = Span(candidates, start, family.rng.choice([end, end, candidates.last]))
        for name, target in zip(names, targets):
            values = [x[name] for x in inside]
            assert span.bound(target.quantity, upper=False) <= min(values) * (1 + 1e-12), name
            assert span.bound(target.quantity, upper=True) >= max(values) * (1 - 1e-12), name


@pytest.mark.parametrize("seed", range(40, 100))
def test_the_search_agrees_with_trying_every_size(seed):
    assert_search_agrees(Family(seed))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("capacity M/M/2 --max loss_probability=0.1", "loss_probability <= 0.1 is out of reach"),
        ("capacity M/M/3 --max loss_probability=0.001 --max Wq=0.1", "from there Wq <= 0.1 fails"),
        ("capacity M/M/3 --max loss_probability=0", "out of reach"),
        ("servers M/M/1 --max W=0.5", "W <= 0.5 is out of reach"),
        ("servers M/M/1 --max Wq=0.001 --min utilization=0.8", "utilization >= 0.8 fails"),
        ("servers M/M/1/1 --max utilization=0", "utilization <= 0 is out of reach"),
        ("servers M/M/1 --waiting-room 1 --max Wq=0", "Wq <= 0 is out of reach"),
        ("capacity M/M/3 --min L=7", "L >= 7 is out of reach"),
        (
            "servers M/M/1 --waiting-room 2 --max loss_probability=0.01 --min wait_probability=0.2",
            "a size of at least 6, and from there wait_probability >= 0.2 fails",
        ),
        ("servers M/M/1/4 --max loss_probability=0.001", "at most 4 servers fit"),
        ("servers M/M/1 --max loss=0.1", "did you mean loss_probability?"),
        ("servers M/M/1 --service-level 80:20", "as 0.8 or 80%"),
        ("servers M/M/1 --max utilization=80", "bounds a share"),
        ("servers M/M/1", "no target"),
    ],
)
def test_targets_that_cannot_be_met_are_named(cli, arguments, cause):
    assert cause in cli(f"size {arguments} --arrival-rate 5 --service-rate 2", 2).stderr


def erlang_measures(servers, capacity, offered):
    """M/M/c/N with μ = 1 in floats, from Erlang B and the geometric terms above it."""
    load, tail = offered / servers, None
    if capacity is None:
        loss, waiting = 0, erlang_c(servers, offered)
        Lq = waiting * load / (1 - load)

        def tail(t):
            return waiting * math.exp((offered - servers) * t)
    else:
        blocked = erlang_b(servers, offered)
        busy = [blocked * load**k for k in range(capacity - servers + 1)]
        total = 1 - blocked + sum(busy)
        loss, Lq = busy[-1] / total, sum(k * x for k, x in enumerate(busy)) / total
        waiting = sum(busy[:-1]) / total / (1 - loss)
    served = offered * (1 - loss)
    values = [Lq + served, Lq, Lq / served + 1, Lq / served, served, served / servers]
    measures = dict(zip(MEASURES, [*values, loss, waiting]))
    return SimpleNamespace(**measures, abandon_probability=0, wait_tail=tail)


@pytest.fixture
def solver(monkeypatch):
    """Puts Erlang's formulas in place of `solve`, which lists the sizes that it has `solved`."""
    record = SimpleNamespace(solved=[], refuses=lambda queue: False)

    def solve(queue, digits):
        if record.refuses(queue):
            raise LimitError("that is past the limit.")
        record.solved.append(queue.capacity or queue.servers)
        return erlang_measures(queue.servers, queue.capacity, float(queue.arrival_rate))

    monkeypatch.setattr(Queue, "solve", solve)
    return record


@pytest.mark.parametrize(
    ("room", "name", "bound", "at_most"),
    [
        (0, "loss_probability", 0.01, True),
        (0, "loss_probability", 0.5, True),
        (0, "utilization", 0.77, True),
        (0, "utilization", 0.999, True),
        (0, "L", 14_990, False),
        (50, "utilization", 0.999, True),
        (50, "wait_probability", 0.2, True),
        (50, "L", 7_000, False),
        (None, "wait_probability", 0.2, True),
        (None, "Wq", 0.001, True),
        (None, "utilization", 0.77, True),
    ],
)
def test_staffing_15000_erlangs_takes_few_solves(solver, room, name, bound, at_most):
    targets = {name: bound} if at_most else {"minimum": {name: bound}}
    queue = Queue(1, None, "exponential", 15_000, 1)
    found = size(queue, "servers", waiting_room=room, **targets)
    below, there = (
        getattr(erlang_measures(c, None if room is None else c + room, 15_000), name)
        for c in (found.servers - 1, found.servers)
    )
    assert there <= bound < below if at_most else below < bound <= there
    assert len(solver.solved) <= 20
    assert max(solver.solved) <= max(found.servers, 15_000) + 500


def test_a_capacity_in_the_tens_of_thousands_takes_few_solves(solver):
    # At a load of 1, M/M/1/N loses 1/(N + 1).
    found = size(Queue(1, 1, "exponential", 1, 1), "capacity", loss_probability="2/60001")
    assert found.capacity == 30_000
    assert len(solver.solved) <= 30
    assert max(solver.solved) <= 2 * found.capacity


@pytest.mark.parametrize(
    ("varied", "offered", "targets", "cause"),
    [
        ("servers", 15_000, {"loss_probability": 0.01, "L": 14_000}, "at least 14925, and from"),
        ("servers", 15_000, {"minimum": {"L": 15_001}}, "L >= 15001 is out of reach"),
        ("capacity", 1, {"loss_probability": "2/40001", "L": 9_000}, "at least 20000, and from"),
        ("capacity", 1, {"loss_probability": 1e-9, "Wq": 1}, "from there Wq <= 1 fails"),
        ("capacity", 0.9999, {"minimum": {"L": 10_000}}, "L >= 10000 is out of reach"),
    ],
)
def test_few_solves_show_that_no_large_size_will_do(solver, varied, offered, targets, cause):
    with pytest.raises(NoSizeError, match=cause):
        size(Queue(1, 1, "exponential", offered, 1), varied, **targets)
    assert len(solver.solved) <= 30
    assert max(solver.solved) <= 40_000


def test_a_limit_hides_no_answer_below_it(solver):
    queue = Queue(1, 1, "exponential", 1, 1)
    solver.refuses = lambda queue: queue.capacity > 20_000
    assert size(queue, "capacity", loss_probability="2/40001").capacity == 20_000
    with pytest.raises(LimitError, match=r"no size up to 20000 meets.*that is past the limit"):
        size(queue, "capacity", loss_probability="2/40003")
    assert len(solver.solved) <= 60


def test_a_limit_on_barely_stable_queues_hides_no_answer_above_it(solver):
    queue = Queue(1, None, "exponential", 400, 1)
    solver.refuses = lambda queue: queue.servers <= 403
    expected = next(c for c in count(401) if erlang_c(c, 400) <= 0.7)
    assert size(queue, "servers", wait_probability=0.7).servers == expected
    solver.refuses = lambda queue: queue.servers <= expected
    with pytest.raises(LimitError):
        size(queue, "servers", wait_probability=0.7)


def test_sizes_that_no_bound_rules_out_are_tried_in_turn_without_end(solver):
    # Nothing bounds the waits from below when a whole batch cannot fit into the waiting room.
    queue = Queue(1, 2, "exponential", 600, 1, "pmf([0.5, 0.5])", "full")
    waiting = (erlang_measures(c, c + 1, 600).wait_probability for c in count(1))
    expected = next(c for c, share in enumerate(waiting, 1) if share <= 0.01)
    assert size(queue, "servers", waiting_room=1, wait_probability=0.01).servers == expected > 600


def test_size_shows_the_measures_there_and_one_below(cli):
    text = cli(
        "size capacity M/M/1 --arrival-rate 1 --service-rate 1 --max loss_probability=0.2"
    ).stdout
    assert text.split("\n")[2].split() == ["measure", "capacity", "=", "4", "capacity", "=", "3"]
    assert "loss_probability  0.200000000000000  0.250000000000000" in text


@pytest.mark.parametrize(("offered", "expected"), [(2_000, 2_028), (15_000, 14_925)])
def test_erlang_b_staffing_for_thousands_of_erlangs(cli, offered, expected):
    assert erlang_b(expected, offered) <= 0.01 < erlang_b(expected - 1, offered)
    rates = f"--arrival-rate {offered} --service-rate 1"
    found = cli(f"size servers M/M/1/1 {rates} --max loss_probability=0.01 -f json").stdout
    assert json.loads(found)["servers"] == expected


def test_erlang_c_staffing_for_15000_erlangs():
    expected = next(c for c in count(15_001) if erlang_c(c, 15_000) <= 0.2)
    found = size(Queue(1, None, "exponential", 15_000, 1), "servers", wait_probability=0.2)
    assert found.servers == expected


def test_a_utilization_that_takes_hundreds_of_spare_servers_is_reached():
    assert 1_000 * (1 - erlang_b(1_249, 1_000)) / 1_249 > 0.8
    assert size(Queue(1, 1, "exponential", 1_000, 1), "servers", utilization=0.8).servers == 1_250
