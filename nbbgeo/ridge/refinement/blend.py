"""The smooth manifold into which patches blend, and the projection onto it.

At a point ``x``, patch ``j`` has the offset ``r = x - q(x)`` from its own point ``q`` below ``x``,
and the weight ``(1 - |x - c|² / R² - |r|² / h²)⁴``, or 0. The last term keeps other sheets out.
The mean of the patches' tangent planes there is the blend's plane, and the manifold is where the
mean offset has no part square to that. The *foot* of a point is the point of the manifold from
which it lies square to the plane. The manifold ends where the patches' shares of it do.
"""

from itertools import chain
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from nbbgeo._arrays import Array, Indices, component, norm, orthonormalize
from nbbgeo._kernels.blend import Feet, PatchArrays, step_to_feet
from nbbgeo._kernels.lanes import LANES, aligned_zeros
from nbbgeo.geometry.base.ambient import AmbientSpace
from nbbgeo.ridge.refinement.patches import Patches, blend_radii

TOL, _MOST_STEPS = 1e-6, 30
_LONE_STEPS = 2
"""The first steps go to the foot on the nearest patch alone, which is cheap."""

_RETREATS = 0.95, 0.5, 0.01
"""In extents: how far at most from the nearest centre a point with no foot is put, at each try."""

_NUDGE = 1e-4
"""In length scales: the step of the central difference that gives the tangents."""


class Blend:
    """Finds feet on the blend of some patches. A point's foot does not depend on its batch."""

    def __init__(self, patches: Patches, ambient: AmbientSpace) -> None:
        self.patches, self._ambient = patches, ambient
        radii = blend_radii(patches.extent, patches.dim)
        shapes = patches.centers, patches.planes, patches.forms, radii, patches.scale
        arrays: list[Any] = [*shapes, *_overlapping(patches, radii)]
        self._arrays = PatchArrays(*[np.array(array, order="C") for array in arrays])

    def feet(self, rows: Array, nearest: Indices) -> tuple[Feet, Indices]:
        """Return the feet of rows, given their ``nearest`` patches, and how many steps each took.

        A row that lies past an end, or beyond the centre of a bend, has no foot. It is put on the
        nearest patch's share, as near to it as that reaches.
        """
        patches, lost = self.patches, np.arange(len(rows))
        feet, n_steps = self._search(rows, nearest)
        for share in _RETREATS:
            is_within = feet.gaps[lost] <= patches.extent[feet.nearest[lost]]
            if not len(lost := lost[~(is_within & (feet.moves[lost] <= TOL))]):
                break
            home = nearest[lost]
            along = component(rows[lost] - patches.centers[home], patches.planes[home])
            # Shortened smoothly, so that the rows past an end keep their order along it.
            longest = share * patches.extent[home]
            along /= (1 + (norm(along) / longest).clip(max=1e50) ** 4)[:, None] ** 0.25
            again, more = self._search(
                self._ambient.projection(patches.centers[home] + along), home
            )
            for whole, part in zip((*feet, n_steps), (*again, n_steps[lost] + more), strict=True):
                whole[lost] = part
        return feet, n_steps

    def planes(self, feet: Feet) -> Array:
        """Return the planes at feet, within the ambient space."""
        if self._ambient.is_flat:
            return feet.planes
        bases = self._ambient.projection(feet.points)[:, None]
        return orthonormalize(self._ambient.to_tangent(feet.planes, bases))

    def tangents(self, feet: Feet) -> Array:
        """Return the tangent bases at feet, as the derivative of the blend along its planes."""
        if not feet.planes.size:
            return feet.planes
        (count, dim, n), scales = feet.planes.shape, self.patches.scale[feet.nearest]
        nudges = _NUDGE * scales[:, None, None] * np.hstack([feet.planes, -feet.planes])
        copies: list[Any] = [np.repeat(part, 2 * dim, axis=0) for part in feet]
        moved = Feet(*copies)
        moved.points[:] += nudges.reshape(-1, n)
        self._settle(self._ambient.projection(moved.points.copy()), moved, tol=1e-4 * TOL)
        ahead, behind = np.hsplit(self._ambient.projection(moved.points).reshape(count, -1, n), 2)
        return orthonormalize(ahead - behind)

    def _search(self, aims: Array, home: Indices) -> tuple[Feet, Indices]:
        starts = self.patches.centers.take(home, 0), self.patches.planes.take(home, 0), home.copy()
        feet = Feet(*starts, *np.empty((2, len(aims))))
        return feet, self._settle(aims, feet, TOL, _LONE_STEPS)

    def _settle(self, aims: Array, feet: Feet, tol: float, n_lone: int = 0) -> Indices:
        """Take Newton's steps until each point stays, or has left the patches; count the steps.

        The patches lie in the embedding, a hair from a curved space. There the aim is moved by as
        much as the point is, so that the nearest point of the space is its own foot.
        """
        ambient, (_, dim, n) = self._ambient, feet.planes.shape
        room = aligned_zeros((4 + 3 * dim, n, LANES)), aligned_zeros((3 + dim, LANES))
        rows, n_steps = np.arange(len(aims)), np.zeros(len(aims), np.intp)
        targets = np.array(aims, order="C")
        for step in range(1, _MOST_STEPS + 1):
            if not ambient.is_flat and step > n_lone:
                bases = ambient.projection(points := feet.points.take(rows, 0))
                targets[rows] = points + ambient.to_tangent(aims.take(rows, 0) - bases, bases)
            if step == 1 or step > n_lone + 1:
                rows = rows[np.argsort(feet.nearest[rows].astype(self._key), kind="stable")]
            step_to_feet(self._arrays, targets, rows, feet, step > n_lone, *room)
            if step > n_lone:
                n_steps[rows], radii = step, self._arrays.radii[feet.nearest[rows]]
                if not len(rows := rows[(feet.moves[rows] > tol) & (feet.gaps[rows] < radii)]):
                    break
        return n_steps

    @property
    def _key(self) -> np.dtype:
        """The smallest type that numbers the patches, which NumPy sorts far faster."""
        return np.min_scalar_type(len(self.patches.centers))


def _overlapping(patches: Patches, radii: Array) -> tuple[Indices, Indices]:
    """List the patches that reach into each one's share, itself last, as compressed rows."""
    centers, extent = patches.centers, patches.extent
    tree = cKDTree(centers, leafsize=128)  # Small leaves are slower for balls that hold so many.
    balls = tree.query_ball_point(centers, radii + extent, return_sorted=False)
    starts, size = np.cumsum([0, *map(len, balls)]), len(balls)
    members = np.fromiter(chain.from_iterable(balls), np.intp, starts[-1])
    one_way = sparse.csr_array((np.ones(len(members), bool), members, starts), (size, size))
    own, other = (one_way + one_way.T).sorted_indices().nonzero()
    kept = np.flatnonzero(patches.component[own] == patches.component[other])
    order = kept[np.argsort(2 * own[kept] + (own == other)[kept], kind="stable")]
    return np.r_[0, np.cumsum(np.bincount(own[kept]))], other[order].astype(np.intp)
