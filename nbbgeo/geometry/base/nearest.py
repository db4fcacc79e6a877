"""Nearest points by straight-line distance."""

from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from nbbgeo._arrays import Array, Indices
from nbbgeo._kernels.lanes import aligned_zeros
from nbbgeo._kernels.nearest import GROUP, scan
from nbbgeo._parallel import map_blocks

_WIDEST_TREE = 32
"""Above this many columns, matrix products beat a k-d tree, but for points of low dimension."""

_CLOSE = 0.05
"""In a low dimension, a point's neighbours are nearer than this share of the usual distance."""

_FEW_POINTS = 1024


class PointIndex:
    """A set of points that can be searched.

    A tree stays quick in any number of columns if the points and the queries lie ``on_manifold``.
    """

    def __init__(self, points: Array, *, on_manifold: bool = False) -> None:
        self.points = points
        self._tree = None
        is_low = on_manifold or points.shape[1] <= _WIDEST_TREE
        if is_low or (len(points) > 4 * _FEW_POINTS and _is_low_dimensional(points)):
            self._tree = cKDTree(points, balanced_tree=False)
        else:
            self._center = points.mean(axis=0)
            self._centered = points - self._center
            self._half_squares = np.einsum("ij,ij->i", self._centered, self._centered) / 2

    def query(self, queries: Array, count: int) -> tuple[Array, Indices]:
        """Return the distances to, and numbers of, up to ``count`` points, nearest first."""
        count = min(count, len(self.points))
        is_scan = count == 1 and self.points.shape[1] > 3 and len(self.points) <= _FEW_POINTS
        width = count if is_scan or self._tree is not None else len(self.points)
        distances = np.empty((len(queries), count))
        indices = np.empty((len(queries), count), np.intp)

        def search(rows: slice) -> None:
            if is_scan:
                block = np.array(queries[rows], np.float64, order="C")
                scan(self._groups, block, distances[rows].ravel(), indices[rows].ravel())
            else:
                distances[rows], indices[rows] = self._search(queries[rows], count)

        map_blocks(search, len(queries), max(1, 2**20 // max(width, queries.shape[1], 16)))
        return distances, indices

    def nearest(self, queries: Array) -> tuple[Array, Indices]:
        """Return the distance to, and the number of, the nearest point."""
        distances, indices = self.query(queries, 1)
        return distances[:, 0], indices[:, 0]

    @cached_property
    def _groups(self) -> Array:
        padded = np.pad(self.points, ((0, -len(self.points) % GROUP), (0, 0)), mode="edge")
        groups = aligned_zeros((len(padded) // GROUP, padded.shape[1], GROUP))
        groups[:] = padded.reshape(len(groups), GROUP, -1).swapaxes(1, 2)
        return groups

    def _search(self, queries: Array, count: int) -> tuple[Array, Indices]:
        if self._tree is not None:
            distances, indices = self._tree.query(queries, count)
            return distances.reshape(-1, count), indices.reshape(-1, count)
        centered = queries - self._center
        scores = self._half_squares - centered @ self._centered.T
        indices = np.argpartition(scores, count - 1, axis=1)[:, :count]
        squares = 2 * np.take_along_axis(scores, indices, axis=1) + (centered**2).sum(1)[:, None]
        ranks = np.argsort(squares, axis=1, kind="stable")
        distances = np.sqrt(np.maximum(np.take_along_axis(squares, ranks, axis=1), 0))
        return distances, np.take_along_axis(indices, ranks, axis=1)


def _is_low_dimensional(points: Array) -> bool:
    """Tell whether the points lie near a curve or a surface, along which a tree can prune."""
    others = points[:: len(points) // (4 * _FEW_POINTS)]
    distances = np.sort(cdist(others[:: len(others) // 16], others), axis=1)
    return bool(np.median(distances[:, 2]) < _CLOSE * np.median(distances))
