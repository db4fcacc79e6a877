"""Row weights as inference reads them: each row is one observation, so only their ratios count."""

import numpy as np

from nbbgeo._arrays import Array
from nbbgeo.geometry.manifolds.submanifold import Submanifold
from nbbgeo.sampling.normal_bundle import NormalBundleSampler

_LIGHTEST = 1e-50
"""A positive weight is at least this share of the largest, so that its powers do not underflow."""


def relative_weights(ridge: Submanifold) -> Array:
    """Return the weight of each of the ridge's rows, with the largest as 1. An absent row has 0."""
    assert ridge.sample_points is not None
    if (weights := ridge.sample_weights) is None:
        return np.ones(len(ridge.sample_points))
    return np.where(weights > 0, np.maximum(weights / weights.max(), _LIGHTEST), 0.0)


def effective_counts(weights: Array) -> Array:
    """Return Kish's ``(Σ w)² / Σ w²`` over the last axis.

    It is the number of equal rows whose mean is as precise as the weighted mean of these.
    """
    return weights.sum(axis=-1) ** 2 / (weights**2).sum(axis=-1)


def design_effect(weights: Array) -> Array:
    """Return how many rows of positive weight make one effective row, over the last axis."""
    return np.maximum((weights > 0).sum(axis=-1) / effective_counts(weights), 1.0)


def effect_of_weights(sampler: NormalBundleSampler) -> float:
    """Return the design effect of the weights of a sampler's rows."""
    return float(design_effect(relative_weights(sampler.bundle.base)[sampler.rows]))
