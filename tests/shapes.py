"""Submanifolds with closed forms, and fitted ridges, which several test files share."""

from functools import cache

import numpy as np

from nbbgeo import ConstraintManifold, DensityRidge, GaussianKDE, Submanifold, datasets


class Torus(Submanifold):
    """The tube of radius ``minor`` round a circle of radius ``major``."""

    def __init__(self, major=1.0, minor=0.4):
        super().__init__(dim=2, ambient_dim=3)
        self.major, self.minor = major, minor

    def core(self, point):
        return self.major * normalize(point * [1, 1, 0])

    def projection(self, point):
        return self.core(point) + self.minor * normalize(point - self.core(point))

    def tangent_basis(self, point):
        around = np.cross([0, 0, 1], normalize(self.core(point)))
        return np.stack([around, np.cross(normalize(point - self.core(point)), around)], axis=-2)


def normalize(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def length(vectors):
    return np.linalg.norm(vectors, axis=-1)


def round_sphere(n, radius=1.0, n_samples=0):
    sample = np.random.default_rng(0).normal(size=(n_samples, n)) if n_samples else None
    return ConstraintManifold(
        lambda x: (x**2).sum(-1) - radius**2, lambda x: 2 * x, n, sample_points=sample
    )


@cache
def ridge_of(name, dim, bandwidth, seed=0, **options):
    X = getattr(datasets, f"make_{name}")(random_state=seed, **options)
    return DensityRidge(GaussianKDE(X, bandwidth), dim)
