"""The NumPy and C evaluators."""

import ast
import random
import re
import shutil
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import lru_cache
from pathlib import Path

import mpmath
import numpy as np
import pytest
from oracles.doubles import BATCHES, LAWS, STRICT, SYMBOLIC, assert_close, targets
from oracles.independent import MEASURES, assert_digits, continuous_chain, erlang_c
from oracles.tools import ROOT, assert_lints, needs_c

from symqueue import Empirical, Queue, SymqueueError, UnstableError, lam


@lru_cache(maxsize=8)
def solved(queue, /, **values):
    """The exact solution, which each target is held to in turn."""
    return queue.subs(**values).solve(13)


def assert_agrees(queue, target, loads):
    rates = np.array(loads) * queue.servers / float(queue.batch.mean)
    with np.errstate(all="raise"):
        got = queue.compile(target).solve(lam=rates, mu=1)
        distributions = (got.pre_arrival, got.time_average) if queue.capacity else None
    for k, rate in enumerate(rates):
        expected = solved(queue, lam=rate, mu=1)
        assert_close(*zip(*((getattr(got, x)[k], getattr(expected, x)) for x in MEASURES)))
        assert_close([got.wait_tail(0.3)[k]], [expected.wait_tail(0.3)])
        if distributions:
            assert_close(distributions[0][k], expected.pre_arrival)
            assert_close(distributions[1][k], expected.time_average)


@targets
@pytest.mark.parametrize("seed", range(2 * len(LAWS) + 3))
def test_random_models_agree_with_solve(target, seed):
    rng = random.Random(seed)
    law, servers = LAWS[seed % len(LAWS)], rng.choice([1, 2, 5, 17, 40])
    if seed < len(LAWS):
        assert_agrees(Queue(servers, None, law, lam), target, [0.01, rng.random(), 0.999])
    else:
        batch, rule = rng.choice(BATCHES), rng.choice(["partial", "full"])
        queue = Queue(servers, max(servers + rng.randint(0, 25), 9), law, lam, None, batch, rule)
        assert_agrees(queue, target, [0.01, 10 ** rng.uniform(-2, 2), 1, 100])


@targets
@pytest.mark.parametrize(
    ("law", "capacity", "batch", "loads"),
    [
        ("erlang(k=2)", 1500, None, [0.01, 0.95, 100]),
        ("deterministic", 1500, "fixed(2)", [0.9]),
        ("deterministic", None, None, [0.01, 0.6, 0.999]),
    ],
)
def test_a_thousand_servers(target, law, capacity, batch, loads, optimised):
    assert_agrees(Queue(1000, capacity, law, batch=batch), target, loads)


@targets
@pytest.mark.parametrize("servers", [5, 1000])
def test_where_takacs_formula_is_zero_over_zero(target, servers):
    offered = [servers - k + x for k in (1, 2, 4) for x in (0, 1e-13, -1e-8, 1e-4, 0.029, 0.031)]
    got = Queue(servers, None, "exponential").compile(target).solve(lam=offered, mu=1)
    with mpmath.workdps(30):
        assert_close(got.wait_probability, [erlang_c(servers, mpmath.mpf(x)) for x in offered])


@targets
@pytest.mark.parametrize("queue", SYMBOLIC, ids=repr)
def test_any_parameter_may_be_free_under_any_name(target, queue):
    values = {x.name: 0.5 for x in queue.free_symbols} | {"exp": 2, "I": 3, "EOF": 3, "k": 3}
    values = {x.name: values[x.name] for x in queue.free_symbols}
    module, expected = queue.compile(target), queue.subs(**values)
    got = module.solve(**values)
    exact = solved(queue, **values)
    assert_close([getattr(got, x) for x in MEASURES], [getattr(exact, x) for x in MEASURES])
    assert_close(module.matrix(**values).ravel(), list(expected.matrix(digits=13)))
    assert_close([got.wait_quantile(0.99)], [exact.wait_quantile(0.99)])


@targets
@pytest.mark.parametrize(
    "queue",
    [
        Queue(4, None, "hyperexponential(probs=[q, 1 - q], rates=[1e6, 1e-6])", None, 1000),
        Queue(4, 6, "hyperexponential(probs=[q, 1 - q], rates=[1e6, 1e-6])", 3, 1),
        Queue(2, 4, "phase_type([1, 0], [[-3, 3], [3.3*q, -3.3]])", None, "7*(1 - q)"),
        Queue(2, 4, "deterministic", "0.1*(1 - q)^2", "log(2 - q)*(1 - exp(q - 1))"),
        Queue(2, 4, "exponential", "-log(q)", "1e-9", "pmf([q/3, 2*q/3, 1 - q])"),
    ],
    ids=repr,
)
def test_a_models_own_expressions_do_not_cancel(target, queue, optimised):
    got = queue.compile(target).solve(q=1 - 2**-30)
    expected = queue.subs(q=1 - Fraction(1, 2**30)).solve()
    assert_close(got[:8], [getattr(expected, x) for x in MEASURES])


@targets
def test_an_expression_that_doubles_cannot_keep_is_refused(target):
    module = Queue(1, 2, "exponential", "sqrt(1 + x) - 1", 1).compile(target)
    assert_close([module.solve(x=3).L], [1])
    with pytest.raises(SymqueueError, match="mpmath"):
        module.solve(x=1e-9)


@targets
@pytest.mark.parametrize("shape", ["1e-6", "1e-15", "1e25"])
def test_extreme_gamma_shapes(target, shape):
    assert_agrees(Queue(12, 12, f"gamma(shape={shape})"), target, [0.8])


@targets
@pytest.mark.parametrize("servers", [1, 3])
def test_nobody_waits_where_the_transform_underflows(target, servers):
    assert_agrees(Queue(servers, None, "deterministic"), target, [1e-3, 1e-7])


@targets
@pytest.mark.parametrize("batch", [None, "geometric(p=0.5)", "poisson(rate=0.1)"])
@pytest.mark.parametrize("law", ["erlang(k=2)", "deterministic", "empirical([1, 2, 6])"])
def test_points_of_one_block_may_need_different_bands_and_scales(target, law, batch):
    queue, rates = Queue(40, 90, law, lam, 1, batch), [6, 33, 2000]
    got = queue.compile(target).solve(lam=rates * 7)
    for rate, row in zip(rates, got.time_average):
        assert_close(row, solved(queue, lam=rate).time_average)


@pytest.fixture(scope="module")
def wait_at_a_hundred_thousand():
    with mpmath.workdps(30):
        return erlang_c(100_000, mpmath.mpf(99_900))


@targets
def test_a_hundred_thousand_servers_in_finite_room(target, wait_at_a_hundred_thousand):
    got = Queue(100_000, 150_000, "exponential").compile(target).solve(lam=99_900, mu=1)
    assert_close([got.wait_probability], [wait_at_a_hundred_thousand])


@targets
def test_thousands_of_observed_gaps(target):
    law = Empirical([Fraction(k * k % 7919 + 1, 20000) for k in range(5000)])
    assert_agrees(Queue(3, 6, law, lam), target, [0.9])


@targets
def test_parameters_broadcast(target):
    module = Queue(3, 6, "erlang(k=2)").compile(target)
    got = module.solve(lam=np.array([[3], [5]]), mu=[1, 2, 4])
    assert (got.L.shape, got.time_average.shape) == ((2, 3), (2, 3, 7))
    assert module.matrix(lam=[[3], [5]], mu=[1, 2, 4]).shape == (2, 3, 7, 7)
    expected = continuous_chain([1, 0], [[-6, 6], [0, -6]], 3, 6, 4)
    assert_close([got.L[0, 2], *got.time_average[0, 2]], [expected["L"], *expected["time_average"]])
    assert isinstance(module.solve(lam=5, mu=2).L, float)
    assert module.solve(lam=[], mu=2).L.shape == (0,)
    rates = np.linspace(1, 9, 30_001)
    with ThreadPoolExecutor(4) as pool:
        parts = pool.map(lambda x: module.solve(lam=x, mu=2).L, np.array_split(rates, 8))
    assert np.allclose(np.concatenate(list(parts)), module.solve(lam=rates, mu=2).L, rtol=1e-14)


@targets
def test_bad_parameters_are_refused_by_name(target):
    module = Queue(2, None, "hyperexponential([q, 1 - q], [a, 1])").compile(target)
    good = {"q": 0.5, "a": 1, "mu": 2}
    for bad in (-1, 0, np.nan, np.inf, [1, -1], "x", None, 1j):
        with pytest.raises(SymqueueError, match=r"^mu is"):
            module.solve(**good | {"mu": bad})
    with pytest.raises(SymqueueError, match=r"probs.*q = 1.5"):
        module.solve(**good | {"q": [0.5, 1.5]})
    with pytest.raises(UnstableError, match=r"mu = 0\.5"):
        module.solve(**good | {"mu": [2, 0.5]})
    with pytest.raises(SymqueueError, match="mpmath"):
        module.solve(**good | {"mu": 0.5 + 1e-10})
    with pytest.raises(SymqueueError, match="broadcast"):
        module.solve(q=[0.5] * 2, a=[1] * 3, mu=2)


@pytest.mark.parametrize("target", ["numpy", "c"])
@pytest.mark.parametrize(
    "model",
    [
        "GI/M/2/4",
        "M^X/M/2/4",
        "M/M/2 --batch fixed(2)",
        *(f"-c 2 --arrivals {x}" for x in ("pareto(2.5)", "weibull(2)", "lognormal(1)")),
        "-c 2 --arrivals transform(1/(1+s))",
    ],
)
def test_other_models_are_pointed_to_the_mpmath_target(cli, target, model):
    assert "--target mpmath" in cli(f"generate {model} --target {target}", 2).stderr


@pytest.mark.parametrize("target", ["numpy", "c"])
def test_the_stamp_regenerates_the_file_whose_size_ignores_the_capacity(cli, target):
    queue = Queue(3, 6, "gamma(shape=0.5)", batch="geometric(p=p)", rejection="full")
    source = queue.source(target)
    command = source.partition("symqueue generate")[2].replace("*/", '"""').partition('"""')[0]
    assert cli("generate " + command.replace("\\\n", "").replace(" * ", " ")).stdout == source
    # Small room leaves out the band, so both of these are large.
    smaller, larger = (queue.replace(servers=c, capacity=2 * c).source(target) for c in (50, 5000))
    assert len(larger) < len(smaller) + 100


def test_numpy_source_needs_only_numpy_and_passes_the_linters(tmp_path):
    sources = [queue.source("numpy") for queue in SYMBOLIC]
    nodes = list(ast.walk(ast.parse(sources[0])))
    imported = {x.module for x in nodes if isinstance(x, ast.ImportFrom)}
    imported |= {x.names[0].name for x in nodes if isinstance(x, ast.Import)}
    assert {name.split(".")[0] for name in imported} - sys.stdlib_module_names == {"numpy"}
    assert_lints(sources, tmp_path)


def test_numpy_works_through_long_arrays_in_blocks():
    module, rates = Queue(10, 30, "erlang(k=2)").compile("numpy"), np.linspace(1, 20, 200_000)
    tracemalloc.start()
    module.solve(lam=rates, mu=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.5 * 9 * rates.nbytes


@needs_c
def test_c_has_no_warning_and_no_state_and_links_with_others(tmp_path):
    names = [f"model{k}" for k in range(len(SYMBOLIC))]
    for name, queue in zip(names, SYMBOLIC):
        (tmp_path / f"{name}.c").write_text(queue.source("c", name=name))
        (tmp_path / f"{name}.h").write_text(queue.header(name=name))
    (tmp_path / "main.c").write_text(
        "".join(f'#include "{name}.h"\n' for name in names)
        + "int main(void) { model0_measures m; model1_measures n;\n"
        "return model0_solve(5, -2, &m) != MODEL0_BAD_mu || m.L == m.L || model1_solve(&n); }\n"
    )
    sources = [f"{name}.c" for name in (*names, "main")]
    for command in (
        # Some warnings need the optimiser, which is slow.
        [*STRICT, "-c", *sources[::4]],
        [*STRICT, "-O0", "-c", *(x for x in sources if x not in sources[::4])],
        ["cc", *(x[:-1] + "o" for x in sources), "-lm"],
        ["./a.out"],
    ):
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert run.returncode == 0, run.stderr
    symbols = subprocess.run(["nm", "model4.o"], cwd=tmp_path, capture_output=True, text=True)
    assert not {line.split()[-2] for line in symbols.stdout.splitlines()} & set("bBdDC")


def test_a_missing_compiler_and_a_bad_prefix_are_named(cli, monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    with pytest.raises(SymqueueError, match="no-such-compiler"):
        Queue(1, 1, "exponential").compile("c")
    assert "prefix" in cli("generate M/M/1 --target c --name 'a */ b'", 2).stderr


@needs_c
def test_the_c_example_builds_and_finds_the_rate(cli):
    cli("generate E2/M/3/6 --target c --name desk -o desk.c")
    subprocess.run([*STRICT, "-I.", ROOT / "examples/staffing.c", "desk.c", "-lm"], check=True)
    step = 2 * Fraction(subprocess.check_output("./a.out", text=True).strip())
    loss = continuous_chain([1, 0], [[-step, step], [0, -step]], 3, 6, 2)["loss_probability"]
    assert float(loss) == pytest.approx(0.01, rel=1e-8)


def test_the_scipy_example_finds_a_minimum():
    best = Fraction(
        subprocess.check_output([sys.executable, ROOT / "examples/optimise.py"]).decode()
    )

    def cost(mu):
        result = continuous_chain([1, 0], [[-10, 10], [0, -10]], 3, 6, mu)
        return 4 * mu + 2 * result["Lq"] + 50 * result["loss_probability"]

    assert cost(best) < min(cost(best + Fraction(k, 1000)) for k in (-1, 1))


@pytest.mark.skipif(sys.platform != "linux", reason="its compiler is a shell script")
@needs_c
def test_the_compiler_may_have_a_relative_path_and_its_own_optimisation(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("bin").mkdir()
    Path("bin/mycc").write_text(
        f'#!/bin/sh\necho "$@" > "{tmp_path}/flags"\nexec {shutil.which("cc")} "$@"\n'
    )
    Path("bin/mycc").chmod(0o755)
    for compiler, level in [("bin/mycc", "-O3"), ("bin/mycc -O0", "-O0")]:
        monkeypatch.setenv("CC", compiler)
        assert_digits(Queue(1, 1, "exponential").compile("c").solve(lam=1, mu=3).L, 0.25, 14)
        assert re.findall(r"-O\d", Path("flags").read_text()) == [level]
