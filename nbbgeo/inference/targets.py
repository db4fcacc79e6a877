"""What a set is for: the mean, the mode or a quantile of the rows on each fiber."""

from abc import ABC, abstractmethod
from typing import NamedTuple, final

import numpy as np
from scipy.special import ndtri

from nbbgeo._arrays import Array, combine, dot
from nbbgeo.inference.regression import Regression, solver
from nbbgeo.inference.stations import Stations

_MODE_STEPS = 40


class Estimate(NamedTuple):
    """A target's polynomial in each window.

    Attributes
    ----------
    coefficients : array, shape [S, p, n]
    scatter : array, shape [S, any, n]
        Rows whose Gram matrix is the covariance of one row's influence on the estimate.
    """

    coefficients: Array
    scatter: Array


class Target(ABC):
    """A feature of the law of the rows on each fiber.

    Attributes
    ----------
    reach : float
        How many times as many neighbours it takes as the mean does.
    fewest : int
        The fewest neighbours that can show it.
    is_of_density : bool
        Whether it belongs to the density along a straight line. The others belong to the rows
        that the flow gathers, of which there are more where the fibers spread apart.
    """

    reach, fewest, is_of_density = 1.0, 10, False

    @abstractmethod
    def fit(
        self, regression: Regression, heights: Array, stations: Stations, block: slice
    ) -> Estimate:
        """Estimate it from the heights ``[S, k, n]`` of the rows over a block of stations."""

    @abstractmethod
    def pool(self, vectors: Array, counts: Array, stations: Stations, block: slice) -> Array:
        """Return it ``[S, B, n]`` for vectors ``[S, k, n]`` repeated by ``counts`` ``[S, B, k]``."""


@final
class Mean(Target):
    """The principal manifold."""

    def fit(
        self, regression: Regression, heights: Array, stations: Stations, block: slice
    ) -> Estimate:
        coefficients = regression.smoother @ heights
        scatter = regression.scatter(regression.residuals(heights, coefficients))
        return Estimate(coefficients, scatter)

    def pool(self, vectors: Array, counts: Array, stations: Stations, block: slice) -> Array:
        return counts @ vectors / counts.sum(axis=2, keepdims=True)


@final
class Mode(Target):
    """The density ridge: the peak of a Gaussian kernel estimate across the fiber."""

    reach, fewest, is_of_density = 2.0, 20, True

    def fit(
        self, regression: Regression, heights: Array, stations: Stations, block: slice
    ) -> Estimate:
        coefficients, scatter = Mean().fit(regression, heights, stations, block)
        width = _squared_width((scatter**2).sum(axis=(1, 2)), regression.freedom)[:, None]
        for _ in range(_MODE_STEPS):
            residuals = regression.residuals(heights, coefficients)
            kernel = np.exp(-dot(residuals, residuals) / (2 * width))
            coefficients = solver(regression.design, regression.weights * kernel) @ heights
        # A row pulls by kernel * residual, against the peak's curvature along each main axis.
        axes = np.linalg.svd(scatter, full_matrices=False)[2]
        spans, weights = residuals @ axes.swapaxes(1, 2), regression.weights * kernel
        weights /= weights.sum(axis=1, keepdims=True)
        curvature = np.maximum(1 - combine(weights, spans**2) / width, 0.1)
        curvature *= np.average(kernel, axis=1, weights=regression.weights)[:, None]
        influence = kernel[..., None] * (spans / curvature[:, None]) @ axes
        return Estimate(coefficients, regression.scatter(influence))

    def pool(self, vectors: Array, counts: Array, stations: Stations, block: slice) -> Array:
        whole = counts[:, 0]
        size, means = whole.sum(axis=1), Mean().pool(vectors, counts, stations, block)
        deviations = vectors - means[:, :1]
        variance = dot(whole, dot(deviations, deviations)) / size
        width, modes = _squared_width(variance, size)[:, None, None], means - means[:, :1]
        for _ in range(_MODE_STEPS):
            scores = modes @ deviations.swapaxes(1, 2) - dot(deviations, deviations)[:, None] / 2
            kernel = counts * np.exp((scores - scores.max(axis=2, keepdims=True)) / width)
            modes = Mean().pool(deviations, kernel + 1e-300 * counts, stations, block)
        return means[:, :1] + modes


def _squared_width(variance: Array, count: Array) -> Array:
    """Return the square of the kernel's width across a fiber of this total variance."""
    return np.maximum(WIDTH**2 * count ** (-2 / 7) * variance, 1e-300)


WIDTH = 1.5


@final
class Quantile(Target):
    """In codimension 1, the surface with a ``share`` of the rows below it."""

    reach = 2.0

    def __init__(self, share: float) -> None:
        self.share = share
        self.fewest = int(np.ceil(8 / min(share, 1 - share)))

    def fit(
        self, regression: Regression, heights: Array, stations: Stations, block: slice
    ) -> Estimate:
        # The intercept's weights make a distribution function of the residuals that is free of
        # their trend. Woodruff's interval inverts it at the share, give or take its own error.
        coefficients, up = regression.smoother @ heights, stations.upward[block]
        values = dot(regression.residuals(heights, coefficients), up[:, None])
        error = -ndtri(0.05) * np.sqrt(regression.covariance[:, 0, 0])
        slack = error * np.sqrt(self.share * (1 - self.share))
        shares = np.clip(self.share + slack[:, None] * [-1, 0, 1], 1e-9, 1 - 1e-9)
        low, middle, high = _quantiles(values, regression.smoother[:, :1], shares).T
        coefficients[:, 0] += (low + 2 * middle + high)[:, None] / 4 * up
        deviation = (high - low) / (2 * error)
        return Estimate(coefficients, deviation[:, None, None] * up[:, None])

    def pool(self, vectors: Array, counts: Array, stations: Stations, block: slice) -> Array:
        up, weights = stations.upward[block, None], counts / counts.sum(axis=2, keepdims=True)
        return _quantiles(dot(vectors, up), weights, np.array([[self.share]]))[..., None] * up


def _quantiles(values: Array, weights: Array, shares: Array) -> Array:
    """Return quantiles ``[S, B]`` of values ``[S, k]`` under weights ``[S, B, k]`` that sum to 1.

    Negative weights let the distribution function fall. Measuring how long it stays below the
    share, rather than finding where it first passes it, rearranges it into one that rises.
    """
    order = np.argsort(values, axis=1)
    ranked = np.take_along_axis(values, order, axis=1)[:, None]
    below = np.take_along_axis(weights, order[:, None], axis=2).cumsum(axis=2)[..., :-1]
    return ranked[..., 0] + (np.diff(ranked) * (below < shares[..., None])).sum(axis=2)
