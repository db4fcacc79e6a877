"""The places where the branches of a curve-like shape meet."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nbbgeo._arrays import Array, Indices, Mask, frozen, norm
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.curves.curve import Curve
from nbbgeo.geometry.network.polylines import Polylines
from nbbgeo.geometry.network.trace import STEPS

_GAP = 3
"""How far short of a fork a density ridge may stop, in bandwidths."""


@dataclass(frozen=True, eq=False)
class Junction:
    """A fork. A ridge is smooth, so there one curve ends beside another, or several end.

    Attributes
    ----------
    point : array, shape [n]
        Where the branches meet, which may be a little off the curves.
    curves : tuple of int
        The curves that meet. One that meets itself is listed twice.
    arc_lengths : tuple of float
        Where the fork lies on each of them.
    """

    point: Array
    curves: tuple[int, ...]
    arc_lengths: tuple[float, ...]


def find_junctions(
    curves: list[Curve], lines: Polylines, bandwidth_at: Callable[[Array], Array]
) -> list[Junction]:
    """Return the junctions of a network, each with the curves that its branches came from."""
    index = PointIndex(np.concatenate([curve.points for curve in curves]))
    arcs = np.concatenate([curve.arc_lengths for curve in curves])
    owner = np.repeat(np.arange(len(curves)), [len(curve.points) for curve in curves])
    widths = bandwidth_at(index.points)
    meetings: dict[int, list[int]] = {}

    def near(vertex: int, others: Indices, bandwidths: float) -> Mask:
        curve, apart = curves[owner[vertex]], np.abs(arcs[others] - arcs[vertex])
        apart = np.minimum(apart, curve.length - apart) if curve.is_closed else apart
        return (owner[others] == owner[vertex]) & (apart <= bandwidths * widths[vertex])

    for span in lines.spans():
        for path in (lines.path(span), lines.path(span)[::-1]):
            if lines.degree[path[0]] < 3:
                continue
            # The curve is found a little way out, and followed back to the junction.
            outside = path[min(_GAP * STEPS, len(path) // 2)]
            vertex = index.nearest(lines.points[[outside]])[1][0]
            own = np.flatnonzero(near(vertex, np.arange(len(arcs)), 2 * _GAP))
            place = own[norm(index.points[own] - lines.points[path[0]]).argmin()]
            places = meetings.setdefault(int(path[0]), [])
            if not near(place, np.array(places, np.intp), _GAP).any():
                places.append(place)
    return [
        Junction(
            frozen(lines.points[point]),
            tuple(owner[sorted(places)].tolist()),
            tuple(arcs[sorted(places)].tolist()),
        )
        for point, places in sorted(meetings.items())
    ]
