"""Leading eigenpairs in many dimensions, without forming a covariance."""

from typing import final

import numpy as np

from nbbgeo._arrays import Array, combine, dot
from nbbgeo._kernels.covariance import STRIP
from nbbgeo._kernels.davidson import leading_pairs
from nbbgeo.density.engines.base import Engine, Moments, PlainEngine
from nbbgeo.density.engines.direct import DirectEngine
from nbbgeo.density.spectrum import Accuracy, Spectrum

_SPARE = 20
_FARTHEST = 2e3
"""Products about the origin lose too many digits for rows beyond this."""

_WIDEST_COMPILED = 128


def subspace_cost(n_rows: int, n: int) -> float:
    """Return about how many nanoseconds one step of one point takes."""
    return 5000 + 150 * n + n_rows * (3 + 1.15 * n)


@final
class SubspaceEngine(Engine):
    """Davidson's iteration, warm-started from the last step. Whole matrices are summed directly."""

    name = "subspace"

    def __init__(self, data: Array, log_weights: Array) -> None:
        n_rows, n = data.shape
        self._direct = DirectEngine(data, log_weights)
        self._data = np.pad(data, ((0, -n_rows % STRIP), (0, -n % STRIP)))
        self._log_weights = np.pad(log_weights, (0, -n_rows % STRIP), constant_values=-np.inf)
        self._offsets = self._log_weights - dot(self._data, self._data) / 2
        self._dense: Engine = self._direct
        if n > _WIDEST_COMPILED:
            self._dense = PlainEngine(self._data[:n_rows, :n], log_weights)
        self.cost = subspace_cost(n_rows, n)

    def moments(self, points: Array, with_covariance: bool = True) -> Moments:
        return (self._dense if with_covariance else self._direct).moments(points, with_covariance)

    def skews(self, points: Array, directions: Array) -> Array:
        return self._dense.skews(points, directions)

    def spectrum_size(self, n: int) -> int:
        return n * min(n, 2 * _SPARE)

    def leading_spectrum(
        self, points: Array, dim: int, accuracy: Accuracy, guess: Array | None = None
    ) -> Spectrum:
        n = points.shape[1]
        if n < dim + 4 or (accuracy.slack and n <= _WIDEST_COMPILED):
            return super().leading_spectrum(points, dim, accuracy)
        if guess is None:
            guess = np.random.default_rng(0).standard_normal((1, dim + 1, n))
        guess = np.broadcast_to(guess[:, : dim + 1], (len(points), dim + 1, n)).copy()
        spectrum = _iterate(self._data, self._offsets, points, guess, accuracy)
        centers = points + combine(spectrum.slopes, spectrum.vectors)
        for row in np.flatnonzero(dot(centers, centers) > _FARTHEST**2):
            center = points[row] + self._direct.moments(points[[row]], False).mean[0]
            data = self._data - np.pad(center, (0, -n % STRIP))
            offsets = self._log_weights - dot(data, data) / 2
            again = _iterate(data, offsets, points[[row]] - center, guess[[row]], accuracy)
            for part, better in zip(spectrum, again, strict=True):
                part[row] = better[0]
        return spectrum


def _iterate(
    data: Array, offsets: Array, points: Array, guess: Array, accuracy: Accuracy
) -> Spectrum:
    rows, count, n = guess.shape
    shape = rows, 1 + min(n, 2 * count + _SPARE)
    spectrum = Spectrum(np.full(shape, -1.0), np.zeros((*shape, n)), np.zeros(shape))
    leading_pairs(data, offsets, points, guess, (*accuracy,), *spectrum)
    return spectrum
