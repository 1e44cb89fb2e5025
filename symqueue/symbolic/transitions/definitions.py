"""Short equations that define many entries at once, and the forms in which one entry reads best."""

from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache

import sympy
from sympy import Sum

from symqueue.model.admission import SizeNames
from symqueue.model.arrivals import General
from symqueue.model.batches import GeneralBatch
from symqueue.model.symbols import Astar, Expr
from symqueue.model.syntax import SourcePrinter
from symqueue.symbolic.algebra.rational_functions import factored, is_rational
from symqueue.symbolic.names import Bold
from symqueue.symbolic.statements import Equation, within
from symqueue.symbolic.transitions.blocks import BlockAstar, MatrixPower, MatrixProduct, in_blocks
from symqueue.symbolic.transitions.departure_rules import DepartureRules
from symqueue.symbolic.transitions.entries import Entries
from symqueue.symbolic.transitions.general_theorem import DividedDifference
from symqueue.symbolic.transitions.theorem import Letters, all_busy

MAX_READABLE_CHARACTERS = 260
#: The same for an entry in A* whose coefficients hold symbols, and so are fractions.
MAX_FACTORED_CHARACTERS = 420
MAX_READABLE_COEFFICIENT = 10**7
MAX_READABLE_FRACTION = 10**30
#: In characters: an arrival rate that is longer than this gets a name.
LONGEST_RATE = 14
#: Past this order of derivative, or number of servers, a law's own entries are not even tried.
MAX_SPECIALISED_ORDER = 12


@lru_cache(maxsize=4096, typed=True)
def length(expr: Expr) -> int:
    """How long `expr` is when typed."""
    return len(SourcePrinter({"order": "none"}).doprint(expr))


def readable(expr: Expr, longest: int = MAX_READABLE_CHARACTERS) -> bool:
    """Whether `expr` can be taken in at a glance or two."""
    largest = MAX_READABLE_FRACTION if expr.is_Rational else MAX_READABLE_COEFFICIENT
    if any(max(abs(x.p), x.q) >= largest for x in expr.atoms(sympy.Rational)):
        return False
    return length(expr) <= longest


class Definitions:
    """The names that a model's entries go by, and what they stand for."""

    def __init__(self, entries: Entries) -> None:
        self.entries = entries
        self.model = model = entries.model
        self.letters = letters = entries.letters
        #: If speeds vary, mu is that with every server busy.
        self.c, self.mu = model.servers, model.departures.speeds[-1]
        self.i, self.j, self.k, self.m, self.n = map(letters.index, "ijkmn")
        #: Whether the entries are blocks over the phases, which have bold names.
        self.blocks = bold = entries.blocks
        self.P = Bold("P") if bold else sympy.Symbol("P")
        #: The sum of a row of P.
        self.row_sum = BlockAstar(0, 0) if bold else sympy.S.One
        self.D0, self.D1, self.I = letters.phase_matrices(bold)
        #: P(i, j), which the paper stars when there are batches.
        self.p = letters.function("p", bold) if model.single else Letters().function("p*", bold)
        #: Whether P is written as a mixture of D. Otherwise each of its rows is one of D.
        self.mixes = not model.admission.adds_one
        self.D = letters.function("D", bold)
        self.w = letters.indexed("w", bold)
        self.departures = DepartureRules(model, entries.differences, letters, self.death_name)
        self.r = self.departures.r
        self.general = entries.death_for(entries.law if bold else General())
        self._parts = [(x, entries.death_for(law)) for x, law in entries.law.mixture()]
        self._own: dict[tuple[int, int], Expr | None] = {}

    @cached_property
    def law_is_short(self) -> bool:
        """Whether the law's transform is short enough to be written into entries."""
        parts = [law.transform(sympy.S.Zero, self.mu) for _, law in self.entries.law.mixture()]
        long = any(x.has(sympy.Integral, Sum) or length(x) > 90 for x in parts)
        return not long and len(parts) <= 4

    def own(self, m: int, j: int) -> Expr | None:
        """D(m, j) for the model's own law, factored if rational; None if not readable."""
        if (m, j) not in self._own:
            order = m - j if j >= self.c else max(m - self.c, min(m, self.c) - j)
            most, value = MAX_SPECIALISED_ORDER, None
            if not self.entries.paper_rates:
                # Factoring slows down sharply with each symbol in the rates.
                symbols = len(self.model.departures.free_symbols)
                order = m - j
                most = most if symbols <= 1 else 8 if symbols == 2 else 4
                if 0 < order <= most and self.own(m, j + 1) is None:
                    most = 0  # entries only grow to the left
            if self.law_is_short and order <= most:
                parts = [(chance, self._tidy(death(m, j))) for chance, death in self._parts]
                value = sympy.Add(*(x * y for x, y in parts)) if parts[1:] else parts[0][1]
            self._own[m, j] = value if value is not None and readable(value) else None
        return self._own[m, j]

    @staticmethod
    def _tidy(value: Expr) -> Expr:
        return factored(value) if is_rational(value) else value

    def in_transform(self, m: int, j: int) -> Expr | None:
        """D(m, j) in terms of A*; None if it would not be readable."""
        longest = MAX_READABLE_CHARACTERS if self.entries.paper_rates else MAX_FACTORED_CHARACTERS
        few = self.entries.terms(m, j) <= 10
        return value if few and readable(value := self.general(m, j), longest) else None

    def death_name(self, m: Expr, j: Expr) -> Expr:
        """What D(m, j) is called: if each arrival adds one, it is the paper's p(m - 1, j)."""
        return self.D(m, j) if self.mixes else self.p(m - 1, j)

    def band_rule(self) -> Equation:
        """Region 2, whose entries depend only on the number of departures."""
        value = all_busy(self.n, self.c, self.mu)
        return Equation(self.w[self.n], in_blocks(value) if self.blocks else value)

    def mixture(self, i: int, j: Expr, death: Callable[[int, Expr], Expr]) -> Expr:
        """P(i, j) as a mixture of `death` over the levels that a batch can reach."""
        return sympy.Add(*(x * death(m, j) for m, x in self.entries.levels(i).items()))

    @property
    def b(self) -> Expr:
        """The name of the batch law."""
        general = isinstance(self.model.batch, GeneralBatch)
        return sympy.IndexedBase("b") if general else self.letters.indexed("b")

    def beta(self, found: Expr) -> Expr:
        """The probability of joining, by its name. One that is the same at every level is written
        as it is, so this is 1 if nobody balks."""
        join = self.model.join
        varies = join.values[1:] or join.formula is not None
        return self.letters.function("beta")(found) if varies else join.values[0]

    def joining_law(self) -> list[Equation]:
        """The definition of beta, if it goes by its name."""
        join, n, top = self.model.join, self.n, self.model.capacity
        if self.beta(n) == join.values[0]:
            return []
        last = len(join.values) - 1
        rules = [Equation(self.beta(k), x) for k, x in enumerate(join.values[:-1])]
        rules.append(Equation(self.beta(n), join.chance(n), (within(last, n, top and top - 1),)))
        return rules[:top] if isinstance(top, int) else rules

    def mixture_rule(self) -> Equation:
        """The rows of P in terms of D, for a model that `mixes`, but for any `last_row`."""
        i, j, top = self.i, self.j, self.model.capacity
        sizes = SizeNames(self.b, self.k, beta=self.beta)
        value = self.model.admission.mean_after(lambda m: self.D(m, j), i, sizes)
        rows = () if top is None else (within(0, i, top - len(self.last_row())),)
        return Equation(self.p(i, j), value, rows)

    def mixture_rules(self) -> list[Equation]:
        """Every row of P in terms of D, and the laws of joining and of a batch's size."""
        sizes = [] if self.model.single else self.batch_law()
        return [self.mixture_rule(), *self.last_row(), *self.joining_law(), *sizes]

    def last_row(self) -> list[Equation]:
        """Row N, in which the arrival is lost, unless the `mixture_rule` covers it."""
        model, top, j = self.model, self.model.capacity, self.j
        if top is None or not (model.single or model.join.balking):
            return []
        return [Equation(self.p(top, j), self.death_name(top, j))]

    def upward(self, found: Callable[[Expr], Expr], n: Expr, h: Expr = None) -> Expr:
        """The probability that an arrival lifts the number past `n`, if it finds the distribution
        `found`. `h[k]` is a name for the probability that a batch has at least k customers."""
        sizes = SizeNames(self.b, self.k, h, self.beta)
        return self.model.admission.upward(found, n, self.i, sizes)

    def batch_law(self) -> list[Equation]:
        """The definition of b, unless it is general."""
        batch, k = self.model.batch, self.k
        if isinstance(batch, GeneralBatch):
            return []
        if batch.largest is None:
            return [Equation(self.b[k], batch.chance(k), (within(1, k),))]
        equations, first_unlisted = [], 1
        for size in range(1, batch.largest + 1):
            if batch.chance(size) != 0:
                if first_unlisted == size - 1:
                    equations.append(Equation(self.b[first_unlisted], sympy.S.Zero))
                elif first_unlisted < size:
                    absent = (within(first_unlisted, k, size - 1),)
                    equations.append(Equation(self.b[k], sympy.S.Zero, absent))
                equations.append(Equation(self.b[size], batch.chance(size)))
                first_unlisted = size + 1
        return [*equations, Equation(self.b[k], sympy.S.Zero, (within(first_unlisted, k),))]

    def arrival_law(self) -> list[Equation]:
        """The definition of A*_n, unless it is general."""
        law, n, s = self.model.arrivals, self.n, self.letters.real("s")
        if self.blocks:
            base, order = s * self.I - self.D0, sympy.Mul(-1, n + 1, evaluate=False)
            value = MatrixProduct(sympy.factorial(n), MatrixPower(base, order), self.D1)
            first = MatrixProduct(MatrixPower(base, -1), self.D1)
            return [Equation(BlockAstar(0, s), first), Equation(BlockAstar(n, s), value)]
        if isinstance(law, General):
            return []
        value = law.transform(n, s)
        if value.has(sympy.Derivative):
            slope = (-1) ** n * sympy.Derivative(Astar(0, s), (s, n), evaluate=False)
            return [Equation(Astar(0, s), law.transform(0, s)), Equation(Astar(n, s), slope)]
        value = value.replace(sympy.rf, _without_rising_factorial)
        return [Equation(Astar(n, s), sympy.powsimp(value, combine="exp")), *self._special(value)]

    def _special(self, expr: Expr) -> Iterator[Equation]:
        """Definitions of the special functions in `expr`."""
        order, x, t = map(self.letters.real, ("nu", "x", "t"))
        if expr.has(sympy.expint):
            tail = sympy.Integral(sympy.exp(-x * t) / t**order, (t, 1, sympy.oo))
            yield Equation(sympy.expint(order, x), tail)
        if expr.has(sympy.uppergamma):
            tail = sympy.Integral(t ** (order - 1) * sympy.exp(-t), (t, x, sympy.oo))
            yield Equation(sympy.uppergamma(order, x), tail)

    def with_law(self, equations: list[Equation], *also: Expr) -> list[Equation]:
        """`equations`, followed by the arrival law if they or `also` mention A*."""
        written = sympy.Tuple(*also, *(equation.rhs for equation in equations))
        in_transform = written.has(Astar, DividedDifference)
        return [*equations, *(self.arrival_law() if in_transform else self._special(written))]


def _without_rising_factorial(start: Expr, n: Expr) -> Expr:
    if start.is_Integer and start <= 6:
        return sympy.factorial(n + start - 1) / sympy.factorial(start - 1)
    return sympy.gamma(n + start) / sympy.gamma(start, evaluate=False)
