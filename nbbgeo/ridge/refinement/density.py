"""A kernel density of support points, in which the pieces of a shape do not feel each other."""

from typing import final

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, Indices, as_points, groups
from nbbgeo.density.base import Density
from nbbgeo.density.evaluator import Evaluator
from nbbgeo.density.kde import GaussianKDE
from nbbgeo.density.spectrum import TIGHT, Accuracy, Spectrum
from nbbgeo.geometry.base.ambient import AmbientSpace
from nbbgeo.geometry.base.nearest import PointIndex

_APART = 7.0
"""Kernels that are this many widths apart add nothing to each other."""


def support_density(
    ambient: AmbientSpace, points: Array, weights: Array, component: Indices, width: float
) -> Density:
    """Return the density whose ridge each component of the points shapes on its own.

    In one plain estimate, a branch that ends beside a curve would bend that curve, or join it.
    """
    if _least_gap(points, component) > _APART * width:
        return GaussianKDE(points, width, weights=weights, space=ambient)
    return _Piecewise(ambient, points, weights, component, width)


def _least_gap(points: Array, component: Indices) -> float:
    """Return the least distance between components. Any two differ in some bit of their numbers."""
    gaps = [np.inf]
    for bit in range(int(component.max()).bit_length()):
        is_set = (component >> bit) % 2 == 1
        gaps.append(PointIndex(points[is_set]).nearest(points[~is_set])[0].min())
    return min(gaps)


@final
class _Piecewise(Density):
    """At each point, the kernel density of the nearest component alone.

    One estimate serves them all: in it they are laid side by side, out of each other's reach.
    """

    def __init__(
        self, ambient: AmbientSpace, points: Array, weights: Array, component: Indices, width: float
    ) -> None:
        super().__init__(ambient.embedding_dim, length_scale=width, space=ambient)
        self._index, self._shifts, edge = PointIndex(points), np.zeros_like(points), 0.0
        for _, members in groups(component):
            low = points[members].min(axis=0)
            self._shifts[members] = -low
            self._shifts[members, 0] += edge
            edge += np.ptp(points[members, 0]) + 3 * _APART * width
        self.laid_out = GaussianKDE(points + self._shifts, width, weights=weights)

    def shifted(self, x: ArrayLike) -> Array:
        """Return the points of :attr:`laid_out` that stand for these."""
        points = as_points(x, self.ambient.embedding_dim, "x")
        nearest = self._index.nearest(points.reshape(-1, points.shape[-1]))[1]
        return points + self._shifts[nearest].reshape(points.shape)

    def log_density(self, x: ArrayLike) -> Array:
        return self.laid_out.log_density(self.shifted(x))

    def gradient(self, x: ArrayLike) -> Array:
        return self.laid_out.gradient(self.shifted(x))

    def hessian(self, x: ArrayLike) -> Array:
        return self.laid_out.hessian(self.shifted(x))

    def evaluator(self) -> Evaluator:
        return _PiecewiseEvaluator(self)


@final
class _PiecewiseEvaluator(Evaluator):
    density: _Piecewise
    takes_mean_shift = True

    def derivatives(self, points: Array) -> tuple[Array, Array]:
        return self.density.laid_out.evaluator().derivatives(self.density.shifted(points))

    def leading_spectrum(
        self, points: Array, dim: int, guess: Spectrum | None = None, accuracy: Accuracy = TIGHT
    ) -> Spectrum:
        if not self.density.ambient.is_flat:
            return self.spectrum(points)
        inner = self.density.laid_out.evaluator()
        return inner.leading_spectrum(self.density.shifted(points), dim, guess, accuracy)

    def hessian_derivative(self, points: Array, directions: Array) -> Array:
        if not self.density.ambient.is_flat:
            return super().hessian_derivative(points, directions)
        inner = self.density.laid_out.evaluator()
        return inner.hessian_derivative(self.density.shifted(points), directions)

    def workload(self, is_dense: bool) -> tuple[float, int]:
        inner = self.density.laid_out.evaluator()
        return inner.workload(is_dense or not self.density.ambient.is_flat)
