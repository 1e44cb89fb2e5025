"""The command in a shell: special files, closed streams and the environment."""

import os
import re
import stat
import subprocess
import sys
from pathlib import Path

import pytest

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


@linux
@pytest.mark.parametrize("backend", ["module://no_such_module", "no_such_backend"])
def test_figures_need_no_backend(backend, tmp_path):
    run = shell("plot M/M/1/2 -o a.png", tmp_path, f"MPLBACKEND={backend}")
    assert (run.returncode, run.stderr) == (0, "")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
