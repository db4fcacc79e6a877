"""A noisy closed curve in each space that is served through a chart, and in a Grassmannian."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from geomstats.geometry.grassmannian import Grassmannian
from geomstats.geometry.matrices import Matrices
from geomstats.geometry.pre_shape import PreShapeSpace
from geomstats.geometry.spd_matrices import SPDLogEuclideanMetric, SPDMatrices
from geomstats.geometry.special_euclidean import SpecialEuclidean
from geomstats.geometry.symmetric_matrices import SymmetricMatrices
from scipy import linalg, special
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from nbbgeo import Compositions, RigidMotions


class Loop(NamedTuple):
    """``rows(t, noise)`` takes angles and normal noise [N, 12]; ``dist`` owes nothing to nbbgeo."""

    space: Any
    rows: Callable
    dist: Callable
    belongs: Callable

    def draw(self, count, seed, noise=0.03):
        rng = np.random.default_rng(seed)
        return self.rows(rng.uniform(0, 2 * np.pi, count), rng.normal(0, noise, (count, 12)))

    def truth(self, count=400):
        return self.rows(np.linspace(0, 2 * np.pi, count + 1), np.zeros((count + 1, 12)))

    def length(self):
        points = self.truth()
        return self.dist(points[1:], points[:-1]).sum()

    def spread(self, model, rows):
        """Return the root mean square distance of rows from the true curve."""
        truth, points = model.encode(self.truth(2000)), model.encode(rows)
        nearest = truth[cKDTree(truth).query(points)[1]]
        return np.sqrt((model.ridge_.ambient.log(points, nearest) ** 2).sum(axis=1).mean())


def kendall(k, ambient_dim=2):
    space = PreShapeSpace(k, ambient_dim)
    space.equip_with_group_action("rotations").equip_with_quotient()
    return space


def log_euclidean(n):
    return SPDMatrices(n).equip_with_metric(SPDLogEuclideanMetric)


def waves(t):
    return np.column_stack([np.cos(t), np.sin(t), np.cos(2 * t) / 4, np.sin(2 * t) / 4])


def matrices(t, noise):
    return (np.hstack([waves(t), np.ones((len(t), 2))]) + noise[:, :6]).reshape(-1, 2, 3)


def symmetric(t, noise):
    return (waves(t) + noise[:, :4])[:, [0, 1, 1, 2]].reshape(-1, 2, 2)


def positive(t, noise):
    return linalg.expm(symmetric(t, noise))


def parts(t, noise):
    return special.softmax(waves(t) + noise[:, :4], axis=1)


def planar_motions(t, noise):
    motions = np.tile(np.eye(3), (len(t), 1, 1))
    turns = Rotation.from_rotvec(np.outer(t + noise[:, 2], [0, 0, 1]))
    motions[:, :2, :2] = turns.as_matrix()[:, :2, :2]
    motions[:, :2, 2] = waves(t)[:, :2] + noise[:, :2]
    return motions


def motions(t, noise):
    motions = np.tile(np.eye(4), (len(t), 1, 1))
    turns = Rotation.from_rotvec(np.outer(t, [0.6, 0, 0.8])) * Rotation.from_rotvec(noise[:, 3:6])
    motions[:, :3, :3], motions[:, :3, 3] = turns.as_matrix(), waves(t)[:, :3] + noise[:, :3]
    return motions


def quadrilaterals(t, noise):
    landmarks = np.array([[1.0, 0], [0, 1], [-1, 0], [0, -1]]) + noise[:, :8].reshape(-1, 4, 2)
    landmarks[:, 0] += 0.7 * waves(t)[:, :2]
    return landmarks


def planes(t, noise):
    tilt = (0.6 * waves(t) + noise[:, :4]).reshape(-1, 2, 2)
    frames = np.linalg.qr(np.concatenate([np.tile(np.eye(2), (len(t), 1, 1)), tilt], axis=1))[0]
    return frames @ frames.swapaxes(1, 2)


def aitchison(a, b):
    ratios = np.log(a / b)
    return np.sqrt(((ratios[:, None] - ratios[..., None]) ** 2).sum(axis=(1, 2)) / (2 * a.shape[1]))


def half_radian(a, b):
    angles = Rotation.from_matrix(a[:, :3, :3].swapaxes(1, 2) @ b[:, :3, :3]).magnitude()
    return np.hypot(0.5 * angles, np.linalg.norm((a - b)[:, :3, 3], axis=1))


def procrustes(a, b):
    space = kendall(a.shape[1])
    return space.quotient.metric.dist(space.projection(a), space.projection(b))


def of_geomstats(space, rows):
    return Loop(space, rows, space.metric.dist, lambda X: space.belongs(X, atol=1e-9))


LOOPS = {
    "matrices": of_geomstats(Matrices(2, 3), matrices),
    "symmetric": of_geomstats(SymmetricMatrices(2), symmetric),
    "SPD": of_geomstats(log_euclidean(2), positive),
    "compositions": Loop(
        Compositions(4), parts, aitchison, lambda X: (X > 0).all(1) & np.isclose(X.sum(1), 1)
    ),
    "SE(2)": of_geomstats(SpecialEuclidean(2), planar_motions),
    "SE(3)": of_geomstats(SpecialEuclidean(3), motions),
    "SE(3), short radian": Loop(
        RigidMotions(3, 0.5), motions, half_radian, lambda X: SpecialEuclidean(3).belongs(X, 1e-9)
    ),
    "Kendall": Loop(kendall(4), quadrilaterals, procrustes, lambda X: kendall(4).belongs(X, 1e-9)),
    "Grassmannian": of_geomstats(Grassmannian(4, 2), planes),
}
