"""The symbols that stand for the measures and the loads."""

import sympy

MEASURE_SYMBOLS = {
    "L": "L",
    "Lq": "L_q",
    "W": "W",
    "Wq": "W_q",
    "throughput": "lam_eff",
    "utilization": "U",
    "loss_probability": "P_loss",
    "wait_probability": "P_wait",
    "abandon_probability": "P_ab",
    "balk_probability": "P_balk",
}


class Load(sympy.Symbol):
    """A ratio of rates that has been given a name, such as the offered load."""


class Bold(sympy.Symbol):
    """The name of a matrix or a vector over the phases. `Bold("1")` is a column of ones."""


class PutIn(sympy.Expr):
    """A name and its value. The value is printed, in the place that the name would have."""

    is_commutative = True
