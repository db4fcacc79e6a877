"""Blocks of rows on a pool of threads, and reports of their progress."""

import contextvars
import os
import threading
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
        raise InputError("n_jobs must not be 0. Use None for all cores, or a count of threads.")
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
    n_jobs = _n_jobs.get()
    if n_jobs is not None:
        return n_jobs if n_jobs > 0 else max(1, joblib.cpu_count() + 1 + n_jobs)
    limit = os.environ.get("OMP_NUM_THREADS", "")
    cores = int(joblib.cpu_count())
    return min(cores, int(limit)) if limit.isdigit() and int(limit) > 0 else cores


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
