"""The closed-form matrix with abandonment, varying speeds and endless servers."""

import dataclasses
import functools
import json
import math

import mpmath
import pytest
import sympy
from oracles.independent import death_matrix, number
from oracles.latex_reader import Sheet, divided_difference
from oracles.steps import false_steps, value_of
from oracles.tools import article, assert_compiles, assert_katex_accepts, needs_katex, needs_tex
from oracles.values import GENERAL_LAW, VALUES, general_size

import symqueue
from symqueue import Astar, Queue, lam, mu

theta = sympy.Symbol("theta", positive=True)
NUMBERS = VALUES | {"theta": "4/5", "mu1": "2", "mu2": "13/10", "mu3": "1/2"}
LATEX_NAMES = {"lam": r"\lambda", "mu": r"\mu", "theta": r"\theta"}
LATEX_NAMES |= {f"mu{k}": rf"\mu_{k}" for k in (1, 2, 3)}
#: Each is the number of servers and the keywords for the departure rates.
RATES = {
    "abandonment": (3, {"abandon_rate": "theta"}),
    "one server": (1, {"abandon_rate": "theta"}),
    "numbers": (2, {"service_rate": 2, "abandon_rate": "1/3"}),
    "theta is mu": (2, {"abandon_rate": "mu"}),
    "mean times": (2, {"service_time": "a", "patience": "w"}),
    "speeds": (3, {"service_rate": "[mu1, mu2, mu3]"}),
    "both": (3, {"service_rate": "[mu1, mu2, mu3]", "abandon_rate": "theta"}),
    "falling": (4, {"service_rate": "[3, 2, 1, 0.5]"}),
    "meeting the top rate": (3, {"service_rate": "[3*mu, mu2, mu]"}),
    "meeting twice": (4, {"service_rate": "[6*mu1, 3*mu1, 4*mu2, 3*mu2]"}),
    "meeting in the queue": (2, {"service_rate": "[4, 1]", "abandon_rate": 1}),
    "meeting thrice": (3, {"service_rate": "[4*mu, 2*mu, mu]", "abandon_rate": "mu"}),
    "clashing names": (2, {"service_rate": "[r, n]", "abandon_rate": "q"}),
    "endless": ("inf", {}),
}
every_kind = pytest.mark.parametrize("kind", RATES)
LISTED = "pmf([0.5, 0, 0.3, 0.2])"


def queue_of(kind, places, **keywords):
    """The queue with so many waiting places; None for unlimited room."""
    servers, rates = RATES[kind]
    capacity = None if places is None or servers == "inf" else servers + places
    return Queue(servers, capacity, **rates, **keywords)


@functools.cache
def with_numbers(expr):
    symbols = [x for x in expr.atoms(sympy.Symbol) if x.is_positive and x.name in NUMBERS]
    return expr.xreplace({x: sympy.Rational(NUMBERS[x.name]) for x in symbols})


@functools.cache
def rate(queue, n):
    """r(n) in numbers, from the queue's description."""
    busy, speeds = min(n, queue.servers), queue.service_rate
    speed = speeds[busy - 1] if isinstance(speeds, tuple) else speeds
    return with_numbers(busy * speed + (n - busy) * queue.abandon_rate)


@functools.cache
def deaths(rates, law):
    """D for gaps of mean 2/3: a matrix exponential, or a resolvent for each exponential phase."""
    if law == "deterministic":
        return death_matrix(rates, sympy.Rational(2, 3))
    phases = 1 if law == "exponential" else 2
    x, D = mpmath.mpf(3) * phases / 2, mpmath.eye(len(rates)).tolist()
    for _ in range(phases):
        for m, r in enumerate(map(number, rates)):
            stays, falls = x / (x + r), r / (x + r)
            for j in range(m + 1):
                D[m][j] = stays * D[m][j] + falls * D[max(m - 1, 0)][j]
    return mpmath.matrix(D)


@functools.cache
def expected(queue, i, j):
    """P(i, j), by conditioning on the batch's size."""
    last = queue.batch.largest or (3 if queue.batch.name == "general" else 16)
    top, total = queue.capacity or i + last, 0
    D = deaths(tuple(rate(queue, n) for n in range(max(top, j) + 1)), queue.arrivals.name)
    for k in range(1, last + 1):
        chance = general_size(k) if queue.batch.name == "general" else queue.batch.chance(k)
        m = i + k if i + k <= top else i if queue.rejection == "full" else top
        total += number(with_numbers(chance)) * D[m, j]
    return total


def evaluated(expr, env=None):
    """In mpmath, with the stand-in for general arrivals. Infinite sums are cut."""
    env = env or {}
    if expr.is_Number:
        return number(expr) if expr.is_finite else mpmath.inf
    if expr.is_Symbol:
        return env[expr] if expr in env else number(with_numbers(expr))
    if isinstance(expr, sympy.Sum | sympy.Product):
        *inner, (k, low, high) = expr.limits
        body = expr.func(expr.function, *inner) if inner else expr.function
        low, high = int(evaluated(low, env)), evaluated(high, env)
        terms = range(low, int(high) + 1 if high < mpmath.inf else low + 16)
        combine = mpmath.fsum if isinstance(expr, sympy.Sum) else mpmath.fprod
        return combine(evaluated(body, env | {k: mpmath.mpf(n)}) for n in terms)
    values = [evaluated(x, env) for x in expr.args]
    if expr.is_Add or expr.is_Mul:
        return (mpmath.fsum if expr.is_Add else mpmath.fprod)(values)
    functions = {"Astar": transform, "Pow": mpmath.power}
    name = type(expr).__name__
    return (functions.get(name) or getattr(mpmath, name))(*values)


@functools.lru_cache(maxsize=None, typed=True)  # a float must not stand in for an mpf
def transform(n, s):
    return mpmath.factorial(n + 1) * 9 / (s + 3) ** (n + 2)


def assert_close(found, truth):
    assert abs(found - truth) < 1e-17


@pytest.fixture(autouse=True)
def _high_precision():
    with mpmath.workdps(70):
        yield


@every_kind
@pytest.mark.parametrize("arrivals", ["deterministic", "general", "exponential"])
def test_entries_are_those_of_the_matrix_exponential(kind, arrivals):
    queue = queue_of(kind, 4, arrivals=arrivals)
    for (i, j), entry in queue.matrix().todok().items():
        assert_close(evaluated(entry), expected(queue, i, j))


@every_kind
@pytest.mark.parametrize("rejection", ["partial", "full"])
def test_rows_sum_to_one_for_any_transform(kind, rejection):
    queue = queue_of(kind, 2, batch=LISTED, rejection=rejection)
    P = queue.matrix(size=None if queue.capacity else 8)
    for i in range(P.rows if queue.capacity else 4):
        assert sympy.expand(with_numbers(sum(P.row(i)))) == 1
        assert_close(evaluated(P[i, 1]), expected(queue, i, 1))


@every_kind
def test_an_unbounded_batch_in_unlimited_room_gives_an_infinite_sum(kind):
    queue = queue_of(kind, None, batch="geometric(p=p)")
    for i, j in [(0, 0), (0, 1), (5, 1), (1, 2), (2, 3), (6, 4), (1, 6)]:
        assert_close(evaluated(queue.entry(i, j)), expected(queue, i, j))


@pytest.mark.parametrize("abandon_rate", [0, 1, 2])
@pytest.mark.parametrize("speeds", [[6, 3, 2], [12, 6, 4, 3], [12, 1, 4, 3], [8, 4, 1, 1]], ids=str)
def test_an_infinite_sum_is_right_in_each_column_between_rates_that_meet(speeds, abandon_rate):
    keywords = {"service_rate": speeds, "abandon_rate": abandon_rate, "batch": "geometric(p=p)"}
    queue = Queue(len(speeds), None, **keywords)
    for j in range(len(speeds) + 2):
        assert_close(evaluated(queue.entry(2, j)), expected(queue, 2, j))


def test_an_infinite_sum_has_no_factors_that_cancel():
    impatient = Queue(2, None, abandon_rate="theta", batch="geometric(p=p)").entry(1, 0)
    assert "/mu" not in str(impatient)
    slowing = Queue(2, None, service_rate=[2, 1], batch="geometric(p=p)").entry(1, 0)
    assert "2**(-l" not in str(slowing)


def test_a_rate_that_is_a_sum_keeps_its_signs_in_an_exponent():
    queue = Queue(2, 5, "deterministic", abandon_rate="theta")
    assert "e^(-t (2μ+θ))" in queue.derive(3, 2).render()
    for text in (queue.render(), queue.derive(3, 2).render()):
        assert "e^(-(2μ+θ)/λ)" in text
        assert "-2μ-θ" not in text


def test_an_entry_has_factored_coefficients():
    outer = (mu + theta) * (2 * mu + theta) / theta**2
    values = [Astar(0, 2 * mu + n * theta) for n in range(3)]
    difference = values[0] - 2 * values[1] + values[2]
    assert Queue(2, 4, abandon_rate="theta").entry(3, 2) == outer * difference
    assert "A*(3μ + θ)" in Queue(3, 6, abandon_rate="theta").render()


def test_poisson_arrivals_give_a_product():
    entry = Queue(1, 3, "exponential", abandon_rate="theta").entry(1, 1)
    assert entry == lam * (mu + theta) / ((lam + mu) * (lam + mu + theta))


def test_vanishing_abandonment_gives_the_papers_matrix():
    def rational(queue):
        return queue.matrix().replace(Astar, GENERAL_LAW.transform).subs(mu, 2)

    limit = rational(Queue(2, 5, abandon_rate="theta")).applyfunc(sympy.cancel).subs(theta, 0)
    assert limit == rational(Queue(2, 5))
    assert Queue(2, 5, abandon_rate="theta").subs(theta=0).render() == Queue(2, 5).render()


def test_abandoning_at_the_service_rate_gives_the_binomial_matrix():
    binomial = Queue(6, 6).matrix()
    assert Queue(2, 6, abandon_rate="mu").matrix() == binomial
    assert Queue(2, 6, abandon_rate="theta").matrix().subs(theta, mu).expand() == binomial
    assert Queue("inf").matrix(6) == binomial[:6, :6]


def test_numbers_at_which_rates_meet_give_derivatives_and_the_limit_is_noted():
    queue = Queue(2, 3, service_rate="[mu1, mu2]")
    assert queue.subs(mu1=2, mu2=1).entry(1, 1) == 2 * Astar(1, 2)
    assert "stands for its limit" in " ".join(queue.render().split())
    assert "stands for its limit" in json.loads(queue.render("json"))["note"]
    for kind in ("abandonment", "falling", "meeting thrice", "endless"):
        assert "limit" not in queue_of(kind, 2).render()


SETTINGS = [
    (2, {}, {}),
    (7, {}, {"first_column": "written", "state_labels": True}),
    (None, {"arrivals": "deterministic"}, {"first_column": "complement", "tint": True}),
    (0, {"arrivals": "erlang(k=2)"}, {}),
    (9, {"arrivals": "erlang(k=2)"}, {"size": 8}),
    (10, {"arrivals": "exponential"}, {"first_column": "written"}),
    (3, {"batch": "general", "rejection": "full"}, {}),
    (None, {"arrivals": "erlang(k=2)", "batch": LISTED}, {"size": 5}),
    (None, {"arrivals": "exponential", "batch": "geometric(p=p)"}, {"size": 2}),
]


def grid(kind):
    return [(queue_of(kind, places, **model), options) for places, model, options in SETTINGS]


@every_kind
def test_the_typeset_matrix_reads_back_as_the_entries(kind):
    for queue, options in grid(kind):
        names = (x.name for x in queue.free_symbols)
        known = {LATEX_NAMES.get(x, x): number(sympy.Rational(NUMBERS[x])) for x in names}
        if queue.arrivals.name == "general":
            known["A^*"] = transform
        if queue.batch.name == "general":
            known["b"] = lambda k: number(general_size(k))
        sheet = Sheet(queue.latex(panels=True, **options), known)
        assert sheet.cells
        for i, j in sheet.cells:
            assert_close(sheet.entry(i, j), expected(queue, i, j))


def documents(kind, format, **page):
    # The kinds take turns, so that every setting meets half of them.
    settings = grid(kind)[[*RATES].index(kind) % 2 :: 2]
    yield from (queue.render(format, **options, **page) for queue, options in settings)
    queue = queue_of(kind, 12, arrivals="erlang(k=2)")
    yield from (queue.derive(i, j).render(format, **page) for i, j in [(3, 1), (12, 0)])
    yield queue_of(kind, None, batch="geometric(p=p)").derive(1, 1).render(format, **page)


@needs_tex
@every_kind
def test_matrices_and_derivations_fit_the_page(kind, tmp_path):
    assert_compiles(article(*documents(kind, "latex")), tmp_path)


@needs_tex
def test_they_fit_a_narrow_column(tmp_path):
    page = {"width": "221pt", "font_size": 10}
    fragments = [x for kind in ("abandonment", "speeds") for x in documents(kind, "latex", **page)]
    fragments += [
        Queue(10, 20, abandon_rate="theta").latex(**page),
        symqueue.theorem().latex(**page),
    ]
    assert_compiles(article(*fragments, options="a4paper,twocolumn"), tmp_path)


@needs_katex
def test_katex_accepts_them():
    pages = [x for kind in ("both", "speeds", "falling") for x in documents(kind, "markdown")]
    assert_katex_accepts("\n".join([*pages, symqueue.theorem().render("markdown")]))


@functools.cache
def truth(queue):
    """The true values of the names in a derivation, in floats."""
    r = [float(rate(queue, n)) for n in range(60)]

    def chance(m, j, t):
        """By uniformisation."""
        fastest, row, total = max(*r[: m + 1], 1), [0.0] * m + [1.0, 0.0], 0.0
        for n in range(int(2 * fastest * t) + 40):
            total += row[j] * math.exp(n * math.log(fastest * t) - fastest * t - math.lgamma(n + 1))
            flow = [x * y / fastest for x, y in zip(row, r)]
            row = [*(row[k] - flow[k] + flow[k + 1] for k in range(m + 1)), 0.0]
        return total

    def laplace(m, j, s):
        """The resolvent of the generator."""
        shifted = mpmath.diag([s + x for x in r[: m + 1]])
        for n in range(1, m + 1):
            shifted[n, n - 1] = -r[n]
        return mpmath.inverse(shifted)[m, j]

    def difference(slope):
        return lambda j, m: divided_difference(slope, [mpmath.mpf(x) for x in r[j : m + 1]])

    def death(m, j, *_):
        return deaths(tuple(rate(queue, n) for n in range(max(m, j, 32) + 1)), "erlang")[m, j]

    functions = {
        "density": lambda t: 9 * t * math.exp(-3 * t),
        "Astar": transform,
        "r": lambda n: r[n],
        "q": chance,
        "Q": laplace,
        "D": death,
        "p": lambda i, j: expected(queue, i, j),
        "DividedDifference": difference(transform),
        "DecayDifference": difference(lambda n, x: T**n * mpmath.exp(-x * T)),
    }

    @functools.cache
    def named(name, *at):
        if not at:
            return float(sympy.Rational(NUMBERS[name]))
        return float(functions[name.rstrip("~*")](*(int(x) if x == int(x) else x for x in at)))

    return named


#: The time and the argument of the Laplace transform at which steps are checked.
T, S = 0.7, 1.3


def assert_true(steps, queue, **indices):
    """Each step, at every level n that it covers. Returns how many were checked."""
    named, checked = truth(queue), 0
    for step in steps:
        by_level = any(x.name.rstrip("~") == "n" for x in step.subject.free_symbols)
        for n in range(12) if by_level else [0]:
            env = {"t": T, "s": S} | indices | ({"n": n, "n~": n} if by_level else {})
            if by_level and sympy.Symbol("n", positive=True) in queue.free_symbols:
                del env["n"]
            spans = ([value_of(x, named, env) for x in span.terms] for span in step.conditions)
            if all(x == sorted(x) for x in spans):
                assert false_steps([step], named, env) == []
                checked += 1
    return checked


@every_kind
@pytest.mark.parametrize("arrivals", ["general", "erlang(k=2)"])
def test_each_step_of_an_entry_is_true(kind, arrivals):
    queue = queue_of(kind, 8, arrivals=arrivals)
    for i, j in [(0, 0), (0, 1), (2, 0), (3, 1), (4, 5), (5, 4), (0, 3), (7, 1), (8, 4)]:
        steps = queue.derive(i, j).steps
        assert assert_true(steps, queue) >= len(steps)
        assert all(step.reason.endswith(".") and ". " not in step.reason for step in steps)


def test_a_long_entry_with_equal_rates_is_derived_as_a_divided_difference():
    queue = queue_of("falling", 12)
    assert "A*[r(0), …, r(14)]" in queue.derive(13, 0).render()
    assert assert_true(queue.derive(13, 0).steps, queue)


def test_a_long_entry_for_poisson_arrivals_is_a_product():
    queue = queue_of("both", 20, arrivals="exponential")
    last = queue.derive(18, 2).steps[-1].expression
    assert value_of(last, truth(queue), {}) == pytest.approx(float(expected(queue, 18, 2)))


@pytest.mark.parametrize("kind", ["numbers", "speeds", "meeting in the queue", "endless"])
@pytest.mark.parametrize(("places", "batch"), [(3, LISTED), (None, "geometric(p=p)")])
def test_each_step_of_a_batch_entry_is_true(kind, places, batch):
    queue = queue_of(kind, places, arrivals="erlang(k=2)", arrival_rate="3/2", batch=batch)
    for i, j in [(0, 1), (2, 4)]:
        assert assert_true(queue.derive(i, j).steps, queue)


def test_a_corrupted_step_is_caught():
    queue = queue_of("both", 3)
    for step in queue.derive(3, 1).steps:
        wrong = dataclasses.replace(step, expression=step.expression * 1.001 + 1e-6)
        with pytest.raises(AssertionError):
            assert_true([wrong], queue)


@pytest.mark.parametrize(("m", "j"), [(2, 1), (3, 0), (3, 3), (6, 4), (6, 1), (4, 2)])
def test_each_step_of_the_general_theorem_and_its_cases_is_true(m, j):
    sections = {x.title: x.steps for x in symqueue.theorem()._sections}
    at = {"m": m, "j": j, "c": 3}
    general = sections["Any departure rates"]
    # Two of the steps are for each level from j + 1 to m.
    assert assert_true(general, queue_of("both", 5), **at) == len(general) - 2 + 2 * (m - j)
    assert assert_true(general[:-1], queue_of("falling", 5), **at)
    assert assert_true(sections["The regions as cases"], Queue(3, 8), **at)
    assert assert_true(sections["Abandonment"], queue_of("abandonment", 5), **at) == (j >= 3)


def test_decimals_agree_with_the_closed_form():
    queue = queue_of("meeting in the queue", 4, arrivals="deterministic", arrival_rate="3/2")
    for (i, j), entry in queue.matrix(digits=25).todok().items():
        assert_close(mpmath.mpf(entry), expected(queue, i, j))


def test_the_map_of_endless_servers_has_no_queue():
    pytest.importorskip("matplotlib")
    legend = symqueue.plot(Queue("inf"), "regions").legends[0]
    assert [x.get_text() for x in legend.get_texts()] == ["1: nobody waits", "4: zero"]


@pytest.mark.parametrize(
    ("attempt", "cure"),
    [
        (lambda: Queue(20, 50, abandon_rate="theta").matrix(), "--size"),
        (lambda: Queue(50, 150, abandon_rate="theta").render(panels=True), "--size"),
        (lambda: Queue(5, 500, abandon_rate="theta").entry(400, 0), "derive"),
        (lambda: Queue("inf").matrix(500), "--size"),
        (
            lambda: Queue(2, None, service_rate=[3, 1], abandon_rate=1e-6, batch="general").entry(
                0, 0
            ),
            "capacity",
        ),
    ],
)
def test_what_is_too_long_to_write_out_says_what_to_ask_instead(attempt, cure):
    with pytest.raises(symqueue.SymqueueError, match=cure):
        attempt()


def test_writing_a_series_of_integrals_works_none_of_them_out(monkeypatch):
    monkeypatch.setattr("sympy.core.evalf.do_integral", lambda *_: pytest.fail("it integrated"))
    queue = Queue(2, None, "weibull(shape=0.7)", 3, 2, "geometric(p=0.4)", abandon_rate=1)
    rows = json.loads(queue.render("json", size=3))["matrix"]
    assert len(rows) == 3 and all(x.count("Integral(") for x in rows[0][1:])
