"""Rid a mesh of the faults that are finer than its rows can show."""

import heapq
import math

import numpy as np

from nbbgeo._arrays import Indices, groups
from nbbgeo.geometry.meshes import topology
from nbbgeo.geometry.meshes.corners import SMOOTH, Corners
from nbbgeo.geometry.meshes.handles import short_girths
from nbbgeo.geometry.meshes.measures import PROBES, areas
from nbbgeo.geometry.meshes.triangles import grown

_LARGEST_CAP = 0.15
"""As a share of its piece's area. A larger one would double a sheet, and hide its true edge."""

_LARGEST_SCRAP = 100
"""In faces."""


def mended_faces(corners: Corners) -> Indices:
    """Return a manifold of faces that has holes, handles and pieces only where the rows do."""
    faces = _without_tears(corners, grown(corners))
    if len(faces) < len(seamless := grown(corners, faces)):
        # A twist that needs a crease or a thin rim is an accident of the faces there.
        is_smooth = corners.agreement(seamless, np.roll(seamless, 1, axis=1)).min(axis=1) > SMOOTH
        if topology.oriented(seamless)[1] or not topology.oriented(seamless[is_smooth])[1]:
            faces = _without_tears(corners, seamless)
    return without_small_handles(corners, faces)


def without_small_handles(corners: Corners, faces: Indices) -> Indices:
    """Cut and cap each handle, tunnel or twist that is narrower than the gaps between the rows."""
    while len(faces) and (girths := short_girths(corners.points, faces, math.tau * corners.gap)):
        cut = _without_tears(corners, faces[~np.isin(faces, np.concatenate(girths)).any(axis=1)])
        if not len(cut) or len(topology.boundaries(cut)) > len(topology.boundaries(faces)):
            break
        faces = cut
    return faces


def _without_tears(corners: Corners, faces: Indices) -> Indices:
    """Cap each boundary loop that has rows all over its cap.

    Where the two sides of a thin part have run into one sheet, the cap is its second side.
    """
    if not len(faces := _without_pinches(faces)):
        return faces
    points, faces = corners.points, _without_scraps(corners, faces)
    piece, piece_area = topology.pieces(faces), np.zeros(len(points))
    piece_area[faces] = np.bincount(piece, areas(points, faces))[piece, None]
    edges, caps = topology.edge_lengths(points, faces), []
    for loop in topology.boundaries(faces):
        joined = set(zip(*edges[loop][:, loop].nonzero(), strict=True))
        cap = loop[_cap(points[loop].tolist(), joined)]
        sizes = areas(points, cap)
        if len(cap) and sizes.sum() < _LARGEST_CAP * piece_area[loop[0]]:
            distance, nearest = corners.index.nearest(np.concatenate(PROBES @ points[cap]))
            is_bare, shares = distance > corners.gap[nearest], np.repeat(sizes, len(PROBES))
            # A flat cap stands off a curved sheet here and there. A hole has rows only on its rim.
            if shares @ is_bare <= shares @ (~is_bare & ~np.isin(nearest, loop)) / 2:
                caps.append(cap)
    return np.concatenate([faces, *caps])


def _cap(loop: list[list[float]], joined: set[tuple[int, int]]) -> Indices:
    """Return faces that span a loop, by cutting off the corner with the shortest chord in turn.

    No chord may be one of the pairs that are ``joined`` already. If that leaves none, there are
    no faces.
    """
    size, faces = len(loop), list[tuple[int, int, int]]()
    before, after = [(i - 1) % size for i in range(size)], [(i + 1) % size for i in range(size)]

    def corner(i: int) -> tuple[float, int, int, int]:
        return math.dist(loop[before[i]], loop[after[i]]), before[i], i, after[i]

    heap = sorted(map(corner, range(size)))
    while heap and len(faces) < size - 2:
        _, a, i, b = heapq.heappop(heap)
        if (after[a], after[i]) == (i, b) and ((a, b) not in joined or after[b] == a):
            faces.append((a, i, b))
            after[a], before[b], after[i] = b, a, -1
            heapq.heappush(heap, corner(a))
            heapq.heappush(heap, corner(b))
    return np.array(faces if len(faces) == size - 2 else [], np.intp).reshape(-1, 3)


def _without_scraps(corners: Corners, faces: Indices) -> Indices:
    """Drop each small piece that lies wholly beside the larger ones."""
    parts = sorted((rows for _, rows in groups(topology.pieces(faces))), key=len, reverse=True)
    rank = np.full(len(corners.points), len(parts))
    for number, rows in enumerate(parts):
        rank[faces[rows]] = number
    is_beside = rank[corners.near].min(axis=1) < rank
    kept = (
        rows for rows in parts if len(rows) > _LARGEST_SCRAP or not is_beside[faces[rows]].all()
    )
    return np.concatenate([faces[rows] for rows in kept])


def _without_pinches(faces: Indices) -> Indices:
    """Where several fans of faces meet at one node, keep the largest, until none do."""
    while len(faces):
        fan, node = topology.fans(faces).ravel(), faces.ravel()
        rank = np.bincount(fan)[fan] * len(fan) + fan
        best = np.zeros(node.max() + 1, np.intp)
        np.maximum.at(best, node, rank)
        if (kept := (rank == best[node]).reshape(-1, 3).all(axis=1)).all():
            break
        faces = faces[kept]
    return faces
