"""The interface of an engine, and the plain version that every other one must agree with."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, final

import numpy as np

from nbbgeo._arrays import Array, Indices, dot
from nbbgeo.density.spectrum import Accuracy, Spectrum, diagonalize


class Moments(NamedTuple):
    """Moments of ``z_i = x_i - x`` under the weights ``w_i exp(-|z_i|² / 2)``, at each ``x``."""

    log_mass: Array
    mean: Array
    covariance: Array


class EngineArrays(NamedTuple):
    """An engine's sums as the compiled flow reads them: leaves or a grid, with None for the other.

    ``order(points)`` gives the order in which points are served fastest, if that matters.
    """

    leaves: tuple[Array, Array, Array, float] | None
    grid: tuple[Any, float, float] | None
    order: Callable[[Array], Indices] | None = None


class Engine(ABC):
    """Kernel sums over fixed data. All coordinates are centred, and in bandwidths.

    The rows' weights sum to 1. Points are contiguous tables ``[rows, n]``, and no point's
    result depends on another's.
    """

    name: str
    cost: float
    """About how many nanoseconds one step of one point takes."""

    @abstractmethod
    def moments(self, points: Array, with_covariance: bool = True) -> Moments:
        """Return the moments at each point. The covariance may be left out if not asked for."""

    @abstractmethod
    def skews(self, points: Array, directions: Array) -> Array:
        """Return the third central moment ``T(v, ·, ·)`` for directions ``[rows, count, n]``."""

    def tables(self) -> EngineArrays | None:
        """Return what the compiled flow needs, if it can sum as this engine does."""
        return None

    def spectrum_size(self, n: int) -> int:
        """Return about how many numbers a point's leading spectrum holds."""
        return n * n

    def leading_spectrum(
        self, points: Array, dim: int, accuracy: Accuracy, guess: Array | None = None
    ) -> Spectrum:
        """Return at least the top ``dim + 1`` eigenpairs of ``C - I``.

        ``guess`` holds the vectors of a spectrum at nearby points.
        """
        _, mean, covariance = self.moments(points)
        spectrum = diagonalize(mean, covariance)
        spectrum.values[:] -= 1
        return spectrum


@final
class PlainEngine(Engine):
    """The formulas in NumPy, one point at a time. With hundreds of columns, this is fastest."""

    name = "direct"

    def __init__(self, data: Array, log_weights: Array) -> None:
        self._data, self._log_weights = data, log_weights
        self.cost = 2e4 + data.size * (3 + data.shape[1] / 25)

    def _weigh(self, point: Array) -> tuple[float, Array, Array]:
        z = self._data - point
        exponents = self._log_weights - dot(z, z) / 2
        weights = np.exp(np.maximum(exponents - exponents.max(), -200.0))
        weights[weights < 1e-86] = 0.0
        return exponents.max() + np.log(weights.sum()), weights / weights.sum(), z

    def moments(self, points: Array, with_covariance: bool = True) -> Moments:
        rows, n = points.shape
        result = Moments(
            np.empty(rows), np.empty((rows, n)), np.empty((rows, n, n * with_covariance))
        )
        for row, point in enumerate(points):
            result.log_mass[row], weights, z = self._weigh(point)
            result.mean[row] = weights @ z
            if with_covariance:
                scaled = np.sqrt(weights)[:, None] * (z - result.mean[row])
                result.covariance[row] = scaled.T @ scaled
        return result

    def skews(self, points: Array, directions: Array) -> Array:
        result = np.empty((*directions.shape, points.shape[1]))
        for row, point in enumerate(points):
            _, weights, z = self._weigh(point)
            z -= weights @ z
            for j, direction in enumerate(directions[row]):
                result[row, j] = (z.T * (weights * (z @ direction))) @ z
        return result
