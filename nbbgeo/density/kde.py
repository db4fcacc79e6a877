"""The Gaussian kernel density estimate."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import (
    Array,
    Mask,
    as_choice,
    as_floats,
    as_integer,
    as_positive,
    as_table,
    frozen,
)
from nbbgeo._parallel import map_rows
from nbbgeo.density.base import Density
from nbbgeo.density.engines.base import Engine, Moments
from nbbgeo.density.engines.direct import DirectEngine
from nbbgeo.density.normalizer import log_kernel_integral
from nbbgeo.density.spectrum import embedded_hessian
from nbbgeo.errors import InputError
from nbbgeo.geometry.spaces import onto_space

_FARTHEST = 1e70
_REACH = 4.0
_LONELY_SPREAD = 1e-3
_NO_GAP = 1e-8


class GaussianKDE(Density):
    """A Gaussian kernel density estimate."""

    sample_points: Array

    def __init__(
        self,
        X: ArrayLike,
        bandwidth: float,
        *,
        weights: ArrayLike | None = None,
        space: Any = None,
        algorithm: str = "auto",
    ) -> None:
        rows = as_table(X)
        self.bandwidth = as_positive(bandwidth, "bandwidth")
        super().__init__(rows.shape[1], length_scale=self.bandwidth, space=space)
        self.sample_points = frozen(onto_space(self.ambient, rows, "X"))
        self.weights = None if weights is None else frozen(as_floats(weights, "weights"))
        self.algorithm = as_choice(
            algorithm, "algorithm", ("auto", "direct", "grid", "tree", "subspace")
        )
        self._center = np.median(self.sample_points[:: 1 + len(rows) // 1024], axis=0)
        self._engine: Engine = DirectEngine(*self._table())

    def _table(self) -> tuple[Array, Array]:
        rows = self.sample_points
        if self.weights is None:
            return self._standardize(rows), np.full(len(rows), -np.log(len(rows)))
        if self.weights.shape != (len(rows),) or self.weights.min() < 0 or not self.weights.any():
            raise InputError("weights must hold one number of at least 0 for each row, not all 0.")
        kept = self.weights > 0
        return self._standardize(rows[kept]), np.log(self.weights[kept] / self.weights.sum())

    @cached_property
    def _squared_engine(self) -> Engine:
        data, log_weights = self._table()
        return DirectEngine(np.sqrt(2) * data, 2 * log_weights)

    def _standardize(self, points: Array) -> Array:
        return np.clip((points - self._center) / self.bandwidth, -_FARTHEST, _FARTHEST)

    def _moments(self, points: Array, with_covariance: bool = True) -> Moments:
        return self._engine.moments(self._standardize(points), with_covariance)

    def _evaluate(self, function: Callable[[Array], Array], x: ArrayLike) -> Array:
        rows, batch = self._rows(x)
        values = map_rows(function, rows, self._block_size())
        return values.reshape(batch + values.shape[1:])[()]

    def log_density(self, x: ArrayLike) -> Array:
        log_mass = self._evaluate(lambda rows: self._moments(rows, False).log_mass, x)
        return log_mass - log_kernel_integral(self.ambient, self.bandwidth)

    def gradient(self, x: ArrayLike) -> Array:
        def at(rows: Array) -> Array:
            return self.ambient.to_tangent(self._moments(rows, False).mean, rows)

        return self._evaluate(at, x) / self.bandwidth

    def hessian(self, x: ArrayLike) -> Array:
        def at(rows: Array) -> Array:
            gradient, hessian = self._derivatives(rows)
            return embedded_hessian(self.ambient, rows, self.bandwidth * gradient, hessian)

        return self._evaluate(at, x) / self.bandwidth**2

    def effective_neighbors(self, x: ArrayLike) -> Array:
        return self._evaluate(self._effective_neighbors, x)

    def local_spectrum(self, x: ArrayLike, count: int) -> Array:
        count = as_integer(count, "count", low=1, high=self.ambient.dim)
        return self._evaluate(lambda rows: 1 + self._spectrum(rows).values[:, :count], x)

    def _effective_neighbors(self, points: Array) -> Array:
        squares = self._squared_engine.moments(np.sqrt(2) * self._standardize(points), False)
        log_count = 2 * self._moments(points, False).log_mass - squares.log_mass
        return np.exp(np.clip(log_count, 0, np.log(len(self.sample_points))))

    def _block_size(self, is_dense: bool = False) -> int:
        return int(
            np.clip(min(2e7 / self._engine.cost, 2**21 / self.ambient.embedding_dim**2), 1, 512)
        )

    def _derivatives(self, points: Array) -> tuple[Array, Array]:
        _, mean, covariance = self._moments(points)
        return mean, covariance - np.eye(points.shape[1])

    def _hessian_derivative(self, points: Array, directions: Array) -> Array:
        if not self.ambient.is_flat:
            return super()._hessian_derivative(points, directions)
        return self._engine.skews(self._standardize(points), directions)

    def _is_isolated(self, points: Array, values: Array, slope: Array, gap: Array) -> Mask:
        spread = 1 + values[:, 0]
        isolated = (slope**2 + spread > _REACH**2) | (gap < _NO_GAP)
        suspects = np.flatnonzero(~isolated & (spread < _LONELY_SPREAD))
        if len(suspects):
            isolated[suspects] = self._effective_neighbors(points[suspects]) < 1.5
        return isolated
