"""Reports in LaTeX, PDF, Markdown and text."""

import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from oracles.tools import (
    assert_compiles,
    assert_katex_accepts,
    needs_katex,
    needs_tex,
)

import symqueue
from symqueue import Queue

NUMERIC = "E2/M/3/6 --arrival-rate 5 --service-rate 2"


@needs_tex
@pytest.mark.parametrize(
    "model", [NUMERIC, "GI^X/M/2/4", "D/M/40 --arrival-rate 38 --service-rate 1"]
)
def test_a_report_compiles(cli, tmp_path, model):
    cli(f"report {model} -o 'my report.tex'")
    document = Path("my report.tex").read_text()
    assert all(x in document for x in ("Model", "Transition matrix", "Formulas", "includegraphics"))
    assert_compiles(document, tmp_path)


@needs_tex
def test_a_pdf_report_is_one_file(cli):
    cli(f"report {NUMERIC} -o a.pdf")
    assert [x.name for x in Path().iterdir()] == ["a.pdf"]


@needs_katex
def test_a_markdown_report_has_its_pictures_beside_it(cli):
    cli(f"report {NUMERIC} -o a.md")
    assert_katex_accepts(Path("a.md").read_text())
    assert "(a-distribution.png)" in Path("a.md").read_text()
    assert Path("a-distribution.png").exists()


@pytest.mark.parametrize("format", ["text", "latex", "markdown", "html"])
def test_a_report_cites_the_paper_and_explains_each_symbol_once(format):
    queue = Queue(2, 3, "erlang(k=2)", "5.137", 2)
    text = " ".join(symqueue.report(queue, format=format).split())
    for words in ("El-Taha and T. Michaud, ", "Laplace", "the next finds", "The dashed line"):
        assert text.count(words) == 1
    assert "{caption" not in text and ",caption" not in text
    if format != "html":
        assert "gaps" not in text
        assert not re.search(r"(?<![.\d])\d{10}", text)


def test_reports_from_threads_are_those_made_one_by_one(tmp_path):
    import matplotlib

    def reports(folder, each):
        def write(servers, name):
            symqueue.report(Queue(servers, 3, "exponential", 1, 2), folder / f"{name}.md")

        folder.mkdir()
        list(each(write, [1, 2], ["один", "пять"]))
        return {x.name: x.read_bytes() for x in folder.iterdir()}

    fonts, alone = matplotlib.rcParams["font.family"], reports(tmp_path / "alone", map)
    with ThreadPoolExecutor(2) as threads:
        assert reports(tmp_path / "together", threads.map) == alone
    assert len(alone) == 6
    assert matplotlib.rcParams["font.family"] == fonts


def test_a_report_solves_its_queue_once(tmp_path, monkeypatch):
    calls, solve = [], Queue.solve
    monkeypatch.setattr(Queue, "solve", lambda *given: calls.append(given) or solve(*given))
    symqueue.report(Queue(1, 2, "exponential", 1, 2), tmp_path / "a.md")
    assert len(calls) == 1
