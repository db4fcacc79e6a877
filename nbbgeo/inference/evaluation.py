"""The base points at which a set is estimated, and the rows that each of them looks at."""

from collections.abc import Callable
from functools import cached_property
from typing import TypeVar

import numpy as np

from nbbgeo._arrays import Array, Indices, Mask, complement, dot, norm, unit
from nbbgeo._parallel import map_blocks
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.inference.sides import upward
from nbbgeo.inference.weights import relative_weights
from nbbgeo.sampling.normal_bundle import NormalBundleSampler

Arrays = TypeVar("Arrays", bound=tuple)

_BLOCK_VALUES = 2**19


class EvaluationPoints:
    """Every ``stride``-th base point along the ridge, and the graph's nodes where rows are sparse.

    A piece of the ridge is *served* if it has at least ``fewest`` rows. The other pieces have no
    evaluation points, and their rows get no section.

    Attributes
    ----------
    served : array, shape [M]
        The numbers of the sampler's base points that lie on served pieces.
    is_served_piece : bool array
        Whether each piece of the ridge is served.
    rows : array, shape [S]
        The numbers of the sampler's base points that are evaluation points.
    points : array, shape [S, n]
    bandwidths : array, shape [S]
    sizes : array, shape [S]
        The number of rows on the piece of each evaluation point.
    planes : array, shape [S, n - c, n]
        What is orthogonal to each fiber. The first ``dim`` vectors run along the ridge.
    table_weights : array, shape [N]
        The weight of every fitted row, with the largest as 1. Without weights, all are 1.
    weights : array
        Those of the sampler's rows.
    table_groups : array of shape [N], or None
        The group of every fitted row, if they come in groups.
    """

    def __init__(
        self, sampler: NormalBundleSampler, stride: int, fewest: int, groups: Indices | None
    ) -> None:
        self.table_groups = groups
        self.sampler, self.frames, self.ridge = sampler, sampler.frames, sampler.bundle.base
        self.graph = graph = self.frames.sample.graph
        self.table_weights = relative_weights(self.ridge)
        self.weights = self.table_weights[sampler.rows]
        pieces, dim = self.frames.components, self.ridge.dim
        piece_sizes = np.bincount(pieces, minlength=graph.component.max() + 1)
        self.is_served_piece = piece_sizes >= fewest
        if dim == 1:
            order = self.frames.sample.layout.order
        else:
            order = np.argsort(graph.node_of, kind="stable")
        nodes = graph.labels[graph.labels < len(order)]
        rows = np.union1d(order[::stride], nodes) if dim else nodes
        self.served = np.flatnonzero(self.is_served_piece[pieces])
        self.rows = rows[self.is_served_piece[pieces[rows]]]
        self.points, self.sizes = sampler.base_points[self.rows], piece_sizes[pieces[self.rows]]
        self.bandwidths = graph.resolution[graph.node_of[self.rows]]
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
        near = upward(self.frames, self.is_served_piece)[self.graph.node_of[self.rows]]
        return np.copysign(1, dot(self.fibers[:, 0], near))[:, None] * self.fibers[:, 0]

    @cached_property
    def nearest(self) -> Indices:
        """The number of the evaluation point that is nearest to each served base point."""
        return self._index.nearest(self.sampler.base_points[self.served])[1]

    @cached_property
    def shares(self) -> Array:
        """The share of the served rows' weight that each evaluation point stands for."""
        totals = np.bincount(self.nearest, self.weights[self.served], len(self))
        return totals / totals.sum()

    def locate(self, base_points: Array) -> tuple[Indices, Mask]:
        """Return each base point's nearest evaluation point, and whether its piece is served."""
        distance, node = self.graph.index.nearest(base_points)
        is_served = self.is_served_piece[self.graph.component[node]]
        reach = np.maximum(self.graph.reach[node], self.graph.resolution[node])
        return self._index.nearest(base_points)[1], is_served & (distance <= reach)

    def window(self, which: Indices | slice, count: int) -> tuple[Indices, Array]:
        """Return the ``count`` rows nearest along the ridge to each point, and their distances.

        The point's own row comes first. Where a piece has too few rows, that row fills the rest
        of the window, at an infinite distance.
        """
        own = self.rows[which, None]
        others, distances = self.frames.search.query(own[:, 0], count - 1)
        rows = np.concatenate([own, np.where(others < 0, own, others)], axis=1)
        return rows, np.concatenate([np.zeros(own.shape), distances], axis=1)

    def across(self, vectors: Array, which: Indices | slice) -> Array:
        """Return the parts of vectors ``[points, count, n]`` that lie in the points' fibers."""
        planes = self.planes[which]
        return vectors - vectors @ planes.swapaxes(1, 2) @ planes

    def along(self, vectors: Array, which: Indices | slice) -> Array:
        """Return the coordinates ``[points, count, d]`` of vectors along the ridge."""
        return vectors @ self.planes[which, : self.ridge.dim].swapaxes(1, 2)

    def places(self, chords: Array, which: Indices | slice) -> Array:
        """Return coordinates along the ridge for the base points at the ends of these chords.

        They have the direction of the chord's tangent part, and the length of the whole chord. In
        them the height of any circle or sphere is a quadratic, however wide the window is.
        """
        return unit(self.along(chords, which)) * norm(chords)[..., None]

    def map(self, function: Callable[[slice], Arrays], values_each: int) -> Arrays:
        """Apply ``function`` to blocks of the points, and join the named arrays that it returns."""
        _ = self.frames.search  # Built once here, rather than by each thread.
        size = max(1, _BLOCK_VALUES // values_each)
        parts = map_blocks(function, len(self), size, "Estimating the set")
        return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))

    @cached_property
    def _index(self) -> PointIndex:
        return PointIndex(self.points, on_manifold=True)
