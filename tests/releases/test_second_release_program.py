"""A user's program, written against what release 0.2.0 added, with public names only.

Later releases may add to what is pinned here. If a test fails, mend the package and not the test.
"""

import functools
import inspect
import json
import pickle
import re
import runpy
import shutil
import subprocess
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy
from oracles.independent import assert_digits, erlang_c
from oracles.tools import ROOT, needs_c, needs_node

import symqueue
from symqueue import Queue, lam, mu, theta

MEASURES = """L Lq W Wq throughput utilization loss_probability wait_probability
    abandon_probability""".split()  # noqa: SIM905
CASES = {
    x["name"]: x for x in json.loads((ROOT / "tests/oracles/departure_cases.json").read_text())
}
#: D/M/3/6+M with arrival rate 5, service rate 2 and a rate of abandoning of 1.
DESK = CASES["small D"]
DESK_FLAGS = "D/M/3/6+M --arrival-rate 5 --service-rate 2 --abandon-rate 1"
DESK_VALUES = {"lam": 5, "mu": 2, "theta": 1}


def assert_has(thing, names):
    assert [name for name in names.split() if not hasattr(thing, name)] == []


def assert_keys(data, keys):
    assert set(keys.split()) <= data.keys()


def assert_is_the_desk(solution, digits, waits=True):
    for name in MEASURES:
        assert_digits(getattr(solution, name), DESK["measures"][name], digits)
    for name in ("pre_arrival", "time_average"):
        assert_digits(getattr(solution, name), DESK[name], digits)
    if waits:
        assert_digits(solution.wait_tail(0.25), DESK["wait_tail"]["0.25"], digits)
        assert_digits(solution.served_within(t=0.25), DESK["served_within"]["0.25"], digits)
        assert_digits(solution.sojourn_tail(t=0), 1, digits)


# Names and keywords

#: Parameters in their order; those after * are keywords, and = marks one that may be left out.
SIGNATURES = {
    "Queue": "servers= * service_time= abandon_rate= patience= waiting_room= time_unit=",
    "Queue.gradient": "self digits=",
    "Queue.render": "self format= * panels= notation=",
    "Derivation.render": "self format= * heading= exercise=",
    "Formulas.render": "self format= * measures= numbered=",
    "Intervals.plot": "self * font=",
    "Intervals.render": "self format=",
    "Solution.render": "self format= * sojourn= gradient=",
    "Solution.served_within": "self t",
    "Solution.sojourn_tail": "self t",
    "by_interval": "queue log per study=",
    "plot": "queues kind= size= * measures= width= font= font_size= notation=",
    "read_arrivals": "path * date_format= max_gap= steady=",
}


@pytest.mark.parametrize("name", SIGNATURES)
def test_every_call_still_takes_its_arguments(name):
    assert name.split(".")[0] in symqueue.__all__
    signature = inspect.signature(functools.reduce(getattr, name.split("."), symqueue))
    ordered = SIGNATURES[name].partition("*")[0].replace("=", "").split()
    words = SIGNATURES[name].replace("*", "").split()
    assert list(signature.parameters)[: len(ordered)] == ordered
    signature.bind(*ordered, **{word.rstrip("="): None for word in words[len(ordered) :]})
    signature.bind(*(word for word in words if not word.endswith("=")))


def test_laws_are_still_given_by_their_coefficient_of_variation():
    for law in ("gamma(cv=1.6)", "erlang(cv=0.5)", "hyperexponential(cv=1.6)", "pareto(cv=2)"):
        assert Queue(3, 6, law, 5).arrival_rate == 5
    assert Queue(3, 6, "uniform(cv=0.3)", 5).arrival_rate == 5
    assert symqueue.Gamma(cv=2, rate=5) == symqueue.Gamma(Fraction(1, 4), Fraction(1, 5))
    assert Queue(3, 6, "exponential(rate=4)", batch="geometric(mean=2.5)").batch.mean * 2 == 5


def test_abandonment_gives_the_same_results():
    symbolic = Queue.from_kendall("D/M/3/6+M")
    assert symbolic.free_symbols == {lam, mu, theta} and "theta" in symqueue.__all__
    queue = symbolic.subs(**DESK_VALUES)
    assert queue == Queue(3, None, "deterministic", 5, service_time=0.5, patience=1, waiting_room=3)
    assert (queue.abandon_rate, queue.waiting_room, queue.time_unit) == (1, 3, None)
    assert_is_the_desk(queue.solve(20), 19)
    assert_is_the_desk(pickle.loads(pickle.dumps(queue.solve())), 14)
    assert_is_the_desk(queue.formulas(), 14, waits=False)
    slopes = queue.gradient(digits=12)
    for name, symbol in (
        ("arrival_rate", "lam"),
        ("service_rate", "mu"),
        ("abandon_rate", "theta"),
    ):
        assert_digits(slopes[name].L, DESK["derivatives"][symbol]["L"], 11)


def test_speeds_endless_servers_letters_and_units_give_the_same_results():
    slowing = Queue(3, 6, "deterministic", 4, [2, 1.8, 1.5])
    assert len(slowing.service_rate) == 3
    assert_digits(slowing.solve().L, CASES["slowing servers"]["measures"]["L"], 14)
    endless = Queue("inf", None, "deterministic", 5, 2)
    assert endless.servers == float("inf")
    assert_digits(endless.solve().L, 2.5, 15)

    any_size = Queue.from_kendall("M/M/c")
    values = {lam: 5, mu: 2, any_size.servers: 3}
    waits = any_size.formulas().wait_probability.subs(values).doit()
    assert_digits(sympy.N(waits, 20), erlang_c(3, Fraction(5, 2)), 15)
    assert Queue.from_kendall("GI/M/c/N").latex(notation="N=K")

    desk = Queue.from_kendall("M/M/1", arrival_rate="10/h", service_time="3min", time_unit="min")
    solution = desk.solve()
    assert solution.time_unit == desk.time_unit == "min"
    assert_digits(solution.W, 6, 15)
    assert solution.wait_tail("90s") == solution.wait_tail(1.5)
    assert solution.wait_quantile("90%") == solution.wait_quantile(0.9)


def test_studies_give_the_same_results():
    queue = Queue.from_kendall("M/M/1", service_rate=2)
    greatest = symqueue.size(queue, "arrival_rate", W=1)
    assert_digits(greatest.arrival_rate, 1, 14)
    assert greatest.below is None

    log = symqueue.read_arrivals(ROOT / "examples/calls.csv", steady=False)
    hours = symqueue.by_interval(
        Queue(1, None, log, service_time="3min"),
        log,
        "1h",
        lambda q: symqueue.size(q, "servers", service_level=("80%", "20s")),
    )
    assert isinstance(hours, symqueue.Intervals) and hours.render("text")
    assert [(x.start, x.servers, x.status) for x in hours] == [
        ("09:00", 10, "ok"),
        ("10:00", 9, "ok"),
        ("11:00", 6, "ok"),
    ]
    assert_has(hours[0], "arrival_rate load result cause")
    derivation = Queue.from_kendall("M/M/1").derive()
    assert derivation.markdown(heading=False, exercise="task")
    assert_has(derivation.steps[0], "value")


# The command

QUEUE_FLAGS = "--waiting-room --service-time --abandon-rate --patience --max-gap --date-format"
FLAGS = {
    "matrix": "--notation --panels",
    "formulas": "--notation --measure --numbered --label",
    "derive": "--notation --exercise --part --no-heading",
    "solve": "--notation --sojourn --gradient --per",
    "generate": "--gradient",
    "sweep": "--notation --font",
    "size": "--notation --per",
    "plot": """--notation --font -f --format --standalone --width --font-size --templates
        --caption --label""",
    "report": "--notation",
}


@pytest.mark.parametrize("command", FLAGS)
def test_every_command_still_has_its_flags(cli, command):
    listed = re.findall(r"^  (?:(-\w), )?(--[\w-]+)", cli(f"{command} --help").stdout, re.M)
    assert {*QUEUE_FLAGS.split(), *FLAGS[command].split()} <= {x for pair in listed for x in pair}


def test_json_still_has_every_key(cli):
    def output(command):
        return json.loads(cli(f"{command} --format json").stdout)

    data = output(f"solve {DESK_FLAGS} --wait 0.25 --sojourn 0 --gradient")
    assert data["model"]["abandon_rate"] == "1" and data["sojourn_tail"] == {"0": 1}
    assert_digits(data["served_within"]["0.25"], DESK["served_within"]["0.25"], 13)
    assert_keys(data["measures"], " ".join(MEASURES))
    assert_keys(data["gradient"], "arrival_rate service_rate abandon_rate")
    assert_keys(data["gradient"]["abandon_rate"], " ".join(MEASURES))
    timed = "--arrival-rate 10/h --service-time 3min"
    data = output(f"solve M/M/1 --waiting-room 2 {timed} --wait 20s")
    assert (data["model"]["time_unit"], data["model"]["waiting_room"]) == ("s", 2)
    assert_keys(data["wait_tail"], "20s")
    assert output(f"solve M/M/inf {timed}")["model"]["servers"] == "inf"
    data = output("size arrival-rate M/M/1 --service-rate 2 --max W=1")
    assert (data["arrival_rate"], data["below"]) == (1, None)

    shutil.copy(ROOT / "examples/calls.csv", ".")
    log = "--arrivals-file calls.csv --service-time 3min --per 1h"
    data = output(f"size servers M/M/c {log} --service-level 80%:20s")
    assert_keys(data, "model per time_unit intervals")
    keys = "start arrival_rate offered_load status measures"
    assert_keys(data["intervals"][0], f"{keys} targets servers served_within below")
    busy, _, quiet = output(f"solve M/M/4 {log}")["intervals"]
    assert_keys(quiet, keys)
    assert busy["status"] == "unstable" and busy["cause"]


# Generated modules


def test_the_closed_forms_as_python_keep_their_interface(cli):
    cli("formulas D/M/3/6+M -o formulas.py")
    module = runpy.run_path("formulas.py")
    solution = module["solve"](**DESK_VALUES, digits=20)
    assert isinstance(solution, module["Solution"]) and solution.digits == 20
    assert_is_the_desk(solution, 19, waits=False)
    with pytest.raises(module["SymqueueError"], match="lam"):
        module["solve"](**DESK_VALUES | {"lam": -1})

    cli("formulas M/M/1 --format python -o single.py")
    module = runpy.run_path("single.py")
    assert module["solve"](lam=1, mu=2).sigma == 0.5
    assert module["UnstableError"].__mro__[1:3] == (module["SymqueueError"], ValueError)

    cli("matrix GI/M/3/6 --batch general -o entries.py")
    corner = runpy.run_path("entries.py")["matrix"](
        mu=2, transform=lambda n, s: mpmath.fac(n) * 5 / (5 + s) ** (n + 1), b1=1, size=2, digits=20
    )
    assert isinstance(corner, mpmath.matrix)
    assert_digits(corner[0, 1], Fraction(5, 7), 19)


@pytest.mark.parametrize("target", ["mpmath", "numpy", pytest.param("c", marks=needs_c)])
def test_an_evaluator_keeps_abandonment_and_derivatives(target):
    desk = Queue.from_kendall("D/M/3/6+M").compile(target, gradient=True)
    solution = desk.solve(**DESK_VALUES)
    assert_is_the_desk(solution, 10)
    slopes = desk.gradient(**DESK_VALUES)
    for name, expected in DESK["derivatives"].items():
        assert_has(slopes[name], " ".join(MEASURES))
        assert_digits(slopes[name].Wq, expected["Wq"], 8)
    if target != "mpmath":
        assert solution._fields == (*MEASURES, "parameters")
        assert desk.gradient(lam=np.array([4, 5]), mu=2, theta=1)["mu"].L.shape == (2,)


C_PROGRAM = r"""
#include <assert.h>
#include <stdio.h>
#include "desk.h"

int main(void)
{
    int (*gradient)(double, double, double, desk_measures *) = desk_gradient;
    int (*many)(size_t, const double *, desk_measures *, size_t *) = desk_many_gradients;
    const double points[] = {5, 2, 1, 5, 2, -1};
    desk_measures one, by[2 * DESK_PARAMETERS];
    size_t failed;

    assert(offsetof(desk_measures, abandon_probability) == 8 * sizeof(double));
    assert(sizeof one == 9 * sizeof(double) && DESK_BAD_theta == 6);
    assert(many(2, points, by, &failed) == DESK_BAD_theta && failed == 1);
    assert(desk_solve(5, 2, 1, &one) == DESK_OK && gradient(5, 2, 1, by) == DESK_OK);
    printf("%.17g %.17g\n", one.abandon_probability, by[2].L);
    return 0;
}
"""
EXPECTED = [DESK["measures"]["abandon_probability"], DESK["derivatives"]["theta"]["L"]]


@needs_c
def test_a_c_program_builds_against_the_same_declarations(cli):
    cli("generate D/M/3/6+M --gradient --name desk -o desk.c")
    Path("main.c").write_text(C_PROGRAM)
    flags = ["-std=c99", "-pedantic-errors", "-Werror", "-o", "main"]
    subprocess.run(["cc", *flags, "main.c", "desk.c", "-lm"], check=True)
    printed = subprocess.run(["./main"], check=True, stdout=subprocess.PIPE, text=True).stdout
    assert_digits(printed.split(), EXPECTED, 8)


JAVASCRIPT_PROGRAM = """
import assert from "node:assert";
import {PARAMETERS, STATES, SymqueueError, UnstableError} from "./desk.mjs";
import {gradient, matrix, solve} from "./desk.mjs";

const given = {lam: 5, mu: 2, theta: 1}, found = solve(given);
assert.deepEqual([PARAMETERS, STATES, matrix(given)[6].length], [["lam", "mu", "theta"], 7, 7]);
assert.throws(() => solve({...given, mu: -1}), SymqueueError);
assert(UnstableError.prototype instanceof SymqueueError);
console.log(JSON.stringify({
    ...found,
    waits: [found.wait_tail(0.25), found.served_within(0.25), found.sojourn_tail(0)],
    beyond_quantile: found.wait_tail(found.wait_quantile(0.9)),
    slope: gradient(given).theta.L,
}));
"""


@needs_node
def test_a_javascript_program_imports_the_same_names(cli):
    cli("generate D/M/3/6+M --gradient --target javascript -o desk.mjs")
    Path("main.mjs").write_text(JAVASCRIPT_PROGRAM)
    found = json.loads(subprocess.run(["node", "main.mjs"], check=True, capture_output=True).stdout)
    assert_digits([found[x] for x in MEASURES], [DESK["measures"][x] for x in MEASURES], 10)
    for name in ("pre_arrival", "time_average"):
        values = found[name]
        assert_digits([*values.values()] if isinstance(values, dict) else values, DESK[name], 10)
    waits = [DESK["wait_tail"]["0.25"], DESK["served_within"]["0.25"], 1]
    assert_digits([*found["waits"], found["beyond_quantile"]], [*waits, "0.1"], 9)
    assert_digits(found["slope"], EXPECTED[1], 8)
