"""The derivatives of the measures, from the library and from every target."""

import json
import random
import subprocess
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from oracles.doubles import STRICT, SYMBOLIC
from oracles.independent import MEASURES, assert_digits, continuous_chain, number
from oracles.tools import ROOT, assert_lints, needs_c, needs_node

from symqueue import Queue, SymqueueError, UnstableError, lam, mu, theta

ALL_MEASURES = [*MEASURES, "abandon_probability"]
RATES = {"lam": "arrival_rate", "mu": "service_rate", "theta": "abandon_rate"}
CASES = json.loads((ROOT / "tests/oracles/departure_cases.json").read_text())
DOUBLES = [
    "numpy",
    pytest.param("c", marks=needs_c),
    pytest.param("javascript", marks=needs_node),
]


def slopes_from(queue, target, values, folder):
    """A target's derivatives, by parameter and then by measure."""
    if target != "javascript":
        found = queue.compile(target, gradient=True).gradient(**values)
        return {x: {f: getattr(each, f) for f in ALL_MEASURES} for x, each in found.items()}
    (folder / "queue.mjs").write_text(queue.source(target, gradient=True))
    script = f"""import {{gradient}} from "./queue.mjs";
        console.log(JSON.stringify(gradient({json.dumps(values)})));"""
    command = ["node", "--input-type=module", "-e", script]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


def central_differences(queue, values, digits=34):
    """The derivatives to half of the `digits`, beside the measures' own size."""
    exact = {x: Fraction(str(value)) for x, value in values.items()}
    slopes = {}
    for x, value in exact.items():
        step = value / 10 ** (digits // 2)
        up, down = (queue.subs(**exact | {x: value + h}).solve(digits) for h in (step, -step))
        with mpmath.workdps(digits):
            slopes[x] = {
                f: (number(getattr(up, f)) - number(getattr(down, f))) / number(2 * step)
                for f in ALL_MEASURES
            }
    return slopes


def worst_error(got, expected, queue, values):
    """The largest error in x df/dx, as a share of what is allowed in doubles."""
    solution = queue.subs(**values).solve()
    assert got.keys() == expected.keys()
    return max(
        float(abs(got[x][f] - slope) * values[x])
        / max(1e-8 * abs(float(slope)) * values[x], 1e-12 * float(getattr(solution, f)), 1e-280)
        for x in expected
        for f, slope in expected[x].items()
    )


# Every digit


@pytest.mark.parametrize("case", [x for x in CASES if "derivatives" in x], ids=lambda x: x["name"])
def test_reference_derivatives_hold_to_the_last_printed_digit(cli, case):
    text = cli(["solve", *case["args"], "--gradient", "--digits", "19", "--format", "json"]).stdout
    got = json.loads(text, parse_float=str)["gradient"]
    assert list(got) == [RATES[x] for x in case["derivatives"]]
    for x, slopes in case["derivatives"].items():
        for name, expected in slopes.items():
            assert_digits(got[RATES[x]][name], expected, 18)


@pytest.mark.parametrize(
    ("queue", "values"),
    [
        (Queue.from_kendall("E2/M/2/4"), {lam: 3, mu: 2}),
        (Queue.from_kendall("D/M/2/3"), {lam: 5, mu: 2}),
        (Queue.from_kendall("M/M/3"), {lam: "5.999999999", mu: 2}),
        (Queue.from_kendall("M/M/2/4+M"), {lam: 3, mu: 2, theta: "1/3"}),
        (Queue(2, 4, "exponential", batch="pmf([0.5, 0.5])", rejection="full"), {lam: 3, mu: 2}),
        # Here the throughput is nearly constant, in the one rate and then in the other.
        (Queue.from_kendall("M/M/3/9"), {lam: "1e-9", mu: 2}),
        (Queue.from_kendall("M/M/3/9"), {lam: "1e9", mu: 2}),
    ],
    ids=str,
)
def test_the_derivatives_are_those_of_the_formulas(queue, values):
    values = {x: sympy.Rational(value) for x, value in values.items()}
    formulas, found = queue.formulas(), queue.subs(values).gradient(30)
    named = queue.compile(gradient=True).gradient(
        digits=30, **{x.name: str(value) for x, value in values.items()}
    )
    for x in values:
        for name in MEASURES:
            expected = sympy.diff(getattr(formulas, name), x).xreplace(values).evalf(40, maxn=500)
            for got in (found[RATES[x.name]], named[x.name]):
                assert_digits(getattr(got, name), str(expected), 29)


def test_a_derivative_that_is_zero_is_exactly_zero():
    loss = Queue(3, 3, "deterministic", 5, 2).gradient()
    assert [loss["arrival_rate"].W, loss["arrival_rate"].Lq, loss["service_rate"].Wq] == [0, 0, 0]
    unlimited = Queue(3, None, "gamma(shape=0.5)", 5, 2).gradient()
    assert unlimited["service_rate"].throughput == unlimited["arrival_rate"].loss_probability == 0
    assert unlimited["arrival_rate"].throughput == 1
    # With theta = mu, everyone stays for 1/mu on average.
    assert Queue(2, 5, "erlang(k=2)", 5, 2, abandon_rate=2).gradient()["arrival_rate"].W == 0
    assert Queue("inf", None, "deterministic", 5, 2).gradient()["arrival_rate"].W == 0


@pytest.mark.parametrize(
    "law",
    [
        "weibull(shape=1.5)",
        "lognormal(cv=1.5)",
        "pareto(shape=2.5)",
        "uniform(0.1, 0.3)",
        "empirical([0, 0.25, 0.55])",
        "transform(exp(1 - sqrt(1 + 2*s)))",
        "phase_type([1, 0], [[-3, 2], [1, -4]])",
    ],
)
def test_every_law_has_derivatives(law):
    queue = Queue(2, 3, law, "lam", "mu")
    found = queue.subs(lam=3, mu=2).gradient(10)
    for x, slopes in central_differences(queue, {"lam": 3, "mu": 2}, 26).items():
        got = [getattr(found[RATES[x]], name) for name in MEASURES]
        assert_digits(got, [slopes[name] for name in MEASURES], 9)


def test_speeds_that_vary_all_gain_alike():
    def size(extra):
        speeds = [3 + extra, 2 + extra, 1 + extra]
        rates = [0, *(min(n, 3) * speeds[min(n, 3) - 1] for n in range(1, 6))]
        return continuous_chain([1], [[-4]], 3, 5, None, rates=rates)["L"]

    step = Fraction(1, 10**20)
    got = Queue(3, 5, "exponential", 4, [3, 2, 1]).gradient()["service_rate"].L
    assert_digits(got, (size(step) - size(-step)) / (2 * step), 14)


def test_the_callers_transform_is_rescaled_for_the_arrival_rate():
    def erlang(n, s):
        return mpmath.rf(2, n) * 100 / (s + 10) ** (2 + n)

    module = Queue(3, 6, batch="general").compile(gradient=True)
    expected = central_differences(
        Queue(3, 6, "erlang(k=2)", batch="pmf([0.5, 0.5])"), {"lam": 5, "mu": 2}
    )
    for rate in ({}, {"lam": 5}):
        got = module.gradient(mu=2, transform=erlang, b1=0.5, b2=0.5, **rate)
        assert_digits([got[x].L for x in expected], [expected[x]["L"] for x in expected], 14)
    with pytest.raises(SymqueueError, match="make the two agree"):
        module.gradient(lam=4, mu=2, transform=erlang, b1=1)


@pytest.mark.parametrize("format", ["text", "latex", "markdown", "csv"])
def test_every_format_shows_the_derivatives(cli, format):
    command = f"solve M/M/1 --arrival-rate 1 --service-rate 4 --gradient --format {format}"
    # L = lam/(mu - lam)
    assert ".444444444444444" in cli(command).stdout


# Evaluators


def drawn(seed):
    """A model whose laws have symbols too, and values for them."""
    rng = random.Random(seed)
    laws = [
        ("deterministic", {}),
        ("erlang(k=3)", {}),
        ("gamma(shape=k)", {"k": rng.choice([0.4, 1, 2.5])}),
        ("hyperexponential([q, 1 - q], [3*lam, lam/2])", {"q": 0.6}),
        ("uniform((1 - w)/lam, (1 + w)/lam)", {"w": rng.choice([0.01, 0.7])}),
        ("empirical([0, g/lam, 2/lam])", {"g": 1.25}),
        ("phase_type([1, 0], [[-3*lam, r*lam], [lam, -2*lam]])", {"r": 2}),
    ]
    batches = [("pmf([b, 0, 1 - b])", {"b": 0.7}), ("geometric(p=p)", {"p": 0.6})]
    batches += [("poisson(rate=m)", {"m": 0.8}), (None, {})]
    (law, values), servers = laws[seed % len(laws)], rng.choice([1, 2, 3, 12])
    queue, load = Queue(servers, None, law), rng.uniform(0.02, 0.7)
    if seed % 3:
        batch, more = rng.choice(batches)
        values |= more
        queue = queue.replace(batch=batch, rejection=rng.choice(["partial", "full"]))
    if seed % 3 == 1:
        queue = queue.replace(capacity=servers + rng.choice([0, 3, 20, 90]))
        load = 10 ** rng.uniform(-2, 2)
        if servers == 3 and rng.random() < 0.5:
            queue = queue.replace(service_rate=["mu", "v", "mu"])
            values["v"] = rng.choice([0.75, 1.5])
    if seed % 3 == 2 or (seed % 3 and rng.random() < 0.4):
        queue, values["theta"] = queue.replace(abandon_rate=theta), rng.choice([0.75, 1.5, 4])
    return queue, values | {"lam": float(f"{1.5 * load * servers:.3g}"), "mu": 1.5}


@pytest.mark.parametrize("target", DOUBLES)
@pytest.mark.parametrize("seed", range(7))
def test_random_models_have_the_stated_accuracy_in_doubles(seed, target, tmp_path):
    queue, values = drawn(seed + {"numpy": 3, "c": 10, "javascript": 21}[target])
    got = slopes_from(queue, target, values, tmp_path)
    assert worst_error(got, central_differences(queue, values), queue, values) < 1


@pytest.mark.parametrize("target", DOUBLES)
@pytest.mark.parametrize("rate", [10, 5000])
def test_a_thousand_servers_have_the_stated_accuracy_in_doubles(target, rate, tmp_path):
    queue, values = Queue(1000, 1500, "erlang(k=2)"), {"lam": rate, "mu": 1}
    got = slopes_from(queue, target, values, tmp_path)
    assert worst_error(got, central_differences(queue, values), queue, values) < 1


@pytest.mark.parametrize("target", ["mpmath", *DOUBLES])
def test_parameters_at_the_edge_of_their_range_or_tied_have_derivatives(target, tmp_path):
    queue = Queue(2, 4, "erlang(k=k)", 3, 2, "pmf([a, b])")
    weights = Queue(2, 4, "gamma(shape=k)", 3, 2, "pmf([a/(a + b), b/(a + b)])")
    values = {"k": 2, "a": 0.25, "b": 0.75}
    got = slopes_from(queue, target, values, tmp_path)
    assert worst_error(got, central_differences(weights, values), queue, values) < 1

    queue, p = Queue(1, 2, "exponential", 3, 2, "geometric(p=p)"), sympy.Symbol("p", positive=True)
    expected = sympy.diff(queue.formulas().L, p).subs(p, 1)
    assert_digits(slopes_from(queue, target, {"p": 1}, tmp_path)["p"]["L"], str(expected.n(20)), 12)


@pytest.mark.parametrize("target", DOUBLES[:2])
def test_derivatives_broadcast_and_refuse_as_the_measures_do(target):
    module = Queue.from_kendall("M/M/1").compile(target, gradient=True)
    rates, speeds = np.linspace(0.1, 1.9, 40)[:, None], np.array([2.0, 3.0])
    slopes = module.gradient(lam=rates, mu=speeds)
    np.testing.assert_allclose(slopes["lam"].L, speeds / (speeds - rates) ** 2, 1e-10)
    np.testing.assert_allclose(slopes["mu"].W, -1 / (speeds - rates) ** 2, 1e-10)
    np.testing.assert_allclose(module.solve(lam=rates, mu=speeds).W, 1 / (speeds - rates), 1e-12)
    with pytest.raises(UnstableError, match="lam = 3"):
        module.gradient(lam=[1, 3], mu=2)
    with pytest.raises(SymqueueError, match="mu"):
        module.gradient(lam=1, mu=-2)


@pytest.mark.parametrize("target", ["mpmath", "numpy", "c", "javascript"])
def test_the_command_adds_the_gradient_only_if_asked(cli, target):
    command = f"generate M/M/2/4 --target {target}"
    assert "gradient(" not in cli(command).stdout
    source = cli(f"{command} --gradient").stdout
    assert "gradient(" in source
    assert "--gradient" in source
    refused = cli(f"{command} --gradient --arrival-rate 1 --service-rate 1", status=2)
    assert "no symbol to differentiate by" in refused.stderr


def test_python_with_derivatives_passes_ruff_and_strict_mypy(tmp_path):
    queues = [Queue(2, 4, batch="general"), SYMBOLIC[0], SYMBOLIC[5]]
    sources = [queue.source("mpmath", gradient=True) for queue in queues]
    assert_lints([*sources, *(x.source("numpy", gradient=True) for x in SYMBOLIC[2:5])], tmp_path)


@needs_c
def test_c_with_derivatives_compiles_without_a_warning(tmp_path):
    for queue in [*SYMBOLIC[2::2], Queue(2, None, "deterministic", "gradient", abandon_rate="by")]:
        (tmp_path / "queue.c").write_text(queue.source("c", gradient=True))
        command = [*STRICT, "-O0", "-c", "queue.c"]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert run.returncode == 0, run.stderr


def test_the_throughput_of_an_overload_with_varying_speeds_has_its_minute_derivative():
    # Both levels with a server busy end services at the rate 2, so the throughput is 2 (1 - p(0)).
    capacity, x = 120, sympy.Symbol("x")
    throughput = 2 - 2 / sum((x / 2) ** n for n in range(capacity + 1))
    got = Queue(2, capacity, "exponential", 40, [2, 1]).gradient(6)
    assert_digits(got["arrival_rate"].throughput, throughput.diff(x).subs(x, 40), 6)
