"""What the templates of the NumPy and C targets are filled in with."""

import json
import math
from collections.abc import Collection
from dataclasses import fields
from typing import Any

import sympy
from sympy.printing.str import StrPrinter

from symqueue.algorithms.measures import Measures
from symqueue.codegen.common import Parameter, python_keywords, unclashing, wrapped
from symqueue.model.description import Model
from symqueue.model.symbols import Expr
from symqueue.specialise.doubles import MixtureForm, doubles, refuse
from symqueue.specialise.terms import RATE
from symqueue.typeset.vocabulary import subject

FUNCTIONS = ("exp", "expm1", "log", "log1p", "sqrt", "floor", "pow")
#: Roughly how many doubles the NumPy target's working arrays hold: they should fit in a cache.
_BLOCK_DOUBLES = 2**16


class DoublePrinter(StrPrinter):
    """Expressions that read the same in C and Python, up to the functions' `prefix`."""

    def __init__(self, prefix: str, names: dict[Expr, str]) -> None:
        super().__init__()
        self.prefix, self.names = prefix, names

    def _print(self, expr: Any, **settings: Any) -> str:
        if isinstance(expr, float) or (isinstance(expr, sympy.Expr) and expr.is_number):
            value = expr if isinstance(expr, float) else float(expr.evalf(30))
            if expr != 0 and not 1e-300 < math.fabs(value) < 1e300:
                raise refuse("a parameter this large or small")
            return repr(value)
        return str(super()._print(expr, **settings))

    def _print_Symbol(self, x: Expr) -> str:
        return self.names.get(x, x.name)

    _print_Dummy = _print_Symbol

    def _call(self, name: str, *arguments: Expr) -> str:
        if name not in FUNCTIONS:
            raise refuse(f"the function {name}")
        name = "power" if name == "pow" and self.prefix else name
        return f"{self.prefix}{name}({', '.join(map(self._print, arguments))})"

    def _print_Function(self, expr: Expr) -> str:
        return self._call(type(expr).__name__, *expr.args)

    def _print_Pow(self, expr: Expr, rational: bool = False) -> str:
        if expr.exp == -1:
            return f"1.0/{self.parenthesize(expr.base, 60)}"
        return self._call("pow", *expr.args)

    def _print_Relational(self, expr: Expr) -> str:
        return f"{self._print(expr.lhs)} {expr.rel_op} {self._print(expr.rhs)}"


def double_context(
    model: Model, command: list[str], prefix: str, reserved: Collection[str]
) -> dict[str, Any]:
    """Every expression of the model as source, with its symbols kept clear of `reserved`."""
    plan, names = doubles(model), unclashing(model.free_symbols, reserved)
    text = DoublePrinter(prefix, names).doprint
    law, batch = plan.arrivals, plan.batch
    arrivals: dict[str, Any]
    if isinstance(law, MixtureForm):
        term = DoublePrinter(prefix, {RATE: "rate"}).doprint
        symbolic = any(getattr(x, "free_symbols", None) for x in law.places)
        arrivals = {
            **{key: term(getattr(law, key)) for key in ("log_transform", "a", "b")},
            "shapes": [(x.name, text(value)) for x, value in law.shapes.items()],
            "offset": text(law.offset),
            "unit": text(law.unit),
            "places": [text(x) for x in law.places],
            "shares": [text(x) for x in law.shares],
            "symbolic": symbolic,
            "panels": law.panels,
        }
        width = len(law.places)
    else:
        arrivals = {key: [*map(text, getattr(law, key))] for key in ("alpha", "moves", "exits")}
        arrivals |= {"statements": law.statements, "times": law.times}
        arrivals["exiting"] = [i for i, x in enumerate(law.exits) if x != 0]
        width = len(law.alpha)
    per_point = width + (plan.states ** (1 if model.single else 2) if model.capacity else 1)
    return {
        "subject": subject(model),
        "command": command,
        "parameters": [Parameter(word, names[x]) for x, word in python_keywords(model).items()],
        "requirements": [(text(x.holds), json.dumps(x.message)) for x in model.requirements()],
        "measures": [field.name for field in fields(Measures)],
        "servers": model.servers,
        "finite": model.capacity is not None,
        "top": plan.top,
        "states": plan.states,
        "single": model.single,
        "full_rejection": model.full_rejection and model.capacity is not None,
        "arrival_rate": text(model.arrivals.rate),
        "service_rate": text(model.service_rate),
        "phases": not isinstance(law, MixtureForm),
        "arrivals": arrivals,
        "batch": {
            "mean": text(batch.mean),
            "largest": batch.largest,
            "chances": [text(x) for x in batch.chances],
            **{key: text(getattr(batch, key)) for key in ("first", "a", "b") if not batch.chances},
        },
        "block": max(_BLOCK_DOUBLES // per_point, 1 if per_point > 2**14 else 64),
        "wrapped": wrapped,
    }
