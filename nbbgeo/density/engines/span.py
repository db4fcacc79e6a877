"""Work in the span of the data, when there are fewer rows than columns."""

from collections.abc import Callable
from typing import final

import numpy as np

from nbbgeo._arrays import Array, dot, norm, unit
from nbbgeo.density.engines.base import Engine, Moments
from nbbgeo.density.spectrum import Accuracy, Spectrum


@final
class SpanEngine(Engine):
    """Off the rows' affine span, the density is one Gaussian. Within it, ``make`` gives an engine.

    Products are stacked a point at a time, since BLAS rounds a row by its place in a matrix.
    """

    def __init__(
        self, data: Array, log_weights: Array, make: Callable[[Array, Array], Engine]
    ) -> None:
        self._origin = data[np.argmin(dot(data, data))]
        basis, coordinates = np.linalg.qr((data - self._origin).T)
        self._basis = np.ascontiguousarray(basis.T)
        self._inner = make(np.ascontiguousarray(coordinates.T), log_weights)
        self.name, self.cost = self._inner.name, self._inner.cost + 4.0 * data.size

    def _split(self, points: Array) -> tuple[Array, Array]:
        """Return coordinates in the span, and the way back to it."""
        offsets = (points - self._origin)[:, None]
        inside = offsets @ self._basis.T
        return inside[:, 0], (inside @ self._basis - offsets)[:, 0]

    def moments(self, points: Array, with_covariance: bool = True) -> Moments:
        inside, back = self._split(points)
        log_mass, mean, covariance = self._inner.moments(inside, with_covariance)
        if with_covariance:
            covariance = self._basis.T @ covariance @ self._basis
        mean = (mean[:, None] @ self._basis)[:, 0] + back
        return Moments(log_mass - dot(back, back) / 2, mean, covariance)

    def skews(self, points: Array, directions: Array) -> Array:
        skews = self._inner.skews(self._split(points)[0], directions @ self._basis.T)
        return self._basis.T @ skews @ self._basis

    def spectrum_size(self, n: int) -> int:
        rank = len(self._basis)
        return n * (1 + self._inner.spectrum_size(rank) // rank)

    def leading_spectrum(
        self, points: Array, dim: int, accuracy: Accuracy, guess: Array | None = None
    ) -> Spectrum:
        if dim >= len(self._basis):
            return super().leading_spectrum(points, dim, accuracy)
        inside, back = self._split(points)
        if guess is not None:
            guess = guess[:, : dim + 1] @ self._basis.T
        values, vectors, slopes = self._inner.leading_spectrum(inside, dim, accuracy, guess)
        return Spectrum(
            np.column_stack([values, np.full(len(points), -1.0)]),
            np.concatenate([vectors @ self._basis, unit(back)[:, None]], axis=1),
            np.column_stack([slopes, norm(back)]),
        )
