"""The progress of long work: a bar on a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

from tqdm import tqdm

from nbbgeo._parallel import Listener, reporting
from nbbgeo.cli.messages import show

_PATIENCE = 0.5
"""The seconds that a task may take before it gets a bar."""

_LOG_INTERVAL = 10.0


@contextmanager
def showing_progress(quiet: bool) -> Iterator[Listener]:
    """Show the progress of the library's work inside, and yield the listener for other work."""
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    with closing(_Bars()) as bars:
        listener: Listener = _ignore if quiet else bars if on_terminal else _Log()
        with reporting(listener):
            yield listener


def _ignore(task: str, done: int, total: int) -> None:
    pass


class _Bars:
    def __init__(self) -> None:
        self._bars: dict[str, tqdm] = {}

    def __call__(self, task: str, done: int, total: int) -> None:
        if task not in self._bars:
            self._bars[task] = tqdm(
                desc=_titled(task),
                total=total,
                initial=done,
                unit=" rows",
                unit_scale=True,
                delay=_PATIENCE,
                leave=False,
                dynamic_ncols=True,
            )
        bar = self._bars[task]
        bar.update(done - bar.n)
        if done >= total:
            self._bars.pop(task).close()

    def close(self) -> None:
        while self._bars:
            self._bars.popitem()[1].close()


class _Log:
    def __init__(self) -> None:
        self._last = time.monotonic()

    def __call__(self, task: str, done: int, total: int) -> None:
        if time.monotonic() - self._last >= _LOG_INTERVAL:
            self._last = time.monotonic()
            show(f"{_titled(task)}: {done:,} of {total:,} rows.")


def _titled(task: str) -> str:
    return task[:1].upper() + task[1:]
