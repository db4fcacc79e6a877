"""Places with a depth or a height, as points of the space in and about the Earth."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, final

import numpy as np

from nbbgeo._arrays import Array, as_choice, dot, norm, unit
from nbbgeo.columns.kinds import GLOBE_RADIUS, ColumnTransform, Place
from nbbgeo.errors import InputError, InputTypeError
from nbbgeo.geometry.base.ambient import FlatSpace

EARTH_RADIUS = 6371.0088
"""The mean, in kilometres."""

_KILOMETRES = {"km": 1.0, "m": 1e-3, "mi": 1.609344, "ft": 0.3048e-3}


@final
@dataclass(frozen=True, eq=False)
class Position(ColumnTransform):
    """Longitude, latitude and a third value, of which each unit is ``rise`` kilometres upwards.

    The unit of length is a degree of arc at the surface, as on the globe.
    """

    place: Place
    rise: float

    @cached_property
    def ambient(self) -> FlatSpace:
        return FlatSpace(3)

    @property
    def stretch(self) -> Array:
        return np.ones(3)

    def encode(self, values: Array) -> Array:
        radii = 1 + values[..., 2:] * (self.rise / EARTH_RADIUS)
        if (radii <= 0).any():
            raise InputError(
                f"A row lies {EARTH_RADIUS * (1 - radii.min()):,.0f} km deep, past the centre of "
                "the Earth. Give the unit of its depth or height, which is km by default."
            )
        return radii * self.place.encode(values[..., :2])

    def decode(self, points: Array) -> Array:
        third = (norm(points) / GLOBE_RADIUS - 1) * (EARTH_RADIUS / self.rise)
        return np.concatenate([self.place.decode(points), third[..., None]], axis=-1)

    def differential(self, vectors: Array, points: Array) -> Array:
        up = unit(points)
        rising = dot(vectors, up)[..., None]
        level = (vectors - rising * up) * (GLOBE_RADIUS / norm(points))[..., None]
        third = rising * (EARTH_RADIUS / GLOBE_RADIUS / self.rise)
        return np.concatenate([self.place.differential(level, points), third], axis=-1)


def vertical_of(depth: Any, height: Any) -> tuple[str, Any, float] | None:
    """Return which argument is given, its column, and the kilometres upwards in its unit."""
    if depth is not None and height is not None:
        raise InputError("Both depth and height are given, but a place has one. Leave one out.")
    name, given, sign = ("height", height, 1) if depth is None else ("depth", depth, -1)
    if given is None:
        return None
    pair = given if isinstance(given, tuple | list) else (given, "km")
    if len(pair) != 2:
        raise InputTypeError(
            f"{name} must be a column, or a column and its unit, as in ('z', 'm')."
        )
    return (
        name,
        pair[0],
        sign * _KILOMETRES[as_choice(pair[1], f"The unit of {name}", (*_KILOMETRES,))],
    )
