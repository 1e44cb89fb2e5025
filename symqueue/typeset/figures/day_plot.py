"""The offered load and the servers over time."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from symqueue.typeset.figures.labels import symbolised
from symqueue.typeset.figures.style import add_legend, fitted, styled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Values = Sequence[float | None]
_SHARE_LINES = [("#009E73", "-"), ("#000000", "--"), ("#CC79A7", "-."), ("#E69F00", ":")]


def day_figure(
    starts: Sequence[float],
    length: float,
    loads: Values,
    servers: Values,
    present: Values = (),
    shares: Mapping[str, Values] | None = None,
    across: str | None = None,
) -> "Figure":
    """A step for each interval of this `length`. A closed one is left blank. The `shares` get a
    panel of their own. Unless the axis has the title `across`, times are hours of the day."""
    with styled() as style:
        from matplotlib.ticker import MaxNLocator

        width = style.width(6.4)
        figure = style.figure(width, max(0.5 * width, 2.0) * (1.4 if shares else 1))
        top, *others = panels = figure.subplots(1 + bool(shares), sharex=True, squeeze=False)[:, 0]
        places = [round((x - starts[0]) / length) for x in starts]
        edges = [starts[0] + k * length for k in range(places[-1] + 2)]

        def steps(values: Values) -> list[float]:
            known = dict(zip(places, values, strict=True))
            return [math.nan if (x := known.get(k)) is None else x for k in range(len(edges) - 1)]

        area = top.stairs(steps(loads), edges, fill=True, color="#9ecae9")
        drawn = {symbolised("Offered load", "a"): area}
        for name, values, colour, thickness in (
            (symbolised("Servers", "c"), servers, "#0b3c68", 1.6),
            (symbolised("Mean number present", "L"), present, "#D55E00", 1.0),
        ):
            if any(values):
                line = {"baseline": None, "color": colour, "linewidth": thickness}
                drawn[name] = top.stairs(steps(values), edges, **line)
        for k, (name, values) in enumerate((shares or {}).items()):
            colour, dash = _SHARE_LINES[k % len(_SHARE_LINES)]
            line = {"baseline": None, "color": colour, "linestyle": dash, "linewidth": 1.1}
            drawn[name] = others[0].stairs(steps(values), edges, **line)
            others[0].set(ylabel="Share of customers", ylim=(0, 1.03))
        top.set(ylabel="Servers or customers" if present else "Servers", ylim=(0, None))
        top.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
        for axes in panels:
            axes.spines[["top", "right"]].set_visible(False)
        axes.set(xlabel=style.text(across or "Time of day"), xlim=(edges[0], edges[-1]))
        axes.xaxis.set_major_locator(MaxNLocator(steps=[1, 2, 3, 4, 5, 6, 10]))
        if across is None:
            axes.xaxis.set_major_formatter(
                lambda x, _: "{:02}:{:02}".format(*divmod(round(60 * (x - 24 * (x > 24))), 60))
            )
        add_legend(figure, list(drawn.values()), [*map(style.text, drawn)], None)
        return fitted(figure)
