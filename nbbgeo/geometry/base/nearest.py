"""Nearest points by straight-line distance."""

import numpy as np
from scipy.spatial import cKDTree

from nbbgeo._arrays import Array, Indices
from nbbgeo._parallel import map_blocks

_WIDEST_TREE = 32
"""Above this many columns, matrix products beat a k-d tree."""


class PointIndex:
    """A set of points that can be searched."""

    def __init__(self, points: Array) -> None:
        self.points = points
        self._tree = None
        if points.shape[1] <= _WIDEST_TREE:
            self._tree = cKDTree(points, balanced_tree=False)
        else:
            self._center = points.mean(axis=0)
            self._centered = points - self._center
            self._half_squares = np.einsum("ij,ij->i", self._centered, self._centered) / 2

    def query(self, queries: Array, count: int) -> tuple[Array, Indices]:
        """Return the distances to, and numbers of, up to ``count`` points, nearest first."""
        count = min(count, len(self.points))
        width = count if self._tree is not None else len(self.points)
        found = map_blocks(
            lambda rows: self._search(queries[rows], count),
            len(queries),
            max(1, 2**20 // max(width, 16)),
        )
        distances, indices = zip(*found, strict=True)
        return np.concatenate(distances), np.concatenate(indices)

    def nearest(self, queries: Array) -> tuple[Array, Indices]:
        """Return the distance to, and the number of, the nearest point."""
        distances, indices = self.query(queries, 1)
        return distances[:, 0], indices[:, 0]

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
