"""The offered load, the load per server, and the condition for stability."""

from functools import cached_property

import sympy

from symqueue.model.arrivals import General
from symqueue.model.symbols import Expr, lam
from symqueue.symbolic.algebra.rational_functions import factored, is_rational
from symqueue.symbolic.glossary import listed
from symqueue.symbolic.names import Load
from symqueue.symbolic.stability import stability
from symqueue.symbolic.statements import Section, Sentence, stated
from symqueue.symbolic.transitions.definitions import LONGEST_RATE, Definitions, length


class Loads:
    """a = lambda / mu and rho. With one server and single arrivals they are the same symbol."""

    def __init__(self, names: Definitions) -> None:
        self.names, self.model = names, names.model
        self.rho = Load(names.letters.name("rho"), positive=True)
        self.a = Load(names.letters.name("a"), positive=True)
        if self.model.servers == 1 and self.model.single and self.model.population is None:
            self.a = self.rho
        #: The arrival rate, by name if it is long.
        self.lam = self.model.arrivals.rate
        if length(self.lam) > LONGEST_RATE and lam not in self.model.free_symbols:
            self.lam = lam

    @cached_property
    def _in_units_of_service(self) -> dict[Expr, Expr]:
        """lambda = a and mu = 1, if probabilities depend on the rates only by their ratio."""
        model, lam, mu = self.model, self.model.arrivals.rate, self.names.mu
        if not (lam.is_Symbol and mu.is_Symbol and lam != mu) or isinstance(
            model.arrivals, General
        ):
            return {}
        if not (model.departures.plain and model.arrivals.renewal) or {lam, mu} & {
            *model.admission.free_symbols,
        }:
            return {}
        s = sympy.Dummy(positive=True)
        at_unit_rate = model.arrivals.transform(0, lam * s)
        if any(x.func != sympy.exp for x in at_unit_rate.atoms(sympy.Function)):
            return {}  # SymPy would write a special function out at length
        difference = at_unit_rate - at_unit_rate.xreplace({lam: sympy.S.One})
        scales = (factored(difference) if is_rational(difference) else difference) == 0
        return {lam: self.a, mu: sympy.S.One} if scales and not at_unit_rate.has(mu) else {}

    def in_load(self, number: Expr) -> Expr:
        """A probability or a mean number of customers, in terms of a where that is possible."""
        return number.xreplace(self._in_units_of_service)

    def in_rates(self, expr: Expr) -> Expr:
        """`expr` without the names of the loads."""
        return expr.xreplace({self.a: self.lam / self.names.mu, self.rho: self.model.load})

    def section(self, written: Expr) -> Section:
        """The condition for stability, and the definitions of the loads that are `written`."""
        model, a, rho = self.model, self.a, self.rho
        limited = model.geometric_tail
        steps, words = [], list[str]()
        if self.lam != model.arrivals.rate:
            steps.append(stated(self.lam, model.arrivals.rate, "This is the arrival rate."))
            words.append("the arrival rate")
        work = self.lam * model.batch.mean / model.departures.service(model.servers)
        if a != rho and written.has(a):
            work = a * model.batch.mean / model.servers
            steps.append(stated(a, self.lam / self.names.mu, "This is the offered load."))
            whose = " of a customer who is outside" * (model.population is not None)
            words.append(f"the offered load{whose if model.single else ' in batches'}")
        if limited or written.has(rho):
            steps.append(stated(rho, work, "This is the load on each server."))
            words.append("the load" if model.servers == 1 else "the load per server")
        if limited:
            condition = Sentence("The queue is stable if and only if {}.", rho < 1)
        else:
            condition = stability(model, self.lam)
        if not steps:
            return Section("Stability", (condition,), ())
        named = f"{listed(words).capitalize()} {'are' if words[1:] else 'is'}"
        if limited:
            named = Sentence(
                f"The queue is stable if and only if {{}}, where {named.lower()}", rho < 1
            )
        return Section("Load", (named,) if limited else (condition, named), tuple(steps))
