"""A user's program, written against release 0.1.0 with public names only.

Later releases may add to what is pinned here. If a test fails, mend the package and not the test.
"""

import functools
import inspect
import json
import re
import runpy
import shutil
import subprocess
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy
from oracles.independent import assert_digits, assert_solution, continuous_chain, erlang_c
from oracles.tools import ROOT

import symqueue
from symqueue import ArrivalLaw, Queue, SymqueueError, UnstableError, lam, mu

MEASURES = "L Lq W Wq throughput utilization loss_probability wait_probability"
CASES = json.loads((ROOT / "tests/oracles/reference_cases.json").read_text())
CASES = {case["name"]: case for case in CASES}
#: E2/M/3/6 with arrival rate 5 and service rate 2, and its P(wait > 0.25).
DESK = continuous_chain([1, 0], [[-10, 10], [0, -10]], 3, 6, 2)
DESK_TAIL = CASES["small E2"]["wait_tail"]["0.25"]
RATES = "--arrival-rate 5 --service-rate 2"
needs_c = pytest.mark.skipif(not shutil.which("cc"), reason="no C compiler is installed")
DOUBLE_TARGETS = ["numpy", pytest.param("c", marks=needs_c)]


def assert_has(thing, names):
    assert [name for name in names.split() if not hasattr(thing, name)] == []


def assert_measures(solution, expected, digits):
    for name in expected.keys() & set(MEASURES.split()):
        assert_digits(getattr(solution, name), expected[name], digits)


# Names and keywords

OTHER_NAMES = """ArrivalLaw Derivation Formulas LimitError NoSizeError Sizing Solution Sweep
    SymqueueError SymqueueWarning UnstableError __version__ lam mu"""
#: Parameters in their order; those after * are keywords, and = marks one that may be left out.
SIGNATURES = {
    "Astar": "n s",
    "Deterministic": "mean=",
    "Empirical": "gaps scale=",
    "Erlang": "k mean=",
    "Exponential": "mean=",
    "Fixed": "size",
    "Gamma": "shape mean=",
    "General": "mean=",
    "GeneralBatch": "",
    "Geometric": "p",
    "HyperExponential": "probs rates",
    "LogNormal": "cv mean=",
    "Pareto": "shape mean=",
    "PhaseType": "alpha T",
    "Pmf": "probs",
    "Poisson": "rate",
    "Step": "subject expression reason conditions=",
    "Transform": "expr",
    "Uniform": "low high",
    "Weibull": "shape mean=",
    "Queue": "servers= capacity= arrivals= arrival_rate= service_rate= batch= rejection=",
    "Queue.compile": "self target=",
    "Queue.derive": "self i= j= * digits=",
    "Queue.entry": "self i j",
    "Queue.from_kendall": "notation",
    "Queue.matrix": "self size= digits=",
    "Queue.render": "self format= * size= digits= state_labels= tint= first_column=",
    "Queue.solve": "self digits=",
    "Queue.source": "self target=",
    "Queue.subs": "self mapping=",
    "Formulas.diff": "self expression symbol",
    "Solution.render": "self format= * distribution= states= wait= quantile=",
    "Solution.wait_quantile": "self q",
    "Solution.wait_tail": "self t",
    "Sweep.plot": "self measures=",
    "Sweep.render": "self format= * measures=",
    "plot": "queues kind= size=",
    "read_arrivals": "path column= values= time_unit= * batches= date_order= decimal= sheet=",
    "report": "queue path= * format= digits=",
    "size": "queue varied * minimum= service_level= waiting_room= digits=",
    "sweep": "queue * executor= digits= wait=",
    "theorem": "",
}


def test_every_name_is_still_exported():
    names = {*OTHER_NAMES.split(), *(name.split(".")[0] for name in SIGNATURES)}
    assert len(names) == 41
    assert names <= set(symqueue.__all__)
    assert_has(symqueue, " ".join(names))
    for error in (UnstableError, symqueue.LimitError, symqueue.NoSizeError):
        assert issubclass(error, SymqueueError)
    assert issubclass(SymqueueError, ValueError)
    assert issubclass(symqueue.SymqueueWarning, UserWarning)


@pytest.mark.parametrize("name", SIGNATURES)
def test_every_call_still_takes_its_arguments(name):
    signature = inspect.signature(functools.reduce(getattr, name.split("."), symqueue))
    ordered = SIGNATURES[name].partition("*")[0].replace("=", "").split()
    words = SIGNATURES[name].replace("*", "").split()
    assert list(signature.parameters)[: len(ordered)] == ordered
    signature.bind(*ordered, **{word.rstrip("="): None for word in words[len(ordered) :]})
    signature.bind(*(word for word in words if not word.endswith("=")))


def test_laws_keep_their_text_and_their_attributes():
    arrivals = """general; deterministic; exponential; erlang(k=2); gamma(shape=0.5);
        weibull(shape=1.5); lognormal(cv=1.5); pareto(shape=2.5); uniform(low=0.1, high=0.3);
        hyperexponential(probs=[0.8, 0.2], rates=[8, 2]); phase_type(alpha=[1], T=[[-3]]);
        empirical([0.1, 0.25]); transform(lam/(lam + s))"""
    for text in arrivals.split(";"):
        law = Queue(3, 6, text.strip()).arrivals
        assert isinstance(law, ArrivalLaw)
        assert_has(law, SIGNATURES[type(law).__name__].replace("=", ""))
        assert_has(law, "name example letter kendall title mean rate free_symbols transform subs")
        assert_has(law, "parameters requirements with_rate stretched phases atoms substitution")
        assert_has(law, "mixture flags depths probabilities all_requirements")
    for text in ("general", "fixed(3)", "pmf([0.5, 0.5])", "geometric(p=0.4)", "poisson(rate=1.5)"):
        law = Queue(3, 6, batch=text).batch
        assert_has(law, SIGNATURES[type(law).__name__])
        assert_has(law, "name mean mean_square largest chance at_least free_symbols subs")


def test_the_library_gives_the_same_results(tmp_path):
    symbolic = Queue.from_kendall("E2/M/3/6")
    assert symbolic.free_symbols == {lam, mu}
    queue = symbolic.subs({lam: 5}, mu=2)
    assert (queue.servers, queue.capacity, queue.rejection) == (3, 6, "partial")
    assert (queue.arrival_rate, queue.service_rate, queue.batch.mean) == (5, 2, 1)
    assert Queue(1, 1).entry(0, 1) == symqueue.Astar(0, mu)
    assert queue.matrix()[0, 1] == queue.entry(0, 1) == sympy.Rational(25, 36)
    assert queue.matrix(size=2, digits=5).shape == (2, 2)

    solution, formulas, derivation = queue.solve(digits=30), queue.formulas(), queue.derive(3, 2)
    assert isinstance(solution, symqueue.Solution) and solution.digits == 30
    assert isinstance(solution.L, mpmath.mpf)
    assert_solution(solution, DESK, 29)
    assert_digits(solution.wait_tail(0.25), DESK_TAIL, 20)
    assert_digits(solution.wait_tail(solution.wait_quantile(0.9)), "0.1", 14)
    assert isinstance(formulas, symqueue.Formulas)
    assert_solution(formulas, DESK, 29)
    assert_has(Queue.from_kendall("D/M/1").formulas(), "sigma sigma_equation diff")
    assert isinstance(derivation, symqueue.Derivation) and derivation.title
    assert isinstance(derivation.steps[0], symqueue.Step)
    assert_has(derivation.steps[0], "subject expression reason conditions using equation")

    unlimited = queue.replace(capacity=None, arrivals="exponential", arrival_rate=5)
    swept = symqueue.sweep(unlimited, arrival_rate=[5, 6], wait=[0.25])
    assert isinstance(swept, symqueue.Sweep) and list(swept.points) == list(swept)
    assert [point.status for point in swept] == ["ok", "unstable"] and swept[1].cause
    assert swept[0].parameters == {"arrival_rate": 5} and swept[0].measures["L"] == swept[0].L
    sized = symqueue.size(unlimited, "servers", Wq=0.1)
    assert isinstance(sized, symqueue.Sizing)
    assert (sized.servers, sized.capacity, sized.queue.servers) == (5, None, 5)
    assert_digits(sized.solution.wait_probability, erlang_c(5, Fraction(5, 2)), 14)
    assert_digits(sized.below.wait_probability, erlang_c(4, Fraction(5, 2)), 14)
    for result in (queue, solution, formulas, derivation, swept, sized, symqueue.theorem()):
        assert result.render("text") and result.markdown()
        assert r"\documentclass" in result.latex(standalone=True, width="10cm", font_size=11)

    (tmp_path / "gaps.csv").write_text("gap\n0.1\n0.3\n")
    assert symqueue.read_arrivals(tmp_path / "gaps.csv", "gap", "gaps").rate == 5
    symqueue.report(Queue(1, 1, "exponential", 5, 2), tmp_path / "report.md")
    assert (tmp_path / "report.md").read_text("utf-8")
    with pytest.raises(UnstableError):
        unlimited.replace(servers=2).solve()


# The command

QUEUE_FLAGS = """-c --servers -N --capacity --arrivals --arrival-rate --service-rate --batch
    --rejection --set --arrivals-file --column --values --time-unit --date-order --decimal --sheet
    --batches -o --output -h --help"""
PAGE_FLAGS = f"{QUEUE_FLAGS} -f --format --standalone --width --font-size --templates --caption"
FLAGS = {
    "matrix": f"{PAGE_FLAGS} --digits --size --label --state-labels --tint --first-column",
    "formulas": PAGE_FLAGS,
    "derive": f"{PAGE_FLAGS} --entry --theorem --digits",
    "solve": f"{PAGE_FLAGS} --digits --distribution --states --wait --quantile --label",
    "generate": f"{QUEUE_FLAGS} --target --name --templates",
    "sweep": f"{PAGE_FLAGS} --vary --measure --wait --scheduler --digits --label",
    "size": f"{PAGE_FLAGS} --max --min --service-level --waiting-room --digits --label",
    "plot": f"{QUEUE_FLAGS} --kind --size",
    "report": f"{PAGE_FLAGS} --digits",
    "templates": "-h --help",
}


@pytest.mark.parametrize("command", FLAGS)
def test_every_command_still_has_its_flags(cli, command):
    listed = re.findall(r"^  (?:(-\w), )?(--[\w-]+)", cli(f"{command} --help").stdout, re.M)
    assert set(FLAGS[command].split()) <= {flag for pair in listed for flag in pair}


def test_the_command_keeps_its_version_flag_and_exit_status(cli):
    assert symqueue.__version__ in cli("--version").stdout
    assert cli(f"solve M/M/2 {RATES}", status=2).stdout == ""


def test_json_still_has_every_key(cli):
    def assert_keys(data, keys):
        assert set(keys.split()) <= data.keys()

    def output(command, keys):
        data = json.loads(cli(f"{command} --format json").stdout)
        assert_keys(data, keys)
        assert_keys(data["model"], "kendall servers capacity arrivals arrival_rate service_rate")
        assert_keys(data["model"], "batch rejection")
        return data

    solve = f"solve E2/M/3/6 {RATES} --distribution --wait 0.25 --quantile 0.9"
    data = output(solve, "measures time_average pre_arrival wait_tail wait_quantile")
    for name in MEASURES.split():
        assert_digits(data["measures"][name], DESK[name], 13)
    assert_digits(data["wait_tail"]["0.25"], DESK_TAIL, 13)
    assert_keys(data["wait_quantile"], "0.9")
    assert output("matrix M/M/1/1", "matrix")["matrix"][0][1] == "lam/(lam + mu)"
    data = output("formulas D/M/1", "measures time_average pre_arrival definitions")
    assert_keys(data["measures"], MEASURES)
    assert_keys(data["definitions"][0], "name value for")
    data = output(f"size servers M/M/3 {RATES} --service-level 80%:0.2", "targets below")
    for one_size in (data, data["below"]):
        assert_keys(one_size, "servers capacity measures wait_tail")
        assert_keys(one_size["measures"], MEASURES)
    sweep = "sweep M/M/3 --service-rate 2 --vary arrival-rate=5,6 --wait 0.25"
    stable, unstable = output(sweep, "points")["points"]
    assert (stable["parameters"], stable["status"]) == ({"arrival_rate": 5}, "ok")
    assert_keys(stable["measures"], f"{MEASURES} wait_tail(0.25)")
    assert_keys(unstable, "parameters status measures cause")


# Laws of the user's own


@dataclass(frozen=True)
class OwnGaps(ArrivalLaw):
    """States only its transform."""

    name = example = "own_gaps"
    mean: sympy.Expr = 1 / lam

    def transform(self, n, s):
        gaps = [self.mean * k / 4 for k in (2, 2, 5, 11)]
        return (sympy.S.Zero**n + sum(t**n * sympy.exp(-s * t) for t in gaps)) / 5


@dataclass(frozen=True)
class OwnAtoms(OwnGaps):
    name = example = "own_atoms"

    def atoms(self):
        return [0, 2, 2, 5, 11], self.mean / 4


@dataclass(frozen=True)
class OwnGamma(ArrivalLaw):
    name = example = "own_gamma"
    order: sympy.Expr
    mean: sympy.Expr = 1 / lam

    def transform(self, n, s):
        rate = self.order / self.mean
        return sympy.rf(self.order, n) * (rate / (rate + s)) ** self.order / (rate + s) ** n


@dataclass(frozen=True)
class OwnPhases(ArrivalLaw):
    name = example = "own_phases"
    mean: sympy.Expr = 1 / lam

    def transform(self, n, s):
        return sympy.factorial(n + 1) * (2 * self.rate) ** 2 / (2 * self.rate + s) ** (n + 2)

    def phases(self):
        zero, step = sympy.S.Zero, 2 * self.rate
        return (sympy.S.One, zero), ((-step, step), (zero, -step))


@dataclass(frozen=True)
class OwnDensity(ArrivalLaw):
    """Weibull with shape 3/2."""

    name = example = "own_density"
    mean: sympy.Expr = 1 / lam

    def substitution(self, y):
        scale = self.mean / sympy.gamma(sympy.Rational(5, 3))
        return scale * sympy.exp(2 * y / 3), sympy.exp(y - sympy.exp(y))

    def transform(self, n, s):
        t = sympy.Symbol("t", real=True)
        hazard = (t / self.substitution(sympy.S.Zero)[0]) ** sympy.Rational(3, 2)
        density = 3 * hazard * sympy.exp(-hazard) / (2 * t)
        return sympy.Integral(t**n * sympy.exp(-s * t) * density, (t, 0, sympy.oo))


#: Each law as text, the reference case that it equals, and whether doubles can serve it.
OWN_LAWS = [
    ("own_gaps", "empirical", False),
    ("own_atoms", "empirical", True),
    ("own_gamma(order=0.5)", "gamma", True),
    ("own_phases", "small E2", True),
    ("own_density", "weibull", False),
]


@pytest.mark.parametrize(("law", "case"), [row[:2] for row in OWN_LAWS])
def test_a_users_law_is_solved_and_typeset(law, case):
    queue, expected = Queue(3, 6, law), CASES[case]["measures"]
    assert_measures(queue.subs(lam=5, mu=2).solve(), expected, 14)
    assert_measures(queue.compile("mpmath").solve(lam=5, mu=2), expected, 14)
    assert queue.latex(size=2)


@pytest.mark.parametrize("target", DOUBLE_TARGETS)
@pytest.mark.parametrize(("law", "case"), [row[:2] for row in OWN_LAWS if row[2]])
def test_a_users_law_compiles_to_doubles(law, case, target):
    solution = Queue(3, 6, law).compile(target).solve(lam=5, mu=2)
    assert_measures(solution, CASES[case]["measures"], 10)


# Evaluators


def test_the_mpmath_evaluator_keeps_its_interface(cli):
    cli("generate E2/M/3/6 --target mpmath -o desk.py")
    desk = runpy.run_path("desk.py")
    names = {"LimitError", "Solution", "SymqueueError", "UnstableError", "matrix", "solve"}
    assert names <= set(desk["__all__"])
    solution = desk["solve"](lam="10/2", mu=2, digits=30)
    assert isinstance(solution, desk["Solution"]) and solution.digits == 30
    assert_solution(solution, DESK, 29)
    assert_digits(solution.wait_tail(t=0.25), DESK_TAIL, 20)
    assert_digits(solution.wait_tail(solution.wait_quantile(q=0.9)), "0.1", 14)
    corner = desk["matrix"](lam=5, mu=2, size=2, digits=30)
    assert isinstance(corner, mpmath.matrix) and (corner.rows, corner.cols) == (2, 2)
    assert_digits(corner[0, 1], Fraction(25, 36), 29)
    assert issubclass(desk["SymqueueError"], ValueError)
    assert all(issubclass(desk[x], desk["SymqueueError"]) for x in ("LimitError", "UnstableError"))
    with pytest.raises(desk["SymqueueError"], match="lam"):
        desk["solve"](lam=-1, mu=2)
    with pytest.raises(UnstableError):
        Queue.from_kendall("M/M/2").compile().solve(lam=5, mu=2)


def test_the_mpmath_evaluator_takes_a_transform_and_batch_sizes():
    def erlang(n, s):
        return mpmath.factorial(n + 1) * 100 / (s + 10) ** (n + 2)

    evaluator = Queue(3, 6, batch="general").compile("mpmath")
    expected = continuous_chain([1, 0], [[-10, 10], [0, -10]], 3, 6, 2, [Fraction(1, 2)] * 2)
    assert_solution(evaluator.solve(mu=2, transform=erlang, b1=0.5, b2=0.5), expected, 14)


@pytest.mark.parametrize("target", DOUBLE_TARGETS)
def test_an_evaluator_in_doubles_keeps_its_interface(target):
    desk = Queue.from_kendall("E2/M/3/6").compile(target)
    assert (desk.PARAMETERS, desk.SERVERS, desk.STATES) == (("lam", "mu"), 3, 7)
    point = desk.solve(lam=5, mu=2)
    assert isinstance(point, desk.Solution) and isinstance(point, tuple)
    assert point._fields == (*MEASURES.split(), "parameters")
    assert_digits(point[:8], [DESK[name] for name in MEASURES.split()], 10)
    assert point.parameters == (5, 2)
    assert_solution(point, DESK, 10)
    assert_digits(point.wait_tail(t=0.25), DESK_TAIL, 10)
    assert_digits(point.wait_tail(point.wait_quantile(q=0.9)), "0.1", 9)

    grid = desk.solve(lam=np.array([4, 5, 6]), mu=[[2], [3]])
    assert grid.Wq.shape == grid.wait_tail(0.25).shape == grid.wait_quantile(0.9).shape == (2, 3)
    assert grid.pre_arrival.shape == grid.time_average.shape == (2, 3, 7)
    assert_digits(grid.time_average[0, 1], DESK["time_average"], 10)
    matrices = desk.matrix(lam=[4, 5], mu=2)
    assert matrices.shape == (2, 7, 7)
    assert_digits(matrices[1, 0, 1], Fraction(25, 36), 10)
    for bad in ([5, -1], "five", [1, 2, 3]):
        with pytest.raises(SymqueueError, match="lam"):
            desk.solve(lam=bad, mu=[2, 3])

    unlimited = Queue.from_kendall("M/M/3").compile(target)
    point, waits = unlimited.solve(lam=5, mu=2), erlang_c(3, 2.5)
    assert_digits([point.wait_probability, point.wait_tail(1)], [waits, waits / np.e], 10)
    with pytest.raises(UnstableError):
        unlimited.solve(lam=[5, 6], mu=2)


def test_a_numpy_file_has_errors_of_its_own(cli):
    cli("generate M/M/3 --target numpy -o desk.py")
    desk = runpy.run_path("desk.py")
    assert {"Solution", "SymqueueError", "UnstableError", "matrix", "solve"} <= set(desk["__all__"])
    assert desk["UnstableError"].__mro__[1:3] == (desk["SymqueueError"], ValueError)
    with pytest.raises(desk["UnstableError"]):
        desk["solve"](lam=6, mu=2)


C_PROGRAM = r"""
#include <assert.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include "desk.h"
#include "line.h"

#define FIELD(name, place) \
    assert(offsetof(desk_measures, name) == place * sizeof(double)); \
    { double *field = &one.name; printf("%.17g\n", *field); }

int main(void)
{
    const char *(*message)(int) = desk_message;
    int (*solve)(double, double, desk_measures *) = desk_solve;
    int (*distributions)(double, double, double *, double *) = desk_distributions;
    int (*matrix)(double, double, double *) = desk_matrix;
    int (*many)(size_t, const double *, desk_measures *, double *, double *, double *, size_t *)
        = desk_many;
    const double points[] = {5, 2, 5, -1};
    double pi[DESK_STATES], p[DESK_STATES], P[DESK_STATES * DESK_STATES];
    desk_measures one, two[2];
    line_measures unlimited;
    size_t failed;

    assert(DESK_STATES == 7 && DESK_PARAMETERS == 2 && sizeof one == 8 * sizeof(double));
    assert(DESK_OK == 0 && DESK_UNSTABLE == 1 && DESK_OUT_OF_RANGE == 2 && DESK_NO_MEMORY == 3);
    assert(DESK_BAD_lam == 4 && DESK_BAD_mu == 5 && LINE_BROKEN_CONDITION_1 == 7);
    assert(solve(5, 2, &one) == DESK_OK);
    FIELD(L, 0) FIELD(Lq, 1) FIELD(W, 2) FIELD(Wq, 3) FIELD(throughput, 4) FIELD(utilization, 5)
    FIELD(loss_probability, 6) FIELD(wait_probability, 7)
    assert(distributions(5, 2, pi, p) == DESK_OK);
    for (int n = 0; n < 2 * DESK_STATES; n++)
        printf("%.17g\n", n < DESK_STATES ? pi[n] : p[n - DESK_STATES]);
    assert(matrix(5, 2, P) == DESK_OK && fabs(P[1] - 25.0 / 36) < 1e-12);
    assert(many(2, points, two, NULL, NULL, NULL, &failed) == DESK_BAD_mu && failed == 1);
    assert(fabs(two[0].L - one.L) < 1e-12 && isnan(two[1].L));
    assert(strstr(message(DESK_BAD_mu), "mu"));
    /* Parameters are in the order a, b, mu. */
    assert(line_solve(0.1, 0.3, 2, &unlimited) == LINE_OK);
    assert(line_solve(0.1, 0.3, 1, &unlimited) == LINE_UNSTABLE && isnan(unlimited.Wq));
    assert(line_solve(0.3, 0.1, 2, &unlimited) == LINE_BROKEN_CONDITION_1);
    return 0;
}
"""


@needs_c
def test_a_c_program_builds_against_the_same_declarations(cli):
    cli("generate E2/M/3/6 --target c --name desk -o desk.c")
    cli("generate -c 3 --arrivals 'uniform(low=a, high=b)' --target c --name line -o line.c")
    assert "desk_solve" in Queue(3, 6, "erlang(k=2)").header(name="desk")
    Path("main.c").write_text(C_PROGRAM)
    flags = ["-std=c99", "-pedantic-errors", "-Werror", "-o", "main"]
    subprocess.run(["cc", *flags, "main.c", "desk.c", "line.c", "-lm"], check=True)
    printed = subprocess.run(["./main"], check=True, stdout=subprocess.PIPE, text=True).stdout
    measures = [DESK[name] for name in MEASURES.split()]
    assert_digits(printed.split(), measures + DESK["pre_arrival"] + DESK["time_average"], 10)
