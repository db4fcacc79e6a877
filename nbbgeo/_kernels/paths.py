"""Shortest paths, at a cost that grows with the nodes reached and not with the whole graph."""

import heapq

from nbbgeo._arrays import Array, Indices
from nbbgeo._kernels.jit import kernel


@kernel()
def dijkstra(
    indptr: Indices,
    neighbors: Indices,
    lengths: Array,
    roots: Indices,
    limits: Array,
    most: int,
    marks: Indices,
    found: Indices,
    distances: Array,
    stops: Indices,
) -> int:
    """List the ``most`` nodes nearest to each root, within its limit; return how many roots fit.

    The graph is in compressed rows, and ``marks`` has a zero for each node. A column of ``found``
    gets a node, its parent's place in the root's list, and its depth. The lists end at ``stops``.
    """
    count = 0
    for number in range(len(roots)):
        start, heap = count, [(0.0, roots[number], 0)]
        while len(heap) and count - start < most:
            distance, node, parent = heapq.heappop(heap)
            if marks[node] > number:
                continue
            if count == len(distances):
                return number
            marks[node], distances[count] = number + 1, distance
            found[0, count], found[1, count] = node, parent
            found[2, count] = found[2, start + parent] + 1 if count > start else 0
            for edge in range(indptr[node], indptr[node + 1]):
                farther = distance + lengths[edge]
                if marks[neighbors[edge]] <= number and farther <= limits[number]:
                    heapq.heappush(heap, (farther, neighbors[edge], count - start))
            count += 1
        stops[number] = count
    return len(roots)
