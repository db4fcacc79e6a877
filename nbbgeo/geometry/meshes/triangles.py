"""Triangles between the base points of a surface, which fit together as a manifold."""

import numpy as np

from nbbgeo._arrays import Indices
from nbbgeo._kernels.front import WIDEST, Front, advance
from nbbgeo.geometry.meshes.corners import Corners

_MOST_FACES_AT_A_NODE = 16


def grown(corners: Corners, seamed: Indices | None = None) -> Indices:
    """Return nearly Delaunay faces ``[F, 3]``, with two at most on an edge, wound alike.

    They spread from the flattest places to the sharpest, so a crease or a thin part is reached
    from both sides before it is crossed. That needs no chart, and serves any topology. It leaves
    a seam in a one-sided surface: given those faces as ``seamed``, it closes the seam.
    """
    size, given = len(corners.points), np.empty((0, 3), np.intp) if seamed is None else seamed
    if size < 3:
        return given
    most = max(_MOST_FACES_AT_A_NODE, np.bincount(given.ravel(), minlength=1).max() + 1)
    front = Front(
        np.array(corners.points, order="C"),
        np.array(corners.planes, order="C"),
        corners.gap / WIDEST,
        corners.near,
        np.pad(given, ((0, 3 * size), (0, 0))),
        np.empty((size, most), np.intp),
        *np.zeros((2, size), np.intp),
    )
    return front.faces[: advance(front, len(given), seamed is not None)]
