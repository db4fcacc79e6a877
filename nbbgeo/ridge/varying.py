"""The ridge of a kernel estimate whose bandwidth varies from place to place."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import final

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, Indices, flatten, groups
from nbbgeo.density.kde import GaussianKDE
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.manifolds.submanifold import Submanifold
from nbbgeo.ridge.flow import ROUGHLY, SubspaceConstrainedFlow
from nbbgeo.ridge.refinement.patches import eigengaps

RUNG = 2**0.25
"""The ratio of successive bandwidths, whose ridges lie close enough to pass for one."""

_AVERAGED = 8


@dataclass(frozen=True, eq=False)
class BandwidthField:
    """A bandwidth at any point: the geometric mean of the ``values`` at the nearest ``points``."""

    points: Array
    values: Array

    def __call__(self, rows: Array) -> Array:
        return np.exp(np.log(self.values)[self._index.query(rows, _AVERAGED)[1]].mean(axis=1))

    def rung(self, rows: Array) -> Indices:
        """Return the power of :data:`RUNG` that takes the least value nearest to each row's."""
        return np.rint(np.log(self(rows) / self.values.min()) / np.log(RUNG)).astype(np.intp)

    @cached_property
    def _index(self) -> PointIndex:
        return PointIndex(self.points)


@final
class VaryingRidge(Submanifold):
    """At each place, the ridge of the density on the ``field``'s rung there.

    It steps a little where the rung changes, so it serves as a pilot and for nothing finer. Its
    tangents are the flow's horizontal directions.
    """

    def __init__(
        self, densities: Mapping[int, GaussianKDE], field: BandwidthField, dim: int
    ) -> None:
        self._field, self._rungs = field, np.array(sorted(densities))
        self._flows = [
            SubspaceConstrainedFlow(densities[rung], dim, **ROUGHLY) for rung in self._rungs
        ]
        ambient, usual = self._flows[0].density.ambient, float(np.median(field.values))
        super().__init__(dim, ambient.embedding_dim, space=ambient, resolution=usual)

    def projection(self, point: ArrayLike) -> Array:
        def limits(flow: SubspaceConstrainedFlow, rows: Array) -> Array:
            result = flow.limit(rows)
            return np.where(result.on_ridge[:, None], result.points, np.nan)

        # A point takes the bandwidth of the place where it lands, or rows off to one side of a
        # narrow ridge would make a wide one beside it.
        (rows,), shape = flatten(self.ambient_dim, point=point)
        points = self._by_rung(limits, rows)
        moved = np.flatnonzero(np.isfinite(points[:, 0]))
        moved = moved[self._flow_of(points[moved]) != self._flow_of(rows[moved])]
        points[moved] = self._by_rung(limits, points[moved])
        return points.reshape(*shape, self.ambient_dim)

    def tangent_basis(self, point: ArrayLike) -> Array:
        (rows,), shape = flatten(self.ambient_dim, point=point)
        bases = self._by_rung(SubspaceConstrainedFlow.horizontal_basis, rows)
        return bases.reshape(shape + bases.shape[1:])

    def resolution_at(self, point: ArrayLike) -> Array:
        (rows,), shape = flatten(self.ambient_dim, point=point)
        return self._field(rows).reshape(shape)

    def eigengaps(self, points: Array) -> Array:
        """Return the eigengap at each point, under the kernel of that place."""
        return self._by_rung(lambda flow, rows: eigengaps(flow.density, self.dim, rows), points)

    def _flow_of(self, rows: Array) -> Indices:
        return np.abs(self._field.rung(rows)[:, None] - self._rungs).argmin(axis=1)

    def _by_rung(self, function: Callable[..., Array], rows: Array) -> Array:
        numbers = self._flow_of(rows)
        parts = [function(self._flows[number], rows[some]) for number, some in groups(numbers)]
        joined = np.concatenate(parts or [function(self._flows[0], rows)])
        return joined[np.argsort(np.argsort(numbers, kind="stable"))]
