"""The laws beyond phase type, in every stage."""

import random
import statistics
from fractions import Fraction

import ciw
import mpmath
import pytest
import sympy
from oracles.independent import MEASURES, assert_digits, death_chance
from oracles.tools import article, assert_compiles, assert_katex_accepts, needs_katex, needs_tex

from symqueue import Empirical, Queue, SymqueueError, Transform, lam, mu

LAWS = [
    "gamma(shape=0.5)",
    "uniform(low=0, high=0.4)",
    "weibull(shape=2)",
    "lognormal(cv=1.5)",
    "pareto(shape=2.5)",
    "empirical([0, 0.1, 0.1, 0.25, 0.55])",
    "transform(exp(1 - sqrt(1 + 2*s/5)))",
]
MANY_GAPS = [Fraction(k * k % 7919 + 1, 20000) for k in range(5000)]


def agree(first, second, digits):
    for name in MEASURES:
        assert_digits(getattr(first, name), getattr(second, name), digits)
    assert_digits(first.time_average[:9], second.time_average[:9], digits)


@pytest.mark.parametrize("law", LAWS)
def test_the_closed_form_and_the_solver_give_the_same_entry(law):
    queue = Queue(2, 3, law, 5, 2)
    expected = sympy.lambdify([], queue.entry(2, 1), "mpmath")()  # integrals by mpmath's own rule
    assert_digits(queue.matrix(digits=12)[2, 1], expected, 9)
    assert_digits(queue.derive(2, 1).steps[-1].expression, expected, 9)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("capacity", [8, None])
def test_the_evaluator_is_as_accurate_as_the_library(law, capacity):
    queue = Queue(3, capacity, law, lam)
    agree(queue.compile().solve(lam=5, mu=2, digits=25), queue.subs(lam=5, mu=2).solve(30), 25)


@pytest.mark.parametrize(
    ("law", "same"),
    [
        ("weibull(shape=1)", "exponential"),
        ("gamma(shape=2)", "erlang(k=2)"),
        ("transform(lambda/(lambda + s))", "exponential"),
        ("transform((1 + s)^(-1/2))", "gamma(shape=0.5)"),
        ("transform(2^-s)", "deterministic"),
        ("transform(exp(-2*s)*sinh(s)/s)", "uniform(1, 3)"),
        ("empirical([7, 7])", "deterministic"),
    ],
)
@pytest.mark.parametrize(
    ("servers", "capacity", "rate"), [(30, 60, 28.5), (4, 9, 1e5), (5, None, 4)]
)
def test_one_law_by_two_methods(law, same, servers, capacity, rate):
    agree(*(Queue(servers, capacity, x, rate, 1).solve(20) for x in (law, same)), 20)


def test_tiny_entries_by_quadrature_match_the_integral():
    def integrand(t):
        return death_chance(45, 1, 45, 1, t) * 2.5 * (0.6 / 40) ** 2.5 / t**3.5

    expected = mpmath.quad(integrand, [0.015, 1, 2, 4, 8, 16, 64])
    assert_digits(Queue(45, 45, "pareto(shape=2.5)", 40, 1).matrix(digits=12)[44, 1], expected, 9)


def test_a_transform_with_a_special_function():
    half_normal = Queue(1, 1, "transform(exp(s^2)*erfc(s))", None, 2).solve(8)
    assert_digits(half_normal.loss_probability, mpmath.exp(4) * mpmath.erfc(2), 8)
    one_departure = mpmath.quad(lambda t: 2 * t * mpmath.exp(-2 * t - t**2 / 4), [0, 3, 30])
    entry = Queue(1, 2, "transform(exp(s^2)*erfc(s))", None, 2).matrix(digits=12)[1, 1]
    assert_digits(entry, one_departure / mpmath.sqrt(mpmath.pi), 11)
    with pytest.raises(SymqueueError, match="besselk"):
        Transform(sympy.besselk(2, sympy.Symbol("s")))


def test_thousands_of_distinct_gaps_solve_and_generate():
    queue = Queue(1, 1, Empirical(MANY_GAPS))
    with mpmath.workdps(30):
        loss = mpmath.fsum(
            mpmath.exp(-mpmath.mpf(2 * x.numerator) / x.denominator) for x in MANY_GAPS
        )
        for solution in (queue.subs(mu=2).solve(), queue.compile().solve(mu=2)):
            assert_digits(solution.loss_probability, loss / 5000, 15)
    assert len(str(queue.entry(0, 0))) < 100


def test_parameters_may_be_symbols():
    a = sympy.Symbol("a", positive=True)
    assert Queue(1, 1, "empirical([a, 1])").entry(0, 1) == (sympy.exp(-a * mu) + sympy.exp(-mu)) / 2
    module = Queue(2, 4, "transform(beta/(beta + s) * gamma/(gamma + s))").compile()
    agree(module.solve(beta=6, gamma=6, mu=2), Queue(2, 4, "erlang(k=2)", 3, 2).solve(), 15)
    with pytest.raises(SymqueueError, match="finite mean"):
        Queue(2, 4, "pareto(shape=a)").compile().solve(a=1, lam=1, mu=1)


@pytest.mark.parametrize(
    ("law", "cause"),
    [
        ("transform(1/(2 + s))", r"A\*\(0\) is 0.5"),
        ("transform(exp(-sqrt(s)))", "no finite mean"),
        ("transform(1/(1 + s^2))", "mean"),
        ("transform(1 - s)", "no distribution"),
        ("transform(3/(1 + s) - 2/(1 + s/2))", "no distribution"),
        ("transform(exp(-s - s^2/1000))", "no distribution"),
        ("transform(lam*(lam - s)/(lam + s)^2)", "no distribution"),
        ("transform(1)", "no s"),
        ("pareto(shape=1)", "no finite mean"),
        ("uniform(0.3, 0.1)", "above low"),
        ("empirical([0, 0])", "mean gap is 0"),
        ("empirical([1, -1, 3])", "gap is -1"),
        ("empirical([])", "empty"),
    ],
)
def test_what_is_no_usable_law_is_refused(law, cause):
    with pytest.raises(SymqueueError, match=cause):
        Queue(2, 4, law)


def typeset():
    laws = [*LAWS, Empirical(MANY_GAPS), Empirical(MANY_GAPS[:40]), Transform("(1 - exp(-s))/s")]
    queues = [Queue(*size, law, lam) for law in laws for size in [(1, 1), (3, 6)]]
    return [x for q in queues for x in (q, q.derive(q.capacity, 1), q.formulas())]


@needs_tex
def test_every_law_typesets(tmp_path):
    assert_compiles(article(*(x.latex() for x in typeset())), tmp_path)


@needs_katex
def test_katex_accepts_every_law():
    assert_katex_accepts("\n".join(x.markdown() for x in typeset()))


SAMPLERS = {
    "deterministic": lambda rng: 0.2,
    "gamma(shape=0.5)": lambda rng: rng.gammavariate(0.5, 0.4),
    "uniform(0, 0.4)": lambda rng: rng.uniform(0, 0.4),
    "weibull(shape=2)": lambda rng: rng.weibullvariate(0.4 / 3.141592653589793**0.5, 2),
    "lognormal(cv=1)": lambda rng: rng.lognormvariate(-1.956011502714073, 0.8325546111576977),
    "pareto(shape=2.5)": lambda rng: 0.12 * rng.paretovariate(2.5),
    "empirical([0.05, 0.1, 0.45])": lambda rng: rng.choice([0.05, 0.1, 0.45]),
}


@pytest.mark.parametrize("law", SAMPLERS)
def test_the_ciw_simulator_agrees(law):
    rng = random.Random(1)

    class Gaps(ciw.dists.Distribution):
        def sample(self, t=None, ind=None):
            return SAMPLERS[law](rng)

    ciw.seed(1)
    network = ciw.create_network(
        arrival_distributions=[Gaps()],
        service_distributions=[ciw.dists.Exponential(2)],
        number_of_servers=[3],
        queue_capacities=[2],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(5000)
    records = sorted(simulation.get_all_records(), key=lambda x: x.arrival_date)
    waits = [x.waiting_time for x in records if x.record_type == "service"]
    solution = Queue(3, 5, law, 5, 2).solve()
    for observed, expected in [
        ([x.record_type == "rejection" for x in records], solution.loss_probability),
        (waits, solution.Wq),
        ([x > 0.25 for x in waits], solution.wait_tail(0.25)),
    ]:
        means = [statistics.fmean(observed[k : k + 1000]) for k in range(0, 20000, 1000)]
        assert abs(statistics.fmean(means) - expected) < 4 * statistics.stdev(means) / 20**0.5
