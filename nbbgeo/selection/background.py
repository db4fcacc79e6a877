"""Whether a shape lies among background rows, which the other rules should ignore.

A *field* is such a background: rows that are spread evenly, like a Poisson process.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nbbgeo._arrays import Array, Indices, Mask
from nbbgeo._weights import mean, median, part, quantile, spaced
from nbbgeo.density import GaussianKDE
from nbbgeo.geometry.base.ambient import AmbientSpace
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.selection.bandwidth import choose_bandwidth
from nbbgeo.selection.choice import Choice
from nbbgeo.selection.dimension import choose_dim
from nbbgeo.selection.subsample import DRAWN, Subsample, draw, subsample

_ROWS, _FEW_COLUMNS = 4000, 4
"""With more columns, searches are slow and background is easy to see, so fewer rows are read."""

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


class Foreground(NamedTuple):
    """Rows that stand out from a field, and the number of directions in which that field spreads.

    A shape must have fewer dimensions than that, or the field may be a sparse part of it.
    """

    sample: Subsample
    field_dim: int


class FinerRidge(NamedTuple):
    """The choices that the rows of a foreground give, and the density of those rows."""

    bandwidth: Choice[float]
    dim: Choice[int]
    density: GaussianKDE


def past_background(
    whole: Choice[float], X: Array, ambient: AmbientSpace, weights: Array | None
) -> FinerRidge | None:
    """Return the ridge of a foreground, if it is finer than that of the ``whole`` table.

    A clear ridge is never given up for a faint one: the densest rows of any shape stand out from
    its other rows, but they show no ridge of their own.
    """
    if (found := find_foreground(X, ambient, weights)) is None:
        return None
    rows, weights = found.sample.rows, found.sample.weights
    own = choose_bandwidth(rows, ambient, "auto", weights)
    if own.value >= whole.value or ("peak" in whole.evidence and "peak" not in own.evidence):
        return None
    density = GaussianKDE(rows, own.value, weights=weights, space=ambient)
    if (dim := choose_dim(density)).value >= found.field_dim:
        return None
    reason = f"{own.reason}, among the rows that stand out from an even background"
    return FinerRidge(replace(own, reason=reason), dim, density)


def find_foreground(X: Array, ambient: AmbientSpace, weights: Array | None) -> Foreground | None:
    """Return rows that stand out from a background, or ``None`` if the table has no background.

    The sparsest rows are background if they form a field: one that is even and reaches beyond the
    dense rows, as a shape's own noise does not; that runs on beneath them, as a wide part of the
    shape does not; and that spreads in two directions at least, as a sparse stretch does not.
    """
    size = min(max(_ROWS, len(X) // 32), DRAWN)
    rows, weights = draw(X, weights)
    sample = subsample(rows, size if X.shape[1] <= _FEW_COLUMNS else _ROWS // 4, weights)
    rows, weights = sample.rows, sample.weights
    if ambient.dim < 2 or len(rows) < 4 * _LEAST_ROWS:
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
    if hole > _WIDEST_HOLE * radius or (field_dim := _directions(field)) < 2:
        return None
    share = sample.share * _share(dense, weights)
    return Foreground(Subsample(rows[dense], part(weights, dense), share), field_dim)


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


def _directions(field: PointIndex) -> int:
    """Return how many of the field's local variances come near to the largest."""
    probes = field.points[spaced(len(field.points), 128)]
    balls = field.points[field.query(probes, 2 * _COUNTED)[1]]
    spreads = np.linalg.svd(balls - balls.mean(axis=1, keepdims=True), compute_uv=False)
    return int((np.median(spreads / spreads[:, :1], axis=0) ** 2 >= _ROUND).sum())
