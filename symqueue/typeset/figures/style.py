"""The size and lettering of Matplotlib figures, and the fitting of their labels."""

import os
import re
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from symqueue.errors import SymqueueError
from symqueue.model.symbols import Expr
from symqueue.symbolic.statements import Sentence
from symqueue.typeset.document.blocks import prose
from symqueue.typeset.document.page import Page
from symqueue.typeset.figures.log_axis import make_logarithmic

if TYPE_CHECKING:
    from matplotlib.figure import Figure

POINTS_PER_INCH = 72.27
_MOST_FITTINGS = 5
#: The fonts of text and of mathematics. They come with Matplotlib, so figures are alike everywhere.
_FONTS = {
    "serif": (["STIXGeneral", "DejaVu Serif"], "stix"),
    "sans": (["DejaVu Sans"], "dejavusans"),
}
#: Where a label may be broken: at spaces outside mathematics and equations, or in a long word.
WORDS = re.compile(r"(?:(?<!\\)\$.*?\$|\\\$| = |\S){1,18}\s*")


def mathtext(latex: str) -> str:
    """Mathematics for Matplotlib, which takes a bare star for a product and spaces it."""
    return f"${latex.replace('^*', '^{*}')}$"


class _Lettering(Page):
    """Matplotlib reads mathematics as LaTeX does, but takes words as they stand."""

    @property
    def escape(self) -> Callable[[str], str]:
        return lambda words: words.replace("$", r"\$")


@dataclass(frozen=True)
class Style:
    """`page` has the printed width, if one is given, the size of the text, and the notation."""

    page: Page = field(default_factory=Page)
    font: str = "serif"
    log_scale: bool = False

    def __post_init__(self) -> None:
        if self.font not in _FONTS:
            raise SymqueueError(f"unknown font {self.font!r}: use serif or sans.")

    def width(self, usual: float) -> float:
        """In inches: the one asked for, or else `usual`."""
        return usual if self.page.width is None else self.page.points / POINTS_PER_INCH

    def math(self, expr: Expr) -> str:
        return mathtext(self.page.notation.script(expr))

    def text(self, words: str) -> str:
        """A label, with its symbols and any model's name typeset in the author's notation."""
        page = _Lettering(own=self.page.own)
        parts = words.parts if isinstance(words, Sentence) else [words]
        text = "".join(prose(x, page) if isinstance(x, str) else self.math(x) for x in parts)
        return re.sub(r"(?<!\\)\$\$", " ", text)

    def figure(self, width: float, height: float) -> "Figure":
        """An empty figure, measured in inches."""
        return figure_class()(figsize=(width, height), layout="compressed")


_CURRENT: ContextVar[Style] = ContextVar("style")
#: Matplotlib's settings, fonts and parser of mathematics are shared by all threads.
_DRAWING = threading.RLock()


def _import_matplotlib() -> None:
    """Our figures need no backend, so one that MPLBACKEND names in vain is passed over."""
    backend = None if "matplotlib" in sys.modules else os.environ.pop("MPLBACKEND", None)
    try:
        import matplotlib
    finally:
        os.environ.update({} if backend is None else {"MPLBACKEND": backend})
    if backend:
        with suppress(ValueError):
            matplotlib.rcParams["backend"] = backend


def figure_class() -> type["Figure"]:
    try:
        with _DRAWING:
            _import_matplotlib()
        from matplotlib.figure import Figure
    except ImportError:
        raise SymqueueError(
            "pictures need Matplotlib: install it with `pip install matplotlib`."
        ) from None
    return Figure


@contextmanager
def drawing_with(settings: Any) -> Iterator[None]:
    """Matplotlib with these settings, for one thread at a time."""
    figure_class()
    import matplotlib

    with _DRAWING, matplotlib.rc_context(settings):
        yield


@contextmanager
def styled(style: Style | None = None) -> Iterator[Style]:
    """Figures made inside have this style: by default, that of an enclosing `styled`."""
    style = style or _CURRENT.get(None) or Style()
    family, mathematics = _FONTS[style.font]
    size = style.page.font_size
    settings: Any = {"font.family": family, "mathtext.fontset": mathematics, "font.size": size}
    settings |= dict.fromkeys(["xtick.labelsize", "ytick.labelsize", "legend.fontsize"], size - 1)
    token = _CURRENT.set(style)
    try:
        with drawing_with(settings):
            yield style
    finally:
        _CURRENT.reset(token)


@contextmanager
def styled_by(options: Mapping[str, Any]) -> Iterator[Style]:
    """`styled` by a caller's keywords, for a picture that stands alone."""
    own = {key: options[key] for key in ("font", "log_scale") if key in options}
    page = Page.of("latex", {key: x for key, x in options.items() if key not in own})
    with styled(Style(page, **own)) as style:
        yield style
    page.own.warn_of_slips()


def _wrap(text: Any, room: float) -> None:
    """Break a label into lines of at most `room` pixels, between words if that is enough."""
    words = WORDS.findall(text.get_text().replace("\n", " "))
    lines = [""]
    for word in words:
        text.set_text((lines[-1] + word).strip())
        box = text.get_window_extent()
        if lines[-1] and (box.height if text.get_rotation() else box.width) > room:
            lines.append("")
        lines[-1] += word
    text.set_text("\n".join(line.strip() for line in lines))


def add_legend(figure: "Figure", handles: Sequence[Any], labels: Sequence[str], axes: Any) -> None:
    """A legend in `axes` if it is small. Otherwise it goes below, and the figure grows by it."""
    room = 0.96 * figure.bbox.width
    if axes is not None and len(labels) <= 4:
        legend = axes.legend(handles, labels, frameon=False)
        if legend.get_window_extent().width < 0.5 * room * axes.get_position().width:
            return
        legend.remove()
    for columns in range(min(len(labels), 4), 0, -1):
        legend = figure.legend(
            handles, labels, loc="outside lower center", ncols=columns, frameon=False
        )
        if columns == 1 or legend.get_window_extent().width <= room:
            break
        legend.remove()
    for text in legend.get_texts():
        _wrap(text, room - 0.6 * figure.dpi)
    figure.set_figheight(figure.get_figheight() + legend.get_window_extent().height / figure.dpi)


def _uncover(figure: "Figure", axes: Any) -> None:
    """Move a legend that a curve runs through to below the panels."""
    legend = axes.get_legend()
    box = legend.get_window_extent()
    paths = (x.get_transform().transform_path(x.get_path()) for x in axes.lines)
    if any(x.intersects_bbox(box, filled=False) for x in paths):
        legend.remove()
        add_legend(figure, axes.lines, [x.get_text() for x in legend.get_texts()], None)


def fitted(figure: "Figure", values: str = "y", tails: bool = False) -> "Figure":
    """The figure with its `values` on the style's scale, no label longer than its axis, and no
    more ticks than can be read."""
    import matplotlib

    if _CURRENT.get().log_scale:
        make_logarithmic(figure, values, tails)
    for axes in figure.axes:
        # Ticks are made when the figure is drawn, which may be outside `styled`.
        axes.tick_params(which="both", labelfontfamily=matplotlib.rcParams["font.family"])
    layout = figure.get_layout_engine()
    assert layout
    for axes in (x for x in figure.axes if x.get_legend()):
        layout.execute(figure)
        _uncover(figure, axes)
    # Labels that are broken move the axes, so they are fitted again until none changes.
    labels = [y for x in figure.axes for y in (x.xaxis.label, x.yaxis.label)]
    for turn in range(_MOST_FITTINGS):
        before = [x.get_text() for x in labels]
        layout.execute(figure)
        for axes in figure.axes:
            axes.apply_aspect()
            _wrap(axes.xaxis.label, axes.bbox.width)
            _wrap(axes.yaxis.label, axes.bbox.height)
            if axes.get_xscale() == "linear" and (ticks := axes.get_xticklabels()):
                widest = max(x.get_window_extent().width for x in ticks) + 0.12 * figure.dpi
                bins = max(1, min(8, int(axes.bbox.width / widest)))
                axes.locator_params("x", nbins=bins)
        if turn and before == [x.get_text() for x in labels]:
            break
    return figure
