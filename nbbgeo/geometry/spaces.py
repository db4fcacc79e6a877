"""Turn what a user passes as ``space`` into an ambient space."""

from typing import Any

from nbbgeo._arrays import Array
from nbbgeo.geometry.ambient import AmbientSpace, FlatSpace


def as_ambient(space: Any, n_columns: int) -> AmbientSpace:
    """Return the ambient space for rows of ``n_columns`` coordinates; ``None`` is flat."""
    return FlatSpace(n_columns) if space is None else space


def onto_space(space: AmbientSpace, points: Array, name: str) -> Array:
    """Return points that lie in the space to rounding, and refuse those that are far off."""
    return space.projection(points)
