"""Take out what is too small to be told from a plain line or a single junction."""

from collections.abc import Iterator

import numpy as np

from nbbgeo._arrays import Array, Mask
from nbbgeo.geometry.network.polylines import Polylines
from nbbgeo.geometry.network.rows import WeightedRows

_SPUR, _APART, _LOOP = 2.0, 2.0, 7.0
"""In bandwidths: the shortest spur, way between two junctions, and loop through a junction."""


def without_small_parts(lines: Polylines, rows: WeightedRows) -> Polylines:
    """Drop short spurs and small loops, and merge junctions that lie close together."""
    while len(lines):
        lengths = lines.totals(rows.spans(lines))
        degrees, (first, last) = lines.degree[lines.ends], lines.ends.T
        is_spur = (degrees.min(axis=1) == 1) & (degrees.max(axis=1) > 2) & (lengths < _SPUR)
        is_inner = degrees.min(axis=1) > 2
        is_knot = is_inner & (first == last) & (lengths < _LOOP)
        is_short = is_inner & (first != last) & (lengths < _APART)
        if (is_spur | is_knot).any():
            dropped = list(_apart(lines, is_spur | is_knot, lengths))
            lines = lines.keeping(~np.isin(lines.branch, dropped))
        elif is_short.any():
            lines = _contracted(lines, list(_apart(lines, is_short, lengths)), rows)
        else:
            break
    return lines


def _apart(lines: Polylines, wanted: Mask, lengths: Array) -> Iterator[int]:
    """Yield branches that share no end, shortest first. The others must be judged again."""
    taken: set[int] = set()
    for branch in np.flatnonzero(wanted)[np.argsort(lengths[wanted], kind="stable")]:
        if taken.isdisjoint(ends := lines.ends[branch].tolist()):
            taken.update(ends)
            yield branch


def _contracted(lines: Polylines, branches: list[int], rows: WeightedRows) -> Polylines:
    """Shrink branches to their middles. Those that remain grow, so merging does not run on."""
    first, last = lines.ends[branches].T
    points, numbers = lines.points.copy(), np.arange(len(lines.points))
    points[first], numbers[last] = (
        rows.ambient.projection((points[first] + points[last]) / 2),
        first,
    )
    kept = ~np.isin(lines.branch, branches)
    return Polylines.of(points, numbers[lines.segments[kept]], lines.link[kept])
