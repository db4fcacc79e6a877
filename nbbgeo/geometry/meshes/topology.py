"""How the faces of a mesh hang together. Side ``3 f + i`` runs from corner ``i`` of face ``f``."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from nbbgeo._arrays import Array, Indices, Mask, norm


def sides(faces: Indices) -> Indices:
    """Return the start and the end of each side, ``[3 F, 2]``."""
    return np.c_[faces.ravel(), np.roll(faces, -1, axis=1).ravel()]


def edge_keys(faces: Indices) -> Indices:
    """Return each side's lower end times the count of vertices, plus its higher end."""
    starts, stops = faces.ravel(), faces[:, [1, 2, 0]].ravel()
    return np.minimum(starts, stops) * (faces.max(initial=0) + 1) + np.maximum(starts, stops)


def shared_sides(faces: Indices) -> tuple[Indices, Indices, Mask]:
    """Return the two sides on each inner edge, and whether they run the same way."""
    starts, keys = faces.ravel(), edge_keys(faces)
    order = np.argsort(keys)
    repeated = np.flatnonzero(np.diff(keys[order]) == 0)
    pair = order[repeated], order[repeated + 1]
    one, other = np.minimum(*pair), np.maximum(*pair)
    return one, other, starts[one] == starts[other]


def fans(faces: Indices) -> Indices:
    """Label the corners ``[F, 3]``, alike where faces follow each other round a vertex."""
    one, other, is_parallel = shared_sides(faces)
    one_end, other_end = (side - side % 3 + (side + 1) % 3 for side in (one, other))
    facing = np.where(is_parallel, [other, other_end], [other_end, other])
    return _labels(_links(np.r_[one, one_end], facing.ravel(), faces.size)).reshape(-1, 3)


def oriented(faces: Indices) -> tuple[Indices, bool]:
    """Return the faces wound alike within each piece that allows it, and whether all pieces do.

    Each face has two windings, and neighbours tie theirs together. A piece is orientable if that
    leaves the two windings of a face apart.
    """
    one, other, is_parallel = shared_sides(faces)
    a, b = 2 * (one // 3), 2 * (other // 3)
    ties = _links(np.r_[a, a + 1], np.r_[b + is_parallel, b + ~is_parallel], 2 * len(faces))
    labels = _labels(ties).reshape(-1, 2)
    seeds = 2 * np.unique(labels.min(axis=1), return_index=True)[1]
    # Each face takes the winding that is nearer a seed's, so a one-sided piece has one seam.
    steps = csgraph.dijkstra(ties, directed=False, indices=seeds, min_only=True)
    is_turned = steps[1::2] < steps[::2]
    return np.where(is_turned[:, None], faces[:, ::-1], faces), bool(np.diff(labels).all())


def boundaries(faces: Indices) -> list[Indices]:
    """Return the vertices of each loop of edges that have one face, in order, longest first."""
    import networkx as nx  # It is slow to import, and every command loads this module.

    one, other, _ = shared_sides(faces)
    rim = nx.Graph(np.delete(sides(faces), np.r_[one, other], axis=0).tolist())
    starts = sorted(min(loop) for loop in nx.connected_components(rim))
    loops = [np.array(list(nx.dfs_preorder_nodes(rim, start))) for start in starts]
    return sorted(loops, key=len, reverse=True)


def euler_characteristic(faces: Indices) -> int:
    """Return the count of vertices, less that of edges, plus that of faces."""
    n_edges = faces.size - len(shared_sides(faces)[0])
    return int(np.count_nonzero(np.bincount(faces.ravel()))) - n_edges + len(faces)


def pieces(faces: Indices) -> Indices:
    """Label the faces from 0, alike where they hang together by edges."""
    one, other, _ = shared_sides(faces)
    return _labels(_links(one // 3, other // 3, len(faces)))


def is_closed(faces: Indices, piece: Indices) -> Mask:
    """Tell for each piece whether it has no boundary."""
    inner = np.bincount(piece[shared_sides(faces)[0] // 3], minlength=piece.max() + 1)
    return 2 * inner == 3 * np.bincount(piece)


def edge_lengths(points: Array, faces: Indices) -> sparse.csr_matrix:
    """Return the symmetric matrix of the lengths of the edges."""
    a, b = np.delete(sides(faces), shared_sides(faces)[0], axis=0).T
    lengths = norm(points[a] - points[b])
    return sparse.csr_matrix(
        (np.r_[lengths, lengths], (np.r_[a, b], np.r_[b, a])), (len(points),) * 2
    )


def _links(a: Indices, b: Indices, size: int) -> sparse.csr_matrix:
    return sparse.csr_matrix((np.ones(len(a)), (a, b)), (size, size))


def _labels(links: sparse.csr_matrix) -> Indices:
    return csgraph.connected_components(links, directed=False)[1].astype(np.intp)
