"""The matrix with dots, read as printed with numbers put in; and the words under any matrix."""

import re
from fractions import Fraction
from functools import cache

import mpmath
import pytest
from oracles.independent import admitted, assert_digits, number
from oracles.latex_reader import Sheet
from oracles.tools import assert_katex_accepts, needs_katex

from symqueue import Queue, SymqueueError
from symqueue.symbolic.glossary import Glossary
from symqueue.symbolic.transitions.definitions import Definitions
from symqueue.typeset.document.blocks import Document, Heading
from symqueue.typeset.document.page import Page, WebPage
from symqueue.typeset.matrix.output import matrix_block

named = Queue.from_kendall
LAM, MU, THETA = Fraction(3, 2), Fraction(7, 5), Fraction(1, 3)
SIZES = [Fraction(1, 2), 0, Fraction(1, 2)]
BATCH = {"batch": "pmf([0.5, 0, 0.5])"}
SPEEDS = (3, 2, 1)
MODELS = [
    *((x, {}) for x in ("GI/M/c/N", "GI/M/c", "M/M/1/K", "GI/M/c/c", "GI/M/3/N", "M/M/c/N")),
    *((x, {}) for x in ("E2/M/c/6", "GI/M/1/K", "GI/M/c/N+M", "M/M/1/K+M", "GI/M/2/40")),
    ("GI/M/3/N", {"service_rate": SPEEDS}),
    ("GI^X/M/c/N", BATCH),
    ("E2^X/M/c/N", BATCH | {"rejection": "full"}),
    ("M^X/M/c+M", BATCH),
]


@cache
def true_matrix(notation, c, top, service_rate=None, batch=None, rejection="partial"):
    """Each phase of the inter-arrival time is a race with the departures. GI stands for E2."""
    rates = [min(n, c) * MU + max(n - c, 0) * THETA * ("+M" in notation) for n in range(top + 1)]
    if service_rate:
        rates = [min(n, c) * service_rate[min(n, c) - 1] for n in range(top + 1)]
    phases = 1 if notation[0] == "M" else 2
    race = mpmath.zeros(top + 1)
    for m in range(top + 1):
        reached = Fraction(1)
        for j in range(m, -1, -1):
            ends = phases * LAM / (phases * LAM + rates[j])
            race[m, j], reached = number(reached * ends), reached * (1 - ends)
    door = mpmath.zeros(top + 1)
    for i in range(top + 1):
        for size, chance in enumerate(SIZES if batch else [1], 1):
            door[i, i + admitted(i, size, top, rejection)] += number(Fraction(chance))
    return door * race**phases


def drawn_cells(array, sheet):
    """Each cell but the dots, with its row and column."""
    head, *rows = (row.split("&") for row in re.split(r"\\\\(?:\[.*?\])?", array))
    for label, *cells in (row for row in rows if "dots" not in row[0]):
        for column, text in zip(head[1:], cells, strict=True):
            if "dots" not in column:
                yield int(sheet.read(label)), int(sheet.read(column)), sheet.read(text)


@pytest.mark.parametrize(("notation", "keywords"), MODELS)
@pytest.mark.parametrize(
    "options", [{"width": 600}, {"width": 250, "first_column": "complement"}, {"width": 170}]
)
def test_the_schematic_matrix_is_true_wherever_it_says_so(notation, keywords, options):
    queue = named(notation, **keywords)
    latex = queue.latex(**options)
    array = re.search(r"\\begin\{array\}.*?\n(.*?)\\end\{array\}", latex, re.S)
    drawn_for = re.findall(r"\$(.*?)\$", "".join(re.findall(r"drawn for (.*?);", latex)))
    drawn = 0
    for c, room in [(1, 0), (1, 1), (2, 2), (3, 3), (4, 3), (5, 0), (5, 5)]:
        c = queue.servers if isinstance(queue.servers, int) else c
        top = queue.capacity if isinstance(queue.capacity, int) else c + room
        top = c if notation.endswith("c/c") else top if queue.capacity else c + 7
        if drawn and isinstance(queue.servers, int) and isinstance(queue.capacity, int):
            break
        known = {"c": c, "N": top, "K": top, r"\lambda": LAM, r"\mu": MU, r"\theta": THETA}
        with mpmath.workdps(50):
            known = {name: number(Fraction(x)) for name, x in known.items()}
            if notation.startswith("GI"):
                known["A^*"] = lambda n, s: mpmath.factorial(n + 1) * 9 / (s + 3) ** (n + 2)
            sheet = Sheet(latex.replace(array[0], ""), known)
            expected = true_matrix(notation, c, top, **keywords)
            rows = range(top + 1 if queue.capacity else c + 3)
            entry = "p^*" if "batch" in keywords else "p"
            for i in rows if len(rows) < 9 else (0, c - 1, c, rows[-2], rows[-1]):
                found = [sheet.value(entry, mpmath.mpf(i), mpmath.mpf(j)) for j in range(top + 1)]
                assert_digits(found, list(expected[i, :]), 20)
            if "dots" not in array[1]:  # the formulas stand alone
                assert options["width"] < 600
                drawn += 1
            elif all(map(sheet.holds, drawn_for)):
                for i, j, value in drawn_cells(array[1], sheet):
                    assert_digits(value, expected[i, j], 20)
                    drawn += 1
    assert drawn


def test_a_matrix_too_large_for_the_page_is_schematic_unless_panels_are_asked_for(cli):
    for notation in ("GI/M/12/30", "GI/M/500/100000"):
        latex = cli(f"matrix {notation} -f latex").stdout
        assert (latex.count(r"\begin{array}"), latex.count("&=")) == (1, 6)
    assert cli("matrix GI/M/12/30 -f latex --panels").stdout.count(r"\begin{array}") > 1
    assert "dots" not in named("GI/M/3/6").latex(width=170)


@pytest.mark.parametrize("flags", ["--digits 5", "--size 3", "--panels", "-f json", "-f csv"])
def test_where_a_number_is_needed_it_is_asked_for(flags, cli):
    assert "no number for K" in cli(f"matrix M/M/1/K {flags}", 2).stderr


def test_sympy_entries_ask_for_numbers():
    for ask in (named("GI/M/c/N").matrix, lambda: named("GI/M/c/N").entry(0, 0)):
        with pytest.raises(SymqueueError, match="servers=3, capacity=10"):
            ask()


@needs_katex
def test_katex_accepts_the_schematic_matrix():
    assert_katex_accepts("\n".join(named(x, **y).markdown() for x, y in MODELS))


def test_the_schematic_matrix_is_mathml_in_a_web_page():
    blocks = [Heading("P"), matrix_block(named("GI/M/c/N")._described)]
    html = Document("", blocks).render(WebPage("html"))
    table = re.search(r'<mtable class="labelled">.*?</mtable>', html, re.S)[0]
    assert "\\" not in table
    assert "<mi>N</mi>" in table


def test_every_symbol_under_a_matrix_is_explained():
    text = " ".join(named("GI^X/M/2/4", **BATCH).render().split())
    for words in (
        "Here A*(s) is the Laplace–Stieltjes transform",
        "A*_n(s) the mean of",
        "b₃ = 1/2",
        "b_k the probability that a batch has k customers",
        "p*(i,j) the probability that",
        "service rate μ",
    ):
        assert words in text
    assert "A*" not in named("M/M/2/3").render()


def test_a_longer_document_explains_a_name_once():
    queue = named("GI/M/3/6")
    glossary = Glossary(Definitions(queue._any_size))
    blocks = [matrix_block(queue._described, glossary=glossary) for _ in range(2)]
    first, second = (Document("", [x]).render(Page("text")) for x in blocks)
    assert "Laplace" in first
    assert "Laplace" not in second
