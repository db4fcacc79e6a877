"""A surface as a mesh of triangles."""

from dataclasses import dataclass, field

import numpy as np

from nbbgeo._arrays import Array, Indices, read_only
from nbbgeo.errors import GeometryError
from nbbgeo.geometry.meshes import topology
from nbbgeo.geometry.meshes.net import EvenNet
from nbbgeo.geometry.meshes.triangles import triangles


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles that cover the supported part of a surface, from :meth:`nbbgeo.Submanifold.mesh`.

    It is a manifold: no edge has more than two faces, and the faces at a vertex form one fan.

    Attributes
    ----------
    vertices : array, shape [V, n]
        Points of the surface.
    faces : int array, shape [F, 3]
        Numbers of vertices. Within an orientable piece, all faces are wound the same way.
    boundaries : tuple of int arrays
        The vertices of each boundary loop, in order, without the first repeated. The loop with
        the most comes first.
    euler_characteristic : int
        Vertices less edges plus faces, over all pieces: 2 for a sphere and 0 for a torus.
    is_orientable : bool
        Whether every piece is.

    Examples
    --------
    >>> from nbbgeo import NormalBundleBootstrap
    >>> from nbbgeo.datasets import make_mobius_band
    >>> mesh = NormalBundleBootstrap().fit(make_mobius_band(random_state=0)).ridge_.mesh()
    >>> mesh.euler_characteristic, len(mesh.boundaries), mesh.is_orientable
    (0, 1, False)
    """

    vertices: Array = field(repr=False)
    faces: Indices = field(repr=False)
    boundaries: tuple[Indices, ...] = field(repr=False)
    euler_characteristic: int
    is_orientable: bool


def mesh_of(net: EvenNet) -> Mesh:
    """Return the mesh on the nodes of a surface."""
    corners = triangles(net)
    if not len(corners):
        raise GeometryError(
            f"The {net.manifold.name} has no patch wide enough to hold a triangle. Pass more "
            "rows or, for a ridge, try dim=1 or another bandwidth."
        )
    used, faces = np.unique(corners, return_inverse=True)
    faces, is_orientable = topology.oriented(faces.reshape(-1, 3))
    loops = tuple(map(read_only, topology.boundaries(faces)))
    n_edges = (faces.size + sum(map(len, loops))) // 2
    euler = len(used) - n_edges + len(faces)
    return Mesh(read_only(net.nodes[used]), read_only(faces), loops, euler, is_orientable)
