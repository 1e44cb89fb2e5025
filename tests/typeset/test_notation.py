"""An author's own notation."""

import re
from pathlib import Path

import pytest
import sympy
from oracles.tools import article, assert_compiles, assert_katex_accepts, needs_katex, needs_tex

import symqueue
from symqueue import (
    Astar,
    Queue,
    SymqueueError,
    mu,
)
from symqueue.errors import SymqueueWarning
from symqueue.typeset.document.page import Page

PAPER = "N=K, p(i,j)=p_{ij}, A*=Ã, mu=nu"
i, j, n = sympy.symbols("i j n")
p, b = sympy.Function("p"), sympy.IndexedBase("b")


def printed(notation, *expressions, format="latex"):
    printer = Page.of(format, {"notation": notation}).notation
    return " ".join(map(printer.inline, expressions))


@pytest.mark.parametrize(
    ("notation", "expressions", "latex"),
    [
        *(
            (f"A*={x}", [Astar(0, mu), Astar(2, mu)], r"\tilde{A}(\mu) \tilde{A}_{2}(\mu)")
            for x in ("Ã", "~A", "A~", r"\tilde{A}", r"$\tilde A$", "tilde(A)", r"\widetilde{A}(s)")
        ),
        ("A=F", [Astar(0, mu)], r"F^*(\mu)"),
        ("p=p_ij", [p(i, j), p(1, 12), p(i, j + 1), p(n)], "p_{ij} p_{1,12} p_{i,j+1} p(n)"),
        ("p(n)=P_n; p(i,j)=q", [p(n), p(i, j)], "P_{n} q(i,j)"),
        ("p(i,j)=p_{i,j}", [sympy.Function("p*")(i, j)], "{p^*_{ij}}"),
        ("b_k=g(k)", [b[n], sympy.Symbol("b2")], "g(n) g(2)"),
        ("r(n)=μ_n", [sympy.Function("r")(n), mu], r"\mu_{n} \mu"),
        ("λ=alpha", sympy.symbols("lam lam_eff"), r"\alpha \alpha_{\mathrm{eff}}"),
        ("P=Q, loss_probability=B", sympy.symbols("P P_loss P_wait"), r"Q B P_{\mathrm{wait}}"),
        ("W=E[T], Wq=E[W]", sympy.symbols("W W_q"), "E[T] E[W]"),
        ("mu=mu^*", [mu**2], r"{\mu^*}^{2}"),
        ({"i": "j", "j": "i"}, [p(i, j)], "p(j,i)"),
        (r"N=N_{\mathrm{max}}, X=B", sympy.symbols("N EX2"), r"N_{\mathrm{max}} E[B^{2}]"),
    ],
)
def test_symbols_are_written_as_asked(notation, expressions, latex):
    assert printed(notation, *expressions) == latex


@pytest.mark.parametrize(
    ("notation", "expressions"),
    [
        ("A*=Ã", [Astar(0, mu), sympy.Function("A~")(n)]),
        ("N=n", sympy.symbols("n N")),
        ("N=K, c=K", sympy.symbols("c N")),
        ("pi(n)=p_n", [sympy.Function("pi")(n), p(n)]),
        ("mu=b_1", [mu, b[n]]),
        ("mu=e", [sympy.exp(-mu)]),
        ("L=E[N]", sympy.symbols("L N")),
    ],
)
@pytest.mark.parametrize("format", ["latex", "text"])
def test_two_things_never_share_a_symbol(notation, expressions, format):
    for order in (expressions, expressions[::-1]):
        with pytest.raises(SymqueueError, match="the same symbol"):
            printed(notation, *order, format=format)


def test_the_cure_for_a_clash_works(cli):
    assert '"s=z"' in cli("formulas GI/M/c --notation c=s", 2).stderr
    text = cli("formulas GI/M/c --notation c=s --notation s=z").stdout
    assert "GI/M/s" in text and "A*(z)" in text


@pytest.mark.parametrize(
    ("notation", "words"),
    [
        (r"N=\input{x}", "cannot read"),
        ("N=K}$", "cannot read"),
        ("N=<b>", "cannot read"),
        (r"N=\relax", "not one letter"),
        ("N=", "OURS=YOURS"),
        ("K", "nor a text file"),
        ("N=K, N=M", "two symbols"),
        ("p(i,j)=p_{ji}", "differ in their indices"),
        ("p(i,j)=p_n", "differ in their indices"),
        ("N=K(n)", "differ in their arguments"),
        (3, "cannot read"),
    ],
)
def test_what_is_no_symbol_is_refused(notation, words):
    with pytest.raises(SymqueueError, match=words):
        Queue(1, 1).latex(notation=notation)


@pytest.mark.parametrize(("notation", "words"), [("K=N", "as in N=K"), ("lamda=a", "no such")])
def test_a_likely_slip_is_pointed_out(notation, words):
    with pytest.warns(SymqueueWarning, match=words):
        Queue.from_kendall("M/M/1/N").formulas().latex(notation=notation)


COMMANDS = [
    "matrix GI/M/c/N",
    "matrix GI^X/M/2/3",
    "formulas GI/M/c/N",
    "derive GI/M/2/3",
    "derive GI/M/2/4 --entry 3,1",
    "plot GI/M/c/N --kind diagram",
    "sweep M/M/1/3 --arrival-rate 1 --vary service-rate=1,2 --vary capacity=2,3",
]


@needs_tex
def test_one_file_holds_for_every_fragment_of_a_paper(cli, tmp_path):
    Path("mine.txt").write_text("# the paper's\n" + PAPER.replace(", ", "\n"), encoding="utf-8")
    fragments = [cli(f"{x} --notation mine.txt -f latex").stdout for x in COMMANDS]
    for fragment in fragments:
        body = re.sub(r"(?m)^%.*|/M/c/N Model", "", fragment)
        assert not re.findall(r"\bN\b|A\^\*|\\mu\b|\bp(?:\^\*)?(?:\\bigl)?\([^(),]*,", body)
        assert re.search(r"\bK\b|\\tilde\{A\}", body)
    assert_compiles(article(*fragments, options="11pt"), tmp_path)


@needs_katex
def test_the_name_of_the_model_follows_but_not_a_caption_or_the_cited_title():
    formulas = Queue.from_kendall("M/M/c/N").formulas()
    text = formulas.markdown(notation=r"N=\bar N, c=s, mu=mu'", caption="On M/M/c/N")
    assert r"M/M/s/$\bar{N}$" in text and "On M/M/c/N" in text
    assert_katex_accepts(text)
    report = symqueue.report(Queue(1, 2), format="markdown", notation="N=K, c=m, X=B")
    assert "GI<sup>X</sup>/M/c/N Model" in report


def test_figures_and_the_page_follow():
    queue = Queue(1, 2, "erlang(k=2)", 1, 2)
    assert symqueue.plot(queue, "pmf", notation="p(n)=P_n").axes[0].get_ylabel() == "$P_{n}$"
    page = symqueue.report(queue, format="html", notation="pi=psi, mu=nu")
    assert "<mi>ψ</mi>" in page and "<mi>π</mi>" not in page and "<mi>μ</mi>" not in page


@pytest.mark.parametrize("command", ["matrix", "formulas", "derive"])
def test_symbols_that_differ_by_an_underscore_are_told_apart(cli, command):
    text = cli(f"{command} M/M/1/1 --arrival-rate lam_1 --service-rate lam1 -f latex").stdout
    assert r"\lambda_{1}" in text and r"\lambda_{\mathrm{\_1}}" in text
    assert r"\lambda_{1}" in cli(f"{command} M/M/1/1 --arrival-rate lam_1 -f latex").stdout
