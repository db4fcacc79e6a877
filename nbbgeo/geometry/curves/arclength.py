"""An exact table of arc length along the curves of a submanifold of dimension 1."""

from typing import NamedTuple

import numpy as np

from nbbgeo._arrays import Array, Indices, Mask, component, dot, norm, unit
from nbbgeo.geometry.base.manifold import CheckedManifold
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.curves.curve import Curve

_FINE_SLOPE = 0.01
_MOST_HALVINGS = 8


def arc_lengths(chords: Array, first: Array, second: Array) -> tuple[Array, Array]:
    """Return the lengths of short geodesics, and their steeper slopes, from their end planes.

    A cubic with end slopes ``a`` and ``b`` is longer than its chord by ``(2a² - ab + 2b²) / 30``.
    """
    along = unit(chords)
    a, b = (along - component(along, plane) for plane in (first, second))
    excess = (2 * dot(a, a) - dot(a, b) + 2 * dot(b, b)) / 30
    return norm(chords) * (1 + excess), np.maximum(norm(a), norm(b))


class Places(NamedTuple):
    """Where points lie in the table; the curve is -1 for a point that is not in it."""

    curve: Indices
    arc: Array
    forward: Array


class ArcLength:
    """The curves, divided so finely that a cubic follows each piece. Geodesics are sums here."""

    def __init__(self, manifold: CheckedManifold, curves: list[Curve]) -> None:
        self._manifold = manifold
        points, forward, arcs = zip(*(self._tabulate(curve) for curve in curves), strict=True)
        self.lengths = np.array([arc[-1] for arc in arcs])
        self._closed = np.array([curve.is_closed for curve in curves])
        self._points, self._forward = np.concatenate(points), np.concatenate(forward)
        self._arcs = np.concatenate(arcs)
        self._curve = np.repeat(np.arange(len(arcs)), [len(arc) for arc in arcs])
        self._starts = (
            np.cumsum(self.lengths + manifold.length_scale) - self.lengths - manifold.length_scale
        )
        self._keys = self._arcs + self._starts[self._curve]
        self._index = PointIndex(self._points)

    def _tabulate(self, curve: Curve) -> tuple[Array, Array, Array]:
        manifold = self._manifold
        points = np.concatenate([curve.points, curve.points[: int(curve.is_closed)]])
        planes = manifold.tangents(points)
        for _ in range(_MOST_HALVINGS):
            lengths, slopes = arc_lengths(np.diff(points, axis=0), planes[:-1], planes[1:])
            coarse = np.flatnonzero(
                (slopes > _FINE_SLOPE) & (lengths > 1e-3 * manifold.length_scale)
            )
            if not len(coarse):
                break
            middles = (points[coarse] + points[coarse + 1]) / 2
            base_points, reached = manifold.land(middles)
            reached &= norm(base_points - middles) < lengths[coarse] / 2
            points = np.insert(points, coarse[reached] + 1, base_points[reached], axis=0)
            planes = np.insert(
                planes, coarse[reached] + 1, manifold.tangents(base_points[reached]), 0
            )
        lengths, _ = arc_lengths(np.diff(points, axis=0), planes[:-1], planes[1:])
        padded = np.concatenate([points[:1], points, points[-1:]])
        backward = dot(padded[2:] - padded[:-2], planes[:, 0]) < 0
        forward = np.where(backward[:, None], -planes[:, 0], planes[:, 0])
        return points, forward, np.concatenate([[0], np.cumsum(lengths)])

    def locate(self, points: Array) -> Places:
        """Return the places of points that lie on the submanifold."""
        vertex = self._index.nearest(points)[1]
        planes, offset = self._manifold.tangents(points), points - self._points[vertex]
        length, _ = arc_lengths(offset, self._forward[vertex, None], planes)
        curve = self._curve[vertex]
        arc = self._arcs[vertex] + np.copysign(length, dot(offset, self._forward[vertex]))
        arc, inside = self._wrap(curve, arc)
        found = inside & (
            norm(self._cubic(curve, arc) - points) < 1e-2 * self._manifold.length_scale
        )
        sign = np.copysign(1.0, dot(planes[:, 0], self._forward[vertex]))
        return Places(np.where(found, curve, -1), arc, sign[:, None] * planes[:, 0])

    def between(self, start: Places, end: Places) -> Array:
        """Return the signed lengths of the shortest ways; infinite between separate curves."""
        way, period = end.arc - start.arc, self.lengths[start.curve]
        turns = np.round(way / np.where(self._closed[start.curve], period, np.inf))
        return np.where(start.curve == end.curve, way - turns * period, np.inf)

    def point(self, curve: Indices, arc: Array) -> tuple[Array, Mask]:
        """Return the points at these arc lengths, and which of them are within their curves."""
        arc, inside = self._wrap(curve, arc)
        base_points, reached = self._manifold.land(self._cubic(curve, arc))
        return base_points, inside & reached & (curve >= 0)

    def _wrap(self, curve: Indices, arc: Array) -> tuple[Array, Mask]:
        length, closed = self.lengths[curve], self._closed[curve]
        arc = np.mod(arc, length, out=arc.copy(), where=closed)
        within = np.clip(arc, 0, length)
        return within, np.abs(arc - within) <= 1e-5 * self._manifold.length_scale

    def _cubic(self, curve: Indices, arc: Array) -> Array:
        first = np.searchsorted(self._keys, self._starts[curve] + arc, "right") - 1
        second = np.minimum(first + 1, len(self._keys) - 1)
        second = np.where(self._curve[second] == self._curve[first], second, first)
        width = (self._arcs[second] - self._arcs[first])[:, None]
        t = (arc - self._arcs[first])[:, None] / np.where(width > 0, width, np.inf)
        chord = self._points[second] - self._points[first]
        leave, arrive = (width * self._forward[end] - chord for end in (first, second))
        return self._points[first] + t * chord + t * (1 - t) * ((1 - t) * leave - t * arrive)
