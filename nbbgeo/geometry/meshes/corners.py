"""The points of a surface that faces may join."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nbbgeo._arrays import Array, Indices, norm
from nbbgeo._kernels.front import WIDEST
from nbbgeo.geometry.base.manifold import CheckedManifold
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.graph.net import estimate_resolution, evenly_spaced
from nbbgeo.geometry.sample.projected import ProjectedSample

SMOOTH = np.cos(np.radians(30))
"""The surface is smooth between two points whose planes agree this well."""

_NEIGHBORS = 28
_COUNTED = 12
"""The neighbours that tell the density of the rows."""

_CHANCE = 18
"""Chance hardly ever leaves a disc empty in which this many rows are expected."""

_WIDEST_GAP = 2.0
"""In resolutions: the radius past which a gap is a hole, however few the rows round it."""


@dataclass(frozen=True, eq=False)
class Corners:
    """Points of a surface, with the size of the gaps that faces may span between them.

    Attributes
    ----------
    points : array, shape [M, n]
    spacing : array, shape [M]
        About the least distance between them.
    gap : array, shape [M]
        The radius of the widest empty disc near each that is not yet a hole.
    """

    manifold: CheckedManifold
    points: Array
    spacing: Array
    gap: Array

    @classmethod
    def of(cls, sample: ProjectedSample) -> "Corners":
        """Return all the base points, those on the edge first, with half their resolution."""
        manifold, points = sample.manifold, np.unique(sample.usable_points, axis=0)
        if (resolution := manifold.resolution_at(points)) is None:
            resolution = np.full(len(points), estimate_resolution(points, manifold.dim))
        distances, near = PointIndex(points, on_manifold=True).query(points, _COUNTED + 1)
        radii = distances[:, -1] + 1e-300
        chance = np.median(radii[near], axis=1) * np.sqrt(_CHANCE / _COUNTED)
        gap = np.minimum(chance, _WIDEST_GAP * resolution)
        lopsided = norm(sum((points[column] - points for column in near.T), 0 * points)) / radii
        order = np.argsort(-lopsided, kind="stable")
        return cls(manifold, points[order], resolution[order] / 2, gap[order])

    def thinned(self, spacing: Array) -> "Corners":
        """Keep each point that is over its spacing from those kept before it."""
        kept = np.sort(evenly_spaced(self.points, spacing)[0])
        gap = np.maximum(self.gap[kept], WIDEST * spacing[kept])
        return Corners(self.manifold, self.points[kept], spacing[kept], gap)

    @cached_property
    def planes(self) -> Array:
        """The directions square to the fibers, which are nearly the tangents, and cheaper."""
        return self.manifold.in_coordinates.horizontal_basis(self.points)

    @cached_property
    def index(self) -> PointIndex:
        """The points, for searching."""
        return PointIndex(self.points, on_manifold=True)

    @cached_property
    def near(self) -> Indices:
        """The nearest points to each, itself first."""
        return self.index.query(self.points, _NEIGHBORS + 1)[1]

    def agreement(self, a: Indices, b: Indices) -> Array:
        """Return the product of the cosines of the angles between the planes at pairs of points."""
        return np.abs(np.linalg.det(self.planes[a] @ self.planes[b].swapaxes(-1, -2)))
