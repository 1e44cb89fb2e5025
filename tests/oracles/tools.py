"""pdflatex, KaTeX, a browser and the linters, for the tests that need them."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
needs_tex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
needs_c = pytest.mark.skipif(not shutil.which("cc"), reason="no C compiler is installed")
needs_node = pytest.mark.skipif(not shutil.which("node"), reason="Node is not installed")
BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
needs_browser = pytest.mark.skipif(not BROWSER, reason="Chromium is not on the PATH")
needs_katex = pytest.mark.skipif(
    not (shutil.which("node") and (ROOT / "node_modules/katex").exists()),
    reason="Node or KaTeX is not installed",
)
_KATEX = """
const katex = require("katex");
for (const [text, displayMode] of JSON.parse(require("fs").readFileSync(0, "utf8")))
    katex.renderToString(text, {displayMode, throwOnError: true, strict: "error"});
"""


def needs_tex_files(*names):
    """Skips a test unless TeX has these classes, packages or fonts."""
    command = ["kpsewhich", *names]
    found = (
        shutil.which("kpsewhich") and not subprocess.run(command, capture_output=True).returncode
    )
    return pytest.mark.skipif(not found, reason=f"TeX lacks one of {', '.join(names)}")


def assert_compiles(document, folder):
    """That pdflatex finds no error and nothing in a margin. Returns its log."""
    (folder / "check.tex").write_text(document, encoding="utf-8")
    command = ["pdflatex", "-draftmode", "-interaction=nonstopmode", "-halt-on-error", "check.tex"]
    run = subprocess.run(command, cwd=folder, capture_output=True)
    log = (folder / "check.log").read_text(errors="replace")
    assert run.returncode == 0, log[-1500:]
    assert not re.findall(r"(?:Overfull|Missing character|Float too large).*", log)
    assert not re.search(r"\\tiny|\\resizebox|\\scalebox|\\scriptscriptstyle", document)
    return log


def article(*fragments, options="a4paper", preamble="", kind="article"):
    """A document with the packages that the fragments' comments ask for, and no others."""
    needs = {line for x in fragments for line in re.findall(r"^% Needs (.*)$", x, re.M)}
    head = "\n".join([rf"\documentclass[{options}]{{{kind}}}", preamble, *sorted(needs)])
    return "\n".join([head, r"\begin{document}", *fragments, r"\end{document}"])


def assert_katex_accepts(markdown):
    pieces = re.split(r"\$\$", markdown)
    formulas = [(x, True) for x in pieces[1::2]]
    formulas += [(x, False) for text in pieces[::2] for x in re.split(r"(?<!\\)\$", text)[1::2]]
    assert formulas
    run = subprocess.run(
        ["node", "-e", _KATEX], input=json.dumps(formulas), cwd=ROOT, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr[-1500:]


def assert_lints(sources, tmp_path):
    """That generated Python passes ruff, with its own rules and with ours, and strict mypy."""
    for number, source in enumerate(sources):
        (tmp_path / f"evaluator{number}.py").write_text(source)
    config = ["--config", str(ROOT / "pyproject.toml")]
    for command in (
        ["ruff", "check", "--isolated"],
        ["ruff", "check", *config, "--ignore", "E501,E741"],
        ["ruff", "format", "--check", "--isolated"],
        # One cache for the process, so that NumPy and the standard library are read once.
        ["mypy", "--strict", "--ignore-missing-imports", "--cache-dir", tmp_path.parent / "mypy"],
    ):
        run = subprocess.run(
            [sys.executable, "-m", *command, "."], cwd=tmp_path, capture_output=True
        )
        assert run.returncode == 0, run.stdout.decode()
