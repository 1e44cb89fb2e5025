"""One expression for a measure that is given only when asked for."""

from collections.abc import Sequence
from typing import Protocol

import sympy

from symqueue.model.symbols import Expr
from symqueue.symbolic.algebra.inlining import Inlined
from symqueue.symbolic.algebra.rational_functions import factored
from symqueue.symbolic.formulas.chosen import Chosen
from symqueue.symbolic.statements import Section, stated
from symqueue.symbolic.stationary.expressions import Solved


class Results(Protocol):
    """The usual measures and the distributions, by their names."""

    def measure(self, name: str) -> Expr: ...

    def chance(self, name: str, state: Expr) -> Expr | None: ...


class Evaluated:
    """Puts the `results`, by default those `solved`, into the formulas of these `sections`."""

    def __init__(
        self,
        solved: Solved,
        chosen: Chosen,
        sections: Sequence[Section],
        results: Results | None = None,
    ) -> None:
        self.solved, self.rules, self.results = solved, chosen.rules, results or solved
        rules, model, n = self.rules, solved.model, self.rules.names.n
        steps = [stated(rules.f[n], rules.names.upward(rules.pi, n), "")]
        if rules.lam != model.arrivals.rate:
            steps.append(stated(rules.lam, model.arrivals.rate, ""))
        if chosen.law.exponential:
            steps.append(stated(chosen.ratio, solved.root[0][0], ""))
        given = [rules.joining(), rules.batches(), Section("", (), tuple(steps))]
        self._inlined = Inlined(model, [*given, *sections])

    def __call__(self, formula: Expr) -> Expr | None:
        """The `formula` in the model's symbols, or None if it needs a series or an unknown."""
        rules, results, batch = self.rules, self.results, self.solved.model.batch
        formula, values = self._inlined(formula), dict[Expr, Expr | None]()
        if formula.has(sympy.oo):
            return None
        for name, function in (("pre_arrival", rules.pi), ("time_average", rules.p)):
            values |= {x: results.chance(name, *x.args) for x in formula.atoms(function)}
        used = formula.free_symbols
        values |= {x: results.measure(name) for name, x in rules.measures.items() if x in used}
        sizes = (x for x in formula.atoms(sympy.Indexed) if x.base == rules.names.b)
        values |= {x: batch.chance(int(x.indices[0])) for x in sizes if x.indices[0].is_Integer}
        if None in values.values():
            return None
        value = formula.xreplace(values)
        plain = not (self.solved.model.letters or value.has(sympy.Piecewise, sympy.Sum))
        return factored(value) if plain else value
