import threading
from concurrent.futures import CancelledError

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
