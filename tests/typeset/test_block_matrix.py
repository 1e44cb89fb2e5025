"""The matrix in blocks, against the continuous-time chain between two arrivals."""

import csv
import functools
import io
import itertools
import json
import random
import re

import mpmath
import pytest
import sympy
from oracles.latex_reader import Sheet
from oracles.tools import article, assert_compiles, assert_katex_accepts
from sympy import Matrix, Rational, eye, zeros

from symqueue import Queue, SymqueueError
from symqueue.studies.plots import diagram_text

D0, D1 = Matrix([[-9, 1], [2, -5]]), Matrix([[7, 1], [0, 3]])
HALF = Rational(1, 2)
#: The servers, the capacity, and what else the queue has.
CASES = [
    (3, 6, {}),
    (1, 3, {}),
    (2, 2, {}),
    (2, 4, {"abandon_rate": 3}),
    (2, 4, {"abandon_rate": 2}),
    (3, 5, {"service_rate": [2, 1, 3]}),
    (2, 4, {"service_rate": [4, 2]}),
    (2, 4, {"join": [1, HALF, Rational(1, 3)]}),
    (2, 4, {"batch": "pmf([1/2, 1/2])"}),
    (2, 4, {"batch": "pmf([1/2, 1/2])", "rejection": "full", "abandon_rate": 1, "join": [1, HALF]}),
]


def law(D0, D1):
    return f"map(D0={D0.tolist()}, D1={D1.tolist()})"


def true_matrix(c, top, keywords, D0=D0, D1=D1):
    """Admission, and then the chain without arrivals until one comes."""
    m, speeds = D0.rows, keywords.get("service_rate", [2] * c)
    between, admit = zeros(m * (top + 1)), zeros(top + 1)
    for n in range(top + 1):
        busy, join = min(n, c), keywords.get("join", [1])
        rate = busy * speeds[busy - 1] + (n - busy) * keywords.get("abandon_rate", 0)
        between[m * n, m * n] = D0 - rate * eye(m)
        if n:
            between[m * n, m * (n - 1)] = rate * eye(m)
        joins = join[min(n, len(join) - 1)]
        admit[n, n] = 1 - joins
        for size, chance in {1: HALF, 2: HALF}.items() if "batch" in keywords else [(1, 1)]:
            after = n + size if n + size <= top else n if "rejection" in keywords else top
            admit[n, after] += joins * chance
    arrive = sympy.diag(*[D1] * (top + 1))
    return Matrix(sympy.kronecker_product(admit, eye(m))) * (-between).inv() * arrive


def queue(c, top, keywords, arrivals=None):
    given = {"service_rate": 2, "arrivals": arrivals or law(D0, D1)} | keywords
    return Queue(servers=c, capacity=top, **given)


@pytest.mark.parametrize(("c", "top", "keywords"), CASES)
def test_every_state_is_written_out(c, top, keywords):
    q, expected = queue(c, top, keywords), true_matrix(c, top, keywords)
    assert q.matrix() == expected
    assert q.matrix(size=2) == expected[:4, :4]
    assert q.entry(2, 1) == expected[4:6, 2:4]
    assert all(abs(x - y) <= y / 10**19 for x, y in zip(q.matrix(digits=20), expected))
    assert Matrix([*csv.reader(io.StringIO(q.render("csv")))]) == expected
    data = json.loads(q.render("json"))
    assert Matrix(data["matrix"]) == expected
    assert data["states"] == [[n, k] for n in range(top + 1) for k in range(2)]


@pytest.mark.parametrize("seed", range(4))
def test_random_processes_with_silent_phases(seed):
    draw, m = random.Random(seed), seed + 1
    arrivals = Matrix(m, m, lambda i, j: 1 if i == j == 0 else bool(i < 2) * draw.randrange(3))
    moves = Matrix(m, m, lambda i, j: (i != j) * draw.randrange(1, 4))
    moves -= sympy.diag(*((moves + arrivals) * sympy.ones(m, 1)))
    q = queue(2, 3, {}, law(moves, arrivals))
    assert q.matrix() == true_matrix(2, 3, {}, moves, arrivals)


def test_symbols_in_the_phases():
    values = {"lam1": 7, "lam2": 3, "omega1": 1, "omega2": 2, "mu": 2, "theta": 3}
    matrix = Queue.from_kendall("MMPP/M/2/3+M").matrix()
    found = matrix.xreplace({x: sympy.S(values[x.name]) for x in matrix.free_symbols})
    moves = Matrix([[-8, 1], [2, -5]])
    assert found == true_matrix(2, 3, {"abandon_rate": 3}, moves, sympy.diag(7, 3))


@pytest.mark.parametrize("keywords", [{}, {"batch": "pmf([1/2, 1/2])", "abandon_rate": 3}])
def test_a_corner_of_unlimited_room(keywords):
    assert queue(2, None, keywords).matrix(size=4) == true_matrix(2, 6, keywords)[:8, :8]


def test_irrational_rates():
    moves = Matrix([[-8 - sympy.sqrt(2), sympy.sqrt(2)], [sympy.sqrt(3), -3 - sympy.sqrt(3)]])
    found = queue(1, 2, {}, law(moves, D1)).matrix()
    assert (found - true_matrix(1, 2, {}, moves.evalf(30))).evalf(30).norm() < 1e-25


@functools.cache
def transform(n, s):
    inverse = (s * mpmath.eye(2) - mpmath.matrix(D0.tolist())) ** -(int(n) + 1)
    return mpmath.factorial(n) * inverse * mpmath.matrix(D1.tolist())


def sheets(latex, known):
    """Each entry is linear in A*, so the page holds for each pair of phases by itself."""
    body = latex.partition("The queue is")[0].replace("c@{", "l@{")
    assert not re.search(r"(?<!\\mathbf\{)\b[Apw](\^\*|\(|_)", body), "a block is not bold"
    body = re.sub(r"\\mathbf\{D\}_\{[01]\} = \\left\[.*?\\end\{array\}", "", body, flags=re.S)
    body, found = re.subn(r"\\mathbf\{A\}\^\*(_\{n\})?\(s\) &=.*", "", body)
    assert found == 2
    body = re.sub(r"\\\\\*?(\[3pt\])?\s*(?=\\end\{align)", "", body)
    body = re.sub(r"\\mathbf\{(\w)\}", r"\1", body)
    for a, b in itertools.product(range(2), repeat=2):
        yield a, b, Sheet(body, known | {"A^*": lambda n, s, at=(a, b): transform(n, s)[at]})


@pytest.mark.parametrize("first_column", ["complement", "written"])
@pytest.mark.parametrize(("c", "top", "keywords"), CASES)
def test_the_latex_reads_back(c, top, keywords, first_column):
    latex = queue(c, top, keywords).render("latex", first_column=first_column, width="17cm")
    expected = true_matrix(c, top, keywords)
    for a, b, sheet in sheets(latex, {}):
        for i, j in itertools.product(range(top + 1), repeat=2):
            assert abs(sheet.entry(i, j) - expected[2 * i + a, 2 * j + b]) < 1e-10


@pytest.mark.parametrize(
    ("servers", "keywords"),
    [("c", {}), (1, {}), ("c", {"abandon_rate": 3}), ("c", {"batch": "pmf([1/2, 1/2])"})],
)
def test_the_formulas_for_any_size_read_back(servers, keywords):
    latex = Queue.from_kendall(f"MAP/M/{servers}/N", service_rate=2, **keywords).render("latex")
    latex = re.sub(r"\\begin\{array\}.*\\end\{array\}", "", latex, flags=re.S)
    c, name = 3 if servers == "c" else 1, "p^*" if "batch" in keywords else "p"
    expected = true_matrix(c, 5, keywords)
    for a, b, sheet in sheets(latex, {"c": mpmath.mpf(c), "N": mpmath.mpf(5)}):
        for i, j in itertools.product(range(6), repeat=2):
            found = sheet.value(name, mpmath.mpf(i), mpmath.mpf(j))
            assert abs(found - expected[2 * i + a, 2 * j + b]) < 1e-10


def test_the_pages_compile(tmp_path):
    queues = [Queue.from_kendall(x) for x in ("MAP/M/3/6", "MAP/M/c/N", "MMPP/M/2/4+M")]
    pages = [q.render("latex", generator=x) for q in queues for x in (False, True)]
    assert r"\mathbf{A}^*_{n}(s) &= n!\,(s\mathbf{I} - \mathbf{D}_{0})^{-(n+1)}" in pages[0]
    assert_compiles(article(*pages, options="a4paper,11pt"), tmp_path)
    assert_katex_accepts(queues[2].render("markdown"))


def test_the_generator_needs_no_matrices():
    rows = Queue.from_kendall("MAP/M/1/1").render(generator=True).splitlines()[1:3]
    assert [re.split(" {2,}", x.strip(" []")) for x in rows] == [
        ["D₀", "D₁"],
        ["μI", "D₀ + D₁ - μI"],
    ]


def test_the_diagram_does_not_call_the_level_a_markov_chain():
    words = " ".join(diagram_text(Queue.from_kendall("MAP/M/2/3"), "text").split())
    assert "a Markov chain together with the phase" in words


@pytest.mark.parametrize(
    ("ask", "reason"),
    [
        (lambda: Queue.from_kendall("MAP/M/2/3").matrix(), "no known phases"),
        (lambda: Queue.from_kendall("MAP/M/2/3").generator(), "no known phases"),
        (lambda: Queue.from_kendall("MMPP/M/2/3").render("python"), "are matrices"),
        (lambda: Queue.from_kendall("MMPP/M/2/40").matrix(), "too many terms"),
        (lambda: queue(2, None, {"batch": "geometric(mean=2)"}).matrix(), "infinite sum"),
        (lambda: queue(2, 1500, {}).matrix(digits=5), "--size 1000"),
    ],
)
def test_what_cannot_be_written_out_is_refused(ask, reason):
    with pytest.raises(SymqueueError, match=reason):
        ask()
