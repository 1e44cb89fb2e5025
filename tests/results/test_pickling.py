"""Results that cross to another process."""

import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import mpmath
import pytest
from oracles.tools import needs_c

import symqueue
from symqueue import Queue


def shown(result):
    return result.latex()


def numbers(result):
    return [float(x) for x in (result.L, result.wait_tail(1), *result.time_average)]


@pytest.fixture(scope="module")
def other_process():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        yield lambda function, *arguments: pool.submit(function, *arguments).result()


@pytest.mark.parametrize(
    "queue",
    [Queue(2, 3, "erlang(k=2)"), Queue(2), Queue("c", "N", "exponential"), Queue("c", "N")],
    ids=repr,
)
def test_formulas_and_derivations_cross_to_another_process(queue, other_process):
    formulas = queue.formulas()
    assert other_process(getattr, formulas, "L") == formulas.L
    for result in (formulas, queue.derive()):
        assert other_process(shown, result) == result.latex()


def test_other_derivations_are_pickled_with_their_steps():
    for derivation in (Queue(2, 3, "deterministic").derive(2, 1), symqueue.theorem()):
        assert pickle.loads(pickle.dumps(derivation)).steps == derivation.steps


@pytest.mark.parametrize("target", ["mpmath", "numpy", pytest.param("c", marks=needs_c)])
def test_an_evaluators_results_cross_to_another_process(target, other_process):
    evaluator = Queue(1, 2, "exponential").compile(target, gradient=True)
    result, slopes = evaluator.solve(lam=1, mu=1), evaluator.gradient(lam=1, mu=1)
    expected = [1, float(mpmath.exp(-1) / 2), 1 / 3, 1 / 3, 1 / 3]
    assert other_process(numbers, result) == pytest.approx(expected)
    assert float(other_process(getattr, slopes["lam"], "L")) == pytest.approx(2 / 3)
    assert float(other_process(sum, result.time_average)) == pytest.approx(1)
    assert pickle.loads(pickle.dumps(evaluator.matrix(lam=1, mu=1)))[0, 0] == 0.5
