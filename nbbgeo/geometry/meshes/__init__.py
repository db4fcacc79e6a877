"""Even nets on submanifolds, and triangles on surfaces."""

from nbbgeo.geometry.meshes.mesh import Mesh

__all__ = ["Mesh"]
