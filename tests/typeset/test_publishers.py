"""Fragments in publishers' classes and on slides: no error, overfull box or warning of ours."""

import re
from functools import cache, partial
from types import SimpleNamespace

import pytest
from oracles.tools import article, assert_compiles, needs_tex_files

from symqueue import Queue, sweep
from symqueue.studies.plots import diagram_text

#: The class, its options, and the width and font size that the docs give for it.
CLASSES = {
    "IEEEtran": ("IEEEtran", "journal", "252pt", 10),
    "elsarticle": ("elsarticle", "preprint,12pt", "390pt", 12),
    "elsarticle in two columns": ("elsarticle", "3p,twocolumn", "222pt", 10),
    "revtex": ("revtex4-2", "aps,pre,reprint", "246pt", 10),
    "beamer": ("beamer", "", "10.8cm", 11),
}
TEXT = "Some text of the author's own, which runs on for a line or two before the next result. " * 2
named = Queue.from_kendall


@cache
def results():
    """What an author might paste: each result, with the options that it is rendered with."""
    numeric = Queue(3, 6, "deterministic", 5, 2)
    rates = sweep(numeric, arrival_rate="1:10:1", digits=6)
    batches = {"batch": "pmf([0.5, 0.3, 0.2])"}
    return [
        (named("GI/M/2/3"), {"label": "eq:p"}),
        (named("GI/M/3/6"), {"caption": "The matrix, 50% of it.", "label": "tab:p"}),
        (named("D/M/3/6"), {"tint": True, "state_labels": True}),
        (named("GI/M/c/N"), {"tint": True, "caption": "Any size."}),
        (named("GI/M/c/N+M"), {}),
        (named("M/M/1/K"), {"label": "eq:k"}),
        (named("GI/M/c"), {}),
        (named("GI/M/12/30"), {}),
        (named("GI/M/4/14"), {"panels": True, "caption": "In panels."}),
        (named("E2^X/M/2/4", **batches), {"caption": "Batches."}),
        (named("GI^X/M/c/N", rejection="full", **batches), {}),
        (numeric, {"digits": 4}),
        (numeric.solve(6), {"distribution": True, "wait": [0.5], "caption": "Measures."}),
        (numeric.replace(capacity=40).solve(), {"distribution": True, "label": "tab:long"}),
        (rates, {"caption": "A sweep.", "label": "tab:sweep"}),
        (
            sweep(numeric, servers=[2, 3], arrival_rate="1:20:1", digits=6, wait=[1]),
            {"caption": "Long."},
        ),
        *((named(x).formulas(), {}) for x in ("M/M/3/6", "GI/M/c", "E2/M/2/4", "M/M/c+M")),
        (named("M/M/c/N").formulas(), {"label": "eq"}),
    ]


def diagram(notation):
    return SimpleNamespace(latex=partial(diagram_text, named(notation), "latex"))


@cache
def derivations():
    return [
        (named("D/M/2").derive(), {}),
        (named("GI/M/3/6").derive(4, 1), {}),
        (named("E2/M/2/4").derive(), {}),
        (diagram("M/M/c/N"), {"caption": "The chain.", "label": "fig:chain"}),
        (diagram("GI/M/3/6"), {}),
    ]


def paper(name, pieces):
    kind, class_options, width, font_size = CLASSES[name]
    fragments = [x.latex(width=width, font_size=font_size, **options) for x, options in pieces]
    if kind == "beamer":
        frame = "\\begin{{frame}}[allowframebreaks]{{A title}}\n{}\\end{{frame}}"
        body = [frame.format(x) for x in fragments]
    else:
        body = [f"{TEXT}\n\n{x}" for x in fragments]
    return article(*body, options=class_options, kind=kind)


def needs(name):
    kind = CLASSES[name][0]
    return needs_tex_files(f"{kind}.cls", "tikz.sty", *["ptmr7t.tfm"] * (kind == "IEEEtran"))


def complaints(log):
    """Warnings, but for those that any first run and an untitled paper give, and the one
    that REVTeX gives for a float that merely moves on to the next page."""
    found = re.findall(r"^.*(?:Warning|Underfull \\hbox).*", log, re.M)
    usual = "Rerun|rerunfilecheck|No author|No title|A float is stuck"
    return [x for x in found if not re.search(usual, x)]


@pytest.mark.parametrize("pieces", [results, derivations])
@pytest.mark.parametrize("name", [pytest.param(x, marks=needs(x)) for x in CLASSES])
def test_fragments_fit_the_class_and_leave_its_captions_alone(name, pieces, tmp_path):
    log = assert_compiles(paper(name, pieces()), tmp_path)
    assert not complaints(log)
    assert "caption.sty" not in log


@pytest.mark.parametrize("width", ["222pt", "252pt"])
def test_a_ten_row_sweep_is_two_tables_in_a_column_and_says_so(width):
    rates = sweep(Queue(3, 6, "deterministic", None, 2), arrival_rate="1:10:1", digits=6)
    latex = rates.latex(width=width, font_size=10, caption="A sweep.")
    assert latex.count(r"\begin{tabular}") == 2
    assert latex.count("(continued)") == latex.count(r"\caption{") == 1
    assert r"$\lambda$ is the arrival rate" in latex
    assert r"$P_{\mathrm{loss}}$ the loss probability" in latex


@pytest.mark.parametrize(("capacity", "lines"), [(2, 2), (6, 4)])
def test_a_distribution_of_few_states_takes_few_lines(capacity, lines):
    latex = Queue(1, capacity, "exponential", 1, 2).solve(6).latex(distribution=True)
    body = re.findall(r"\\midrule(.*?)\\bottomrule", latex, re.S)[-1].replace("$", "")
    rows = [re.findall(r"\d+&\.?\d*", row) for row in body.split("\\\\")[:-1]]
    numbers = [[float(x.replace("&", "")) for x in row] for row in rows]
    assert len(rows) <= lines
    if capacity == 2:
        found = dict(enumerate(zip(*numbers)))
    else:
        found = {x[k]: (x[k + 1], x[k + 2]) for x in numbers for k in range(0, len(x), 3)}
    geometric = [2 ** (capacity - n) / (2 ** (capacity + 1) - 1) for n in range(capacity + 1)]
    assert found == {n: pytest.approx((x, x), rel=1e-5) for n, x in enumerate(geometric)}


def test_tints_have_a_legend_of_the_regions_that_are_shown():
    def legend(notation):
        latex = named(notation).latex(tint=True)
        keys = dict(re.findall(r"\\colorbox\[rgb\]\{(.*?)\}\{\\strut (.*?)\}", latex))
        assert set(keys) == set(re.findall(r"\\cellcolor\[rgb\]\{(.*?)\}", latex))
        return list(keys.values())

    assert legend("GI/M/2/2") == ["nobody waits", "impossible"]
    assert legend("GI/M/c/N")[1:3] == ["all servers stay busy", "the queue empties"]
