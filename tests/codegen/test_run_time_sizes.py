"""Evaluators that take the servers, the capacity and the population as arguments."""

import json
import random
import subprocess
from functools import cache

import numpy as np
import pytest
from oracles.doubles import assert_close
from oracles.independent import assert_digits, continuous_chain
from oracles.tools import assert_lints, needs_c, needs_node

from symqueue import Queue, SymqueueError, UnstableError

IN_DOUBLES = ["numpy", pytest.param("c", marks=needs_c)]
IN_PYTHON = ["mpmath", *IN_DOUBLES]
#: Each model, with the values of its other symbols.
MODELS = {
    "E2/M/c/N": ({}, {}),
    "D/M/c/N+M": ({}, {"theta": 0.3}),
    "M/M/c": ({}, {}),
    "D/M/c": ({}, {}),
    "M/M/c+M": ({}, {"theta": 0.5}),
    "M/M/c/c": ({}, {}),
    "M/M/c//K": ({}, {}),
    "M/M/c/N/K": ({}, {}),
    "M/M/c//4": ({}, {}),
    "E2/M/c/9": ({"batch": "pmf([0.2, 0.3, 0.5])", "rejection": "full"}, {}),
    "D/M/2/N": ({"batch": "poisson(rate=2)", "service_rate": "[mu, 3]"}, {}),
    "M/M/c/N": ({"join": "[1, 0.9, 0.8, 0.7, c/N]"}, {}),
    "H2/M/c": ({"arrivals": "hyperexponential(cv=2)", "waiting_room": 2, "join": "1 - n/N"}, {}),
    "MMPP/M/c/N": ({"arrivals": "mmpp(rates=[lam, 0.6], switching=[[0, 0.2], [0.1, 0]])"}, {}),
}


@cache
def queue_of(notation):
    return Queue.from_kendall(notation, **MODELS[notation][0])


@cache
def evaluator(notation, target):
    return queue_of(notation).compile(target)


@cache
def points(notation):
    """Arguments at several sizes, the least among them, each with the queue that they stand for."""
    queue, draw, found = queue_of(notation), random.Random(notation), []
    for c, places in ((1, 0), (1, 1), (3, 0), (4, 5), (9, 45)):
        c = queue.servers if isinstance(queue.servers, int) else c
        sizes = {"c": c, "N": c + places, "K": draw.randint(1, 12)}
        taken = {str(x) for x in queue.free_symbols} - {"N"} if queue.waiting_room else None
        sizes = {x: y for x, y in sizes.items() if x in (taken or map(str, queue.free_symbols))}
        given = {"lam": round(draw.uniform(0.3, 0.9) * c, 2), "mu": 1.25} | MODELS[notation][1]
        fixed = queue.replace(servers=c) if queue.waiting_room else queue.subs(sizes)
        found.append((given | sizes, fixed.subs(given)))
    return found


def assert_same_solution(got, queue):
    expected, names = queue.solve(), queue._model.measures
    assert_close([float(got[x]) for x in names], [getattr(expected, x) for x in names])
    waits = [expected.wait_tail(0.4), expected.served_within(0.4), expected.wait_quantile(0.99)]
    assert_close([float(x) for x in got["waits"]], waits)
    if queue.capacity is not None:
        assert_close([float(x) for x in got["time_average"]], expected.time_average)
    if queue.population is None:
        assert_close([float(x) for row in got["matrix"] for x in row], queue.matrix(digits=15))


@pytest.mark.parametrize("target", IN_PYTHON)
@pytest.mark.parametrize("notation", MODELS)
def test_each_size_gives_what_solve_gives(notation, target):
    module = evaluator(notation, target)
    for given, queue in points(notation):
        found = module.solve(**given)
        got = {x: getattr(found, x) for x in queue._model.measures}
        got["waits"] = found.wait_tail(0.4), found.served_within(0.4), found.wait_quantile(0.99)
        got["time_average"] = queue.capacity and found.time_average
        assert_same_solution(got | {"matrix": module.matrix(**given).tolist()}, queue)


def in_node(source, program, folder):
    (folder / "queue.mjs").write_text(source)
    (folder / "main.mjs").write_text(f'import * as queue from "./queue.mjs";\n{program}')
    run = subprocess.run(["node", "main.mjs"], cwd=folder, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


@needs_node
@pytest.mark.parametrize("notation", MODELS)
def test_each_size_in_javascript(notation, tmp_path):
    program = f"""console.log(JSON.stringify({json.dumps([x for x, _ in points(notation)])}.map(
        (given) => {{
            const found = queue.solve(given);
            const waits = [found.wait_tail(0.4), found.served_within(0.4),
                found.wait_quantile(0.99)];
            return {{...structuredClone(found), waits, matrix: queue.matrix(given)}};
        }})));"""
    results = in_node(queue_of(notation).source("javascript"), program, tmp_path)
    for got, (_, queue) in zip(results, points(notation), strict=True):
        assert_same_solution(got, queue)


@pytest.mark.parametrize("target", IN_PYTHON)
def test_a_size_against_the_continuous_time_chain(target):
    expected = continuous_chain([1, 0], [[-10, 10], [0, -10]], 3, 6, 2)["L"]
    assert_digits(evaluator("E2/M/c/N", target).solve(lam=5, mu=2, c=3, N=6).L, expected, 10)


BAD_SIZES = [
    ({"c": 2.5, "N": 6}, "^c is .*whole number"),
    ({"c": 0, "N": 6}, "^c is .*whole number"),
    ({"c": 3, "N": 6.5}, "^N is .*whole number"),
    ({"c": 3, "N": 1_000_001}, "^N is .*1000000"),
    ({"c": 1e300, "N": 6}, "^c is .*1000000"),
    ({"c": 3, "N": 2}, "capacity N is below the servers c"),
]


@pytest.mark.parametrize("target", IN_PYTHON)
@pytest.mark.parametrize(("sizes", "message"), [*BAD_SIZES, ({"c": np.nan, "N": 6}, "^c is")])
def test_a_bad_size_is_named(target, sizes, message):
    module = evaluator("E2/M/c/N", target)
    for function in (module.solve, module.matrix):
        with pytest.raises(SymqueueError, match=message):
            function(lam=5, mu=2, **sizes)


@needs_node
def test_a_bad_size_is_named_in_javascript(tmp_path):
    program = f"""console.log(JSON.stringify({json.dumps(BAD_SIZES)}.map(([sizes, pattern]) => {{
        try {{ return queue.solve({{lam: 5, mu: 2, ...sizes}}).L; }}
        catch (error) {{ return error instanceof queue.SymqueueError &&
            RegExp(pattern).test(error.message); }}
    }})));"""
    found = in_node(queue_of("E2/M/c/N").source("javascript"), program, tmp_path)
    assert found == [True] * len(BAD_SIZES)


@pytest.mark.parametrize("target", ["mpmath", "numpy"])
def test_room_that_no_batch_fits_is_named(target):
    module = Queue("c", "N", "exponential", batch="fixed(3)", rejection="full").compile(target)
    with pytest.raises(SymqueueError, match="capacity N is less than the smallest batch of 3"):
        module.solve(lam=1, mu=1, c=1, N=2)


@pytest.mark.parametrize("target", IN_DOUBLES)
def test_sizes_broadcast_and_short_results_are_padded(target):
    module, c, N = evaluator("E2/M/c/N", target), [[1], [3], [1]], [4, 3, 6, 4]
    found, matrices = module.solve(lam=[2, 3, 4, 5], mu=2, c=c, N=N), None
    matrices = module.matrix(lam=[2, 3, 4, 5], mu=2, c=c, N=N)
    assert (found.L.shape, found.time_average.shape, matrices.shape[2:]) == (
        (3, 4),
        (3, 4, 7),
        (7, 7),
    )
    tails = found.wait_tail([[[0.1]], [[0.2]]])
    for i, j in np.ndindex(3, 4):
        queue = Queue(c[i][0], N[j], "erlang(k=2)", 2 + j, 2)
        expected, padding = queue.solve(), [0] * (6 - N[j])
        assert_close([found.L[i, j], tails[1, i, j]], [expected.L, expected.wait_tail(0.2)])
        assert_close(found.pre_arrival[i, j], [*expected.pre_arrival, *padding])
        assert_close(matrices[i, j, 1], [*queue.matrix(digits=15).row(1), *padding])
    assert module.solve(lam=1, mu=2, c=[], N=5).time_average.shape[0] == 0


@pytest.mark.parametrize("target", IN_DOUBLES)
def test_a_short_corner_of_unlimited_room_is_not_padded_with_a_probability(target):
    corners = evaluator("M/M/c", target).matrix(lam=1, mu=2, c=[1, 2])
    assert np.isnan(corners[0, 5, 5]) and not np.isnan(corners[1]).any()


@pytest.mark.parametrize("target", IN_PYTHON)
def test_derivatives_are_by_the_rates_alone(target):
    module = Queue("c", "N", "erlang(k=2)", "c*rho").compile(target, gradient=True)
    slopes = module.gradient(rho=1.5, mu=2, c=3, N=6)
    expected = Queue(3, 6, "erlang(k=2)", 4.5, 2).gradient()
    assert list(slopes) == ["rho", "mu"]
    assert_digits(slopes["rho"].L, 3 * expected["arrival_rate"].L, 8)
    assert_digits(slopes["mu"].Wq, expected["service_rate"].Wq, 8)
    if target != "mpmath":
        assert_digits(module.gradient(rho=1.5, mu=2, c=[2, 3], N=6)["mu"].L[1], slopes["mu"].L, 12)


@pytest.mark.parametrize("target", IN_DOUBLES)
def test_a_bad_point_can_be_nan(target):
    module, lam = evaluator("M/M/c", target), np.append(np.linspace(0.1, 5.9, 59), [-1, np.nan])
    c = np.array([[1], [2.5], [4], [0]])
    found = module.solve(lam=lam, mu=1, c=c, errors="nan")
    good = (lam > 0) & (lam < c - 1e-9) & (c % 1 == 0)
    for values in (found.L, found.utilization, found.served_within(0.5), found.wait_quantile(0.9)):
        assert np.array_equal(np.isnan(values), ~good)
    assert_digits(found.L[0, 4], 1, 12)
    assert np.array_equal(
        np.isnan(module.matrix(lam=lam, mu=1, c=1, errors="nan")[:, 0, 0]), ~good[0]
    )
    assert np.isnan(module.solve(lam=2, mu=1, c=1, errors="nan").L)
    with pytest.raises(UnstableError):
        module.solve(lam=lam[:50], mu=1, c=4)
    with pytest.raises(SymqueueError, match="errors is 'ignore'"):
        module.solve(lam=1, mu=2, c=1, errors="ignore")


@pytest.mark.parametrize("target", IN_DOUBLES)
def test_nan_reaches_the_distributions_and_the_derivatives_of_a_fixed_size(target):
    module = Queue(1, 2, "exponential", "errors").compile(target, gradient=True)
    given = {"errors": [2, -1, 2] * 9, "mu": 2, "errors_": "nan"}
    chances = module.solve(**given).time_average
    assert np.isnan(chances[1::3]).all() and np.allclose(chances[2::3], 1 / 3)
    assert np.isnan(module.gradient(**given)["mu"].L).tolist() == [False, True, False] * 9


@pytest.mark.parametrize("target", IN_PYTHON)
@pytest.mark.parametrize(
    ("notation", "batch"),
    [
        ("M/M/3", None),
        ("D/M/3", None),
        ("E2/M/3", "pmf([0.9, 0.1])"),
        ("D/M/3/40", "poisson(rate=1)"),
    ],
)
def test_theta_may_be_zero(target, notation, batch):
    plain = Queue.from_kendall(notation, batch=batch)
    module = plain.replace(abandon_rate="theta").compile(target)
    got, expected = module.solve(lam=2, mu=1, theta=0), plain.subs(lam=2, mu=1).solve()
    assert got.abandon_probability == 0
    assert_digits(got.L, expected.L, 10)
    assert_digits(got.wait_tail(30), expected.wait_tail(30), 10)
    if target != "mpmath":
        assert_digits(module.solve(lam=2, mu=1, theta=[0, 5] * 9).L[0], expected.L, 10)
    if plain.capacity is None:
        with pytest.raises(UnstableError):
            module.solve(lam=3, mu=1, theta=0)
    with pytest.raises(SymqueueError, match=r"^theta is"):
        module.solve(lam=2, mu=1, theta=-1)


@pytest.mark.parametrize("target", IN_PYTHON)
@pytest.mark.parametrize("notation", ["M/M/1+M", "M/M/1/2+M"])
def test_the_derivative_at_a_theta_of_zero(target, notation):
    # With p(n) in proportion to rho^n (1 - theta n (n - 1) / 2), it is -cov(n, n (n - 1) / 2).
    n = np.arange(3 if "/2" in notation else 200)
    chances, pairs = 0.5**n / sum(0.5**n), n * (n - 1) / 2
    expected = chances @ n * (chances @ pairs) - chances @ (n * pairs)
    module = Queue.from_kendall(notation).compile(target, gradient=True)
    assert_digits(module.gradient(lam=0.5, mu=1, theta=0)["theta"].L, expected, 8)


@pytest.mark.parametrize(
    ("target", "capacity"), [("mpmath", None), ("mpmath", 7), ("numpy", 7), ("numpy", 50)]
)
def test_a_probability_may_be_zero(target, capacity):
    law, rule = "hyperexponential([q, 1 - q], [5, 0.5])", "full" if capacity else None
    queue = Queue(2, capacity, law, None, 9, "pmf([a, b, d])", rule)
    module = queue.compile(target)
    for q, (a, b, d) in zip((0, 0.5, 0, 0.5), ((1, 0, 0), (0, 1, 0), (0, 0, 1), (0.5, 0.5, 0))):
        numbers = Queue(2, capacity, law.replace("q", str(q)), None, 9, f"pmf({[a, b, d]})", rule)
        assert_digits(module.solve(q=q, a=a, b=b, d=d).L, numbers.solve().L, 10)


def test_the_modules_lint(tmp_path):
    queues = [queue_of(x) for x in ("M/M/c+M", "MMPP/M/c/N", "M/M/c//K")]
    assert_lints(
        [x.source(y, gradient=True) for x in queues for y in ("numpy", "mpmath")], tmp_path
    )


@pytest.mark.parametrize("notation", ["M/M/c//K", "H2/M/c", "M/M/c/c"])
def test_the_stamp_makes_the_same_evaluator(cli, notation):
    source = queue_of(notation).source("numpy")
    command = source.partition("    symqueue ")[2].partition('"""')[0].replace("\\\n", "")
    assert cli(command).stdout == source
