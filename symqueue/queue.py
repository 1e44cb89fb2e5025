"""`Queue`: the front for every stage.

The closed forms and the generators are imported when first used, so that `solve` starts quickly.
"""

import dataclasses
import inspect
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import TYPE_CHECKING, Any, Self

import sympy

from symqueue.algorithms.measures import Measures
from symqueue.errors import SymqueueError
from symqueue.inputs import checked_digits
from symqueue.model.arguments import check_arguments, check_keywords, check_shape
from symqueue.model.arrival_law import ArrivalLaw
from symqueue.model.batches import BatchLaw
from symqueue.model.clock import lenient
from symqueue.model.description import Model, describe
from symqueue.model.kendall import kendall_keywords
from symqueue.model.symbols import Expr, plain_name
from symqueue.model.syntax import expression
from symqueue.model.units import SECOND, divisors
from symqueue.results.display import DATA_FORMATS, Displayed, rendered
from symqueue.results.solution import Solution, solved
from symqueue.specialise.evaluate import check_has_measures, check_law, decimal_matrix, gradient
from symqueue.symbolic.transitions.entries import Entries, check_embedded
from symqueue.typeset.document.page import Page
from symqueue.typeset.notation.digits import as_float

if TYPE_CHECKING:
    from symqueue.results.derivation import Derivation
    from symqueue.results.formulas import Formulas
    from symqueue.results.transient import Transient


@dataclass(frozen=True, init=False, repr=False)
class Queue(Displayed):
    """A GI^X/M/c/N queue. `capacity` counts those in service; leave it out for unlimited room.

    A law gives the shape and `arrival_rate` the scale. Any rate or parameter may be a symbol.
    `service_rate` may be a list, of each server's rate when 1, 2, ..., c are busy. Those who wait
    abandon at `abandon_rate`. `service_time` and `patience` are means, in place of those rates.
    `join` is the probability that an arrival joins on finding n, as "1/(n+1)" or a list. With a
    `population`, each of so many customers comes at the arrival rate while outside.
    For results that hold for any size, the servers may be the letter c, and the capacity N, K or c.
    With `waiting_room` in place of `capacity`, the capacity follows the servers. Times and rates
    may have units, as "3min" or "200/h"; results are then in `time_unit`, or else in seconds.

    >>> Queue(servers=3, capacity=6).entry(3, 2)
    -9*mu*Astar(1, 3*mu) + 9*Astar(0, 2*mu) - 9*Astar(0, 3*mu)
    >>> print(Queue.from_kendall("D/M/3/6", arrival_rate=5, service_rate=2).solve().L)
    3.0049235354227
    """

    _described: Model

    def __init__(
        self,
        servers: int | float | str | None = None,
        capacity: int | float | str | None = None,
        arrivals: ArrivalLaw | str | None = "general",
        arrival_rate: Any = None,
        service_rate: Any = None,
        batch: BatchLaw | str | None = None,
        rejection: str | None = "partial",
        *,
        service_time: Any = None,
        abandon_rate: Any = None,
        patience: Any = None,
        waiting_room: int | str | None = None,
        time_unit: str | None = None,
        join: Any = None,
        population: int | str | None = None,
    ) -> None:
        check_arguments(locals())
        self._adopt(describe(locals()))

    def _adopt(self, model: Model) -> Self:
        check_law(model)
        object.__setattr__(self, "_described", model)
        return self

    def _of(self, model: Model) -> Self:
        return object.__new__(type(self))._adopt(model)

    def _public(self, value: Any) -> Any:
        return self._described.symbols.restored(value)

    def _with_units(self, needed: bool = False) -> Self:
        """The queue for a stage that needs numbers, where the h of 200/h can only be an hour.

        If a unit is `needed`, for a time that has one, a queue of bare numbers is refused.
        """
        model = self._described
        if not (model.clock.undecided or (needed and model.clock.unit is None)):
            return self
        kept = model.keywords()
        return self._of(describe(kept, model.clock, kept, unit_needed=True))

    def _in_numbers(self) -> Self:
        """`_with_units` for a stage that also takes symbols, if it leaves none of them."""
        with suppress(SymqueueError):
            if not (timed := self._with_units())._described.free_symbols:
                return timed
        return self

    def _lenient(self) -> Self:
        """The same queue, which takes bare numbers to be in its unit."""
        model = self._described
        return self._of(dataclasses.replace(model, clock=lenient(model.clock)))

    def _with_log(self, log: Any) -> Self:
        """The same queue, whose answers are checked against this log, or against none."""
        model = self._described
        return self if model.log is log else self._of(dataclasses.replace(model, log=log))

    @classmethod
    def from_kendall(cls, notation: str, **keywords: Any) -> Self:
        """The queue that `notation`, such as "E2^X/M/3/6", and the other keywords describe."""
        if cls.__init__ is Queue.__init__:  # a subclass may have keywords of its own
            check_keywords(keywords, _KEYWORDS)
        check_arguments({"notation": notation, **keywords})
        return cls(**kendall_keywords(notation, keywords))

    @property
    def _model(self) -> Model:
        """The model, for a stage that needs its size in numbers."""
        self._described.check_numbered()
        return self._described

    @property
    def servers(self) -> Any:
        """A whole number, `math.inf` for endless servers, or the symbol c."""
        return self._public(self._described.keywords()["servers"])

    @property
    def capacity(self) -> Any:
        """A whole number, None for unlimited room, or a symbol."""
        return self._public(self._described.capacity)

    @property
    def waiting_room(self) -> int | None:
        """The number of waiting places, or None if that is unlimited or depends on a letter."""
        model = self._described
        known = model.capacity is not None and not model.letters
        return self.capacity - self.servers if known else model.waiting_room

    @property
    def time_unit(self) -> str | None:
        """The unit of its times and rates: "ms", "s", "min", "h" or "d", or None if they are
        bare."""
        return self._described.clock.unit

    @property
    def arrivals(self) -> ArrivalLaw:
        """The arrival law, scaled to the arrival rate."""
        return self._described.arrivals

    @property
    def arrival_rate(self) -> Expr:
        """Batches per unit of time."""
        return self._public(self._described.arrivals.rate)

    @property
    def service_rate(self) -> Expr:
        """One server's rate; if that varies, a tuple of it for 1, 2, ... busy servers."""
        return self._public(self._described.service_rate)

    @property
    def abandon_rate(self) -> Expr:
        """The rate at which each waiting customer abandons; 0 if none does."""
        return self._public(self._described.departures.abandon_rate)

    @property
    def batch(self) -> BatchLaw:
        return self._described.batch

    @property
    def rejection(self) -> str:
        return self._described.rejection

    @property
    def join(self) -> Any:
        """None if nobody balks; else an expression in n, or a tuple whose last value holds on."""
        return self._public(self._described.join.keyword)

    @property
    def population(self) -> Any:
        """The size of a finite source, which may be the symbol K, or None."""
        return self._public(self._described.population)

    @property
    def free_symbols(self) -> set[Expr]:
        """The symbols in its rates and laws, and any that stand for its size."""
        return set(self._public((*self._described.free_symbols, *self._described.letters)))

    def replace(self, **keywords: Any) -> Self:
        """A copy with some of the constructor's keywords changed."""
        check_keywords(keywords, _KEYWORDS)
        check_arguments(keywords)
        kept = {key: x for key, x in self._described.keywords().items() if key not in keywords}
        for time, rate in (("service_time", "service_rate"), ("patience", "abandon_rate")):
            if keywords.get(time) is not None:
                kept.pop(rate, None)
        if "capacity" in keywords or keywords.get("waiting_room") is not None:
            kept = {key: x for key, x in kept.items() if key not in ("capacity", "waiting_room")}
        elif "waiting_room" in keywords:
            kept["capacity"] = self.capacity
        return self._of(describe(kept | keywords, self._described.clock, kept))

    def subs(self, mapping: Mapping[Any, Any] | None = None, /, **values: Any) -> Self:
        """A copy with values for symbols, as in `q.subs(lam=5)` or `q.subs({lam: 5})`."""
        check_arguments({"mapping": {} if isinstance(mapping, Mapping) else mapping})
        given = {str(x): y for x, y in (mapping or {}).items()} | values
        for name, value in given.items():
            check_shape(name, value, printable=False)
        timed = any(expression(name, x).has(SECOND) for name, x in given.items())
        model = (self._with_units(needed=True) if timed else self)._described
        known = {x.name: x for x in (*model.free_symbols, *model.letters)}
        replacements = {}
        for name, value in given.items():
            if plain_name(name) not in known:
                cure = f"use {', '.join(known)}" if known else "leave it out"
                raise SymqueueError(f"the queue has no symbol {name}: {cure}.")
            x = known[plain_name(name)]
            power = model.power_of(x) if model.clock.unit else None
            number = replacements[x] = model.clock.read(name, value, power)
            # A rate of abandoning may be 0, which gives the queue without abandonment.
            # So may a probability of joining.
            patient = number == 0 and x in (model.departures.abandon_rate, *model.join.given)
            if number.is_positive is False and not patient:
                raise SymqueueError(f"{name} is {value}: give a positive number.")
        undecided = model.clock.undecided | divisors(list(given.values()))
        kept = model.subs(replacements).keywords()
        kept["symbols"] += tuple(given.values())
        return self._of(describe(kept, dataclasses.replace(model.clock, undecided=undecided), kept))

    @cached_property
    def _any_size(self) -> Entries:
        self._described.check_writable()
        return Entries(self._described)

    @property
    def _entries(self) -> Entries:
        check_embedded(self._described)
        self._described.check_numbered()
        return self._any_size

    def entry(self, i: int, j: int) -> Expr:
        """P(i, j): the probability that, if one batch finds `i` customers, the next finds `j`.

        For a Markovian arrival process it is a matrix, by the phases just after the two arrivals.
        """
        from symqueue.symbolic.transitions.phase_entries import written_entry

        check_arguments(locals())
        return self._public(written_entry(self._entries, *self._entries.checked_position(i, j)))

    def matrix(self, size: int | None = None, digits: int | None = None) -> Expr:
        """P as a SymPy matrix, in closed form or with `digits` in decimals.

        With `size`, or with unlimited room, it is the top-left corner. For a Markovian arrival
        process the states are by level and then phase, and `size` counts levels.
        """
        from symqueue.symbolic.transitions.phase_entries import written_matrix

        check_arguments(locals())
        if digits is None:
            return self._public(written_matrix(self._entries, size))
        check_embedded(self._described)
        rows = decimal_matrix(self._with_units()._model, size, digits).tolist()
        return sympy.Matrix([[as_float(x, digits) for x in row] for row in rows])

    def generator(self, size: int | None = None, digits: int | None = None) -> Expr:
        """The continuous-time generator Q as a SymPy matrix, exact or with `digits` in decimals.

        The arrivals have to be Poisson, of phase type or a Markovian process. The states are in
        order of the number present, and then of the phase. With `size`, or with unlimited room,
        it is the top-left corner, in which fewer than `size` are present.

        >>> Queue.from_kendall("M/M/1/2/2").generator().row(1)
        Matrix([[mu, -lam - mu, lam]])
        """
        from symqueue.typeset.matrix.generator import generator_matrix

        check_arguments(locals())
        if digits is None:
            return self._public(generator_matrix(self._described, size, None))
        return generator_matrix(self._with_units()._described, size, checked_digits(digits))

    def render(
        self,
        format: str = "text",
        *,
        size: int | None = None,
        digits: int | None = None,
        state_labels: bool = False,
        tint: bool = False,
        first_column: str = "auto",
        panels: bool = False,
        generator: bool = False,
        text: bool = True,
        after: Any = (),
        **options: Any,
    ) -> str:
        """P, or else the `generator` Q, as text, latex, markdown, json, csv or python.

        With letters for the size, or if it is too large for the page, the first three give its
        pattern and each region's formula. `panels` writes a large matrix out, in pieces. A Python
        module takes the letters as arguments.

        Without `text` there is the mathematics alone. `after` gives earlier fragments, as text or
        as files, whose definitions and sentences are left out.
        """
        from symqueue.codegen.closed_forms.generator import generator_module
        from symqueue.codegen.closed_forms.modules import matrix_module
        from symqueue.typeset.document.fragment import Fragment, check_whole
        from symqueue.typeset.matrix.generator import generator_block, generator_data
        from symqueue.typeset.matrix.output import matrix_block, matrix_data

        check_arguments(locals())
        check_whole(format, text, after)
        state_labels, tint = bool(state_labels), bool(tint)
        self._described.check_writable()
        if not generator:
            check_embedded(self._described)
        if digits is not None:
            digits = checked_digits(digits)
            self = self._with_units()
        if format == "python":
            options |= {"state_labels": state_labels, "tint": tint, "first_column": first_column}
            if generator:
                return generator_module(self._described, size=size, digits=digits, **options)
            if self._any_size.blocks:
                raise SymqueueError(
                    "the entries for a Markovian arrival process are matrices, which this module "
                    "cannot hold: use --format json, or generate --target mpmath."
                )
            return matrix_module(self._any_size, size=size, digits=digits, **options)
        if format in DATA_FORMATS:
            return (generator_data if generator else matrix_data)(self._model, format, size, digits)
        page = Page.of(format, options)
        fragment = Fragment(self._described, page, text, after)
        block = (generator_block if generator else matrix_block)(
            self._described, size, digits, state_labels, tint, first_column, panels=panels
        )
        block = block.placed(page.caption, page.label, fragment)
        said = fragment.passage(self._described.clock.sentences)
        return fragment.closed(rendered(self._described, [block, *said], page))

    def formulas(self) -> "Formulas":
        """The distributions and measures in closed form."""
        from symqueue.codegen.closed_forms.modules import formulas_module
        from symqueue.results.formulas import Formulas
        from symqueue.symbolic.stationary.expressions import Solved

        check_has_measures(self._described)
        return Formulas(Solved(self._any_size), formulas_module)

    def derive(
        self, i: int | None = None, j: int | None = None, *, digits: int = 15
    ) -> "Derivation":
        """The worked derivation of the entry (i, j), or else of the whole solution."""
        from symqueue.results.derivation import derive_entry, derive_solution

        check_arguments(locals())
        digits = checked_digits(digits)
        if i is None and j is None:
            return derive_solution(self._any_size, digits)
        return derive_entry(self._entries, *self._entries.checked_position(i, j), digits)

    def solve(self, digits: int = 15, *, method: str = "auto") -> Solution:
        """The steady state, right to `digits` significant digits.

        Where several methods apply, `method` can pick one, such as "truncation" or "collocation".
        If the arrivals are from a log, there is a warning where its own order gives another result.
        """
        check_arguments(locals())
        model, digits = self._with_units()._model, checked_digits(digits)
        if model.log is None:
            return solved(model, digits, method)
        from symqueue.transient.order_check import check_order, usual_promises
        from symqueue.transient.stamps import check_stamps

        check_stamps(model)
        solution = solved(model, digits, method)
        check_order(model, usual_promises(solution), solution.L)
        return solution

    def transient(self, at: Any, start: int = 0, *, digits: int = 15) -> "Transient":
        """The queue `at` each of these times, from `start` customers at time 0, with every digit
        right. The arrivals have to be Poisson, of phase type or a Markovian process. A
        range is written "0:10:0.1".

        >>> queue = Queue.from_kendall("M/M/1/5", arrival_rate=1, service_rate=2)
        >>> print(queue.transient([1, 10])[1].L)
        0.90224632166157
        """
        from symqueue.results.transient import Transient

        check_arguments(locals())
        return Transient(self._with_units()._model, at, start, checked_digits(digits))

    def gradient(self, digits: int = 15) -> dict[str, Measures]:
        """The derivatives of the measures by "arrival_rate", "service_rate" and "abandon_rate".

        The last is there if customers abandon. Every one of the `digits` is right.

        >>> slopes = Queue.from_kendall("M/M/1", arrival_rate=1, service_rate=2).gradient()
        >>> print(slopes["arrival_rate"].L)
        2.0
        """
        check_arguments(locals())
        return gradient(self._with_units()._model, checked_digits(digits))

    def source(self, target: str = "mpmath", **options: Any) -> str:
        """The source of an evaluator whose keywords are the free symbols, and then any letters of
        the size.

        With `gradient=True` it also has `gradient`, the derivatives by each of them.
        """
        from symqueue.codegen.targets.registry import source_for

        return source_for(self._described, target, **options)

    def header(self, target: str = "c", **options: Any) -> str:
        """The declarations that go with `source(target)`: a C header, or TypeScript's for
        "javascript". For C, both take `name`, the prefix of what they declare."""
        from symqueue.codegen.targets.registry import header_for

        return header_for(self._described, target, **options)

    def compile(self, target: str = "mpmath", **options: Any) -> ModuleType:
        """The evaluator, loaded as a module with `matrix` and `solve`."""
        from symqueue.codegen.targets.registry import compile_target

        return compile_target(self._described, target, **options)

    def __getstate__(self) -> dict[str, Any]:
        return {"_described": self._described}

    def __repr__(self) -> str:
        summary = self._described.summary()
        shown = ["servers", "capacity", "arrivals", "service_rate"]
        shown += ["batch", "rejection"] * (summary["batch"] is not None)
        shown += [
            key for key in ("abandon_rate", "join", "population", "time_unit") if key in summary
        ]
        return f"Queue({', '.join(f'{key}={summary[key]!r}' for key in shown)})"

    __str__ = __repr__

    def _notebook(self) -> str:
        whole = self._described.letters or (self.capacity is not None and self.capacity <= 20)
        generator = self.population is not None
        return self.render("markdown", size=None if whole else 8, generator=generator)


_KEYWORDS = tuple(inspect.signature(Queue).parameters)


def checked_queue(value: Any) -> Queue:
    """`value`, if it is a queue."""
    check_shape("the queue", value)
    if not isinstance(value, Queue):
        raise SymqueueError(f"{value!r:.40} is no Queue: make one, as by Queue.from_kendall.")
    return value
