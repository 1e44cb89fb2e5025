"""The examples in the docs, in --help and in the notebook."""

import doctest
import json
import math
import re
import shlex
import shutil

import nbclient
import nbformat
import pytest
import scipy.optimize
import sympy
from oracles.independent import erlang_c
from oracles.tools import ROOT, needs_tex

import symqueue
from symqueue import Queue
from symqueue.cli.main import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_shows_what_really_happens(cli, tmp_path, page):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    text = page.read_text("utf-8")
    for block in re.findall(r"```console\n(.*?)```", text, re.S):
        for command, shown in re.findall(r"^\$ symqueue (.*)\n((?:(?!\$ ).*\n)*)", block, re.M):
            output = cli(command).output
            assert doctest.OutputChecker().check_output(shown, output, doctest.ELLIPSIS), output
    examples = doctest.DocTestParser().get_doctest(text, {"__name__": __name__}, page.name, None, 0)
    assert doctest.DocTestRunner().run(examples).failed == 0
    for link in re.findall(r"\]\((?!https)([^)#]+)", text):
        assert (page.parent / link).exists(), link


@needs_tex
@pytest.mark.parametrize("name", main.commands)
def test_every_commands_help_has_an_example_that_runs(cli, tmp_path, name):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    examples = re.findall(
        r"^ +symqueue (.*)", cli(f"{name} --help").stdout.replace("\\\n", ""), re.M
    )
    assert examples
    for example in examples:
        assert shlex.split(example)[0] == name
        cli(example)


def test_every_public_name_is_documented():
    docs = "".join(page.read_text("utf-8") for page in PAGES)
    for name in set(symqueue.__all__) - {"__version__"}:
        assert getattr(symqueue, name) is not None
        assert re.search(rf"\b{name}\b", docs), name


def test_the_teaching_notebook_runs_and_shows_mathematics():
    notebook = nbformat.read(ROOT / "examples/teaching.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=120).execute()
    shown = [x.get("data", {}) for cell in notebook.cells for x in cell.get("outputs", [])]
    assert sum("$$" in x.get("text/markdown", "") for x in shown) >= 4
    assert any("image/png" in x for x in shown)


@pytest.mark.parametrize(
    "queue",
    [
        *(Queue(1, 2, service_rate=x) for x in ("gamma", "E", "S", "N", "I")),
        Queue(1, 2, "deterministic", None, "exp", "poisson(rate=1)"),
        Queue(1, 2, "gamma(shape=beta)", None, "gamma"),
    ],
    ids=repr,
)
def test_the_docs_read_json_back_whatever_the_symbols_are_called(queue):
    recipe = re.search(
        r">>> import json.*?\n>>> text", (ROOT / "docs/research.md").read_text(), re.S
    )
    names = {}
    exec("\n".join(line[4:] for line in recipe[0].splitlines()[:-1]), names)
    symbols, rows = [x.name for x in queue.free_symbols], json.loads(queue.render("json"))["matrix"]
    matrix = sympy.Matrix([[names["read"](x, symbols) for x in row] for row in rows])
    assert (matrix - queue.matrix()).expand().is_zero_matrix


def test_the_architecture_names_files_that_exist():
    text = (ROOT / "docs/architecture.md").read_text("utf-8")
    paths = re.findall(r"`(\w+/[\w/.]*)`", text)
    assert len(paths) > 40
    homes = [ROOT, *(ROOT / "symqueue" / x for x in ("", "algorithms", "symbolic")), ROOT / "tests"]
    assert [x for x in paths if not any((home / x).exists() for home in homes)] == []


def test_the_ten_exercises_have_the_textbooks_answers(cli):
    text = (ROOT / "docs/teaching.md").read_text("utf-8").partition("## Ten exercises")[2]
    rows = re.findall(r"\? \| `(.*)` \| ([\d.]+)", text)
    repair = [math.perm(5, n) / 8**n for n in range(6)]
    engset = [math.comb(9, n) / 4**n for n in range(5)]
    sigma = scipy.optimize.brentq(lambda x: math.exp(-1.25 * (1 - x)) - x, 0, 0.99)
    clerks = {c: 10 * c + 25 * (2 + float(erlang_c(c, 2)) * 2 / (c - 2)) for c in range(3, 9)}
    expected = [
        sum(n * x for n, x in enumerate(repair)) / sum(repair),
        engset[-1] / sum(engset),
        1 - (1 - math.exp(-1.5)) / 1.5,
        60 / (12 - 8),
        (2 / 3) / (1 / 3) ** 2,
        (2 / 3) ** 4,
        min(clerks, key=clerks.get),
        next(c for c in range(3, 9) if erlang_c(c, 2) * math.exp(-2 * (c - 2)) <= 0.01),
        9 + math.sqrt(4 * 9),
        sigma / (1 - sigma) / 5,
    ]
    for (command, answer), value in zip(rows, expected, strict=True):
        assert answer == f"{value:.4g}"
        first = " ".join(cli(f"{command} --digits 4").stdout.split()[:12])
        assert float(answer) in map(float, re.findall(r" (\d+(?:\.\d+)?)", first))
