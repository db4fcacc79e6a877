"""What a set is for: the mean, the mode or a quantile of the rows on each fiber."""

from abc import ABC, abstractmethod
from typing import NamedTuple, final

import numpy as np
from scipy.special import ndtri

from nbbgeo._arrays import Array, combine, dot
from nbbgeo.inference.evaluation import EvaluationPoints
from nbbgeo.inference.regression import Regression, solver
from nbbgeo.inference.weights import effective_counts

_MODE_WIDTH = 1.9
"""The kernel's width is this many deviations of the noise, times ``count^(-1/7)``."""

_DAMPING = 50
"""The degrees of freedom at which the mode is extrapolated half of the way to a kernel of width 0.

With few rows, the whole way would add more variance than it takes away bias.
"""

_MODE_STEPS = 15
_POOLED_STEPS = 5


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
    window_factor : float
        How many times as many neighbours its window holds as the mean's does.
    fewest : int
        The fewest effective neighbours from which it can be estimated.
    is_of_density : bool
        Whether it belongs to the density along a straight line. The others belong to the rows
        that the flow gathers, of which there are more where the fibers spread apart.
    """

    window_factor, fewest, is_of_density = 1.0, 10, False

    @abstractmethod
    def fit(
        self, regression: Regression, heights: Array, evaluation: EvaluationPoints, block: slice
    ) -> Estimate:
        """Estimate the target from the heights ``[S, k, n]`` over a block of evaluation points."""

    @abstractmethod
    def pool(
        self, vectors: Array, weights: Array, evaluation: EvaluationPoints, block: slice
    ) -> Array:
        """Return the target ``[S, B, n]`` of vectors ``[S, k, n]`` under weights ``[S, B, k]``."""


def mean_and_noise(regression: Regression, heights: Array) -> tuple[Array, Array]:
    """Return the mean's coefficients, and rows whose Gram matrix is the covariance about it."""
    coefficients = regression.smoother @ heights
    return coefficients, regression.noise(regression.residuals(heights, coefficients))


@final
class Mean(Target):
    """The principal manifold."""

    def fit(
        self, regression: Regression, heights: Array, evaluation: EvaluationPoints, block: slice
    ) -> Estimate:
        coefficients = regression.smoother @ heights
        scatter = regression.scatter(regression.residuals(heights, coefficients))
        return Estimate(coefficients, scatter)

    def pool(
        self, vectors: Array, weights: Array, evaluation: EvaluationPoints, block: slice
    ) -> Array:
        return weights @ vectors / weights.sum(axis=2, keepdims=True)


@final
class Mode(Target):
    """The density ridge: the peak of a Gaussian kernel estimate across the fiber."""

    window_factor, fewest, is_of_density = 3.0, 20, True

    def fit(
        self, regression: Regression, heights: Array, evaluation: EvaluationPoints, block: slice
    ) -> Estimate:
        # Smoothing by a kernel of r deviations moves the peak of skewed noise towards the mean, and
        # leaves it at 1 / (1 + r²)² of its distance from there. So the peaks under two kernels can
        # be extrapolated to the peak under none.
        mean = mean_and_noise(regression, heights)
        freedom = regression.noise_freedom[:, None, None]
        ratio = _squared_ratio(freedom)
        kept, kept_wide = (1 + ratio) ** -2, (1 + 4 * ratio) ** -2
        step = (1 - kept) / (kept - kept_wide) * freedom / (freedom + _DAMPING)
        wide = _peak(regression, heights, mean, 4 * ratio[:, 0])
        narrow = _peak(regression, heights, mean, ratio[:, 0])
        return Estimate(*(a + step * (a - b) for a, b in zip(narrow, wide, strict=True)))

    def pool(
        self, vectors: Array, weights: Array, evaluation: EvaluationPoints, block: slice
    ) -> Array:
        whole, mean = weights[:, 0], Mean().pool(vectors, weights[:, :1], evaluation, block)
        deviations = vectors - mean
        squares = dot(deviations, deviations)
        variance = np.maximum(dot(whole, squares) / whole.sum(axis=1), 1e-300)
        width = (_squared_ratio(effective_counts(whole)) * variance)[:, None, None]

        def kernel(points: Array) -> Array:
            gaps = dot(points, points)[..., None] + squares[:, None]
            gaps -= 2 * points @ deviations.swapaxes(1, 2)
            return np.exp(-np.clip(gaps / (2 * width), 0, 500))

        # Mean shift climbs from the vector at which each resample's density is highest.
        highest = (weights @ kernel(deviations)).argmax(axis=2)
        modes = np.take_along_axis(deviations, highest[..., None], axis=1)
        for _ in range(_POOLED_STEPS):
            modes = Mean().pool(deviations, weights * kernel(modes), evaluation, block)
        return mean + modes


def _squared_ratio(count: Array) -> Array:
    """Return the kernel's variance over the noise's, at the rate that suits a mode."""
    return _MODE_WIDTH**2 * count ** (-2 / 7)


def _peak(
    regression: Regression, heights: Array, mean: tuple[Array, Array], ratio: Array
) -> Estimate:
    """Climb from the mean by mean shift. The kernel has ``ratio`` times the noise's variance."""
    coefficients, noise = mean
    width = np.maximum(ratio * (noise**2).sum(axis=(1, 2))[:, None], 1e-300)
    for _ in range(_MODE_STEPS):
        residuals = regression.residuals(heights, coefficients)
        kernel = np.exp(-np.minimum(dot(residuals, residuals), 400 * width) / (2 * width))
        coefficients = solver(regression.design, regression.weights * kernel) @ heights
    # A row's influence is its kernel times its residual, over the peak's curvature on each axis.
    axes = np.linalg.svd(noise, full_matrices=False)[2]
    spans, weights = residuals @ axes.swapaxes(1, 2), regression.weights * kernel
    weights /= weights.sum(axis=1, keepdims=True)
    curvature = np.maximum(1 - combine(weights, spans**2) / width, 0.1)
    curvature *= np.average(kernel, axis=1, weights=regression.weights)[:, None]
    influence = kernel[..., None] * (spans / curvature[:, None]) @ axes
    return Estimate(coefficients, regression.scatter(influence))


@final
class Quantile(Target):
    """In codimension 1, the surface with a ``share`` of the rows below it."""

    window_factor = 2.0

    def __init__(self, share: float) -> None:
        self.share = share
        self.fewest = int(np.ceil(8 / min(share, 1 - share)))

    def fit(
        self, regression: Regression, heights: Array, evaluation: EvaluationPoints, block: slice
    ) -> Estimate:
        # The intercept's weights make a distribution function of the residuals that is free of
        # their trend. Woodruff's interval inverts it at the share, give or take its own error.
        coefficients, up = regression.smoother @ heights, evaluation.upward[block]
        values = dot(regression.residuals(heights, coefficients), up[:, None])
        error = -ndtri(0.05) * np.sqrt(regression.covariance[:, 0, 0])
        intercept = regression.smoother[:, :1]
        quantile = _quantiles(values, intercept, np.array([[self.share]]))
        # The quantile is usually one of the values, and rounding must not decide that one's side.
        is_below = values <= quantile + 1e-9 * np.ptp(values, axis=1, keepdims=True)
        slack = error * regression.indicator_deviation(is_below, self.share)
        shares = np.clip(self.share + slack[:, None] * [-1, 1], 1e-9, 1 - 1e-9)
        low, high = _quantiles(values, intercept, shares).T
        coefficients[:, 0] += quantile * up
        deviation = (high - low) / (2 * error)
        return Estimate(coefficients, deviation[:, None, None] * up[:, None])

    def pool(
        self, vectors: Array, weights: Array, evaluation: EvaluationPoints, block: slice
    ) -> Array:
        up, weights = evaluation.upward[block, None], weights / weights.sum(axis=2, keepdims=True)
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
