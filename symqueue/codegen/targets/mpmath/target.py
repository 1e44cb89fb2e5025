"""The mpmath target: the library's own solver, and the model's plan printed as source."""

import json
from functools import partial
from typing import Any

import sympy
from sympy.printing.pycode import PythonCodePrinter

from symqueue.codegen.common import (
    PYTHON_WORDS,
    command_for,
    wrapped,
)
from symqueue.codegen.parameters import (
    arguments_of,
    parameters_of,
    requirements_of,
    unclashing,
    with_capacity_written,
)
from symqueue.codegen.python_bundle import no_progress
from symqueue.codegen.python_bundle.bundle import Bundle
from symqueue.errors import SymqueueError
from symqueue.model.arrivals import General
from symqueue.model.balking import FOUND
from symqueue.model.batches import GeneralBatch
from symqueue.model.description import Model
from symqueue.model.symbols import Expr
from symqueue.model.syntax import FUNCTIONS
from symqueue.solve.gradient import gradient_by_name
from symqueue.solve.laws.callback import Rescaled
from symqueue.solve.laws.formula import Formula
from symqueue.solve.matrix import transition_matrix
from symqueue.solve.precision import as_fraction, rounded_sum
from symqueue.solve.solution import Solution
from symqueue.specialise.plan import (
    Build,
    Function,
    OfLevel,
    Supplied,
    Written,
    constant_attributes,
    method_for,
    system_plan,
)
from symqueue.specialise.printer import CONTEXT, ContextPrinter, integer_literal, renamed
from symqueue.specialise.unrolling import CLASS_NAME
from symqueue.typeset.templating.render import render
from symqueue.typeset.vocabulary import subject

_OWN_NAMES = {"solve", "matrix", "system", "sizes", "transform", "digits", "size", "beyond"}
_OWN_NAMES |= {"gradient"}
_SIZES = ("_servers", "_capacity", "_population")
#: What callers use, beyond what the interface itself names.
_PUBLIC = ["LimitError", "SymqueueError", "SymqueueWarning", "UnstableError"]
_PUBLIC += [f".{name}" for name in vars(Solution) if not name.startswith("_")]


class _ExactPrinter(PythonCodePrinter):
    """Arithmetic on Fractions. An irrational value is rounded to one, in view of `digits`."""

    rounds = False

    def _print_Integer(self, number: Expr) -> str:
        return integer_literal(number.p)

    def _print_Rational(self, number: Expr) -> str:
        return f"Fraction({integer_literal(number.p)}, {integer_literal(number.q)})"

    _print_Half = _print_Rational

    def _print_Pow(self, expr: Expr, rational: bool = False) -> str:
        if expr.exp.is_Integer:
            return str(super()._print_Pow(expr))
        return self._rounded("power", *expr.args)

    def _print_Add(self, expr: Expr, order: Any = None) -> str:
        terms = [self._print(x) for x in expr.as_ordered_terms()]
        if any(as_fraction.__name__ in x for x in terms):
            return f"{rounded_sum.__name__}({', '.join(terms)})"
        return str(super()._print_Add(expr, order))

    def _print(self, expr: Any, **settings: Any) -> str:
        if expr == sympy.E:
            return self._rounded("exp", sympy.S.One)
        if type(expr).__name__ in FUNCTIONS:
            return self._rounded(type(expr).__name__, *expr.args)
        return str(super()._print(expr, **settings))

    def _rounded(self, function: str, *arguments: Expr) -> str:
        self.rounds = True
        listed = ", ".join(map(self._print, arguments))
        return f'{as_fraction.__name__}("{function}", digits, {listed})'

    def _print_Min(self, expr: Expr) -> str:
        arguments = (
            f"Fraction({self._print(x)})" if x.is_Integer else self._print(x) for x in expr.args
        )
        return f"{type(expr).__name__.lower()}({', '.join(arguments)})"

    _print_Max = _print_Min

    def _print_floor(self, expr: Expr) -> str:
        return f"({self._print(expr.args[0])}) // 1"

    def _print_Relational(self, expr: Expr) -> str:
        return f"{self._print(expr.lhs)} {expr.rel_op} {self._print(expr.rhs)}"

    def _inexact(self, expr: Expr, *_: Any) -> str:
        raise SymqueueError(
            f"a parameter holds {expr}, which is not exact as a fraction: "
            "write it as a decimal, or as a symbol of its own."
        )

    _module_format = _inexact


class _Writer:
    """Prints a plan, collecting the functions and solver's modules that it needs."""

    def __init__(self, plan: Build, model: Model, gradient: bool) -> None:
        self.bundle = Bundle({"symqueue.progress": no_progress.__name__})
        for part in (
            transition_matrix,
            Solution,
            method_for(model),
            *[gradient_by_name] * gradient,
        ):
            self.bundle.add(part.__module__)
        self._gather(plan)
        self.reserved = {*self.bundle.names, *PYTHON_WORDS, *_OWN_NAMES, "l", "I", "O"}
        self.locals = unclashing(arguments_of(model), self.reserved)
        self.functions: list[dict[str, Any]] = []
        self.printer = _ExactPrinter()

    def _gather(self, plan: Any) -> None:
        if isinstance(plan, Function):
            self.bundle.add(Formula.__module__)
        if isinstance(plan, Written):
            self.bundle.add(CLASS_NAME, f'"""The chain of this model."""\n\n\n{plan.source}')
        if isinstance(plan, Build):
            self.bundle.add(plan.cls.__module__)
            for value in plan.arguments.values():
                self._gather(value)

    def exact(self, expr: Expr) -> str:
        local = expr.xreplace({x: sympy.Symbol(name) for x, name in self.locals.items()})
        text = str(self.printer.doprint(local))
        return f"Fraction({text})" if expr.is_Integer else text

    def _function(self, name: str, plan: Function) -> str:
        reserved = {CONTEXT, "l", "I", "O", *PYTHON_WORDS}
        names = unclashing(plan.parameters, reserved)
        names |= unclashing(plan.arguments, {*reserved, *names.values()})
        body = plan.body.xreplace({x: renamed(x, text) for x, text in names.items()})
        self.functions.append(
            {
                "name": name,
                "arguments": list(names.values()),
                "body": ContextPrinter().doprint(body),
            }
        )
        return f"Formula({', '.join([name, *map(self.exact, plan.parameters.values())])})"

    def source(self, plan: Any, name: str, indent: str) -> str:
        inner = indent + "    "
        if isinstance(plan, Build):
            lines = [
                f"{inner}{key}={self.source(value, f'{name}_{key}', inner)},\n"
                for key, value in plan.arguments.items()
            ]
            return f"{plan.cls.__name__}(\n{''.join(lines)}{indent})"
        if isinstance(plan, Function):
            return self._function(name, plan)
        if isinstance(plan, OfLevel):
            return f"lambda {FOUND}: {self.exact(plan.body)}"
        if isinstance(plan, Written):
            return CLASS_NAME
        if isinstance(plan, type):
            return plan.__name__
        if isinstance(plan, Supplied):
            return plan.name
        if isinstance(plan, tuple):
            items = [self.source(item, name, inner) for item in plan]
            line = f"[{', '.join(items)}]"
            return line if len(line) < 64 else f"[\n{wrapped(items, inner)}\n{indent}]"
        if isinstance(plan, sympy.Expr):
            return f"int({self.exact(plan)})" if name.endswith(_SIZES) else self.exact(plan)
        if isinstance(plan, str):
            return json.dumps(plan)
        return integer_literal(plan) if type(plan) is int else repr(plan)


def _nearby_plan(model: Model) -> Build:
    """The plan for values beside those given, where the caller's transform has another rate."""
    plan = system_plan(model.differentiable())
    if not isinstance(model.arrivals, General):
        return plan
    arrivals = Build(Rescaled, plan.arguments["arrivals"].arguments)
    return Build(plan.cls, {**plan.arguments, "arrivals": arrivals})


def mpmath_source(model: Model, templates: Any = None, gradient: bool = False) -> str:
    """A module that imports only mpmath and the standard library."""
    given, model = model, with_capacity_written(model)
    plan = system_plan(model)
    writer = _Writer(plan, model, gradient)
    general = isinstance(model.arrivals, General)
    system = writer.source(plan, "", "    ")
    nearby = None
    if gradient and (model.differentiable() != model or general or any(model.requirements())):
        nearby = writer.source(_nearby_plan(model), "_nearby", "    ")
    requirements = [(writer.exact(x.holds), json.dumps(x.message)) for x in requirements_of(given)]
    fill = partial(
        render,
        "mpmath/module.py.j2",
        templates,
        subject=subject(given),
        command=command_for(given, "mpmath", gradient=gradient),
        parameters=parameters_of(given, writer.locals),
        requirements=requirements,
        rounds=writer.printer.rounds,
        functions=writer.functions,
        system=system,
        gradient=gradient,
        nearby=nearby,
        method=method_for(model).__name__,
        general_arrivals=general,
        general_batches=isinstance(model.batch, GeneralBatch),
        capacity=None if model.letters else model.capacity,
    )
    return writer.bundle.rendered(
        lambda sections, imports: fill(sections=sections, imports=imports),
        _PUBLIC,
        constant_attributes(model),
    )
