"""The Gaussian kernel density estimate."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from nbbgeo._arrays import (
    Array,
    Mask,
    as_choice,
    as_integer,
    as_positive,
    as_table,
    frozen,
)
from nbbgeo.density.base import Density, as_weights
from nbbgeo.density.engines.base import Engine, Moments
from nbbgeo.density.engines.choice import ALGORITHMS, make_engine
from nbbgeo.density.normalizer import log_kernel_integral
from nbbgeo.density.spectrum import TIGHT, Accuracy, Spectrum, embedded_hessian
from nbbgeo.geometry.spaces import onto_space

_FARTHEST = 1e70
"""Coordinates are clipped to this many bandwidths, so that their fourth powers stay finite."""

_REACH = 4.0
_LONELY_SPREAD = 1e-3
_NO_GAP = 1e-6


class GaussianKDE(Density):
    """A Gaussian kernel density estimate, with the same bandwidth in every direction.

    Parameters
    ----------
    X : array, [N, n]
        The rows. They are copied.
    bandwidth : float
        The kernel's standard deviation, in the units of ``X``.
    weights : array, [N], optional
        A number of at least 0 for each row. Only their ratios matter.
    space : geomstats space or submanifold, optional
        The space that holds the rows; the default is flat. The kernel is Gaussian in the
        coordinates of ``X``, which on a sphere is the von Mises-Fisher kernel, and the gradient
        and Hessian are the Riemannian ones.
    algorithm : {"auto", "direct", "grid", "tree", "subspace"}
        How the kernel sums are computed: over all rows; from a grid (``n ≤ 3``); over the rows
        within reach; or without forming the Hessian (large ``n``). All give the same ridge to
        1e-5 bandwidths. ``"auto"`` takes the one that should be fastest on these rows.

    Attributes
    ----------
    sample_points : array, [N, n]
        The rows, read-only.
    algorithm : str
        The engine in use, never ``"auto"``.

    Examples
    --------
    >>> kde = GaussianKDE([[-1.0, 0.0], [1.0, 0.0]], bandwidth=1.0)
    >>> kde.gradient([0.0, 0.5])
    array([ 0. , -0.5])
    >>> kde.hessian([0.0, 0.5]).round(12) + 0.0
    array([[ 0.,  0.],
           [ 0., -1.]])
    >>> float(kde.effective_neighbors([0.0, 0.5]).round(6))
    2.0
    """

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
        self.weights = None if weights is None else as_weights(weights, len(rows), "row")
        self._asked = as_choice(algorithm, "algorithm", ALGORITHMS)
        self._center = np.median(self.sample_points[:: 1 + len(rows) // 1024], axis=0)
        self._engine = make_engine(*self._table(), self._asked, self.ambient.is_flat)
        self.algorithm = self._engine.name

    def log_density(self, x: ArrayLike) -> Array:
        """Return the logarithm ``[...]`` of the normalised density at points ``[..., n]``."""
        log_mass = self._map(lambda rows: self._moments(rows, False).log_mass, x)
        return log_mass - log_kernel_integral(self.ambient, self.bandwidth)

    def gradient(self, x: ArrayLike) -> Array:
        """Return the gradient ``[..., n]`` of the log density."""

        def at(rows: Array) -> Array:
            return self.ambient.to_tangent(self._moments(rows, False).mean, rows)

        return self._map(at, x) / self.bandwidth

    def hessian(self, x: ArrayLike) -> Array:
        """Return the Hessian ``[..., n, n]`` of the log density."""

        def at(rows: Array) -> Array:
            gradient, hessian = self._derivatives(rows)
            return embedded_hessian(self.ambient, rows, self.bandwidth * gradient, hessian)

        return self._map_matrices(at, x) / self.bandwidth / self.bandwidth

    def effective_neighbors(self, x: ArrayLike) -> Array:
        """Return how many rows the kernel holds at each point: ``(Σ w_i)² / Σ w_i²``."""
        _ = self._squared  # Built here on all threads, rather than by each of them.
        return self._map(self._effective_neighbors, x)

    def local_spectrum(self, x: ArrayLike, count: int) -> Array:
        """Return the top ``count`` variances ``[..., count]`` of the rows under the kernel.

        They are in squared bandwidths: the eigenvalues of ``I + h² H``, the largest first. Past
        128 columns, those that the noise crowds together may be low by 1% of the largest.
        """
        count = as_integer(count, "count", low=1, high=self.ambient.dim)
        rough = Accuracy(slack=5e-3)

        def at(rows: Array) -> Array:
            return 1 + self._leading_spectrum(rows, count, accuracy=rough).values[:, :count]

        return self._map(at, x)

    def _table(self) -> tuple[Array, Array]:
        """Return the rows that have weight, standardised, and the logarithms of their shares."""
        rows = self.sample_points
        if self.weights is None:
            return self._standardize(rows), np.full(len(rows), -np.log(len(rows)))
        kept = self.weights > 0
        log_weights = np.log(self.weights[kept])
        return self._standardize(rows[kept]), log_weights - logsumexp(log_weights)

    @cached_property
    def _squared(self) -> tuple[Engine, float]:
        """An engine for the sum of the squared terms, and the logarithm of its total weight."""
        data, log_weights = self._table()
        log_total = float(np.log(np.exp(2 * log_weights).sum()))
        shares = 2 * log_weights - log_total
        return make_engine(np.sqrt(2) * data, shares, self._asked, is_flat=False), log_total

    def _standardize(self, points: Array) -> Array:
        return standardize(points, self._center, self.bandwidth)

    def _moments(self, points: Array, with_covariance: bool = True) -> Moments:
        return self._engine.moments(self._standardize(points), with_covariance)

    def _effective_neighbors(self, points: Array) -> Array:
        engine, log_total = self._squared
        squares = engine.moments(np.sqrt(2) * self._standardize(points), False).log_mass
        log_count = 2 * self._moments(points, False).log_mass - squares - log_total
        return np.exp(np.maximum(log_count, 0), where=log_count < 50, out=np.ones(len(points)))

    def _workload(self, is_dense: bool) -> tuple[float, int]:
        n = self.ambient.embedding_dim
        is_dense = is_dense or not self.ambient.is_flat
        return self._engine.cost, n * n if is_dense else self._engine.spectrum_size(n)

    def _derivatives(self, points: Array) -> tuple[Array, Array]:
        _, mean, covariance = self._moments(points)
        return mean, covariance - np.eye(points.shape[1])

    def _leading_spectrum(
        self,
        points: Array,
        dim: int,
        guess: Spectrum | None = None,
        accuracy: Accuracy = TIGHT,
    ) -> Spectrum:
        if not self.ambient.is_flat:
            return self._spectrum(points)
        vectors = None if guess is None else guess.vectors
        return self._engine.leading_spectrum(self._standardize(points), dim, accuracy, vectors)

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


def standardize(points: Array, center: Array, bandwidth: float) -> Array:
    """Return points as the engines take them: about the centre, and in bandwidths."""
    with np.errstate(over="ignore"):
        scaled = np.subtract(points, center, order="C")
        scaled /= bandwidth
    return np.minimum(np.maximum(scaled, -_FARTHEST, out=scaled), _FARTHEST, out=scaled)
