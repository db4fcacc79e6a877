"""All that the refinement reads of the rows: a few sums for each node, which add across chunks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nbbgeo._arrays import Array, Indices, read_only
from nbbgeo._kernels.refinement import sum_cells
from nbbgeo.geometry.base.ambient import AmbientSpace
from nbbgeo.geometry.base.nearest import PointIndex


class CellSums(NamedTuple):
    """Sums over the rows that are nearest to each node.

    Attributes
    ----------
    total : array, shape [M]
        Their weight.
    log_squares : array, shape [M]
        The weighted logarithms of their squared distances from the cell's centre.
    mass : array, shape [M]
        Their weight, once far rows are played down.
    offsets : array, shape [M, n]
        Their offsets from the centre, with those weights.
    """

    total: Array
    log_squares: Array
    mass: Array
    offsets: Array

    @classmethod
    def of(cls, sums: Sequence[Array]) -> "CellSums":
        """Add the results of :func:`summarize` for several chunks."""
        whole = np.sum(sums, axis=0)
        return cls(whole[:, 0], whole[:, 1], whole[:, 2], whole[:, 3:])


class Probe(NamedTuple):
    """What the sums of :class:`CellSums` are taken about.

    Attributes
    ----------
    centers : array, shape [M, n]
    cutoffs : array, shape [M]
        The distance from each centre past which a row has no weight in ``mass`` and ``offsets``.
    floors : array, shape [M]
        Added in quadrature to each distance, so that its logarithm is finite.
    space : AmbientSpace or None
        If there is one, offsets are its logarithms, and not differences.
    """

    centers: Array
    cutoffs: Array
    floors: Array
    space: AmbientSpace | None = None


def assign(rows: Array, nodes: Array) -> Indices:
    """Return the cell of each row."""
    return PointIndex(nodes).nearest(rows)[1]


def summarize(rows: Array, weights: Array | None, cell: Indices, probe: Probe) -> Array:
    """Return the sums of :class:`CellSums` over one chunk, side by side."""
    sums = np.zeros((len(probe.centers), 3 + rows.shape[1]))
    shares = np.ones(len(rows)) if weights is None else weights
    centers, cutoffs, floors = map(_plain, probe[:3])
    if probe.space is not None:
        rows, centers = probe.space.log(rows, centers[cell]), _plain(np.zeros_like(centers))
    sum_cells(_plain(rows), _plain(shares), _plain(cell), centers, cutoffs, floors, sums)
    return sums


def _plain(array: np.ndarray) -> np.ndarray:
    """Return a contiguous, read-only view, so that the kernel is compiled for one kind of array."""
    return read_only(np.ascontiguousarray(array))
