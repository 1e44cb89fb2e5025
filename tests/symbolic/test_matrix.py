"""The closed-form matrix."""

import mpmath
import pytest
import sympy
from oracles import paper
from oracles.independent import admitted, assert_digits, death_chance
from sympy import Rational, exp

from symqueue import Astar, HyperExponential, PhaseType, Queue, lam, mu

a = sympy.Symbol("a", positive=True)
SIZES = [(1, 1), (1, 4), (2, 2), (2, 5), (4, 4), (5, 9)]
BATCHES = ["general", "fixed(2)", "pmf([q, 0, 1 - q])", "geometric(p=p)", "poisson(rate=r)"]


def test_general_matrix_is_the_papers():
    orders = [mu**n * Astar(n, 3 * mu) for n in (1, 2, 3)]
    assert Queue(3, 6).matrix() == paper.printed_matrix(lambda k: Astar(0, k * mu), *orders)


def test_deterministic_matrix_is_the_papers():
    orders = [(a * mu) ** n * exp(-3 * a * mu) for n in (1, 2, 3)]
    printed = paper.printed_matrix(lambda k: exp(-k * a * mu), *orders)
    assert Queue(3, 6, "deterministic(mean=a)").matrix() == printed


@pytest.mark.parametrize("servers", [1, 2, 3, 6])
def test_lemma_theorem_and_appendix_agree_with_the_entries(servers):
    queue = Queue(servers)
    for i in range(servers + 4):
        for j in range(i + 3):
            forms = [paper.theorem]
            if j < servers <= i:
                forms += [paper.lemma, paper.appendix]
            elif j <= i + 1 <= servers:
                forms += [paper.appendix]
            for form in forms:
                assert queue.entry(i, j) == sympy.expand(form(Astar, servers, i, j))


@pytest.mark.parametrize(("i", "j"), [(0, 0), (2, 1), (4, 3), (4, 5), (3, 0), (4, 2), (5, 1)])
def test_entries_agree_with_quadrature_of_the_defining_integrals(i, j):
    def integrand(t):
        return death_chance(3, 2, i + 1, j, t) * 100 * t * mpmath.exp(-10 * t)

    expected = mpmath.quad(integrand, [0, 0.5, 1.5, 4], method="gauss-legendre")
    assert_digits(Queue(3, 6, "erlang(k=2)", 5, 2).entry(i, j), expected, 11)


@pytest.mark.parametrize(("servers", "capacity"), SIZES)
@pytest.mark.parametrize("rejection", ["partial", "full"])
@pytest.mark.parametrize("batch", [None, *BATCHES])
def test_rows_sum_to_one_symbolically(servers, capacity, batch, rejection):
    P = Queue(servers, capacity, batch=batch, rejection=rejection).matrix()
    P = P.subs(exp(sympy.Symbol("r", positive=True)), 1 + a)  # so that fractions cancel
    assert [sympy.expand(sum(row)) for row in P.tolist()] == [1] * (capacity + 1)


@pytest.mark.parametrize("rejection", ["partial", "full"])
def test_batch_entries_mix_the_single_arrival_entries(rejection):
    chances = [Rational(1, 2), Rational(1, 8), Rational(3, 8)]
    P = Queue(2, 4, batch="pmf([1/2, 1/8, 3/8])", rejection=rejection).matrix()
    for i in range(5):
        for j in range(5):
            expected = sum(
                chance * paper.theorem(Astar, 2, i + admitted(i, size, 4, rejection) - 1, j)
                for size, chance in enumerate(chances, 1)
            )
            assert sympy.expand(P[i, j] - expected) == 0


def test_rejected_batch_leaves_the_state_unchanged():
    P = Queue(1, 2, batch="fixed(2)", rejection="full").matrix()
    assert P.row(1).tolist() == [[1 - Astar(0, mu), Astar(0, mu), 0]]


def test_corner_of_unlimited_room_is_that_of_a_larger_finite_room():
    for batch in (None, "pmf([0.5, 0.5])"):
        assert Queue(3, batch=batch).matrix(6) == Queue(3, 12, batch=batch).matrix()[:6, :6]
    assert Queue(3).entry(500, 499) == Rational(9, 2) * mu**2 * Astar(2, 3 * mu)


@pytest.mark.parametrize(("i", "j"), [(0, 0), (0, 4), (3, 1), (3, 3)])
@pytest.mark.parametrize("batch", ["geometric(p=0.9)", "poisson(rate=0.3)"])
def test_unbounded_batches_in_unlimited_room_give_an_infinite_sum(batch, i, j):
    entry = Queue(2, None, "exponential", 1, 2, batch).entry(i, j)
    assert entry.has(sympy.Sum)
    finite = Queue(2, 25, "exponential", 1, 2, batch)
    assert_digits(entry.subs(sympy.oo, 22).doit(), finite.entry(i, j), 12)
    corner = Queue(2, None, "exponential", 1, 2, batch).matrix(digits=14)
    assert_digits(corner[i, j], finite.entry(i, j), 12)


def test_an_infinite_sum_can_hold_derivatives_of_any_order():
    entry = Queue(1, None, PhaseType([1], [[-1]]), None, 2, "geometric(p=0.5)").entry(0, 1)
    (summed,) = entry.atoms(sympy.Sum)
    second = summed.function.subs(summed.variables[0], 2).doit()
    assert second == Rational(1, 4) * Rational(2, 9)


def test_laws_that_are_the_same_give_the_same_matrix():
    def difference(first, second):
        field = sympy.QQ.frac_field(a, lam, mu)  # which cancels far faster than `cancel`
        entries = Queue(2, 4, first).matrix() - Queue(2, 4, second).matrix()
        return entries.applyfunc(lambda x: field.to_sympy(field.from_sympy(x)))

    zero = sympy.zeros(5)
    assert (
        difference("erlang(k=2)", PhaseType([1, 0], [[-2 * lam, 2 * lam], [0, -2 * lam]])) == zero
    )
    assert difference("exponential", "erlang(k=1)") == zero
    mixture = HyperExponential([0.2, 0.3, 0.5], [a, 2, 3])
    assert difference(mixture, PhaseType([0.2, 0.3, 0.5], sympy.diag(-a, -2, -3))) == zero


def test_a_law_with_its_own_scale_is_rescaled_by_a_rate():
    queue = Queue(3, 6, "hyperexponential(probs=[0.8, 0.2], rates=[8, 2])", arrival_rate=10)
    assert queue.arrivals.rates == (16, 4)


def test_decimal_matrix_survives_the_cancellation():
    queue = Queue(30, 60, "erlang(k=2)", 28.5, 1)
    assert_digits(queue.entry(59, 10), "5.1007e-25", 4)
    assert_digits(queue.matrix(digits=30)[59, 10], queue.entry(59, 10), 29)
