"""Settle every "auto" of a fit."""

from dataclasses import replace
from typing import Any

import numpy as np

from nbbgeo import selection
from nbbgeo._arrays import Array, as_floats, read_only
from nbbgeo._weights import median
from nbbgeo.columns.table import TableTransform
from nbbgeo.density.kde import GaussianKDE
from nbbgeo.errors import InputError
from nbbgeo.geometry.base.ambient import AmbientSpace
from nbbgeo.model.chunks import Chunk
from nbbgeo.model.settings import Settings, as_bandwidth
from nbbgeo.selection import Choice
from nbbgeo.selection.background import past_background
from nbbgeo.selection.pilot import Pilot, pilot_density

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
    if isinstance(settings.scale, str) and settings.is_bandwidth_fixed:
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
) -> tuple[Pilot, Choice[float], Choice[int]]:
    """Return the pilot, with the choices of its bandwidth and of the ridge's dimension.

    If the ridge is to be refined, the pilot's density may hold few of the rows.
    """
    points, weights, ambient = transform.encode(drawn.rows), drawn.weights, transform.ambient

    def density(bandwidth: float) -> GaussianKDE:
        if settings.refines:
            return pilot_density(points, weights, bandwidth, ambient, settings.algorithm)
        return GaussianKDE(
            points, bandwidth, weights=weights, space=ambient, algorithm=settings.algorithm
        )

    def adjusted(choice: Choice[float]) -> Choice[float]:
        if settings.bw_adjust == 1:
            return choice
        reason = f"{settings.bw_adjust:g} times {choice.value:.4g}, which is {choice.reason}"
        value = as_bandwidth(settings.bw_adjust * choice.value, "bw_adjust times the bandwidth")
        return replace(choice, value=value, reason=reason)

    bandwidth, each = _first_bandwidth(settings, points, weights, ambient)
    finer = None
    if settings.bandwidth == settings.oversmoothing == "auto":
        finer = past_background(bandwidth, points, ambient, weights)
    bandwidth = adjusted(finer.bandwidth if finer else bandwidth)
    kde = density(bandwidth.value)
    if isinstance(settings.dim, str):
        dim = finer.dim if finer else selection.choose_dim(kde)
    else:
        dim = Choice(int(settings.dim), _GIVEN)
    if settings.bandwidth == "coverage":
        coverage = selection.choose_coverage_bandwidth(points, ambient, dim.value, weights)
        kde = density((bandwidth := adjusted(coverage)).value)
    doubt = dim.doubt or selection.ridge_doubt(finer.density if finer else kde, dim.value)
    pilot = Pilot(kde, points, weights, None if each is None else settings.bw_adjust * each)
    return pilot, bandwidth, replace(dim, doubt=doubt)


def _first_bandwidth(
    settings: Settings, points: Array, weights: Array | None, ambient: AmbientSpace
) -> tuple[Choice[float], Array | None]:
    """Return the bandwidth at which the dimension is chosen, and each point's if they differ."""
    if settings.is_bandwidth_fixed:
        return Choice(float(settings.bandwidth), _GIVEN), None
    if settings.bandwidth == "loo":
        factor = 3 if isinstance(settings.oversmoothing, str) else settings.oversmoothing
        plain = selection.loo_bandwidth(points, space=ambient, weights=weights)
        reason = f"{factor:g} times the leave-one-out bandwidth, {plain:.3g}, as in the paper"
        return Choice(factor * plain, reason), None
    if not callable(settings.bandwidth):
        return selection.choose_bandwidth(points, ambient, settings.oversmoothing, weights), None
    name = "The result of the bandwidth rule"
    given = settings.bandwidth(read_only(points), None if weights is None else read_only(weights))
    if (each := as_floats(given, name)).shape not in ((), (len(points),)):
        raise InputError(
            f"{name} has shape {each.shape}. Return one number, or one for each of the "
            f"{len(points):,} points."
        )
    least, most = (as_bandwidth(value, name) for value in (each.min(), each.max()))
    if least == most:
        return Choice(least, "what your rule gave"), None
    if not settings.refines:
        raise InputError(
            "The bandwidth rule gave a bandwidth for each point, but an unrefined ridge is that "
            "of one density. Return one number, or leave out refine=False."
        )
    reason = f"the median of what your rule gave, which ranges from {least:.3g} to {most:.3g}"
    return Choice(median(each, weights), reason), each


def settle_neighbors(settings: Settings, usable: int, dim: int) -> Choice[Any]:
    """Return the number of neighbours, before any shrinking until fibers have one mode."""
    if not isinstance(settings.n_neighbors, str):
        counts = np.array(settings.n_neighbors)
        return Choice(counts if counts.ndim else int(counts), _GIVEN)
    if usable < 2:
        return Choice(0, "too few rows reached the ridge to have any")
    return selection.choose_n_neighbors(usable, dim)
