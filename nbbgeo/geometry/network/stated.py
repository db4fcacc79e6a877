"""Give tubes the topology that the user knows them to have."""

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from nbbgeo._arrays import Array, Mask, groups
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.network.edits import END
from nbbgeo.geometry.network.mixture import Mixture
from nbbgeo.geometry.network.polylines import Polylines
from nbbgeo.geometry.network.tours import best_tour
from nbbgeo.geometry.network.tube import SPACING, Tubes

TOPOLOGIES = "auto", "connected", "tree", "path", "loop"

_SIDE = 12
"""In segments: what a stretch without rows is compared with."""

_FEW_ROWS = 100
"""Fewer rows than this cannot tell a background from the parts of a path that the tubes missed."""


def connected(tubes: Tubes) -> tuple[Tubes, Array]:
    """Return the tubes with the shortest bridges that make them one piece, and their middles."""
    lines = tubes.lines
    count, piece = connected_components(lines.adjacency, directed=False)
    apart, nearest = np.full(len(piece), np.inf), np.zeros(len(piece), np.intp)
    is_joined, newest = np.zeros(len(piece), bool), 0
    bridges = np.empty((count - 1, 2), np.intp)
    for bridge in bridges:
        own = np.flatnonzero(piece == piece[newest])
        distances, found = PointIndex(lines.points[own]).nearest(lines.points)
        is_joined[own], nearest = True, np.where(distances < apart, own[found], nearest)
        apart = np.where(is_joined, np.inf, np.minimum(apart, distances))
        newest = int(apart.argmin())
        bridge[:] = nearest[newest], newest
    joined = Polylines.of(lines.points, np.vstack([lines.segments, bridges]))
    return tubes.on(joined), lines.points[bridges].mean(axis=1)


def without_cycles(mixture: Mixture) -> Tubes:
    """Return the tubes with each cycle opened where its rows are sparsest."""
    import networkx as nx

    rates, graph = mixture.seen / mixture.tubes.lengths, nx.MultiGraph()
    for number, ends in enumerate(mixture.tubes.lines.segments.tolist()):
        graph.add_edge(*ends, number, weight=rates[number])
    kept = [number for *_, number in nx.maximum_spanning_edges(graph, data=False)]
    return mixture.tubes.keeping(np.isin(np.arange(len(rates)), kept))


def bridges(lines: Polylines, counts: Array, is_gap: Mask) -> Mask:
    """Return the stretches without rows that hold a known gap, or that are too long for chance."""
    is_bare = is_gap | (counts == 0)
    sides = [
        lines.window(counts, *reaches) / np.maximum(lines.window(lines.lengths, *reaches), 1e-300)
        for reaches in ((_SIDE, -1), (-1, _SIDE))
    ]
    runs, found = np.cumsum(~is_bare) + lines.branch, np.zeros(len(counts), bool)
    for _, members in groups(runs[is_bare]):
        own = np.flatnonzero(is_bare)[members]
        expected = min(sides[0][own[0]], sides[1][own[-1]]) * lines.lengths[own].sum()
        found[own] = is_gap[own].any() or expected > 2 * END
    return found


def toured(mixture: Mixture, is_closed: bool) -> Tubes:
    """Return one path or loop through the rows of the tubes, with a bandwidth to suit its steps."""
    tubes, rows = mixture.tubes, mixture.rows
    is_own = mixture.loose < 0.5
    is_own |= mixture.background is None or is_own.sum() < _FEW_ROWS
    own, weights = rows.points[is_own], rows.weights[is_own]
    lines = best_tour(own, weights, tubes.lines.points, tubes.dim, is_closed)
    lines = replace(lines, points=rows.ambient.projection(lines.points))
    steps = lines.window(lines.lengths, 2) / lines.window(np.ones(len(lines.lengths)), 2)
    return Tubes.about(lines, rows, steps / SPACING)
