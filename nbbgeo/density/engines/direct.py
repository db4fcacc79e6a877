"""The compiled sum over all rows."""

import numpy as np

from nbbgeo._arrays import Array, dot
from nbbgeo._kernels.lanes import aligned_zeros
from nbbgeo._kernels.sums import LEAF, OFF_CENTER, raw_moments
from nbbgeo.density.engines.base import Engine, EngineArrays, Moments

_MOST_PASSES = 6


def direct_cost(n_rows: float, n: int) -> float:
    """Return about how many nanoseconds one point's moments over these rows take."""
    if n <= 3:  # The sums stay in registers.
        return 300 + 2.2 * n_rows
    return 150 + n_rows * (2.4 + 0.3 * n + 0.055 * n * n)


class DirectEngine(Engine):
    """Every row counts at every point."""

    name = "direct"
    dropped = 0.0

    def __init__(self, data: Array, log_weights: Array) -> None:
        n, padding = data.shape[1], -len(data) % LEAF
        rows = np.pad(data, ((0, padding), (0, 0)), mode="edge").reshape(-1, LEAF, n)
        weights = np.pad(log_weights, (0, padding), constant_values=-np.inf)
        self.leaves = aligned_zeros((len(rows), n, LEAF))
        self.leaves[:] = rows.swapaxes(1, 2)
        self._log_weights, self.boxes = aligned_zeros((len(rows), LEAF)), np.empty((0, 2, n))
        self._log_weights[:] = weights.reshape(-1, LEAF)
        self.cost = direct_cost(len(weights), n)

    def moments(self, points: Array, with_covariance: bool = True) -> Moments:
        log_scale, centers, raw = self._centered(points, with_covariance)
        offset = raw[:, 1:, 0] / raw[:, :1, 0]
        covariance = raw[:, 1:, 1:] / raw[:, :1, :1]
        if with_covariance:
            covariance -= offset[:, :, None] * offset[:, None, :]
        return Moments(log_scale + np.log(raw[:, 0, 0]), centers - points + offset, covariance)

    def skews(self, points: Array, directions: Array) -> Array:
        _, centers, raw = self._centered(points, False)
        centers = centers + raw[:, 1:, 0] / raw[:, :1, 0]
        result = np.empty((*directions.shape, points.shape[1]))
        for j in range(directions.shape[1]):
            tilted = self._raw(points, centers, True, directions[:, j].copy())[1]
            result[:, j] = tilted[:, 1:, 1:] / raw[:, :1, :1]
        return result

    def tables(self) -> EngineArrays:
        return EngineArrays(self._tables, None)

    @property
    def _tables(self) -> tuple[Array, Array, Array, float]:
        return self.leaves, self._log_weights, self.boxes, self.dropped

    def _centered(self, points: Array, with_covariance: bool) -> tuple[Array, Array, Array]:
        """Return the scale, a centre near the local mean, and the raw moments about it."""
        centers = points.copy()
        log_scale, raw = self._raw(points, centers, with_covariance)
        for _ in range(_MOST_PASSES):
            offset = raw[:, 1:, 0] / raw[:, :1, 0]
            is_far = dot(offset, offset) > OFF_CENTER
            if not is_far.any():
                break
            centers[is_far] += offset[is_far]
            raw[is_far] = self._raw(points[is_far], centers[is_far], with_covariance)[1]
        return log_scale, centers, raw

    def _raw(
        self, points: Array, centers: Array, is_square: bool, tilts: Array | None = None
    ) -> tuple[Array, Array]:
        n_rows, n = points.shape
        log_scale, raw = np.empty(n_rows), np.empty((n_rows, 1 + n, 1 + n * is_square))
        tilts = points[:0] if tilts is None else tilts
        raw_moments(*self._tables, points, centers, tilts, log_scale, raw)
        return log_scale, raw
