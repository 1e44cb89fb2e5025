"""The state-transition diagram is true of its model, and fits its page."""

import re
import subprocess
from fractions import Fraction
from pathlib import Path

import pytest
import sympy
from matplotlib.path import Path as Outline
from matplotlib.transforms import Bbox
from oracles.tools import article, assert_compiles, assert_katex_accepts, needs_katex, needs_tex

import symqueue
from symqueue import Queue
from symqueue.studies.plots import diagram_text
from symqueue.symbolic.state_graph import state_graphs

HALVES, GAPPED = [Fraction(1, 4), Fraction(3, 4)], [0, Fraction(1, 3), 0, 0, Fraction(2, 3)]
GEOMETRIC = [Fraction(1, 2**k) for k in range(1, 200)]
#: Kendall's notation, the other keywords, c and N in numbers, and the batch law.
POISSON = [
    ("M/M/3/6", {}, 3, 6, [1]),
    ("M/M/1/1", {}, 1, 1, [1]),
    ("M/M/1", {}, 1, None, [1]),
    ("M/M/c/N+M", {}, 9, 20, [1]),
    ("M/M/c/c", {}, 9, 9, [1]),
    ("M/M/c/12+M", {}, 2, 12, [1]),
    ("M/M/3/K", {}, 3, 20, [1]),
    ("M/M/50/51+M", {}, 50, 51, [1]),
    ("M/M/inf", {}, 99, None, [1]),
    ("M/M/3+M", {"service_rate": [7, 6, 4]}, 3, None, [1]),
    ("M^X/M/2", {"batch": "pmf([1/4, 3/4])"}, 2, None, HALVES),
    ("M^X/M/c/N", {"batch": "pmf([1/4, 3/4])"}, 9, 20, HALVES),
    ("M^X/M/2/4", {"batch": "pmf([1/4, 3/4])", "rejection": "full"}, 2, 4, HALVES),
    ("M^X/M/2/4", {"batch": "pmf([0, 1/3, 0, 0, 2/3])"}, 2, 4, GAPPED),
    ("M^X/M/1/3", {"batch": "geometric(p=1/2)"}, 1, 3, GEOMETRIC),
    ("M^X/M/2/30", {"batch": "fixed(40)"}, 2, 30, [0] * 39 + [1]),
    ("M^X/M/2", {"batch": "fixed(5)"}, 2, None, [0] * 4 + [1]),
]


def graphs(kendall, **keywords):
    return list(state_graphs(Queue.from_kendall(kendall, **keywords)._described))


@pytest.mark.parametrize(("kendall", "keywords", "c", "top", "batch"), POISSON)
def test_arrows_have_the_rates_of_the_continuous_time_chain(kendall, keywords, c, top, batch):
    lam, theta = 11, 13 if "+M" in kendall else 0
    speeds = keywords.get("service_rate", [7] * c)

    def rate(source, target):
        if target < source:
            busy = min(source, c)
            return (busy * speeds[busy - 1] + (source - busy) * theta) * (target == source - 1)
        levels = [source + size for size in range(1, len(batch) + 1)]
        if top is not None and keywords.get("rejection") != "full":
            levels = [min(level, top) for level in levels]
        return lam * sum(x for x, level in zip(batch, levels, strict=True) if level == target)

    def number(expr):
        values = {"lam": lam, "mu": 7, "theta": theta, "c": c, "N": top, "K": top, "n": 6}
        expr = expr.replace(
            lambda x: isinstance(x, sympy.Indexed), lambda x: sympy.Function("b")(*x.indices)
        )
        expr = expr.subs({x: values[x.name] for x in expr.free_symbols}).doit()
        expr = expr.replace(sympy.Function("b"), lambda k: sympy.S(batch[k - 1]))
        return expr.replace(sympy.Function("r"), lambda n: sympy.S(rate(n, n - 1)))

    for graph in graphs(kendall, **keywords):
        states = [None if x is None else int(number(x)) for x in graph.states]
        drawn = {}
        for arrow in graph.arrows:
            source, target = int(number(arrow.source)), int(number(arrow.target))
            assert states[arrow.start] in (None, source) and states[arrow.end] in (None, target)
            assert float(number(arrow.label)) == pytest.approx(rate(source, target))
            assert rate(source, target) > 0
            drawn[source, target] = graph.crosses(arrow)
        assert states[graph.cut] + 1 == states[graph.cut + 1]
        assert {x < y for (x, y), crosses in drawn.items() if crosses} == {True, False}
        if not any("Only some" in sentence for sentence in graph.caption):
            shown = [x for x in states if x is not None]
            assert all((x, y) in drawn for x in shown for y in shown if x != y and rate(x, y))


@pytest.mark.parametrize(
    ("top", "batch", "rejection"),
    [(1, None, None), (4, None, None), (4, "fixed(2)", "partial"), (4, "fixed(3)", "full")],
)
def test_the_embedded_chain_has_the_positive_entries_across_its_cut(top, batch, rejection):
    queue = Queue(1, top, "deterministic", 1, 1, batch, rejection)
    matrix, graph = queue.matrix(digits=8), next(state_graphs(queue._described))
    states = range(top + 1)
    positive = {(i, j) for i in states for j in states if matrix[i, j] > 0}
    crossing = {(i, j) for i, j in positive if (i <= graph.cut) != (j <= graph.cut)}
    drawn = {(x.start, x.end) for x in graph.arrows}
    assert all(x.label.args == (x.start, x.end) for x in graph.arrows)
    assert drawn <= crossing
    assert (drawn == crossing) == ("Only the steps across the cut are drawn." in graph.caption)


@pytest.mark.parametrize(
    ("kendall", "join", "joining"),
    [
        ("M/M/2/5/5", None, lambda n: 5 - n),
        ("M/M/2/5/3", None, lambda n: max(3 - n, 0)),
        ("M/M/c/N/K", None, lambda n: 30 - n),
        ("M/M/2/6", "1/(n+1)", lambda n: Fraction(1, n + 1)),
        ("M/M/c/N", "[1, 0, 0.5]", lambda n: Fraction([2, 0, 1][min(n, 2)], 2)),
    ],
)
def test_arrivals_slow_down_with_balking_and_in_a_finite_source(kendall, join, joining):
    values = {"lam": 11, "c": 9, "N": 20, "K": 30}
    for graph in graphs(kendall, join=join):
        ups = [x for x in graph.arrows if x.end > x.start]
        assert ups
        for arrow in ups:
            pair = sympy.Tuple(arrow.source, arrow.label)
            source, label = pair.subs({x: values[x.name] for x in pair.free_symbols})
            label = label.replace(sympy.Function("beta"), lambda n: sympy.S(joining(int(n))))
            assert label == 11 * joining(int(source)) > 0
        assert ("joins" if join else "while outside") in " ".join(graph.caption)


def test_one_step_goes_up_across_a_general_cut_and_several_come_down():
    graph = graphs("GI/M/c/N")[0]
    assert str(graph.states) == "(0, None, j - 1, j, j + 1, j + 2, None, N)"
    labels = ["p(j, j + 1)", "p(j + 1, j)", "p(j + 1, j - 1)", "p(j + 2, j)", "p(j + 2, j - 1)"]
    assert [str(x.label) for x in graph.arrows] == labels


def test_tikz_and_the_picture_show_the_same_labels():
    queue = Queue.from_kendall("M/M/2/3+M")
    tikz = re.findall(r"node.* \{(\$.*\$)\};", diagram_text(queue, "latex"))
    rates = [r"\lambda"] * 3 + [r"\mu", r"2\mu", r"2\mu+\theta"]
    assert sorted(tikz) == sorted(f"${x}$" for x in [0, 1, 2, 3, *rates])
    assert [x.get_text() for x in symqueue.plot(queue, "diagram").axes[0].texts] == tikz


def _clashes(boxes, curves, cut):
    """The pairs of a label's box and a curve, the cut or another box that meet."""
    return [
        (box, other)
        for box in boxes
        for other in [*curves, Outline([(cut, -1e4), (cut, 1e4)]), *boxes]
        if other is not box
        and (box.overlaps(other) if isinstance(other, Bbox) else other.intersects_bbox(box, False))
    ]


CROWDED = [
    ("GI/M/3/6", {}),
    ("GI/M/c/N+M", {}),
    ("GI/M/2/4", {}),
    ("GI^X/M/3/8", {}),
    ("GI^X/M/2/4", {}),
    ("MAP/M/2/9", {}),
    ("M^X/M/2/4", {}),
    ("M/M/c/N/K", {}),
    ("M/M/2/6+M", {"join": "1/(n+1)"}),
]


@pytest.mark.parametrize(
    "style", [{"width": 170}, {"width": 252}, {"width": 252, "font": "sans"}, {"width": 500}]
)
def test_labels_in_a_picture_are_clear_of_arcs_the_cut_and_each_other(style):
    for kendall, keywords in CROWDED:
        (axes,) = symqueue.plot(Queue.from_kendall(kendall, **keywords), "diagram", **style).axes
        boxes = [x.get_window_extent().transformed(axes.transData.inverted()) for x in axes.texts]
        paths = [x.get_path() for x in axes.patches if hasattr(x, "get_arrowstyle")]
        arcs = [Outline(x.vertices[:4], x.codes[:4]) for x in paths]  # without their heads
        assert arcs and not _clashes(boxes, arcs, axes.lines[0].get_xdata()[0]), kendall


@needs_tex
def test_labels_in_tikz_are_clear_of_arcs_the_cut_and_each_other(tmp_path):
    """TeX measures the labels. HTML has the same places as TikZ."""
    pictures = [
        diagram_text(Queue.from_kendall(kendall, **keywords), "latex", width=width)
        for kendall, keywords in CROWDED
        for width in (170, 252, 500)
    ]
    nodes = [re.findall(r"node\[rate\] at \((.*?), (.*?)\) \{(.*)\};", x) for x in pictures]
    measure = r"\sbox0{\small %s}\typeout{SIZE \the\wd0 \the\ht0 \the\dp0}"
    body = "\n".join(measure % label for labels in nodes for *_, label in labels)
    (tmp_path / "a.tex").write_text(article(body + "x", options="11pt"))
    log = subprocess.run(["pdflatex", "-halt-on-error", "a"], cwd=tmp_path, capture_output=True)
    sizes = iter(re.findall(r"SIZE (.*)pt(.*)pt(.*)pt", log.stdout.decode()))
    for picture, labels in zip(pictures, nodes, strict=True):
        shrink = float([*re.findall(r"scale=([\d.]+)", picture), 1][0])
        scale, boxes = shrink / float(re.search(r"x=([\d.]+)pt", picture)[1]), []
        for x, y, _ in labels:
            wide, high, deep = (float(size) * scale for size in next(sizes))
            corner = float(x) - wide / 2, float(y) - (high + deep) / 2
            boxes.append(Bbox.from_bounds(*corner, wide, high + deep))
        arcs = [
            Outline(re.findall(r"\((.*?), (.*?)\)", x), [Outline.MOVETO, *[Outline.CURVE4] * 3])
            for x in picture.splitlines()
            if "controls" in x
        ]
        cut = float(re.search(r"dashed.*?\((.*?),", picture)[1])
        assert arcs and not _clashes(boxes, arcs, cut), picture


def _varied():
    queues = [Queue.from_kendall(x, **keywords) for x, keywords, *_ in POISSON]
    others = ("GI/M/c/N", "D/M/2", "GI^X/M/2/4", "GI^X/M/c", "M^X/M/2/4", "M/M/1000000+M")
    return queues + [Queue.from_kendall(x) for x in others]


@needs_tex
@pytest.mark.parametrize("width", [170, 252])
def test_diagrams_fit_a_column(width, tmp_path):
    fragments = [diagram_text(x, "latex", width=width) + r"\clearpage" for x in _varied()]
    preamble = rf"\setlength{{\textwidth}}{{{width}pt}}"
    assert_compiles(article(*fragments, options="11pt", preamble=preamble), tmp_path)


@needs_katex
def test_katex_accepts_diagrams():
    assert_katex_accepts("\n".join(diagram_text(x, "markdown") for x in _varied()))


def test_the_command_writes_tikz_text_and_pictures(cli):
    cli("plot M/M/c/N --kind diagram -o a.tex --caption 'Rates & cut' --label fig:a")
    assert r"\caption{Rates \& cut}\label{fig:a}" in Path("a.tex").read_text()
    assert r"\documentclass" in cli("plot D/M/2 --kind diagram --standalone").stdout
    assert "figure" not in cli("plot D/M/2 --kind diagram -f latex --caption ''").stdout
    assert "(0) ◀───▶ ┊ (1)" in cli("plot M/M/1/1 --kind diagram").stdout
    cli("plot M/M/c/N --kind diagram -o a.pdf")
    assert Path("a.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--kind diagram -o a.png --caption x", "--caption is not for a picture"),
        ("--kind diagram -o a.tex --size 3", "--size has no use"),
        ("--kind diagram -o a.png --arrivals exponential --arrivals deterministic", "one queue"),
        ("--kind regions -o a.tex", ".pdf, .svg or .png"),
        ("--kind regions", "needs a file"),
        ("-o a.png --width 1cm", "give one from"),
    ],
)
def test_a_plot_that_cannot_be_made_says_why(cli, flags, words):
    assert words in cli(f"plot -c 2 -N 4 {flags}", 2).stderr
    assert not list(Path().iterdir())
