"""Shapes with a known true manifold, for the coverage study.

The method was designed on ``REPORTED`` and ``TUNING``, and ``FRESH`` played no part in that.
``HARD`` holds the cases in which it is known to fall short.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import i0e

from nbbgeo import datasets

TURN = 2 * np.pi


@dataclass(frozen=True)
class Shape:
    """``draw(count, rng)`` gives noisy rows, and ``truth`` holds points of the true manifold."""

    draw: Callable
    truth: np.ndarray
    sizes: tuple = (128, 2048)


def ring(angle, radius=1.0):
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


def evenly(low, high, count=200):
    return low + (high - low) * (np.arange(count) + 0.5) / count


def true_ridge_radius(noise):
    """Return where the density of the unit circle with radial noise peaks: ``N(r; 1, σ²) / r``."""
    return (1 + np.sqrt(1 - 4 * noise**2)) / 2


def smoothed_radius(noise, bandwidth):
    """Return where that density peaks once a Gaussian kernel has smoothed it."""
    radii = 1 + noise * np.linspace(-5, 5, 201)

    def depth(r):
        exponents = ((radii - 1) / noise) ** 2 + ((radii - r) / bandwidth) ** 2
        return -np.exp(-exponents / 2) @ i0e(np.abs(radii) * r / bandwidth**2)

    return minimize_scalar(depth, bounds=(0.3, 1.2)).x


def generated(make, **options):
    """Return a shape from :mod:`nbbgeo.datasets`, whose truth is a draw without noise."""
    truth = make(300, **{**options, "noise": 0.0}, random_state=0)
    return lambda count, rng: make(count, **options, random_state=rng), truth


def plane_curve(curve, noise, low=0.0, high=TURN):
    """Return a curve whose rows are moved along its normals, by ``noise(t, rng)``."""

    def draw(count, rng):
        t = rng.uniform(low, high, count)
        tangent = curve(t + 1e-6) - curve(t - 1e-6)
        normal = tangent[:, ::-1] * [1, -1] / np.linalg.norm(tangent, axis=1, keepdims=True)
        return curve(t) + noise(t, rng)[:, None] * normal

    return draw, curve(evenly(low, high))


def gaussian(deviation):
    return lambda t, rng: deviation * rng.standard_normal(len(t))


def fourfold(t, rng):
    """Gaussian noise whose deviation runs from 0.05 to 0.2, and back."""
    return (0.125 + 0.075 * np.cos(t)) * rng.standard_normal(len(t))


def skewed(t, rng):
    """Gamma noise with mean 0, deviation 0.15 and skewness √2."""
    return 0.15 * (rng.gamma(2, size=len(t)) - 2) / np.sqrt(2)


def heavy(t, rng):
    return 0.07 * rng.standard_t(4, len(t))


def ellipse(t):
    return ring(t) * [1.5, 1.0]


def lobes(t):
    return ring(t, 1 + 0.2 * np.cos(3 * t))


def wave(t):
    return np.column_stack([t, 0.6 * np.sin(t)])


def egg(t):
    """Its rows are several times as dense at one end as at the other."""
    angle = t + 0.6 * np.sin(t)
    return ring(angle, 1 + 0.3 * np.cos(angle)) * [1.3, 1.0]


def flat(t, rng):
    return rng.uniform(-0.2, 0.2, len(t))


def line(t):
    return np.column_stack([t, np.zeros(len(t))])


def exponential(t, rng):
    """Noise with mean 0 and deviation 0.1, whose long tail is on the upper side of ``line``."""
    return 0.1 * (1 - rng.exponential(size=len(t)))


def make_seam(count, random_state, noise=0.06):
    """The seam of a tennis ball."""
    rng = np.random.default_rng(random_state)
    t = rng.uniform(0, TURN, count)
    points = np.column_stack([0.75 * ring(t) + 0.25 * ring(-3 * t), 0.87 * np.sin(2 * t)])
    return points + noise * rng.standard_normal(points.shape)


def make_saddle(count, random_state, noise=0.06):
    rng = np.random.default_rng(random_state)
    x, y = rng.uniform(-1, 1, (2, count))
    normals = np.column_stack([-y, -x, np.ones(count)]) / np.sqrt(1 + x**2 + y**2)[:, None]
    return np.column_stack([x, y, x * y]) + noise * rng.standard_normal((count, 1)) * normals


def make_three_sphere(count, random_state, noise=0.05):
    points, moves = np.random.default_rng(random_state).standard_normal((2, count, 4))
    return points / np.linalg.norm(points, axis=1, keepdims=True) + noise * moves


REPORTED = {
    "circle": Shape(*plane_curve(ring, gaussian(0.2)), sizes=(128, 512, 2048)),
    "ellipse, noise varying fourfold": Shape(*plane_curve(ellipse, fourfold)),
    "open parabola": Shape(*generated(datasets.make_parabola)),
    "helix": Shape(*generated(datasets.make_helix)),
    "circle, skewed noise": Shape(*plane_curve(ring, skewed)),
    "sphere": Shape(*generated(datasets.make_sphere), sizes=(512,)),
}

TUNING = {
    "three lobes, little noise": Shape(*plane_curve(lobes, gaussian(0.02))),
    "three lobes, much noise": Shape(*plane_curve(lobes, gaussian(0.18)), sizes=(128, 512, 2048)),
    "open wave, heavy tails": Shape(*plane_curve(wave, heavy, 0, 3 * np.pi)),
    "trefoil": Shape(*generated(datasets.make_trefoil)),
    "curve in 20 columns": Shape(*generated(datasets.make_closed_curve), sizes=(512,)),
    "torus": Shape(*generated(datasets.make_torus), sizes=(2048,)),
}

FRESH = {
    "egg, uneven rows, flat noise": Shape(*plane_curve(egg, flat)),
    "seam of a tennis ball": Shape(*generated(make_seam)),
    "open saddle": Shape(*generated(make_saddle), sizes=(512, 2048)),
}

HARD = {
    "3-sphere": Shape(*generated(make_three_sphere), sizes=(200, 1000)),
    "line, exponential noise": Shape(*plane_curve(line, exponential, 0, 4), sizes=(200, 2048)),
}
