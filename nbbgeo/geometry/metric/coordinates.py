"""Coordinates within a submanifold of any dimension, with a warning where none can be faithful."""

import numpy as np

from nbbgeo._arrays import Array, Mask, combine, norm, unit
from nbbgeo._warnings import warn
from nbbgeo.errors import GeometryError
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.metric.cache import MetricCache

_MOST_DISTORTION = 0.05
_MOST_STEPS, _TOLERANCE, _NEAR_ENOUGH = 20, 1e-6, 0.05
"""In length scales, the miss at which a search stops, and that which is accepted at its end.

The second is larger because the coordinates jump a little, so that some values have no point.
"""

_REMEDY = (
    "Cut the shape, by fitting a part of the rows that can lie flat; or in Python, use the "
    "eigenfunctions of ridge_.laplacian_spectrum(k) as features, which need no cut."
)


def flat_coordinates(cache: MetricCache, points: Array) -> tuple[Array, float]:
    """Return the coordinates ``[N, d]`` of points of the manifold, and the distortion."""
    dim = cache.sample.manifold.dim
    _require_extent(dim)
    if dim == 1:
        places, distortion = _along_curves(cache, points)
        curves, harm = cache.sample.curves, "jump where it is cut open"
        n_pieces, is_closed = len(curves), any(curve.is_closed for curve in curves)
    else:
        flattening, harm = cache.flattening, "put far points side by side"
        places, distortion = flattening(points), flattening.distortion
        n_pieces, is_closed = cache.net.component.max() + 1, flattening.overlaps
    if is_closed:
        warn(
            f"The shape is closed, or closes on itself in some direction, so its coordinates "
            f"{harm}, and distances err by {distortion:.0%}. {_REMEDY}"
        )
    elif distortion > _MOST_DISTORTION:
        warn(
            "The shape is too curved to lie flat, or its paths go round holes: distances in its "
            f"coordinates err by {distortion:.0%}. {_REMEDY}"
        )
    if n_pieces > 1:
        warn(
            f"The shape has {n_pieces} separate pieces, which are laid side by side along "
            "the first coordinate. Distances between pieces mean nothing: if the pieces belong "
            "together, raise the bandwidth."
        )
    return places, distortion


def points_at(cache: MetricCache, places: Array) -> tuple[Array, Mask]:
    """Return the points that have coordinates ``[N, d]``, and which of them were found.

    Each starts at the node with the nearest coordinates. It steps along that node's tangents by
    what its coordinates lack, and returns to the manifold, until they lack nothing.
    """
    manifold = cache.sample.manifold
    _require_extent(manifold.dim)
    if manifold.dim == 1:
        nodes, known, lifts, periods = _curve_nodes(cache)
        if len(cache.sample.curves) == 1 and periods[0]:
            places = places % periods[0]
    else:
        nodes, known, lifts = cache.net.nodes, cache.flattening.places, cache.flattening.lifts
        periods = np.zeros(len(nodes))
        if cache.flattening.overlaps:
            warn(
                "The shape closes on itself, so several points share their coordinates, and each "
                f"row gets just one of them. {_REMEDY}"
            )
    start = PointIndex(known).nearest(places)[1]
    points, lacking, rows = nodes[start], places - known[start], np.arange(len(places))
    for _ in range(_MOST_STEPS):
        if not len(rows := rows[norm(lacking[rows]) > _TOLERANCE * manifold.length_scale]):
            break
        moved, reached = manifold.land(points[rows] + combine(lacking[rows], lifts[start[rows]]))
        found = _along_curves(cache, moved)[0] if manifold.dim == 1 else cache.flattening(moved)
        errors, period = places[rows] - found, periods[start[rows], None]
        errors -= period * np.round(errors / np.where(period > 0, period, np.inf))
        is_better = reached & (norm(errors) < norm(lacking[rows]))
        rows = rows[is_better]
        points[rows], lacking[rows] = moved[is_better], errors[is_better]
    return points, norm(lacking) <= _NEAR_ENOUGH * manifold.length_scale


def _require_extent(dim: int) -> None:
    if dim == 0:
        raise GeometryError("Modes are single points, and have no coordinates. Use dim=1 or more.")


def _curve_nodes(cache: MetricCache) -> tuple[Array, Array, Array, Array]:
    """Return the curves' points, their coordinates and directions, and their periods, or else 0."""
    parts = []
    for curve, start in zip(cache.sample.curves, _starts(cache), strict=True):
        points, count = curve.points, len(curve.points)
        ahead, behind = np.r_[points[1:], points[-1:]], np.r_[points[:1], points[:-1]]
        period = np.full(count, curve.length * curve.is_closed)
        places = start + curve.arc_lengths[:, None]
        parts.append((points, places, unit(ahead - behind)[:, None], period))
    nodes, places, lifts, periods = map(np.concatenate, zip(*parts, strict=True))
    return nodes, places, lifts, periods


def _starts(cache: MetricCache) -> Array:
    """Return the coordinate at which each curve begins. A short gap follows each."""
    slots = np.array(
        [c.length + 2 * cache.sample.manifold.length_scale for c in cache.sample.curves]
    )
    return np.cumsum(slots) - slots


def _along_curves(cache: MetricCache, points: Array) -> tuple[Array, float]:
    """Return the arc lengths, with the curves one after another, and the distortion."""
    sample = cache.sample
    curve, arc = sample.layout.locate(points)
    lengths = np.array([each.length for each in sample.curves])
    is_closed = np.array([each.is_closed for each in sample.curves])
    # Over all pairs, an interval's squared distances sum to L⁴/6, and a loop's to L⁴/12. Cutting
    # the loop open adds squared errors of L⁴/24.
    powers = (lengths / (lengths.max() + sample.manifold.length_scale)) ** 4
    errors, squares = powers @ is_closed / 24, powers @ (2 - is_closed) / 12
    distortion = float(np.sqrt(errors / max(squares, 1e-300)))
    return (arc + _starts(cache)[curve])[:, None], distortion
