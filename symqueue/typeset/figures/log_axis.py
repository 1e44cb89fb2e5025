"""Puts the values of a finished figure on a logarithmic axis."""

import math
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from symqueue.errors import SymqueueError, SymqueueWarning

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: One tail that falls far below this would flatten the others.
_DEEPEST = 1e-12


def _without_zeros(axes: Any, values: str) -> Iterator[tuple[list[float], int]]:
    """Make gaps in each curve and staircase, and give the values that stay and how many go."""
    for part in [*axes.lines, *axes.patches]:
        line = part in axes.lines
        old = getattr(part, f"get_{values}data")() if line else part.get_data().values
        new = [x if x > 0 else math.nan for x in old]
        (getattr(part, f"set_{values}data") if line else part.set_data)(new)
        yield [x for x in old if x > 0], sum(x <= 0 for x in old)


def _mark(axis: Any, low: float, high: float) -> None:
    """A short axis has few powers of ten, so it gets plain numbers."""
    from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

    if high < 100 * low and low > 1e-4 and high < 1e5:
        wide = high > 6 * low
        axis.set_major_locator(
            LogLocator(subs=(1, 2, 5)) if wide else MaxNLocator(5, steps=[1, 2, 5, 10])
        )
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())


def make_logarithmic(figure: "Figure", values: str, tails: bool) -> None:
    """`values` is "x" or "y". With `tails` the axis may end above the fastest of them."""
    panels = {axes: [*_without_zeros(axes, values)] for axes in figure.axes}
    if not any(kept for curves in panels.values() for kept, _ in curves):
        raise SymqueueError(
            "no value here is above 0, so a logarithmic axis would be empty: leave out --log-scale."
        )
    for axes, found in panels.items():
        curves = [kept for kept, _ in found if kept] or [[0.1, 1]]
        low, high = min(map(min, curves)), max(map(max, curves))
        if tails:
            low = max(low, min(_DEEPEST, max(x[-1] for x in curves)))
        margin = math.exp(0.05 * (math.log(high) - math.log(low))) if high > low else 2
        low, high = low / margin or low, high * margin
        axes.set(**{f"{values}lim": (low, high)})
        axes.set(**{f"{values}scale": "log"})
        _mark(getattr(axes, f"{values}axis"), low, high)
    if gone := sum(count for curves in panels.values() for _, count in curves):
        some = "1 value is" if gone == 1 else f"{gone:,} values are"
        message = f"{some} left out, since a logarithmic axis has no place for 0 or less."
        warnings.warn(message, SymqueueWarning, stacklevel=2)
