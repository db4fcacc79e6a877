"""The rows that stand out from an even background, where no ridge is clear in the whole table.

A *field* is such a background: rows that are spread evenly, like a Poisson process.
"""

import numpy as np

from nbbgeo._arrays import Array, Indices, Mask
from nbbgeo._weights import mean, median, part, quantile, spaced
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.selection.subsample import Bulk, Subsample

_ROWS = 4000

_HELD, _COUNTED = 8, 24
"""A ball holds this many rows of the field. Counts in it stop at the second number."""

_LEAST_SHARE = 0.1
_LEAST_ROWS = 60
_CLEAR_EXCESS = 2.6
"""In standard deviations of a Poisson count."""

_EVEN = 1.9
"""Hardly any row of an even field has neighbours this many times farther than is usual."""

_WIDEST_HOLE = 3.0
_ROUND = 0.38


def find_foreground(bulk: Bulk) -> Subsample | None:
    """Return rows that stand out from a background, or ``None`` if the table has no background.

    The sparsest rows are background if they form a field: one that is even and reaches beyond the
    dense rows, as a shape's own noise does not, and that runs on beneath them, as a wide part of
    the shape does not.
    """
    sample = bulk.subsample(_ROWS)
    rows, weights = sample.rows, sample.weights
    if len(rows) < 4 * _LEAST_ROWS or rows.shape[1] > 3:  # More columns leave a field too thin.
        return None
    distances, near = PointIndex(rows).query(rows, _COUNTED + 1)
    distances, near = distances[:, 1:], near[:, 1:]
    dense, radius = _dense_rows(distances, near, weights)
    if min(dense.sum(), (~dense).sum()) < max(_LEAST_ROWS, len(rows) / 50):
        return None
    sparsest = quantile(distances[~dense, _HELD - 1], part(weights, ~dense), 0.98)
    beyond = _share(~dense & ~dense[near[:, :_HELD]].any(axis=1), weights)
    if sparsest > _EVEN * radius or beyond < max(_LEAST_SHARE, _share(~dense, weights) / 3):
        return None
    field = PointIndex(rows[~dense])
    hole = median(field.query(rows[dense], _HELD)[0][:, -1], part(weights, dense))
    if hole > _WIDEST_HOLE * radius or not _fills_its_space(field):
        return None
    share = sample.share * _share(dense, weights)
    return Subsample(rows[dense], part(weights, dense), share)


def _share(kept: Mask, weights: Array | None) -> float:
    return mean(kept.astype(float), weights)


def _dense_rows(distances: Array, near: Indices, weights: Array | None) -> tuple[Mask, float]:
    """Return which rows have more neighbours than the field gives by chance, and within what.

    The field starts as the sparsest rows, and takes in all whose counts could be its own.
    """
    weights = np.ones(len(near)) if weights is None else weights
    spans, masses = distances[:, _HELD - 1], weights[near]
    sparseness = (spans / spans.max()) ** 2 / masses[:, :_HELD].sum(axis=1)
    field = sparseness >= np.quantile(sparseness, 1 - _LEAST_SHARE)
    for _ in range(6):
        radius = median(spans[field], weights[field])
        one_row = mean(weights[field], weights[field])
        counts = (masses * (distances <= radius)).sum(axis=1) / one_row
        level = mean(counts[field], weights[field])
        field = 2 * (np.sqrt(counts) - np.sqrt(level)) <= _CLEAR_EXCESS
        field |= sparseness > median(sparseness[field], weights[field]) / 2
    return ~field, radius


def _fills_its_space(field: PointIndex) -> bool:
    """Tell whether rows spread alike in all directions, as the sparse part of a shape does not."""
    probes = field.points[spaced(len(field.points), 128)]
    balls = field.points[field.query(probes, 2 * _COUNTED)[1]]
    spreads = np.linalg.svd(balls - balls.mean(axis=1, keepdims=True), compute_uv=False)
    return bool(np.median(spreads[:, -1] / spreads[:, 0]) ** 2 >= _ROUND)
