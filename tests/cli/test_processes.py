"""Special files, closed streams, threads, workers and pickles."""

import json
import multiprocessing
import os
import pickle
import re
import shutil
import signal
import stat
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import mpmath
import pytest
import sympy
from distributed import LocalCluster
from oracles.independent import assert_digits
from oracles.tools import ROOT, needs_c

import symqueue
from symqueue import Queue, SymqueueError, SymqueueWarning, lam, mu
from symqueue.codegen.common import load_python
from symqueue.studies.sweeps import parallel
from symqueue.typeset.files import write_files

SOLVE = "solve M/M/1 --arrival-rate 3 --service-rate 4 -f csv"
linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's special files")


def shell(words, folder, before=""):
    """Run the command in a shell, which can redirect and close its streams."""
    line = f'{before} "{sys.executable}" -m symqueue {words}'
    buffered = {k: x for k, x in os.environ.items() if k != "PYTHONUNBUFFERED"}
    return subprocess.run(
        line, shell=True, cwd=folder, env=buffered, capture_output=True, text=True
    )


@linux
@pytest.mark.parametrize("name", ["/dev/fd/{}", "/proc/self/fd/{}", "link"])
def test_an_open_file_is_written_where_it_stands(name, cli):
    Path("log").write_text("before\n")
    with open("log", "a") as log:
        Path("link").symlink_to(f"/dev/fd/{log.fileno()}")
        cli(f"{SOLVE} -o {name.format(log.fileno())}")
        log.write("after\n")
    assert Path("log").read_text() == f"before\n{cli(SOLVE).stdout}after\n"
    assert Path("link").is_symlink()


@linux
def test_standard_output_by_name_is_appended_to(cli, tmp_path):
    Path("log").write_text("before\n")
    Path("stdout").symlink_to("/proc/self/fd/1")  # as /dev/stdout is, which no test should risk
    assert shell(f"{SOLVE} -o stdout >> log", tmp_path).returncode == 0
    assert Path("log").read_text() == "before\n" + cli(SOLVE).stdout


@linux
def test_a_pipe_and_a_link_stay_what_they_are(cli):
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    Path("link").symlink_to("file")
    for name in ("pipe", "link"):
        cli(f"{SOLVE} -o {name}")
    assert os.read(reader, 9999).decode() == Path("file").read_text() == cli(SOLVE).stdout
    os.close(reader)
    assert stat.S_ISFIFO(os.stat("pipe").st_mode) and Path("link").is_symlink()


@linux
@pytest.mark.parametrize(
    "command",
    [f"{SOLVE} -o a.csv", "report M/M/1/2 -o a.tex", "plot M/M/1/2 -o a.svg"],
)
def test_a_read_only_file_and_a_loop_of_links_are_refused(command, cli):
    path = Path(command.split()[-1])
    path.write_text("mine")
    path.chmod(0o444)
    assert "read-only" in cli(command, 2).stderr
    assert path.read_text() == "mine"
    path.unlink()
    path.symlink_to("other")
    Path("other").symlink_to(path)
    assert "loop" in cli(command, 2).stderr
    assert sorted(os.listdir()) == [path.name, "other"]


@linux
@pytest.mark.parametrize(
    ("words", "before", "cause"),
    [
        (f"{SOLVE} > out", "ulimit -f 0;", "too large"),
        ("--help > out", "ulimit -f 0;", "too large"),
        (f"{SOLVE} --digits 900 > out", "ulimit -f 1; PYTHONUNBUFFERED=1", "too large"),
        (f"{SOLVE} >&-", "", "closed"),
    ],
)
def test_output_that_cannot_be_written_gives_one_message(words, before, cause, tmp_path):
    run = shell(words, tmp_path, before)
    assert run.returncode == 2
    assert re.fullmatch(f"Error: .*{cause}.*\n", run.stderr)


@linux
@pytest.mark.parametrize("errors", ["2>&- <&-", "2> log"])
def test_the_result_comes_though_a_warning_cannot(errors, tmp_path):
    run = shell(f"matrix M/M/1/1 -f latex --caption Ж {errors}", tmp_path, "ulimit -f 0;")
    assert run.returncode == 0
    assert r"\end{table}" in run.stdout


def test_threads_that_write_into_one_folder_keep_their_files_apart(tmp_path, monkeypatch):
    together, replace = threading.Barrier(4, timeout=60), Path.replace
    monkeypatch.setattr(Path, "replace", lambda *paths: (together.wait(), replace(*paths)))
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda x: write_files({tmp_path / x: x}), "abcd"))
    assert {x.name: x.read_text() for x in tmp_path.iterdir()} == {x: x for x in "abcd"}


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


@linux
@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_workers_end_with_their_parent(how):
    script = (
        "import os, time\n"
        "from symqueue.studies.sweeps import parallel\n"
        "parent = os.getpid()\n"
        "def job(_):\n"
        "    if os.getpid() != parent:\n"
        "        os.write(1, b'started\\n')\n"
        "        time.sleep(90)\n"
        "parallel.WORTHWHILE_SECONDS, os.sched_getaffinity = 0, lambda _: {0, 1}\n"
        "list(parallel.mapped(job, range(4), None))\n"
    )
    command = [sys.executable, "-c", script]
    with subprocess.Popen(command, stdout=subprocess.PIPE, start_new_session=True) as run:
        assert [run.stdout.readline() for _ in range(2)] == [b"started\n"] * 2
        run.send_signal(how)
        try:
            run.communicate(timeout=30)  # the pipe closes with the last worker
        except subprocess.TimeoutExpired:
            os.killpg(run.pid, signal.SIGKILL)
            raise


def test_windows_gets_no_more_workers_than_python_allows(monkeypatch):
    workers = []

    def pool(count, *_):
        workers.append(count)
        return ThreadPoolExecutor(1)

    with monkeypatch.context() as patched:
        patched.setattr(os, "sched_getaffinity", lambda _: range(128), raising=False)
        patched.setattr(sys, "platform", "win32")
        patched.setattr(parallel, "WORTHWHILE_SECONDS", -1)
        patched.setattr(parallel, "ProcessPoolExecutor", pool)
        list(parallel.mapped(abs, range(4), None))
    assert workers == [61]


def test_a_cluster_that_closes_in_mid_sweep_gives_a_message():
    settings = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "protocol": "tcp"}
    with (
        LocalCluster(dashboard_address=None, processes=False, **settings) as cluster,
        pytest.raises(SymqueueError, match="still running"),
        parallel.dask_executor(cluster.scheduler_address) as executor,
    ):
        results = parallel.mapped(time.sleep, [0.2] * 40, executor)
        next(results)
        cluster.close()
        list(results)


@linux
@pytest.mark.parametrize("backend", ["module://no_such_module", "no_such_backend"])
def test_figures_need_no_backend(backend, tmp_path):
    run = shell("plot M/M/1/2 -o a.png", tmp_path, f"MPLBACKEND={backend}")
    assert (run.returncode, run.stderr) == (0, "")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@linux
@needs_c
def test_the_compiler_may_have_a_relative_path_and_its_own_optimisation(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("bin").mkdir()
    Path("bin/mycc").write_text(
        f'#!/bin/sh\necho "$@" > "{tmp_path}/flags"\nexec {shutil.which("cc")} "$@"\n'
    )
    Path("bin/mycc").chmod(0o755)
    for compiler, level in [("bin/mycc", "-O3"), ("bin/mycc -O0", "-O0")]:
        monkeypatch.setenv("CC", compiler)
        assert_digits(Queue(1, 1, "exponential").compile("c").solve(lam=1, mu=3).L, 0.25, 14)
        assert re.findall(r"-O\d", Path("flags").read_text()) == [level]


def shown(result):
    return result.latex()


def numbers(result):
    return [float(x) for x in (result.L, result.wait_tail(1), *result.time_average)]


@pytest.fixture(scope="module")
def other_process():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        yield lambda function, *arguments: pool.submit(function, *arguments).result()


@pytest.mark.parametrize(
    "queue",
    [Queue(2, 3, "erlang(k=2)"), Queue(2), Queue("c", "N", "exponential"), Queue("c", "N")],
    ids=repr,
)
def test_formulas_and_derivations_cross_to_another_process(queue, other_process):
    formulas = queue.formulas()
    assert other_process(getattr, formulas, "L") == formulas.L
    for result in (formulas, queue.derive()):
        assert other_process(shown, result) == result.latex()


def test_other_derivations_are_pickled_with_their_steps():
    for derivation in (Queue(2, 3, "deterministic").derive(2, 1), symqueue.theorem()):
        assert pickle.loads(pickle.dumps(derivation)).steps == derivation.steps


@pytest.mark.parametrize("target", ["mpmath", "numpy", pytest.param("c", marks=needs_c)])
def test_an_evaluators_results_cross_to_another_process(target, other_process):
    evaluator = Queue(1, 2, "exponential").compile(target, gradient=True)
    result, slopes = evaluator.solve(lam=1, mu=1), evaluator.gradient(lam=1, mu=1)
    expected = [1, float(mpmath.exp(-1) / 2), 1 / 3, 1 / 3, 1 / 3]
    assert other_process(numbers, result) == pytest.approx(expected)
    assert float(other_process(getattr, slopes["lam"], "L")) == pytest.approx(2 / 3)
    assert float(other_process(sum, result.time_average)) == pytest.approx(1)
    assert pickle.loads(pickle.dumps(evaluator.matrix(lam=1, mu=1)))[0, 0] == 0.5


def test_evaluators_in_threads_leave_the_precision_alone():
    def transform(n, s):
        digits = mpmath.mp.dps
        threading.Event().wait(1e-4)  # let another thread in
        assert mpmath.mp.dps == digits
        return mpmath.factorial(n) / (1 + s) ** (n + 1)

    queue, before = Queue(1, 2), mpmath.mp.dps
    modules = [queue.compile(), queue.compile(), load_python(queue.formulas().render("python"))]
    with ThreadPoolExecutor(3) as threads:
        jobs = [
            threads.submit(x.solve, mu=1, transform=transform, digits=20 * k)
            for k, x in enumerate(modules, 1)
        ]
    assert [float(job.result().L) for job in jobs] == [1, 1, 1]
    assert mpmath.mp.dps == before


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


def test_letters_that_pdflatex_lacks_are_named(cli):
    assert "have no О ч е р д ь" in cli("matrix M/M/1/1 -f latex --caption Очередь").stderr
    with pytest.warns(SymqueueWarning, match="have no 漢"):
        Queue(1, 1).latex(caption="é 漢")
    assert "Очередь" in Queue(1, 1).markdown(caption="Очередь")


@pytest.mark.parametrize("entry", [(3, 2), (3, 3), (5, 1)])
def test_an_entry_set_inline_by_sympy_has_one_pair_of_dollars(entry):
    assert sympy.latex(Queue(3, 6).entry(*entry), mode="inline").count("$") == 2


@pytest.mark.parametrize("command", ["plot -o a.png", "report -o a.md", "solve --distribution"])
def test_a_distribution_past_the_limit_is_refused_before_any_solving(command, cli, monkeypatch):
    monkeypatch.setattr(Queue, "solve", None)
    refusal = cli(f"{command} D/M/5001 --arrival-rate 1 --service-rate 1", 2)
    assert "a distribution for 5001 servers" in refusal.stderr


def test_an_expression_past_the_limit_is_refused_before_its_batches_are_listed(monkeypatch):
    monkeypatch.setattr("symqueue.symbolic.transitions.entries.batch_sizes", None)
    with pytest.raises(SymqueueError, match="too large"):
        _ = Queue(3, 10**6, "exponential", 1, 1, "geometric(p=0.5)").formulas().L


def test_a_refusal_gives_the_laws_title():
    with pytest.raises(SymqueueError, match="Weibull arrivals"):
        Queue(1, 2, "weibull(shape=2)", lam, mu).source("javascript")
