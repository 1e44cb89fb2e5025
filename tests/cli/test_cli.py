"""Formats, files and refusals at the command line."""

import csv
import io
import json
import subprocess
import sys
from pathlib import Path

import pytest
import sympy
from oracles.tools import needs_tex

import symqueue
from symqueue import (
    Astar,
    Queue,
    mu,
)

SOLVE = "solve D/M/3/6 --arrival-rate 5 --service-rate 2"
RATES = "--arrival-rate 5 --service-rate 2"


@pytest.mark.parametrize("format", ["text", "latex", "markdown", "json", "csv"])
def test_solve_prints_every_digit_in_every_format(cli, format):
    assert ".00492353542270" in cli(f"{SOLVE} --format {format} --distribution").stdout


def test_json_and_csv_matrices_can_be_read_back(cli):
    rows = json.loads(cli("matrix GI/M/3/6 --format json").stdout)["matrix"]
    assert rows == list(csv.reader(io.StringIO(cli("matrix GI/M/3/6 --format csv").stdout)))
    read = sympy.Matrix(sympy.sympify(rows, locals={"Astar": Astar, "mu": mu}))
    assert read == Queue(3, 6).matrix()
    numbers = json.loads(cli(f"matrix M/M/1/1 {RATES} --digits 5 --format json").stdout)
    assert numbers["matrix"] == [[0.28571, 0.71429]] * 2


@pytest.mark.parametrize(
    ("name", "start"), [("a.tex", "%"), ("a.json", "{"), ("a.CSV", "measure,"), ("a.md", "|")]
)
def test_the_files_name_sets_the_format(cli, name, start):
    assert cli(f"{SOLVE} -o {name}").stdout == ""
    assert Path(name).read_text().startswith(start)


@needs_tex
def test_a_pdf_is_made_by_pdflatex(cli):
    cli("matrix GI/M/3/10 -o a.pdf")
    assert Path("a.pdf").read_bytes().startswith(b"%PDF")


def test_a_missing_pdflatex_is_named(cli, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert "install TeX Live" in cli("matrix GI/M/3/6 -o a.pdf", 2).stderr


REFUSALS = {
    "matrix -c 3 --arrivals erlnag(k=2)": "did you mean erlang(k=2)?",
    "matrix -c 3 --batch geometrc(p=1)": "did you mean geometric(p=0.4)?",
    "matrix -c 3 --arrivals erlang": "needs k",
    "matrix -c 3 --arrivals erlang(k=2.5)": "whole number of phases",
    "matrix -c 3 --arrivals erlang(k=2,speed=1)": "no parameter speed",
    "matrix -c 3 --arrivals erlang(k=[2])": "give a finite number",
    "matrix -c 3 --arrivals erlang(k=2": "expected ')'",
    "matrix M/M/3 --service-rate -2": "service rate is -2",
    "matrix M/M/3 --arrival-rate 0": "arrival rate is 0",
    "matrix M/M/3 --arrival-rate 1/0": "division by 0",
    "matrix M/M/3 --arrival-rate nan": "finite number",
    "matrix M/M/3 --arrival-rate 1e99999999": "exponent",
    "matrix M/M/3 --arrival-rate 9**9**9": "power is too large",
    f"matrix M/M/3 --arrival-rate {'(' * 500}1{')' * 500}": "nests",
    "matrix -c 1 --arrivals phase_type(alpha=[1,0],T=[[-3,4],[0,-4]])": "sum of row 1 of T is 1",
    "matrix -c 1 --arrivals phase_type(alpha=[1,0],T=[[-3,-1],[0,-4]])": "column 2 of T is -1",
    "matrix -c 1 --arrivals phase_type(alpha=[1,0],T=[[-3,3],[4,-4]])": "no way out",
    "matrix -c 1 --arrivals phase_type(alpha=[1],T=[[-3,3],[4,-4]])": "does not match",
    "matrix -c 1 --arrivals hyperexponential(probs=[1],rates=[1,2])": "one of each",
    "matrix -c 1 --batch pmf([0.5,0.3])": "sum of probs is 0.8",
    "matrix -c 1 --batch pmf([1.5,-0.5])": "-0.5",
    "matrix -c 1 --rejection some": "partial or full",
    "matrix -c 3 -N 2": "for 2 waiting places, use --capacity 5",
    "matrix -c 2.5": "whole number",
    "matrix": "servers is missing",
    "matrix M/D/3": "Kendall",
    "matrix M/M/3 -c 4": "leave one of them out",
    "matrix M/M/3 --arrivals deterministic": "write D or GI",
    f"matrix E999999999/M/1/1 {RATES}": "make the shape a symbol",
    "matrix GI/M/500/1000 --panels": "past the limit",
    "matrix GI/M/3/6 -o missing/a.tex": "does not exist",
    "matrix GI/M/3/6 -o a.docx": "--format",
    f"solve M/M/2 {RATES}": "load is 1.25, so the queue grows without end: use at least 3 servers",
    "solve M/M/2 --arrival-rate 4 --service-rate 2": "at least 3 servers",
    "solve M/M/2/4 --arrival-rate 5": "where a number is needed: give --service-rate",
    f"solve GI/M/2/4 {RATES}": "name a law",
    f"solve M^X/M/2/4 {RATES}": "--batch",
    f"solve M/M/2/2 {RATES} --batch fixed(3) --rejection full": "nobody is ever served",
    f"solve M/M/2/10000000 {RATES}": "past the limit",
    f"solve M/M/20000000 {RATES}": "past the limit",
    f"{SOLVE} --digits 0": "at least 1",
    f"{SOLVE} --digits 999999": "past the limit",
    f"{SOLVE} --set a=1": "no symbol a",
    "solve D/M/2/4 --arrival-rate 1e-40 --service-rate 1": "smallest exponent",
    "generate M/M/1 --target fortran": "unknown target",
}


@pytest.mark.parametrize("command", REFUSALS, ids=lambda command: command[:70])
def test_bad_input_gets_its_cause_in_one_line(cli, command):
    result = cli(command, 2)
    assert REFUSALS[command] in result.stderr
    assert result.stderr.count("\n") == 1
    assert result.stdout == ""


@pytest.mark.parametrize(
    "text",
    ["open('ran', 'w')", "__import__('pathlib').Path('ran').touch()", "(lambda: 1)()", "a.b"],
)
def test_the_text_of_a_law_is_never_run(cli, text):
    for flags in (
        ["--arrivals", text],
        ["--arrivals", f"erlang(k={text})"],
        ["--service-rate", text],
    ):
        cli(["matrix", "-c", "1", *flags], 2)
    assert not Path("ran").exists()


def test_a_failed_run_leaves_the_output_file_as_it_was(cli):
    Path("a.json").write_text("old")
    cli(f"solve M/M/2 {RATES} -o a.json", 2)
    assert [(x.name, x.read_text()) for x in Path().iterdir()] == [("a.json", "old")]


@pytest.mark.parametrize(
    ("call", "cure"),
    [
        (lambda: Queue("M/M/3/6"), "from_kendall"),
        (lambda: Queue(1, 1, "poisson"), "exponential"),
        (lambda: Queue(1, 1).latex(widht="9cm"), "width"),
        (lambda: symqueue.size("M/M/3", "servers", Wq=1), "from_kendall"),
        (lambda: symqueue.plot("M/M/3"), "from_kendall"),
        (lambda: symqueue.read_arrivals([1, 2]), "Empirical"),
    ],
)
def test_slips_in_python_get_their_cure_too(call, cure):
    with pytest.raises(symqueue.SymqueueError, match=cure):
        call()


def test_help_does_not_import_sympy():
    code = "import sys; from symqueue.cli.main import main; main(['-h'], standalone_mode=False)"
    run = subprocess.run([sys.executable, "-c", f"{code}; sys.exit('sympy' in sys.modules)"])
    assert run.returncode == 0


def test_help_groups_the_flags(cli):
    text = cli("size --help").stdout
    marks = ["The queue:", "--patience", "A file of arrivals:", "--column", "--per "]
    marks += ["The question:", "--min ", "Output:", "--format"]
    assert sorted(marks, key=text.index) == marks
    assert "[KENDALL]" not in text.partition("The queue:")[2]
