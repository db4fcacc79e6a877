"""The planes over a skeleton's points, which a large table computes as they are asked for."""

from functools import cached_property

import numpy as np

from nbbgeo._arrays import Array, Indices
from nbbgeo.geometry.base.manifold import CheckedManifold
from nbbgeo.geometry.graph.skeleton import Skeleton

_ALWAYS_KEPT = 2**21
"""Planes of up to this many numbers in all are computed at once, as are those of one vector."""

_MOST_REQUESTS = 4
"""Others are kept once they have been asked for this often, on average."""

_BLOCK = 2**21


def planes_at(manifold: CheckedManifold, points: Array) -> Array:
    """Return what is orthogonal to the fiber: along the base, and out of the space."""
    parts = manifold.horizontal_basis(points), manifold.ambient.normal_basis(points)
    return np.concatenate(parts, axis=1)


class Planes:
    """The orthogonal complement of each fiber, ``[count, n]``, indexed by the skeleton's labels.

    Each vector of a plane takes as much memory as the table, so larger planes are kept only once
    they have been asked for often. A plane is the same either way.
    """

    def __init__(self, skeleton: Skeleton) -> None:
        self._skeleton, self._n_requested = skeleton, 0

    @cached_property
    def at_nodes(self) -> Array:
        """The plane that each node lends to transport."""
        skeleton = self._skeleton
        return planes_at(skeleton.manifold, skeleton.nodes[skeleton.stand_in])

    def __getitem__(self, labels: Indices) -> Array:
        points, size = self._skeleton.points, self.at_nodes[0].size
        self._n_requested += np.size(labels)
        is_small = len(points) * size <= max(_ALWAYS_KEPT, points.size)
        if is_small or self._n_requested > _MOST_REQUESTS * len(points):
            return self._all.take(labels, axis=0)
        distinct, which = np.unique(labels, return_inverse=True)
        return self._compute(distinct).take(which.reshape(np.shape(labels)), axis=0)

    @cached_property
    def _all(self) -> Array:
        return self._compute(np.arange(self._n_labels))

    @cached_property
    def _n_labels(self) -> int:
        return max(len(self._skeleton.points), int(self._skeleton.labels.max()) + 1)

    def _compute(self, labels: Indices) -> Array:
        """Return the planes of labels in increasing order. Added nodes come last in both lists."""
        skeleton, shape = self._skeleton, self.at_nodes.shape[1:]
        planes = np.empty((len(labels), *shape))
        n_rows = int(np.searchsorted(labels, len(skeleton.points)))
        step = max(1, _BLOCK // max(1, self.at_nodes[0].size))
        for start in range(0, n_rows, step):
            block = slice(start, min(start + step, n_rows))
            planes[block] = planes_at(skeleton.manifold, skeleton.points.take(labels[block], 0))
        planes[n_rows:] = self.at_nodes[labels[n_rows:] - self._n_labels]
        return planes
