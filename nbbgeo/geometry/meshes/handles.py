"""Short loops that do not bound any part of a mesh: the girths of its smallest handles."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from nbbgeo._arrays import Array, Indices
from nbbgeo.geometry.meshes import topology


def short_girths(points: Array, faces: Indices, longest: Array) -> list[Indices]:
    """Return the vertices of loops round handles or twists, no two of which touch.

    ``longest`` is the limit to a loop's length at each point. A loop that bounds nothing crosses
    some closed strip of faces an odd number of times. So take two copies of the edges, in which
    those across the strip change copies, and seek the shortest way from a point to its copy.
    """
    lengths, size = topology.edge_lengths(points, faces), len(points)
    girths, is_taken = list[Indices](), np.zeros(size, bool)
    for a, b in _strips(faces, size):
        across = sparse.csr_matrix((np.ones(2 * len(a)), (np.r_[a, b], np.r_[b, a])), lengths.shape)
        across = lengths.multiply(across)
        copies = sparse.bmat([[lengths - across, across], [across, lengths - across]], "csr")
        least, girth = np.inf, []
        for start in np.unique(np.minimum(a, b)):
            limit = min(least, longest[start])
            ways, before = csgraph.dijkstra(copies, True, start, True, limit=limit)
            if ways[start + size] < least:
                least, girth = ways[start + size], [start + size]
                while before[girth[-1]] != start:
                    girth.append(before[girth[-1]])
        if girth and not is_taken[loop := np.array(girth) % size].any():
            girths.append(loop)
            is_taken[lengths[loop].indices] = True
    return girths


def _strips(faces: Indices, size: int) -> Iterator[Indices]:
    """Yield the ends ``[2, count]`` of the edges across closed strips, two for each handle.

    This is Eppstein's decomposition into a tree of edges, a tree of faces, and the edges left
    over. Each boundary loop counts as one more face, so that a hole is no handle.
    """
    ends, (one, other, _) = topology.sides(faces), topology.shared_sides(faces)
    loops, loop_of = topology.boundaries(faces), np.zeros(size, np.intp)
    for number, loop in enumerate(loops):
        loop_of[loop] = len(faces) + number
    rim = np.delete(np.arange(len(ends)), np.r_[one, other])
    edges = ends[np.r_[one, rim]]
    banks = np.c_[np.r_[one, rim] // 3, np.r_[other // 3, loop_of[ends[rim, 0]]]]
    parent, step = _forest(banks, len(faces) + len(loops))
    others = np.delete(np.arange(len(edges)), step[step >= 0])
    for edge in np.delete(others, np.setdiff1d(_forest(edges[others], size)[1], -1)):
        crossed = {edge}
        for face in banks[edge]:
            while step[face] >= 0:
                crossed ^= {step[face]}
                face = parent[face]
        yield edges[sorted(crossed)].T


def _forest(links: Indices, size: int) -> tuple[Indices, Indices]:
    """Return each node's parent in a forest of shortest paths, and its link there; -1 at roots."""
    graph = sparse.csr_matrix((np.ones(len(links), bool), links.T), (size, size))
    roots = np.unique(csgraph.connected_components(graph, False)[1], return_index=True)[1]
    parent = csgraph.dijkstra(graph, False, roots, True, True, min_only=True)[1]
    step = np.full(size, -1)
    for child, elder in (links.T, links.T[::-1]):
        found = np.flatnonzero(parent[child] == elder)
        step[child[found]] = found
    return parent, step
