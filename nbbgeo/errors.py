"""Every error and warning that nbbgeo raises."""

import inspect
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

__all__ = [
    "ConformanceError",
    "GeometryError",
    "InputError",
    "InputTypeError",
    "MissingDependencyError",
    "ModelFileError",
    "NbbgeoError",
    "NbbgeoWarning",
    "OffRidgeWarning",
    "ReliabilityWarning",
    "TooLargeError",
]


class NbbgeoError(Exception):
    """Base class of nbbgeo's errors."""


class InputError(NbbgeoError, ValueError):
    """Data or an argument has a value that cannot be used."""


class InputTypeError(InputError, TypeError):
    """Data or an argument is of a kind that cannot be used."""


class GeometryError(NbbgeoError, ValueError):
    """The geometry has no answer, as for the logarithm between separate components."""


class ModelFileError(NbbgeoError, ValueError):
    """A file is not a model that this release can open."""


class TooLargeError(NbbgeoError, MemoryError):
    """A request would not fit in memory."""


class MissingDependencyError(NbbgeoError, ImportError):
    """A feature needs an extra that is not installed."""


class ConformanceError(NbbgeoError, AssertionError):
    """A submanifold or a density breaks one of the laws in :mod:`nbbgeo.testing`."""


class NbbgeoWarning(UserWarning):
    """Base class of nbbgeo's warnings."""


class OffRidgeWarning(NbbgeoWarning):
    """Some rows did not reach the ridge, or the submanifold."""


class ReliabilityWarning(NbbgeoWarning):
    """A result was computed, but there is reason to doubt it."""


_held: ContextVar[list[tuple[str, type[NbbgeoWarning]]] | None] = ContextVar("held", default=None)


@contextmanager
def _holding_warnings() -> Iterator[list[tuple[str, type[NbbgeoWarning]]]]:
    """Collect our warnings, and issue none. Unlike ``catch_warnings``, this is thread-safe."""
    held: list[tuple[str, type[NbbgeoWarning]]] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


def _warn(message: str, category: type[NbbgeoWarning] = ReliabilityWarning) -> None:
    """Warn at the first caller outside the package, however deep the call."""
    if (held := _held.get()) is not None:
        held.append((message, category))
        return
    package = os.path.dirname(__file__) + os.sep
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
