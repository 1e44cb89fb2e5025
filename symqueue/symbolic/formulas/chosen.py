"""The measures that are printed only when asked for, each in terms of the distributions."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import sympy
from sympy import Sum, exp, oo

from symqueue.errors import SymqueueError
from symqueue.model.description import Model
from symqueue.model.measures import (
    OF_STATE,
    OF_TIME,
    PARAMETERS,
    Measure,
    Term,
    parameter,
    parse_measure,
)
from symqueue.model.symbols import Expr
from symqueue.symbolic.arguments import Argument
from symqueue.symbolic.formulas.general import Rules
from symqueue.symbolic.formulas.waiting import IN_ORDER, WaitLaw
from symqueue.symbolic.statements import Range, Section, Sentence, Step, stated
from symqueue.symbolic.transitions.divided_differences import product

#: The letter of each measure, and what it means.
_NAMES = {
    "more_than": ("P_more", "the share of time with more than {} present"),
    "wait_tail": ("G_q", "the share of admitted customers who wait longer than {}"),
    "served_within": ("S_q", "the share of admitted customers whose service starts within {}"),
    "sojourn_tail": ("G_s", "the share of admitted customers who stay longer than {} in all"),
    "wait_quantile": ("t_q", "the time by which the share {} of admitted customers stop waiting"),
    "busy_period": ("T_busy", "the mean time from an arrival to an empty system until it empties"),
    "first_loss_probability": ("P_first", "the share of batches whose first customer is lost"),
    "last_loss_probability": ("P_last", "the share of batches whose last customer is lost"),
    "variance(L)": ("V_L", "the variance of the number in the system"),
    "variance(Lq)": ("V_Lq", "the variance of the number waiting"),
    "variance(W)": ("V_W", "the variance of the time in the system"),
    "variance(Wq)": ("V_Wq", "the variance of the wait"),
}
#: The letters that may stand for a measure's argument.
_LETTERS = dict.fromkeys(OF_STATE, "kmn") | dict.fromkeys(OF_TIME, "tx") | {"wait_quantile": "q"}
_IN_ORDER = (*OF_TIME, "wait_quantile", "variance(W)", "variance(Wq)")


def read_measure(text: Any, model: Model) -> Measure:
    """`parse_measure`, but a lone measure may have a letter for its argument, as wait_tail(t)."""
    match = re.fullmatch(r"(\w+)\(\s*(\w)\s*\)", str(text).strip().replace("-", "_"))
    if not match or match[2] not in _LETTERS.get(match[1], ""):
        return parse_measure(text, model)
    term = Term(match[1], sympy.Symbol(match[2]))
    return Measure(text, term.symbol, (term,), 0)


def _key(term: Term) -> str:
    return str(term) if term.name == "variance" else term.name


def _refusal(term: Term, cause: str) -> SymqueueError:
    return SymqueueError(f"symqueue has no closed form for {term.name} {cause}: use solve.")


class Chosen:
    """`ratio` is what the ratio of a geometric tail is called."""

    def __init__(self, rules: Rules, ratio: Expr) -> None:
        self.rules, self.model, self.ratio, self.law = rules, rules.model, ratio, WaitLaw(rules)
        self.letters, self.n, self.k = rules.names.letters, rules.names.n, rules.names.k
        self.c, self.N, self.p, self.m = rules.c, rules.N, rules.p, rules.measures

    def _argument(self, term: Term) -> Expr:
        given = sympy.S(term.argument)
        letter = self.letters.index if term.name in OF_STATE else self.letters.real
        return letter(given.name) if given.is_Symbol else given

    def symbol(self, term: Term) -> Expr:
        """What stands for the term in a formula."""
        if term.name in PARAMETERS:
            return parameter(self.model, term.name)
        if term.name in ("p", "pi"):
            return getattr(self.rules, term.name)(self._argument(term))
        if _key(term) not in _NAMES:
            return self.m.get(term.name, sympy.S.Zero)
        letter = _NAMES[_key(term)][0]
        if term.name == "variance" or term.argument is None:
            return sympy.Symbol(self.letters.name(letter))
        return self.letters.function(letter)(self._argument(term))

    def formula(self, measure: Measure) -> Expr:
        """The measure in the symbols of its terms."""
        return measure.expression.xreplace({x.symbol: self.symbol(x) for x in measure.terms})

    def _more_than(self, k: Expr) -> Expr:
        n, c = self.k if k == self.n else self.n, self.c
        if self.law.exponential and (c == 1 or (k - c + 1).is_nonnegative):
            return self.p(c) * self.ratio ** (k + 1 - c) / (1 - self.ratio)
        if isinstance(self.N, int) and k.is_Integer:
            return Sum(self.p(n), (n, k + 1, self.N)) if k < self.N else sympy.S.Zero
        return 1 - Sum(self.p(n), (n, 0, k))

    def _mean_square(self, least: Expr) -> Expr:
        """The mean square of the number present beyond the `least`, which is 0 or c."""
        n, c, x = self.n, self.c, self.ratio
        if self.model.departures.endless and self.rules.argument is Argument.BIRTH_DEATH:
            return self.m["L"] + self.m["L"] ** 2  # the Poisson law
        if not self.law.exponential:
            return Sum((n - least) ** 2 * self.p(n), (n, least + 1, self.N or oo))
        first, head = c - least, Sum(n**2 * self.p(n), (n, 1, c - 1)) if least == 0 else 0
        tail = first**2 / (1 - x) + 2 * first * x / (1 - x) ** 2 + x * (1 + x) / (1 - x) ** 3
        return head + self.p(c) * tail

    def _mean_square_time(self, served: bool) -> Expr:
        """The mean square of the wait, or with `served` of the time in the system."""
        n, k, c, law, mu = self.n, self.k, self.c, self.law, self.rules.mu
        if not self.model.departures.abandoning:
            square = Sum(
                (n - c + 1) * (n - c + 2) * law.ahead(n), (n, c, self.N - 1 if self.N else oo)
            )
            square /= law.full**2
            if law.exponential:
                square = 2 * self.m["wait_probability"] / law.decay**2
            return square + int(served) * (2 * self.m["Wq"] / mu + 2 / mu**2)
        # With c + j ahead, the next step or the customer's own leaving comes at this rate.
        rate = law.full + product(self.rules.theta, k)
        steps = Sum((k + int(served) * law.full / mu) / rate, (k, 1, n - c + 1))
        waited = 2 * law.ahead(n) * steps / rate.subs(k, n - c + 1)
        square = Sum(waited, (n, c, self.N - 1 if self.N else oo))
        return square + int(served) * 2 * (1 - self.m["abandon_probability"]) / mu**2

    def _variance(self, term: Term) -> Expr:
        mean = term.argument
        if mean == "W" and self.model.departures.varying:
            raise _refusal(term, "of W with speeds that vary, where later arrivals matter")
        if mean != "L" and not self.law.anybody_waits:
            return int(mean == "W") / self.rules.mu**2
        if mean in ("L", "Lq"):
            return self._mean_square(0 if mean == "L" else self.c) - self.m[mean] ** 2
        return self._mean_square_time(mean == "W") - self.m[mean] ** 2

    def _batch_loss(self, last: bool) -> Expr:
        """The share of batches whose first, or whose `last`, customer is turned away."""
        names, top, pi = self.rules.names, self.N, self.rules.pi
        if top is None or self.model.single or not (last or self.model.full_rejection):
            return sympy.S.Zero if top is None else pi(top)
        i, k = names.i, names.k
        overflow = 1 - Sum(names.b[k], (k, 1, top - i))
        return pi(top) + Sum(pi(i) * names.beta(i) * overflow, (i, 0, top - 1))

    def _of_the_wait(self, term: Term, t: Expr) -> Iterator[tuple[Expr, *tuple[Range, ...]]]:
        """The cases of a tail or a quantile, each with any condition."""
        law, rates, mu = self.law, self.model.departures, self.rules.mu
        waits = self.m["wait_probability"]
        if rates.abandoning and law.anybody_waits:
            raise _refusal(term, "with abandonment")
        if term.name in ("wait_tail", "served_within"):
            yield (law.at(t) if term.name == "wait_tail" else 1 - law.at(t),)
        elif term.name == "sojourn_tail" and rates.varying:
            raise _refusal(term, "with speeds that vary, where later arrivals matter")
        elif not law.anybody_waits:
            yield (exp(-mu * t) * int(term.name == "sojourn_tail"),)
        elif not self.model.arrivals.renewal:
            raise _refusal(term, "with Markovian arrivals")
        elif not law.exponential:
            raise _refusal(term, "unless arrivals are single, never balk and have unlimited room")
        elif term.name == "wait_quantile":
            yield (sympy.Max(0, sympy.log(waits / (1 - t)), evaluate=False) / law.decay,)
        elif self.c == 1:
            yield (law.at(t) / waits,)
        else:
            slower = mu * (law.at(t) - waits * exp(-mu * t)) / (mu - law.decay)
            values = (exp(-mu * t) + slower, exp(-mu * t) * (1 + mu * t * waits))
            cases = list(
                zip(values, (Range((law.decay, mu), x) for x in ("!=", "==")), strict=True)
            )
            known = (law.decay - mu).is_number
            yield from [(values[law.decay == mu],)] if known else cases

    def _steps(self, term: Term) -> list[Step]:
        subject = self.symbol(term)
        match term.name:
            case "variance":
                value = self._variance(term)
            case "more_than":
                value = self._more_than(*subject.args)
            case "busy_period":
                value = (1 - self.p(0)) / (self.model.departures.speeds[0] * self.p(1))
            case "first_loss_probability" | "last_loss_probability":
                value = self._batch_loss(term.name.startswith("last"))
            case _:
                cases = self._of_the_wait(term, *subject.args)
                return [stated(subject, value, "", *where) for value, *where in cases]
        return [stated(subject, value, "")]

    def sections(self, measures: Sequence[Measure]) -> list[Section]:
        """The definitions of their terms, and then a name for each that has arithmetic."""
        lead = "Counting only those who are admitted gives"
        sections = [Section("The wait", (lead,), (self.law.entering(),))] * self.law.anybody_waits
        for term in dict.fromkeys(x for measure in measures for x in measure.terms):
            if (key := _key(term)) in _NAMES:
                steps = self._steps(term)
                subject = steps[0].subject
                meaning = Sentence(_NAMES[key][1], *subject.args)
                opening = IN_ORDER if key in _IN_ORDER else "It follows that"
                lead = Sentence("{} {} is", opening, meaning)
                lead = IN_ORDER if key == "wait_tail" else lead  # the glossary has its meaning
                sections.append(Section(key, (lead,), tuple(steps)))
        for measure in measures:
            if measure.term is None or measure.term.name in PARAMETERS:
                step = stated(self.subject(measure, measures), self.formula(measure), "")
                sections.append(Section("Arithmetic", ("What was asked for is",), (step,)))
        return sections

    def subject(self, measure: Measure, among: Sequence[Measure]) -> Expr:
        """What a measure is called. Arithmetic is y, with a number if there are several."""
        named = [x for x in among if x.term is None or x.term.name in PARAMETERS]
        if measure not in named:
            return self.formula(measure)
        name = self.letters.name("y")
        return sympy.Symbol(f"{name}{named.index(measure) + 1}" if named[1:] else name)
