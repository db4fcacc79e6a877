"""Issue the library's warnings, or hold them back."""

import inspect
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from nbbgeo.errors import NbbgeoWarning, ReliabilityWarning

_held: ContextVar[list[tuple[str, type[NbbgeoWarning]]] | None] = ContextVar("held", default=None)


@contextmanager
def holding_warnings() -> Iterator[list[tuple[str, type[NbbgeoWarning]]]]:
    """Collect our warnings, and issue none. Unlike ``catch_warnings``, this is thread-safe."""
    held: list[tuple[str, type[NbbgeoWarning]]] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


def warn(message: str, category: type[NbbgeoWarning] = ReliabilityWarning) -> None:
    """Warn at the first caller outside the package, however deep the call."""
    if (held := _held.get()) is not None:
        held.append((message, category))
        return
    package = os.path.dirname(__file__) + os.sep
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
