"""Fragments without prose, and fragments that follow others."""

import re
import warnings
from pathlib import Path

import mpmath
import pytest
from oracles.independent import assert_digits
from oracles.latex_reader import Sheet
from oracles.tools import article, assert_compiles, needs_tex

from symqueue import Queue, SymqueueError, SymqueueWarning
from symqueue.typeset.document.blocks import Document, Paragraph
from symqueue.typeset.document.page import WebPage

named = Queue.from_kendall
COLUMN = {"width": "252pt", "font_size": 10}
BURSTS = "mmpp(rates=[3, 0], switching=[[0, 1], [1, 0]])"
#: Each queue, and whether its matrix is the generator.
MODELS = [
    (named("GI^X/M/c/N+M"), False),
    (named("M/M/c//K"), True),
    (named("GI/M/c/N", join="1/(n+1)"), False),
    (named("MMPP/M/2/3", arrivals=BURSTS), False),
    (named("GI/M/3/N", service_rate="[mu1, mu2, mu3]"), False),
]


def without_text(result, format="text", **options):
    """The fragment, and its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SymqueueWarning)
        fragment = result.render(format, text=False, **options)
    return fragment, " ".join(str(x.message) for x in caught)


def definitions(latex):
    """Each equation, on one line."""
    joined = re.sub(r"\\\\\*?(\[3pt\])?\s*&\\qquad|\\quad|\\times|\\,|[ ,.]", "", latex)
    return re.findall(r"^(.*&=.*?)(?:\\\\.*)?$", joined, re.M)


@pytest.mark.parametrize(("queue", "generator"), MODELS, ids=repr)
def test_without_text_there_is_every_equation_and_no_word(queue, generator):
    for result, options in ((queue, {"generator": generator}), (queue.formulas(), {})):
        latex = without_text(result, "latex", **options)[0]
        assert set(definitions(result.latex(**options))) <= set(definitions(latex))
        markdown = without_text(result, "markdown", **options)[0]
        assert not re.sub(r"(?s)\$\$.*?\$\$|<!--.*?-->", "", markdown).strip()
        assert not re.search(r"\b(where|and|the|is)\b", re.sub("%.*", "", latex))


@pytest.mark.parametrize(
    ("result", "shown", "said"),
    [
        (named("GI/M/c/N"), ["c ≥ 4,  N ≥ c + 3", "c ≥ 1,  N ≥ c", "e^(-st) dA(t)"], []),
        (named("GI/M/2/3", service_rate="[a, b]"), [], ["its limit"]),
        (named("GI/M/5").formulas(), ["ρ < 1", "0 < σ < 1"], ["its limit", "order of arrival"]),
        (named("GI^X/M/1").formulas(), ["E[X] = Σ[k=1..∞] k b_k"], []),
        (named("E2^X/M/1", batch="fixed(2)").formulas(), ["σ = σ₁, σ₂,  |σ| < 1"], []),
        (named("M/M/1", join="1/2").formulas(), ["λ < μ"], []),
        (named("GI/M/2+M").formulas(), [], ["exactly 0"]),
        (named("GI/M/4/N", service_rate=[3, 2, 1, 0.5]).formulas(), [], ["divided difference"]),
        (named("MAP/M/2").formulas(), [], ["least non-negative", "of ones", "identity"]),
        (named("M/M/1/1", service_time="3min", arrival_rate="5/h"), [], ["Times are in"]),
    ],
    ids=repr,
)
def test_no_condition_vanishes_with_the_prose(result, shown, said):
    text, warned = without_text(result)
    assert [x for x in shown if x not in text] + [x for x in said if x not in warned] == []


@pytest.mark.parametrize(("queue", "generator"), MODELS, ids=repr)
def test_two_fragments_say_everything_once_in_either_order(queue, generator):
    def matrix(**options):
        return queue.latex(generator=generator, **options)

    formulas = queue.formulas().latex
    for first, second in ((matrix, formulas), (formulas, matrix)):
        earlier, whole = first(), second()
        later = second(after=earlier)
        assert not set(definitions(earlier)) & set(definitions(later))
        subjects = [{x.split("&")[0] for x in definitions(y)} for y in (whole, earlier + later)]
        assert subjects[0] <= subjects[1]
        for words in ("The queue is", "Laplace", "otherwise balks", r"\mathbf{D}_{0} = "):
            assert (earlier + later).count(words) == (words in earlier + whole)
        assert r"rate $\lambda$" in earlier + later or "Poisson process" in earlier + later


def test_formulas_after_a_matrix_and_other_formulas_still_give_the_numbers(cli):
    cli("matrix E2/M/c/N -o p.tex")
    cli("formulas E2/M/c/N --measure loss_probability --after p.tex -o a.tex")
    cli("formulas E2/M/c/N --measure Wq --after p.tex --after a.tex -o b.tex")
    p, a, b = (Path(f"{x}.tex").read_text() for x in "pab")
    assert "p(i,j) &=" not in a + b
    assert r"\pi(n) &=" not in b
    known = {r"\lambda": mpmath.mpf(5), r"\mu": mpmath.mpf(2), "c": mpmath.mpf(3), "N": 6}
    sheet = Sheet(p.partition(r"\end{array}")[2] + a + b, known)
    assert_digits(sheet.value("W_q"), Queue(3, 6, "erlang(k=2)", 5, 2).solve().Wq, 11)


def test_words_that_an_earlier_fragment_left_out_are_said():
    queue = named("GI/M/c/N")
    later = queue.formulas().markdown(after=queue.markdown(text=False))
    assert "The queue is" in later
    assert "Laplace" in later
    assert "p(i,j) &=" not in later


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("M/M/1/3 --after p.tex -f latex", "another model"),
        ("M/M/1/2 --service-rate 2 --after p.tex -f latex", "another model"),
        ("M/M/1/2 --notation mu=nu --after p.tex -f latex", "another notation"),
        ("M/M/1/2 --after other.tex -f latex", "no record"),
        ("M/M/1/2 --after missing.tex -f latex", "cannot read"),
        ("M/M/1/2 --after . -f latex", "cannot read"),
        ("M/M/1/2 --after p.tex", "not for text"),
        ("M/M/1/2 --no-text -f json", "not for json"),
    ],
)
def test_what_cannot_be_left_out_is_refused(cli, flags, cause):
    cli("matrix M/M/1/2 -o p.tex")
    Path("other.tex").write_bytes(b"\xff\x00 mine")
    for command in ("matrix", "formulas"):
        assert cause in cli(f"{command} {flags}", status=2).stderr


@pytest.mark.parametrize("options", [{"after": 3}, {"after": [None]}, {"text": "no"}])
def test_wrong_types_are_refused(options):
    with pytest.raises(SymqueueError):
        named("M/M/1/2").latex(**options)


@pytest.mark.parametrize("options", [COLUMN, {"width": 252, "label": "eq"}, {"width": 200}])
def test_a_fraction_is_never_broken_at_a_slash(options):
    latex = named("GI^X/M/c/N+M").formulas().latex(**options)
    assert not re.search(r"qquad /|/ \\(notag|\\)", latex)
    assert options["width"] == 200 or r"\frac{\prod_{n=j+1}^{m} r(n)}" in latex


def test_a_pattern_is_drawn_only_if_it_shows_structure():
    assert "dots" not in named("GI^X/M/c/N+M").latex(width="252pt")
    assert "dots" not in named("GI/M/c/N").latex(width=170, font_size=12)
    assert "w_{0}" in named("GI/M/c/N").latex(**COLUMN)


def test_a_models_name_is_typeset_in_a_web_page():
    html = Document("", [Paragraph(["The queue is E2^X/M/c/N."])]).render(WebPage("html"))
    assert "E<sub>2</sub><sup>X</sup>/M/c/N" in html


@needs_tex
def test_fragments_without_text_fit_a_column(tmp_path):
    parts = [without_text(x, "latex", generator=y, **COLUMN)[0] for x, y in MODELS]
    parts += [
        without_text(x.formulas(), "latex", label=f"q{k}", **COLUMN)[0]
        for k, (x, _) in enumerate(MODELS)
    ]
    assert_compiles(article(*parts, options="10pt", preamble=r"\textwidth=252pt"), tmp_path)
