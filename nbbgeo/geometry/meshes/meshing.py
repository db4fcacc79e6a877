"""The steps from a surface's sample to its open or closed mesh, and the doubts about either."""

from functools import cached_property

import numpy as np

from nbbgeo._arrays import Array, Indices
from nbbgeo._weights import rescaled
from nbbgeo.errors import GeometryError
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.meshes import topology
from nbbgeo.geometry.meshes.corners import Corners
from nbbgeo.geometry.meshes.crossings import crossings
from nbbgeo.geometry.meshes.measures import areas
from nbbgeo.geometry.meshes.mending import mended_faces, without_small_handles
from nbbgeo.geometry.meshes.mesh import Mesh, mesh_of
from nbbgeo.geometry.meshes.shrinking import shrunk
from nbbgeo.geometry.meshes.solids import skins
from nbbgeo.geometry.meshes.subdivision import subdivided
from nbbgeo.geometry.sample.projected import ProjectedSample

_WIDER = 1.4
"""The spacing of the mesh whose topology is compared, over that of the mesh that is returned."""

_MOST_SPANNED = 0.25
_MOST_LEFT_OUT = 0.02


class Meshing:
    """The meshes of a surface at one spacing, each made on first use.

    The topology is settled on base points that lie at least half a resolution apart. A finer
    spacing only divides those faces. ``is_central`` says that the surface is meant to run through
    the middle of its rows, so that a closed mesh may be fitted to the rows themselves.
    """

    def __init__(self, sample: ProjectedSample, is_central: bool, spacing: float | None) -> None:
        self._sample, self._is_central, self._spacing = sample, is_central, spacing
        every = Corners.of(sample)
        widths = np.maximum(every.spacing, spacing or 0)
        self._draft, self._wider = (_Draft(every, k * widths) for k in (1, _WIDER))

    @cached_property
    def open(self) -> Mesh:
        """The faces where there are rows."""
        corners, faces = self._draft.corners, self._faces
        spacing = np.minimum(corners.spacing, self._spacing or np.inf)
        return mesh_of(
            *subdivided(corners.points, faces, spacing, corners.manifold), self._singular
        )

    @cached_property
    def closed(self) -> Mesh:
        """The skin of the solid that those enclose."""
        draft, sample = self._draft, self._sample
        if len(self._faces) and not len(draft.skin[1]):
            raise GeometryError(
                "The surface encloses nothing: it is a sheet with both sides in the open, so it "
                "has no closed mesh. Leave out closed=True, or add rows from its other sides."
            )
        if self._is_central:
            targets, weights = sample.rows[sample.usable], sample.usable_weights
        else:
            targets, weights = self.open.vertices, None
        shares = np.ones(len(targets)) if weights is None else rescaled(weights)
        vertices, faces = draft.skin
        vertices = shrunk(vertices, faces, targets, shares, draft.voxel)
        singular = PointIndex(vertices).nearest(draft.corners.points[self._singular])[1]
        if self._spacing and self._spacing < draft.voxel:
            vertices, faces = subdivided(vertices, faces, np.full(len(vertices), self._spacing))
        return mesh_of(vertices, faces, singular)

    @cached_property
    def open_doubts(self) -> list[str]:
        """The reasons to doubt the topology of the open mesh."""
        if not (count := len(self._singular)):
            return _differences(self._faces, self._wider.faces)
        return [
            f"Sheets of the surface cross or meet at {count:,} vertices, which the mesh lists as "
            "singular. It is no manifold there, so the mesh's topology is doubtful. If they are "
            "the two sides of a thin part, lower the bandwidth or use closed=True."
        ]

    @cached_property
    def closed_doubts(self) -> list[str]:
        """The reasons to doubt the closed mesh."""
        mesh, corners = self.closed, self._draft.corners
        doubts = _differences(self._draft.skin[1], self._wider.skin[1])
        distance, nearest = corners.index.nearest(mesh.vertices)
        spans = (distance > corners.gap[nearest])[mesh.faces].any(axis=1)
        if (share := np.average(spans, weights=areas(mesh.vertices, mesh.faces))) > _MOST_SPANNED:
            doubts.append(
                f"{share:.0%} of the closed mesh spans places without rows, where its shape is a "
                "guess. Add rows there, or leave out closed=True."
            )
        used = np.unique(self._faces)
        distance = PointIndex(mesh.vertices).nearest(corners.points[used])[0]
        if (lost := np.mean(distance > corners.gap[used])) > _MOST_LEFT_OUT:
            doubts.append(
                f"The closed mesh leaves out {lost:.0%} of the surface, which lies inside it or "
                "encloses nothing. Leave out closed=True to keep that."
            )
        return doubts

    @property
    def _faces(self) -> Indices:
        if not len(self._draft.faces):
            raise GeometryError(
                f"The {self._sample.manifold.name} has no patch wide enough to hold a triangle. "
                + "Lower the spacing. " * (self._spacing is not None)
                + "Pass more rows or, for a ridge, try dim=1 or another bandwidth."
            )
        return self._draft.faces

    @cached_property
    def _singular(self) -> Indices:
        return crossings(self._draft.corners, self._faces)


class _Draft:
    """The faces on base points at some spacing, and the rough skin round them."""

    def __init__(self, every: Corners, spacing: Array) -> None:
        self._every, self._spacing = every, spacing

    @cached_property
    def corners(self) -> Corners:
        return self._every.thinned(self._spacing)

    @cached_property
    def faces(self) -> Indices:
        return mended_faces(self.corners)

    @cached_property
    def voxel(self) -> float:
        return float(np.median(self.corners.spacing))

    @cached_property
    def skin(self) -> tuple[Array, Indices]:
        corners, faces = self.corners, self.faces
        if not len(faces):
            return corners.points, faces
        spacing = np.full(len(corners.points), self.voxel)
        points, faces = subdivided(corners.points, topology.oriented(faces)[0], spacing)
        points, faces = skins(points, faces, self.voxel)
        if not len(faces):
            return points, faces
        gap = corners.gap[corners.index.nearest(points)[1]]
        on_skin = Corners(corners.manifold, points, np.full(len(points), self.voxel), gap)
        used, faces = np.unique(without_small_handles(on_skin, faces), return_inverse=True)
        return points[used], topology.oriented(faces.reshape(-1, 3))[0]


def _differences(faces: Indices, wider: Indices) -> list[str]:
    """Return a message if two meshes of one surface differ in their topology."""
    if (one := _in_words(faces)) == (other := _in_words(wider)):
        return []
    return [
        f"The mesh's topology is doubtful. It has {one}, but at {_WIDER} times the spacing it has "
        f"{other}. Some hole, handle or thin part is about as small as the rows can show. Pass "
        "more rows, or try another bandwidth or spacing."
    ]


def _in_words(faces: Indices) -> str:
    if not len(faces):
        return "no faces"
    return (
        f"{topology.pieces(faces).max() + 1} piece(s), {len(topology.boundaries(faces))} boundary "
        f"loop(s){'' if topology.oriented(faces)[1] else ', only one side'} and Euler "
        f"characteristic {topology.euler_characteristic(faces)}"
    )
