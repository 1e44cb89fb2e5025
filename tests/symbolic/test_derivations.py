"""That every step of a derivation is true."""

import dataclasses
import functools

import mpmath
import pytest
import sympy
from oracles.steps import false_steps, value_of
from oracles.values import concrete, substituted

import symqueue
from symqueue import Queue


@functools.cache
def truth(queue):
    """The true values of a model's names. D comes from the exponential of the generator."""
    solved, mu = concrete(queue), float(concrete(queue).service_rate)
    top = queue.capacity or 32

    @functools.cache
    def death():
        shifted = mpmath.fp.eye(top + 1)  # I - Q/3
        for n in range(1, top + 1):
            rate = min(n, queue.servers) * mu / 3
            shifted[n, n - 1], shifted[n, n] = -rate, 1 + rate
        one_phase = mpmath.fp.inverse(shifted)
        return one_phase * one_phase

    @functools.cache
    def named(name, *at):
        name = name.rstrip("~")
        if name == "density":
            return 9 * at[0] * mpmath.fp.exp(-3 * at[0])
        if name == "Astar":
            return mpmath.fp.factorial(at[0] + 1) * 9 / (at[1] + 3) ** (at[0] + 2)
        if name == "D":
            return death()[int(at[0]), int(at[1])]
        if name == "b":
            return float(solved.batch.chance(at[0]))
        if name in ("p", "p*") and len(at) == 2:
            return float(solved.matrix(max(map(int, at)) + 1, digits=15)[int(at[0]), int(at[1])])
        return float(substituted(sympy.Symbol(name, positive=True)))

    return named


ERLANG = {"arrivals": "erlang(k=2)"}
NUMBERS = ERLANG | {"arrival_rate": "3/2", "service_rate": 2}


@pytest.mark.parametrize(
    ("servers", "capacity"), [(1, 1), (1, 3), (2, 4), (3, 6), (6, 11), (2, None)]
)
@pytest.mark.parametrize("model", [{}, ERLANG, NUMBERS], ids=["general", "law", "numbers"])
def test_each_step_of_an_entry_is_true_in_every_region(servers, capacity, model):
    queue, last = Queue(servers, capacity, **model), capacity or 4
    entries = {(0, 0), (servers - 1, 1), (servers - 1, servers), (0, last), (last, last)}
    entries |= {(last - 1, servers), (last, 0), (servers, servers - 1)}
    for i, j in entries:
        steps = queue.derive(i, j).steps
        assert false_steps(steps, truth(queue)) == []
        assert all(step.reason.endswith(".") and ". " not in step.reason for step in steps)


@pytest.mark.parametrize("capacity", [4, None])
@pytest.mark.parametrize("rejection", ["partial", "full"])
@pytest.mark.parametrize("batch", ["general", "pmf([0.5, 0.3, 0.2])", "geometric(p=0.9)"])
def test_each_step_of_a_batch_entry_is_true(capacity, rejection, batch):
    queue = Queue(2, capacity, batch=batch, rejection=rejection, **NUMBERS)
    for i, j in [(0, 1), (2, 4), (4, 3)]:
        assert false_steps(queue.derive(i, j).steps, truth(queue)) == []


@pytest.mark.parametrize(
    ("c", "i", "j"), [(3, 1, 1), (3, 2, 0), (2, 4, 3), (3, 4, 1), (2, 2, 0), (2, 0, 3)]
)
def test_each_step_of_the_theorem_is_true(c, i, j):
    env, named = {"c": c, "i": i, "j": j}, truth(Queue(c, 8))

    def applies(step):
        values = ([value_of(x, named, env) for x in span.terms] for span in step.conditions)
        return all(x == sorted(x) for x in values)

    regions = (x for x in symqueue.theorem().steps if x.subject.name == "p")
    steps = list(filter(applies, regions))
    assert steps
    assert false_steps(steps, named, env) == []


def test_a_corrupted_step_is_caught():
    queue = Queue(3, 6, **NUMBERS)
    for step in queue.derive(4, 1).steps:
        wrong = dataclasses.replace(step, expression=step.expression * sympy.Rational(1001, 1000))
        assert false_steps([step, wrong], truth(queue)) == [wrong]


def test_the_text_names_the_region_and_what_is_rejected(cli):
    for entry, region in [("1,1", 1), ("4,4", 2), ("4,1", 3), ("0,3", 4)]:
        text = " ".join(cli(f"derive GI/M/3/6 --entry {entry}").stdout.split())
        assert f"El-Taha and Michaud call region {region}." in text
    text = " ".join(cli("derive GI^X/M/3/6 --entry 4,1 --rejection full").stdout.split())
    assert "has 2 free places, and a batch larger than that is rejected whole" in text
    assert "Region 3" in cli("derive --theorem").stdout


def test_an_erlang_density_is_one_factor_of_its_integrand():
    (inner,) = (
        x
        for x in Queue(3, 6).derive(4, 1).steps[0].expression.atoms(sympy.Integral)
        if x.variables[0].name == "v" and len(x.limits) == 1
    )
    v, mu = inner.variables[0], symqueue.mu
    density = 9 * mu**2 * v * sympy.exp(-3 * mu * v)
    assert any(sympy.simplify(x.doit() - density) == 0 for x in inner.function.args)


@pytest.mark.parametrize(
    ("command", "cure"),
    [
        ("derive GI/M/3/6 --entry 7,1", "from 0 to 6"),
        ("derive GI/M/3/6 --entry=-1,1", "at least 0"),
        ("derive GI/M/3/6 --entry 1", "as in 4,1"),
        ("derive GI/M/3 --entry 1000000,1", "--theorem"),
        ("derive GI/M/300/600", "--entry"),
        ("derive GI/M/c --entry 1,1", "--servers 3"),
        ("derive M/M/1 --no-heading --caption Title", "omit the heading"),
    ],
)
def test_impossible_requests_say_what_to_ask_instead(cli, command, cure):
    assert cure in cli(command, 2).stderr
