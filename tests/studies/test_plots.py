"""Plots of queues and sweeps."""

import sys
from pathlib import Path

import pytest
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
