"""Sweeps of any measure, comparisons of laws and rules, and the plot of the wait."""

import json
import math
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction as F

import pytest
from oracles.further_measures import chain_measures
from oracles.independent import assert_digits
from oracles.tools import ROOT

from symqueue import Erlang, Queue, SymqueueError, SymqueueWarning, plot, sweep

SMALL = "-c 3 -N 6 --arrival-rate 5 --service-rate 2"
#: By the number of phases of the arrivals.
CHAINS = {k: chain_measures(k, 5, [2] * 3, 6) for k in (1, 2)}


def test_laws_are_compared_at_the_queues_rate(cli):
    asked = "--measure 'variance(Wq),p(0)' -f json"
    for command in (
        f"sweep {SMALL} --vary 'arrivals=exponential, erlang(k=2)' {asked}",
        f"solve {SMALL} --arrivals exponential --arrivals 'erlang(k=2)' {asked}",
    ):
        points = json.loads(cli(command).stdout)["points"]
        for point, chain in zip(points, CHAINS.values(), strict=True):
            assert list(point["measures"]) == ["variance(Wq)", "p(0)"]
            assert_digits([*point["measures"].values()], [chain[x] for x in point["measures"]], 14)


def test_solve_sets_distributions_side_by_side(cli):
    command = f"solve {SMALL} --arrivals exponential --arrivals 'erlang(k=2)' --distribution"
    lines = [x.split() for x in cli(f"{command} --measure L,W --digits 9").stdout.splitlines()]
    assert ["exponential", "2.94448851", "0.656092538"] in lines  # Table 3 of the paper
    assert ["1", *(f"{float(x['p(1)']):.9f}" for x in CHAINS.values())] in lines
    assert "Erlang" in cli(f"{command} -f latex").stdout
    assert "one arrival law" in cli(f"{command} --gradient", 2).output


def test_a_law_with_a_rate_of_its_own_keeps_it_or_draws_a_warning():
    laws = ["exponential(mean=2)", Erlang(k=2, mean=4)]
    found = sweep(Queue(1, service_rate=1), arrivals=laws)
    assert_digits([x.utilization for x in found], [F(1, 2), F(1, 4)], 15)
    with pytest.warns(SymqueueWarning, match="is scaled to the queue's"):
        found = sweep(Queue(1, arrival_rate=0.5, service_rate=1), arrivals=laws)
    assert_digits(found[1].utilization, F(1, 2), 15)


def test_rules_of_rejection_are_compared_on_other_processes():
    queue = Queue(3, 6, "exponential", 5, 2, "fixed(2)")
    names = ["first_loss_probability", "last_loss_probability", "2*busy_period"]
    with ProcessPoolExecutor(1) as pool:
        found = sweep(queue, rejection=["partial", "full"], measures=names, executor=pool)
    for point in found:
        chain = chain_measures(1, 5, [2] * 3, 6, (0, 1), point.rejection)
        assert_digits([point.measures[x] for x in names[:2]], [chain[x] for x in names[:2]], 15)
    (bars,) = plot(found, measures=names[2:]).axes
    assert bars.patches[1].get_width() == pytest.approx(2 * float(chain["busy_period"]))
    with pytest.raises(SymqueueError, match="give it to sweep"):
        found.render(measures=["variance(L)"])


def test_balking_and_finite_sources_are_swept(cli):
    discouraged = Queue.from_kendall("M/M/1", arrival_rate=3, service_rate=2, join="a/(n+1)")
    assert_digits([x.L for x in sweep(discouraged, a=[0.5, 1])], [0.75, 1.5], 15)
    found = sweep(discouraged.replace(join=None), join=["1/(n+1)", [1, 0], 0.5])
    assert_digits([x.L for x in found], [1.5, F(3, 5), 3], 15)
    assert_digits(found[2].measures["balk_probability"], 0.5, 15)
    repair = "sweep -c 2 --arrival-rate 0.5 --service-rate 4 --vary population=1,3 --measure L"
    assert cli(f"{repair} --digits 4").stdout.split()[2:] == ["1", "0.1111", "3", "0.3352"]


@pytest.mark.parametrize(
    ("vary", "cause"),
    [
        ("arrivals=exponential,determinstic", "did you mean deterministic"),
        ("rejection=partial,ful", "use partial or full"),
        ("arrivals=exponential --measure population", "no finite population"),
    ],
)
def test_a_sweep_that_cannot_be_made_is_refused(cli, vary, cause):
    assert cause in cli(f"sweep {SMALL} --vary {vary}", 2).output


def test_the_wait_is_drawn_until_few_are_left():
    queues = [Queue(1, None, "exponential", rate, 2) for rate in (1, 1.5)]
    for line, rate in zip(plot(queues, "wait").axes[0].lines, (1, 1.5), strict=True):
        tails = [rate / 2 * math.exp((rate - 2) * t) for t in line.get_xdata()]
        assert line.get_ydata() == pytest.approx(tails) and tails[-1] < 0.02


def test_the_distributions_of_balking_and_of_a_finite_source_are_drawn():
    poisson = [math.exp(-1) / math.factorial(n) for n in range(3)]
    for more, expected in (({"join": "1/(n+1)"}, poisson), ({"population": 2}, [0.2, 0.4, 0.4])):
        (axes,) = plot(Queue(1, None, "exponential", 1, 1, **more), "pmf", 3).axes
        assert axes.lines[0].get_ydata() == pytest.approx(expected)


def test_each_interval_has_the_measures_that_are_asked_for(cli):
    command = f"solve M/M/inf --arrivals-file {ROOT}/examples/calls.csv --service-time 3min"
    *_, header, row = cli(f"{command} --per 4h --measure 'L,variance(L)'").stdout.splitlines()
    cells = dict(zip(header.split(), row.split(), strict=True))
    assert cells["offered_load"] == cells["L"] == cells["variance(L)"]
