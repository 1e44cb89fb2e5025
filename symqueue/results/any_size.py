"""SymPy expressions for the results at any state, and for sizes that are letters."""

from collections.abc import Callable, Iterable
from functools import cached_property
from numbers import Integral
from typing import Any

import sympy

from symqueue.errors import LimitError, SymqueueError
from symqueue.model.description import Model
from symqueue.model.symbols import Expr
from symqueue.specialise.evaluate import missing_numbers, solve
from symqueue.symbolic.algebra.inlining import Inlined
from symqueue.symbolic.arguments import Argument
from symqueue.symbolic.formulas.chain import without_recursion
from symqueue.symbolic.formulas.loads import Loads
from symqueue.symbolic.formulas.printed import DISTRIBUTIONS, Printed
from symqueue.symbolic.stationary.expressions import Solved
from symqueue.symbolic.stationary.product_form import later_chance
from symqueue.symbolic.transitions.entries import Entries


class _Result(sympy.AtomicExpr):
    """Which measure or distribution of which model a `Recursive` stands for."""

    is_number = True
    model: Model
    name: str

    def __new__(cls, model: Model, name: str) -> "_Result":
        result: _Result = super().__new__(cls)
        result.model, result.name = model, name
        return result

    def __getnewargs__(self) -> tuple[Model, str]:
        return self.model, self.name

    def _hashable_content(self) -> tuple[str, str]:
        return repr(self.model), self.name

    def _sympystr(self, _: Any) -> str:
        return self.name

    @property
    def symbols(self) -> list[Expr]:
        return list(dict.fromkeys([*self.model.letters, *self.model.free_symbols]))


class Recursive(sympy.Function):
    """A result that only a recursion gives, as a function of any state and the model's symbols.

    It turns into its closed form once the sizes are numbers. If there is none, `evalf` solves.
    """

    is_real = True

    @staticmethod
    def _parts(result: _Result, *values: Expr) -> tuple[Model, Any, dict[Expr, Expr]]:
        """The model with the numbers among `values` put in, the state, and the other values."""
        state = values[0] if result.name in DISTRIBUTIONS else sympy.S.Zero
        given = dict(zip(reversed(result.symbols), reversed(values), strict=False))
        numbers = {x: value for x, value in given.items() if value.is_Number}
        rest = {x: value for x, value in given.items() if x not in numbers}
        return result.model.subs(numbers), state, rest

    @classmethod
    def eval(cls, result: _Result, *values: Expr) -> Expr:
        model, state, rest = cls._parts(result, *values)
        if model.letters or not state.is_Integer:
            return None
        solved = Solved(Entries(model))
        try:
            if result.name not in DISTRIBUTIONS:
                return solved.measure(result.name).subs(rest, simultaneous=True)
            chance = solved.chance(result.name, state)
        except LimitError:
            return None
        return None if chance is None else chance.subs(rest, simultaneous=True)

    def _eval_evalf(self, bits: int) -> Expr:
        model, state, _ = self._parts(*self.args)
        if model.letters or missing_numbers(model) or not state.is_Integer:
            return None
        value = getattr(solve(model, bits // 3 + 2), self.args[0].name)
        if self.args[0].name in DISTRIBUTIONS:
            if state >= len(value) and not model.capacity:
                return None  # the list ends where the rest is negligible
            value = value[state] if state < len(value) else 0
        return sympy.Float(value, precision=bits)

    def _sympystr(self, printer: Any) -> str:
        return f"{self.args[0].name}({', '.join(map(printer.doprint, self.args[1:]))})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        name = self.args[0].name.replace("_", r"\_")
        call = rf"\operatorname{{{name}}}({', '.join(map(printer._print, self.args[1:]))})"
        return f"{call}^{{{exp}}}" if exp else call


class Chances:
    """A distribution whose length is not known: `[n]` is p(n), for a number or a symbol n."""

    def __init__(self, chance: Callable[[Expr], Expr]) -> None:
        self._chance = chance

    def __getitem__(self, state: Any) -> Expr:
        if isinstance(state, slice) or (isinstance(state, int) and state < 0):
            raise _no_list()
        return self._chance(sympy.sympify(state, strict=True))

    def __iter__(self) -> Any:
        raise _no_list()


class ListedChances(tuple[Expr, ...]):
    """The first probabilities of a distribution. `[n]` also reads a later state, or a symbol."""

    _chance: Callable[[Expr], Expr]

    def __new__(cls, first: Iterable[Expr], chance: Callable[[Expr], Expr]) -> "ListedChances":
        made = super().__new__(cls, first)
        made._chance = chance
        return made

    def __getitem__(self, state: Any) -> Any:
        later = isinstance(state, Integral) and int(state) >= len(self)
        if later or (isinstance(state, sympy.Expr) and not state.is_number):
            return self._chance(sympy.sympify(state, strict=True))
        return super().__getitem__(state)

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (tuple(self),)


def _no_list() -> SymqueueError:
    return SymqueueError(
        "the distribution is no list while the size is a letter: ask for one state, as in [0] or "
        "[n], or give the size a number."
    )


class AnySize:
    """The known forms as they are printed, and otherwise `Recursive` functions."""

    def __init__(self, solved: Solved) -> None:
        self.rules, self.model, self._solved = solved.rules, solved.model, solved

    @cached_property
    def _inlined(self) -> Inlined | None:
        series = self.model.admission.balks_in_unlimited_room
        if series or without_recursion(self.rules, Loads(self.rules.names)) is None:
            return None
        results = [*self.rules.measures, *DISTRIBUTIONS]
        return Inlined(self.model, Printed(self._solved).sections(results))

    def _recursive(self, name: str, *state: Expr) -> Expr:
        result = _Result(self.model, name)
        return Recursive(result, *state, *result.symbols)

    def measure(self, name: str) -> Expr:
        if name not in self.model.measures:
            return sympy.S.Zero  # nobody abandons, or balks
        if not self.model.letters:
            return self._solved.measure(name)
        return self._inlined(self.rules.measures[name]) if self._inlined else self._recursive(name)

    def chance(self, name: str, state: Expr) -> Expr:
        function = self.rules.pi if name == "pre_arrival" else self.rules.p
        listed = not self.model.letters and (state.is_Integer or self._inlined is None)
        if listed and (value := self._solved.chance(name, state)) is not None:
            return value
        if self._inlined:
            return self._inlined.chance(function, state, self.model.capacity)
        if self.rules.argument is Argument.PRODUCT_FORM and not self.model.letters:
            return later_chance(self.model, self._solved.time_average, state)
        return self._recursive(name, state)
