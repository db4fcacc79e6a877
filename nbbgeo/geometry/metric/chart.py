"""Coordinates within a submanifold of any dimension, with a warning where none can be faithful."""

import numpy as np

from nbbgeo._arrays import Array
from nbbgeo._warnings import warn
from nbbgeo.errors import GeometryError
from nbbgeo.geometry.metric.cache import MetricCache

_MOST_DISTORTION = 0.05
_REMEDY = (
    "Cut the shape, by fitting a part of the rows that can lie flat; or in Python, use the "
    "eigenfunctions of ridge_.laplacian_spectrum(k) as features, which need no cut."
)


def flat_coordinates(cache: MetricCache, points: Array) -> tuple[Array, float]:
    """Return the coordinates ``[N, d]`` of points of the manifold, and the distortion."""
    dim = cache.sample.manifold.dim
    if dim == 0:
        raise GeometryError("Modes are single points, and have no coordinates. Use dim=1 or more.")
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


def _along_curves(cache: MetricCache, points: Array) -> tuple[Array, float]:
    """Return the arc lengths, with the curves one after another, and the distortion."""
    sample = cache.sample
    curve, arc = sample.layout.locate(points)
    lengths = np.array([each.length for each in sample.curves])
    is_closed = np.array([each.is_closed for each in sample.curves])
    slots = lengths + 2 * sample.manifold.length_scale
    # Over all pairs, an interval's squared distances sum to L⁴/6, and a loop's to L⁴/12. Cutting
    # the loop open adds squared errors of L⁴/24.
    powers = (lengths / slots.max()) ** 4
    errors, squares = powers @ is_closed / 24, powers @ (2 - is_closed) / 12
    distortion = float(np.sqrt(errors / max(squares, 1e-300)))
    return (arc + (np.cumsum(slots) - slots)[curve])[:, None], distortion
