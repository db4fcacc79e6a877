"""Thin the points of a submanifold to nodes that are evenly spaced."""

import numpy as np

from nbbgeo._arrays import Array, Indices
from nbbgeo._kernels.net import greedy_net
from nbbgeo.geometry.base.nearest import PointIndex

_BATCH = 20_000


def estimate_resolution(points: Array, dim: int) -> float:
    """Return the finest length that a sample can resolve: that of its sparser neighbourhoods."""
    distinct = np.unique(points[:: -(-len(points) // _BATCH)], axis=0)
    distances, _ = PointIndex(distinct).query(distinct, 9)
    spacing = float(np.quantile(distances[:, -1], 0.9 if dim else 0.0))
    return (spacing if dim else 1e-6 * spacing) or 1.0


def thin(points: Array, spacing: float, most: int, dim: int) -> tuple[Indices, Indices, float]:
    """Return the rows that are nodes, the node of each row, and the spacing.

    Nodes lie over a spacing apart, and each row within a spacing of its node. The spacing
    grows where it must, to keep to ``most`` nodes.
    """
    while (nodes := _cover(points, spacing, most)) is None:
        spacing *= 1.5 ** (1 / max(dim, 1))
    return *nodes, spacing


def _cover(points: Array, spacing: float, most: int) -> tuple[Indices, Indices] | None:
    nodes = np.empty(0, np.intp)
    node_of = np.empty(len(points), np.intp)
    uncovered = np.arange(len(points))
    while len(uncovered):
        batch = uncovered[:: -(-len(uncovered) // _BATCH)]
        new = batch[greedy_net(points[batch], spacing, most - len(nodes))]
        if len(nodes) + len(new) > most:
            return None
        searched = points if len(uncovered) == len(points) else points[uncovered]
        distances, nearest = PointIndex(points[new]).nearest(searched)
        node_of[uncovered] = len(nodes) + nearest
        nodes = np.concatenate([nodes, new])
        uncovered = uncovered[distances > spacing * (1 + 1e-6)]
    return nodes, node_of
