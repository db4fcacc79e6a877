"""Which side of a ridge of codimension 1 is up."""

import numpy as np
from scipy.sparse import csgraph

from nbbgeo._arrays import Array, Indices, Mask, complement, dot, groups, norm, unit
from nbbgeo.geometry.bundle.frames import FrameBundle
from nbbgeo.geometry.sample.projected import ProjectedSample

_CLOSED = 0.3
"""The normals of a closed surface cancel: their mean is shorter than this."""


def upward(frames: FrameBundle, is_wanted: Mask) -> Array:
    """Return a unit normal at each node of the graph, all on one side of each wanted piece.

    Up is outward on a piece that encloses its rows' centre. On any other it is the side on which
    the last coordinate is greater, or the last that differs much between the sides.
    """
    graph = frames.sample.graph
    normals = complement(frames.connection.planes_at(graph.nodes))[:, 0]
    for piece, members in groups(graph.component):
        if not is_wanted[piece]:
            continue
        order, parent = csgraph.breadth_first_order(graph.adjacency, members[0])
        for node in order[1:]:
            normals[node] *= np.copysign(1, normals[node] @ normals[parent[node]])
        normals[members] *= _sense(frames.sample, piece, members, normals[members])
    return normals


def _sense(sample: ProjectedSample, piece: int, members: Indices, normals: Array) -> float:
    """Return 1 if these normals of one piece point up, and -1 if they point down."""
    points, mean = sample.graph.nodes[members], normals.mean(axis=0)
    outward = dot(normals, unit(points - points.mean(axis=0))).mean()
    is_loop = sample.manifold.dim == 1 and sample.curves[piece].is_closed
    if (is_loop or norm(mean) < _CLOSED) and abs(outward) > _CLOSED:
        return float(np.sign(outward))
    telling = np.flatnonzero(np.abs(mean) >= np.abs(mean).max() / 10)
    return float(np.copysign(1, mean[telling[-1]]))
