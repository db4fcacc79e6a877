"""A graph of short straight segments, which are kept in order along its branches."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.interpolate import CubicSpline

from nbbgeo._arrays import Array, Indices, Mask, dot, norm, unit
from nbbgeo._parallel import map_blocks
from nbbgeo.geometry.base.ambient import AmbientSpace
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.base.normal_coordinates import NormalCoordinates

_SLIDES = 2


class Nearest(NamedTuple):
    """For each row: the nearest segment, how far along it from 0 to 1, and how far from it."""

    segment: Indices
    fraction: Array
    distance: Array


@dataclass(frozen=True, eq=False)
class Polylines:
    """Branches that run between ends and junctions, or round a ring.

    Attributes
    ----------
    points : array, shape [V, n]
    segments : array, shape [E, 2]
        Pairs of points, branch after branch. In a branch, each starts where the last one ended.
    bounds : array, shape [B + 1]
        Where each branch's segments begin.
    source : array, shape [E]
        The place of each segment among those that the lines were made of.
    stretch : float or array of shape [E]
        The length of each segment, over that of its chord.
    """

    points: Array
    segments: Indices
    bounds: Indices
    source: Indices
    stretch: Array | float = 1.0

    @classmethod
    def of(cls, points: Array, segments: Indices) -> "Polylines":
        """Order any segments into branches, and drop the points that they leave out."""
        used, numbers = np.unique(segments, return_inverse=True)
        order, ordered, bounds = _walk(numbers.reshape(-1, 2), len(used))
        return cls(points[used], ordered, bounds, order)

    @classmethod
    def through(cls, curves: Sequence[tuple[Array, bool]], n: int) -> "Polylines":
        """Return separate lines through the points of curves, each of which may be closed."""
        points, segments, first = [np.empty((0, n))], [np.empty((0, 2), np.intp)], 0
        for own, is_closed in curves:
            path = first + np.r_[np.arange(len(own)), np.zeros(int(is_closed), np.intp)]
            points.append(own)
            segments.append(np.column_stack([path[:-1], path[1:]]))
            first += len(own)
        return cls.of(np.concatenate(points), np.concatenate(segments))

    def __len__(self) -> int:
        return len(self.bounds) - 1

    @cached_property
    def chords(self) -> Array:
        return self.points[self.segments[:, 1]] - self.points[self.segments[:, 0]]

    @cached_property
    def middles(self) -> Array:
        return self.points[self.segments].mean(axis=1)

    @cached_property
    def lengths(self) -> Array:
        """The length of each segment."""
        return self.stretch * norm(self.chords)

    @cached_property
    def turns(self) -> Array:
        """The squared change of direction from the segment before, on the same branch."""
        changes = np.diff(unit(self.chords), axis=0, prepend=0)
        return dot(changes, changes) * (np.diff(self.branch, prepend=-1) == 0)

    @cached_property
    def branch(self) -> Indices:
        """The branch of each segment."""
        return np.repeat(np.arange(len(self)), np.diff(self.bounds))

    @cached_property
    def degree(self) -> Indices:
        """The number of segments at each point."""
        return np.bincount(self.segments.ravel(), minlength=len(self.points))

    @cached_property
    def ends(self) -> Indices:
        """The first and last point of each branch."""
        first, last = self.bounds[:-1], self.bounds[1:] - 1
        return np.column_stack([self.segments[first, 0], self.segments[last, 1]])

    @cached_property
    def is_ring(self) -> Mask:
        """Which branches are closed and meet no other."""
        return self.degree[self.ends[:, 0]] == 2

    @cached_property
    def adjacency(self) -> sparse.csr_array:
        ends = self.segments.T.astype(np.int32)  # As the csgraph of older SciPy needs.
        one_way = sparse.csr_array((self.lengths, ends), (len(self.points),) * 2)
        return one_way + one_way.T

    def spans(self) -> Iterator[slice]:
        """Yield the segments of each branch."""
        return map(slice, self.bounds[:-1], self.bounds[1:])

    def path(self, span: slice) -> Indices:
        """Return the points along a branch, with both of its ends."""
        return np.append(self.segments[span, 0], self.segments[span.stop - 1, 1])

    def totals(self, values: Array | Mask) -> Array:
        """Sum a value of each segment over each branch."""
        return np.bincount(self.branch, values, len(self)).astype(float)

    def tally(self, places: Nearest, values: Array | Mask) -> Array:
        """Sum a value of each row over each segment."""
        return np.bincount(places.segment, values, len(self.segments)).astype(float)

    def at_points(self, values: Array) -> Array:
        """Average a value of each segment at each point."""
        return np.bincount(self.segments.ravel(), np.repeat(values, 2)) / self.degree

    def window(self, values: Array, reach: int, ahead: int | None = None) -> Array:
        """Sum values ``[E, ...]`` over the segments of the same branch within ``reach`` of each.

        The window may reach another count ``ahead``. A count of -1 leaves the segment itself out.
        """
        sums = np.concatenate([np.zeros((1, *values.shape[1:])), np.cumsum(values, axis=0)])
        first, last = self.bounds[self.branch], self.bounds[self.branch + 1]
        wraps = self.is_ring[self.branch]
        most = np.where(wraps, (last - first - 1) // 2, len(values))
        low = np.arange(len(values)) - np.minimum(reach, most)
        high = np.arange(len(values)) + np.minimum(reach if ahead is None else ahead, most) + 1
        before, after = wraps * np.maximum(first - low, 0), wraps * np.maximum(high - last, 0)
        inside = sums[np.minimum(high, last)] - sums[np.maximum(low, first)]
        return inside + (sums[last] - sums[last - before]) + (sums[first + after] - sums[first])

    def keeping(self, kept: Mask) -> "Polylines":
        """Return the lines that some of the segments make."""
        return self.of(self.points, self.segments[kept])

    def evenly(self, spacing: Array, ambient: AmbientSpace) -> "Polylines":
        """Return the same branches, in segments of about the ``spacing`` at each old one."""
        points, segments, first = [self.points], [self.segments[:0]], len(self.points)
        for span in self.spans():
            path, arcs = self.path(span), np.r_[0, np.cumsum(self.lengths[span] / spacing[span])]
            if not arcs[-1]:
                continue
            # Points that nearly coincide would make the spline swing.
            apart = np.r_[True, np.diff(arcs) > min(1, arcs[-1] / len(arcs)) / 4]
            spline = CubicSpline(arcs[apart], self.points[path[apart]], bc_type="natural")
            count = max(round(arcs[-1]), 3 if path[0] == path[-1] else 2)
            points.append(ambient.projection(spline(np.arange(1, count) * arcs[-1] / count)))
            path = np.r_[path[0], first + np.arange(count - 1), path[-1]]
            segments.append(np.column_stack([path[:-1], path[1:]]))
            first += count - 1
        return self.of(np.concatenate(points), np.concatenate(segments))

    def measured(self, units: Array, ambient: AmbientSpace) -> "Polylines":
        """Return the lines with their lengths in a space, whose coordinates have these units."""
        stretch = ambient.in_metric.stretch(*self.points[self.segments.T])
        return replace(self, points=self.points * units, stretch=stretch)

    def feet(self, rows: Array, ambient: AmbientSpace) -> Nearest:
        """Return :meth:`nearest`, moved along the lines to suit a metric of the space's own."""
        places, space = self.nearest(rows), ambient.in_metric
        if not isinstance(space, NormalCoordinates) or not len(rows):
            return places
        steps_towards, every = space.approach(rows), np.arange(len(rows))
        least = norm(space.log(rows, self.at(places)))
        for _ in range(_SLIDES):
            here, planes = self.at(places), unit(self.chords[places.segment, None])
            moved = self.nearest(here + steps_towards(every, here, planes))
            is_nearer = (distances := norm(space.log(rows, self.at(moved)))) < least
            for old, new in zip((*places[:2], least), (*moved[:2], distances), strict=True):
                old[is_nearer] = new[is_nearer]
        return places

    def nearest(self, rows: Array) -> Nearest:
        """Return the place of each row on the segments that meet at its nearest point."""
        point = self._index.nearest(rows)[1]
        found = Nearest(np.empty(len(rows), np.intp), *np.full((2, len(rows)), np.inf))
        by_point = np.argsort(self.segments.ravel(), kind="stable") // 2
        firsts = np.cumsum(self.degree) - self.degree

        def search(block: slice) -> None:
            own = np.arange(len(rows))[block]
            for slot in range(self.degree.max()):
                own = own[self.degree[point[own]] > slot]
                segment = by_point[firsts[point[own]] + slot]
                offsets = rows[own] - self.points[self.segments[segment, 0]]
                chords = self.chords[segment]
                squares = np.maximum(dot(chords, chords), np.finfo(float).tiny)
                fraction = np.clip(dot(offsets, chords), 0, squares) / squares
                distance = norm(offsets - fraction[:, None] * chords)
                nearer = (distance < found.distance[own]) | (slot == 0)
                for column, values in zip(found, (segment, fraction, distance), strict=True):
                    column[own[nearer]] = values[nearer]

        map_blocks(search, len(rows), max(1, 2**17 // rows.shape[1]))
        return found

    def at(self, places: Nearest) -> Array:
        """Return the points at these places."""
        starts = self.points[self.segments[places.segment, 0]]
        return starts + places.fraction[:, None] * self.chords[places.segment]

    @cached_property
    def _index(self) -> PointIndex:
        return PointIndex(self.points)


def _walk(segments: Indices, count: int) -> tuple[Indices, Indices, Indices]:
    """Return the order of segments along branches, the segments so turned, and the bounds."""
    pairs, touching = segments.tolist(), [list[int]() for _ in range(count)]
    for number, pair in enumerate(pairs):
        for point in pair:
            touching[point].append(number)
    order, ordered, bounds, seen = [], [], [0], [False] * len(pairs)
    # Rings come last, since any of their points may be the start.
    for start in sorted(range(count), key=lambda point: len(touching[point]) == 2):
        for number in touching[start]:
            point = start
            while not seen[number]:
                seen[number], onward = True, sum(pairs[number]) - point
                order.append(number)
                ordered.append((point, onward))
                if len(touching[point := onward]) == 2:
                    number = sum(touching[point]) - number
            if len(order) > bounds[-1]:
                bounds.append(len(order))
    return np.array(order, np.intp), np.array(ordered, np.intp).reshape(-1, 2), np.array(bounds)
