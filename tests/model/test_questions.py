"""Questions as people put them: units, percentages, laws by their cv, and the waiting room."""

import csv
import io
import json
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy

from symqueue import (
    Deterministic,
    Gamma,
    Queue,
    SymqueueError,
    plot,
    read_arrivals,
    report,
    size,
    sweep,
)


def erlang_b(servers, load):
    loss = 1
    for n in range(1, servers + 1):
        loss = load * loss / (n + load * loss)
    return loss


def birth_death(servers, capacity, load):
    weights = [Fraction(1)]
    for n in range(1, capacity + 1):
        weights.append(weights[-1] * load / min(n, servers))
    return [weight / sum(weights) for weight in weights]


@pytest.fixture
def answer(cli):
    return lambda command: json.loads(cli(f"{command} -f json").stdout)


@pytest.fixture
def logs(tmp_path):
    """Arrivals every six minutes, as dates and as bare gaps."""
    times = (f"2024-03-04 {9 + k // 10:02}:{k % 10 * 6:02}:00" for k in range(21))
    (tmp_path / "dated.csv").write_text("\n".join(["arrival_time", *times]))
    (tmp_path / "bare.csv").write_text("gap\n" + "6\n" * 20)


def test_the_call_centre_question_has_erlang_cs_answer(answer):
    found = answer(
        "size servers M/M/c --arrival-rate 100/30min --service-time 3min --service-level 80%:20s"
    )
    loss = erlang_b(14, 10)
    served = 1 - 14 * loss / (14 - 10 * (1 - loss)) * math.exp(-4 * 20 / 180)
    assert (found["servers"], found["model"]["time_unit"]) == (14, "s")
    assert found["targets"] == ["served_within(20s) >= 0.8"]
    assert found["served_within"]["20s"] == pytest.approx(served, rel=1e-12)
    assert found["wait_tail"]["20s"] == pytest.approx(1 - served, rel=1e-12)


@pytest.mark.parametrize(
    ("flags", "unit", "minute"),
    [
        ("--arrival-rate 10/h --service-time 3min", "s", 60),
        ("--arrival-rate 10/h --service-rate 20/h", "s", 60),
        ("--arrival-rate '5/30 minutes' --service-rate '[1/180s]' --time-unit h", "h", 1 / 60),
        ("--arrival-rate 10/h --service-time 3 --time-unit min", "min", 1),
        ("--arrivals 'exponential(rate=10/h)' --service-rate 20/hour", "s", 60),
        ("--arrivals 'exponential(mean=6min)' --service-time 180000ms --patience inf", "s", 60),
        ("--set lam=10/h --service-time 3min", "s", 60),
        ("--arrivals 'exponential(mean=a)' --set a=6min --set mu=20/h", "s", 60),
        ("--arrival-rate 10/h --service-rate 1/3 --set h=60", None, 1),
    ],
)
def test_one_queue_in_many_units(answer, flags, unit, minute):
    found = answer(f"solve M/M/1 {flags}")
    assert found["model"].get("time_unit") == unit
    assert found["measures"]["W"] == pytest.approx(6 * minute, rel=1e-13)


def test_times_and_shares_in_questions_have_units_and_percentages(answer):
    found = answer(
        "solve M/M/1 --arrival-rate 9/h --service-rate 10/h --time-unit min "
        "--sojourn 2h --wait 60 --wait 3600s --quantile 90%"
    )
    assert found["sojourn_tail"]["2h"] == pytest.approx(math.exp(-2))
    assert list(found["served_within"].values()) == pytest.approx([1 - 0.9 / math.e] * 2)
    assert found["wait_quantile"]["90%"] == pytest.approx(60 * math.log(9))


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("solve M/M/1 --arrival-rate 10/h --service-time 3", "--time-unit"),
        ("solve M/M/1 --arrival-rate 0.1 --service-time 3min", "--time-unit"),
        ("solve M/M/1 --set lam=0.1 --service-time 3min", "--time-unit"),
        ("solve M/M/1 --arrival-rate 1 --service-rate 2 --wait 20s", "--time-unit"),
        ("solve M/M/1 --arrival-rate 1/h --service-rate 2/h --sojourn 20", "--time-unit"),
        ("solve -c 1 --arrivals 'uniform(1, 2min)' --service-time 3s", "--time-unit"),
        ("solve -c 1 --arrivals-file bare.csv --service-time 3min", "--time-unit"),
        ("solve -c 1 --arrivals-file dated.csv --service-time 180 --wait 20s", "--time-unit"),
        ("size servers M/M/c --arrival-rate 1/h --service-time 3min --max Wq=2", "--time-unit"),
        ("size servers M/M/c --arrival-rate 1 --service-time 3 --max Wq=2s", "--time-unit"),
        ("sweep M/M/1 --service-time 3min --vary arrival-rate=1,2", "--time-unit"),
        ("sweep M/M/1 --service-time 3 --vary arrival-rate=1/h", "--time-unit"),
        ("sweep M/M/1 --arrival-rate 1/h --vary service-time=1min:3min", "START:STOP:STEP"),
        ("solve M/M/1 --arrival-rate 3min --service-time 3min", "wrong kind of unit"),
        ("solve M/M/1 --arrival-rate 1/h --service-time 3/min", "wrong kind of unit"),
        ("solve -c 1 --arrivals 'gamma(shape=2min)' --service-time 3min", "pure number"),
        ("size servers M/M/c --arrival-rate 1/h --service-time 3min --max L=2s", "pure number"),
        ("solve M/M/1 --service-time 3m", "s, min, h and d"),
        ("solve M/M/1 --time-unit weeks", "unknown time unit"),
        ("solve -c 1 --arrivals 'transform(2/((s+1)(s+2)))'", "a * is missing"),
        ("solve -c 1 --arrivals 'transform(1/(1+2s))'", "2*s"),
        ("solve -c 1 --arrivals 'gamma(shape=2, cv=1)'", "give one"),
        ("solve -c 1 --arrivals 'hyperexponential(cv=0.5)'", "at least 1"),
        ("solve M/M/1/K --arrival-rate 1 --service-rate 2", "no number for K"),
        ("solve M/M/3/6 --waiting-room 2", "only one of the two"),
        ("formulas M/M/c --waiting-room 2", "needs a number of servers"),
    ],
)
def test_a_question_that_is_unclear_is_refused_with_its_cure(cli, logs, command, cause):
    assert cause in cli(command, status=2).stderr


def test_h_stays_a_symbol_where_it_can(answer):
    queue = Queue.from_kendall("M/M/1", arrival_rate="200/h", service_rate=3)
    assert (queue.time_unit, {x.name for x in queue.free_symbols}) == (None, {"h"})
    points = answer("sweep M/M/1 --arrival-rate 200/h --service-rate 3 --vary h=100")["points"]
    assert points[0]["measures"]["L"] == 2
    assert Queue(1, 2, "deterministic(mean=d)", service_time="3min").arrivals.mean.name == "d"


@pytest.mark.parametrize(
    "command",
    [
        "solve M/M/1/2 --arrival-rate 10/h",
        "size capacity M/M/1 --arrival-rate 10/h --max loss_probability=10%",
        "size arrival-rate M/M/1 --max Wq=1min",
        "sweep M/M/1 --vary arrival-rate=5/h:10/h:5/h",
    ],
)
def test_every_format_names_the_unit(cli, answer, command):
    command += " --service-time 3min --time-unit min"
    for format in ("text", "latex", "markdown"):
        assert "Times are in minutes" in cli(f"{command} -f {format}").stdout
    assert answer(command)["model"]["time_unit"] == "min"
    cells = {x for row in csv.reader(io.StringIO(cli(f"{command} -f csv").stdout)) for x in row}
    assert {"time_unit", "min"} <= cells


@pytest.mark.parametrize("command", ["matrix", "formulas", "derive", "report"])
def test_documents_name_the_unit(cli, command):
    assert "per second" in " ".join(cli(f"{command} M/M/1/2 --service-time 3min").stdout.split())


@pytest.mark.parametrize(
    ("flags", "minute"),
    [
        ("dated.csv --service-time 3min", 60),
        ("dated.csv --service-rate 20/h", 60),
        ("dated.csv --service-rate 20/h --time-unit min", 1),
        ("dated.csv --service-time 180", 60),
        ("bare.csv --service-time 3min --time-unit min", 1),
    ],
)
def test_a_log_and_a_service_time_share_a_unit(answer, logs, flags, minute):
    found = answer(f"solve -c 1 -N 1 --arrivals-file {flags}")["measures"]
    assert [found["W"], found["loss_probability"]] == pytest.approx([3 * minute, math.exp(-2)])


def test_a_copy_keeps_or_converts_the_unit(logs, tmp_path):
    log = read_arrivals(tmp_path / "dated.csv", time_unit="min")
    queue = Queue(1, 1, log, service_time="180s")
    assert (queue.time_unit, queue.service_rate) == ("min", sympy.Rational(1, 3))
    other = pickle.loads(pickle.dumps(queue)).replace(arrivals=Deterministic(12))
    assert (other.time_unit, 1 / other.arrival_rate) == ("min", 12)
    for hourly in (queue.replace(time_unit="h"), Queue(1, 1, log, None, "20/h", time_unit="h")):
        assert float(hourly.solve().throughput) == pytest.approx(10 * (1 - math.exp(-2)))


@pytest.mark.parametrize(
    ("law", "cv"),
    [("gamma", 1.6), ("erlang", 0.5), ("hyperexponential", 1.6), ("pareto", 2), ("uniform", 0.3)],
)
def test_a_law_has_the_cv_and_the_rate_that_it_is_given(law, cv):
    for queue in (Queue(1, 1, f"{law}(cv={cv})", 4), Queue(1, 1, f"{law}(cv={cv}, rate=4)")):
        assert queue.arrival_rate == 4
        moments = [queue.arrivals.transform(n, sympy.Rational(1, 10**60)).n(200) for n in (1, 2)]
        assert list(map(float, moments)) == pytest.approx([1 / 4, (1 + cv**2) / 16], rel=1e-5)


@pytest.mark.parametrize("rate", [5, "7/3"])
@pytest.mark.parametrize("cv", [2, 3, "1.25"])
def test_balanced_means_keep_the_arrival_rate_free_of_roots(cv, rate):
    assert Queue(1, 1, f"hyperexponential(cv={cv})", rate).arrival_rate == sympy.Rational(rate)


def test_other_parameters_that_people_know():
    assert Gamma(cv=0.5, rate=2) == Gamma(4, 0.5)
    assert Queue(1, batch="geometric(mean=2)").batch.chance(3) == sympy.Rational(1, 8)
    assert Queue(1, batch="pmf([75%, 25%])").batch.mean == sympy.Rational(5, 4)
    law = Queue(1, 1, "hyperexponential(cv=1.6)", 1).arrivals
    assert [float(p / rate) for p, rate in zip(law.probs, law.rates)] == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize(
    ("queue", "room"),
    [
        ("M/M/c/c", 0),
        ("M/M/c/c -c 3", 0),
        ("M/M/c --waiting-room 2", 2),
        ("M/M/3 --waiting-room 2", 2),
    ],
)
def test_the_capacity_follows_the_servers(answer, queue, room):
    queue += " --arrival-rate 50 --service-rate 1"
    losses = {c: float(birth_death(c, c + room, 50)[-1]) for c in range(58, 66)}
    points = answer(f"sweep {queue} --vary servers=58:65")["points"]
    assert [x["measures"]["loss_probability"] for x in points] == pytest.approx([*losses.values()])
    found = answer(f"size servers {queue} --max loss_probability=1%")
    least = min(c for c, loss in losses.items() if loss <= 0.01)
    assert (found["servers"], found["capacity"]) == (least, least + room)


def test_the_waiting_room_in_python():
    queue = Queue("c", None, "exponential", 2, 1, waiting_room=2)
    assert [queue.subs(c=3).capacity, queue.replace(servers=4).capacity] == [5, 6]
    assert queue.replace(servers=4, capacity=9).replace(servers=5).capacity == 9
    assert size(queue, "servers", utilization=0.5).capacity == 6
    point = sweep(queue, servers=[2], waiting_room=[1])[0]
    assert float(point.loss_probability) == pytest.approx(2 / 7)


def test_sweep_shows_the_share_served(answer):
    (point,) = answer("sweep M/M/1 --service-rate 2 --vary arrival-rate=1 --wait 1")["points"]
    assert point["measures"]["served_within(1)"] == pytest.approx(1 - 0.5 / math.e)


def test_endless_servers_and_a_letter_for_the_capacity(cli, answer):
    assert answer("solve M/M/inf --arrival-rate 8 --service-rate 4")["measures"]["L"] == 2
    formula = Queue.from_kendall("M/M/1/K", arrival_rate=1, service_rate=2).formulas().L
    (letter,) = formula.free_symbols
    assert formula.subs(letter, 2).doit() == sympy.Rational(4, 7)


@pytest.mark.parametrize(
    "show",
    [
        lambda q, digits: sweep(q, arrival_rate=[1], digits=digits).render(),
        lambda q, digits: q.render(digits=digits),
        lambda q, digits: q.render("json", digits=digits),
        lambda q, digits: str(q.matrix(digits=digits)),
        lambda q, digits: q.derive(digits=digits).render(),
        lambda q, digits: q.derive(1, 1, digits=digits).render(),
        lambda q, digits: q.solve(digits).render(gradient=True),
        lambda q, digits: size(q, "arrival_rate", L=1, digits=digits).render(),
    ],
)
def test_digits_may_be_a_numpy_integer(show):
    queue = Queue.from_kendall("D/M/1/2", arrival_rate=1, service_rate=2)
    assert show(queue, np.int64(5)) == show(queue, 5)
    with pytest.raises(SymqueueError, match="whole number"):
        show(queue, 5.5)


def test_a_queue_whose_rates_are_per_hour_is_plotted_by_its_distribution():
    queue = Queue.from_kendall("M/M/1/1", arrival_rate="10/h", service_rate="30/h")
    assert list(plot(queue).axes[0].lines[0].get_ydata()) == pytest.approx([0.75, 0.25])
    assert "Times are in seconds" in report(queue) and "0.2500000000" in report(queue)
    assert "Numerical" not in report(Queue(1, 1, "exponential", "1/h", 2))
