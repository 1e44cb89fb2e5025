"""Pictures, drawn with Matplotlib's object interface so that no global state is touched."""

import io
from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate, cycle
from pathlib import Path
from typing import TYPE_CHECKING, Any

from symqueue.errors import LimitError, SymqueueError
from symqueue.model.description import Model
from symqueue.symbolic.entries import shown_states
from symqueue.symbolic.forms import region
from symqueue.typeset.files import check_writable, write_files
from symqueue.typeset.matrix import TINTS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURE_FORMATS = ("pdf", "svg", "png")
MAX_MAPPED_STATES = 2001
#: Okabe and Ito's colours, with dashes that also tell curves apart in grey.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
_DASHES, _MARKERS = ["-", "--", "-.", ":"], "os^Dv"
_REGIONS = ["nobody waits", "all servers stay busy", "the queue empties", "zero"]


def new_figure(width: float, height: float) -> "Figure":
    """An empty figure, measured in inches."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise SymqueueError(
            "pictures need Matplotlib: install it with `pip install matplotlib`."
        ) from None
    return Figure(figsize=(width, height), layout="constrained")


def literal(text: str) -> str:
    """`text` as a label that Matplotlib does not take for mathematics."""
    return text.replace("$", r"\$")


def draw_curves(
    axes: Any,
    curves: Mapping[str, tuple[Sequence[float], Sequence[float]]],
    steps: bool = False,
    legend: bool = True,
) -> None:
    """Lines of distinct styles, with a legend if there are several."""
    lines = []
    styles = zip(cycle(_COLOURS), cycle(_DASHES), cycle(_MARKERS))
    for (xs, ys), (colour, dash, marker) in zip(curves.values(), styles):
        lines += axes.plot(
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
    if legend and len(curves) > 1:
        axes.legend(lines, [literal(name) for name in curves], frameon=False, fontsize="small")


def region_map(model: Model, size: Any = None) -> "Figure":
    """The regions of p(i, j), as in Figure 1 of the paper. With batches, those of D(m, j)."""
    states, c = shown_states(model, size), model.servers
    if states > MAX_MAPPED_STATES:
        raise LimitError(f"{states} states are too many to draw: give --size {MAX_MAPPED_STATES}.")
    figure = new_figure(5.6, 3.9)
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    levels = [min(i + model.single, model.capacity or i + 1) for i in range(states)]
    grid = [[region(c, m, j) for j in range(states)] for m in levels]
    # The tints of the typeset matrix, deepened.
    colours = [[1 - 2.2 * (1 - float(x)) for x in tint.split(",")] for tint in TINTS.values()]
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
    if states <= 16:
        for i, row in enumerate(grid):
            for j, number in enumerate(row):
                axes.text(j, i, str(number), ha="center", va="center", fontsize="small")
    row_label = "$i$, found by an arrival" if model.single else "$m$, present after a batch"
    axes.set(xlabel="$j$, found by the next arrival", ylabel=row_label, aspect="equal")
    axes.invert_yaxis()
    axes.locator_params(integer=True)
    axes.spines[:].set_visible(False)
    keys = [
        Patch(color=(x[0], x[1], x[2]), label=f"{k}: {text}")
        for k, (x, text) in enumerate(zip(colours, _REGIONS), 1)
        if k in (1, 4) or not model.departures.endless
    ]
    axes.legend(
        handles=keys, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small"
    )
    return figure


def distributions(chances: Mapping[str, Sequence[float]], kinds: Sequence[str]) -> "Figure":
    """Time-average probability mass ("pmf") and distribution ("cdf") functions, side by side."""
    figure = new_figure(5.0 if len(kinds) == 1 else 6.8, 3.4 if len(kinds) == 1 else 2.9)
    panels = figure.subplots(1, len(kinds), squeeze=False, gridspec_kw={"wspace": 0.08})
    for kind, axes in zip(kinds, panels[0]):
        curves = {
            name: (range(len(ys)), list(accumulate(ys)) if kind == "cdf" else ys)
            for name, ys in chances.items()
        }
        draw_curves(axes, curves, steps=kind == "cdf", legend=kind == kinds[-1])
        label = "$p(n)$" if kind == "pmf" else r"$p(0) + \cdots + p(n)$"
        axes.set(xlabel="Customers in the system, $n$", ylabel=label, ylim=(0, None))
    return figure


def curve_panels(
    across: str, panels: Mapping[str, Mapping[str, tuple[Sequence[float], Sequence[float]]]]
) -> "Figure":
    """A panel of curves for each quantity, two in a row, with one legend."""
    columns = min(len(panels), 2)
    rows = -(-len(panels) // columns)
    figure = new_figure(3.4 * columns + 0.6, 2.7 * rows + 0.3)
    for place, (quantity, curves) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(rows, columns, place)
        draw_curves(axes, curves, legend=place == 1)
        axes.set(xlabel=literal(across), ylabel=literal(quantity))
    return figure


def picture_bytes(figure: "Figure", format: str) -> bytes:
    """The figure as a file's contents."""
    import matplotlib

    output = io.BytesIO()
    # Journals ask for TrueType, not Type 3, fonts.
    with matplotlib.rc_context({"pdf.fonttype": 42}):
        figure.savefig(output, format=format, dpi=200)
    return output.getvalue()


def save_picture(draw: Callable[[], "Figure"], path: Path) -> None:
    """Draw a figure and write it, having first checked that it can be written."""
    format = path.suffix.lower().lstrip(".")
    if format not in PICTURE_FORMATS:
        raise SymqueueError(f"cannot draw to {path.name}: end the name in .pdf, .svg or .png.")
    check_writable(path)
    new_figure(1, 1)  # a missing Matplotlib is named before any solving
    write_files({path: picture_bytes(draw(), format)})
