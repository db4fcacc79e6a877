"""Shortest ways along lines, between places that may lie within segments."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from nbbgeo._arrays import Array, Indices
from nbbgeo.geometry.network.polylines import Nearest, Polylines


def distances(lines: Polylines, origins: Nearest, places: Nearest) -> Array:
    """Return the distance along the lines to each place from the nearest origin, or infinity."""
    ways = np.full(len(lines.points), np.inf)
    direct, ahead = np.full(len(places.segment), np.inf), _to_ends(lines, places)
    for segment, behind in zip(origins.segment, _to_ends(lines, origins), strict=True):
        own = dijkstra(lines.adjacency, indices=lines.segments[segment]) + behind[:, None]
        ways, same = np.minimum(ways, own.min(axis=0)), places.segment == segment
        direct[same] = np.minimum(direct[same], np.abs(ahead[same, 0] - behind[0]))
    return np.minimum(direct, (ways[lines.segments[places.segment]] + ahead).min(axis=1))


def route(lines: Polylines, ends: Nearest) -> Indices | None:
    """Return the points on the shortest way between two places, or None if there is no way."""
    if ends.segment[0] == ends.segment[1]:
        return np.empty(0, np.intp)
    (sources, targets), (behind, ahead) = lines.segments[ends.segment], _to_ends(lines, ends)
    ways, before = dijkstra(lines.adjacency, indices=sources, return_predecessors=True)
    totals = behind[:, None] + ways[:, targets] + ahead
    if np.isinf(totals.min()):
        return None
    source, target = divmod(int(totals.argmin()), 2)
    points = [targets[target]]
    while points[-1] != sources[source]:
        points.append(before[source, points[-1]])
    return np.array(points[::-1], np.intp)


def _to_ends(lines: Polylines, places: Nearest) -> Array:
    shares = np.column_stack([places.fraction, 1 - places.fraction])
    return lines.lengths[places.segment, None] * shares
