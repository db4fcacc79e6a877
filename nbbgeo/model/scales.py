"""The bandwidth, the noise and the dimension at each place of a fit."""

import numpy as np
import pandas as pd
from scipy.stats import chi2

from nbbgeo._arrays import Array, dot
from nbbgeo._weights import spaced
from nbbgeo.geometry.base.ambient import FlatSpace
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.model.record import Fit
from nbbgeo.ridge.flow import FlowResult
from nbbgeo.selection.local_dims import local_dims

_MOST_ROWS, _NEIGHBORS = 50_000, 48
"""The rows whose residuals are used, and how many of them give the noise at one place."""


def local_scales(fit: Fit, points: Array, limits: FlowResult) -> pd.DataFrame:
    """Return the bandwidth and the noise at the limits of some points, and the dimension."""
    ridge, rows = fit.part.ridge, fit.part.projection.chunk.present()
    bandwidth = ridge.resolution_at(limits.points)
    space = ridge.ambient if ridge.ambient.is_embedded else FlatSpace(ridge.ambient_dim)
    table = {
        "bandwidth": np.array(bandwidth),
        "noise": _noise(fit, limits.points),
        "dim": local_dims(rows.rows, rows.weights, space, points),
    }
    return pd.DataFrame(table)


def _noise(fit: Fit, places: Array) -> Array:
    """Return the deviation in each direction of the fiber, among the rows that land nearby.

    It comes from their median squared distance, so background and outliers barely move it.
    """
    sample = fit.part.ridge.projected_sample
    codim, some = sample.manifold.codim, sample.usable[spaced(len(sample.usable), _MOST_ROWS)]
    if not codim or not len(some):
        return np.full(len(places), np.nan if codim else 0.0)
    residuals = sample.manifold.ambient.log(sample.rows[some], sample.base_points[some])
    near = PointIndex(sample.base_points[some], on_manifold=True).query(places, _NEIGHBORS)[1]
    weights = np.ones(near.shape) if sample.weights is None else sample.weights[some][near]
    squares = dot(residuals, residuals)[near]
    middle = np.quantile(squares, 0.5, axis=1, weights=weights, method="inverted_cdf")
    return np.sqrt(middle / chi2.median(codim))
