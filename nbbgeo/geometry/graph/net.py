"""Choose evenly spaced nodes among the points of a submanifold."""

import itertools

import numpy as np

from nbbgeo._arrays import Array, Indices, norm
from nbbgeo._kernels.net import greedy_net
from nbbgeo.geometry.base.nearest import PointIndex

_BATCH = 20_000

_STRIDES = np.array([1, 0x9E3779B1, 0x5851F42D4C957F2D])
"""What a step along each axis of the cells adds to their keys, which may overflow."""


def estimate_resolution(points: Array, dim: int) -> float:
    """Return the finest length that a sample can resolve: that of its sparser neighbourhoods."""
    distinct = np.unique(points[:: -(-len(points) // _BATCH)], axis=0)
    distances, _ = PointIndex(distinct).query(distinct, 9)
    spacing = float(np.quantile(distances[:, -1], 0.9 if dim else 0.0))
    return (spacing if dim else 1e-6 * spacing) or 1.0


def evenly_spaced(
    points: Array, spacing: Array, most: int | None = None, dim: int = 1
) -> tuple[Indices, Indices, Array]:
    """Return the rows that are nodes, the node of each row, and each node's spacing.

    ``spacing`` has a length for each row. A node lies over its spacing from the nodes before it,
    and a row within its spacing of its node. All spacings grow where they must, to keep to ``most``
    nodes on a manifold of dimension ``dim``.
    """
    while (nodes := _cover(points, spacing, most or len(points))) is None:
        spacing = spacing * 1.5 ** (1 / max(dim, 1))
    return *nodes, spacing[nodes[0]]


def _cover(points: Array, spacing: Array, most: int) -> tuple[Indices, Indices] | None:
    nodes = np.empty(0, np.intp)
    node_of = np.empty(len(points), np.intp)
    uncovered = np.arange(len(points))
    while len(uncovered):
        # Batches grow with the net, so that few rounds search all the rows that are left.
        batch = uncovered[:: -(-len(uncovered) // max(_BATCH, 16 * len(nodes)))]
        new = batch[_greedy_net(points[batch], spacing[batch], most - len(nodes))]
        if len(nodes) + len(new) > most:
            return None
        index, left = PointIndex(points[new]), []
        for rows in np.array_split(uncovered, -(-len(uncovered) * points.shape[1] // 2**20)):
            distances, nearest = index.nearest(np.take(points, rows, axis=0))
            node_of[rows] = len(nodes) + nearest
            left.append(rows[distances > spacing[rows] * (1 + 1e-6)])
        nodes, uncovered = np.concatenate([nodes, new]), np.concatenate(left)
    return nodes, node_of


def _greedy_net(points: Array, spacing: Array, most: int) -> Indices:
    """Keep each point that is over its spacing from all kept before it; stop at ``most + 1``.

    A point is compared with those in the cells around its own, on the three widest axes.
    """
    shadows = points[:, np.argsort(-points.std(axis=0))[: len(_STRIDES)]]
    cells = np.floor((shadows - shadows[0]) / (1.01 * spacing.max())).clip(-(2.0**60), 2.0**60)
    strides = _STRIDES[: cells.shape[1]]
    steps = np.array(list(itertools.product((0, -1, 1), repeat=len(strides)))) @ strides
    kept = np.empty((min(most + 1, len(points)), 2), np.intp)
    heads = np.full(4 << len(kept).bit_length(), -1)
    count = greedy_net(points, spacing, cells.astype(np.intp) @ strides, steps, heads, kept)
    return kept[:count, 0]


def farthest_points(points: Array, count: int) -> Indices:
    """Return the numbers of at most ``count`` points, each the farthest from those before it."""
    chosen, gaps = [0], norm(points - points[0])
    while len(chosen) < count and gaps.max() > 0:
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, norm(points - points[chosen[-1]]))
    return np.array(chosen)
