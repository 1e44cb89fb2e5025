"""Stripped docstrings, zip files and Windows paths."""

import os
import subprocess
import sys
import zipfile

import pytest
from oracles.tools import ROOT

from symqueue import Queue, SymqueueError


def python(*words, cwd=ROOT):
    environment = {key: x for key, x in os.environ.items() if key != "PYTHONPATH"}
    command = [sys.executable, *words]
    return subprocess.run(command, cwd=cwd, env=environment, capture_output=True, encoding="utf-8")


def test_the_package_is_read_with_its_docstrings_under_any_optimisation():
    program = (
        "from symqueue.codegen.python_bundle.modules import module_named\n"
        "print(module_named('symqueue.errors').about)"
    )
    assert python("-OO", "-c", program).stdout == "What is raised when a request cannot be met.\n"


def test_a_zipapp_finds_its_templates(tmp_path):
    with zipfile.ZipFile(tmp_path / "app.pyz", "w") as app:
        app.write(ROOT / "symqueue/__main__.py", "__main__.py")
        for folder, place in (("symqueue", ""), ("templates", "symqueue/")):
            for path in (ROOT / folder).rglob("*.*"):
                if path.suffix != ".pyc":
                    app.write(path, place + path.relative_to(ROOT).as_posix())
    (tmp_path / "own/text").mkdir(parents=True)
    (tmp_path / "own/text/equations.txt.j2").write_text("unused")
    command = "solve M/M/1 --arrival-rate 1 --service-rate 4 --digits 3 --templates own"
    run = python("app.pyz", *command.split(), cwd=tmp_path)
    assert "0.333" in run.stdout, run.stderr


@pytest.mark.parametrize(
    "given, program",
    [
        (r"C:\msys64\mingw64\bin\gcc.exe", r"C:\msys64\mingw64\bin\gcc.exe"),
        (r'"C:\Program Files\cc.exe" -O1', r"C:\Program Files\cc.exe"),
        (r"'C:\Program Files\cc.exe' -O1", r"C:\Program Files\cc.exe"),
        (r"\\share\bin\cc.exe -O1", r"\\share\bin\cc.exe"),
        (r"/my\ tools/cc -O1", "/my tools/cc"),
    ],
)
def test_a_compiler_keeps_its_backslashes(given, program, monkeypatch):
    monkeypatch.setenv("CC", given)
    with pytest.raises(SymqueueError) as refusal:
        Queue(1, 1, "exponential").compile("c")
    assert f"compiler {program} (from CC)" in str(refusal.value)
