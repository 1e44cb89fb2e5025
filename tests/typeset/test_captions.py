"""Captions, labels, fixed decimals and the model's name."""

import re
from decimal import Decimal
from fractions import Fraction

import pytest
from oracles.tools import article, assert_compiles, needs_tex

from symqueue import Queue, SymqueueError

SOLVE = "solve M/M/1/3 --arrival-rate 1 --service-rate 2"


@needs_tex
def test_each_table_can_be_captioned_and_cited(cli, tmp_path):
    captions = r"--caption-latex 'For $\rho = 1/2$.' --caption-latex 'By $\lambda$.'"
    text = cli(f"{SOLVE} --gradient --distribution {captions} --label a --label b -f latex").stdout
    assert re.findall(r"\\caption\{(.*)\}\\label\{(.*)\}", text) == [
        (r"For $\rho = 1/2$.", "a"),
        (r"By $\lambda$.", "b"),
        ("Stationary distributions.", "a-3"),
    ]
    assert_compiles(article(text), tmp_path)


@pytest.mark.parametrize(
    "command",
    [
        "matrix M/M/1/2",
        "formulas M/M/1",
        "derive M/M/1",
        "plot M/M/1 --kind diagram",
        "sweep M/M/1 --service-rate 2 --vary arrival-rate=1",
        "size servers M/M/c --arrival-rate 1 --service-rate 2 --max L=2",
    ],
)
def test_a_caption_is_latex_only_if_it_is_given_as_such(cli, command):
    assert (
        "$x_1$ of E2^X/M/1" in cli(f"{command} -f latex --caption-latex '$x_1$ of E2^X/M/1'").stdout
    )
    plain = cli(f"{command} -f latex --caption '$x_1$ of E2/M/1'").stdout
    assert r"\$x\_1\$ of E2/M/1" in plain


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--caption-latex '$x'", "not closed"),
        ("--caption-latex '}{'", "braces"),
        ("--caption-latex '5% of it'", "hide the rest"),
        ("--caption-latex a --caption b", "both given"),
        ("--caption a --caption b", "only 1"),
        ("--distribution --label a --label a", "twice"),
        ("--decimals 4 --digits 3", "raise --digits"),
        ("--decimals 4 -f csv", "significant digits"),
    ],
)
def test_what_would_spoil_a_table_is_refused(cli, flags, cause):
    assert cause in cli(f"{SOLVE} {flags}", status=2).stderr


@pytest.mark.parametrize("decimals", [0, 3, 30])
def test_fixed_decimals_are_all_right(cli, decimals):
    def rounded(x):
        scaled = Decimal(int(x * 10**decimals + Fraction(1, 2)))
        return f"{Decimal((0, scaled.as_tuple().digits, -decimals)):f}"

    lines = cli(f"{SOLVE} --distribution --decimals {decimals}").stdout.splitlines()
    assert lines[1].split() == ["L", rounded(Fraction(11, 15))]
    assert lines[-1].split() == ["3", *[rounded(Fraction(1, 15))] * 2]
    swept = cli(f"sweep M/M/1 --service-rate 8 --vary arrival-rate=1,7.5 --decimals {decimals}")
    assert [x.split()[:2] for x in swept.stdout.splitlines()[1:3]] == [
        ["1", rounded(Fraction(1, 7))],
        ["7.5", rounded(Fraction(15))],
    ]


def test_a_half_that_came_from_rounding_is_not_rounded_again():
    queue = Queue(1, 1, "exponential", "0.123449", "0.876551")
    assert "0.1234\n" in queue.solve().render(decimals=4)
    with pytest.raises(SymqueueError, match="raise --digits"):
        queue.solve(5).render(decimals=4)


def test_a_matrix_has_no_fixed_decimals():
    with pytest.raises(SymqueueError, match="for tables"):
        Queue(1, 1, "exponential", 1, 2).render(digits=5, decimals=2)


@pytest.mark.parametrize(
    ("format", "name"),
    [
        ("latex", "E$_{2}^X$/M/3/5"),
        ("markdown", "E<sub>2</sub><sup>X</sup>/M/3/5"),
        ("text", "E2^X/M/3/5"),
    ],
)
def test_the_name_of_a_model_is_typeset(format, name):
    queue = Queue.from_kendall("E2^X/M/3/5", batch="fixed(2)")
    assert f"The queue is {name}" in queue.formulas().render(format)


def test_prose_has_the_justification_of_the_class():
    queue = Queue.from_kendall("GI/M/c/N")
    assert "raggedright" not in queue.latex() + queue.formulas().latex()


def test_a_comparison_in_print_has_symbols_and_states_its_laws_in_words(cli):
    laws = ["deterministic", "hyperexponential(cv=2)", "mmpp([2, 1], [[0, 1], [1, 0]])"]
    given = " ".join(f"--arrivals '{x}'" for x in laws)
    command = f"solve -c 3 --service-rate 1 --arrival-rate 1 {given} -f latex"
    text = cli(f"{command} --measure loss_probability --notation P_loss=B").stdout
    assert "Here $B$ is the loss probability. Each law has the arrival rate $1$." in text
    # With balanced means, the first phase has the probability (1 + sqrt(3/5))/2.
    assert "with probability $0.8873$" in text and "MMPP: the gaps have" in text
