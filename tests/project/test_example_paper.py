"""The two-column paper in examples/."""

import re
import shutil
import subprocess
import sys
from fractions import Fraction

from oracles.independent import continuous_chain
from oracles.tools import ROOT, needs_tex_files


@needs_tex_files("IEEEtran.cls", "ptmr7t.tfm")
def test_one_command_builds_the_paper_with_nothing_to_mend(tmp_path):
    folder = tmp_path / "paper"
    shutil.copytree(ROOT / "examples/paper", folder, ignore=shutil.ignore_patterns("build"))
    command = ["make", f"SYMQUEUE={sys.executable} -m symqueue"]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    built = {x.stem: x.read_text() for x in (folder / "build").glob("*.tex")}
    log = (folder / "build/paper.log").read_text(errors="replace")
    assert "(2 pages" in log and not re.findall(r"(?:Overfull|Underfull|LaTeX Warning).*", log)
    assert "D(m,j) &=" in built["matrix"] and "D(m,j)" not in built["formulas"]
    assert "continued" not in built["laws"] and "sqrt" not in built["laws"]
    sizes = [Fraction(1, 2**k) for k in range(1, 60)]
    rate, rates = Fraction(5, 4), [min(n, 3) + Fraction(max(n - 3, 0), 2) for n in range(11)]
    L = continuous_chain([1], [[-rate]], 3, 10, 1, sizes, rates=rates)["L"]
    whole, decimals = f"{float(L):.4f}".split(".")
    assert f"Exponential & ${whole}$&$.{decimals}$" in built["laws"]
