"""The kinds of column: plain numbers, angles and places."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import final

import numpy as np

from nbbgeo._arrays import Array, norm, unit
from nbbgeo.errors import InputError
from nbbgeo.geometry.base.ambient import AmbientSpace, Sphere, onto_space

GLOBE_RADIUS = 180 / np.pi
"""On a sphere of this radius, lengths are degrees of arc."""


class ColumnTransform(ABC):
    """A map from the values ``[..., m]`` of some columns to the points ``[..., n]`` of a space."""

    @property
    @abstractmethod
    def ambient(self) -> AmbientSpace:
        """The space that holds the points."""

    @property
    @abstractmethod
    def stretch(self) -> Array:
        """For each coordinate, the length in the user's units of one of the model's."""

    @abstractmethod
    def encode(self, values: Array) -> Array:
        """Return the points for values in the user's units. They may share the values' memory."""

    @abstractmethod
    def decode(self, points: Array) -> Array:
        """Return new values, in the user's units and ranges."""

    @abstractmethod
    def differential(self, vectors: Array, points: Array) -> Array:
        """Return how fast the values change along vectors at points; the batches broadcast."""

    def sensitivity(self, points: Array) -> Array:
        """Return the most that a unit vector at each point changes each value."""
        axes = np.eye(points.shape[-1]) + np.zeros((*points.shape, 1))
        return np.linalg.norm(self.differential(axes, points[..., None, :]), axis=-2)


@final
@dataclass(frozen=True, eq=False)
class Numbers(ColumnTransform):
    """Columns that are shifted and divided. In a curved ``space`` they are its coordinates.

    ``constants`` holds the value of each column that never varies, and NaN for the others.
    """

    space: AmbientSpace
    scale: Array
    shift: Array
    constants: Array

    @property
    def ambient(self) -> AmbientSpace:
        return self.space

    @property
    def stretch(self) -> Array:
        return self.scale

    def encode(self, values: Array) -> Array:
        scaled = values if self._is_identity else (values - self.shift) / self.scale
        return onto_space(self.space, scaled, "X")

    def decode(self, points: Array) -> Array:
        values = points.copy() if self._is_identity else points * self.scale + self.shift
        constant = ~np.isnan(self.constants)
        values[..., constant] = self.constants[constant]
        return values

    def differential(self, vectors: Array, points: Array) -> Array:
        return vectors * self.scale

    def sensitivity(self, points: Array) -> Array:
        return np.broadcast_to(self.scale, points.shape)

    @property
    def _is_identity(self) -> bool:
        return not self.shift.any() and bool((self.scale == 1).all())


@final
@dataclass(frozen=True, eq=False)
class Angle(ColumnTransform):
    """A column that wraps round, as a circle whose length is its period over its scale."""

    period: float
    start: float
    scale: float

    @cached_property
    def ambient(self) -> Sphere:
        return Sphere(1, self.period / self.scale / (2 * np.pi))

    @property
    def stretch(self) -> Array:
        return np.full(2, self.scale)

    def encode(self, values: Array) -> Array:
        angle = 2 * np.pi * (values % self.period) / self.period
        return self.ambient.radius * np.concatenate([np.cos(angle), np.sin(angle)], axis=-1)

    def decode(self, points: Array) -> Array:
        return _angle(points, self.period, self.start)[..., None]

    def differential(self, vectors: Array, points: Array) -> Array:
        return self.scale * _anticlockwise(vectors, points)[..., None]


@final
@dataclass(frozen=True, eq=False)
class Place(ColumnTransform):
    """Longitude and latitude in degrees, as points of the globe. Longitudes begin at ``start``."""

    start: float

    @cached_property
    def ambient(self) -> Sphere:
        return Sphere(2, GLOBE_RADIUS)

    @property
    def stretch(self) -> Array:
        return np.ones(3)

    def encode(self, values: Array) -> Array:
        if (worst := np.abs(values[..., 1]).max(initial=0)) > 90:
            raise InputError(
                f"Latitudes lie within 90 degrees of the equator, but one is {worst:g} from "
                "it. Name the longitude first in lonlat, and give both in degrees."
            )
        lon, lat = np.moveaxis(np.radians(values), -1, 0)
        axes = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
        return GLOBE_RADIUS * np.stack(axes, axis=-1)

    def decode(self, points: Array) -> Array:
        x, y, z = np.moveaxis(points, -1, 0)
        latitude = np.degrees(np.arctan2(z, np.hypot(x, y)))
        return np.stack([_angle(points, 360.0, self.start), latitude], axis=-1)

    def differential(self, vectors: Array, points: Array) -> Array:
        cosine = np.maximum(norm(points[..., :2]) / norm(points), 1e-12)
        east, up = np.broadcast_arrays(_anticlockwise(vectors, points), vectors[..., 2])
        return np.stack([east, up], axis=-1) / cosine[..., None]


def _angle(points: Array, period: float, start: float) -> Array:
    """Return the angle in the first two coordinates, within one period from ``start``."""
    turns = np.arctan2(points[..., 1], points[..., 0])
    return (turns * period / (2 * np.pi) - start) % period + start


def _anticlockwise(vectors: Array, points: Array) -> Array:
    """Return the part of each vector that runs round the origin of the first two coordinates."""
    x, y = np.moveaxis(unit(points[..., :2]), -1, 0)
    return x * vectors[..., 1] - y * vectors[..., 0]
