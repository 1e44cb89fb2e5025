"""Runs many small jobs, in order, on an executor or on as many cores as pay."""

import asyncio
import math
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

from symqueue.errors import SymqueueError
from symqueue.progress import quietly

#: Work that would take less than this many seconds is not worth starting processes for.
WORTHWHILE_SECONDS = 2.0
_CHUNKS = 256
#: Python's pools refuse more there.
_MOST_WORKERS_ON_WINDOWS = 61


def _run_chunk(job: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    with quietly():
        return [job(item) for item in items]


def _spread(executor: Executor, job: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
    length = max(math.ceil(len(items) / _CHUNKS), 1)
    starts = range(0, len(items), length)
    futures: list[Future[list[Any]]] = []
    try:
        futures.extend(executor.submit(_run_chunk, job, items[k : k + length]) for k in starts)
        for future in futures:
            yield from future.result()
    except BrokenExecutor:
        raise SymqueueError("a worker process died: check that there is enough memory.") from None
    except (SymqueueError, Warning):
        raise
    except (Exception, asyncio.CancelledError) as error:  # each kind of executor has its own
        raise SymqueueError(
            f"the workers stopped before the work was done ({type(error).__name__}): "
            "check that the cluster or pool is still running, and try again."
        ) from error
    finally:
        for future in futures:
            future.cancel()


def _start_method() -> str | None:
    """A way to start workers that neither copies threads nor runs the user's script again."""
    if multiprocessing.current_process().daemon:
        return None
    if sys.platform == "linux" and threading.active_count() == 1:
        return "fork"
    script = getattr(sys.modules["__main__"], "__file__", None)
    return "spawn" if script is None or "symqueue.cli.main" in sys.modules else None


def _cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_WORKERS_ON_WINDOWS) if sys.platform == "win32" else cores or 1


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _start_worker() -> None:
    # Ctrl-C reaches the workers too, but is for their parent to act on.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # A parent that is killed cannot end them.
    threading.Thread(target=_end_with_parent, daemon=True).start()


@contextmanager
def _process_pool(method: str) -> Iterator[Executor]:
    others = set(multiprocessing.active_children())
    context = multiprocessing.get_context(method)
    with ProcessPoolExecutor(_cores(), context, _start_worker) as pool:
        try:
            yield pool
        except BaseException:
            workers = set(multiprocessing.active_children()) - others
            pool.shutdown(wait=False, cancel_futures=True)
            for worker in workers:
                worker.terminate()
            raise


def mapped(
    job: Callable[[Any], Any], items: Sequence[Any], executor: Executor | None
) -> Iterator[Any]:
    """`job` of each item. Without an executor, the first few show how long the rest would take."""
    if executor is not None:
        yield from _spread(executor, job, items)
        return
    for done, item in enumerate(items, 1):
        start = time.perf_counter()
        yield from _run_chunk(job, [item])
        remaining = (time.perf_counter() - start) * (len(items) - done)
        worthwhile = 1 < done < len(items) - 1 and remaining > WORTHWHILE_SECONDS and _cores() > 1
        if worthwhile and (method := _start_method()):
            with _process_pool(method) as pool:
                yield from _spread(pool, job, items[done:])
            return


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """An executor on the Dask cluster whose scheduler is at `address`."""
    try:
        from distributed import Client
    except ImportError:
        raise SymqueueError(
            "--scheduler needs Dask: install it with `pip install 'dask[distributed]'`."
        ) from None
    try:
        client: Any = Client(address, timeout=5, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError):
        raise SymqueueError(f"no Dask scheduler answers at {address}: check the address.") from None
    with client:
        yield client.get_executor(pure=False)
