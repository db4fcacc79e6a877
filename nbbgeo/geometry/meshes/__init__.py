"""Even nets on submanifolds, and open or closed meshes of triangles on surfaces."""

from nbbgeo.geometry.meshes.mesh import Mesh

__all__ = ["Mesh"]
