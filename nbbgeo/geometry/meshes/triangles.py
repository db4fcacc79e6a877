"""Triangles on a surface, for drawing it."""

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial import Delaunay, QhullError

from nbbgeo._arrays import Indices, coordinates, norm
from nbbgeo.geometry.graph.skeleton import Skeleton

_PATCH = 2.0
_LONGEST_SIDE = 1.5
"""Both are multiples of the longest edge of the graph at a node."""


def triangles(skeleton: Skeleton) -> Indices:
    """Return triples of nodes that cover a surface. A few may overlap.

    Each node takes its own triangles from a Delaunay triangulation, in its tangent plane, of the
    nodes near it in the graph. That needs no global chart, so it serves any topology.
    """
    nodes, found = skeleton.nodes, [np.empty((0, 3), np.intp)]
    for node, (plane, reach) in enumerate(zip(skeleton.tangents, skeleton.reach, strict=True)):
        distances = csgraph.dijkstra(skeleton.adjacency, indices=node, limit=_PATCH * reach)
        near = np.flatnonzero(np.isfinite(distances))
        offsets = nodes[near] - nodes[node]
        flat = coordinates(offsets, plane)
        # Nodes where the surface has curled away would fold back over the plane.
        facing = norm(flat) >= 0.85 * norm(offsets)
        try:
            local = near[facing][Delaunay(flat[facing]).simplices]
        except QhullError:  # There are fewer than three, or they lie on a line.
            continue
        star = local[(local == node).any(axis=1)]
        sides = norm(nodes[star] - nodes[np.roll(star, 1, axis=1)])
        found.append(star[sides.max(axis=1) <= _LONGEST_SIDE * reach])
    return np.unique(np.sort(np.concatenate(found)), axis=0)
