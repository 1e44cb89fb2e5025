"""What holds for every model: the embedded chain, level crossing and Little's law.

pi(n) is the probability that an arrival finds n customers, p(n) the share of time with n present,
and r(n) the rate at which they leave. Each named formula finds pi, and may shorten some measures.
"""

from collections.abc import Mapping, Sequence

import sympy
from sympy import Sum, oo

from symqueue.model.symbols import Expr
from symqueue.symbolic.arguments import argument_for
from symqueue.symbolic.names import MEASURE_SYMBOLS
from symqueue.symbolic.stability import check_stable
from symqueue.symbolic.statements import Range, Section, Sentence, Step, stated, within
from symqueue.symbolic.transitions.definitions import Definitions
from symqueue.symbolic.transitions.divided_differences import poisson_rate, product

FOUND = "What arrivals find"
SUM_TO_ONE = "The probabilities sum to 1."
GEOMETRIC = "The tail is geometric."
CROSSINGS = "Arrivals cross each level as often as departures do, so"
BY_LITTLE = "Then, with Little's law for the mean times,"
PASTA = "Poisson arrivals see time averages"
#: By the name of a measure, the steps that replace its general formula.
Own = Mapping[str, Sequence[Step]]


class Rules:
    """The names of a model's results, and the sections that every argument shares.

    `lam`, `mu` and `theta` are letters to write in place of the model's own rates.
    """

    def __init__(
        self, names: Definitions, lam: Expr = None, mu: Expr = None, theta: Expr = None
    ) -> None:
        self.names, self.model = names, names.model
        model, letters = self.model, names.letters
        check_stable(model)
        self.argument = argument_for(model)
        self.poisson = model.arrivals.renewal and poisson_rate(model.arrivals) is not None
        #: Whether arrivals see time averages, which those from a finite source do not.
        self.pasta = self.poisson and model.population is None
        self.c: Expr = model.servers
        self.N: Expr = model.capacity
        self.lam, self.mu = lam or model.arrivals.rate, mu or names.mu
        self.theta = theta or model.departures.abandon_rate
        self.pi, self.p = letters.function("pi"), letters.function("p")
        #: Weights x(n) in proportion to pi(n), and their sum Z. The tail falls by the ratio sigma.
        self.x, self.Z, self.sigma = letters.indexed("x"), letters.real("Z"), letters.real("sigma")
        #: The probability that a batch lifts the number present past n.
        self.f = letters.indexed("f")
        self.measures = {
            key: sympy.Symbol(letters.name(x))
            for key, x in MEASURE_SYMBOLS.items()
            if key in model.measures
        }
        self.measure_names = {x: key for key, x in self.measures.items()}
        #: Whether formulas write r(n), rather than n mu and c mu.
        self.named_rates = self.poisson or not (model.departures.plain and model.arrivals.renewal)

    @property
    def arriving(self) -> Expr:
        """The mean rate at which batches arrive."""
        source = self.model.population
        return self.lam if source is None else product(self.lam, source - self.measures["L"])

    @property
    def _room_for_all(self) -> bool:
        """Whether nobody is ever turned away."""
        source = self.model.population
        return self.N is None or bool(source and sympy.S(self.N - source).is_nonnegative)

    @property
    def admitted_share(self) -> Expr:
        """The share of the arriving customers who are admitted."""
        lost = 0 if self._room_for_all else self.measures["loss_probability"]
        return 1 - lost - self.measures.get("balk_probability", sympy.S.Zero)

    def joining(self) -> Section:
        """The definition of beta, if it has a name."""
        reason = "This is the probability of joining."
        steps = tuple(Step.of(x, reason) for x in self.names.joining_law())
        return Section("Balking", ("The probability of joining is",), steps)

    def rates(self) -> list[Section]:
        """The definition of r(n), if formulas use it."""
        steps = tuple(Step.of(*x) for x in self.names.departures.rates(self.N))
        lead = Sentence("With {} present, customers leave at the rate", self.names.n)
        return [Section("Departure rates", (lead,), steps)] * self.named_rates

    def arrivals(self) -> Section:
        reason = "This is the arrival law's transform."
        steps = tuple(Step.of(x, reason) for x in self.names.arrival_law())
        return Section("Arrivals", ("The arrival law has the transform",), steps)

    def batches(self) -> Section:
        equations = [] if self.model.single else self.names.batch_law()
        steps = tuple(Step.of(x, "This is the law of a batch's size.") for x in equations)
        return Section("Batches", ("The size of a batch has the law",), steps)

    def death_steps(self) -> list[Step]:
        """D(m, j), the probability that m customers after an arrival are j before the next."""
        departures = self.names.departures
        steps = [Step.of(*x) for x in departures.deaths(self.N)]
        if not self.model.departures.plain:
            steps.append(Step.of(departures.zeros(), "Customers only leave between arrivals."))
        elif self.names.mixes:
            steps.append(Step.of(departures.zeros(), "Nobody joins between two arrivals."))
        return steps

    def transitions(self) -> Section:
        names, top, differences = self.names, self.N, self.names.entries.differences
        steps = [*self.arrivals().steps, *self.death_steps(), *self.batches().steps]
        if names.mixes:
            steps.append(Step.of(names.mixture_rule(), "Some get in, and then customers leave."))
        reason = "An arrival who finds the system full is lost."
        steps += [Step.of(x, reason) for x in names.last_row()]
        lead = "The number that arrivals find is a Markov chain, whose transitions are given by"
        if differences.repeated_rates(top):
            lead = f"Square brackets after the transform mean its divided difference. {lead}"
        elif differences.rates_may_repeat(top):
            lead = f"Where two rates are equal, a quotient stands for its limit. {lead}"
        return Section("Transitions", (lead,), tuple(steps))

    def unit_weight(self, state: Expr, index: Expr) -> Step:
        """That the weights x are relative to this `state`."""
        meaning = Sentence("Let {} stand for {}.", self.x[index], self.pi(index) / self.pi(state))
        return stated(self.x[state], 1, meaning)

    def normalised(self) -> Section:
        """pi, from the weights x."""
        n, k = self.names.n, self.names.k
        value = self.x[n] / Sum(self.x[k], (k, 0, self.N or oo))
        step = stated(self.pi(n), value, SUM_TO_ONE, within(0, n, self.N))
        return Section(FOUND, ("Normalising gives",), (step,))

    def upward(self, n: Expr) -> Expr:
        """The probability that an arrival lifts the number past `n`, by its name if it is a sum."""
        return self.names.upward(self.pi, n) if self.model.single else self.f[n]

    def _empty(self) -> Step:
        n, c = self.names.n, self.c
        rest = Sum(self.p(n), (n, 1, self.N or oo))
        if self.model.geometric_tail and self.model.single:
            rest = self.p(c) / (1 - self.sigma) + (Sum(self.p(n), (n, 1, c - 1)) if c != 1 else 0)
        return stated(self.p(0), 1 - rest, "The rest of the time the system is empty.")

    def lifts(self) -> list[Step]:
        """The definition of f(n), if there are batches."""
        if self.model.single:
            return []
        n, top = self.names.n, self.N
        reason = Sentence(
            "Let {} be the probability that a batch lifts the number past {}.", self.f[n], n
        )
        lifts = self.names.upward(self.pi, n)
        return [stated(self.f[n], lifts, reason, within(0, n, top and top - 1))]

    def time_averages(self, empty: Step | None = None) -> Section:
        """p(n) from pi, by level crossing. `empty` replaces the general formula for p(0)."""
        n, c, top, steps = self.names.n, self.c, self.N, self.lifts()
        if self.poisson:
            steps.append(stated(self.p(n), self.pi(n), f"{PASTA}.", within(0, n, top)))
            return Section("Time averages", (f"{PASTA}, so",), tuple(steps))
        cases = [(self.names.r(n), 1, top)]
        if not self.named_rates:
            cases = [(n * self.mu, 1, c)] + [(c * self.mu, c + 1, top)] * (top != c)
        reason = "Arrivals lift the number to each level as often as departures take it down again."
        for rate, first, last in cases:
            value = self.lam * self.upward(n - 1) / rate
            steps.append(stated(self.p(n), value, reason, within(first, n, last)))
        return Section("Time averages", (CROSSINGS,), (*steps, empty or self._empty()))

    def waits(self, value: Expr) -> list[Step]:
        """P_wait, as this `value`."""
        reason = "An admitted customer waits if all servers are busy."
        return [stated(self.measures["wait_probability"], value, reason)]

    def queue(self, value: Expr, *conditions: Range) -> list[Step]:
        """L_q, as this `value`."""
        reason = "All customers beyond the number of servers are waiting."
        return [stated(self.measures["Lq"], value, reason, *conditions)]

    def geometric_measures(self, load: Expr, ratio: Expr) -> dict[str, list[Step]]:
        """P_wait and L_q for single arrivals, if pi(n + 1) = `ratio` pi(n) from c - 1 on."""
        queue = load * self.measures["wait_probability"] / (1 - ratio)
        waits = self.waits(self.pi(self.c) / (1 - ratio))
        return {"wait_probability": waits, "Lq": self.queue(queue)}

    def _admission(self, admitted: Expr) -> list[Step]:
        """P_balk, P_loss, and the rate at which customers are `admitted`."""
        m, n, steps = self.measures, self.names.n, []
        offered, served = product(self.arriving, self.model.batch.mean), admitted == m["throughput"]
        meaning = (
            "All who are not lost are served."
            if served
            else "All who are not turned away are admitted."
        )
        if balked := m.get("balk_probability", 0):
            share = Sum((1 - self.names.beta(n)) * self.pi(n), (n, 0, self.N - 1 if self.N else oo))
            reason = "Average the probability of balking over what arrivals find."
            steps.append(stated(balked, share, reason))
            meaning = f"All who neither balk nor are lost are {'served' if served else 'admitted'}."
        elif self.N is None:
            meaning = "With unlimited room, it is the rate at which customers arrive."
        loss = self.model.admission.loss(self.pi, self.f, n, balked)
        if self._room_for_all and self.N is not None:
            loss = 0, "There is room for the whole population, so nobody is turned away."
            meaning = "It is the rate at which those outside arrive."
        rate = offered if self.admitted_share == 1 else product(offered, self.admitted_share)
        return [*steps, stated(m["loss_probability"], *loss), stated(admitted, rate, meaning)]

    def _waiting(self, admitted: Expr) -> list[Step]:
        """P_wait and L_q."""
        n, c, top, m = self.names.n, self.c, self.N, self.measures
        waits = Sum(self.upward(n), (n, c, top - 1 if top else oo)) if top != c else 0
        queue = Sum((n - c) * self.p(n), (n, c + 1, top or oo)) if top != c else 0
        reason = (
            "The rate of those admitted to wait is divided by the rate of all who are admitted."
        )
        scale = self.lam / admitted if self.model.population is None else 1 / self.admitted_share
        return [stated(m["wait_probability"], scale * waits, reason), *self.queue(queue)]

    def _in_service(self) -> tuple[Step, Step]:
        """L and the utilization, which both follow from the mean number in service."""
        m, c, n = self.measures, self.c, self.names.n
        present, share = m["Lq"] + m["throughput"] / self.mu, m["throughput"] / (c * self.mu)
        reason = "Add those in service: by Little's law, the throughput times a mean service time."
        if self.model.departures.varying:
            present = m["Lq"] + c - Sum((c - n) * self.p(n), (n, 0, c - 1))
            share = product(sympy.Rational(1, c), m["L"] - m["Lq"])
            reason = "Those in service, one for each server that is not idle, are added."
        per_server = "It is the mean number in service divided by the number of servers."
        return stated(m["L"], present, reason), stated(m["utilization"], share, per_server)

    def performance(self, own: Own | None = None, lead: str = BY_LITTLE) -> Section:
        """The measures, of which some may have their `own` steps."""
        m, rates = self.measures, self.model.departures
        (present, busy), admitted = self._in_service(), m["throughput"]
        little = "By Little's law, a mean time is a mean number divided by the {}."
        if rates.abandoning:
            admitted, gone = (
                sympy.Symbol(self.names.letters.name("lam_in")),
                m["abandon_probability"],
            )
            reason: str = Sentence(
                "Each customer who waits abandons at rate {}, so {} abandon per unit of time, out "
                "of the {} who are admitted.",
                *(self.theta, self.theta * m["Lq"], admitted),
            )
            means = [
                stated(m["Wq"], m["Lq"] / admitted, little.format("rate of admission")),
                stated(gone, self.theta * m["Wq"], reason),
                stated(
                    m["throughput"],
                    admitted * (1 - gone),
                    "The admitted customers who do not abandon are served.",
                ),
                present,
                stated(m["W"], m["L"] / admitted, "Little's law holds for the whole system too."),
            ]
        else:
            pairs, reason = (("Wq", "Lq"), ("W", "L")), little.format("throughput")
            means = [present, *(stated(m[x], m[y] / admitted, reason) for x, y in pairs)]
        waiting = self._waiting(admitted)
        if rates.endless:
            reason = "With a server for everybody, nobody waits."
            waiting = [stated(x.subject, 0, reason) for x in waiting]
            busy = stated(busy.subject, 0, "Only finitely many servers are ever busy.")
        replaced = {m[key]: steps for key, steps in (own or {}).items()}
        general = (*self._admission(admitted), *waiting, *means, busy)
        steps = tuple(y for x in general for y in replaced.get(x.subject, [x]))
        return Section("Measures", (lead,), steps)
