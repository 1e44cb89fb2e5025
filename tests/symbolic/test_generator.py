"""The continuous-time generator, in every format."""

import csv
import json
import re
from fractions import Fraction as F

import mpmath
import pytest
import sympy
from oracles.generators import LAWS, Case
from oracles.in_time import Desk
from oracles.independent import assert_digits, number
from oracles.latex_reader import Sheet
from oracles.tools import (
    article,
    assert_compiles,
    assert_katex_accepts,
    needs_katex,
    needs_tex,
)

from symqueue import Queue, SymqueueError
from symqueue.codegen.common import load_python

named = Queue.from_kendall
POISSON, ERLANG, _, PHASES = LAWS


@pytest.mark.parametrize("seed", range(24))
def test_rows_sum_to_0_and_the_stationary_vector_is_the_time_average(seed):
    case = Case.drawn(seed)
    queue = Queue(**case.keywords())
    Q = queue.generator()
    assert case.generator() == Q
    assert (Q * sympy.ones(Q.rows, 1)).is_zero_matrix
    (x,) = Q.T.to_DM().nullspace().to_Matrix().tolist()
    m = Q.rows // (case.desk.top + 1)
    levels = [sum(x[n : n + m]) / sum(x) for n in range(0, Q.rows, m)]
    assert_digits(queue.solve(20).time_average, levels, 19)


@pytest.mark.parametrize("seed", range(12))
def test_data_decimals_and_python_have_the_same_entries(seed):
    case = Case.drawn(seed)
    queue, Q = Queue(**case.keywords()), case.generator()
    text = queue.render("csv", generator=True)
    assert sympy.Matrix(list(csv.reader(text.splitlines()))) == Q
    data = json.loads(queue.render("json", generator=True, digits=30), parse_float=F)
    assert data["states"][-1] == [case.desk.top, len(LAWS[case.arrivals][0]) - 1]
    module = load_python(queue.render("python", generator=True, digits=30))
    for found in (data["matrix"], queue.generator(digits=30).tolist(), module.generator().tolist()):
        assert_digits(found, Q.tolist(), 29)


def test_a_corner_of_unlimited_room_is_that_of_a_large_room():
    case = Case(Desk([2, 2], 12, F(1, 2)), ERLANG, "geometric(mean=2)", "1/(n+1)")
    queue = Queue(**case.keywords() | {"capacity": None})
    assert queue.generator(size=4) == case.generator()[:8, :8]
    assert queue.generator().shape == (12, 12)


def test_symbols_are_kept_and_checked():
    queue = named("H2^X/M/1/2", join="a*(n+1)", rejection="full")
    assert (queue.generator() * sympy.ones(6, 1)).expand().is_zero_matrix
    source = queue.render("python", generator=True)
    values = {"q": "1/4", "lam1": 1, "lam2": 3, "mu": 2, "a": "1/3"}
    known = queue.subs(values).replace(batch="pmf([0.5, 0.25, 0.25])").generator()
    generator = load_python(source).generator
    assert_digits(generator(**values, b1=0.5, b2=0.25).tolist(), known.tolist(), 15)
    with pytest.raises(ValueError, match=r"beta\(1\) is no probability"):
        generator(**values | {"a": "2/3"}, b1=1)


def read(latex, known, case):
    """A function that evaluates what is printed as a matrix over the phases, and Q's own array.

    A block is linear in D_0, D_1 and I, so a sheet for each pair of phases gives one entry of it.
    """
    # The reader knows other letters for functions, and takes one rule for each pair of indices.
    latex = latex.replace("q(", "Q(").replace(r"\beta(", "a(").replace(r"\enspace{}", "")
    latex = re.sub(r"\\begin\{array\}\[t\]\S*(.*?)\\\\(.*?)\\end\{array\}", r"\1\2", latex)
    latex = re.sub(r"\\\\\*?(\[3pt\])?\s*&\\qquad", r"\\quad ", latex)
    latex = re.sub(r"(Q\(n, ?)(n(?: [-+] 1)?)\) &=(.*?), *\\quad", r"\1j) &=\3, j = \2,", latex)
    arrays = re.findall(r"\\begin\{array\}.*?\\end\{array\}", latex, re.S)
    own, *parts = arrays
    parts = [Sheet(x, known) for x in parts]
    rules = re.sub(r"\\begin\{array\}.*?\\end\{array\}", "", latex, flags=re.S)
    phases, sheets = range(len(LAWS[case.arrivals][0])), []
    for a in phases:
        for b in phases:
            blocks = {f"D_{k}": x.entry(a, b) for k, x in enumerate(parts)}
            sheets.append(Sheet(rules, known | blocks | {"I": mpmath.mpf(a == b)}))
    return sheets, own


def printed_cells(array):
    """Each cell but the dots, with the labels of its row and column."""
    rows = [x.split("&") for x in re.split(r"\\\\(?:\[.*?\])?", array.split("\n", 1)[1][:-11])]
    labelled = "r|" in array
    columns = rows.pop(0)[1:] if labelled else map(str, range(len(rows[0])))
    for (i, row), (j, column) in ((x, y) for y in enumerate(columns) for x in enumerate(rows)):
        label = row[0] if labelled else str(i)
        if "dots" not in label + column + row[j + labelled]:
            yield label, column, row[j + labelled]


def assert_block(sheets, text, Q, i, j):
    m = round(len(sheets) ** 0.5)
    for sheet, exact in zip(sheets, Q[m * i : m * i + m, m * j : m * j + m], strict=True):
        assert abs(sheet.read(text) - number(exact)) < 1e-12, (text, i, j)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("width", [170, 483])
def test_the_latex_reads_back_as_the_generator(seed, width):
    case = Case.drawn(seed)
    queue = Queue(**case.keywords() | {"service_rate": "mu"})
    case.desk.speeds = [2] * case.desk.c
    latex, Q = queue.latex(generator=True, width=width), case.generator()
    if "Rows" in latex:  # in panels
        latex = queue.latex(generator=True, width=345)
    sheets, array = read(latex, {r"\mu": mpmath.mpf(2)}, case)
    cells = list(printed_cells(array))
    assert len(cells) == (case.desk.top + 1) ** 2
    for i, j, text in cells:
        assert_block(sheets, text, Q, int(i), int(j))


@pytest.mark.parametrize("width", [170, 345, 900])
@pytest.mark.parametrize(
    ("arrivals", "batch", "join", "full", "population"),
    [
        (POISSON, None, None, False, None),
        (POISSON, None, None, False, 13),
        (POISSON, "geometric(mean=2)", "1/(n+1)", True, None),
        (ERLANG, "pmf([0.5, 0, 0.5])", None, False, None),
        (PHASES, "fixed(2)", "[1, 1, 0.8, 0.25]", True, None),
        (PHASES, None, "0.5", False, None),
    ],
)
def test_the_pattern_is_true_wherever_it_says_so(arrivals, batch, join, full, population, width):
    letters = {"servers": "c", "capacity": "N", "population": population and "K"}
    latex = None
    for c, top in [(1, 1), (2, 3), (5, 11)]:
        case = Case(Desk([2] * c, top, F(1, 2), full), arrivals, batch, join, population)
        latex = latex or Queue(**case.keywords() | letters).latex(generator=True, width=width)
        known = {"c": c, "N": top, "K": population or 0}
        sheets, array = read(latex, {x: mpmath.mpf(y) for x, y in known.items()}, case)
        Q = case.generator()
        for i in range(top + 1):
            for j in range(max(i - 1, 0), top + 1 if batch else min(i + 2, top + 1)):
                assert_block(sheets, f"Q({i},{j})", Q, i, j)
    assert all(map(sheets[0].holds, re.findall(r"\$(.*?)\$", latex.partition("drawn for")[2])))
    assert "dots" in array or width == 170  # there the formulas may stand alone
    for row, column, text in printed_cells(array) if "dots" in array else ():
        assert_block(sheets, text, Q, *(int(sheets[0].read(x)) for x in (row, column)))


SHOWN = ["M/M/2/5/5", "M/M/c/N", "M/M/c/K/K", "M/M/2/5/K", "E2/M/3/6", "E2^X/M/c/N+M", "H2/M/2"]


@needs_tex
def test_the_latex_fits_its_page(tmp_path):
    fragments = [named(x).latex(generator=True) for x in SHOWN]
    fragments.append(named("H2/M/c/N", join="1/(n+1)").latex(generator=True, caption="Balking"))
    assert not any(re.search(r"^ *P [=&]", x, re.M) for x in fragments)
    assert_compiles(article(*fragments, options="a4paper,11pt"), tmp_path)


@needs_katex
def test_katex_accepts_the_markdown():
    assert_katex_accepts("\n".join(named(x).markdown(generator=True) for x in SHOWN))


def test_an_author_can_rename_the_matrices():
    text = named("E2/M/1/1").render(generator=True, notation="Q=G, D0=C, D1=B")
    assert text.startswith("G =\n  [  C   B           ]\n  [  μI  C + B - μI  ]")
    assert "\nC =\n" in text


@pytest.mark.parametrize(
    ("words", "cure"),
    [
        ("D/M/3/6", "exponential phases"),
        ("GI/M/c/N", "exponential phases"),
        ("E20/M/3/6", "up to 16"),
        ("M/M/3/6 --tint", "leave it out"),
        ("M/M/3/6 --digits 5", "--arrival-rate"),
        ("M/M/c/N -f json", "--servers"),
        ("M/M/3/6000 -f csv", "--size"),
        ("M^X/M/3/100 --panels", "--size"),
        ("M/M/1/40 --join 1-n/20", "at n = 21"),
    ],
)
def test_what_has_no_generator_is_refused(words, cure, cli):
    assert cure in cli(f"matrix {words} --generator", status=2).output


@pytest.mark.parametrize("flags", ["", "--digits 5", "-f json", "-f csv", "-f python", "-f latex"])
@pytest.mark.parametrize("notation", ["M/M/2/5/5", "M/M/c/K/K"])
def test_a_finite_source_is_sent_to_its_generator(notation, flags, cli):
    assert "--generator" in cli(f"matrix {notation} {flags}", status=2).output


def test_python_callers_are_sent_there_too():
    queue = named("M/M/2/5/5", arrival_rate=1, service_rate=2)
    for ask in (queue.matrix, lambda: queue.matrix(digits=5), lambda: queue.entry(0, 0)):
        with pytest.raises(SymqueueError, match="--generator"):
            ask()
    assert "Q = " in queue._repr_markdown_()
