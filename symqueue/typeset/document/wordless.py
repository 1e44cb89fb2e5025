"""What the mathematics needs of the prose, for a fragment that has none."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy

from symqueue.model.arrivals import General
from symqueue.model.description import Model
from symqueue.model.symbols import Astar, Expr
from symqueue.symbolic.formulas.waiting import IN_ORDER
from symqueue.symbolic.glossary import Meanings, spoken
from symqueue.symbolic.statements import Equation, Range
from symqueue.symbolic.transitions.theorem import Letters

#: What only words can say, by the phrase that brings it in. None stands for the whole sentence.
_PROVISOS = {
    IN_ORDER: "Customers are served in their order of arrival.",
    "for its limit": "A quotient 0/0 stands for its limit.",
    "divided difference": "Square brackets after the transform mean its divided difference.",
    "least non-negative": "The matrix equation stands for its least non-negative solution.",
    "column of ones": "The factor 1 after a row is a column of ones.",
    "are exactly 0": "Fewer than half of the inter-arrival times are exactly 0.",
    "identity matrix": None,
    "row and column": None,
    "All other": None,
    "Times are in": None,
}


def provisos(sentence: str) -> list[str]:
    """What the formulas rely on in this sentence, and an author has to say in its place."""
    return [words or sentence for phrase, words in _PROVISOS.items() if phrase in sentence]


def inequalities(sentences: Sequence[str]) -> list[Expr]:
    """The conditions for stability and convergence. Weak inequalities only bound indices."""
    return [x for x in spoken(sentences) if isinstance(x, sympy.Lt | sympy.Gt)]


def definitions(sentences: Sequence[str], model: Model) -> Iterator[Equation]:
    """As equations, the names that a general law leaves to words."""
    letters = Letters.avoiding(model.free_symbols)
    t, k = letters.real("t"), letters.index("k")
    for x in (x for y in sentences if isinstance(y, Meanings) for x, _ in y.items):
        if isinstance(x, Astar) and isinstance(model.arrivals, General):
            n, s = x.args
            law = sympy.Derivative(letters.function("A")(t), t)
            yield Equation(x, sympy.Integral(t**n * sympy.exp(-s * t) * law, (t, 0, sympy.oo)))
        for power, moment in enumerate(sympy.symbols("EX EX2"), 1):
            if x == moment:
                term = k**power * sympy.IndexedBase("b")[k]
                yield Equation(x, sympy.Sum(term, (k, 1, sympy.oo)))


def with_root_chosen(equation: Equation, roots: Sequence[Expr], single: bool) -> Equation:
    """`equation`, and if it is the one for the tail's `roots`, which of its roots they are."""
    sigma = equation.lhs.as_base_exp()[0] if roots and equation.lhs is not None else None
    if sigma is None or not (sigma.is_Symbol and equation.rhs.has(sigma)):
        return equation
    size = (sympy.S.Zero, sigma) if single else (sympy.Abs(sigma, evaluate=False),)
    named = [Range((sigma, sympy.Tuple(*roots)), "==")] * (sigma not in roots)
    return replace(equation, conditions=(*named, Range((*size, sympy.S.One), "<")))
