"""The sum over those rows that a tree of boxes cannot rule out."""

from typing import final

import numpy as np

from nbbgeo._arrays import Array, Indices
from nbbgeo._kernels.sums import CORNER, GROUP, LEAF
from nbbgeo.density.engines.direct import DirectEngine, direct_cost

DROPPED = 1e-10


@final
class TreeEngine(DirectEngine):
    """The rows that are skipped at a point add at most the share ``dropped`` of its sum.

    Rows that are close in the given order should be close in space, as after :func:`tree_order`.
    ``share`` is about what share of the rows a point visits.
    """

    name = "tree"

    def __init__(
        self, data: Array, log_weights: Array, share: float = 1.0, dropped: float = DROPPED
    ) -> None:
        super().__init__(data, log_weights)
        self.dropped = dropped
        count, n = self.leaves.shape[:2]
        width = 1 << (count - 1).bit_length()
        boxes = np.empty((2 * width, 2, n))
        boxes[:, 0], boxes[:, 1] = np.inf, -np.inf
        boxes[width : width + count, 0] = self.leaves.min(axis=2)
        boxes[width : width + count, 1] = self.leaves.max(axis=2)
        while width := width // 2:
            children = boxes[2 * width : 4 * width].reshape(width, 2, 2, n)
            boxes[width : 2 * width, 0] = children[:, :, 0].min(axis=1)
            boxes[width : 2 * width, 1] = children[:, :, 1].max(axis=1)
        self.boxes = np.zeros((len(boxes), 2, n + -n % CORNER))
        self.boxes[..., :n], self.cost = boxes, tree_cost(len(data), n, share)


def tree_cost(n_rows: int, n: int, share: float) -> float:
    """Return the nanoseconds for a point that has this share of the rows within reach."""
    return 1.1 * direct_cost(min(n_rows, 1.5 * share * n_rows + 3 * LEAF), n)


def tree_order(data: Array) -> Indices:
    """Return an order in which each node of the tree splits its rows along one axis."""
    order, pending = np.arange(len(data)), [(0, len(data))]
    while pending:
        start, stop = pending.pop()
        if stop - start > LEAF:
            rows = order[start:stop]
            half = LEAF << ((stop - start - 1) // LEAF).bit_length() - 1
            sample = np.sort(data[rows[:: 1 + len(rows) // 64]], axis=0)
            axis = np.argmax(sample[-4] - sample[3])  # A few outliers do not choose the axis.
            order[start:stop] = rows[np.argpartition(data[rows, axis], half)]
            pending += [(start, start + half), (start + half, stop)]
    whole, size = order[: len(order) // LEAF * LEAF], LEAF
    while size > GROUP and len(whole):  # Within the leaves, all the splits of a level go at once.
        parts = whole.reshape(-1, size)
        axes = data[parts[:, :: size // 8].T].var(axis=0).argmax(axis=1)
        halves = np.argpartition(data[parts, axes[:, None]], size // 2, axis=1)
        parts[:], size = np.take_along_axis(parts, halves, axis=1), size // 2
    return order
