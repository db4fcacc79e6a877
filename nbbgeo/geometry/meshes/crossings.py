"""Where two sheets of a surface cross or meet."""

import numpy as np

from nbbgeo._arrays import Indices, groups, norm
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.graph.trees import ShortestPaths
from nbbgeo.geometry.meshes import topology
from nbbgeo.geometry.meshes.corners import SMOOTH, Corners

_TOUCHING = 0.75
"""In gaps: how near two sheets must come."""

_DETOUR = 3.0
"""Points are on different sheets if the way between them is this many times that distance."""


def crossings(corners: Corners, faces: Indices) -> Indices:
    """Return the vertices of faces that touch another sheet at an angle.

    The two sides of a crease are at an angle too, but a short way over the faces joins them. The
    two sides of a thin part are far apart over the faces, but parallel.
    """
    points, near, reach = corners.points, corners.near, _TOUCHING * corners.gap
    is_near = np.column_stack([norm(points[column] - points) < reach for column in near.T])
    a, rank = np.nonzero(is_near)
    is_slanted = corners.agreement(a, near[a, rank]) < SMOOTH
    a, b = a[is_slanted], near[a, rank][is_slanted]
    roots, paths = np.unique(a), ShortestPaths(topology.edge_lengths(points, faces))
    trees = zip(paths.trees(roots, _DETOUR * reach[roots]), groups(a), strict=True)
    found = roots[np.array([tree.position(b[rows]).min() < 0 for tree, (_, rows) in trees], bool)]
    used = np.unique(faces)  # Where sheets cross, mending leaves some corners out.
    return np.unique(used[PointIndex(points[used]).nearest(points[found])[1]])
