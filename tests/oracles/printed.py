"""Reads the printed formulas back as numbers."""

from symqueue.codegen.common import load_python

TYPESET = {"L": "L", "Lq": "L_q", "W": "W", "Wq": "W_q", "utilization": "U"}
TYPESET |= {"throughput": r"\lambda_\mathrm{eff}", "loss_probability": r"P_\mathrm{loss}"}
TYPESET |= {"wait_probability": r"P_\mathrm{wait}"}


def at(expr, **values):
    """`expr` with values put in one by one, by name."""
    for name, value in values.items():
        expr = expr.subs({x: value for x in expr.free_symbols if x.name == name})
    return expr


def solve_of(queue):
    return load_python(queue.formulas().render("python")).solve
