"""Settle every "auto" of a fit."""

from dataclasses import replace
from typing import Any

import numpy as np

from nbbgeo import selection
from nbbgeo.columns.table import TableTransform
from nbbgeo.density.kde import GaussianKDE
from nbbgeo.model.chunks import Chunk
from nbbgeo.model.settings import Settings
from nbbgeo.selection import Choice
from nbbgeo.selection.background import past_background
from nbbgeo.selection.pilot import pilot_density

_GIVEN = "as given"


def settle_scale(
    settings: Settings, transform: TableTransform, drawn: Chunk
) -> tuple[TableTransform, Choice]:
    """Return the transform with its scale chosen."""
    transform = transform.with_gauge_of(drawn.rows, drawn.weights)
    if settings.is_given:
        return transform, Choice(transform.scale, "columns kept as given, as the shape is")
    if transform.chart is not None and not transform.composition:
        return transform, Choice(transform.scale, "none: distances are those of the space")
    if isinstance(settings.scale, str) and not isinstance(settings.bandwidth, str):
        return transform, Choice(transform.scale, "columns kept as given, as the bandwidth is")
    if settings.scale:
        transform = transform.with_equal_circles()
    points, ambient, flat = transform.encode(drawn.rows), transform.ambient, transform.scalable
    if not flat.all():
        # A curved factor keeps its size, so plain columns are measured against its spread.
        curved = points[:, ~flat] - np.average(points[:, ~flat], 0, drawn.weights)
        spread = np.sqrt(np.average(curved**2, 0, drawn.weights).sum() / (ambient.dim - flat.sum()))
        points = points / (spread or 1.0)
    choice = selection.choose_scale(points, settings.scale, ambient, flat, drawn.weights)
    transform = transform.with_divisors(choice.value)
    return transform, Choice(transform.scale, choice.reason, choice.evidence, choice.doubt)


def settle_density(
    settings: Settings, transform: TableTransform, drawn: Chunk
) -> tuple[GaussianKDE, Choice[float], Choice[int]]:
    """Return the density, with the choices of its bandwidth and of the ridge's dimension.

    If the ridge is to be refined, the density is only the pilot's, and may hold few of the rows.
    """
    points, weights, ambient = transform.encode(drawn.rows), drawn.weights, transform.ambient

    def density(bandwidth: float) -> GaussianKDE:
        if settings.refines:
            return pilot_density(points, weights, bandwidth, ambient, settings.algorithm)
        return GaussianKDE(
            points, bandwidth, weights=weights, space=ambient, algorithm=settings.algorithm
        )

    if isinstance(settings.bandwidth, str):
        bandwidth = selection.choose_bandwidth(points, ambient, settings.oversmoothing, weights)
    else:
        bandwidth = Choice(float(settings.bandwidth), _GIVEN)
    finer = None
    if settings.bandwidth == settings.oversmoothing == "auto":
        finer = past_background(bandwidth, points, ambient, weights)
    bandwidth = finer.bandwidth if finer else bandwidth
    kde = density(bandwidth.value)
    if isinstance(settings.dim, str):
        dim = finer.dim if finer else selection.choose_dim(kde)
    else:
        dim = Choice(int(settings.dim), _GIVEN)
    if settings.bandwidth == "coverage":
        bandwidth = selection.choose_coverage_bandwidth(points, ambient, dim.value, weights)
        kde = density(bandwidth.value)
    doubt = dim.doubt or selection.ridge_doubt(finer.density if finer else kde, dim.value)
    return kde, bandwidth, replace(dim, doubt=doubt)


def settle_neighbors(settings: Settings, usable: int, dim: int) -> Choice[Any]:
    """Return the number of neighbours, before any shrinking until fibers have one mode."""
    if not isinstance(settings.n_neighbors, str):
        counts = np.array(settings.n_neighbors)
        return Choice(counts if counts.ndim else int(counts), _GIVEN)
    if usable < 2:
        return Choice(0, "too few rows reached the ridge to have any")
    return selection.choose_n_neighbors(usable, dim)
