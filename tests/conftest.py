import gc
import os
import shlex
import shutil

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from symqueue.cli.main import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# Tests meet the same expressions again and again, so the cache has no limit. SymPy reads this
# when it is first imported.
os.environ.setdefault("SYMPY_CACHE_SIZE", "none")
# Our matrices are small, and OpenBLAS's other threads would only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Optimising takes most of a build. Tests with the `optimised` fixture build as users do.
COMPILER = os.environ.get("CC") or shutil.which("cc") or ""
os.environ["CC"] = f"{COMPILER} -O0" if COMPILER else ""
# Importing the tests makes many objects and little garbage, and so does SymPy.
gc.set_threshold(50_000, 20, 20)


def pytest_collection_finish():
    # Each full collection would otherwise walk every module and every test's parameters.
    gc.freeze()


def pytest_sessionfinish():
    # pytest and Python collect several times as they exit, each time walking all of SymPy's cache.
    gc.collect()
    gc.freeze()


@pytest.fixture
def optimised(monkeypatch):
    monkeypatch.setenv("CC", COMPILER)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("SYMQUEUE_NO_SKIP"):
        report.outcome = "failed"
        report.longrepr = f"No test may be skipped: {report.longrepr}"
    return report


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs the command in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(command, status=0, stdin=None):
        words = shlex.split(command) if isinstance(command, str) else command
        result = CliRunner().invoke(main, words, input=stdin, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run
