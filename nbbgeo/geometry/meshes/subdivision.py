"""Halve the long edges of a mesh, which leaves its topology as it is."""

import numpy as np

from nbbgeo._arrays import Array, Indices, norm
from nbbgeo._memory import require_memory
from nbbgeo.geometry.base.manifold import CheckedManifold
from nbbgeo.geometry.meshes import topology
from nbbgeo.geometry.meshes.measures import areas

_LONGEST = 2.0
"""In spacings."""

_FARTHEST = 0.25
"""A midpoint whose projection is farther off than this share of its edge has met a crease."""

_BYTES_A_NUMBER = 400
"""The memory that the work takes at its peak, for each coordinate of the result."""


def subdivided(
    points: Array, faces: Indices, spacing: Array, manifold: CheckedManifold | None = None
) -> tuple[Array, Indices]:
    """Return the points, followed by new ones, and faces with no long edge.

    New points are moved onto ``manifold``, unless it has no point near, as across a sharp crease.
    """
    with np.errstate(over="ignore", divide="ignore"):
        count = (areas(points, faces) / spacing[faces].min(axis=1) ** 2).sum()
    what = f"A mesh of about {count:.2g} vertices"
    require_memory(_BYTES_A_NUMBER * count * points.shape[1], what, "Raise the spacing.")
    while True:
        ends, edge = _edges(faces)
        lengths, wanted = norm(points[ends[:, 0]] - points[ends[:, 1]]), spacing[ends].mean(axis=1)
        # An edge waits for the much longer ones beside it, or it would be cut into slivers.
        is_long = np.zeros(len(ends), bool)
        is_long[np.take_along_axis(edge, lengths[edge].argmax(axis=1)[:, None], axis=1)] = True
        if not (is_long := is_long & (lengths > _LONGEST * wanted)).any():
            return points, faces
        middles = points[ends[is_long]].mean(axis=1)
        if manifold is not None:
            middles = manifold.ambient.projection(middles)
            feet, reached = manifold.project_nearby(middles)
            reached &= norm(feet - middles) < _FARTHEST * lengths[is_long]
            middles = np.where(reached[:, None], feet, middles)
        middle = np.where(is_long, len(points) + np.cumsum(is_long) - 1, -1)
        points = np.concatenate([points, middles])
        spacing = np.concatenate([spacing, wanted[is_long]])
        faces = _halved(faces, middle[edge], (lengths * is_long)[edge])


def _edges(faces: Indices) -> tuple[Indices, Indices]:
    """Return the ends of the edges, and the edge of each side ``[F, 3]``."""
    keys, edge = np.unique(topology.edge_keys(faces), return_inverse=True)
    return np.column_stack(np.divmod(keys, faces.max() + 1)), edge.reshape(-1, 3)


def _halved(faces: Indices, middles: Indices, lengths: Array) -> Indices:
    """Cut faces from the ``middles`` of their sides, longest first. Sides of length 0 stay."""
    if not (is_cut := lengths.any(axis=1)).any():
        return faces
    turned = (
        np.flatnonzero(is_cut)[:, None],
        (lengths[is_cut].argmax(axis=1)[:, None] + [0, 1, 2]) % 3,
    )
    (a, b, c), (ab, bc, ca), (_, second, third) = (x[turned].T for x in (faces, middles, lengths))
    halves = _halved(
        np.r_[np.c_[c, a, ab], np.c_[b, c, ab]],
        np.pad(np.r_[ca, bc][:, None], ((0, 0), (0, 2))),
        np.pad(np.r_[third, second][:, None], ((0, 0), (0, 2))),
    )
    return np.concatenate([faces[~is_cut], halves])
