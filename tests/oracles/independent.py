"""Expected values by methods that share nothing with the package."""

import functools
import random
from decimal import Decimal
from fractions import Fraction

import flint
import mpmath

from oracles.quick_reals import from_mpmath, mpmaths_precision, to_mpmath


def _quick(x):
    """A fraction as FLINT's, which are many times quicker than Python's."""
    return flint.fmpq(x.numerator, x.denominator)


def _plain(x):
    """FLINT's fraction, or a list of them, as Python's."""
    if isinstance(x, list):
        return [_plain(y) for y in x]
    return Fraction(int(x.numerator), int(x.denominator))


def _solved(rows, vector):
    return flint.fmpq_mat(rows).solve(flint.fmpq_mat([[x] for x in vector])).entries()


def exact_solution(matrix, vector):
    """x with matrix x = vector, in fractions."""
    return _plain(_solved([[*map(_quick, row)] for row in matrix], map(_quick, vector)))


def admitted(found, size, capacity, rejection):
    if found + size <= capacity:
        return size
    return capacity - found if rejection == "partial" else 0


def continuous_chain(alpha, T, servers, capacity, mu, sizes=(1,), rejection="partial", rates=None):
    """Solve the continuous-time chain on (customers, phase) exactly. `sizes` is b(1), b(2), ...

    `rates` lists the departure rates, if they are not those of equal servers.
    """
    rates = rates or [min(n, servers) * mu for n in range(capacity + 1)]
    alpha, sizes, rates, *T = ([*map(_quick, row)] for row in (alpha, sizes, rates, *T))
    phases = len(alpha)
    exits = [-sum(row) for row in T]
    count = (capacity + 1) * phases
    flows = [[0] * count for _ in range(count)]

    def move(source, target, rate):
        flows[target][source] += rate
        flows[source][source] -= rate

    for n in range(capacity + 1):
        for i in range(phases):
            here = n * phases + i
            if n:
                move(here, here - phases, rates[n])
            for j in range(phases):
                if j != i:
                    move(here, n * phases + j, T[i][j])
                for size, chance in enumerate(sizes, 1):
                    level = n + admitted(n, size, capacity, rejection)
                    move(here, level * phases + j, exits[i] * alpha[j] * chance)
    flows[0] = [1] * count
    x = _solved(flows, [1] + [0] * (count - 1))
    levels = [x[n * phases : (n + 1) * phases] for n in range(capacity + 1)]
    p = [sum(level) for level in levels]
    arrivals = [sum(a * b for a, b in zip(level, exits)) for level in levels]
    ahead = [0] * capacity
    for n, rate in enumerate(arrivals):
        for size, chance in enumerate(sizes, 1):
            for place in range(admitted(n, size, capacity, rejection)):
                ahead[n + place] += rate * chance
    throughput = sum(ahead)
    offered = sum(arrivals) * sum(size * chance for size, chance in enumerate(sizes, 1))
    L = sum(n * chance for n, chance in enumerate(p))
    Lq = sum(max(n - servers, 0) * chance for n, chance in enumerate(p))
    found = {
        "time_average": p,
        "pre_arrival": [rate / sum(arrivals) for rate in arrivals],
        "L": L,
        "Lq": Lq,
        "W": L / throughput,
        "Wq": Lq / throughput,
        "throughput": throughput,
        "utilization": (L - Lq) / servers,
        "loss_probability": 1 - throughput / offered,
        "wait_probability": sum(ahead[servers:]) / throughput,
        "ahead": [x / throughput for x in ahead],
    }
    return {name: _plain(value) for name, value in found.items()}


MEASURES = ["L", "Lq", "W", "Wq", "throughput", "utilization"]
MEASURES += ["loss_probability", "wait_probability"]


def random_phase_type(rng: random.Random, scale=1):
    phases = rng.randint(1, 3)
    weights = [rng.randint(0, 3) for _ in range(phases - 1)] + [1]
    T = [[Fraction(rng.randint(0, 4)) * scale for _ in range(phases)] for _ in range(phases)]
    for i, row in enumerate(T):
        row[i] -= sum(row) + rng.randint(1, 5) * scale
    return [Fraction(x, sum(weights)) for x in weights], T


def random_sizes(rng: random.Random):
    weights = [1] + [rng.randint(0, 3) for _ in range(rng.choice([0, 0, 1, 3, 8]))]
    return [Fraction(x, sum(weights)) for x in weights]


def erlang_b(servers, offered):
    loss = 1
    for n in range(1, servers + 1):
        loss = offered * loss / (n + offered * loss)
    return loss


def erlang_c(servers, offered):
    loss = erlang_b(servers, offered)
    return loss / (1 - offered / servers * (1 - loss))


def death_chance(servers, mu, m, j, t):
    """The chance that m customers become j in time t, from the paper's defining integrals."""
    stays = mpmath.exp(-mu * t)
    if j > m:
        return mpmath.mpf(0)
    if m <= servers:
        return mpmath.binomial(m, j) * stays**j * (1 - stays) ** (m - j)
    rate = servers * mu
    if j >= servers:
        return mpmath.exp(-rate * t) * (rate * t) ** (m - j) / mpmath.factorial(m - j)
    queued = m - servers

    def inner(v):
        emptied = rate**queued * v ** (queued - 1) * mpmath.exp(-rate * v)
        return emptied * death_chance(servers, mu, servers, j, t - v)

    return mpmath.quad(inner, [0, t], method="gauss-legendre") / mpmath.factorial(queued - 1)


def death_matrix(rates, t):
    """exp(Q t) for the death process with these rates, by mpmath's matrix exponential."""
    generator = mpmath.zeros(len(rates))
    for n in range(1, len(rates)):
        generator[n, n], generator[n, n - 1] = -number(rates[n]), number(rates[n])
    return mpmath.expm(generator * number(t))


def embedded_chain(transform, rates, sizes=(1,), rejection="partial"):
    """pi for distinct rates, by a plain table of divided differences and dense elimination.

    Both subtract, so call it with hundreds of digits.
    """
    rates = [number(rate) for rate in rates]
    columns = [transform(rate) for rate in rates], rates, map(number, sizes)
    with mpmaths_precision():
        values, rates, sizes = ([from_mpmath(x) for x in column] for column in columns)
        D = _deaths(values, rates)
        P = [[0] * len(rates) for _ in rates]
        for i, row in enumerate(P):
            for size, chance in enumerate(sizes, 1):
                for j, entry in enumerate(D[i + admitted(i, size, len(rates) - 1, rejection)]):
                    row[j] += chance * entry
        return [to_mpmath(x) for x in _stationary(P, len(sizes))]


def _deaths(values, rates):
    """The rows of D, from the transform's `values` at the rates."""
    table, D = [], []
    for m, rate in enumerate(rates):
        last, table = table, [values[m]]
        for k in range(m):
            table.append((table[k] - last[k]) / (rate - rates[m - k - 1]))
        product, row = 1, []
        for k in range(m + 1):
            row.append(product * table[k])
            product *= -rates[m - k]
        D.append(row[::-1])
    return D


def _stationary(P, rise):
    """The distribution that P keeps, where no step goes up by more than `rise`."""
    for n in range(len(P) - 1, 0, -1):
        leaves = sum(P[n][:n])
        for i in range(max(n - rise, 0), n):
            P[i][n] /= leaves
            P[i][:n] = [x + P[i][n] * y for x, y in zip(P[i][:n], P[n])]
    weights = [from_mpmath(1)]
    for n in range(1, len(P)):
        weights.append(sum(weights[i] * P[i][n] for i in range(n)))
    whole = sum(weights)
    return [weight / whole for weight in weights]


def birth_and_death(lam, rates):
    """p(n) for Poisson arrivals, as a product."""
    weights = [mpmath.mpf(1)]
    for rate in rates[1:]:
        weights.append(weights[-1] * number(lam) / number(rate))
    whole = mpmath.fsum(weights)
    return [weight / whole for weight in weights]


@functools.lru_cache(4096)
def _quotient(numerator, denominator, _precision):
    return mpmath.mpf(numerator) / denominator


def number(value):
    if getattr(value, "is_Rational", False):
        return _quotient(value.p, value.q, mpmath.mp.prec)
    if isinstance(value, Decimal):
        return mpmath.mpf(str(value))
    if isinstance(value, Fraction):
        return _quotient(value.numerator, value.denominator, mpmath.mp.prec)
    return mpmath.mpf(value.evalf(mpmath.mp.dps) if hasattr(value, "evalf") else value)


def _pairs(got, expected):
    if hasattr(expected, "__len__") and not isinstance(expected, str):
        for pair in zip(got, expected, strict=True):
            yield from _pairs(*pair)
    else:
        yield got, expected


def assert_digits(got, expected, digits):
    """That `got` is within a relative 10**-digits of `expected`. Both may be lists."""
    pairs = list(_pairs(got, expected))
    with mpmath.workdps(digits + 20):
        tolerance = mpmath.mpf(10) ** -digits
        for pair in pairs:
            x, y = map(number, pair)
            assert abs(x - y) <= abs(y) * tolerance, f"{x} is not {y}"


def assert_solution(solution, expected, digits):
    for name in (*MEASURES, "time_average", "pre_arrival"):
        assert_digits(getattr(solution, name), expected[name], digits)
