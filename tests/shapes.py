"""Submanifolds with closed forms, and fitted ridges, which several test files share."""

from functools import cache

import numpy as np
from sklearn.datasets import make_swiss_roll

from nbbgeo import (
    ConstraintManifold,
    DensityRidge,
    GaussianKDE,
    NormalBundleBootstrap,
    Submanifold,
    datasets,
)
from nbbgeo._warnings import holding_warnings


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


def swiss_roll(count=3000, seed=0):
    """Return scikit-learn's noisy rows, and where they lie on the unrolled sheet."""
    X, t = make_swiss_roll(count, noise=0.3, random_state=seed)
    height = make_swiss_roll(count, random_state=seed)[0][:, 1]
    return X, np.column_stack([(t * np.hypot(1, t) + np.arcsinh(t)) / 2, height])


@cache
def fitted(name):
    """Return a model with all defaults, whose tables the tests of surfaces share."""
    X = (
        swiss_roll()[0]
        if name == "swiss_roll"
        else getattr(datasets, f"make_{name}")(random_state=0)
    )
    with holding_warnings():
        return NormalBundleBootstrap().fit(X)


class Plane(Submanifold):
    """The first ``dim`` axes of one more."""

    def __init__(self, points, resolution=None):
        dim, rows = points.shape[1], np.pad(points, ((0, 0), (0, 1)))
        super().__init__(dim, dim + 1, sample_points=rows, resolution=resolution)

    def projection(self, point):
        return point * (np.arange(self.ambient_dim) < self.dim)

    def tangent_basis(self, point):
        return np.tile(np.eye(self.dim, self.ambient_dim), (*point.shape[:-1], 1, 1))


def grid(*sides, step=0.1):
    axes = [np.linspace(0, side, round(side / step) + 1) for side in sides]
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(sides))
