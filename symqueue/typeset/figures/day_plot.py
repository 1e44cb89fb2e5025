"""The offered load and the servers over the day."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from symqueue.typeset.figures.style import add_legend, fitted, styled

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def day_figure(
    starts: Sequence[float], length: float, loads: Sequence[float], servers: Sequence[int | None]
) -> "Figure":
    """A step for each interval of this `length` in hours. A closed one is left blank."""
    with styled() as style:
        from matplotlib.ticker import MaxNLocator

        width = style.width(6.4)
        figure = style.figure(width, max(0.5 * width, 2.0))
        axes = figure.add_subplot()
        places = [round((x - starts[0]) / length) for x in starts]
        edges = [starts[0] + k * length for k in range(places[-1] + 2)]

        def steps(values: Sequence[float | None]) -> list[float]:
            known = dict(zip(places, values, strict=True))
            return [math.nan if (x := known.get(k)) is None else x for k in range(len(edges) - 1)]

        drawn = {"Offered load": axes.stairs(steps(loads), edges, fill=True, color="#9ecae9")}
        if any(servers):
            line = axes.stairs(steps(servers), edges, baseline=None, color="#0b3c68", linewidth=1.6)
            drawn["Servers"] = line
        axes.set(xlabel="Time of day", ylabel="Servers", xlim=(edges[0], edges[-1]), ylim=(0, None))
        axes.spines[["top", "right"]].set_visible(False)
        axes.xaxis.set_major_locator(MaxNLocator(steps=[1, 2, 3, 4, 5, 6, 10]))
        axes.xaxis.set_major_formatter(
            lambda x, _: "{:02}:{:02}".format(*divmod(round(60 * x), 60))
        )
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
        add_legend(figure, list(drawn.values()), list(drawn), None)
        return fitted(figure)
