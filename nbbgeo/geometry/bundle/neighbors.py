"""Nearest neighbours by distance along a submanifold, within a component."""

from abc import ABC, abstractmethod
from typing import final

import numpy as np

from nbbgeo._arrays import Array, Indices, groups
from nbbgeo._kernels.neighbors import merge_outward
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.graph.skeleton import Skeleton
from nbbgeo.geometry.sample.projected import ProjectedSample

_ZIGZAG = 1.2
"""How much longer than a geodesic a path through the nodes may be."""


class NeighborSearch(ABC):
    """Finds, for points of a skeleton, the nearest others."""

    def __init__(self, skeleton: Skeleton) -> None:
        self.skeleton = skeleton
        self.sizes = np.bincount(self.component_of(slice(None)))

    def component_of(self, rows: Indices | slice) -> Indices:
        """Return the components of some of the points."""
        return self.skeleton.component[self.skeleton.node_of[rows]]

    @abstractmethod
    def query(self, rows: Indices, count: int) -> tuple[Indices, Array]:
        """Return neighbours and distances ``[len(rows), count]``, padded with -1 and infinity."""

    def node_distance(self, distance: Array, nodes: Indices | slice = slice(None)) -> Array:
        """Bound the paths from some nodes to those of points that are this far from theirs."""
        return _ZIGZAG * (distance + 2 * self.skeleton.spacing[nodes])


@final
class _SortedSearch(NeighborSearch):
    """On curves, neighbours are next in order. At a mode, any fixed order will do."""

    def __init__(self, sample: ProjectedSample) -> None:
        super().__init__(sample.graph)
        self._starts = np.concatenate([[0], np.cumsum(self.sizes)])
        if sample.manifold.dim == 1:
            layout = sample.layout
            self._order, self._periods = layout.order, layout.periods
            self._position = layout.row_arcs[self._order]
        else:
            shuffled = np.random.default_rng(0).permutation(len(self.skeleton.points))
            self._order = shuffled[np.argsort(self.component_of(shuffled), kind="stable")]
            self._position, self._periods = np.zeros(len(shuffled)), np.zeros(len(self.sizes))
        self._slot = np.empty_like(self._order)
        self._slot[self._order] = np.arange(len(self._order))

    def query(self, rows: Indices, count: int) -> tuple[Indices, Array]:
        neighbors, distances = np.empty((len(rows), count), np.intp), np.empty((len(rows), count))
        curve = self.component_of(rows)
        extent = self._starts[curve], self._starts[curve + 1], self._periods[curve]
        merge_outward(self._position, self._order, self._slot[rows], *extent, neighbors, distances)
        return neighbors, distances


class ChordSearch(NeighborSearch):
    """The distance is the straight line, within a component."""

    def __init__(self, skeleton: Skeleton) -> None:
        super().__init__(skeleton)
        by_component = np.argsort(self.component_of(slice(None)), kind="stable")
        self._members = np.split(by_component, np.cumsum(self.sizes)[:-1])
        self._indexes = [PointIndex(skeleton.points[m], on_manifold=True) for m in self._members]

    def query(self, rows: Indices, count: int) -> tuple[Indices, Array]:
        neighbors = np.full((len(rows), count), -1)
        distances = np.full((len(rows), count), np.inf)
        for component, members in groups(self.component_of(rows)):
            pending, size = members, self.sizes[component]
            found, tried = min(count, size - 1), count + 1
            while found and len(pending):
                chords, near = self._indexes[component].query(
                    self.skeleton.points[rows[pending]], tried
                )
                near = self._members[component][near]
                ways = self._lengthen(rows[pending], near, chords, exact=tried >= size)
                ways = np.where(near == rows[pending, None], np.inf, ways)
                ranks = np.argsort(ways, axis=1, kind="stable")[:, :found]
                neighbors[pending, :found] = np.take_along_axis(near, ranks, axis=1)
                distances[pending, :found] = np.take_along_axis(ways, ranks, axis=1)
                # No point that was not tried can be nearer than the last chord.
                unsure = (distances[pending, found - 1] > chords[:, -1]) & (tried < size)
                pending, tried = pending[unsure], 2 * tried
        return neighbors, distances

    def _lengthen(self, rows: Indices, near: Indices, chords: Array, exact: bool) -> Array:
        return chords


@final
class _GraphSearch(ChordSearch):
    """On surfaces the distance is the chord, unless the graph shows that the way is longer."""

    def _lengthen(self, rows: Indices, near: Indices, chords: Array, exact: bool) -> Array:
        skeleton = self.skeleton
        sources, position = np.unique(skeleton.node_of[rows], return_inverse=True)
        limit = np.inf if exact else 1.01 * self.node_distance(chords.max(), sources).max()
        paths = skeleton.distances_from(sources, limit)[0]
        paths = paths[position[:, None], skeleton.node_of[near]]
        return np.maximum(chords, paths / _ZIGZAG - 2 * skeleton.spacing[sources[position], None])


def neighbor_search(sample: ProjectedSample) -> NeighborSearch:
    """Return the search that suits the submanifold's dimension."""
    return _GraphSearch(sample.graph) if sample.manifold.dim > 1 else _SortedSearch(sample)
