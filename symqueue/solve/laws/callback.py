"""General arrivals, with the caller's own transform."""

import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

import mpmath

from symqueue.algorithms.numbers.decimals import (
    ONE,
    ZERO,
    precision,
    to_decimal,
    to_mpf,
    working_digits,
)
from symqueue.errors import SymqueueError, SymqueueWarning
from symqueue.inputs import require
from symqueue.solve.laws.transform import ByTransform
from symqueue.solve.precision import settle

# The caller's function computes in mpmath's shared context, whose precision is not per thread.
# Each evaluator has its own copy of this code, so the lock is kept on that context.
_SHARED_CONTEXT = vars(mpmath.mp).setdefault("_symqueue_lock", threading.RLock())


@dataclass(frozen=True)
class Callback(ByTransform):
    """`transform(n, s)` is A*_n(s) on mpmath numbers. `rate`, if given, must be its rate."""

    transform: Callable[[int, Any], Any]
    rate: Fraction | None

    def __post_init__(self) -> None:
        with precision(160):
            s = 1 / self.mean()
            step, weights = ONE.scaleb(-30), self.weights(s, 5)
            # By Taylor's series. Even a float's rounding in a derivative shows here.
            series = sum(weight * step**n for n, weight in enumerate(weights))
            mismatch = abs(series - self.weights(s * (1 - step), 1)[0]) / (weights[1] * step)
        require(
            mismatch < Decimal("1e-12"),
            "transform(1, s) is not minus the derivative of transform(0, s): check its formula.",
        )
        if mismatch > Decimal("1e-80"):
            warnings.warn(
                "the transform seems to compute with floats, so the digits are not assured: "
                "write its constants as mpmath.mpf('0.1').",
                SymqueueWarning,
                stacklevel=5,
            )

    def _value(self, n: int, s: Decimal) -> Decimal:
        require(callable(self.transform), "transform is no function: pass one of (n, s).")
        with _SHARED_CONTEXT, mpmath.workdps(working_digits() + 5):
            value = self.transform(n, to_mpf(mpmath.mp, s))
        require(
            hasattr(value, "_mpf_") or isinstance(value, int | Fraction),
            f"transform returned a {type(value).__name__}, which cannot hold the digits needed: "
            "compute it with mpmath's real functions.",
        )
        return to_decimal(value)

    def _moment(self, n: int) -> Decimal:
        try:
            self._value(n, ZERO)
        except ZeroDivisionError:
            # Formulas such as the uniform law's are 0/0 there, so take the limit.
            digits = working_digits()
            return settle(lambda: [self._value(n, ONE.scaleb(-digits - working_digits() // 4))])[0]
        return settle(lambda: [1 + self._value(n, ZERO)])[0] - 1

    def mean(self) -> Decimal:
        mass, mean = self._moment(0), self._moment(1)
        require(
            abs(mass - 1) < ONE.scaleb(3 - working_digits()),
            f"transform(0, 0) is {mass:.20g}, not 1: check its formula, and write constants "
            "exactly, as in mpmath.mpf('0.1').",
        )
        require(mean > 0, "transform(1, 0) is the mean, and must be positive: check its sign.")
        if self.rate is not None and abs(mean * to_decimal(self.rate) - 1) > Decimal("1e-12"):
            raise SymqueueError(
                f"the transform's arrival rate is {1 / mean:.12g}, not {float(self.rate):.12g}: "
                "make the two agree."
            )
        return mean

    def weights_at(self, s: Decimal, length: int) -> list[Decimal]:
        return settle(lambda: self._unchecked(s, length))

    def _unchecked(self, s: Decimal, length: int) -> list[Decimal]:
        weights, scale = [], ONE
        for n in range(length):
            weights.append(scale * self._value(n, s))
            scale = scale * s / (n + 1)
        return weights


@dataclass(frozen=True)
class Rescaled(ByTransform):
    """The caller's law, on the time scale that gives it this `rate`."""

    transform: Callable[[int, Any], Any]
    rate: Fraction

    @cached_property
    def _law(self) -> Callback:
        return Callback(self.transform, None)

    def mean(self) -> Decimal:
        return to_decimal(1 / self.rate)

    def weights_at(self, s: Decimal, length: int) -> list[Decimal]:
        return self._law.weights_at(s * self.mean() / self._law.mean(), length)
