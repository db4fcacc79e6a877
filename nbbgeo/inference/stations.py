"""The base points at which a set is estimated, and the rows that each of them looks at."""

from collections.abc import Callable
from functools import cached_property
from typing import TypeVar

import numpy as np

from nbbgeo._arrays import Array, Indices, Mask, complement, dot, norm, unit
from nbbgeo._parallel import map_blocks
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.inference.sides import upward
from nbbgeo.sampling.normal_bundle import NormalBundleSampler

Arrays = TypeVar("Arrays", bound=tuple)

_BLOCK_VALUES = 2**19


class Stations:
    """Every ``stride``-th base point along the ridge, and the graph's nodes where rows are sparse.

    A piece of the ridge with fewer than ``fewest`` rows has no station.

    Attributes
    ----------
    served : array, shape [M]
        The base points on pieces that have stations.
    rows : array, shape [S]
        The base points that are stations.
    points : array, shape [S, n]
    sizes : array, shape [S]
        The number of rows on each station's piece.
    n_pieces : int
        Pieces are numbered from the largest, so the served ones are the first this many.
    planes : array, shape [S, n - c, n]
        What is orthogonal to each fiber. The first ``dim`` vectors run along the ridge.
    """

    def __init__(self, sampler: NormalBundleSampler, stride: int, fewest: int) -> None:
        self.sampler, self.frames, self.ridge = sampler, sampler.frames, sampler.bundle.base
        self.skeleton = skeleton = self.frames.sample.graph
        sizes = np.bincount(self.frames.components)[self.frames.components]
        dim = self.ridge.dim
        order = (
            self.frames.sample.layout.order
            if dim == 1
            else np.argsort(skeleton.node_of, kind="stable")
        )
        nodes = skeleton.labels[skeleton.labels < len(order)]
        rows = np.union1d(order[::stride], nodes) if dim else nodes
        self.served = np.flatnonzero(sizes >= fewest)
        self.rows = rows[sizes[rows] >= fewest]
        self.points, self.sizes = sampler.base_points[self.rows], sizes[self.rows]
        self.n_pieces = int(self.frames.components[self.rows].max()) + 1
        self.planes = self.frames.connection.planes_at(self.points)

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def fibers(self) -> Array:
        """An orthonormal basis ``[S, c, n]`` of each fiber."""
        return complement(self.planes)

    @cached_property
    def upward(self) -> Array:
        """In codimension 1, the unit normal ``[S, n]`` that points to the upper side."""
        near = upward(self.frames, self.n_pieces)[self.skeleton.node_of[self.rows]]
        return np.copysign(1, dot(self.fibers[:, 0], near))[:, None] * self.fibers[:, 0]

    @cached_property
    def nearest(self) -> Indices:
        """The station of each served base point."""
        return self._index.nearest(self.sampler.base_points[self.served])[1]

    @cached_property
    def shares(self) -> Array:
        """The share of the served rows that each station stands for."""
        return np.bincount(self.nearest, minlength=len(self)) / len(self.served)

    def locate(self, feet: Array) -> tuple[Indices, Mask]:
        """Return the station of each point of the ridge, and whether a served piece holds it."""
        distance, node = self.skeleton.index.nearest(feet)
        is_served = self.skeleton.component[node] < self.n_pieces
        reach = np.maximum(self.skeleton.reach[node], self.skeleton.resolution)
        return self._index.nearest(feet)[1], is_served & (distance <= reach)

    def window(self, which: Indices | slice, count: int) -> tuple[Indices, Array]:
        """Return the ``count`` rows nearest along the ridge, the station first, and how far.

        Where a piece has too few, the station stands in for the rest, at an infinite distance.
        """
        own = self.rows[which, None]
        others, distances = self.frames.search.query(own[:, 0], count - 1)
        rows = np.concatenate([own, np.where(others < 0, own, others)], axis=1)
        return rows, np.concatenate([np.zeros(own.shape), distances], axis=1)

    def across(self, vectors: Array, which: Indices | slice) -> Array:
        """Return the parts of vectors ``[stations, count, n]`` that lie in the stations' fibers."""
        planes = self.planes[which]
        return vectors - vectors @ planes.swapaxes(1, 2) @ planes

    def along(self, vectors: Array, which: Indices | slice) -> Array:
        """Return the coordinates ``[stations, count, d]`` of vectors along the ridge."""
        return vectors @ self.planes[which, : self.ridge.dim].swapaxes(1, 2)

    def places(self, chords: Array, which: Indices | slice) -> Array:
        """Return coordinates of feet that keep their distances from the stations.

        In these the height of any circle or sphere is a quadratic, however wide the window.
        """
        return unit(self.along(chords, which)) * norm(chords)[..., None]

    def map(self, function: Callable[[slice], Arrays], values_each: int) -> Arrays:
        """Apply ``function`` to blocks of stations, and join the named arrays that it returns."""
        _ = self.frames.search  # Built once here, rather than by each thread.
        size = max(1, _BLOCK_VALUES // values_each)
        parts = map_blocks(function, len(self), size, "Estimating the set")
        return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))

    @cached_property
    def _index(self) -> PointIndex:
        return PointIndex(self.points)
