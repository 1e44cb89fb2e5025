"""LaTeX and Markdown: that they compile, fit, and say what SymPy says."""

import re
import shutil
from functools import cache
from pathlib import Path

import mpmath
import pytest
import sympy
from oracles.independent import assert_digits
from oracles.latex_reader import Sheet
from oracles.tools import (
    article,
    assert_compiles,
    assert_katex_accepts,
    needs_katex,
    needs_tex,
)
from oracles.values import concrete, typeset_values

from symqueue import Queue, SymqueueWarning

SIZES = [(1, 1), (1, 5), (2, 2), (3, 6), (3, 10), (5, 12), (8, 9), (12, 30), (3, None), (9, None)]
MODELS = {
    "general": {},
    "deterministic": {"arrivals": "deterministic(mean=a)"},
    "exponential": {"arrivals": "exponential"},
    "erlang": {"arrivals": "erlang(k=2)"},
    "numbers": {"arrivals": "erlang(k=3)", "arrival_rate": 0.58, "service_rate": "1/3"},
    "hyperexponential": {"arrivals": "hyperexponential([q, 1-q], [lam1, lam2])"},
    "general batches": {"batch": "general", "rejection": "full"},
    "listed batches": {"arrivals": "erlang(k=2)", "batch": "pmf([0.5, 0, 0.3, 0.2])"},
    "geometric batches": {"arrivals": "deterministic", "batch": "geometric(p=p)"},
    "poisson batches": {"arrivals": "exponential", "batch": "poisson(rate=r)", "rejection": "full"},
    "clashing names": {"arrivals": "erlang(k=k, mean=w)", "service_rate": "n"},
}
#: Read back separately, since its definition has a derivative.
PHASES = {"arrivals": "phase_type([0.5, 0.5], [[-a, 1/3], [2, -7]])"}
pytestmark = pytest.mark.filterwarnings("ignore:pdflatex's standard fonts have no 漢")
CAPTION = '50% of #1_a & b \\input{x} ~^ """ */ <$> é λ 漢'
OPTIONS = [
    {},
    {"first_column": "written", "state_labels": True},
    {"first_column": "complement", "tint": True, "caption": CAPTION},
]


@cache
def grid(name):
    """The model at each size, with its options and its matrix in LaTeX."""
    model = MODELS.get(name, PHASES)
    cases = [(Queue(*size, **model), OPTIONS[k % 3]) for k, size in enumerate(SIZES)]
    # The phase-type law's derivatives take long to factor, so it has the smaller sizes.
    cases = [(q, x) for q, x in cases if model is not PHASES or q.servers <= 3]
    return [(q, x, q.latex(panels=True, **x)) for q, x in cases]


@needs_tex
@pytest.mark.parametrize("model", [*MODELS, "phase type"])
def test_any_matrix_fits_an_a4_article(model, tmp_path):
    assert_compiles(article(*(latex for _, _, latex in grid(model))), tmp_path)


@needs_tex
@pytest.mark.parametrize(
    ("class_options", "preamble", "options"),
    [
        ("a4paper,12pt", "", {}),
        ("a4paper,11pt", r"\usepackage[margin=2cm]{geometry}", {"width": "17cm"}),
        ("a4paper,twocolumn", "", {"width": "221pt", "font_size": 10}),
        ("12pt", r"\setlength{\textwidth}{7cm}", {"width": "7cm", "font_size": 12}),
    ],
)
def test_every_kind_of_output_fits_the_width_given(class_options, preamble, options, tmp_path):
    numeric = Queue(3, 6, "deterministic", 5, 2, "pmf([0.5, 0.5])")
    fragments = [
        *(Queue(5, 12, **model).latex(**options) for model in MODELS.values()),
        Queue(3, 6).latex(label="eq:p", **options),
        numeric.latex(digits=6, **options),
        numeric.latex(digits=90, size=3, **options),
        numeric.solve().latex(distribution=True, wait=[0.5], caption=CAPTION, **options),
        numeric.solve(200).latex(**options),
        numeric.derive(4, 1).latex(**options),
        numeric.derive().latex(**options),
        Queue(9, 20, "erlang(k=2)").derive(15, 2).latex(**options),
        Queue(5, 12, "erlang(k=2)").formulas().latex(**options),
        Queue(2, 40, "exponential", "0.9999", 1).formulas().latex(**options),
        Queue(3, 6, batch="general").formulas().latex(**options),
        Queue(3).formulas().latex(**options),
    ]
    assert_compiles(article(*fragments, options=class_options, preamble=preamble), tmp_path)


def rows_of(queue, endless):
    """Each row of the matrix by its state, or three rows of the largest."""
    if queue.capacity == 30:
        return {i: [queue.entry(i, j) for j in range(31)] for i in (0, 12, 30)}
    return dict(enumerate((queue.matrix(digits=30) if endless else queue.matrix()).tolist()))


@pytest.mark.parametrize("model", MODELS)
def test_layout_never_changes_the_mathematics(model):
    for queue, options, latex in grid(model):
        endless = queue.capacity is None and queue.batch.largest is None
        if endless and (queue.servers > 3 or options.get("first_column") == "complement"):
            continue  # the reader takes too long over these infinite sums
        expected = rows_of(concrete(queue), endless)
        with mpmath.workdps(120):
            sheet = Sheet(latex, typeset_values(queue))
            for i, row in expected.items():
                assert_digits([sheet.entry(i, j) for j in range(len(row))], row, 25)


def test_the_reader_notices_a_changed_coefficient():
    queue = Queue(3, 6)
    sheet = Sheet(queue.latex().replace("{189}", "{188}"), typeset_values(queue))
    with pytest.raises(AssertionError):
        assert_digits(sheet.entry(4, 1), concrete(queue).entry(4, 1), 5)


def test_the_papers_matrix_reads_as_in_the_paper():
    latex = Queue(3, 6).latex(standalone=True).replace(" ", "")
    assert (
        r"p(3,1)&=\frac{9}{2}A^*(\mu)-18A^*(2\mu)+\frac{27}{2}A^*(3\mu)+9\muA^*_{1}(3\mu)," in latex
    )
    assert re.findall(r"(p\(\d,\d\))&=", latex) == [
        f"p({i},{j})" for i in (3, 4, 5) for j in (1, 2)
    ]
    assert r"1-\sum_{n=1}^{4}p(3,n)" in latex
    assert r"&\frac{9}{2}\mu^{2}A^*_{2}(3\mu)" in latex
    latex = Queue(3, 6, "deterministic(mean=a)").latex(standalone=True).replace(" ", "")
    assert r"p(3,2)&=9e^{-2a\mu}-9e^{-3a\mu}-9a\mue^{-3a\mu}" in latex


def test_rational_entries_are_factored_and_nothing_leads_with_a_minus():
    latex = Queue(2, 2, "exponential").latex(standalone=True)
    assert r"\frac{2\mu^{2}}{(\lambda + \mu)(\lambda + 2\mu)}" in latex
    assert r"\frac{1}{\mu - \lambda}" in Queue(1, None, "exponential").formulas().latex()
    for model in MODELS.values():
        assert not re.search(r"&=? *-", Queue(3, 6, **model).latex())


def test_a_matrix_in_panels_names_its_band_once_and_uses_the_theorems_sum():
    latex = Queue(12, 30).latex(panels=True)
    assert latex.count("w_{n} &=") == 1
    assert len(re.findall(r"&=", latex)) <= 5
    assert len(re.findall(r"Rows \d+ to \d+ and columns", latex)) > 1


@needs_tex
def test_a_fragment_defines_nothing_and_can_be_input_twice(tmp_path):
    fragment = Queue(3, 12).latex(tint=True, caption="P")
    assert not re.search(r"\\(re)?newcommand|\\[gex]?def|\\set(length|counter)|\\global", fragment)
    (tmp_path / "part.tex").write_text(fragment)
    needs = re.search(r"^% Needs.*", fragment, re.M)[0]
    assert_compiles(article(needs, r"\input{part}", r"\input{part}"), tmp_path)


def test_tables_use_booktabs_and_align_at_the_decimal_point():
    latex = Queue(3, 6, "deterministic", 5, 2).solve(5).latex(caption="50% of #1_a & b")
    assert all(x in latex for x in (r"\toprule", "r@{}l", "$3$&$.0049$", r"50\% of \#1\_a \& b"))


@needs_katex
def test_katex_accepts_the_markdown():
    queues = [Queue(*size, **model) for model in MODELS.values() for size in [(2, 3), (2,)]]
    queues += [Queue(5, 12, **MODELS[x]) for x in ("general", "erlang", "general batches")]
    results = [x for q in queues for x in (q, q.derive(2, 1), q.formulas())]
    results += [queues[0].derive(), concrete(queues[0]).solve()]
    shown = (x.markdown() + "\n" + x._repr_latex_() for x in results)
    assert_katex_accepts(
        "\n".join([*shown, queues[0].markdown(state_labels=True, caption=CAPTION)])
    )


def test_users_templates_replace_the_built_in_ones(cli):
    cli("templates mine")
    shutil.rmtree("mine/text")
    template = Path("mine/latex/matrix.tex.j2")
    template.write_text("{{ part.rows | length }} rows\n")
    assert "7 rows\n" in cli("matrix GI/M/3/6 -f latex --templates mine").stdout
    assert cli("matrix GI/M/3/6 --templates mine").stdout == cli("matrix GI/M/3/6").stdout
    for broken in ("{% if %}", "{{ missing }}", "{{ part.__class__.__mro__ }}"):
        template.write_text(broken)
        assert "a template in mine" in cli("matrix GI/M/3/6 -f latex --templates mine", 2).stderr
    assert "no template" in cli("matrix GI/M/3/6 --templates none", 2).stderr


def test_letters_that_pdflatex_lacks_are_named(cli):
    assert "have no О ч е р д ь" in cli("matrix M/M/1/1 -f latex --caption Очередь").stderr
    with pytest.warns(SymqueueWarning, match="have no 漢"):
        Queue(1, 1).latex(caption="é 漢")
    assert "Очередь" in Queue(1, 1).markdown(caption="Очередь")


@pytest.mark.parametrize("entry", [(3, 2), (3, 3), (5, 1)])
def test_an_entry_set_inline_by_sympy_has_one_pair_of_dollars(entry):
    assert sympy.latex(Queue(3, 6).entry(*entry), mode="inline").count("$") == 2
