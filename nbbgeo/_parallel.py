"""Blocks of rows on a pool of threads, and reports of their progress."""

import contextvars
import os
import threading
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeAlias, TypeVar

import joblib
import numpy as np

from nbbgeo._arrays import Array, as_integer
from nbbgeo._blas import serial_blas
from nbbgeo.errors import InputError

Listener: TypeAlias = Callable[[str, int, int], None]
"""Called with the name of a task, the rows done, and the rows in all."""

Result = TypeVar("Result")

_DASK_RUNNERS = frozenset({"dask.local", "distributed.worker"})
"""The modules that call Dask's tasks, one on each core. Its local threads have no other mark."""

_n_jobs: contextvars.ContextVar[int | None] = contextvars.ContextVar("n_jobs", default=None)
_listener: contextvars.ContextVar[Listener | None] = contextvars.ContextVar(
    "listener", default=None
)
_abandoned: contextvars.ContextVar[threading.Event | None] = contextvars.ContextVar(
    "abandoned", default=None
)


@contextmanager
def using_threads(n_jobs: int | None) -> Iterator[None]:
    """Run the work inside on ``n_jobs`` threads, with none added by BLAS.

    Negative counts follow joblib.
    """
    if n_jobs is not None and as_integer(n_jobs, "n_jobs", low=-(2**15)) == 0:
        raise InputError("n_jobs must not be 0. Use -1 for all cores, or a count of threads.")
    token = _n_jobs.set(_n_jobs.get() if n_jobs is None else int(n_jobs))
    try:
        with serial_blas():
            yield
    finally:
        _n_jobs.reset(token)


@contextmanager
def reporting(listener: Listener | None) -> Iterator[None]:
    """Tell ``listener`` of the progress of the work inside."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report(task: str, done: int, total: int) -> None:
    """Tell the current listener, if there is one, how many rows of a task are done."""
    if (listener := _listener.get()) is not None:
        listener(task, done, total)


def thread_count() -> int:
    """Return the number of threads that work may use here."""
    n_jobs = _n_jobs.get() or _default_n_jobs()
    return n_jobs if n_jobs > 0 else max(1, joblib.cpu_count() + 1 + n_jobs)


def _default_n_jobs() -> int:
    """Return what ``joblib.parallel_config`` says, or a worker's share of the cores, or all."""
    backend, configured = joblib.parallel.get_active_backend()
    if configured is not None and configured > 0:
        return int(configured)
    callers = (frame.f_globals.get("__name__") for frame, _ in traceback.walk_stack(None))
    if not _DASK_RUNNERS.isdisjoint(callers):
        return 1
    limit = os.environ.get("OMP_NUM_THREADS", "")
    share = min(int(joblib.cpu_count()), int(limit)) if limit.isdigit() else 0
    if backend.nesting_level:
        # joblib tells a worker process its share in that variable, which threads have in common.
        return (share if threading.current_thread() is threading.main_thread() else 0) or 1
    return int(configured or share or -1)


def checkpoint() -> None:
    """End a long block early if nobody waits for it any more, as after Ctrl-C."""
    if (event := _abandoned.get()) is not None and event.is_set():
        raise CancelledError


def map_blocks(
    function: Callable[[slice], Result], n_rows: int, block_size: int, task: str | None = None
) -> list[Result]:
    """Apply ``function`` to successive slices of rows, and return the results in order.

    The slices do not depend on the number of threads, so neither do the results. There is
    always one slice at least, and work inside a block stays on that block's thread.
    """
    blocks = [
        slice(start, min(start + block_size, n_rows))
        for start in range(0, max(n_rows, 1), block_size)
    ]
    if len(blocks) == 1:
        with serial_blas():
            return [function(blocks[0])]
    abandoned = _abandoned.get() or threading.Event()

    def run(block: slice) -> Result:
        token = _abandoned.set(abandoned)
        try:
            with using_threads(1), reporting(None):
                return function(block)
        finally:
            _abandoned.reset(token)

    n_threads = thread_count()
    pool = ThreadPoolExecutor(n_threads)
    try:
        results = []
        with serial_blas():  # The caller may be the only thread that can set the limit.
            outcomes = pool.map(run, blocks) if n_threads > 1 else map(run, blocks)
            for block, result in zip(blocks, outcomes, strict=True):
                results.append(result)
                if task is not None:
                    report(task, block.stop, n_rows)
        return results
    except BaseException:
        if n_threads > 1:
            abandoned.set()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def map_rows(function: Callable[[Array], Array], rows: Array, block_size: int) -> Array:
    """Apply ``function`` to blocks of rows, and join the results."""
    if len(rows) <= block_size:
        with serial_blas():
            return function(rows)
    return np.concatenate(map_blocks(lambda block: function(rows[block]), len(rows), block_size))
