"""Which points of a submanifold lie among the rows' base points, and not past them."""

import numpy as np

from nbbgeo._arrays import Array, Mask, coordinates, dot, norm, unit
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.graph.skeleton import Skeleton

_MOST_HULL_STEPS = 100


def covers(skeleton: Skeleton, landmarks: PointIndex, points: Array) -> Mask:
    """Tell which points are within the graph's reach, and have landmarks on every side."""
    distance, node = skeleton.index.nearest(points)
    dim = skeleton.manifold.dim
    gaps, near = landmarks.query(points, 3 if dim == 1 else max(32, 6 * dim))
    planes = skeleton.manifold.in_coordinates.horizontal_basis(points)[:, None]
    offsets = coordinates(landmarks.points[near] - points[:, None], planes)
    surrounded = (gaps[:, 0] <= 1e-4 * skeleton.spacing[node]) | ~_to_one_side(unit(offsets))
    return surrounded & (distance <= skeleton.reach[node])


def _to_one_side(directions: Array) -> Mask:
    """Tell which sets of unit vectors, ``[rows, count, dim]``, lie within an open half-space.

    Gilbert's method walks within each set's convex hull, towards the origin.
    """
    found, rows = np.zeros(len(directions), bool), np.arange(len(directions))
    nearest = directions.mean(axis=1)
    for _ in range(_MOST_HULL_STEPS):
        heights = dot(directions[rows], nearest[:, None])
        found[rows] = heights.min(axis=1) > 0
        step = directions[rows, heights.argmin(axis=1)] - nearest
        nearest -= step * (dot(nearest, step) / np.maximum(dot(step, step), 1e-300))[:, None]
        going = ~found[rows] & (norm(nearest) > 0.01)
        rows, nearest = rows[going], nearest[going]
    return found
