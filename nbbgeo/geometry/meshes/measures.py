"""The areas and normals of faces, and which way is out."""

import numpy as np

from nbbgeo._arrays import Array, Indices, dot, norm, unit
from nbbgeo.geometry.meshes import topology

PROBES = np.vstack([(1 + 3 * np.eye(3)) / 6, np.full(3, 1 / 3)])
"""The shares of a face's corners in four points that are spread over it."""


def areas(points: Array, faces: Indices) -> Array:
    """Return the area of each face, in any number of columns."""
    u, v = (points[faces[:, i]] - points[faces[:, 0]] for i in (1, 2))
    return np.sqrt(np.maximum(dot(u, u) * dot(v, v) - dot(u, v) ** 2, 0)) / 2


def area_vectors(points: Array, faces: Indices) -> Array:
    """Return each face's normal times its area, in three columns, by the right-hand rule."""
    a, b, c = points[faces.T]
    return np.cross(b - a, c - a) / 2


def outward(points: Array, faces: Indices) -> Indices:
    """Turn over each piece whose cone to its own centre has a negative volume, in three columns.

    The faces of a piece must be wound alike. A closed piece then faces outward, and a bowl faces
    away from its hollow.
    """
    piece, vectors = topology.pieces(faces), area_vectors(points, faces)
    middles, sizes = points[faces].mean(axis=1), norm(vectors)
    sums = np.column_stack([np.bincount(piece, sizes * column) for column in middles.T])
    centers = sums / np.maximum(np.bincount(piece, sizes), 1e-300)[:, None]
    volumes = np.bincount(piece, dot(middles - centers[piece], vectors))
    return np.where(volumes[piece, None] < 0, faces[:, ::-1], faces)


def vertex_normals(points: Array, faces: Indices) -> Array:
    """Return unit normals ``[V, 3]``: the means, by area, of those of the faces at each vertex.

    Faces may disagree, on the seam of a one-sided surface or the rim of a very thin part. There
    the largest face decides.
    """
    vectors, order = area_vectors(points, faces), np.argsort(areas(points, faces), kind="stable")
    sums, largest = np.zeros((2, *points.shape))
    np.add.at(sums, faces, vectors[:, None])
    largest[faces[order]] = vectors[order, None]
    one, _, is_parallel = topology.shared_sides(faces)
    is_split = norm(sums) <= 1e-6 * norm(largest)
    is_split[topology.sides(faces)[one[is_parallel]]] = True
    return unit(np.where(is_split[:, None], largest, sums))
