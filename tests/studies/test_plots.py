"""Plots of queues and sweeps."""

import math
import sys
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from oracles import paper

import symqueue
from symqueue import Queue


@pytest.mark.parametrize(
    ("ending", "start"), [("pdf", b"%PDF"), ("svg", b"<?xml"), ("png", b"\x89PNG")]
)
def test_plot_writes_each_format(cli, ending, start):
    cli(f"plot GI/M/5/12 -o a.{ending}")
    assert Path(f"a.{ending}").read_bytes().startswith(start)


def test_the_map_shows_the_four_regions():
    mesh = symqueue.plot(Queue(2, 3)).axes[0].collections[0]
    assert mesh.get_array().tolist() == [[1, 1, 4, 4], [1, 1, 1, 4], [3, 3, 2, 2], [3, 3, 2, 2]]


def test_several_laws_are_drawn_together(cli):
    queues = [Queue(3, 6, law, 5, 2) for law in ("exponential", "deterministic")]
    mass, cumulative = symqueue.plot(queues).axes
    assert mass.lines[0].get_ydata() == pytest.approx([x / 1e9 for x in paper.TABLE_1])
    assert cumulative.lines[1].get_ydata()[-1] == pytest.approx(1)
    assert [x.get_text() for x in cumulative.get_legend().texts] == ["M/M/3/6", "D/M/3/6"]
    laws = "--arrivals exponential --arrivals deterministic"
    cli(f"plot -c 3 --arrival-rate 5 --service-rate 2 {laws} -o a.svg")
    assert "D/M/3" in Path("a.svg").read_text()


@pytest.mark.parametrize("command", ["plot GI/M/2/3 -o a.png", "report GI/M/2/3 -o a.md"])
def test_a_missing_matplotlib_is_named(cli, monkeypatch, command):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert "pip install matplotlib" in cli(command, 2).stderr


def _figures(**style):
    queue = Queue(3, 9, "erlang(k=2)", 5, 2)
    names = {"A long name for a law, which no column has the room for": queue, "Short": queue}
    points = symqueue.sweep(queue, service_rate=[1000.25, 2000.5], servers=[1, 2, 3, 4, 5])
    yield symqueue.plot(Queue(5, 12), **style)
    yield symqueue.plot(names, **style)
    yield symqueue.plot(points, measures=["L", "Wq"], **style)
    yield symqueue.plot(Queue.from_kendall("GI/M/c/N"), "diagram", **style)


@pytest.mark.parametrize(
    ("style", "inches"),
    [
        ({}, None),
        ({"width": "6cm", "font": "sans", "font_size": 12}, 6 / 2.54),
        ({"width": "5in"}, 5),
    ],
)
def test_figures_have_their_width_and_clip_nothing(style, inches):
    for figure in _figures(**style):
        figure.draw_without_rendering()
        assert inches is None or figure.get_figwidth() == pytest.approx(inches, rel=1e-4)
        labels = [y for x in figure.axes for y in (x.xaxis.label, x.yaxis.label, *x.texts)]
        for part in [*(x for x in labels if x.get_text()), *figure.legends]:
            box = part.get_window_extent()
            assert figure.bbox.contains(box.x0, box.y0) and figure.bbox.contains(box.x1, box.y1)
        for label in filter(lambda x: x.get_text(), labels):
            assert ("Sans" in label.get_fontname()) == ("font" in style)


def test_a_plot_of_a_sweep_is_printed_at_its_width_and_font_size(cli):
    flags = "--service-rate 2 --vary arrival-rate=1,2 --width 3in --font-size 10"
    cli(f"sweep M/M/1/3 {flags} -o a.svg")
    picture = Path("a.svg").read_text()
    assert 'width="216pt"' in picture and "STIX" in picture and "DejaVu" not in picture
    assert "scale(0.1 -0.1)" in picture  # glyphs are drawn at 100 points, and scaled


def _legend(figure):
    (legend,) = [*figure.legends, *filter(None, (x.get_legend() for x in figure.axes))]
    return [x.get_text() for x in legend.texts]


def test_a_logarithmic_axis_follows_a_tail_far_out():
    queue = Queue.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
    tails = {"pmf": lambda n: 0.5 ** (n + 1), "wait": lambda t: 0.5 * math.exp(-t)}
    for kind, tail in tails.items():
        (axes,) = symqueue.plot(queue, kind, log_scale=True).axes
        xs, ys = axes.lines[0].get_data()
        assert axes.get_yscale() == "log" and axes.get_ylim()[0] < ys[-1] < 1e-9
        assert list(ys) == pytest.approx([*map(tail, xs)], rel=1e-4, abs=0)


def test_a_logarithmic_axis_leaves_out_zeros_and_says_so():
    # With three servers nobody waits. With one, Lq is 1/4 + 2/4.
    points = symqueue.sweep(Queue(1, 3, "exponential", 1, 1), servers=[1, 3])
    with pytest.warns(symqueue.SymqueueWarning, match="1 value is left out"):
        (axes,) = points.plot(["Lq"], log_scale=True).axes
    assert list(axes.lines[0].get_ydata()) == pytest.approx([0.75, math.nan], nan_ok=True)


RATES = "--arrival-rate 1 --service-rate 2"


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("plot M/M/c/N -o a.png", "a diagram has no axis"),
        ("plot M/M/1/3 --kind diagram -o a.tex", "a diagram has no axis"),
        ("plot GI/M/2/3 -o a.png", "the map of regions has no axis"),
        (f"plot M/M/2/2 {RATES} --kind wait -o a.png", "no value here is above 0"),
        (f"sweep M/M/1 {RATES} --vary servers=1,2", "is about a plot"),
        (f"transient M/M/1 {RATES} --at 1 -o a.pdf", "add --format plot"),
        (f"solve M/M/1 {RATES}", "is no plot"),
    ],
)
def test_a_logarithmic_axis_is_refused_where_there_are_no_values(cli, command, words):
    assert words in cli(f"{command} --log-scale", 2).stderr
    assert not list(Path().iterdir())


def test_a_sweep_has_the_authors_symbols():
    points = symqueue.sweep(Queue(1, 3, "exponential", 1, 1), arrival_rate=[1, 2], servers=[1, 2])
    figure = symqueue.plot(points, measures=["Wq"], notation="lam=alpha, c=s, Wq=D")
    assert figure.axes[0].get_xlabel() == r"Arrival rate, $\alpha$"
    assert figure.axes[0].get_ylabel() == "Mean wait, $D$"
    assert _legend(figure) == ["$s$ = 1", "$s$ = 2"]


LOG = f"--arrivals-file {Path(__file__).parents[2] / 'examples/calls.csv'} --service-time 3min"


@pytest.mark.parametrize(
    "command",
    [
        f"sweep M/M/1/3 {RATES} --vary servers=1,2 --measure L",
        f"transient M/M/1/3 {RATES} --at 1,2",
        f"replay {LOG} -c 9 -N 12 --per 1h",
        f"solve M/M/12 {LOG} --per 1h",
        f"size servers M/M/c {LOG} --per 1h --max Wq=1min",
    ],
)
def test_every_command_that_draws_gives_a_pdf_in_the_authors_notation(cli, monkeypatch, command):
    figures, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda *x, **y: figures.append(x[0]) or save(*x, **y))
    cli(f"{command} --notation c=xi,L=xi_1 --log-scale --width 252pt -f plot -o a.pdf")
    assert b"Matplotlib" in Path("a.pdf").read_bytes()
    assert any(r"$\xi" in x.get_text() for x in figures[0].findobj(Text))
    assert {x.get_yscale() for x in figures[0].axes} == {"log"}


@pytest.mark.parametrize(
    ("changes", "names"),
    [
        (
            [{}, {"arrivals": "erlang(k=2)", "batch": "fixed(2)", "abandon_rate": 1}],
            ["M/M/3/10", "E$_{2}^X$/M/3/10+M"],
        ),
        (
            [{"arrivals": "gamma(shape=0.5)"}, {"arrivals": "gamma(shape=1.5)"}],
            ["GI/M/3/10, gamma (shape = 0.5)", "GI/M/3/10, gamma (shape = 1.5)"],
        ),
        ([{}, {"arrival_rate": 4}], [r"M/M/3/10, $\lambda$ = 5", r"M/M/3/10, $\lambda$ = 4"]),
    ],
)
def test_a_legend_names_models_as_an_author_would(changes, names):
    usual = {"arrivals": "exponential", "arrival_rate": 5, "service_rate": 2}
    assert _legend(symqueue.plot([Queue(3, 10, **usual | x) for x in changes], "pmf")) == names
