"""Triangles between the nodes of a surface, which fit together as a manifold."""

import math

import numpy as np

from nbbgeo._arrays import Array, Indices, coordinates, dot, norm
from nbbgeo._parallel import map_blocks
from nbbgeo.geometry.graph.trees import nearest_nodes
from nbbgeo.geometry.meshes.net import EvenNet
from nbbgeo.geometry.meshes.topology import fans

_NEIGHBORS = 20
_WIDEST = 2.0
"""In spacings: the largest radius of a triangle's circle. Past it lies a hole, or the outside."""

_DEEPEST = 0.15
"""How far into a triangle's circle another node may lie, as a share of the radius."""


def triangles(net: EvenNet) -> Indices:
    """Return the Delaunay triangles ``[F, 3]`` of a net, as a manifold with boundary.

    A triangle is Delaunay if no node lies within its circle. On a curved surface that leaves a
    choice wherever four nodes nearly share a circle, so triangles are taken emptiest first, and
    refused if they overlap an earlier one. That needs no global chart, and serves any topology.
    """
    near = nearest_nodes(net.adjacency, _NEIGHBORS + 1)[0]
    size = max(1, 2**10 // net.nodes.shape[1])
    parts = map_blocks(lambda block: _candidates(net, near[block]), len(near), size)
    faces, depths, radii = map(np.concatenate, zip(*parts, strict=True))
    faces, first = np.unique(np.sort(faces, axis=1), axis=0, return_index=True)
    faces = _without_overlaps(net, faces[np.lexsort([radii[first], depths[first]])])
    return _without_pinches(faces)


def _candidates(net: EvenNet, stars: Indices) -> tuple[Indices, Array, Array]:
    """Return the nearly empty triangles at some nodes, how deep others intrude, and their radii."""
    second, third = np.add(np.triu_indices(stars.shape[1] - 1, 1), 1)
    offsets = (net.nodes[stars] - net.nodes[stars[:, :1]]) / net.spacing[stars[:, :1], None]
    gram = offsets @ offsets.swapaxes(1, 2)
    uu, vv, uv = gram[:, second, second], gram[:, third, third], gram[:, second, third]
    area = uu * vv - uv**2
    row, pair = np.nonzero(uu * vv * (uu + vv - 2 * uv) < 4 * _WIDEST**2 * (area - 1e-9))
    uu, vv, uv, area = (term[row, pair, None] for term in (uu, vv, uv, area))
    u, v = offsets[row, second[pair]], offsets[row, third[pair]]
    centers = (vv * (uu - uv) * u + uu * (vv - uv) * v) / (2 * area)
    radii = norm(centers)
    squares = np.einsum("rkk->rk", gram)[row] - 2 * dot(offsets[row], centers[:, None])
    depths = 1 - np.sqrt(np.maximum(1 + squares.min(axis=1) / radii**2, 0))
    faces = np.c_[stars[row, 0], stars[row, second[pair]], stars[row, third[pair]]]
    kept = depths < _DEEPEST
    kept[kept] = net.runs_along(faces[kept], np.roll(faces[kept], 1, axis=1)).all(axis=1)
    return faces[kept], depths[kept].round(9), radii[kept]


def _without_overlaps(net: EvenNet, faces: Indices) -> Indices:
    """Keep each face whose three corners find their angles free, in the tangent planes there."""

    def bearings(shift: int) -> Array:
        sides = net.nodes[np.roll(faces, shift, axis=1)] - net.nodes[faces]
        flat = coordinates(sides, net.planes[faces])
        return np.arctan2(flat[..., 1], flat[..., 0])

    one, other = bearings(1), bearings(2)
    turn = (other - one + np.pi) % math.tau - np.pi
    corners = np.stack([one + turn / 2, np.abs(turn) / 2], axis=-1).tolist()
    taken: list[list[list[float]]] = [[] for _ in net.nodes]
    kept = np.zeros(len(faces), bool)
    for number, (face, angles) in enumerate(zip(faces.tolist(), corners, strict=True)):
        kept[number] = all(
            abs(math.remainder(middle - old_middle, math.tau)) > half + old_half - 1e-9
            for node, (middle, half) in zip(face, angles, strict=True)
            for old_middle, old_half in taken[node]
        )
        if kept[number]:
            for node, angle in zip(face, angles, strict=True):
                taken[node].append(angle)
    return faces[kept]


def _without_pinches(faces: Indices) -> Indices:
    """Where several fans of faces meet at one node, keep the largest, until none do."""
    while len(faces):
        fan, node = fans(faces).ravel(), faces.ravel()
        rank = np.bincount(fan)[fan] * len(fan) + fan
        best = np.zeros(node.max() + 1, np.intp)
        np.maximum.at(best, node, rank)
        if (kept := (rank == best[node]).reshape(-1, 3).all(axis=1)).all():
            break
        faces = faces[kept]
    return faces
