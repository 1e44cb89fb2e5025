"""The JavaScript evaluator, under Node."""

import json
import random
import re
import subprocess
from fractions import Fraction

import pytest
from oracles.doubles import BATCHES, LAWS, SYMBOLIC, assert_close
from oracles.independent import MEASURES, continuous_chain
from oracles.tools import needs_node

from symqueue import Queue, SymqueueError, lam, mu

_DRIVER = """
import {readFileSync} from "node:fs";
const results = [];
for (const [file, call] of JSON.parse(readFileSync(0, "utf8"))) {
    const module = await import(file);
    try {
        results.push(new Function("{solve, matrix}", `return ${call}`)(module));
    } catch (error) {
        if (!(error instanceof module.SymqueueError)) throw error;
        results.push(`${error.name}: ${error.message}`);
    }
}
console.log(JSON.stringify(results));
"""
_EVERYTHING = """(s => ({{
    ...s, waits: [s.wait_tail(0.3), s.served_within(0.3), s.wait_quantile(0.99)]
}}))(solve({0}))"""


@pytest.fixture
def node(tmp_path):
    """The results of calls, each a queue and JavaScript text, from one Node process."""

    def run(calls):
        files = {}
        for queue, _ in calls:
            if queue not in files:
                files[queue] = tmp_path / f"queue{len(files)}.mjs"
                files[queue].write_text(queue.source("javascript"))
        done = subprocess.run(
            ["node", "--input-type=module", "-e", _DRIVER],
            input=json.dumps([(files[queue].as_uri(), call) for queue, call in calls]),
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr[-2000:]
        return json.loads(done.stdout)

    return run


def assert_agree(node, cases):
    results = node([(queue, _EVERYTHING.format(json.dumps(values))) for queue, values in cases])
    for (queue, values), got in zip(cases, results, strict=True):
        assert isinstance(got, dict), (queue, values, got)
        expected = queue.subs(**values).solve(13)
        names = [*MEASURES, "abandon_probability"]
        assert_close([got[x] for x in names], [getattr(expected, x) for x in names])
        waits = [expected.wait_tail(0.3), expected.served_within(0.3), expected.wait_quantile(0.99)]
        assert_close(got["waits"], waits)
        for name in ("pre_arrival", "time_average"):
            chances = getattr(expected, name)
            length = len(chances) if queue.capacity else min(len(chances), len(got[name]), 300)
            assert_close(got[name][:length], chances[:length])
            assert sum(got[name]) == pytest.approx(1, abs=1e-11)


def drawn(seed):
    """A model and values for its symbols. Laws and kinds of room come in turn."""
    rng = random.Random(seed)
    law, servers = LAWS[seed % len(LAWS)], rng.choice([1, 2, 5, 17])
    queue, load = Queue(servers, None, law, lam), rng.uniform(0.01, 0.95)
    if seed % 3:
        queue = queue.replace(batch=rng.choice(BATCHES), rejection=rng.choice(["partial", "full"]))
    if seed % 3 == 1:
        queue = queue.replace(capacity=max(servers + rng.randint(0, 25), 9))
        queue, load = queue.replace(abandon_rate=rng.choice([0, 0.7])), 10 ** rng.uniform(-2, 2)
        if rng.random() < 0.3:
            queue = queue.replace(
                service_rate=[f"mu*{rng.randint(1, 4)}/3" for _ in range(servers)]
            )
    elif seed % 3 == 2:
        queue = queue.replace(abandon_rate=2, batch=rng.choice([None, "pmf([0.2, 0, 0.8])"]))
    return queue, {"lam": load * servers / float(queue.batch.mean), "mu": 1}


@needs_node
def test_random_models_agree_with_solve(node):
    assert_agree(node, [drawn(seed) for seed in range(14)])


@needs_node
def test_a_thousand_servers_whose_chances_pass_the_range_of_doubles(node):
    queues = [Queue(1000, 1500, "erlang(k=2)"), Queue(1000, 1500, "deterministic")]
    assert_agree(node, [(queues[0], {"lam": 10, "mu": 1}), (queues[1], {"lam": 950, "mu": 1})])


@needs_node
def test_any_parameter_may_be_free_under_any_name(node):
    queues = [
        *SYMBOLIC[1:7:2],
        Queue(2, 4, "hyperexponential([this, 1 - this], [Math, var])", None, "constructor"),
        Queue(2, 3, "uniform(null, 1 + SymqueueError)", None, "new", abandon_rate="toString"),
    ]
    special = {"exp": 2, "I": 3, "EOF": 3, "k": 3}
    cases = [(q, {x.name: special.get(x.name, 0.5) for x in q.free_symbols}) for q in queues]
    assert_agree(node, cases)
    matrices = node([(queue, f"matrix({json.dumps(values)})") for queue, values in cases])
    for (queue, values), rows in zip(cases, matrices):
        assert_close([x for row in rows for x in row], list(queue.subs(**values).matrix(digits=13)))


@needs_node
def test_the_time_in_the_system_and_a_models_own_expression_keep_their_digits(node):
    queues = [Queue(3, room, "gamma(shape=2.5)", 5, 2, abandon_rate=1) for room in (6, None)]
    queues.append(Queue(3, None, "deterministic", 5, 2))
    careful = Queue(2, 4, "exponential", 1, "7*(1 - q)")
    *tails, loss = node(
        [(queue, "[1, 40].map(solve().sojourn_tail)") for queue in queues]
        + [(careful, "solve({q: 1 - 2**-30}).throughput")]
    )
    for queue, got in zip(queues, tails):
        assert_close(got, [queue.solve().sojourn_tail(t) for t in (1, 40)])
    assert_close([loss], [continuous_chain([1], [[-1]], 2, 4, Fraction(7, 2**30))["throughput"]])


@needs_node
def test_bad_parameters_are_refused_by_name(node):
    queue = Queue(2, None, "hyperexponential([q, 1 - q], [a, 1])")
    refusals = {f"mu: {x}": "SymqueueError: mu is out of range" for x in (-1, 0, "NaN", "1/0")}
    refusals |= {f"mu: {x}": "SymqueueError: mu is not a number" for x in ("'2'", "null", "[2]")}
    refusals |= {
        "": "SymqueueError: mu is missing",
        "mu: 2, nu: 1": "SymqueueError: nu is not a parameter",
        "mu: 2, q: 1.5": "SymqueueError: .*probs",
        "mu: 0.5": "UnstableError: the load is 1 or more",
        "mu: 0.5 + 1e-10": "SymqueueError: .*mpmath",
    }
    calls = {f"solve({{q: 0.5, a: 1, {x}}})": cause for x, cause in refusals.items()}
    calls["matrix(5, 2)"] = "SymqueueError: the parameters go by name"
    calls["solve({q: 0.5, a: 1, mu: 2}).wait_tail(-1)"] = "SymqueueError: t is out of range"
    calls["solve({q: 0.5, a: 1, mu: 2}).wait_quantile(1)"] = "SymqueueError: q is out of range"
    for cause, got in zip(calls.values(), node([(queue, call) for call in calls]), strict=True):
        assert re.match(cause, got)


@pytest.mark.parametrize(
    "model", ["GI/M/2/4", "M^X/M/2/4", "M/M/2 --batch fixed(2)", "-c 2 --arrivals pareto(2.5)"]
)
def test_other_models_are_pointed_to_the_mpmath_target(cli, model):
    assert "--target mpmath" in cli(f"generate {model} --target javascript", 2).stderr


def test_the_file_imports_nothing_and_opens_with_the_interface_and_the_model(cli, tmp_path):
    cli("generate E2/M/3/6 -o queue.mjs")
    source = (tmp_path / "queue.mjs").read_text()
    assert not re.search(r"\b(import|require)\b", source)
    assert re.findall(r"function (\w+)", source)[:2] == ["solve", "matrix"]
    assert source[: source.index("function describe")].count("\n") < 150


def test_python_cannot_load_it_and_says_what_to_do():
    with pytest.raises(SymqueueError, match=r"\.mjs"):
        Queue(1, 1, "exponential").compile("javascript")


def test_a_refusal_gives_the_laws_title():
    with pytest.raises(SymqueueError, match="Weibull arrivals"):
        Queue(1, 2, "weibull(shape=2)", lam, mu).source("javascript")


@needs_node
def test_balking_and_finite_sources(node):
    queues = [Queue.from_kendall("D/M/3/6+M", join="max(0, 1 - n/5)", abandon_rate=1)]
    queues += [Queue.from_kendall("M/M/2/9", join=[1, 0.5]), Queue.from_kendall("M/M/2/5/8")]
    assert_agree(node, [(queue, {"lam": 5, "mu": 2}) for queue in queues])
    (balked,) = node([(queues[1], "solve({lam: 5, mu: 2}).balk_probability")])
    assert_close([balked], [queues[1].subs(lam=5, mu=2).solve().balk_probability])
