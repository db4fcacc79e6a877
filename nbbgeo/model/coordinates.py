"""Coordinates of rows within a fitted shape, and the points that have given coordinates."""

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, as_floats
from nbbgeo._warnings import warn
from nbbgeo.errors import InputError, OffRidgeWarning
from nbbgeo.geometry.metric.coordinates import flat_coordinates, points_at
from nbbgeo.model.record import Fit
from nbbgeo.ridge.flow import FlowResult


def coordinates(record: Fit, limits: FlowResult | None, unit: str | None) -> tuple[Array, float]:
    """Return the coordinates of limits, by default the fitted rows', and the distortion."""
    factor, ridge = record.transform.length_factor(unit), record.part.ridge
    result = record.limits if limits is None else limits
    places = np.full((len(result.points), ridge.dim), np.nan)
    places[result.on_ridge], distortion = flat_coordinates(
        ridge.metric_cache, result.points[result.on_ridge]
    )
    if limits is not None and (count := np.isnan(places[:, 0]).sum()):
        warn(
            f"{count} of {len(places)} row(s) do not reach the ridge among the fitted rows, so "
            "their coordinates are NaN. Fit again with those rows, or leave them out.",
            OffRidgeWarning,
        )
    return factor * places, distortion


def from_coordinates(record: Fit, values: ArrayLike, unit: str | None) -> Array:
    """Return the ridge points that have some coordinates, in the user's units."""
    factor, ridge = record.transform.length_factor(unit), record.part.ridge
    places = as_floats(values, "U", gaps=True)
    places = places[:, None] if places.ndim == 1 and ridge.dim == 1 else places
    if places.shape[1:] != (ridge.dim,):
        raise InputError(
            f"U has shape {places.shape}, but the shape has {ridge.dim} coordinate(s). Pass an "
            f"array of shape [N, {ridge.dim}], as coordinates returns."
        )
    is_asked = ~np.isnan(places).any(axis=1)
    points, is_found = points_at(ridge.metric_cache, places[is_asked] / factor)
    rows = np.full((len(places), len(record.transform.scale)), np.nan)
    rows[np.flatnonzero(is_asked)[is_found]] = record.transform.decode(points[is_found])
    if count := np.sum(~is_found):
        warn(
            f"{count} of {len(places)} row(s) of U lie outside the shape, so their points are NaN. "
            "Keep within the region that coordinates() covers.",
            OffRidgeWarning,
        )
    return rows.reshape(len(rows), *record.point_shape)
