"""The built package."""

import subprocess
import sys
import zipfile

from oracles.tools import ROOT


def test_the_wheel_runs_outside_the_checkout_with_its_templates(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", str(tmp_path)]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path)
    code = (
        "import symqueue; q = symqueue.Queue(3, 6, 'deterministic'); print(symqueue.__file__);"
        "print(q.latex(), q.compile().solve(lam=5, mu=2).L)"
    )
    run = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert run.stdout.startswith(str(tmp_path)), run.stderr
    assert r"\begin{array}" in run.stdout
    assert "3.0049235354227" in run.stdout
