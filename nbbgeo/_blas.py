"""Keep BLAS on the thread that calls it, for as long as our own work runs."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import scipy.linalg  # noqa: F401  (SciPy has a BLAS of its own, which must be loaded to be found.)
from threadpoolctl import LibController, ThreadpoolController


@cache
def libraries() -> list[LibController]:
    """Return the BLAS libraries of this process. Finding them takes longer than a small fit."""
    return ThreadpoolController().select(user_api="blas").lib_controllers


def _set(library: LibController, count: int) -> None:
    """Set a limit, and leave other threads free to change it.

    Recent releases of threadpoolctl let only the first thread that sets OpenBLAS's limit do so
    again, until that thread gives up its claim.
    """
    library.set_num_threads(count)
    if release := getattr(library, "clear_controlling_thread", None):
        release()


@cache
def _is_shared(library: LibController) -> bool:
    """Tell whether a library, now on several threads, has one limit for the whole process."""
    count = library.num_threads
    _set(library, count)  # Gives up any claim, so that the other thread can set it.
    other = threading.Thread(target=_set, args=(library, 1))
    other.start()
    other.join()
    is_shared = library.num_threads != count
    _set(library, count)
    return is_shared


class _Limit:
    """A limit that several threads may hold at once, and leave in any order."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._shared_counts: dict[LibController, int] = {}

    @contextmanager
    def __call__(self) -> Iterator[None]:
        counts: dict[LibController, int] = {}
        with self._lock:
            self._holders += 1
        try:
            with self._lock:
                for library in libraries():
                    if ((count := library.num_threads) or 1) > 1:
                        (self._shared_counts if _is_shared(library) else counts)[library] = count
                        _set(library, 1)
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if not self._holders:
                    counts, self._shared_counts = counts | self._shared_counts, {}
                for library, count in counts.items():
                    _set(library, count)


serial_blas = _Limit()
"""Run BLAS on one thread inside, and then put its own counts back.

Our pool supplies the threads. Were BLAS to add its own, there would be more than ``n_jobs``, and
were it given ``n_jobs`` of them, the rounding of its sums would depend on that number.
"""
