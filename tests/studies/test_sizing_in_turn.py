"""Sizing with balking, finite sources, any measure and costs, against trying every size."""

import json
import math
import random
from fractions import Fraction

import pytest
from oracles.independent import erlang_c
from oracles.tools import ROOT

from symqueue import NoSizeError, Queue, SymqueueError, read_arrivals, replay, size

SIZES = 14
LOGS = ROOT / "tests/transient/logs"
JOINS = {
    None: lambda n, c, room: 1,
    "3/4": lambda n, c, room: Fraction(3, 4),
    "[1, 1/4, 1, 1/2]": lambda n, c, room: [1, Fraction(1, 4), 1, Fraction(1, 2)][min(n, 3)],
    "[1, 1, 1/2, 1/3]": lambda n, c, room: Fraction(1, max(1, min(n, 3))),
    "1/(n+1)": lambda n, c, room: Fraction(1, n + 1),
    "c/(n+c)": lambda n, c, room: Fraction(c, n + c),
    "1/(1+max(0,n-c))": lambda n, c, room: Fraction(1, 1 + max(0, n - c)),
    "1-n/N": lambda n, c, room: 1 - Fraction(n, room),
}


def product_form(rate, theta, join, population, c, room):
    """The measures of a birth-death queue whose servers have the rate 1, as fractions."""
    births = [rate * (1 if population is None else max(population - n, 0)) for n in range(room + 1)]
    joining = [births[n] * JOINS[join](n, c, room) for n in range(room)]
    weights = [Fraction(1)]
    for n in range(1, room + 1):
        weights.append(weights[-1] * joining[n - 1] / (min(n, c) + theta * max(n - c, 0)))
    p = [x / sum(weights) for x in weights]
    arriving, admitted = (sum(x * y for x, y in zip(p, flow)) for flow in (births, joining))
    present = sum(n * x for n, x in enumerate(p))
    waiting = sum(max(n - c, 0) * x for n, x in enumerate(p))
    lost = p[room] * births[room] / arriving
    return {
        "servers": c,
        "capacity": room,
        "L": present,
        "W": present / admitted,
        "Wq": waiting / admitted,
        "throughput": present - waiting,
        "utilization": (present - waiting) / c,
        "loss_probability": lost,
        "balk_probability": 1 - lost - admitted / arriving,
        "wait_probability": sum(x * y for x, y in zip(p[c:], joining[c:])) / admitted,
        "more_than(2)": sum(p[3:]),
        "p(1)": p[1],
        "variance(L)": sum((n - present) ** 2 * x for n, x in enumerate(p)),
        "W - 3*throughput": present / admitted - 3 * (present - waiting),
    }


def random_family(rng):
    """A queue, what is varied, its keywords for `size`, and the measures at each small size."""
    rate, theta = Fraction(rng.randint(2, 30), 6), rng.choice([0, 0, Fraction(1, 3), 1, 3])
    population = rng.choice([None, None, rng.randint(2, 9)])
    join = None if population else rng.choice([*JOINS])
    rate /= population or 1
    growth = rng.choice(["capacity", "within", "room", *["follows"] * bool(population)])
    fixed = rng.randint(1, 3)
    systems = {
        "capacity": {n: (fixed, n) for n in range(fixed, SIZES)},
        "within": {n: (n, 9) for n in range(1, 10)},
        "room": {n: (n, n + fixed - 1) for n in range(1, SIZES)},
        "follows": {n: (n, max(n, population or 0)) for n in range(1, SIZES)},
    }[growth]
    if growth == "capacity" and population:
        systems = {n: x for n, x in systems.items() if n <= max(population, fixed)}
    room = None if growth == "follows" else 9
    given = {"abandon_rate": theta, "join": join, "population": population}
    queue = Queue(fixed, room, "exponential", rate, 1, **given)
    table = {n: product_form(rate, theta, join, population, *x) for n, x in systems.items()}
    keywords = {"waiting_room": fixed - 1} if growth == "room" else {}
    # The targets keep the search among the sizes in the table.
    varied = "capacity" if growth == "capacity" else "servers"
    return queue, varied, keywords | {varied: max(table)}, table


def random_bounds(rng, table, count):
    names = [x for x in table[max(table)] if x not in ("servers", "capacity")]
    return {x: rng.choice([*table.values()])[x] for x in rng.sample(names, count)}


@pytest.mark.filterwarnings("ignore:the terms of .* cancel")
@pytest.mark.parametrize("seed", range(60))
def test_the_least_and_the_cheapest_size_are_those_of_brute_force(seed):
    rng = random.Random(seed)
    queue, varied, keywords, table = random_family(rng)
    maximum, minimum = (random_bounds(rng, table, rng.randint(0, k)) for k in (2, 1))
    names = rng.sample([*table[max(table)]], 3) if seed % 2 else []
    prices = {x: rng.choice([-4, 1, 3, 20]) for x in names}
    cost = " + ".join(f"({k})*({x})" for x, k in prices.items()) or None
    meeting = [
        (sum(k * values[x] for x, k in prices.items()), n)
        for n, values in table.items()
        if all(values[x] <= y for x, y in maximum.items())
        and all(values[x] >= y for x, y in minimum.items())
    ]
    try:
        found = size(queue, varied, minimum=minimum, minimize=cost, **keywords, **maximum)
    except NoSizeError:
        assert meeting == []
    else:
        assert getattr(found, varied) == min(meeting)[1]
        assert float(found.cost or 0) == pytest.approx(float(min(meeting)[0]))


@pytest.mark.parametrize("law", ["deterministic", "erlang(k=2)"])
def test_other_arrivals_that_balk_are_tried_in_turn(law):
    queue = Queue(1, None, law, 6, 1, batch="geometric(mean=2)", join="[1, 1, 0.2, 1, 0.5]")
    found = size(queue, "servers", Wq=0.3)
    waits = [queue.replace(servers=c).solve().Wq for c in range(7, found.servers + 1)]
    assert min(waits[:-1]) > 0.3 >= waits[-1]


def erlang_c_sojourn(c, load, t):
    """P(time in the system > t) in M/M/c, with the service rate 1."""
    spare, waiting = c - load, float(erlang_c(c, load))
    both = (spare * math.exp(-t) - math.exp(-spare * t)) / (spare - 1)
    return (1 - waiting) * math.exp(-t) + waiting * both


def test_a_tail_and_a_quantile_are_targets_and_are_shown(cli):
    command = "size servers M/M/c --arrival-rate 2005/s --service-time 100ms -f json --max"
    found = json.loads(cli(f"{command} sojourn_tail(470ms)=1%").stdout)
    tails = [erlang_c_sojourn(found["servers"] - k, Fraction(401, 2), 4.7) for k in (0, 1)]
    assert tails[0] <= 0.01 < tails[1]
    assert found["measures"]["sojourn_tail(470ms)"] == pytest.approx(tails[0])
    found = json.loads(cli(f"{command} wait_quantile(99%)=20ms").stdout)
    for shown in (found, found["below"]):
        c = shown["servers"]
        quantile = math.log(100 * erlang_c(c, Fraction(401, 2))) / (10 * c - 2005)
        assert shown["measures"]["wait_quantile(99%)"] == pytest.approx(quantile)
        assert (quantile <= 0.02) == (shown is found)
    assert "out of reach" in cli(f"{command} sojourn_tail(300ms)=1%", status=2).stderr


def test_the_cheapest_servers_have_neighbours_and_a_range(cli):
    command = "size servers M/M/c --arrival-rate 10 --service-rate 1 --minimize 10*servers+25*L"
    found = json.loads(cli(f"{command} -f json").stdout)
    costs = {c: 10 * c + 250 + 250 * erlang_c(c, Fraction(10)) / (c - 10) for c in range(11, 40)}
    best = min(costs, key=costs.get)
    for shown, c in ((found["below"], best - 1), (found, best), (found["above"], best + 1)):
        assert (shown["servers"], shown["cost"]) == (c, pytest.approx(float(costs[c])))
    assert found["searched"][0] == 11 and found["proved_least"]
    assert "At 14, Wq <= 0.03 fails" in " ".join(cli(f"{command} --max Wq=0.03").stdout.split())


def test_the_lower_of_two_minima_wins():
    queue = Queue.from_kendall("M/M/c", arrival_rate=2, service_rate=1)
    cost = "min((servers - 5)^2 + 1, (servers - 90)^2) + Lq"
    assert size(queue, "servers", minimize=cost).servers == 90


def test_thousands_of_servers_take_few_solutions(monkeypatch):
    solved, solve = [], Queue.solve
    monkeypatch.setattr(Queue, "solve", lambda *x: solved.append(x) or solve(*x))
    machines = Queue.from_kendall("M/M/c//5000", arrival_rate=0.25, service_rate=1)
    found = size(machines, "servers", Wq=0.01)
    assert found.solution.Wq <= 0.01 < found.below.Wq
    lines = Queue.from_kendall("M/M/c/c", arrival_rate=3000, service_rate=1)
    found = size(lines, "servers", minimize="servers - 2*throughput")
    assert found.cost < min(x.measure("servers - 2*throughput") for x in (found.below, found.above))
    assert len(solved) < 250


@pytest.mark.parametrize(
    ("notation", "varied", "question", "cause"),
    [
        ("M/M/c", "servers", {"minimize": "L"}, "falls without end, towards 2"),
        ("M/M/c", "servers", {"minimize": "Wq"}, "falls without end"),
        ("M/M/c", "servers", {"minimize": "L - servers"}, "falls without end"),
        ("M/M/1", "capacity", {"minimize": "-throughput"}, "falls without end, towards -1"),
        ("M/M/c//60", "servers", {"variance(L)": 0.001}, r"no size from 1 to \d+ meets"),
        ("M/M/1//6", "capacity", {"throughput": 0.1}, "no size from 1 to 6 meets"),
    ],
)
def test_a_search_without_an_answer_ends_and_says_why(notation, varied, question, cause):
    with pytest.raises(NoSizeError, match=cause):
        size(Queue.from_kendall(notation, arrival_rate=2, service_rate=1), varied, **question)


@pytest.mark.parametrize(
    ("name", "bound", "join"),
    [
        ("sojourn_tail(5s)", 0.05, None),
        ("wait_quantile(90%)", "1s", None),
        ("balk_probability", 0.05, "1/(1+max(0,n-c))"),
        ("balk_probability", 0.2, "c/(n+c)"),
    ],
)
def test_a_replay_is_sized_for_tails_quantiles_and_balking(tmp_path, name, bound, join):
    rng, path = random.Random(1), tmp_path / "gaps.txt"
    path.write_text("gap\n" + "\n".join(f"{rng.expovariate(3):.4f}" for _ in range(60)))
    log = read_arrivals(path, time_unit="s")
    queue = Queue(1, 40, log, service_time="1s", join=join)

    def meets(servers):
        played = replay(queue.replace(servers=servers))
        values = played.sojourn_tail(5), played.wait_quantile(0.9), played.balk_probability
        return values["swb".index(name[0])] <= float(str(bound).rstrip("s"))

    found = size(queue, "servers", replay=log, **{name: bound})
    assert found.servers == next(filter(meets, range(1, 41)))
    assert name in json.loads(found.render("json"))["measures"]
    for question in ({"minimize": "L"}, {"variance(L)": 3}):
        with pytest.raises(SymqueueError, match="leave out --replay"):
            size(queue, "servers", replay=log, **question)


def test_each_interval_has_its_own_cheapest_service_rate(cli):
    command = f"size service-rate M/M/1 --arrivals-file {LOGS}/forecast.csv --per 4h"
    command += " --values counts --digits 6"
    found = json.loads(cli(f"{command} --minimize service_rate+2*L -f json").stdout)
    for x in found["intervals"]:
        rate = x["arrival_rate"]
        assert x["service_rate"] == pytest.approx(rate + math.sqrt(2 * rate), rel=1e-5)
