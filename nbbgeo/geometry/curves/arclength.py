"""The table of arc length along the curves of a submanifold of dimension 1."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from nbbgeo._arrays import Array, Indices, Mask, component, dot, norm, unit
from nbbgeo.geometry.base.manifold import CheckedManifold
from nbbgeo.geometry.base.nearest import PointIndex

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


class Chain(NamedTuple):
    """Points of one curve in order, with its unit direction at each. A loop repeats its first."""

    points: Array
    forward: Array
    is_closed: bool

    @classmethod
    def through(cls, manifold: CheckedManifold, points: Array, is_closed: bool) -> "Chain":
        """Return the chain whose directions are those of circles through three points each."""
        if len(points) == 1:
            return cls(points, manifold.horizontal_basis(points)[:, 0], False)
        points = np.concatenate([points, points[: int(is_closed)]])
        chords = np.diff(points, axis=0)
        chords = np.pad(chords / dot(chords, chords)[:, None], ((1, 1), (0, 0)), "wrap")
        if not is_closed:
            chords[[0, -1]] = 0.0
        return cls(points, unit(chords[:-1] + chords[1:]), is_closed)

    def divided(self, manifold: CheckedManifold) -> "Chain":
        """Return the chain with exact directions, and so many points that cubics follow it."""
        points, planes = self.points, manifold.tangents(self.points)
        for _ in range(_MOST_HALVINGS):
            lengths, slopes = arc_lengths(np.diff(points, axis=0), planes[:-1], planes[1:])
            is_coarse = (slopes > _FINE_SLOPE) & (lengths > 1e-3 * manifold.length_scale)
            if not len(coarse := np.flatnonzero(is_coarse)):
                break
            middles = (points[coarse] + points[coarse + 1]) / 2
            base_points, reached = manifold.land(middles)
            reached &= norm(base_points - middles) < lengths[coarse] / 2
            places, base_points = coarse[reached] + 1, base_points[reached]
            points = np.insert(points, places, base_points, axis=0)
            planes = np.insert(planes, places, manifold.tangents(base_points), axis=0)
        padded = np.concatenate([points[:1], points, points[-1:]])
        signs = np.copysign(1.0, dot(padded[2:] - padded[:-2], planes[:, 0]))
        return Chain(points, signs[:, None] * planes[:, 0], self.is_closed)


class ArcLength:
    """The arc length at each vertex of some chains, and near those. Geodesics are sums here.

    Attributes
    ----------
    lengths : array, shape [chains]
    periods : array, shape [chains]
        The lengths of the closed ones, and infinity for the others.
    arcs : array, shape [vertices]
        The vertices are those of all the chains, one after another.
    """

    def __init__(self, manifold: CheckedManifold, chains: list[Chain]) -> None:
        self._manifold, (points, forward, is_closed) = manifold, zip(*chains, strict=True)
        arcs = []
        for p, f in zip(points, forward, strict=True):
            steps = arc_lengths(np.diff(p, axis=0), f[:-1, None], f[1:, None])[0]
            arcs.append(np.r_[0, np.cumsum(steps * manifold.ambient.stretch(p[:-1], p[1:]))])
        self.lengths = np.array([arc[-1] for arc in arcs])
        self.periods = np.where(is_closed, self.lengths, np.inf)
        self._points, self._forward, self.arcs = map(np.concatenate, (points, forward, arcs))
        self._curve = np.repeat(np.arange(len(arcs)), [len(arc) for arc in arcs])
        slots = self.lengths + manifold.length_scale
        self._starts = np.cumsum(slots) - slots
        self._keys = self.arcs + self._starts[self._curve]

    def measure(self, points: Array, vertex: Indices) -> tuple[Array, Array]:
        """Return the arc lengths of points near these vertices, and how nearly they lie ahead.

        That is the cosine between the chord and the curve's line. An arc whose chord leaves at a
        small angle is longer than it by a sixth of the angle's square. A larger angle says nothing,
        since the direction of a coarse chain is only a guess.
        """
        chords = points - self._points[vertex]
        length, along = norm(chords), dot(chords, self._forward[vertex])
        cosine = np.abs(along) / np.maximum(length, 1e-300)
        length *= 1 + np.minimum(1 - cosine**2, _FINE_SLOPE**2) / 6
        length *= self._manifold.ambient.stretch(self._points[vertex], points)
        arc, period = (
            self.arcs[vertex] + np.copysign(length, along),
            self.periods[self._curve[vertex]],
        )
        return np.mod(arc, period, out=arc, where=np.isfinite(period)), cosine

    def locate(self, points: Array) -> Places:
        """Return the places of points that lie on the submanifold."""
        vertex = self._index.nearest(points)[1]
        curve, tangents = self._curve[vertex], self._manifold.tangents(points)[:, 0]
        arc, found = self._wrap(curve, self.measure(points, vertex)[0])
        found &= norm(self._cubic(curve, arc) - points) < 1e-2 * self._manifold.length_scale
        signs = np.copysign(1.0, dot(tangents, self._forward[vertex]))
        return Places(np.where(found, curve, -1), arc, signs[:, None] * tangents)

    def between(self, start: Places, end: Places) -> Array:
        """Return the signed lengths of the shortest ways; infinite between separate curves."""
        way = end.arc - start.arc
        way -= np.round(way / self.periods[start.curve]) * self.lengths[start.curve]
        return np.where(start.curve == end.curve, way, np.inf)

    def point(self, curve: Indices, arc: Array) -> tuple[Array, Mask]:
        """Return the points at these arc lengths, and which of them are within their curves."""
        arc, inside = self._wrap(curve, arc)
        base_points, reached = self._manifold.land(self._cubic(curve, arc))
        return base_points, inside & reached & (curve >= 0)

    @cached_property
    def _index(self) -> PointIndex:
        return PointIndex(self._points)

    def _wrap(self, curve: Indices, arc: Array) -> tuple[Array, Mask]:
        length, closed = self.lengths[curve], np.isfinite(self.periods[curve])
        arc = np.mod(arc, length, out=arc.copy(), where=closed)
        within = np.clip(arc, 0, length)
        return within, np.abs(arc - within) <= 1e-5 * self._manifold.length_scale

    def _cubic(self, curve: Indices, arc: Array) -> Array:
        first = np.searchsorted(self._keys, self._starts[curve] + arc, "right") - 1
        second = np.minimum(first + 1, len(self._keys) - 1)
        second = np.where(self._curve[second] == self._curve[first], second, first)
        width = (self.arcs[second] - self.arcs[first])[:, None]
        t = (arc - self.arcs[first])[:, None] / np.where(width > 0, width, np.inf)
        chord = self._points[second] - self._points[first]
        width /= self._manifold.ambient.stretch(self._points[first], self._points[second])[
            ..., None
        ]
        leave, arrive = (width * self._forward[end] - chord for end in (first, second))
        return self._points[first] + t * chord + t * (1 - t) * ((1 - t) * leave - t * arrive)
