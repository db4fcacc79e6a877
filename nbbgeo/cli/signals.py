"""Ctrl-C and requests to terminate: prompt, without a traceback, and leaving no part of a file."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")  # The last is Windows' Ctrl-Break.


class _Signalled(BaseException):
    """A signal, on its way out through the code that has something to clean up."""


@contextmanager
def ending_at_once() -> Iterator[None]:
    """End the process on a signal, without waiting for the compiler or for other threads."""
    with _handled_by(_end):
        yield


@contextmanager
def ending_tidily() -> Iterator[None]:
    """Let the work inside remove its half-written files, and only then end the process."""
    received: list[int] = []

    def unwind(number: int, _: object) -> None:
        received.append(number)
        raise _Signalled

    try:
        with _handled_by(unwind):
            yield
    finally:
        if received:
            _end(received[0])


def _end(number: int, _: object = None) -> NoReturn:
    with suppress(OSError):
        os.write(2, b"\nInterrupted.\n")
    if os.name == "posix":  # A shell stops its loop only if its child died of the signal.
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)
    os._exit(128 + number)


@contextmanager
def _handled_by(handler: Callable[[int, Any], None]) -> Iterator[None]:
    previous = {}
    if threading.current_thread() is threading.main_thread():
        known = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
        heeded = [n for n in known if signal.getsignal(n) not in (signal.SIG_IGN, None)]
        previous = {number: signal.signal(number, handler) for number in heeded}
    try:
        yield
    finally:
        for number, old in previous.items():
            signal.signal(number, old)
