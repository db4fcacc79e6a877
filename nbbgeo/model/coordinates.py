"""Coordinates of rows within a fitted shape."""

import numpy as np

from nbbgeo._arrays import Array
from nbbgeo._warnings import warn
from nbbgeo.errors import OffRidgeWarning
from nbbgeo.geometry.metric.chart import flat_coordinates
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
