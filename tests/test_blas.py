"""BLAS adds no threads to ours, and is left as it was found."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import ThreadpoolController

from nbbgeo import _blas
from nbbgeo._parallel import map_blocks, using_threads


class Shared:
    """A library with one limit for the process, as OpenBLAS has."""

    num_threads = 4

    def set_num_threads(self, count):
        self.num_threads = count


class PerThread(Shared, threading.local):
    """One with a limit for each thread, as MKL has."""


@pytest.mark.parametrize("n_rows", [1, 4])
def test_the_real_libraries_run_on_one_thread_in_every_block(n_rows):
    blas = ThreadpoolController().select(user_api="blas")
    if not blas.info():
        pytest.skip("no BLAS here can be limited")

    def counts(_=None):
        return {library["num_threads"] for library in blas.info()}

    with blas.limit(limits=2):
        assert map_blocks(counts, n_rows, 1) == [{1}] * n_rows
        with pytest.raises(KeyboardInterrupt), using_threads(2):
            assert counts() == {1}
            raise KeyboardInterrupt
        assert counts() == {2}


@pytest.mark.parametrize("kind", [Shared, PerThread])
def test_fits_that_overlap_in_two_threads_leave_no_limit_behind(kind, monkeypatch):
    library = kind()
    monkeypatch.setattr(_blas, "libraries", lambda: [library])
    first, second = using_threads(1), using_threads(1)
    with ThreadPoolExecutor(1) as other:
        with first:
            other.submit(second.__enter__).result()
        during = other.submit(lambda: library.num_threads).result()
        other.submit(second.__exit__, None, None, None).result()
        after = other.submit(lambda: library.num_threads).result()
    assert (during, after, library.num_threads) == (1, 4, 4)


def test_a_fit_in_another_thread_leaves_this_one_free_to_set_limits():
    blas = ThreadpoolController().select(user_api="blas")
    with ThreadPoolExecutor(1) as other:
        other.submit(map_blocks, lambda _: None, 1, 1).result()
        for count in (2, 1):
            with blas.limit(limits=count):
                assert all(library["num_threads"] == count for library in blas.info())
