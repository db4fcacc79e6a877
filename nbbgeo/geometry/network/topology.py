"""Merge what is too small, or too close, for the noise and the bandwidth to tell apart."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from nbbgeo._arrays import Array, Indices, Mask, dot, norm, unit
from nbbgeo.geometry.base.ambient import AmbientSpace
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.network.polylines import Polylines
from nbbgeo.geometry.network.tube import Tubes

_APART, _LOOP = 2.0, 7.0
"""In bandwidths: the shortest way between two junctions, and the shortest loop through one."""

_SPUR = 2.5
"""The shortest side branch, in radii of its tube's core."""


def without_knots(tubes: Tubes, ambient: AmbientSpace) -> Tubes:
    """Drop short spurs and small loops, and merge near junctions and branches that leave as one."""
    while True:
        lines = tubes.lines
        lengths, (first, last) = lines.totals(lines.lengths / tubes.width), lines.ends.T
        is_inner = lines.degree[lines.ends].min(axis=1) > 2
        is_knot = is_inner & (first == last) & (lengths < _LOOP)
        if (fewer := _without_spurs(tubes, ambient)) is not tubes:
            tubes = fewer
        elif knots := apart(lines, is_knot, lengths):
            tubes = tubes.keeping(~np.isin(lines.branch, knots))
        elif short := apart(lines, is_inner & (first != last) & (lengths < _APART), lengths):
            rest = lines.segments[~np.isin(lines.branch, short)]
            tubes = _merged(tubes, rest, lines.ends[short], ambient)
        elif len(pairs := _abreast(tubes)):
            tubes = _merged(tubes, lines.segments, pairs, ambient)
        else:
            return tubes


def fused(tubes: Tubes, ambient: AmbientSpace) -> Tubes:
    """Make one of any lines that cross, or come within a bandwidth of each other."""
    lines, width = tubes.lines, tubes.lines.at_points(tubes.width)
    distances, near = PointIndex(lines.points).query(lines.points, 6)
    first, slot = np.nonzero(distances < np.minimum(width[:, None], width[near]))
    order = np.argsort(distances[first, slot], kind="stable")
    pairs, steps = np.column_stack([first, near[first, slot]])[order], lines.adjacency > 0
    pairs = pairs[~(steps + steps @ steps)[pairs[:, 0], pairs[:, 1]] & (np.ptp(pairs, axis=1) > 0)]
    return _merged(tubes, lines.segments, pairs[_disjoint(pairs)], ambient)


def apart(lines: Polylines, wanted: Mask, order: Array) -> list[int]:
    """Return wanted branches that share no end, from the least. The others must be judged again."""
    branches = np.flatnonzero(wanted)[np.argsort(order[wanted], kind="stable")]
    return branches[_disjoint(lines.ends[branches])].tolist()


def _without_spurs(tubes: Tubes, ambient: AmbientSpace) -> Tubes:
    """Drop side branches that stay within the noise.

    The legs of a hairpin merge before its tip, and the sooner the sharper it is. That leaves a
    longer spur, towards whose end the legs are drawn.
    """
    lines = tubes.lines
    first, last, degrees = lines.bounds[:-1], lines.bounds[1:] - 1, lines.degree[lines.ends]
    onward, back = np.minimum(first + 2, last), np.maximum(last - 2, first)
    inner = np.column_stack([lines.segments[onward, 1], lines.segments[back, 0]])
    ways, sums = unit(lines.points[inner] - lines.points[lines.ends]), np.zeros_like(lines.points)
    np.add.at(sums, lines.ends, ways)
    base = np.arange(len(lines)), degrees.argmax(axis=1)
    fork, way, degree = lines.ends[base], ways[base], degrees[base]
    cosines = (dot(way - sums[fork], way) / np.maximum(degree - 1, 1)).clip(0, 0.95)
    lengths = lines.totals(lines.lengths / tubes.core) * np.sqrt(1 - cosines**2)
    # Where a far sparser branch comes in, the short part beyond it is the end of the main line.
    rates, least = lines.totals(tubes.rate) / np.diff(lines.bounds), np.full(len(sums), np.inf)
    np.minimum.at(least, lines.ends, rates[:, None])
    is_spur = (degrees.min(axis=1) == 1) & (degree > 2) & (lengths < _SPUR)
    is_spur &= rates < 4 * least[fork]
    if not (spurs := apart(lines, is_spur, lengths)):
        return tubes
    points, shifts = lines.points.copy(), (degree == 3) * cosines**2 * lines.totals(lines.lengths)
    points[fork[spurs]] += (shifts[:, None] * way)[spurs]
    moved = replace(tubes, lines=replace(lines, points=ambient.projection(points)))
    return moved.keeping(~np.isin(lines.branch, spurs))


def _abreast(tubes: Tubes) -> Indices:
    """Return pairs of points that follow one junction, and lie within the noise of each other."""
    lines, near = tubes.lines, tubes.lines.adjacency
    limits = lines.at_points(np.minimum(1.5 * tubes.noise, 0.55 * tubes.width))
    found = [
        pair
        for fork in np.flatnonzero(lines.degree > 2)
        for pair in combinations(near.indices[near.indptr[fork] : near.indptr[fork + 1]], 2)
        if norm(lines.points[pair[0]] - lines.points[pair[1]]) < limits[fork]
    ]
    pairs = np.array(found, np.intp).reshape(-1, 2)
    return pairs[_disjoint(pairs)]


def _disjoint(pairs: Indices) -> list[int]:
    """Return the numbers of the pairs that share nothing with one chosen before them."""
    taken, chosen = set[int](), []
    for number, pair in enumerate(pairs.tolist()):
        if taken.isdisjoint(pair):
            taken.update(pair)
            chosen.append(number)
    return chosen


def _merged(tubes: Tubes, segments: Indices, pairs: Indices, ambient: AmbientSpace) -> Tubes:
    """Make one point of each pair. The segments that remain grow, so merging does not run on."""
    points, numbers = tubes.lines.points.copy(), np.arange(len(tubes.lines.points))
    points[pairs[:, 0]] = ambient.projection(points[pairs].mean(axis=1))
    numbers[pairs[:, 1]] = pairs[:, 0]
    segments = np.unique(np.sort(numbers[segments]), axis=0)
    segments = segments[segments[:, 0] != segments[:, 1]]
    if not len(segments):  # A small knot was all that there was.
        return tubes.keeping(np.arange(len(tubes.width)) == 0)
    return tubes.on(Polylines.of(points, segments))
