"""A surface as a mesh of triangles."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from nbbgeo._arrays import Array, Indices, read_only
from nbbgeo.geometry.meshes import topology
from nbbgeo.geometry.meshes.measures import outward, vertex_normals


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles that cover the supported part of a surface, from :meth:`nbbgeo.Submanifold.mesh`.

    It is a manifold: no edge has more than two faces, and the faces at a vertex form one fan.

    Attributes
    ----------
    vertices : array, shape [V, n]
        Points of the surface. Those of a closed mesh, and a few across creases, are only near it.
    faces : int array, shape [F, 3]
        Numbers of vertices. Within an orientable piece, all faces are wound the same way. In
        three columns, those of a closed piece run anticlockwise when seen from outside.
    normals : array of shape [V, 3], or None
        Unit vectors on that side of the faces. Only a mesh in three columns has them.
    boundaries : tuple of int arrays
        The vertices of each boundary loop, in order, without the first repeated. The loop with
        the most comes first.
    singular : int array
        The vertices at which sheets of the surface cross or meet.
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
    singular: Indices = field(repr=False, default_factory=lambda: np.empty(0, np.intp))

    @cached_property
    def normals(self) -> Array | None:
        """The unit normals at the vertices.

        :meta private:
        """
        if self.vertices.shape[1] != 3:
            return None
        return read_only(vertex_normals(self.vertices, self.faces))


def mesh_of(points: Array, faces: Indices, singular: Indices) -> Mesh:
    """Return the mesh of these faces, on those of the points that they use."""
    used, faces = np.unique(faces, return_inverse=True)
    faces, is_orientable = topology.oriented(faces.reshape(-1, 3))
    vertices = points[used]
    faces = outward(vertices, faces) if points.shape[1] == 3 else faces
    loops = tuple(map(read_only, topology.boundaries(faces)))
    euler, singular = topology.euler_characteristic(faces), np.flatnonzero(np.isin(used, singular))
    return Mesh(
        read_only(vertices), read_only(faces), loops, euler, is_orientable, read_only(singular)
    )
