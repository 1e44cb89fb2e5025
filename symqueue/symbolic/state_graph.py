"""The states and arrows of a transition diagram, before they are given places on a page."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import sympy

from symqueue.model.description import Model
from symqueue.model.symbols import Expr
from symqueue.symbolic.generator import Generator
from symqueue.symbolic.statements import Sentence
from symqueue.symbolic.transitions.definitions import LONGEST_RATE, Definitions, length
from symqueue.symbolic.transitions.divided_differences import poisson_rate
from symqueue.symbolic.transitions.entries import Entries

#: Up to so many states are all drawn, if they fit: of a rate diagram, and of an embedded chain.
_ALL_RATES, _ALL_STEPS = 9, 5
#: At most so many arrows cross the cut in each direction: in general, and in a small chain
#: with one step up.
_MOST_CROSSING, _MOST_FALLS = 4, 6
#: Values that put states with letters in order: each is far above the numbers and letters before.
_INDEX, _SERVERS, _CAPACITY = 10**30, 10**40, 10**50


@dataclass(frozen=True)
class Arrow:
    """A transition, with its rate or probability. `start` and `end` are places in `states`."""

    source: Expr
    target: Expr
    label: Expr
    start: int
    end: int


@dataclass(frozen=True)
class StateGraph:
    """`states` in order, with None for dots. The cut follows the one at the place `cut`."""

    states: tuple[Expr | None, ...]
    arrows: tuple[Arrow, ...]
    cut: int
    caption: tuple[str, ...]
    #: Those sentences of the caption that say what p(i, j) or b_k means.
    meanings: tuple[str, ...]

    def crosses(self, arrow: Arrow) -> bool:
        return (arrow.start <= self.cut) != (arrow.end <= self.cut)


class _Chain:
    """What the two kinds of diagram share."""

    meaning: str

    def __init__(self, names: Definitions) -> None:
        self.names, self.model = names, names.model
        self.top: Expr = None if self.model.capacity is None else sympy.S(self.model.capacity)
        sizes = {names.n: _INDEX, names.j: _INDEX, self.top: _CAPACITY, names.c: _SERVERS}
        self._values = {x: y for x, y in sizes.items() if isinstance(x, sympy.Symbol)}
        if self.top is not None and self.top.is_Integer:
            self._values[names.j] = sympy.Rational(self.top, 2)

    def rank(self, state: Expr) -> Expr:
        return sympy.S(state).subs(self._values)

    def fits(self, state: Expr) -> bool:
        return bool(self.rank(state) >= 0) and (
            self.top is None or bool(self.rank(state) <= self.rank(self.top))
        )

    def few(self, most: int) -> bool:
        """Whether there are at most `most` states."""
        return self.top is not None and self.top.is_Integer and bool(self.top < most)

    def in_a_row(self, wanted: Iterable[Expr]) -> list[Expr]:
        """Those of the states that exist, with dots for any that are left out."""
        chosen = sorted(
            {sympy.S(x) for x in wanted if x is not None and self.fits(x)}, key=self.rank
        )
        row = [chosen[0]] if chosen[0] == 0 else [None, chosen[0]]
        for low, high in pairwise(chosen):
            row += [high] if high - low == 1 else [low + 1 if high - low == 2 else None, high]
        return row + [None] * (chosen[-1] != self.top)

    def label(self, source: Expr, target: Expr) -> Expr:
        """The rate or probability of a transition, and 0 if there is none."""
        raise NotImplementedError

    def arrows(self, row: list[Expr], pairs: Iterable[tuple[int, int]]) -> list[Arrow]:
        """The transitions between these places. Dots stand for the state next to the other end."""
        arrows = []
        for start, end in pairs:
            source = row[end] + (start - end) if row[start] is None else row[start]
            target = source + (end - start) if row[end] is None else row[end]
            if (label := self.label(source, target)) != 0:
                arrows.append(Arrow(source, target, label, start, end))
        return arrows

    def across(self, row: list[Expr], cut: int, most: int) -> list[Arrow]:
        """The shortest transitions across the cut, up to `most` each way."""
        places = [k for k, state in enumerate(row) if state is not None]
        pairs = [(x, y) for x in places for y in places if x <= cut < y]
        pairs.sort(key=lambda pair: pair[1] - pair[0])
        return self.arrows(row, pairs)[:most] + self.arrows(row, [x[::-1] for x in pairs])[:most]

    def graph(
        self, row: list[Expr], cut: int, arrows: list[Arrow], sentences: list[str]
    ) -> StateGraph:
        cut_words = Sentence("The dashed line is the cut between {} and {}.", *row[cut : cut + 2])
        caption = (*sentences, cut_words)
        return StateGraph(tuple(row), tuple(dict.fromkeys(arrows)), cut, caption, (self.meaning,))


class _Rates(_Chain):
    """The number present, which for Poisson arrivals is a Markov chain in continuous time.

    With `named`, departure rates are written r(n), and probabilities of joining beta(n).
    """

    def __init__(self, names: Definitions, named: bool) -> None:
        super().__init__(names)
        self.c, self.generator = sympy.S(names.c), Generator(names.model)
        words = "A batch has {} customers with probability {}."
        self.meaning = Sentence(words, names.k, names.b[names.k])
        # With a letter for c and a number for N, no state is known to be above or below c.
        self.unplaced = self.c.is_Symbol and self.top is not None and self.top.is_Integer
        self.named, self.rate = named or self.unplaced, self.model.arrivals.rate
        if length(self.rate) > LONGEST_RATE:
            self.rate = names.letters.real("lam")

    def _departures(self, n: Expr) -> Expr:
        rates, c = self.model.departures, self.c
        if self.named:
            return self.names.r(n)
        if n.is_Integer and c.is_Integer:
            return rates.rate(int(n))
        if rates.endless or self.rank(n) <= self.rank(c):
            return n * self.names.mu
        return c * self.names.mu + (n - c) * rates.abandon_rate

    def _chance(self, size: int) -> Expr:
        chance = self.model.batch.chance(size)
        return chance if chance.is_Integer else self.names.b[size]

    def _at_least(self, size: int) -> Expr:
        largest, k = self.model.batch.largest, self.names.k
        if all(self.model.batch.chance(x) == 0 for x in range(1, size)):
            return sympy.S.One
        if largest is not None and largest < size + 3:
            return sympy.Add(*map(self._chance, range(size, largest + 1)))
        if size <= 3:
            return 1 - sympy.Add(*map(self._chance, range(1, size)))
        return sympy.Sum(self.names.b[k], (k, size, largest or sympy.oo))

    def label(self, source: Expr, target: Expr) -> Expr:
        step = target - source
        if not step.is_Integer or step < 0:
            return self._departures(source) if step == -1 else sympy.S.Zero
        fills = self.model.admission.cuts_batches_at(target)
        share = self._at_least(int(step)) if fills else self._chance(int(step))
        joins = self.generator.joins(source) if source.is_Integer else None
        if joins is None or (self.named and joins != 0):
            joins = self.names.beta(source)
        rate = self.generator.sources(source) * joins * self.rate
        return sympy.Mul(rate, share, evaluate=not share.is_Add or rate in (0, 1))

    def _arrivals(self, arrows: list[Arrow]) -> Iterator[str]:
        """Why the rate of arrivals depends on the number present."""
        names, population = self.names, self.model.population
        if population is not None:
            words = "Each of the {} customers comes at the rate {} while outside."
            yield Sentence(words, population, self.rate)
            if self.top != population and {self.top, population} & {*self.model.letters}:
                yield Sentence("It holds for {}.", sympy.Le(self.top, population, evaluate=False))
        yield from (Sentence(*x) for x in self.model.join.sentences())
        if names.joining_law() and any(x.label.has(names.beta(names.n).func) for x in arrows):
            words = "On finding {}, the probability of joining is written {}."
            yield Sentence(words, names.n, names.beta(names.n))

    def _choices(self) -> Iterator[tuple[list[Expr], Expr]]:
        """The states to draw, from many to few, and the one below the cut."""
        c, top, n, batch = self.c, self.top, self.names.n, self.model.batch
        anywhere = not self.model.servers_placed
        if not self.model.single or self.unplaced:
            below = sympy.Integer(not self.few(3))
        else:
            below = n if anywhere else c - 1 if c == top else c
        if self.few(_ALL_RATES):
            yield list(range(top + 1)), below
        # The first jump of a batch is always drawn.
        jump = next(k for k in range(1, (batch.largest or 1) + 1) if batch.chance(k) != 0)
        needed = [below, below + 1, *([] if self.model.single else [0, jump, below + jump])]
        busy, last = [] if anywhere else [c - 1, c, c + 1], [] if top is None else [top - 1, top]
        for more in ([0, 1, 2, *busy, *last], [0, 1, *busy[1:], top], [0, *busy[1:2], top], []):
            filled = top if not self.fits(below + jump) else None
            yield [*needed, *more, filled], below

    def graphs(self) -> Iterator[StateGraph]:
        names, largest = self.names, self.model.batch.largest
        for wanted, below in self._choices():
            row = self.in_a_row(wanted)
            cut = row.index(below)
            steps = [x for k in range(1, len(row)) for x in ((k - 1, k), (k, k - 1))]
            jumps = [(x, y) for y in range(len(row)) for x in range(y - 1)]
            every = self.arrows(row, [x for x in jumps if None not in (row[x[0]], row[x[1]])])
            drawn = every if largest == 2 else self.across(row, cut, _MOST_CROSSING)
            arrows = self.arrows(row, steps) + drawn
            sentences: list[str] = ["The rates at which the number of customers present changes."]
            if self.rate != self.model.arrivals.rate:
                sentences.append(Sentence("The arrival rate is {}.", self.rate))
            sentences += self._arrivals(arrows)
            if any(self._chance(k) not in (0, 1) for k in range(1, (largest or 1) + 1)):
                sentences.append(self.meaning)
            if self.named:
                words = "With {} present, customers leave at the rate {}."
                sentences.append(Sentence(words, names.n, names.r(names.n)))
            counted = [x for x in row if x is not None and x.is_Integer]
            if self.c.is_Symbol and not self.named and max(counted, default=0) > 0:
                least = max(counted) + 1 + (self.c - 1 in row)
                sentences.append(Sentence("It is drawn for {}.", self.c >= least))
            if not self.model.single and (None in row or set(every) - set(arrows)):
                sentences.append("Only some of the jumps that batches make are drawn.")
            yield self.graph(row, cut, arrows, sentences)


class _Steps(_Chain):
    """The number that arrivals find, which is a Markov chain for any arrival law, or with
    the phase for a Markovian process."""

    def __init__(self, names: Definitions) -> None:
        super().__init__(names)
        who, i, j = "arrival" if self.model.single else "batch", names.i, names.j
        words = "If one {} finds {}, the next finds {} with probability {}."
        self.subject = "The chain of the numbers of customers that arrivals find."
        if names.blocks:
            words = words[:-1] + ", which is a matrix by the phases just after the two arrivals."
            self.subject = (
                "The numbers of customers that arrivals find, which are a Markov chain together "
                "with the phase of the arrival process."
            )
        self.meaning = Sentence(words, who, i, j, names.p(i, j))

    def _highest(self, state: Expr) -> Expr:
        """The most who can be present just after an arrival that finds `state`."""
        if state.is_Integer and self.few(_CAPACITY):
            return state + self.model.admission.most_admitted(int(state))
        return state + (self.model.batch.largest or _CAPACITY)

    def label(self, source: Expr, target: Expr) -> Expr:
        possible = self.rank(target) <= self.rank(self._highest(source))
        return self.names.p(source, target) if possible else sympy.S.Zero

    def _choices(self) -> Iterator[tuple[list[Expr], Expr]]:
        j, top = self.names.j, self.top
        if self.few(_ALL_STEPS):
            below = sympy.Integer(not self.few(3))
            for shown in (top + 1, 4, 3):
                yield list(range(shown)), below
        else:
            yield [0, j - 1, j, j + 1, j + 2, top], j
            yield [j - 1, j, j + 1, j + 2], j
            yield [j, j + 1, j + 2], j

    def graphs(self) -> Iterator[StateGraph]:
        single = self.model.single
        for wanted, below in self._choices():
            row = self.in_a_row(wanted)
            cut = row.index(below)
            arrows = self.across(
                row, cut, _MOST_FALLS if single and None not in row else _MOST_CROSSING
            )
            every = None not in row and arrows == self.across(row, cut, len(row) ** 2)
            if every:
                drawn = "Only the steps across the cut are drawn."
            elif single:
                drawn = "The one step up across the cut is drawn, with some of the steps down."
            else:
                drawn = "Only some of the steps across the cut are drawn."
            yield self.graph(row, cut, arrows, [self.subject, self.meaning, drawn])


def state_graphs(model: Model) -> Iterator[StateGraph]:
    """Diagrams of the model, from the fullest to the narrowest."""
    names = Definitions(Entries(model))
    if poisson_rate(model.arrivals) is None:
        yield from _Steps(names).graphs()
    else:
        yield from _Rates(names, named=False).graphs()
        yield from _Rates(names, named=True).graphs()
