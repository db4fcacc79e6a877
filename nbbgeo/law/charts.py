"""A chart about each of some points, which takes the whole space onto a flat one.

Flat coordinates are only shifted, and a sphere is projected stereographically. The volume element
of both is known, so a law that is normalised in a chart is normalised in the space.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nbbgeo._arrays import Array, Indices
from nbbgeo.errors import GeometryError
from nbbgeo.geometry.base.ambient import AmbientSpace, ProductSpace, Sphere

_NEAREST_ANTIPODE = 1e-8


class Factor(NamedTuple):
    """A factor of a space, with its ``coordinates`` among a point's and ``axes`` in a chart."""

    space: AmbientSpace
    coordinates: slice
    axes: slice


def factors_of(ambient: AmbientSpace) -> list[Factor]:
    """Return the flat spaces and spheres whose product a space is, and refuse any other."""
    pending, factors, coordinate, axis = [ambient], [], 0, 0
    while pending:
        if isinstance(space := pending.pop(0), ProductSpace):
            pending[:0] = space.factors
            continue
        if not space.is_flat and not isinstance(space, Sphere):
            raise GeometryError(
                "The law needs the volume of the whole space, which is known only for numbers, "
                "angles, the globe and spheres. Fit the rows without space= to have a law of their "
                "coordinates."
            )
        ends = coordinate + space.embedding_dim, axis + space.dim
        factors.append(Factor(space, slice(coordinate, ends[0]), slice(axis, ends[1])))
        coordinate, axis = ends
    return factors


@dataclass(frozen=True, eq=False)
class LocalCharts:
    """The charts of a space about some ``origins`` ``[K, n]``. Places are ``[K, dim, M]``."""

    ambient: AmbientSpace
    origins: Array

    @cached_property
    def factors(self) -> list[Factor]:
        """The factors of the space."""
        return factors_of(self.ambient)

    def places(self, points: Array) -> tuple[Array, Array]:
        """Return points ``[M, n]`` in each chart, and the log ``[K, M]`` of its gain in volume.

        A coordinate that is NaN gives NaN on its axes, and no gain.
        """
        parts, gain = [], np.zeros((1, 1))
        for number, (space, own, _) in enumerate(self.factors):
            columns = np.ascontiguousarray(points[:, own].T)
            if not isinstance(space, Sphere):
                parts.append(columns - self.origins[:, own, None])
                continue
            along, across = self._turned(number, columns / space.radius)
            sine = np.linalg.norm(across, axis=1)
            tangent = np.tan(np.minimum(np.arctan2(sine, along), np.pi - _NEAREST_ANTIPODE) / 2)
            across[:, 0] += sine == 0  # Every direction leads to the antipode.
            lengths = 2 * space.radius * tangent / np.where(sine == 0, 1, sine)
            parts.append(across * lengths[:, None])
            gain = gain + space.dim * np.nan_to_num(np.log1p(tangent**2))
        return (parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)), gain

    def points(self, places: Array, which: Indices) -> Array:
        """Return the points ``[M, n]`` at places ``[M, dim]``, each in a chart of its own."""
        points = self.origins[which]
        for number, (space, own, axes) in enumerate(self.factors):
            if not isinstance(space, Sphere):
                points[:, own] += places[:, axes]
                continue
            squares = (places[:, axes] ** 2).sum(axis=1, keepdims=True) / (2 * space.radius) ** 2
            across = np.einsum("md,mdn->mn", places[:, axes], self._bases[number][which])
            points[:, own] = ((1 - squares) * points[:, own] + across) / (1 + squares)
        return points

    def gradients(self, slopes: Array, places: Array) -> Array:
        """Return gradients ``[K, n, M]`` of log densities in the space, from those in the charts.

        On a sphere they belong to a smooth extension, and may have a part that leaves it.
        """
        parts = []
        for number, (space, own, axes) in enumerate(self.factors):
            part = slopes[:, axes]
            if isinstance(space, Sphere):
                place, radius = places[:, axes], space.radius
                stretch = 1 + (place**2).sum(axis=1, keepdims=True) / (2 * radius) ** 2
                outward = (space.dim + (part * place).sum(axis=1, keepdims=True)) / (2 * radius**2)
                across = self._bases[number].swapaxes(1, 2) @ part
                part = stretch * (across - outward * self.origins[:, own, None])
            parts.append(part)
        return np.concatenate(parts, axis=1)

    def _turned(self, number: int, directions: Array) -> tuple[Array, Array]:
        """Return the parts of unit vectors ``[n, M]`` along each origin of a sphere, and across."""
        origins = self.origins[:, self.factors[number].coordinates]
        along = origins @ directions / np.linalg.norm(origins[0])
        return along, self._bases[number] @ directions

    @cached_property
    def _bases(self) -> dict[int, Array]:
        return {
            number: space.tangent_basis(self.origins[:, own])
            for number, (space, own, _) in enumerate(self.factors)
            if not space.is_flat
        }
