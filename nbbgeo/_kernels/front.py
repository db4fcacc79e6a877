"""Grow triangles over the nodes of a surface, from an advancing front, in any number of columns.

Side ``3 f + i`` runs from corner ``i`` of face ``f`` to the next corner.
"""

import heapq
from typing import NamedTuple

import numpy as np

from nbbgeo._arrays import Array, Indices
from nbbgeo._kernels.jit import kernel

WIDEST = 2.0
"""In spacings: the largest radius of a triangle's circle. Past it lies a hole, or the outside."""

_WIDEST_NOTCH = 3 * WIDEST
"""The same for a plain face that fills a notch, so that the mesh reaches the edge of the nodes."""

_DEEPEST = 0.5
"""How far into a triangle's ball another node may lie, as a share of the radius."""

_PLAIN = 0.6
"""The highest cost of a face that may start a piece, or join two that are wound against it."""

_inner = kernel(_nrt=False)


class Front(NamedTuple):
    """Nodes with their planes, spacings and ``near`` nodes, and the faces on them so far.

    The first ``degree[v]`` of ``corners[v]`` are the corners at node ``v``, numbered as the sides
    that leave them. ``loose[v]`` counts the edges there that have only one face.
    """

    nodes: Array
    planes: Array
    spacing: Array
    near: Indices
    faces: Indices
    corners: Indices
    degree: Indices
    loose: Indices


@kernel()
def advance(front: Front, given: int, may_twist: bool) -> int:
    """Add the cheapest face at any loose side while there is one, and return the count of faces.

    The first ``given`` faces are there already. New ones are wound like their neighbours, and a
    new piece starts when the front is stuck. If it ``may_twist``, it only closes seams.
    """
    faces, fresh, count, seed = front.faces, 0, given, 0
    heap, limit = [(0.0, 0, 0)][:0], _PLAIN if may_twist else np.inf
    for face in range(given):
        _enter(front, face)
    while count < len(faces):
        if fresh < 3 * count:
            side, fresh, offered = fresh, fresh + 1, -1
        elif heap:
            _, side, offered = heapq.heappop(heap)
        elif seed < len(front.nodes) and not may_twist:
            side, offered, seed = -1, -1, seed + 1
        else:
            break
        if side >= 0:
            face, i = divmod(side, 3)
            b, a, behind = faces[face, i], faces[face, (i + 1) % 3], faces[face, (i + 2) % 3]
            if _sides(front, a, b) + _sides(front, b, a) > 1:
                continue
        else:
            a, b, behind = seed - 1, front.near[seed - 1, 1], -1
            if front.degree[a] or front.degree[b]:
                continue
        cost, c = _cheapest(front, a, b, behind, may_twist)
        if not cost < (limit if side >= 0 else _PLAIN):
            continue
        if side >= 0 and c != offered:
            heapq.heappush(heap, (cost, side, c))
            continue
        faces[count, 0], faces[count, 1], faces[count, 2] = a, b, c
        _enter(front, count)
        count += 1
    return count


@_inner
def _enter(front: Front, face: int) -> None:
    for i in range(3):
        a, b = front.faces[face, i], front.faces[face, (i + 1) % 3]
        change = 1 - 2 * (_sides(front, a, b) + _sides(front, b, a))
        front.loose[a] += change
        front.loose[b] += change
        front.corners[a, front.degree[a]] = 3 * face + i
        front.degree[a] += 1


@kernel(_nrt=False, forceinline=True)
def _sides(front: Front, a: int, b: int) -> int:
    """Count the sides that run from ``a`` to ``b``."""
    count = 0
    for k in range(front.degree[a]):
        corner = front.corners[a, k]
        count += front.faces[corner // 3, (corner + 1) % 3] == b
    return count


@_inner
def _cheapest(front: Front, a: int, b: int, behind: int, may_twist: bool) -> tuple[float, int]:
    """Return the least cost of a face ``a, b, c`` that fits, and its ``c``."""
    least, best = np.inf, -1
    for c in front.near[a]:
        if c in (a, b, behind) or (front.degree[c] and (behind < 0 or not front.loose[c])):
            continue
        cost = _cost(front, a, b, c, behind, least)
        if cost < least and _fits(front, a, b, c, may_twist):
            least, best = cost, c
    return least, best


@_inner
def _cost(front: Front, a: int, b: int, c: int, behind: int, bound: float) -> float:
    """Add up a face's size, fold, tilt from its corners' planes, and intrusion by other nodes.

    With ``u = b - a`` and ``v = c - a``, its circle has the centre ``a + s u + t v``. The sum
    is infinite once it passes ``bound``.
    """
    x, planes = front.nodes, front.planes
    uu, vv, uv = _dot(x, a, b, b), _dot(x, a, c, c), _dot(x, a, b, c)
    gram = uu * vv - uv**2
    if not gram > 1e-9 * uu * vv:
        return np.inf
    s, t = vv * (uu - uv) / (2 * gram), uu * (vv - uv) / (2 * gram)
    square = (s * uu + t * vv) / 2
    spacing = max(front.spacing[a], front.spacing[b], front.spacing[c])
    size = np.sqrt(square) / spacing
    if size > WIDEST:
        is_notch = _sides(front, c, b) + _sides(front, a, c) > 0
        chord = np.sqrt(max(vv, uu + vv - 2 * uv)) / spacing
        if not is_notch or size > _WIDEST_NOTCH or chord > 2 * WIDEST:
            return np.inf
        bound = min(bound, _PLAIN)
    cost = min(size, WIDEST) / 8
    if behind >= 0:
        uw = _dot(x, a, b, behind)
        other = uu * _dot(x, a, behind, behind) - uw**2
        cost += 1 + (uu * _dot(x, a, c, behind) - uv * uw) / np.sqrt(gram * other)
    if not cost < bound:
        return np.inf
    depth = 0.0
    for w in front.near[a]:
        power = _dot(x, a, w, w) - 2 * (s * _dot(x, a, w, b) + t * _dot(x, a, w, c))
        depth = max(depth, -power / square)
        if depth > 1 - (1 - _DEEPEST) ** 2:
            return np.inf
    depth = 1 - np.sqrt(max(1 - depth, 0.0))
    for w in (a, b, c):
        u0 = u1 = v0 = v1 = 0.0
        for j in range(x.shape[1]):
            u, v = x[b, j] - x[a, j], x[c, j] - x[a, j]
            u0, u1 = u0 + u * planes[w, 0, j], u1 + u * planes[w, 1, j]
            v0, v1 = v0 + v * planes[w, 0, j], v1 + v * planes[w, 1, j]
        cost += (1 - abs(u0 * v1 - u1 * v0) / np.sqrt(gram)) / 3
    cost += 4 * depth
    return cost if cost < bound else np.inf


@_inner
def _fits(front: Front, a: int, b: int, c: int, may_twist: bool) -> bool:
    """Tell whether a face leaves two at most on each edge, and overlaps none at its corners."""
    x = front.nodes
    for v, p, q in ((a, b, c), (b, c, a), (c, a, b)):
        along = _sides(front, v, p)
        if along + _sides(front, p, v) > 1 or (along and not may_twist):
            return False
        if front.degree[v] == front.corners.shape[1]:
            return False
        for k in range(front.degree[v]):
            face, i = divmod(front.corners[v, k], 3)
            r, s = front.faces[face, (i + 1) % 3], front.faces[face, (i + 2) % 3]
            if _enters(x, v, p, q, r, s) or _enters(x, v, r, s, p, q):
                return False
    return True


@_inner
def _enters(x: Array, v: int, p: int, q: int, r: int, s: int) -> bool:
    """Tell whether a side or the median of the angle ``r v s`` runs into the angle ``p v q``.

    A direction does if its shadow falls within that angle, and it rises less than 45 degrees.
    """
    pp, qq, pq = _dot(x, v, p, p), _dot(x, v, q, q), _dot(x, v, p, q)
    rp, rq, sp, sq = _dot(x, v, r, p), _dot(x, v, r, q), _dot(x, v, s, p), _dot(x, v, s, q)
    rr, ss, rs = _dot(x, v, r, r), _dot(x, v, s, s), _dot(x, v, r, s)
    gram = pp * qq - pq**2
    for dp, dq, dd in ((rp, rq, rr), (sp, sq, ss), (rp + sp, rq + sq, rr + 2 * rs + ss)):
        one, other = (qq * dp - pq * dq) / gram, (pp * dq - pq * dp) / gram
        if min(one, other) > 1e-7 and 2 * (one * dp + other * dq) > dd:
            return True
    return False


@kernel(_nrt=False, forceinline=True)
def _dot(x: Array, origin: int, a: int, b: int) -> float:
    """Return the inner product of the chords from one node to two others."""
    total = 0.0
    for j in range(x.shape[1]):
        total += (x[a, j] - x[origin, j]) * (x[b, j] - x[origin, j])
    return total
