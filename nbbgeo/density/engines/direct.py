"""The compiled sum over all rows."""

import numpy as np

from nbbgeo._arrays import Array
from nbbgeo._kernels import sums
from nbbgeo._kernels.sums import LEAF
from nbbgeo.density.engines.base import Engine, Moments, empty_moments


class DirectEngine(Engine):
    """Every row counts at every point."""

    def __init__(self, data: Array, log_weights: Array) -> None:
        n = data.shape[1]
        padding = -len(data) % LEAF
        rows = np.pad(data, ((0, padding), (0, 0)), mode="edge").reshape(-1, LEAF, n)
        weights = np.pad(log_weights, (0, padding), constant_values=-np.inf).reshape(-1, LEAF)
        leaves = np.ascontiguousarray(rows.swapaxes(1, 2))
        self._tables = (leaves, weights, np.empty((0, 2, n)), -np.inf)
        self.cost = len(data) * (0.5 + 0.15 * n + 0.03 * n * n)

    def moments(self, points: Array, with_covariance: bool = True) -> Moments:
        result = empty_moments(points, with_covariance)
        sums.moments(*self._tables, points, *result)
        return result

    def skews(self, points: Array, directions: Array) -> Array:
        result = np.empty((*directions.shape, points.shape[1]))
        sums.skews(*self._tables, points, np.ascontiguousarray(directions), result)
        return result
