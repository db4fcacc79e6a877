"""Carry normal vectors from plane to plane by the smallest rotations.

A plane is ``q`` orthonormal rows, and a vector is orthogonal to the plane where it stands. If
``a_i, b_i`` are the principal vectors of two planes, the smallest rotation between them takes
``v`` to ``v - sum_i (b_i . v) / (1 + a_i . b_i) (a_i + b_i)``.
"""

import numpy as np

from nbbgeo._arrays import Array, Indices
from nbbgeo._kernels.jit import kernel


@kernel(_nrt=False)
def _pair_principal_vectors(work: Array) -> None:
    """Turn the basis ``work[0]`` until its shadows on the other plane, ``work[1]``, are orthogonal.

    This is the one-sided Jacobi method for the singular value decomposition.
    """
    _, q, n = work.shape
    for _ in range(30):
        settled = True
        for i in range(q):
            for j in range(i):
                ii = jj = ij = 0.0
                for a in range(n):
                    ii += work[1, i, a] ** 2
                    jj += work[1, j, a] ** 2
                    ij += work[1, i, a] * work[1, j, a]
                if ij * ij <= 1e-28 * ii * jj or abs(ij) < 1e-30:
                    continue
                settled = False
                ratio = (jj - ii) / (2 * ij)
                tangent = (1.0 if ratio >= 0 else -1.0) / (abs(ratio) + np.sqrt(1 + ratio**2))
                cosine = 1 / np.sqrt(1 + tangent**2)
                for side in range(2):
                    for a in range(n):
                        x, y = work[side, i, a], work[side, j, a]
                        work[side, i, a] = cosine * (x - tangent * y)
                        work[side, j, a] = cosine * (tangent * x + y)
        if settled:
            return


@kernel(_nrt=False, fastmath={"reassoc", "contract"})
def _rotate(vectors: Array, first: Array, second: Array, work: Array) -> None:
    """Rotate the rows of ``vectors`` in place, as the first plane turns into the second."""
    q, n = first.shape
    for i in range(q):
        for a in range(n):
            work[0, i, a], work[1, i, a] = second[i, a], 0.0
        for j in range(q):
            overlap = 0.0
            for a in range(n):
                overlap += second[i, a] * first[j, a]
            for a in range(n):
                work[1, i, a] += overlap * first[j, a]
    if q > 1:
        _pair_principal_vectors(work)
    for i in range(q):
        cosine = 0.0
        for a in range(n):
            cosine += work[1, i, a] ** 2
        cosine = np.sqrt(cosine)
        # At a right angle no rotation is smallest, and the vector only loses its part along b.
        stretch = 1 / cosine if cosine > 1e-12 else 0.0
        for v in range(len(vectors)):
            along = 0.0
            for a in range(n):
                along += work[0, i, a] * vectors[v, a]
            along /= 1 + cosine
            for a in range(n):
                vectors[v, a] -= along * (stretch * work[1, i, a] + work[0, i, a])


@kernel()
def hop(vectors: Array, first: Array, second: Array) -> None:
    """Rotate each stack ``vectors[i]`` in place, from plane ``first[i]`` to ``second[i]``."""
    work = np.empty((2, first.shape[1], first.shape[2]))
    for i in range(len(vectors)):
        _rotate(vectors[i], first[i], second[i], work)


@kernel()
def walk(
    vectors: Array,
    first: Array,
    last: Array,
    planes: Array,
    ends: Indices,
    nodes: Indices,
    parent: Indices,
    depth: Indices,
) -> None:
    """Carry each stack ``vectors[i]`` in place along a tree, from ``first[i]`` to ``last[i]``.

    ``ends[i]`` are the places where it joins and leaves the tree. ``nodes`` index ``planes``.
    """
    work = np.empty((2, planes.shape[1], planes.shape[2]))
    path = np.empty(2 * len(parent) + 1, np.intp)
    for i in range(len(vectors)):
        rising, falling = ends[i, 0], ends[i, 1]
        head, tail = 0, len(path)
        while rising != falling:
            if depth[rising] >= depth[falling]:
                path[head] = nodes[rising]
                head, rising = head + 1, parent[rising]
            else:
                path[tail - 1] = nodes[falling]
                tail, falling = tail - 1, parent[falling]
        path[head] = nodes[rising]
        for step in range(len(path) - tail):
            path[head + 1 + step] = path[tail + step]
        count = head + len(path) - tail + 1
        for step in range(count + 1):
            before = planes[path[step - 1]] if step else first[i]
            _rotate(vectors[i], before, planes[path[step]] if step < count else last[i], work)


@kernel()
def spread(vectors: Array, planes: Array, nodes: Indices, parent: Indices) -> None:
    """Fill ``vectors`` from the stack at the root, node 0. Parents come before children."""
    work = np.empty((2, planes.shape[1], planes.shape[2]))
    for node in range(1, len(parent)):
        for v in range(vectors.shape[1]):
            for a in range(vectors.shape[2]):
                vectors[node, v, a] = vectors[parent[node], v, a]
        _rotate(vectors[node], planes[nodes[parent[node]]], planes[nodes[node]], work)
