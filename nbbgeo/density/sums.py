"""The evaluator of a kernel density: everything comes from the moments of the rows."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, final

import numpy as np
from scipy.special import logsumexp

from nbbgeo._arrays import Array, Mask
from nbbgeo._weights import merge_copies
from nbbgeo.density.engines.base import Engine, Moments
from nbbgeo.density.engines.choice import make_engine
from nbbgeo.density.engines.deferred import DeferredEngine
from nbbgeo.density.evaluator import LONELY_SPREAD, Evaluator, is_out_of_reach
from nbbgeo.density.loop import KernelLoop
from nbbgeo.density.progress import ShiftLoop
from nbbgeo.density.spectrum import LARGEST_JACOBI, TIGHT, Accuracy, Spectrum
from nbbgeo.geometry.base.ambient import Sphere

_FARTHEST = 1e70
"""Coordinates are clipped to this many bandwidths, so that their fourth powers stay finite."""

_SEVERAL = 1.5
"""A kernel that holds fewer rows than this holds a lone one."""


@dataclass(frozen=True, eq=False)
class KernelSums:
    """The engines that sum a table's kernels, and their squares.

    Attributes
    ----------
    make_squared : callable
        Gives an engine for the squared kernels, and the logarithm of its total weight.
    n_repeats : float
        If the weights are whole numbers, the number of rows that they stand for; otherwise 0.
    """

    center: Array
    bandwidth: float
    engine: Engine
    make_squared: Callable[[], tuple[Engine, float]]
    n_repeats: float

    @classmethod
    def of(
        cls, rows: Array, weights: Array | None, bandwidth: float, algorithm: str, is_flat: bool
    ) -> "KernelSums":
        """Return the sums over a table. Rows of weight 0 take no part."""
        if weights is not None and not weights.all():
            rows, weights = rows[weights > 0], weights[weights > 0]
        center = center_of(rows)
        make = partial(_plain_engine, rows, weights, center, bandwidth, algorithm, is_flat)
        # An engine that was asked for by name may refuse the table, and should do so now.
        engine = DeferredEngine(make) if algorithm == "auto" else make()
        squared = partial(_squared_engine, rows, weights, center, bandwidth, algorithm)
        return cls(center, bandwidth, engine, squared, count_repeats(weights))

    @cached_property
    def squared(self) -> tuple[Engine, float]:
        """The result of ``make_squared``."""
        return self.make_squared()

    def standardize(self, points: Array) -> Array:
        """Return points as the engines take them."""
        return standardize(points, self.center, self.bandwidth)

    def moments(self, points: Array, with_covariance: bool = True) -> Moments:
        """Return the moments of the rows under the kernel at each point."""
        return self.engine.moments(self.standardize(points), with_covariance)

    def effective_neighbors(self, points: Array) -> Array:
        """Return ``(Σ w_i)² / Σ w_i²`` over the kernel's weights at each point."""
        engine, log_total = self.squared
        squares = engine.moments(np.sqrt(2) * self.standardize(points), False).log_mass
        log_count = 2 * self.moments(points, False).log_mass - squares - log_total
        return np.exp(np.maximum(log_count, 0), where=log_count < 50, out=np.ones(len(points)))


@final
class KernelEvaluator(Evaluator):
    """The gradient is the rows' mean, the Hessian their covariance less 1, and so on."""

    takes_mean_shift = True

    def __init__(self, density: Any, sums: KernelSums) -> None:
        super().__init__(density)
        self.sums = sums

    def derivatives(self, points: Array) -> tuple[Array, Array]:
        _, mean, covariance = self.sums.moments(points)
        return mean, covariance - np.eye(points.shape[1])

    def leading_spectrum(
        self,
        points: Array,
        dim: int,
        guess: Spectrum | None = None,
        accuracy: Accuracy = TIGHT,
    ) -> Spectrum:
        if not self.density.ambient.is_flat:
            return self.spectrum(points)
        sums, vectors = self.sums, None if guess is None else guess.vectors
        return sums.engine.leading_spectrum(sums.standardize(points), dim, accuracy, vectors)

    def hessian_derivative(self, points: Array, directions: Array) -> Array:
        if not self.density.ambient.is_flat:
            return super().hessian_derivative(points, directions)
        return self.sums.engine.skews(self.sums.standardize(points), directions)

    def is_isolated(self, points: Array, values: Array, slope: Array, gap: Array) -> Mask:
        isolated, sums = is_out_of_reach(values, slope, gap), self.sums
        suspects = np.flatnonzero(~isolated & (1 + values[:, 0] < LONELY_SPREAD))
        if len(suspects):
            repeats = sums.n_repeats * np.exp(sums.moments(points[suspects], False).log_mass)
            held = np.maximum(sums.effective_neighbors(points[suspects]), repeats)
            isolated[suspects] = held < _SEVERAL
        return isolated

    def shift_loop(self) -> ShiftLoop | None:
        ambient, sums = self.density.ambient, self.sums
        radius = float(ambient.radius) if isinstance(ambient, Sphere) else None
        if ambient.dim > LARGEST_JACOBI or (radius is None and not ambient.is_flat):
            return None
        if (tables := sums.engine.tables()) is None:
            return None
        return KernelLoop(tables, sums.engine.cost, radius, sums.center, sums.bandwidth)

    def workload(self, is_dense: bool) -> tuple[float, int]:
        ambient, engine = self.density.ambient, self.sums.engine
        n = ambient.embedding_dim
        return engine.cost, n * n if is_dense or not ambient.is_flat else engine.spectrum_size(n)


def center_of(rows: Array) -> Array:
    """Return a point amid the rows, about which their coordinates keep their digits."""
    return np.median(rows[:: 1 + len(rows) // 1024], axis=0)


def count_repeats(weights: Array | None) -> float:
    """Return the sum of weights that are whole numbers, and 0 for any others."""
    if weights is None or weights.max() >= 2**53 or (weights % 1).any():
        return 0.0
    return float(weights.sum())


def standardize(points: Array, center: Array, bandwidth: float) -> Array:
    """Return points as the engines take them: about the centre, and in bandwidths."""
    with np.errstate(over="ignore"):
        scaled = np.subtract(points, center, order="C")
        scaled /= bandwidth
    return np.minimum(np.maximum(scaled, -_FARTHEST, out=scaled), _FARTHEST, out=scaled)


def _standard_table(
    rows: Array, weights: Array | None, center: Array, bandwidth: float
) -> tuple[Array, Array]:
    """Return the rows, standardised, and the logarithms of their shares."""
    data = standardize(rows, center, bandwidth)
    if weights is None:
        return data, np.full(len(rows), -np.log(len(rows)))
    log_weights = np.log(np.maximum(weights, np.finfo(float).smallest_subnormal))
    return data, log_weights - logsumexp(log_weights)


def _plain_engine(
    rows: Array,
    weights: Array | None,
    center: Array,
    bandwidth: float,
    algorithm: str,
    is_flat: bool,
) -> Engine:
    # With copies merged, weights and repeated rows get the same engine and the same digits.
    table = _standard_table(*merge_copies(rows, weights), center, bandwidth)
    return make_engine(*table, algorithm, is_flat)


def _squared_engine(
    rows: Array, weights: Array | None, center: Array, bandwidth: float, algorithm: str
) -> tuple[Engine, float]:
    data, log_weights = _standard_table(rows, weights, center, bandwidth)
    log_total = float(np.log(np.exp(2 * log_weights).sum()))
    shares = 2 * log_weights - log_total
    return make_engine(np.sqrt(2) * data, shares, algorithm, is_flat=False), log_total
