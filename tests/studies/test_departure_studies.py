"""Sizing and sweeps with abandonment, speeds that vary, and endless servers."""

import csv
import io
import json
import math
import random
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from oracles.independent import (
    MEASURES,
    assert_digits,
    continuous_chain,
    random_phase_type,
    random_sizes,
)
from oracles.sizes import assert_search_agrees
from oracles.tools import article, assert_compiles, needs_tex
from scipy.linalg import expm

from symqueue import LimitError, PhaseType, Pmf, Queue, SymqueueError, size, sweep
from symqueue.studies.sizing.bounds import Span
from symqueue.studies.sizing.candidates import Candidates
from symqueue.studies.sizing.targets import read_targets

TIME = Fraction(1, 2)
NAMES = [*MEASURES, "abandon_probability", "wait_tail(1/2)", "served_within(1/2)"]
GROWTHS = ["capacity", "speeds", "within capacity", "waiting room", "unlimited room"]


@cache
def fates(full_rate, theta, places):
    """For each place in the queue, the chances of still waiting at TIME, and of being served."""
    generator = np.zeros((places + 1, places + 1))
    for place in range(1, places + 1):
        generator[place, place - 1] = full_rate + (place - 1) * theta
        generator[place, place] = -(full_rate + place * theta)
    chances = expm(generator * float(TIME))
    return chances[1:, 1:].sum(axis=1), chances[1:, 0]


def chain_measures(alpha, T, speeds, theta, capacity, sizes=(1,), rule="partial"):
    """Every measure from the continuous-time chain, with one of the `speeds` for each server."""
    c = len(speeds)
    services = [0] + [min(n, c) * speeds[min(n, c) - 1] for n in range(1, capacity + 1)]
    rates = [x + max(n - c, 0) * theta for n, x in enumerate(services)]
    found = continuous_chain(alpha, T, c, capacity, None, sizes, rule, rates)
    served = sum(x * p for x, p in zip(services, found["time_average"]))
    waiting, started = (
        Fraction(sum(x * float(y) for x, y in zip(chances, found["ahead"][c:])))
        for chances in fates(services[c], theta, capacity - c)
    )
    return {name: found[name] for name in MEASURES} | {
        "throughput": served,
        "abandon_probability": 1 - served / found["throughput"],
        "wait_tail(1/2)": waiting,
        "served_within(1/2)": 1 - found["wait_probability"] + started,
    }


class Family:
    """A random queue at each of its first sizes."""

    SIZES = 11
    #: In place of unlimited room.
    AMPLE = 70

    def __init__(self, seed):
        rng = self.rng = random.Random(seed)
        self.growth = GROWTHS[seed % 5]
        self.varied = "capacity" if self.growth in GROWTHS[:2] else "servers"
        self.room = rng.choice([0, 1, 2, 5]) if self.growth == "waiting room" else None
        self.speeds, self.rule = [1] * rng.randint(1, 4), rng.choice(["partial", "full"])
        self.theta = [Fraction(1, 3), 1, 4][seed // 5 % 3]
        if self.growth == "speeds":
            self.speeds = [Fraction(rng.choice([1, 2, 4, 12]), 4) for _ in range(rng.randint(2, 4))]
            self.theta = rng.choice([0, self.theta])
        scale = Fraction(rng.choice([1, 2, 4, 8]), 2)
        bursty = [Fraction(9, 10), Fraction(1, 10)], [[-30 * scale, 0], [0, -scale / 8]]
        self.alpha, self.T = bursty if rng.random() < 0.3 else random_phase_type(rng, scale / 2)
        self.sizes = rng.choice([random_sizes(rng), random_sizes(rng), [0, 0, 1], None])
        capacity = self.SIZES
        if self.growth == "unlimited room":
            self.alpha, self.T = rng.choice([([1], [[-2]]), ([1, 0], [[-3, 3], [0, -5]])])
            self.sizes, capacity = rng.choice([[1], [Fraction(1, 2)] * 2]), None
        batch = "geometric(p=1/2)" if self.sizes is None else Pmf(self.sizes)
        shared = PhaseType(self.alpha, self.T), None, self.speeds, batch, self.rule
        self.queue = Queue(len(self.speeds), capacity, *shared, abandon_rate=self.theta)
        start = len(self.speeds) if self.varied == "capacity" else 1
        smallest = 3 if self.rule == "full" and self.sizes == [0, 0, 1] else 1
        sizes = [n for n in range(start, self.SIZES + 1) if self.capacity(n) >= smallest]
        self.table = {n: self.measures(n) for n in sizes}

    def capacity(self, n):
        fixed = {"within capacity": self.SIZES, "unlimited room": self.AMPLE}
        return fixed.get(self.growth, n + (self.room or 0))

    def measures(self, n):
        # Geometric batches that can never fit count only by their mean, which is capacity + 2.
        halves = [Fraction(1, 2**k) for k in range(1, self.capacity(n) + 1)]
        sizes = self.sizes or [*halves, 0, halves[-1]]
        speeds = self.speeds if self.varied == "capacity" else [1] * n
        found = chain_measures(
            self.alpha, self.T, speeds, self.theta, self.capacity(n), sizes, self.rule
        )
        if self.growth == "unlimited room":
            assert found["loss_probability"] < 1e-15
            found["loss_probability"] = 0
        return found

    def target(self, factor):
        """A bound just beside the value at a random size, so that targets often conflict."""
        name, value = self.rng.choice(list(self.rng.choice(list(self.table.values())).items()))
        is_share = name not in ("L", "Lq", "W", "Wq", "throughput")
        return name, min(value * factor, (1 + value) / 2) if is_share else value * factor


@pytest.mark.parametrize("seed", range(36))
def test_bounds_hold_at_every_size_of_their_range(seed):
    family = Family(seed)
    targets = list(read_targets(family.queue._model, dict.fromkeys(NAMES, 0), {}, []))
    candidates = Candidates(family.queue, family.varied, family.room, targets)
    assert candidates.first == min(family.table)
    for _ in range(12):
        start, end = sorted(family.rng.choices(list(family.table), k=2))
        inside = [values for n, values in family.table.items() if start <= n <= end]
        end = family.rng.choice([end, end, candidates.last])
        for span in (Span(candidates, start, end), Span(candidates, start, end, solving=False)):
            for name, target in zip(NAMES, targets):
                values = [1 - x[name] if "served" in name else x[name] for x in inside]
                assert span.bound(target.quantity, upper=False) <= min(values) * (1 + 1e-9), name
                assert span.bound(target.quantity, upper=True) >= max(values) * (1 - 1e-9), name


@pytest.mark.parametrize("seed", range(60, 96))
def test_the_search_agrees_with_trying_every_size(seed):
    family = Family(seed)
    for _ in range(3):
        assert_search_agrees(family)


@pytest.fixture
def solved(monkeypatch):
    """The queues for which `solve` is called."""
    queues, solve = [], Queue.solve
    monkeypatch.setattr(Queue, "solve", lambda *x: queues.append(x[0]) or solve(*x))
    return queues


def erlang_a(servers, offered, theta):
    """The shares who wait and who abandon in M/M/c+M with μ = 1, from its product form."""
    n = np.arange(1, 3 * offered)
    rates = np.minimum(n, servers) + np.maximum(n - servers, 0) * theta
    logs = np.concatenate([[0], np.cumsum(np.log(offered / rates))])
    weights = np.exp(logs - logs.max())
    busy = weights[servers:] / weights.sum()
    abandoning = theta * (busy @ np.arange(len(busy))) / offered
    return {"wait_probability": busy.sum(), "abandon_probability": abandoning}


@pytest.mark.parametrize(
    ("name", "bound"),
    [("abandon_probability", 0.02), ("abandon_probability", 1e-4), ("wait_probability", 0.2)],
)
def test_erlang_a_staffing_for_15000_erlangs_takes_few_solves(solved, name, bound):
    queue = Queue(1, None, "exponential", 15_000, 1, patience=2)
    found = size(queue, "servers", **{name: bound}).servers
    assert erlang_a(found, 15_000, 0.5)[name] <= bound < erlang_a(found - 1, 15_000, 0.5)[name]
    assert len(solved) <= 15
    assert min(x.servers for x in solved) > 14_000


def test_those_who_abandon_count_against_a_service_level(cli):
    table = {c: chain_measures([1], [[-8]], [1] * c, 3, 40) for c in range(1, 12)}
    served = next(c for c, x in table.items() if x["served_within(1/2)"] >= 0.8)
    gone = next(c for c, x in table.items() if x["wait_tail(1/2)"] <= 0.2)
    assert gone < served
    command = "size servers M/M/c --arrival-rate 8 --service-rate 1 --abandon-rate 3 -f json"
    found = json.loads(cli(f"{command} --service-level 80%:0.5").stdout)
    assert (found["servers"], found["targets"]) == (served, ["served_within(0.5) >= 0.8"])
    for shown, c in ((found, served), (found["below"], served - 1)):
        for name in ("served_within", "wait_tail"):
            assert shown[name]["0.5"] == pytest.approx(table[c][f"{name}(1/2)"])
    assert json.loads(cli(f"{command} --max 'wait_tail(0.5)=0.2'").stdout)["servers"] == gone


def test_overloaded_sizes_too_patient_to_solve_hide_no_answer(solved):
    queue = Queue(1, None, "exponential", "400.5", 1, abandon_rate=1e-12)
    patient = size(queue.replace(abandon_rate=0), "servers", wait_probability=0.8)
    assert size(queue, "servers", wait_probability=0.8).servers == patient.servers
    found = size(queue, "servers", Wq=10)
    assert (found.servers, found.below) == (401, None)
    assert "too long to solve" in found.render()
    with pytest.raises(LimitError):
        size(queue, "servers", abandon_probability=0.1)
    assert len(solved) <= 50


def test_the_least_capacity_is_found_where_more_would_make_servers_thrash():
    speeds = [4, 2, Fraction(1, 2)]
    table = [chain_measures([1], [[-2]], speeds, Fraction(1, 50), n) for n in range(3, 30)]
    losses = [x["loss_probability"] for x in table]
    assert losses != sorted(losses, reverse=True)
    queue = Queue(3, 3, "exponential", 2, speeds, patience=50)
    for bound in (losses[0], losses[0] * Fraction(9, 10)):
        expected = next(n for n, loss in enumerate(losses, 3) if loss <= bound)
        assert size(queue, "capacity", loss_probability=bound).capacity == expected


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("--max abandon_probability=0", 3),
        ("--abandon-rate 2 --max W=0.5 --min W=0.5 --max L=2.5 --min L=2.5", 1),
        ("--abandon-rate 4 --waiting-room 0 --min W=0.5 --max abandon_probability=0", 1),
        ("--abandon-rate 4 --max loss_probability=0", 1),
        ("--abandon-rate 4 -N 6 --service-level 100%:1", 6),
        ("--abandon-rate 4 -N 6 --min W=0.5", 6),
    ],
)
def test_a_bound_that_is_attained_is_met(cli, arguments, expected):
    command = f"size servers M/M/c {arguments} --arrival-rate 5 --service-rate 2 -f json"
    assert json.loads(cli(command).stdout)["servers"] == expected


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("servers M/M/c --min abandon_probability=0.01", "abandon_probability >= 0.01 is out of"),
        ("servers M/M/c --patience 1 --max abandon_probability=0", "out of reach"),
        ("servers M/M/c --patience 1 --service-level 100%:9", "served_within(9) >= 1 is out of"),
        ("servers M/M/c --patience 1 --min throughput=5", "throughput >= 5 is out of reach"),
        ("servers M/M/c --patience 1 --max W=0.5", "W <= 0.5 is out of reach"),
        ("servers M/M/c --patience 0.1 --min W=0.5", "W >= 0.5 is out of reach"),
        ("servers M/M/c --patience 0.1 --max W=0.1", "W <= 0.1 is out of reach"),
        ("servers M/M/c --patience 0.1 --min L=2.5", "L >= 2.5 is out of reach"),
        ("servers M/M/c/6 --patience 0.1 --max L=0.1", "L <= 0.1 is out of reach"),
        ("capacity M/M/2 --patience 1 --min throughput=3.9", "throughput >= 3.9 is out of reach"),
        (
            "capacity M/M/2 --patience 1 --max loss_probability=0.01 --max abandon_probability=0.1",
            "from there abandon_probability <= 0.1 fails",
        ),
        ("servers M/M/inf --max Wq=1", "write c in place of inf"),
        ("capacity M/M/inf --max Wq=1", "give a number of servers"),
    ],
)
def test_targets_that_cannot_be_met_are_named(cli, arguments, cause):
    assert cause in cli(f"size {arguments} --arrival-rate 5 --service-rate 2", 2).stderr


def test_a_list_of_speeds_fixes_the_servers(cli):
    for command in (
        "size servers M/M/c --max Wq=1 --service-rate '[2, 1]'",
        "sweep M/M/2 --vary servers=2,3 --service-time '[2, 1]'",
    ):
        assert "give a single service rate" in cli(f"{command} --arrival-rate 1", 2).stderr
    queue = Queue(2, 4, "exponential", 1, [2, 1])
    with pytest.raises(SymqueueError, match="number of servers cannot change"):
        size(queue, "servers", Wq=1)
    with pytest.raises(SymqueueError, match="number of servers cannot change"):
        sweep(queue, servers=[2, 3])


@pytest.mark.parametrize(
    "vary", ["abandon-rate=0,0.5", "patience=inf,2", "theta=0,0.5 --abandon-rate theta"]
)
def test_a_sweep_shows_abandonment_at_every_point_if_any_has_it(cli, vary):
    command = f"sweep M/M/2/5 --arrival-rate 3 --vary service-time=1/2 --wait 1/2 --vary {vary}"
    points = json.loads(cli(f"{command} -f json").stdout)["points"]
    for point, theta in zip(points, (0, Fraction(1, 2)), strict=True):
        assert list(point["measures"]) == NAMES
        expected = chain_measures([1], [[-3]], [2, 2], theta, 5)
        assert point["measures"] == pytest.approx({x: float(expected[x]) for x in NAMES})


def test_a_sweep_without_abandonment_shows_it_only_if_asked(cli):
    command = "sweep M/M/2/5+M --arrival-rate 3 --service-rate 2 --vary abandon-rate=0 -f csv"
    assert cli(command).stdout.split()[0].split(",") == ["abandon_rate", *MEASURES, "status"]
    assert cli(f"{command} --measure abandon_probability").stdout.split()[1] == "0,0,ok"


def test_a_sweep_may_include_endless_servers(cli):
    command = "sweep M/M/c --arrival-rate 3 --service-rate 2 --vary servers=1,2,inf"
    rows = list(csv.DictReader(io.StringIO(cli(f"{command} -f csv").stdout)))
    assert [x["servers"] + x["status"] for x in rows] == ["1unstable", "2ok", "infok"]
    assert_digits(rows[2]["L"], Fraction(3, 2), 14)
    assert json.loads(cli(f"{command} -f json").stdout)["points"][2]["parameters"] == {
        "servers": "inf"
    }
    points = sweep(Queue(1, None, "exponential", 3, 2, patience=1), servers=[1, math.inf])
    assert (points[1].servers, points[1].abandon_probability) == (math.inf, 0)
    assert any("Abandon probability" in panel.get_ylabel() for panel in points.plot().axes)


@needs_tex
def test_studies_with_abandonment_typeset(cli, tmp_path):
    rates = "M/M/c --arrival-rate 5 --service-rate 2 -f latex"
    commands = [
        f"sweep {rates} --vary servers=3,inf --vary patience=1,inf --wait 1",
        f"size servers {rates} --patience 1 --service-level 0.8:1",
    ]
    assert_compiles(article(*(cli(x).stdout for x in commands)), tmp_path)


@pytest.mark.parametrize("law", ["exponential", "erlang(k=5)"])
def test_very_patient_customers_need_the_servers_of_those_who_never_abandon(law):
    # Two servers are overloaded by only a twentieth, and have too long a queue to solve.
    queue = Queue(1, None, law, "2.1", 1)
    found = [
        size(x, "servers", service_level=("70%", 1)).servers
        for x in (queue, queue.replace(abandon_rate="1e-9"))
    ]
    assert found == [3, 3]


@pytest.mark.parametrize("wait", [1, 50])
def test_very_patient_customers_allow_nearly_the_arrival_rate_of_m_m_1(wait):
    queue = Queue(1, None, "exponential", service_rate=1, abandon_rate="1e-12")
    found = size(queue, "arrival_rate", Wq=wait).arrival_rate
    assert float(found) == pytest.approx(wait / (1 + wait), rel=1e-7)


def test_a_target_on_abandonment_is_met_at_a_slight_overload():
    # The servers are then almost never idle, so all that they cannot serve abandon.
    queue = Queue(1, None, "exponential", service_rate=1, abandon_rate="1e-6")
    found = size(queue, "arrival_rate", abandon_probability="1%", digits=8).arrival_rate
    assert float(found) == pytest.approx(100 / 99, rel=1e-7)
