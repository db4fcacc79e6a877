"""Whether rows spread too far for the normal coordinates at their mean."""

from typing import Any

import numpy as np

from nbbgeo import _geomstats as geomstats
from nbbgeo._arrays import Array, norm
from nbbgeo._weights import spaced
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.base.normal_coordinates import NormalCoordinates
from nbbgeo.geometry.manifolds.metrics import measuring, quotient_of

_MOST_ROWS = 300
_MARGIN = 1.1
"""Geodesics from the mean must still be the shortest when they go this much past the rows."""

_MOST_STRETCH, _SHARE = 4.0, 0.05
"""Warn if coordinates distort lengths by more than this factor at over this share of the rows."""

_REMEDY = (
    "Fit parts of the rows that lie closer together, and drop any that lie far from all others."
)


def spread_doubt(
    source: Any, shape: tuple[int, ...], space: NormalCoordinates, points: Array
) -> str | None:
    """Return the reason, if any, why these points of the space ``source`` spread too far."""
    outermost = points[np.argsort(-norm(points))[:_MOST_ROWS]]
    radii, beyond = norm(outermost), _MARGIN * outermost
    is_cut, ends = radii >= _stated_radius(source, shape, space), space.rows(beyond)
    is_held = space.geodesy.holds(ends)
    # Past the cut locus, the logarithm finds a shorter way.
    is_cut[is_held] |= ~(norm(space.points(ends[is_held]) - beyond[is_held]) <= radii[is_held] / 20)
    if is_cut.any():
        return (
            f"The rows spread too far for this space: {'at least ' * bool(is_cut[-1])}"
            f"{is_cut.sum():,} lie near or past the injectivity radius at their mean, at distances "
            f"from {radii[is_cut].min():.3g}. A shape that runs there may be torn or misplaced. "
            f"{_REMEDY}"
        )
    some = points[spaced(len(points), _MOST_ROWS)]
    near = PointIndex(points).query(some, 2)[1][:, -1]
    stretches = space.stretch(some, points[near])
    if (worst := np.quantile(np.maximum(stretches, 1 / stretches), 1 - _SHARE)) > _MOST_STRETCH:
        return (
            "The rows spread too far for the curvature of this space: the coordinates in which "
            f"their shape is sought distort lengths by a factor of {worst:.2g}, so its detail may "
            f"be lost. {_REMEDY}"
        )
    return None


def _stated_radius(source: Any, shape: tuple[int, ...], space: NormalCoordinates) -> float:
    """Return the metric's own injectivity radius at the mean, if it states one.

    That of positive matrices is ignored: it is the distance to their edge, and all have a log.
    """
    radius = getattr(measuring(quotient_of(source)), "injectivity_radius", None)
    if radius is None or isinstance(source, geomstats.SPDMatrices):
        return np.inf
    try:
        return float(radius(space.frame.origin.reshape(shape)) if callable(radius) else radius)
    except NotImplementedError:
        return np.inf
