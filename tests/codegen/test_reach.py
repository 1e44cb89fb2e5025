"""Generated Python starts with its model, and has only the code that the model can reach."""

import importlib.util
import pickle
import random
import re
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from oracles.independent import assert_digits, continuous_chain
from oracles.released_templates import released_templates, write_files

from symqueue import Queue, SymqueueError
from symqueue.codegen.doubles.printer import DoublesError

DESK = Queue.from_kendall("E2/M/3/6")
DESK_L = continuous_chain([1, 0], [[-10, 10], [0, -10]], 3, 6, 2)["L"]
LAWS = [
    "exponential",
    "erlang(k=2)",
    "erlang(k=20)",
    "deterministic",
    "gamma(shape=0.6)",
    "empirical([0, 1, 4])",
    "uniform(low=0.5/lam, high=1.5/lam)",
    "transform((1 + s/lam/1.5)**-1.5)",
]
BATCHES = ["fixed(1)"] * 3 + [
    "fixed(3)",
    "pmf([0.5, 0, 0.5])",
    "geometric(p=0.6)",
    "poisson(rate=1)",
]
QUESTIONS = {
    "L": lambda x: [x.L, x.Wq, x.loss_probability, x.throughput, x.abandon_probability],
    "distributions": lambda x: [*x.pre_arrival[:3], *x.time_average[:3]],
    "waits": lambda x: [x.wait_tail(0.25), x.served_within(0.25), x.wait_quantile(0.99)],
    "sojourn": lambda x: [x.sojourn_tail(0.5)],
}


def random_queue(rng):
    """A queue in lam and mu, and values for them. The capacities lie about those at which the
    solver changes its ways."""
    capacity = rng.choice([2, 6, 32, 33, 45, 79, 80, 130, None, None, None])
    servers = min(rng.choice([1, 3, 3, 70]), capacity or 3)
    speeds = rng.choice(["mu", "mu", "mu", ["mu", 3, 0.25]]) if servers == 3 else "mu"
    queue = Queue(
        servers,
        capacity,
        rng.choice(LAWS),
        service_rate=speeds,
        batch=rng.choice(BATCHES),
        rejection=rng.choice(["partial", "full"]),
        abandon_rate=rng.choice([0, 0, 0, 0.125, 16]),
    )
    return queue, {"lam": servers * rng.choice([0.0625, 0.5, 0.75, 3]), "mu": 2}


def outcome(compute):
    try:
        return compute()
    except SymqueueError as error:
        return type(error)


def assert_agree(seed):
    """The library runs the same algorithms with nothing left out."""
    queue, values = random_queue(random.Random(seed))
    numeric = queue.subs(**values)
    expected = outcome(numeric.solve)
    for target, tolerance in (("mpmath", 1e-15), ("numpy", 1e-9)):
        module = outcome(lambda target=target: queue.compile(target))
        if (module is DoublesError and target == "numpy") or module is expected is SymqueueError:
            continue
        got = outcome(lambda module=module: module.solve(**values))
        if isinstance(expected, type):
            assert got is expected
            continue
        corner = np.array(module.matrix(**values).tolist(), float)[:3, :3]
        np.testing.assert_allclose(
            corner, np.array(numeric.matrix(size=3, digits=15).tolist(), float), 1e-9
        )
        for name, ask in QUESTIONS.items():
            if name == "distributions" and not hasattr(got, "pre_arrival"):
                continue
            pair = [outcome(lambda ask=ask, x=x: [*map(float, ask(x))]) for x in (got, expected)]
            if isinstance(pair[1], type):
                assert pair[0] is pair[1]
            else:
                assert pair[0] == pytest.approx(pair[1], rel=tolerance, abs=1e-270), name


@pytest.mark.parametrize("seed", range(16))
def test_random_evaluators_agree_with_the_library(seed):
    assert_agree(seed)


def test_random_evaluators_use_no_name_that_is_missing_and_import_none_in_vain(tmp_path):
    for seed in range(100, 114):
        queue, _ = random_queue(random.Random(seed))
        for target in ("mpmath", "numpy"):
            if isinstance(source := outcome(lambda q=queue, t=target: q.source(t)), str):
                (tmp_path / f"{target}{seed}.py").write_text(source)
    assert len(list(tmp_path.iterdir())) > 14
    command = [sys.executable, "-m", "ruff", "check", "--isolated", "--select", "F", "."]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout


def definitions(source):
    return re.findall(r"(?m)^ *(?:def|class) (\w+)", source)


@pytest.mark.parametrize(
    ("queue", "needs"),
    [
        (DESK, ""),
        (Queue.from_kendall("GI/M/3/6"), ""),
        (Queue.from_kendall("D/M/3/6"), ""),
        (Queue.from_kendall("D/M/3/200"), "BandedChain SteepChain eliminate_repeating"),
        (Queue.from_kendall("GI/M/30"), "takacs_sum unstable"),
        (Queue(3, 6, "exponential", abandon_rate="theta"), "UnequalRates"),
        (
            Queue(3, 6, "exponential", batch="geometric(p=p)", rejection="full"),
            "GeometricAdmission nobody_admitted",
        ),
    ],
    ids=repr,
)
def test_a_model_has_only_the_parts_that_it_needs(queue, needs):
    parts = """takacs_sum unstable UnequalRates SteepChain BandedChain impatient_row _by_series
        GeometricAdmission memoryless nobody_admitted eliminate_repeating track"""
    assert set(parts.split()) & set(re.findall(r"\w+", queue.source("mpmath"))) == set(
        needs.split()
    )


@pytest.mark.parametrize(("target", "model"), [("mpmath", "_system"), ("numpy", "describe")])
def test_the_model_and_the_interface_come_first(target, model):
    names = definitions(DESK.source(target))
    assert names[0] == model
    assert max(map(names.index, ("solve", "matrix"))) < names.index("zeros")


@pytest.mark.parametrize("target", ["mpmath", "numpy"])
def test_an_evaluator_runs_unregistered_and_pickles_once_imported(target, tmp_path, monkeypatch):
    path = tmp_path / "desk.py"
    path.write_text(Queue(3, None, "erlang(k=2)").source(target))
    spec = importlib.util.spec_from_file_location("desk", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    monkeypatch.setitem(sys.modules, "desk", module)
    solution = pickle.loads(pickle.dumps(module.solve(lam=5, mu=2)))
    assert_digits(
        solution.wait_tail(1), Queue(3, None, "erlang(k=2)", 5, 2).solve().wait_tail(1), 10
    )


# Edits to the released template, in which the solver came first


def edited(tmp_path, old, new):
    text = released_templates()["0.1.0"]["mpmath/module.py.j2"]
    text = text.replace(old, new + old, 1) if old else text + new
    folder = write_files(tmp_path, {"mpmath/module.py.j2": text})
    return DESK.compile(templates=folder)


@pytest.mark.parametrize(
    ("before", "code"),
    [
        ("", "\n\nanswer = solve(lam=5, mu=2).L\n"),
        ("def matrix(", "answer = solve(lam=5, mu=2).L\n\n\n"),
        ("def _solve(", "def f(x: Number) -> Solution:\n    return solve(lam=x, mu=2)\n\n\n"),
        ("def solve(", "class Mine(SymqueueError):\n    pass\n\n\n"),
    ],
)
def test_added_code_can_use_the_solver_as_the_module_is_imported(tmp_path, before, code):
    module = edited(tmp_path, before, code)
    assert_digits(module.solve(lam=5, mu=2).L, DESK_L, 15)
    assert code.split()[0] != "answer" or module.answer == module.solve(lam=5, mu=2).L


def test_an_added_constant_overrides_the_solvers(tmp_path):
    with pytest.raises(SymqueueError, match="at most 20"):
        edited(tmp_path, "def solve(", "MAX_DIGITS = 20\n\n\n").solve(lam=5, mu=2, digits=21)


def test_added_code_that_changes_the_model_gets_the_code_for_it(tmp_path):
    code = """def whole_batches():
    pairs = Listed(Admission, [Fraction(0), Fraction(1)])
    law = PhaseArrivals([Fraction(1)], [Fraction(0)], [Fraction(5)], 0, 0, PhaseChain)
    return _solve(System(3, 7, Fraction(2), law, pairs, "full"), 15)\n\n\n"""
    expected = continuous_chain([1], [[-5]], 3, 7, 2, [Fraction(0), Fraction(1)], "full")
    assert_digits(edited(tmp_path, "def solve(", code).whole_batches().L, expected["L"], 15)
