"""The rows that a network is judged by."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np
from scipy import sparse
from scipy.spatial import ConvexHull, cKDTree

from nbbgeo._arrays import Array, dot
from nbbgeo._weights import capped, distinct, merge_copies, spaced_by_weight
from nbbgeo.geometry.base.ambient import AmbientSpace

_FEWEST, _EACH_BANDWIDTH = 20_000, 200


@dataclass(frozen=True, eq=False)
class WeightedRows:
    """Distinct rows, with weights that add up to their effective number.

    ``bandwidth_at`` gives the bandwidth at points. Densities are in units of the ``usual`` one, so
    that their powers stay finite.
    """

    ambient: AmbientSpace
    points: Array
    weights: Array
    bandwidth_at: Callable[[Array], Array]
    usual: float

    @classmethod
    def of(
        cls,
        ambient: AmbientSpace,
        points: Array,
        weights: Array | None,
        bandwidth_at: Callable[[Array], Array],
        span: float,
    ) -> "WeightedRows":
        """Take as many rows as can matter to ``span`` bandwidths of line, whatever their order."""
        points, weights = distinct(points, weights)
        if weights is None:
            points = merge_copies(points, np.ones(len(points)))[0]  # This orders them.
        size = max(_FEWEST, round(_EACH_BANDWIDTH * span))
        picked, weights = spaced_by_weight(len(points), size, capped(weights))
        points, shares = points[picked], np.ones(len(picked)) if weights is None else weights
        usual = float(np.median(bandwidth_at(points[:: 1 + len(points) // 100])))
        return cls(ambient, points, shares * shares.sum() / (shares @ shares), bandwidth_at, usual)

    def hull(self) -> ConvexHull | None:
        """Return the convex hull in units of the usual bandwidth, if it is round and plain.

        A hull that is much longer than it is wide is itself a line.
        """
        if not self.ambient.is_flat or not 2 <= self.points.shape[1] <= 3:
            return None
        offsets = (self.points - self.points.mean(axis=0)) / self.usual
        spreads = np.linalg.svd(offsets, compute_uv=False)
        return ConvexHull(offsets) if spreads[-1] > spreads[0] / 2 else None

    @cached_property
    def tree(self) -> cKDTree:
        return cKDTree(self.points, 32, balanced_tree=False)


class Pairs:
    """Each pair of a ball and a row within it, in the order of the balls."""

    def __init__(self, rows: WeightedRows, centers: Array, radii: Array) -> None:
        found = rows.tree.query_ball_point(centers, radii, return_sorted=False)
        self.rows, self.centers, self.sizes = rows, centers, np.array([len(each) for each in found])
        self.ball = np.repeat(np.arange(len(centers)), self.sizes)
        self.row = np.fromiter(chain.from_iterable(found), np.intp, len(self.ball))
        self.weights, self._points = rows.weights[self.row], rows.points.take(self.row, axis=0)

    def about_lines(self, starts: Array, ways: Array) -> tuple[Array, Array]:
        """Return how far each row lies along its ball's line, and its squared distance across."""
        offsets = self._points - starts.repeat(self.sizes, axis=0)
        along = dot(offsets, ways.repeat(self.sizes, axis=0))
        return along, np.maximum(dot(offsets, offsets) - along**2, 0)

    def by_ball(self, values: Array) -> Array:
        """Sum a value of each pair over each ball."""
        return np.bincount(self.ball, values, len(self.sizes)).astype(float)

    def by_row(self, values: Array) -> Array:
        """Sum a value of each pair over each row."""
        return np.bincount(self.row, values, len(self.rows.points)).astype(float)

    def offsets(self, weights: Array, origins: Array) -> Array:
        """Return the weighted sum of each ball's rows, measured from its origin."""
        shape, firsts = (len(self.sizes), len(self.rows.points)), np.r_[0, self.sizes.cumsum()]
        sums = sparse.csr_array((weights, self.row, firsts), shape) @ self.rows.points
        return sums - self.by_ball(weights)[:, None] * origins
