"""Generated mpmath evaluators."""

import ast
import runpy
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import mpmath
import pytest
from oracles.independent import assert_digits, assert_solution, continuous_chain, erlang_c
from oracles.tools import ROOT, assert_lints

from symqueue import Queue, SymqueueError, SymqueueWarning, UnstableError
from symqueue.codegen.common import load_python

ERLANG = ([1, 0], [[-6, 6], [0, -6]])
QUEUES = [
    Queue(3, 6),
    Queue(3, None, batch="general"),
    Queue(3, None, "deterministic"),
    Queue(2, 5, "erlang(k=k)", batch="poisson(rate=r)", rejection="full"),
    Queue(2, None, "phase_type(alpha=[a, 1-a], T=[[-x, y], [0, -4]])", batch="geometric(p=p)"),
]


def erlang_transform(n, s):
    return mpmath.factorial(n + 1) * 36 / (s + 6) ** (n + 2)


@pytest.mark.parametrize("queue", QUEUES, ids=repr)
def test_source_needs_only_mpmath_and_defines_each_name_once(queue):
    tree = ast.parse(queue.source("mpmath"))
    imported = {x.module for x in ast.walk(tree) if isinstance(x, ast.ImportFrom)}
    imported |= {x.names[0].name for x in ast.walk(tree) if isinstance(x, ast.Import)}
    assert {name.split(".")[0] for name in imported} - sys.stdlib_module_names == {"mpmath"}
    names = [x.name for x in tree.body if isinstance(x, ast.FunctionDef | ast.ClassDef)]
    names += [x.targets[0].id for x in tree.body if isinstance(x, ast.Assign)]
    assert len(names) == len(set(names))


def test_source_passes_ruff_and_strict_mypy(tmp_path):
    assert_lints([queue.source("mpmath") for queue in QUEUES], tmp_path)


@pytest.mark.parametrize("rejection", ["partial", "full"])
def test_general_arrivals_and_batches_take_the_callers_own(rejection):
    module = Queue(3, 7, batch="general", rejection=rejection).compile()
    got = module.solve(lam=3, mu=2, transform=erlang_transform, b1=0.5, b3="1/2", digits=40)
    half = Fraction(1, 2)
    assert_solution(got, continuous_chain(*ERLANG, 3, 7, 2, [half, 0, half], rejection), 40)
    assert mpmath.mp.dps == 15


def test_general_arrivals_survive_the_cancellation():
    def transform(n, s):
        return mpmath.factorial(n + 1) * 57**2 / (s + 57) ** (n + 2)

    module = Queue(30, 60).compile()
    assert_digits(module.matrix(mu=1, transform=transform)[59, 10], "5.1007e-25", 4)
    assert_digits(module.solve(mu=1, transform=transform).L, "34.69606166500241203287", 15)


def test_general_arrivals_with_unlimited_room():
    got = (
        Queue(5)
        .compile()
        .solve(mu=1, transform=lambda n, s: mpmath.fac(n) * 4 / (s + 4) ** (n + 1))
    )
    assert_digits(got.wait_probability, erlang_c(5, Fraction(4)), 15)


@pytest.mark.parametrize(
    ("transform", "cause"),
    [
        (lambda n, s: float(erlang_transform(n, s)), "float"),
        (lambda n, s: erlang_transform(n, s) / 2, "not 1"),
        (lambda n, s: erlang_transform(n, 2 * s) * 2**n, "rate is 1.5"),
        (lambda n, s: erlang_transform(n, s) * (1 - n * s / 100), "derivative"),
        (3, "no function"),
    ],
)
def test_a_bad_transform_is_refused(transform, cause):
    with pytest.raises(SymqueueError, match=cause):
        Queue(3, 6).compile().solve(lam=3, mu=2, transform=transform)


def test_a_transform_with_float_constants_gets_a_warning():
    with pytest.warns(SymqueueWarning, match="floats"):
        Queue(3, 6).compile().solve(mu=2, transform=lambda n, s: 0.2**n * mpmath.exp(-0.2 * s))


@pytest.mark.parametrize("mu", ["1/3", 0.1])
def test_constants_do_not_pass_through_a_double(mu):
    expected = continuous_chain(*ERLANG, 2, 4, Fraction(str(mu)))
    assert_solution(Queue(2, 4, "erlang(k=2)", 3, mu).compile().solve(digits=50), expected, 50)
    assert_solution(Queue(2, 4, "erlang(k=2)", 3).compile().solve(mu=mu, digits=50), expected, 50)


def test_parameters_may_hold_roots_and_other_functions(tmp_path):
    queue = Queue(1, 1, "hyperexponential(cv=v)", service_rate="log(a)*exp(1)")
    source = queue.source("mpmath", gradient=True)
    assert_lints([source], tmp_path)
    module = queue.compile(gradient=True)

    def loss(v):
        """With no waiting room, one server loses those who come before a service ends."""
        tilt, mu = mpmath.sqrt((v**2 - 1) / (v**2 + 1)), mpmath.log(3) * mpmath.e
        return sum(x / 2 * x / (x + mu) for x in (1 + tilt, 1 - tilt))

    with mpmath.workdps(80):
        given = {"lam": 1, "a": 3, "digits": 50}
        for v in (mpmath.mpf(1), mpmath.mpf(2)):
            assert_digits(module.solve(v=v, **given).loss_probability, loss(v), 50)
        slope = module.gradient(v=2, **given)["v"].loss_probability
        assert_digits(slope, mpmath.diff(loss, 2), 49)
    with pytest.raises(SymqueueError, match="not a real number"):
        module.solve(v=0.5, **given)


@pytest.mark.parametrize("law", ["hyperexponential(cv=2)", "uniform(cv=0.3)", "pareto(cv=2)"])
def test_a_law_that_is_given_by_its_cv_has_an_evaluator(law):
    queue = Queue(2, 4, law, abandon_rate="theta")
    values = {"lam": 3, "mu": 2, "theta": 1}
    assert_digits(queue.compile().solve(**values).L, queue.subs(**values).solve().L, 15)


@pytest.mark.parametrize(
    "name",
    [
        "beta",
        "gamma",
        "E",
        "N",
        "S",
        "I",
        "mp",
        "s",
        "n",
        "Fraction",
        "positive",
        "solve",
        "System",
        "len",
    ],
)
def test_any_name_is_a_plain_symbol(name):
    module = Queue(2, 4, f"erlang(k=2, mean=1/{name})", service_rate=2).compile()
    assert_solution(module.solve(**{name: 3}), continuous_chain(*ERLANG, 2, 4, 2), 15)


def test_a_symbol_named_like_a_keyword_gains_an_underscore():
    module = Queue(2, 4, "erlang(k=2)", "class", "digits").compile()
    assert_solution(module.solve(class_=3, digits_=2), continuous_chain(*ERLANG, 2, 4, 2), 15)


def test_bad_parameters_are_refused_by_name():
    module = Queue(2, None, "exponential", batch="geometric(p=p)").compile()
    for values, cause in [({"mu": -1}, "mu is -1"), ({"p": 2}, "p is"), ({"lam": "x"}, "lam is")]:
        with pytest.raises(SymqueueError, match=cause):
            module.solve(**({"lam": 1, "mu": 2, "p": 0.5} | values))
    with pytest.raises(UnstableError):
        module.solve(lam=2, mu=2, p=0.5)


def test_matrix_has_the_closed_forms_values():
    queue = Queue(2, 4, "deterministic", batch="poisson(rate=r)", rejection="full")
    got = queue.compile().matrix(lam=3, mu=2, r=1.5, digits=30)
    assert_digits(list(got), list(queue.subs(lam=3, mu=2, r=1.5).matrix()), 30)


def test_generated_folder_is_up_to_date():
    files = runpy.run_path(str(ROOT / "generated/regenerate.py"))["files"]()
    stored = {x.name: x.read_text("utf-8") for x in (ROOT / "generated").iterdir() if x.is_file()}
    assert stored.keys() - {"regenerate.py"} == files.keys(), "run `make generated`"
    for name, text in files.items():
        assert stored[name] == text, f"{name} is stale: run `make generated`"


def test_evaluators_in_threads_leave_the_precision_alone():
    def transform(n, s):
        digits = mpmath.mp.dps
        threading.Event().wait(1e-4)  # let another thread in
        assert mpmath.mp.dps == digits
        return mpmath.factorial(n) / (1 + s) ** (n + 1)

    queue, before = Queue(1, 2), mpmath.mp.dps
    modules = [queue.compile(), queue.compile(), load_python(queue.formulas().render("python"))]
    with ThreadPoolExecutor(3) as threads:
        jobs = [
            threads.submit(x.solve, mu=1, transform=transform, digits=20 * k)
            for k, x in enumerate(modules, 1)
        ]
    assert [float(job.result().L) for job in jobs] == [1, 1, 1]
    assert mpmath.mp.dps == before


def test_a_parameter_whose_terms_cancel_is_right_or_refused():
    evaluator = Queue(1, 2, "exponential", 1, 1, abandon_rate="log(a) - 2*log(b)").compile()
    with mpmath.workdps(30):
        theta = mpmath.log(mpmath.mpf(5) / 4)
        assert_digits(evaluator.solve(a=5, b=2).loss_probability, 1 / (3 + 2 * theta), 15)
    with pytest.raises(SymqueueError, match="terms of a parameter cancel"):
        evaluator.solve(a=4, b=2)
