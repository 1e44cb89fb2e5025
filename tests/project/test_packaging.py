"""The built package."""

import subprocess
import sys
import zipfile

import pytest
from oracles.released_templates import files_to_store
from oracles.tools import ROOT

from symqueue.typeset.templating.releases import RELEASED
from symqueue.typeset.templating.render import BUILT_IN


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", str(folder)]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as archive:
        yield archive


def test_the_wheel_remembers_the_released_templates(wheel):
    for name in files_to_store(BUILT_IN):
        assert (RELEASED / name).relative_to(ROOT).as_posix() in wheel.namelist()


def test_the_wheel_runs_outside_the_checkout_with_its_templates(wheel, tmp_path):
    wheel.extractall(tmp_path)
    code = (
        "import symqueue; q = symqueue.Queue(3, 6, 'deterministic'); print(symqueue.__file__);"
        "print(q.latex(), q.compile().solve(lam=5, mu=2).L)"
    )
    run = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert run.stdout.startswith(str(tmp_path)), run.stderr
    assert r"\begin{array}" in run.stdout
    assert "3.0049235354227" in run.stdout
