"""Writing several files at once."""

import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from symqueue.typeset.files import write_files


def test_threads_that_write_into_one_folder_keep_their_files_apart(tmp_path, monkeypatch):
    together, replace = threading.Barrier(4, timeout=60), Path.replace
    monkeypatch.setattr(Path, "replace", lambda *paths: (together.wait(), replace(*paths)))
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda x: write_files({tmp_path / x: x}), "abcd"))
    assert {x.name: x.read_text() for x in tmp_path.iterdir()} == {x: x for x in "abcd"}
