"""Noisy closed curves in spaces that are served by their geodesics, made with geomstats alone."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from geomstats.geometry.full_rank_correlation_matrices import FullRankCorrelationMatrices
from geomstats.geometry.hyperboloid import Hyperboloid
from geomstats.geometry.poincare_ball import PoincareBall
from geomstats.geometry.spd_matrices import SPDBuresWassersteinMetric, SPDMatrices
from loops import kendall
from scipy import linalg


class OwnSphere:
    """The unit sphere as a user might write it, with no care for a vector of length 0."""

    def exp(self, tangent_vec, base_point):
        angle = np.linalg.norm(tangent_vec, axis=-1, keepdims=True)
        return np.cos(angle) * base_point + np.sin(angle) * tangent_vec / angle

    def log(self, point, base_point):
        cosine = (point * base_point).sum(-1, keepdims=True).clip(-1, 1)
        away = point - cosine * base_point
        return np.arccos(cosine) * away / np.linalg.norm(away, axis=-1, keepdims=True)

    def inner_product(self, tangent_vec_a, tangent_vec_b, base_point):
        return (tangent_vec_a * tangent_vec_b).sum(-1)


class Orbit(NamedTuple):
    """A ``curve`` of angles, with normal noise whose deviation in the metric is ``noise``."""

    space: Any
    curve: Callable
    noise: float

    @property
    def metric(self):
        return getattr(self.space, "quotient", self.space).metric

    def draw(self, count, seed):
        rng, shape = np.random.default_rng(seed), self.space.shape
        points = self.curve(rng.uniform(0, 2 * np.pi, count))
        axes = [
            self._tangent(np.broadcast_to(e.reshape(shape), points.shape), points)
            for e in np.eye(points[0].size)
        ]
        gram = np.array([[self.metric.inner_product(a, b, points) for a in axes] for b in axes]).T
        values, turns = np.linalg.eigh(gram)
        # Equal values leave their vectors to the machine, so the draws are made before the turn.
        draws = np.einsum("ri,rij->rj", rng.normal(0, self.noise, values.shape), turns)
        draws /= np.sqrt(np.abs(values) + 1e-99)
        draws[values < 1e-9 * values[:, -1:]] = 0
        return self.metric.exp(np.einsum("rij,rj,ir...->r...", turns, draws, axes), points)

    def dist(self, a, b):
        if isinstance(self.space, FullRankCorrelationMatrices):
            return correlation_dist(a, b)
        return self.metric.dist(a, b)

    def length(self):
        points = self.curve(np.linspace(0, 2 * np.pi, 401))
        return self.dist(points[1:], points[:-1]).sum()

    def feet(self, rows):
        """Return the angle at which the curve is nearest to each row, and its distance."""
        grid = np.linspace(0, 2 * np.pi, 24, endpoint=False)
        ways = [self.dist(rows, np.broadcast_to(point, rows.shape)) for point in self.curve(grid)]
        angles = grid[np.argmin(ways, axis=0)]
        for step in (0.13, 0.03, 0.005):
            a, b, c = (self.dist(rows, self.curve(angles + k * step)) ** 2 for k in (-1, 0, 1))
            angles = angles + step * ((a - c) / (2 * np.abs(a - 2 * b + c))).clip(-2, 2)
        return angles % (2 * np.pi), self.dist(rows, self.curve(angles))

    def spreads(self, rows, n_sectors):
        """Return the root mean square distance of rows from each sector of the curve."""
        angles, distances = self.feet(rows)
        sector = (angles * n_sectors / (2 * np.pi)).astype(int)
        return np.sqrt(np.bincount(sector, distances**2) / np.bincount(sector))

    def _tangent(self, vectors, points):
        vectors = self.space.to_tangent(vectors, points)
        bundle = getattr(self.space, "fiber_bundle", None)
        return vectors if bundle is None else bundle.horizontal_projection(vectors, points)


def correlation_dist(a, b):
    """Return the least affine-invariant distance from ``b`` to ``D a D``, by plain descent."""
    root = np.linalg.cholesky(b)
    inverse, scales = np.linalg.inv(root), np.zeros(a.shape[:2])
    damping = np.linalg.inv(np.eye(a.shape[1]) + b * np.linalg.inv(b))
    for _ in range(12):
        whitening = inverse * np.exp(scales[:, None])
        values, axes = np.linalg.eigh(whitening @ a @ whitening.swapaxes(1, 2))
        slopes = np.einsum(
            "rik,rk,rki->ri", root @ axes, np.log(values), axes.swapaxes(1, 2) @ inverse
        )
        scales -= 0.7 * np.einsum("rij,rj->ri", damping, slopes)
    return np.linalg.norm(np.log(values), axis=1)


def boost(rapidity):
    return linalg.expm(rapidity * np.array([[0, 0.6, 0.8], [0.6, 0, 0], [0.8, 0, 0]]))


def hyperbolic_circle(t, radius=2.0):
    """Return a circle of the hyperboloid whose centre is not the origin."""
    points = [np.cosh(radius) + 0 * t, np.sinh(radius) * np.cos(t), np.sinh(radius) * np.sin(t)]
    return np.column_stack(points) @ boost(0.5)


def hyperbolic_egg(t):
    return hyperbolic_circle(t, 1.6 + 0.5 * np.cos(2 * t) + 0.2 * np.sin(t))


def in_ball(points):
    return points[:, 1:] / (1 + points[:, :1])


def exponentials(entries, pattern):
    values, axes = np.linalg.eigh(np.column_stack(entries)[:, pattern])
    return axes * np.exp(values)[:, None] @ axes.swapaxes(1, 2)


def covariances(t):
    entries = [np.cos(t), np.sin(t), np.sin(2 * t) / 3, -np.cos(t), np.cos(2 * t) / 3, 0 * t + 1]
    return exponentials(entries, [[0, 1, 2], [1, 3, 4], [2, 4, 5]])


def ellipses(t):
    return exponentials([1 + np.cos(t), 0.8 * np.sin(t), 1 - np.cos(t) / 2], [[0, 1], [1, 2]])


def correlations(t):
    entries = [0 * t, 0.8 * np.cos(t), 0.8 * np.sin(t), 0.3 * np.sin(2 * t)]
    matrices = exponentials(entries, [[0, 1, 2], [1, 0, 3], [2, 3, 0]])
    return FullRankCorrelationMatrices.from_covariance(matrices)


def pyramids(t):
    corners = [[1.0, 0, 0], [0, 1.2, 0], [-1, 0, 0.3], [0, -0.8, 0], [0, 0, 1.5]]
    landmarks = np.tile(corners, (len(t), 1, 1))
    landmarks[:, 0, :2] += 0.9 * np.column_stack([np.cos(t), np.sin(t)])
    landmarks[:, 4, 1:] += 0.6 * np.column_stack([np.sin(t), np.cos(t)])
    return kendall(5, 3).projection(landmarks)


def outlines(t, k=10):
    around = np.linspace(0, 2 * np.pi, k, endpoint=False)
    radii = 1 + 0.3 * np.cos(3 * around - t[:, None]) + 0.2 * np.cos(2 * around)
    return kendall(k).projection(
        radii[..., None] * np.column_stack([np.cos(around), np.sin(around)])
    )


def bures(n):
    return SPDMatrices(n).equip_with_metric(SPDBuresWassersteinMetric)


def cap(count, seed, radius=0.7, noise=0.05):
    """Return a noisy, wavy ring on the unit sphere."""
    rng = np.random.default_rng(seed)
    t = rng.uniform(0, 2 * np.pi, count)
    polar = radius * (1 + 0.15 * np.cos(3 * t))
    rows = np.column_stack([np.sin(polar) * np.cos(t), np.sin(polar) * np.sin(t), np.cos(polar)])
    rows += rng.normal(0, noise, rows.shape)
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


ORBITS = {
    "hyperboloid, circle of radius 2": Orbit(Hyperboloid(2), hyperbolic_circle, 0.1),
    "Poincaré ball, circle of radius 2": Orbit(
        PoincareBall(2), lambda t: in_ball(hyperbolic_circle(t)), 0.1
    ),
    "hyperboloid, oval": Orbit(Hyperboloid(2), hyperbolic_egg, 0.1),
    "SPD(3), affine-invariant": Orbit(SPDMatrices(3), covariances, 0.08),
    "SPD(2), Bures–Wasserstein": Orbit(bures(2), ellipses, 0.05),
    "correlations, 3 × 3": Orbit(FullRankCorrelationMatrices(3), correlations, 0.06),
    "Kendall, 5 landmarks in space": Orbit(kendall(5, 3), pyramids, 0.02),
    "Kendall, 10 landmarks in the plane": Orbit(kendall(10), outlines, 0.01),
}
