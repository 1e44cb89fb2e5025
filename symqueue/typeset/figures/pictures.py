"""Pictures, drawn with Matplotlib's object interface so that no global state is left changed."""

import io
import re
from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate, cycle
from pathlib import Path
from typing import TYPE_CHECKING, Any

import sympy

from symqueue.errors import LimitError, SymqueueError
from symqueue.model.description import Model
from symqueue.symbolic.transitions.entries import shown_states
from symqueue.symbolic.transitions.linear_forms import REGIONS, region
from symqueue.typeset.figures.drawing import drawn
from symqueue.typeset.figures.style import (
    POINTS_PER_INCH,
    WORDS,
    Style,
    add_legend,
    drawing_with,
    figure_class,
    fitted,
    mathtext,
    styled,
)
from symqueue.typeset.files import check_writable, write_files
from symqueue.typeset.matrix.layout import TINTS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURE_FORMATS = ("pdf", "svg", "png")
MAX_MAPPED_STATES = 2001
_NARROWEST_PANEL = 2.3
_LONGEST_LINE = 28
_Curves = Mapping[str, tuple[Sequence[float], Sequence[float]]]
#: Okabe and Ito's colours, with dashes that also tell curves apart in grey.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
_DASHES, _MARKERS = ["-", "--", "-.", ":"], "os^Dv"


def draw_curves(axes: Any, curves: _Curves, steps: bool) -> None:
    """Lines of distinct styles."""
    styles = zip(cycle(_COLOURS), cycle(_DASHES), cycle(_MARKERS))
    for (xs, ys), (colour, dash, marker) in zip(curves.values(), styles):
        axes.plot(
            xs,
            ys,
            color=colour,
            linestyle=dash,
            linewidth=1.3,
            marker=marker if len(xs) <= 40 and not steps else "",
            markersize=4,
            drawstyle="steps-post" if steps and len(xs) <= 60 else "default",
        )
    if all(float(x).is_integer() for xs, _ in curves.values() for x in xs):
        axes.xaxis.get_major_locator().set_params(integer=True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="0.9", linewidth=0.6)


def region_map(model: Model, size: Any = None) -> "Figure":
    """The regions of p(i, j), as in Figure 1 of the paper. With batches or balking, those of D(m,
    j)."""
    states, c = shown_states(model, size), model.servers
    if states > MAX_MAPPED_STATES:
        raise LimitError(f"{states} states are too many to draw: give --size {MAX_MAPPED_STATES}.")
    adds_one = model.admission.adds_one
    levels = [min(i + adds_one, model.capacity or i + 1) for i in range(states)]
    grid = [[region(c, m, j) for j in range(states)] for m in levels]
    # The tints of the typeset matrix, deepened.
    colours = [[1 - 2.2 * (1 - float(x)) for x in tint.split(",")] for tint in TINTS.values()]
    with styled() as style:
        from matplotlib.colors import ListedColormap
        from matplotlib.patches import Patch

        width = style.width(4.2)
        side = min(width, 3.4)
        figure = style.figure(width, side)
        axes = figure.subplots()
        edges = [k - 0.5 for k in range(states + 1)]
        small = states <= 40
        axes.pcolormesh(
            *(edges, edges, grid),
            cmap=ListedColormap(colours),
            vmin=0.5,
            vmax=4.5,
            edgecolors="white" if small else "none",
            linewidth=0.6,
            rasterized=not small,
        )
        if states * style.page.font_size < (side - 0.8) * POINTS_PER_INCH:
            for i, row in enumerate(grid):
                for j, number in enumerate(row):
                    text = axes.text(j, i, str(number), ha="center", va="center", fontsize="small")
                    text.set_in_layout(False)  # it is inside the axes, and measuring is slow
        rows, columns = (style.math(sympy.Symbol(x)) for x in ("ij" if adds_one else "mj"))
        axes.set(
            xlabel=f"{columns}, found by the next arrival",
            ylabel=f"{rows}, {'found by an arrival' if adds_one else 'present after an arrival'}",
            aspect="equal",
        )
        axes.invert_yaxis()
        axes.locator_params(integer=True)
        axes.spines[:].set_visible(False)
        shown = [0, 3] if model.departures.endless else range(4)
        keys = [Patch(color=(colours[k][0], colours[k][1], colours[k][2])) for k in shown]
        names = REGIONS | {4: "zero"}
        add_legend(figure, keys, [f"{k + 1}: {names[k + 1]}" for k in shown], None)
        return fitted(figure)


def _panels(
    style: Style, across: str, panels: Mapping[str, _Curves], steps: str = "", legend: int = 0
) -> "Figure":
    """A panel for each label, two in a row if there is room. The one labelled `steps` has steps,
    and the one at the place `legend` may hold the legend."""
    width = style.width(5.0 if len(panels) == 1 else 6.8)
    columns = min(len(panels), 2 if width >= 2 * _NARROWEST_PANEL else 1)
    rows = -(-len(panels) // columns)
    figure = style.figure(width, rows * (0.45 * width / columns + 1.0))
    for place, (quantity, curves) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(rows, columns, place)
        draw_curves(axes, curves, steps=quantity == steps)
        axes.set(xlabel=across, ylabel=quantity)
    if len(curves) > 1:
        axes = figure.axes[legend]
        add_legend(figure, axes.lines, [*map(style.text, curves)], axes)
    return figure


def distributions(chances: Mapping[str, Sequence[float]], kinds: Sequence[str]) -> "Figure":
    """Time-average probability mass ("pmf") and distribution ("cdf") functions."""
    with styled() as style:
        n, p = sympy.Symbol("n"), sympy.Function("p")
        first, last = (style.math(p(x)).strip("$") for x in (0, n))
        labels = {"pmf": f"${last}$", "cdf": rf"${first} + \cdots + {last}$"}
        panels = {
            labels[kind]: {
                name: (range(len(ys)), list(accumulate(ys)) if kind == "cdf" else ys)
                for name, ys in chances.items()
            }
            for kind in kinds
        }
        across = f"Customers in the system, {style.math(n)}"
        figure = _panels(style, across, panels, labels["cdf"], legend=-1)
        for axes in figure.axes:
            axes.set_ylim(0, None)
        return fitted(figure, tails=True)


def curve_panels(across: str, panels: Mapping[str, _Curves]) -> "Figure":
    """A panel of curves for each quantity, with one legend."""
    with styled() as style:
        titled = {style.text(x): y for x, y in panels.items()}
        return fitted(_panels(style, style.text(across), titled))


def _broken(name: str) -> str:
    """The name in short lines, with each piece of mathematics whole."""
    lines = [""]
    for word in WORDS.findall(name):
        if lines[-1] and len(re.sub(r"\\[a-z]+|[${}_^]", "", lines[-1] + word)) > _LONGEST_LINE:
            lines.append("")
        lines[-1] += word
    return "\n".join(map(str.strip, lines))


def bar_panels(panels: Mapping[str, Mapping[str, float]]) -> "Figure":
    """A panel for each quantity, with a bar for each name."""
    with styled() as style:
        names = [_broken(style.text(x)) for x in next(iter(panels.values()))]
        lines = max(x.count("\n") for x in names) + 1
        figure = style.figure(
            style.width(5.0), len(panels) * (0.6 + len(names) * (0.1 + lines / 6))
        )
        for place, (quantity, values) in enumerate(panels.items(), 1):
            axes = figure.add_subplot(len(panels), 1, place)
            if style.log_scale:  # which has no 0 for a bar to start from
                axes.plot([*values.values()], range(len(names)), "o", color=_COLOURS[0])
                axes.grid(color="0.9", linewidth=0.6)
            else:
                axes.barh(range(len(names)), [*values.values()], 0.6, color=_COLOURS[0])
            axes.set(xlabel=style.text(quantity), ylim=(len(names) - 0.5, -0.5))
            axes.set_yticks(range(len(names)), names)
            axes.spines[["top", "right"]].set_visible(False)
        return fitted(figure, values="x")


def wait_tails(curves: _Curves, unit: str | None) -> "Figure":
    """The share of admitted customers who wait longer than each time."""
    with styled() as style:
        t = style.math(sympy.Symbol("t"))
        across = f"Time, {t}" + f" ({unit})" * bool(unit)
        figure = _panels(style, across, {f"Share who wait longer than {t}": curves})
        figure.axes[0].set(xlim=(0, None), ylim=(0, None))
        return fitted(figure, tails=True)


def state_diagram(model: Model) -> "Figure":
    """The drawing that `Diagram` writes as TikZ."""
    with styled() as style:
        from matplotlib.patches import Circle, FancyArrowPatch
        from matplotlib.path import Path as Outline

        # Drawings are measured in Computer Modern, and the sans font is wider.
        size: float = style.page.font_size - 1
        room = style.width(6.6) * POINTS_PER_INCH
        unit = size / (10 if style.font == "serif" else 9)
        drawing = drawn(model, style.page.notation, room / unit)
        shrink = min(1, room / unit / drawing.width)
        inch, size = POINTS_PER_INCH / unit / shrink, size * shrink
        width = style.width(drawing.width / inch)
        figure = figure_class()(figsize=(width, drawing.height / inch))
        axes = figure.add_axes((0, 0, 1, 1))
        margin = (width * inch - drawing.width) / 2
        axes.set(xlim=(-margin, drawing.width + margin), ylim=(0, drawing.height))
        axes.set_axis_off()
        axes.axvline(drawing.cut, color=_COLOURS[1], linestyle="--", linewidth=0.8)
        centred: Any = {"ha": "center", "va": "center", "fontsize": size}
        for node in drawing.nodes:
            axes.text(*node.at, mathtext(node.label), **centred)
            if node.circled:
                axes.add_patch(Circle(node.at, drawing.radius, fill=False, linewidth=0.6))
        for curve in drawing.curves:
            arrow = FancyArrowPatch(
                path=Outline(curve.points, [Outline.MOVETO, *[Outline.CURVE4] * 3]),
                arrowstyle="-|>",
                mutation_scale=8,
                color=_COLOURS[0] if curve.crosses else "black",
                linewidth=1.0 if curve.crosses else 0.6,
            )
            axes.add_patch(arrow)
            axes.text(*curve.at, mathtext(curve.label), **centred)
        return figure


def picture_bytes(figure: "Figure", format: str) -> bytes:
    """The figure as a file's contents."""
    output = io.BytesIO()
    # Journals ask for TrueType, not Type 3, fonts.
    with drawing_with({"pdf.fonttype": 42}):
        figure.savefig(output, format=format, dpi=200)
    return output.getvalue()


def save_picture(draw: Callable[[], "Figure"], path: Path) -> None:
    """Draw a figure and write it, having first checked that it can be written."""
    format = path.suffix.lower().lstrip(".")
    if format not in PICTURE_FORMATS:
        raise SymqueueError(f"cannot draw to {path.name}: end the name in .pdf, .svg or .png.")
    check_writable(path)
    figure_class()  # a missing Matplotlib is named before any solving
    write_files({path: picture_bytes(draw(), format)})
