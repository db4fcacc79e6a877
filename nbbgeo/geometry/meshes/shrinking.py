"""Draw a closed mesh onto the points that it wraps."""

import numpy as np
from scipy import sparse

from nbbgeo._arrays import Array, Indices, dot, unit
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.meshes import topology
from nbbgeo.geometry.meshes.measures import area_vectors

_ROUNDS = 7
_STEPS = 10
"""Averaging over the neighbours so many times reaches about two edges in each direction."""

_REACH = 5.0
"""In voxels: where the pull of a target has faded."""

_INERTIA = 0.05
"""As a share of the usual weight of targets. It holds the vertices that span a hole."""


def shrunk(vertices: Array, faces: Indices, targets: Array, weights: Array, voxel: float) -> Array:
    """Return the vertices, in turn smoothed and moved by the mean height of the targets nearby.

    All means are taken over the mesh, so the two sides of a thin part do not disturb each other.
    The faces must be wound alike.
    """
    a, b = topology.sides(faces).T
    mean = sparse.csr_array((1 / np.bincount(a)[a], (a, b)))
    at_corners = sparse.csr_array((np.ones(len(a)), (a, np.arange(len(a)) // 3)))

    def spread(values: Array, steps: int = _STEPS) -> Array:
        for _ in range(steps):
            values = mean @ values
        return values

    for _ in range(_ROUNDS):
        # Smoothing alone would shrink every bend, so the smooth part of what it took is put back.
        smooth = spread(vertices)
        vertices = smooth + spread(vertices - smooth)
        normals = unit(spread(at_corners @ area_vectors(vertices, faces), 2))
        distance, nearest = PointIndex(vertices).nearest(targets)
        shares = weights * np.maximum(1 - (distance / (_REACH * voxel)) ** 2, 0) ** 2
        heights = dot(targets - vertices[nearest], normals[nearest])
        sums = [np.bincount(nearest, shares * x, len(vertices)) for x in (heights, 1)]
        pull, mass = spread(np.column_stack(sums)).T
        mass = mass + _INERTIA * np.median(mass[nearest]) + 1e-300
        vertices = vertices + normals * (pull / mass)[:, None]
    return vertices
