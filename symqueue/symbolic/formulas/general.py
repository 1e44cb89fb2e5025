"""The whole solution as a short chain of definitions, each with its reason."""

import dataclasses

import sympy
from sympy import Sum, binomial, oo

from symqueue.model.symbols import Astar, Expr
from symqueue.symbolic.names import MEASURE_SYMBOLS
from symqueue.symbolic.statements import Range, Section, Sentence, Step, within
from symqueue.symbolic.stationary.batches import tail_of
from symqueue.symbolic.stationary.finite import sigma_of
from symqueue.symbolic.transitions.definitions import Definitions
from symqueue.symbolic.transitions.divided_differences import product

_REGION_REASONS = {
    1: "Nobody waits, so those present leave independently of each other.",
    2: "Every server stays busy, so the departures form a Poisson stream.",
    3: "The queue empties, and then those in service leave independently.",
    4: "Nobody joins between two arrivals.",
}
NORMALISING = "Normalising gives"
CROSSINGS = "Arrivals cross each level as often as departures do, so"
IN_SERVICE = "Add those in service: by Little's law, the throughput times a mean service time."
BY_LITTLE = "Then, with Little's law for the mean times,"


def stated(subject: Expr, expression: Expr, reason: str, *conditions: Range) -> Step:
    """A step, whose expression may be a Python number."""
    return Step(subject, sympy.S(expression), reason, conditions)


class Rules:
    """The sections of the solution, in an order in which each needs only those before."""

    #: Whether the rules use that Poisson arrivals see time averages.
    poisson = False
    #: Whether pi follows from its binomial moments, as a series.
    by_moments = False

    def __init__(self, names: Definitions) -> None:
        self.names, self.model = names, names.model
        letters = names.letters
        self.c, self.N = self.model.servers, names.model.capacity
        #: The state whose weight x is 1.
        self.unit = (self.N or 0) if self.model.single else 0
        self.lam, self.mu = self.model.arrivals.rate, names.mu
        self.pi, self.p = letters.function("pi"), letters.function("p")
        self.x, self.f = letters.indexed("x"), letters.indexed("f")
        self.measures = {
            key: sympy.Symbol(letters.name(x))
            for key, x in MEASURE_SYMBOLS.items()
            if key in self.model.measures
        }

    def arrivals(self) -> Section:
        reason = "This is the arrival law's transform."
        steps = tuple(Step.of(x, reason) for x in self.names.arrival_law())
        return Section("Arrivals", ("The arrival law has the transform",), steps)

    def batch_law(self) -> list[Step]:
        equations = [] if self.model.single else self.names.batch_law()
        return [Step.of(x, "This is the law of a batch's size.") for x in equations]

    def death_steps(self) -> list[Step]:
        regions = [1] + [2, 3] * (self.c != self.N) + [4] * (not self.model.single)
        return [Step.of(self.names.death_rule(x, self.N), _REGION_REASONS[x]) for x in regions]

    def transitions(self) -> Section:
        names, model, top = self.names, self.model, self.N
        if model.single and top is None and model.departures.plain:
            return self.arrivals()
        steps = [*self.arrivals().steps, *self.death_steps(), *self.batch_law()]
        if not model.single:
            steps.append(Step.of(names.mixture_rule(), "Some get in, and then customers leave."))
        elif top is not None:
            reason = "An arrival who finds the system full is lost."
            steps.append(stated(names.p(top, names.j), names.p(top - 1, names.j), reason))
        lead = "The number that arrivals find is a Markov chain, whose transitions are given by"
        return Section("Transitions", (lead,), tuple(steps))

    def _normalised(self, top: int | None) -> Section:
        n, k = self.names.n, self.names.k
        value = self.x[n] / Sum(self.x[k], (k, 0, top or oo))
        step = stated(self.pi(n), value, "The probabilities sum to 1.", within(0, n, top))
        return Section("What arrivals find", (NORMALISING,), (step,))

    def cuts(self, top: int) -> list[Section]:
        names, x = self.names, self.x
        i, j, k = names.i, names.j, names.k
        falls = names.letters.function("a")
        balance = Sum(x[k] * falls(k, j), (k, j + 1, top)) / names.p(j, j + 1)
        fall = Sentence(
            "Write {} for the probability of falling from {} to {} or below.", falls(k, j), k, j
        )
        cut = Sentence(
            "The only step up across the cut between {} and {} starts at {}, and in the long run "
            "it is taken as often as all the steps down across it.",
            *(j, j + 1, j),
        )
        steps = (
            stated(falls(k, j), Sum(names.p(k, i), (i, 0, j)), fall),
            stated(x[top], 1, Sentence("Let {} stand for {}.", x[j], self.pi(j) / self.pi(top))),
            stated(x[j], balance, cut, within(0, j, top - 1)),
        )
        lead = "The flows across the cut between two neighbouring states balance, so"
        return [Section("Cut equations", (lead,), steps, downward=True), self._normalised(top)]

    def elimination(self, top: int) -> list[Section]:
        names, x = self.names, self.x
        i, j, k, n = names.i, names.j, names.k, names.n
        watched = names.letters.function("Q")
        leaving = Sum(watched(n, n, k), (k, 0, n - 1))
        detour = watched(n + 1, i, n + 1) * watched(n + 1, n + 1, j) / leaving.subs(n, n + 1)
        meaning = Sentence(
            "Let {} be the probability of a step from {} to {} when the states above {} are "
            "skipped.",
            *(watched(n, i, j), i, j, n),
        )
        skip = "Skipping one more state adds the paths that pass through it."
        cut = Sentence("With higher states skipped, state {} is entered as often as it is left.", n)
        entering = Sum(x[i] * watched(n, i, n), (i, 0, n - 1))
        steps = (
            stated(watched(top, i, j), names.p(i, j), meaning),
            stated(watched(n, i, j), watched(n + 1, i, j) + detour, skip, within(1, n, top - 1)),
            stated(x[0], 1, Sentence("Let {} stand for {}.", x[n], self.pi(n) / self.pi(0))),
            stated(x[n], entering / leaving, cut, within(1, n, top)),
        )
        lead = "Eliminating the states from the top, and balancing the flows across each cut,"
        return [Section("Cut equations", (lead,), steps), self._normalised(top)]

    def _odds(self, last: int) -> list[Step]:
        j, odds = self.names.j, self.names.letters.indexed("C")
        phi, reason = Astar(0, j * self.mu), "Takács's formula uses these products of odds."
        steps = [stated(odds[0], 1, reason)]
        return [*steps, stated(odds[j], odds[j - 1] * phi / (1 - phi), reason, within(1, j, last))]

    def loss_formula(self) -> Section:
        j, odds = self.names.j, self.names.letters.indexed("C")
        value = 1 / Sum(binomial(self.c, j) / odds[j], (j, 0, self.c))
        step = stated(self.measures["loss_probability"], value, "This is Takács's loss formula.")
        lead = "With no waiting room, the loss probability is also given by Takács's formula,"
        return Section("Loss formula", (lead,), (*self._odds(self.c), step))

    def root(self) -> Section:
        sigma = self.names.letters.real("sigma")
        value = Astar(0, self.model.departures.service(self.c) * (1 - sigma))
        reason = Sentence(
            "From state {} on, the cut equations hold for {} exactly when {} solves this.",
            *(
                self.c - 1,
                sympy.Eq(self.pi(self.names.n + 1), sigma * self.pi(self.names.n)),
                sigma,
            ),
        )
        steps = [stated(sigma, value, reason)]
        if sigma_of(self.names.entries) != sigma:
            steps.append(
                stated(sigma, self.model.load, "For Poisson arrivals the root is the load.")
            )
        lead = Sentence(
            "The tail is geometric, and its ratio {} is the root between 0 and 1 of", sigma
        )
        return Section("Cut equations", (lead,), tuple(steps))

    def takacs(self) -> Section:
        c, names = self.c, self.names
        j, n, r = names.j, names.n, names.letters.index("r")
        sigma, odds, u = names.letters.real("sigma"), *map(names.letters.indexed, "Cu")
        escape, waiting = 1 - Astar(0, j * self.mu), self.measures["wait_probability"]
        term = binomial(c, j) * (sympy.Mul(c, escape, evaluate=c == 1) - j)
        term /= odds[j] * escape * (sympy.Mul(c, 1 - sigma, evaluate=c == 1) - j)
        moment = odds[r] * Sum(u[j], (j, r + 1, c))
        head = Sum((-1) ** (r - n) * binomial(r, n) * moment, (r, n, c - 1))
        solved = "These terms solve the recurrence for the lower states' binomial moments."
        steps = [
            *self._odds(c),
            stated(u[j], term, solved, within(1, j, c)),
            stated(
                waiting, 1 / (1 + (1 - sigma) * Sum(u[j], (j, 1, c))), "The probabilities sum to 1."
            ),
            stated(
                self.pi(n),
                waiting * (1 - sigma) * head,
                "Inverting the binomial moments gives the lower states.",
                within(0, n, c - 1),
            ),
            stated(
                self.pi(n),
                waiting * (1 - sigma) * sigma ** (n - c),
                "The tail is geometric.",
                within(c, n),
            ),
        ]
        lead = "By Takács's formula, in which a quotient 0/0 stands for its limit,"
        return Section("What arrivals find", (lead,), tuple(steps))

    def batch_balance(self) -> list[Section]:
        names, c = self.names, self.c
        i, j, n, tail = names.i, names.j, names.n, tail_of(names.entries)
        inflow = Sum(self.pi(i) * names.p(i, j), (i, 0, oo))
        steps = [
            stated(self.pi(0), 1 - Sum(self.pi(n), (n, 1, oo)), "The probabilities sum to 1."),
            stated(
                self.pi(j), inflow, "Each state is entered as often as it is left.", within(1, j)
            ),
        ]
        sections = [Section("What arrivals find", ("The balance equations are",), tuple(steps))]
        if tail is not None:
            reason = "Far from the boundary, a geometric sequence of this ratio balances the flows."
            steps = [stated(tail.equation.lhs, tail.equation.rhs, reason)]
            if largest := self.model.batch.largest:
                value = sympy.Add(*(tail.height(k) * self.pi(n - k) for k in range(1, largest + 1)))
                reason = "A sum of those sequences, zero below state 0, obeys this recurrence."
                steps.append(stated(self.pi(n), value, reason, within(c, n)))
            else:
                reason = "The tail is geometric."
                steps.append(
                    stated(self.pi(n), tail.roots[0] * self.pi(n - 1), reason, within(c + 1, n))
                )
            words = "root" if len(tail.roots) == 1 else "roots"
            listed = ", ".join(["{}"] * len(tail.roots))
            lead = f"The tail follows from the {words} {listed} inside the unit circle of"
            sections.append(Section("The tail", (Sentence(lead, *tail.roots),), tuple(steps)))
        return sections

    def _flow(self, n: Expr) -> Expr:
        """The mean number per arrival who get in behind `n` others."""
        return self.pi(n) if self.model.single else self.f[n]

    def reaches(self, n: Expr) -> Expr:
        """The chance that a batch which finds i lifts the number past `n`."""
        i, k, b = self.names.i, self.names.k, self.names.b
        if self.N is not None and self.model.full_rejection:
            return Sum(b[k], (k, n - i + 1, self.N - i))
        return 1 - Sum(b[k], (k, 1, n - i))

    def _empty(self, geometric: bool) -> Step:
        n, c = self.names.n, self.c
        rest = Sum(self.p(n), (n, 1, self.N or oo))
        if geometric:
            rest = self.p(c) / (1 - self.names.letters.real("sigma"))
            rest += Sum(self.p(n), (n, 1, c - 1)) if c != 1 else 0
        return stated(self.p(0), 1 - rest, "The rest of the time the system is empty.")

    def _levels(self) -> list[Step]:
        n, c, top = self.names.n, self.c, self.N
        entered = self.lam * self._flow(n - 1) / self.mu
        reason = "Arrivals lift the number to each level as often as departures take it down again."
        steps = [stated(self.p(n), entered / n, reason, within(1, n, c))]
        if top != c:
            steps.append(stated(self.p(n), entered / c, reason, within(c + 1, n, top)))
        return [*steps, self._empty(top is None and self.model.single)]

    def time_averages(self) -> Section:
        i, n, top, steps = self.names.i, self.names.n, self.N, []
        if not self.model.single:
            reason = Sentence(
                "Let {} be the probability that a batch lifts the number past {}.", self.f[n], n
            )
            span = within(0, n, None if top is None else top - 1)
            lifts = Sum(self.pi(i) * self.reaches(n), (i, 0, n))
            steps.append(stated(self.f[n], lifts, reason, span))
        lead = "Poisson arrivals see time averages, so" if self.poisson else CROSSINGS
        return Section("Time averages", (lead,), (*steps, *self._levels()))

    def _admission(self, rate: Expr, meaning: str) -> list[Step]:
        """P_loss, and the `rate` at which customers get in."""
        model, top, n = self.model, self.N, self.names.n
        loss, offered = self.measures["loss_probability"], self.lam * model.batch.mean
        if top is None:
            lost = stated(loss, 0, "With unlimited room nobody is turned away.")
            meaning = "With unlimited room, it is the rate at which customers arrive."
        elif model.single:
            lost = stated(loss, self.pi(top), "An arrival is lost on finding the system full.")
        else:
            kept = Sum(self.f[n], (n, 0, top - 1)) / model.batch.mean
            lost = stated(loss, 1 - kept, "Those who get no place are lost.")
        return [lost, stated(rate, offered if top is None else product(offered, 1 - loss), meaning)]

    def _waiting(self, rate: Expr) -> Step:
        n, c, top = self.names.n, self.c, self.N
        waits = Sum(self._flow(n), (n, c, top - 1 if top else oo)) if top != c else 0
        reason = (
            "The rate of those admitted to wait is divided by the rate of all who are admitted."
        )
        return stated(self.measures["wait_probability"], self.lam * waits / rate, reason)

    def _queue_length(self) -> Step:
        n, c, top = self.names.n, self.c, self.N
        queue = Sum((n - c) * self.p(n), (n, c + 1, top or oo)) if top != c else 0
        return stated(
            self.measures["Lq"], queue, "All customers beyond the number of servers are waiting."
        )

    def performance(self) -> Section:
        model, c, m = self.model, self.c, self.measures
        rate, queue = m["throughput"], self._queue_length()
        steps = self._admission(rate, "All who are not lost are served.")
        if self.N is None and model.single:
            tail = model.load * m["wait_probability"] / (1 - self.names.letters.real("sigma"))
            queue = dataclasses.replace(queue, expression=tail)
        else:
            steps.append(self._waiting(rate))
        little = "By Little's law, a mean time is a mean number divided by the throughput."
        steps += [
            queue,
            stated(m["L"], m["Lq"] + rate / self.mu, IN_SERVICE),
            stated(m["Wq"], m["Lq"] / rate, little),
            stated(m["W"], m["L"] / rate, little),
            stated(
                m["utilization"],
                rate / (c * self.mu),
                "It is the mean number in service divided by the number of servers.",
            ),
        ]
        return Section("Measures", (BY_LITTLE,), tuple(steps))

    def chain(self) -> list[Section]:
        """Every section, for a reader who has not seen the matrix."""
        return [self.transitions(), *self.solution()]

    def solution(self) -> list[Section]:
        """Every section after the transitions."""
        if self.N is None:
            sections = [self.root(), self.takacs()] if self.model.single else self.batch_balance()
        else:
            sections = self.cuts(self.N) if self.model.single else self.elimination(self.N)
        sections += [self.time_averages(), self.performance()]
        return sections + ([self.loss_formula()] if self.model.single and self.c == self.N else [])
