"""Evaluators for Markovian arrival processes, beside `solve`."""

import json
import subprocess

import numpy as np
import pytest
from oracles.doubles import STRICT, assert_close, targets
from oracles.tools import assert_lints, needs_c, needs_node
from pytest import approx

from symqueue import Queue, SymqueueError

BURSTY = "mmpp(rates=[a, 0.6], switching=[[0, 0.2], [0.1, 0]])"
SILENT = "mmpp(rates=[0, a, 1], switching=[[0, 1, 0], [0, 0, 2], [3, 0, 0]])"
ALTERNATING = "map(D0=[[-a, 0], [0, -2]], D1=[[0, a], [2, 0]])"
GENERAL = "map(D0=[[-a - 1, 0.5], [0.25, -2.25]], D1=[[a, 0.5], [0, 2]])"
VALUES = {"a": 8, "mu": 2, "theta": 0.5}
QUEUES = [
    Queue(3, 6, GENERAL),
    Queue(2, 5, SILENT, batch="pmf([0.2, 0, 0.8])", rejection="full", abandon_rate="theta"),
    Queue(2, 6, ALTERNATING, batch="geometric(mean=2)", join="max(0, 1 - n/5)"),
    Queue(2, 70, BURSTY, service_rate="[mu, 3]", batch="poisson(rate=0.5)"),
]


def at(queue, **changes):
    return {x.name: (VALUES | changes)[x.name] for x in queue.free_symbols}


def slope_of_L(queue):
    """By `a`, from a central difference in 30 digits."""
    low, high = (queue.subs(**at(queue, a=a)).solve(30).L for a in ("7.999999", "8.000001"))
    return float(high - low) / 2e-6


@pytest.mark.parametrize("target", ["mpmath", "numpy", pytest.param("c", marks=needs_c)])
@pytest.mark.parametrize("queue", QUEUES, ids=range(len(QUEUES)))
def test_an_evaluator_gives_what_solve_does(target, queue):
    module, values = queue.compile(target, gradient=True), at(queue)
    found, expected = module.solve(**values), queue.subs(**values).solve()
    names = queue._described.measures
    assert_close([float(getattr(found, x)) for x in names], [getattr(expected, x) for x in names])
    assert_close([float(x) for x in found.pre_arrival], expected.pre_arrival)
    assert_close([float(x) for x in found.time_average], expected.time_average)
    assert float(found.served_within(0.3)) == approx(float(expected.served_within(0.3)), rel=1e-10)
    assert float(module.gradient(**values)["a"].L) == approx(slope_of_L(queue), rel=1e-8)
    if queue.capacity < 10:
        matrix = np.array(module.matrix(**values).tolist(), float)
        assert matrix.sum(axis=1) == approx(1)
        limit = np.linalg.matrix_power((matrix + np.eye(len(matrix))) / 2, 4096)[0]
        by_level = limit.reshape(queue.capacity + 1, -1).sum(axis=1)
        assert by_level == approx([float(x) for x in expected.pre_arrival], rel=1e-9)


@targets
def test_many_points_from_light_load_to_heavy_overload(target):
    queue, speeds = Queue(1000, 1500, GENERAL), np.geomspace(1e-7, 10, 17)
    found = queue.compile(target).solve(a=8, mu=speeds)
    chances, names = found.time_average, queue._described.measures
    for k in (0, 9, 10, 16):
        expected = queue.subs(a=8, mu=float(speeds[k])).solve()
        assert_close([getattr(found, x)[k] for x in names], [getattr(expected, x) for x in names])
        assert_close(chances[k], expected.time_average)


@targets
def test_each_point_has_its_own_matrix(target):
    module = QUEUES[0].compile(target)
    both = module.matrix(a=[8, 1], mu=2)
    assert both.shape == (2, 14, 14) and both[1] == approx(module.matrix(a=1, mu=2))


@pytest.mark.parametrize("target", ["mpmath", "numpy", pytest.param("c", marks=needs_c)])
def test_a_symbol_on_the_diagonal_is_only_checked(target):
    module = Queue(3, 6, GENERAL.replace("-a - 1", "-d")).compile(target, gradient=True)
    expected = QUEUES[0].subs(a=8, mu=2).solve().L
    assert float(module.solve(a=8, d=9, mu=2).L) == approx(float(expected), rel=1e-10)
    assert float(module.gradient(a=8, d=9, mu=2)["a"].L) == approx(slope_of_L(QUEUES[0]), rel=1e-8)
    with pytest.raises(SymqueueError, match="row 1"):
        module.solve(a=8, d=10, mu=2)


@needs_node
@pytest.mark.parametrize("queue", QUEUES, ids=range(len(QUEUES)))
def test_javascript_gives_what_solve_does(queue):
    values = at(queue)
    calls = f"[solve, matrix, gradient].map((f) => f({json.dumps(values)}))"
    script = f"{queue.source('javascript', gradient=True)}\nconsole.log(JSON.stringify({calls}));"
    command = ["node", "--input-type=module"]
    run = subprocess.run(command, input=script, text=True, stdout=subprocess.PIPE, check=True)
    (found, matrix, slopes), expected = json.loads(run.stdout), queue.subs(**values).solve()
    assert_close([found["Wq"], *found["time_average"]], [expected.Wq, *expected.time_average])
    assert np.sum(matrix, axis=1) == approx(1) and len(matrix) > queue.capacity + 1
    assert slopes["a"]["L"] == approx(slope_of_L(queue), rel=1e-8)


@pytest.mark.parametrize("keywords", [{}, {"abandon_rate": 1}, {"batch": "fixed(2)"}], ids=str)
def test_only_mpmath_has_unlimited_room(keywords):
    queue = Queue(4, None, GENERAL, **keywords)
    found = queue.compile("mpmath").solve(a=8, mu=3).Wq
    assert found == approx(queue.subs(a=8, mu=3).solve().Wq, rel=1e-14)
    for target in ("numpy", "c", "javascript"):
        with pytest.raises(SymqueueError, match=r"unlimited room with a Markovian.*mpmath"):
            queue.source(target)


@pytest.mark.parametrize("target", ["mpmath", "numpy", "c", "javascript"])
def test_a_process_needs_its_matrices(target):
    with pytest.raises(SymqueueError, match="give the matrices"):
        Queue.from_kendall("MAP/M/3/6").source(target)


def test_the_python_passes_ruff_and_strict_mypy(tmp_path):
    sources = [x.source(target) for x in QUEUES[::2] for target in ("mpmath", "numpy")]
    assert_lints([*sources, Queue(4, None, GENERAL).source("mpmath")], tmp_path)


@needs_c
@pytest.mark.parametrize("queue", QUEUES, ids=range(len(QUEUES)))
def test_the_c_compiles_without_a_warning(queue, tmp_path):
    (tmp_path / "queue.c").write_text(queue.source("c", gradient=True))
    subprocess.run([*STRICT, "-c", "queue.c"], cwd=tmp_path, check=True)
