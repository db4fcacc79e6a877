"""Every error and warning that nbbgeo raises."""

__all__ = [
    "ConformanceError",
    "FrozenError",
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


class FrozenError(NbbgeoError, AttributeError):
    """Something was assigned to what defines a geometric object."""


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
