import threading
from concurrent.futures import CancelledError

import joblib
import pytest

from nbbgeo._parallel import checkpoint, map_blocks, reporting, thread_count, using_threads


@pytest.mark.parametrize("n_jobs", [1, 3])
def test_blocks_cover_the_rows_in_order_and_report_their_progress(n_jobs):
    reports = []
    with using_threads(n_jobs), reporting(lambda *report: reports.append(report)):
        blocks = map_blocks(lambda block: (block.start, block.stop, thread_count()), 10, 4, "task")
    assert blocks == [(0, 4, 1), (4, 8, 1), (8, 10, 1)]
    assert reports == [("task", 4, 10), ("task", 8, 10), ("task", 10, 10)]


def test_the_default_keeps_within_the_limit_that_joblib_sets_for_its_workers(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert thread_count() == 1


@pytest.fixture
def eight_cores(monkeypatch):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 8)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)


@pytest.mark.parametrize(("configured", "expected"), [(None, 8), (1, 1), (3, 3), (-1, 8), (-3, 6)])
def test_the_default_obeys_joblibs_configuration_and_n_jobs_overrides_it(
    eight_cores, configured, expected
):
    with joblib.parallel_config(n_jobs=configured):
        assert thread_count() == expected
        with using_threads(2):
            assert thread_count() == 2


@pytest.mark.parametrize("limit", ["", "8"])
def test_a_thread_of_joblib_starts_no_threads_unless_told_to(eight_cores, monkeypatch, limit):
    def counts():
        with joblib.parallel_config(n_jobs=3):
            told = thread_count()
        return thread_count(), told

    monkeypatch.setenv("OMP_NUM_THREADS", limit)
    with joblib.parallel_config("threading", n_jobs=4):
        assert joblib.Parallel()(joblib.delayed(counts)() for _ in range(2)) == [(1, 3)] * 2
    assert joblib.Parallel(1)([joblib.delayed(thread_count)()]) == [8]


def test_a_task_of_dask_starts_no_threads(eight_cores):
    distributed, dask = pytest.importorskip("distributed"), pytest.importorskip("dask")
    assert dask.delayed(thread_count)().compute(scheduler="threads") == 1
    with distributed.Client(processes=False, dashboard_address="127.0.0.1:0") as client:
        assert (client.submit(thread_count).result(), thread_count()) == (1, 8)


def test_an_interrupt_ends_the_blocks_that_are_under_way():
    started, endings = threading.Event(), []

    def work(block):
        if block.start == 0:
            started.wait()
            raise KeyboardInterrupt
        started.set()
        try:
            for _ in range(10_000):
                checkpoint()
                threading.Event().wait(0.001)
        except CancelledError:
            endings.append("cancelled")

    with using_threads(2), pytest.raises(KeyboardInterrupt):
        map_blocks(work, 2, 1)
    assert endings == ["cancelled"]
