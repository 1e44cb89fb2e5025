"""That `solve` loads only what it uses."""

import subprocess
import sys

PROGRAM = """
import sys
from symqueue.cli.main import main
main("solve D/M/3/6 --arrival-rate 5 --service-rate 2".split(), standalone_mode=False)
print(*sys.modules)
"""
# FLINT is not among them, since SymPy itself loads it.
UNUSED = {
    *("numpy", "latex2mathml", "matplotlib", "multiprocessing"),
    *("symqueue.codegen", "symqueue.data", "symqueue.studies"),
    *("symqueue.symbolic.derivations", "symqueue.symbolic.stationary"),
}


def test_solve_does_not_load_the_log_reader_the_closed_forms_or_the_generators():
    run = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    loaded = set(run.stdout.split())
    assert "sympy" in loaded, run.stderr
    assert not loaded & UNUSED
