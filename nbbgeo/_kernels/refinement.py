"""The two loops of the refinement: over the rows of each cell, and over the nodes of a graph."""

import heapq
import math

import numpy as np

from nbbgeo._arrays import Array, Indices
from nbbgeo._kernels.jit import kernel


@kernel()
def sum_cells(
    rows: Array,
    weights: Array,
    cell: Indices,
    centers: Array,
    cutoffs: Array,
    floor: float,
    sums: Array,
) -> None:
    """Add ``w``, ``w log(r² + floor²)``, ``w b`` and ``w b (x - c)`` to each cell's row of sums.

    ``r`` is the distance of the row ``x`` from its cell's centre ``c``, and ``b`` is Tukey's
    biweight ``(1 - r² / cutoff²)²``, or 0 past the cutoff.
    """
    n = rows.shape[1]
    for i in range(len(rows)):
        j, square = cell[i], 0.0
        if weights[i] == 0:
            continue
        for a in range(n):
            square += (rows[i, a] - centers[j, a]) ** 2
        kept = weights[i] * max(1 - square / cutoffs[j] ** 2, 0.0) ** 2
        sums[j, 0] += weights[i]
        sums[j, 1] += weights[i] * math.log(square + floor * floor)
        sums[j, 2] += kept
        for a in range(n):
            sums[j, 3 + a] += kept * (rows[i, a] - centers[j, a])


@kernel()
def nearest_along(
    indptr: Indices, indices: Indices, lengths: Array, limit: float, near: Indices, distances: Array
) -> None:
    """Fill row ``i`` with the nodes nearest to node ``i`` along a graph, by Dijkstra's method.

    The node itself comes first. Places past the ``limit`` are left as they are.
    """
    settled = np.full(len(near), -1)
    for source in range(len(near)):
        heap, count = [(0.0, source)], 0
        while len(heap) and count < near.shape[1]:
            distance, node = heapq.heappop(heap)
            if settled[node] == source:
                continue
            settled[node], near[source, count], distances[source, count] = source, node, distance
            count += 1
            for edge in range(indptr[node], indptr[node + 1]):
                if settled[indices[edge]] != source and distance + lengths[edge] <= limit:
                    heapq.heappush(heap, (distance + lengths[edge], indices[edge]))
