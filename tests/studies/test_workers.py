"""Sweeps on threads, processes and Dask clusters."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

from symqueue import Queue, SymqueueError, sweep
from symqueue.studies.sweeps import parallel

linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux to fork")
SWEEP = "sweep E2/M/3 --service-rate 2 --vary arrival-rate=5:7:0.5 --vary servers=3,4"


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


def test_results_are_the_same_however_they_are_run(cli):
    queue, axes = (
        Queue(3, None, "deterministic", None, 2),
        {"arrival_rate": "1:7:0.5", "servers": [3, 4]},
    )
    alone = sweep(queue, digits=30, **axes)
    with ThreadPoolExecutor(3) as threads:
        assert sweep(queue, digits=30, executor=threads, **axes) == alone
    settings = {"n_workers": 2, "threads_per_worker": 1, "processes": True, "host": "127.0.0.1"}
    with LocalCluster(dashboard_address=None, **settings) as cluster, Client(cluster) as client:
        assert sweep(queue, digits=30, executor=client.get_executor(), **axes) == alone
        remote = cli(f"{SWEEP} -f json --scheduler {cluster.scheduler_address}").stdout
    assert remote == cli(f"{SWEEP} -f json").stdout


def test_a_script_without_a_main_guard_can_use_all_cores(tmp_path):
    (tmp_path / "study.py").write_text(
        "import os, resource, symqueue\n"
        "from symqueue.studies.sweeps import parallel\n"
        "run = lambda: symqueue.sweep(symqueue.Queue(2, 4, 'exponential', 1), mu=range(1, 40))\n"
        "alone = run()\n"
        "parallel.WORTHWHILE_SECONDS, os.sched_getaffinity = 0, lambda _: {0, 1}\n"
        "before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_minflt\n"
        "print(run() == alone, resource.getrusage(resource.RUSAGE_CHILDREN).ru_minflt > before)\n"
    )
    assert subprocess.check_output([sys.executable, tmp_path / "study.py"]) == b"True True\n"


def test_a_missing_dask_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "pip install" in cli(f"{SWEEP} --scheduler tcp://127.0.0.1:1", 2).stderr
