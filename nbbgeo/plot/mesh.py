"""Triangles on a surface, for drawing it."""

import numpy as np
from scipy.spatial import Delaunay, QhullError

from nbbgeo._arrays import Indices, coordinates, norm
from nbbgeo.geometry.skeleton import Skeleton

_LONGEST_SIDE = 2.0
"""A side may be this many times longer than the longest edge of the graph at its corner."""


def triangles(skeleton: Skeleton) -> Indices:
    """Return triples of nodes that cover a surface. A few may overlap.

    Each node takes its own triangles from a Delaunay triangulation, in its tangent plane, of the
    nodes within two edges of it. That needs no global chart, so it serves any topology.
    """
    graph, nodes = skeleton.adjacency, skeleton.nodes
    nearby = (graph + graph @ graph).tocsr()
    found = [np.empty((0, 3), np.intp)]
    for node, plane in enumerate(skeleton.tangents):
        near = nearby.indices[nearby.indptr[node] : nearby.indptr[node + 1]]
        if len(near) < 3:
            continue
        try:
            local = near[Delaunay(coordinates(nodes[near] - nodes[node], plane)).simplices]
        except QhullError:  # The neighbours lie on a line.
            continue
        star = local[(local == node).any(axis=1)]
        sides = norm(nodes[star] - nodes[np.roll(star, 1, axis=1)])
        found.append(star[sides.max(axis=1) <= _LONGEST_SIDE * skeleton.reach[node]])
    unique, votes = np.unique(np.sort(np.concatenate(found)), axis=0, return_counts=True)
    return unique[votes > 1]
