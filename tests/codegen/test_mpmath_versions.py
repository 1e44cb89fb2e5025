"""Generated modules, run by a Python that has nothing but our mpmath, or else the newest."""

import json
import os
import subprocess
import sys
from pathlib import Path

import mpmath
import pytest
from oracles.independent import assert_digits
from oracles.tools import ROOT

from symqueue import Queue

NEWEST = ROOT / ".venv/newest-mpmath"
#: Between them they have every routine of the closed forms as Python, and every method of `solve`.
QUEUES = [
    Queue(3, 6, "deterministic"),
    Queue(2, None, "deterministic"),
    Queue(3, None, "erlang(k=2)", service_rate=["2*mu", "mu", "mu"]),
    Queue(2, None, "exponential", abandon_rate=1),
    Queue(2, None, "deterministic", abandon_rate=1),
    Queue(2, 4, "pareto(shape=2.5)", abandon_rate="mu"),
    Queue(1, 2, "lognormal(cv=1/2)"),
    Queue(2, None, "erlang(k=2)", batch="pmf([0.5, 0.5])"),
    Queue(2, None, "transform(exp(1 - sqrt(1 + 2*s)))", batch="geometric(p=0.9)"),
    Queue("inf", None, "deterministic"),
    Queue(2, 4, "uniform(low=1/3, high=sqrt(mu))", batch="poisson(rate=1)"),
]
VALUES = {"lam": 2, "mu": 3}
PROGRAM = """
import json, runpy, sys
import mpmath

def outcome(path, function, keywords, reading):
    module = runpy.run_path(path)
    try:
        result = module[function](**{key: eval(value) for key, value in keywords.items()})
    except module["SymqueueError"] as error:
        return type(error).__name__
    return [mpmath.nstr(x, 20) for x in eval(reading)]

print(json.dumps([mpmath.__version__, *(outcome(*job) for job in json.load(sys.stdin))]))
"""


@pytest.fixture(params=["ours", "newest"])
def run(request, tmp_path):
    """Runs jobs, each a module's source, its function, keywords as text, and what to read."""
    folder = NEWEST
    if request.param == "ours":
        (folder := tmp_path / "packages").mkdir()
        (folder / "mpmath").symlink_to(Path(mpmath.__file__).parent)
    elif not NEWEST.is_dir():
        pytest.skip("the newest mpmath is not installed; `make test` installs it")

    def outcomes(jobs):
        paths = [tmp_path / f"module{k}.py" for k in range(len(jobs))]
        for path, job in zip(paths, jobs):
            path.write_text(job[0], "utf-8")
        done = subprocess.run(
            [sys.executable, "-S", "-W", "error", "-c", PROGRAM],
            input=json.dumps([[str(path), *job[1:]] for path, job in zip(paths, jobs)]),
            env=os.environ | {"PYTHONPATH": str(folder)},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        version, *found = json.loads(done.stdout)
        assert (version == mpmath.__version__) == (request.param == "ours")
        return found

    return outcomes


@pytest.fixture(scope="module")
def jobs_and_answers():
    jobs, answers = [], []
    for queue in QUEUES:
        values = {x.name: VALUES[x.name] for x in queue.free_symbols}
        keywords = {key: str(value) for key, value in values.items()}
        solution, corner = queue.subs(values).solve(), queue.subs(values).matrix(2, digits=15)
        evaluator = queue.source("mpmath")
        for source in (queue.formulas().render("python"), evaluator):
            jobs.append((source, "solve", keywords, "[result.L, result.time_average[1]]"))
            answers.append([solution.L, solution.time_average[1]])
        for source in (queue.render("python", size=2), evaluator):
            jobs.append((source, "matrix", keywords | {"size": "2"}, "[result[1, 1]]"))
            answers.append([corner[1, 1]])
    return jobs, answers


def test_every_kind_of_module_gives_the_librarys_numbers(run, jobs_and_answers):
    jobs, answers = jobs_and_answers
    assert_digits(run(jobs), answers, 14)


def test_a_callers_transform_is_solved_and_bad_values_are_refused(run):
    poisson = "lambda n, s: mpmath.fac(n) * 2 / (2 + s) ** (n + 1)"
    for source in (Queue(1).formulas().render("python"), Queue(1).source("mpmath")):
        rates = ["3", "2", "mpmath.inf", "mpmath.nan"]
        jobs = [(source, "solve", {"mu": x, "transform": poisson}, "[result.L]") for x in rates]
        stable, *refused = run(jobs)
        assert_digits(stable, [2], 14)
        assert refused == ["UnstableError", "SymqueueError", "SymqueueError"]


def test_closed_forms_take_their_size_and_a_theta_of_zero(run):
    jobs, answers = [], []
    for notation, join in [
        ("M/M/c+M", None),
        ("D/M/c+M", None),
        ("M/M/c/5+M", "min(1, 2*exp(-n))"),
    ]:
        queue = Queue.from_kendall(notation, arrival_rate=2, service_rate=3, join=join)
        source = queue.formulas().render("python")
        for theta in "01":
            jobs.append((source, "solve", {"c": "2", "theta": theta}, "[result.L]"))
            answers.append([queue.subs(c=2, theta=theta).solve().L])
    assert_digits(run(jobs), answers, 14)
