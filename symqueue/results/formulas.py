"""`Formulas`: the results in closed form."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy

from symqueue.errors import LimitError, SymqueueError
from symqueue.inputs import checked_digits
from symqueue.model import syntax
from symqueue.model.arguments import check_arguments
from symqueue.model.symbols import Expr
from symqueue.results.any_size import AnySize, Chances, ListedChances
from symqueue.results.display import DATA_FORMATS, Displayed, rendered
from symqueue.results.roots import decimal_roots
from symqueue.specialise.evaluate import missing_numbers
from symqueue.symbolic.formulas.chosen import Chosen, read_measure
from symqueue.symbolic.formulas.printed import Printed
from symqueue.symbolic.glossary import Glossary, spoken
from symqueue.symbolic.stationary.chosen import Evaluated
from symqueue.symbolic.stationary.expressions import Solved
from symqueue.symbolic.stationary.roots import short_root
from symqueue.typeset.document.blocks import Title
from symqueue.typeset.document.fragment import AboutModel, Fragment, check_whole
from symqueue.typeset.document.page import Page
from symqueue.typeset.document.sections import model_sentences
from symqueue.typeset.formula_output import (
    chosen_results,
    formula_blocks,
    formula_data,
    with_matrices,
)


def _measure(name: str) -> Any:
    return property(
        lambda self: self._public(self._results.measure(name)),
        doc=f"{name}, as a SymPy expression.",
    )


@dataclass(frozen=True, repr=False)
class Formulas(Displayed):
    """SymPy expressions for the measures and distributions. Each is worked out when first read.

    >>> from symqueue import Queue
    >>> Queue.from_kendall("M/M/1/2").formulas().loss_probability
    lam**2/(lam**2 + lam*mu + mu**2)
    """

    _solved: Solved
    #: Writes them as Python. The queue hands it in, since results do not import code generators.
    _module: Callable[..., str]

    L = _measure("L")
    Lq = _measure("Lq")
    W = _measure("W")
    Wq = _measure("Wq")
    throughput = _measure("throughput")
    utilization = _measure("utilization")
    loss_probability = _measure("loss_probability")
    wait_probability = _measure("wait_probability")
    abandon_probability = _measure("abandon_probability")
    balk_probability = _measure("balk_probability")

    @cached_property
    def _results(self) -> AnySize:
        self._solved.check_expressions()
        return AnySize(self._solved)

    def _public(self, value: Any) -> Any:
        return self._solved.model.symbols.restored(value)

    def _distribution(self, name: str) -> Chances | ListedChances:
        self._solved.check_expressions()

        def chance(state: Expr) -> Expr:
            return self._public(self._results.chance(name, state))

        if self._solved.model.letters:
            return Chances(chance)
        return ListedChances(map(self._public, getattr(self._solved, name)), chance)

    def measure(self, name: str) -> Expr:
        """Any measure, as "busy_period", "variance(L)", "wait_tail(t)" or "10*servers + 25*L".

        >>> from symqueue import Queue
        >>> Queue.from_kendall("M/M/1").formulas().measure("busy_period")
        1/(-lam + mu)
        """
        solved, measure = self._solved, read_measure(name, self._solved.model)
        solved.check_expressions()
        chosen = Chosen(solved.rules, solved.rules.sigma)
        value_of = Evaluated(solved, chosen, chosen.sections([measure]), self._results)
        if (value := value_of(chosen.formula(measure))) is None:
            raise LimitError(
                f"{name} is a sum over unlimited room for {solved.model.kendall}, with no closed "
                "form that symqueue knows: use solve, or the sum that `formulas --measure` prints."
            )
        # A letter for the argument is the plain symbol of that name.
        letters = (x.argument for x in measure.terms if isinstance(x.argument, sympy.Symbol))
        plain = {x.name: x for x in letters if x.name not in solved.entries.letters.taken}
        return self._public(value.subs({x: plain.get(x.name, x) for x in value.free_symbols}))

    @property
    def busy_period(self) -> Expr:
        """The mean time from an arrival to an empty system until it is next empty."""
        return self.measure("busy_period")

    def wait_tail(self, t: Any) -> Expr:
        """The share of admitted customers who wait longer than `t`, a time or a symbol."""
        if not (isinstance(t, sympy.Expr) and t.free_symbols):
            return self.measure(f"wait_tail({t})")
        letter = "x" if "t" in self._solved.entries.letters.taken else "t"
        return self.measure(f"wait_tail({letter})").subs(sympy.Symbol(letter), t)

    @cached_property
    def pre_arrival(self) -> Any:
        """A tuple of pi(0..N); with unlimited room, pi(0..c); with endless servers, pi(0..6).

        `[n]` gives pi(n) for any number or symbol n. If the size is a letter, there is no tuple.
        """
        return self._distribution("pre_arrival")

    @cached_property
    def time_average(self) -> Any:
        """p(n), in the form of `pre_arrival`."""
        return self._distribution("time_average")

    @property
    def sigma(self) -> Expr | None:
        """With unlimited room, the ratio of the geometric tail: a symbol, unless arrivals are
        Poisson. Batches with a largest size have a tuple of as many roots. With abandonment or
        endless servers the tail is not geometric, and this is None."""
        self._solved.check_expressions()
        roots = self._public(self._solved.root[0])
        return roots[0] if len(roots) == 1 else roots or None

    @property
    def sigma_equation(self) -> Expr | None:
        """The equation of which `sigma` is the root, or the roots, inside the unit circle."""
        self._solved.check_expressions()
        return self._public(self._solved.root[1])

    def roots(self, digits: int = 30) -> dict[Expr, Expr]:
        """The value of each unknown root in these expressions, to put in with `subs`. It is exact
        if it is short, and otherwise has `digits` digits.

        >>> from symqueue import Queue
        >>> Queue.from_kendall("E2/M/1", arrival_rate=1, service_rate=2).formulas().roots()
        {sigma: (3 - sqrt(5))/2}
        """
        check_arguments(locals())
        solved, model, digits = self._solved, self._solved.model, checked_digits(digits)
        solved.check_expressions()
        unknown = [x for x in solved.root[0] if x.is_Symbol and x not in model.free_symbols]
        if not unknown:
            return {}
        if (values := [short_root(*solved.root[1].args)]) == [None]:
            model.check_numbered()
            if cause := missing_numbers(model):
                raise SymqueueError(f"sigma has no short closed form here, and {cause}")
            values = decimal_roots(model, len(unknown), digits)
        return dict(zip(map(self._public, unknown), map(self._public, values), strict=True))

    def diff(self, expression: Expr, symbol: Expr) -> Expr:
        """The derivative of one of these expressions, allowing for sigma's own change."""
        check_arguments(locals())
        if getattr(expression, "ndim", 0) > 0:
            expression = sympy.Array(expression)
        elif not isinstance(expression, sympy.Basic | sympy.MatrixBase):
            expression = syntax.expression("expression", expression)
        symbol = syntax.expression("symbol", symbol) if isinstance(symbol, str) else symbol
        if not (isinstance(symbol, sympy.Expr) and symbol._diff_wrt):
            raise SymqueueError(f"symbol is {symbol!r:.40}: give one, such as symqueue.lam.")
        roots, equation = self._public(self._solved.root)
        expression, symbol = self._public((expression, symbol))
        derivative = sympy.diff(expression, symbol)
        for root in roots:
            if root.is_Symbol and root not in map(self._public, self._solved.model.free_symbols):
                (variable,) = equation.lhs.free_symbols
                residual = (equation.lhs - equation.rhs).subs(variable, root)
                derivative -= expression.diff(root) * residual.diff(symbol) / residual.diff(root)
        return derivative

    def render(
        self,
        format: str = "text",
        *,
        measures: Sequence[str] = (),
        numbered: bool = False,
        text: bool = True,
        after: Any = (),
        **options: Any,
    ) -> str:
        """The formulas as text, latex, markdown, json, csv or python.

        `measures` picks some results, with the definitions that they need. Formulas are `numbered`
        if asked, or if they have a `label`; that of L is then `label:L`. `text` and `after` are
        as in `Queue.render`.
        """
        check_arguments(locals())
        check_whole(format, text, after)
        model = self._solved.model
        chosen = chosen_results(model, measures)
        if format == "python":
            self._solved.check_expressions()
            if chosen or numbered:
                raise SymqueueError(
                    "a Python module has every formula, and no numbers: leave out --measure and "
                    "--numbered."
                )
            return self._module(self._solved, **options)
        if format in DATA_FORMATS:
            return formula_data(self._solved, format, chosen)
        page = Page.of(format, options)
        fragment, printed = Fragment(model, page, text, after), Printed(self._solved)
        described = [f"The queue is {model.kendall}.", *model_sentences(model)]
        opening = fragment.passage([AboutModel("{}", x) for x in described])
        glossary = Glossary(printed.rules.names)
        glossary.introduce(spoken(described) if text else [])  # these have just been explained
        blocks = formula_blocks(printed, chosen, numbered, page.label, glossary, fragment)
        return fragment.closed(
            rendered(model, [Title(), *opening, *with_matrices(blocks, fragment)], page)
        )

    def __reduce__(self) -> tuple[Any, ...]:
        # FLINT's polynomials cannot be pickled, so the copy works its formulas out anew.
        return Formulas, (self._solved, self._module)

    def __repr__(self) -> str:
        return f"<Formulas for {self._solved.model.kendall}>"
