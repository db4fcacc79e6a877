"""The flow onto a refined ridge."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, complement, orthonormalize
from nbbgeo._kernels.blend import Feet
from nbbgeo._parallel import map_rows
from nbbgeo.density.base import Density
from nbbgeo.density.batches import as_rows
from nbbgeo.ridge.flow import FlowResult, FlowStatus, SubspaceConstrainedFlow
from nbbgeo.ridge.refinement.blend import TOL, Blend
from nbbgeo.ridge.refinement.patches import Patches


class PatchFlow(SubspaceConstrainedFlow):
    """The flow that takes each point straight to its foot ``π(y)`` on a blend of patches.

    Its field is ``log_y π(y) / h²``, so the distance falls as ``exp(-t / h²)``. That is the
    paper's flow for the squared distance along flat fibers. ``density`` describes the rows.
    """

    def __init__(self, patches: Patches, density: Density) -> None:
        super().__init__(density, patches.dim, tol=TOL)
        self.patches, self.ambient = patches, density.ambient
        self._blend = Blend(patches, density.ambient)

    def limit_block(self, rows: Array) -> FlowResult:
        distance, nearest = self.patches.index.nearest(rows)
        feet, n_steps = self._blend.feet(rows, nearest)
        status = np.where(feet.moves <= TOL, np.int8(0), np.int8(FlowStatus.NOT_CONVERGED))
        status[distance > self.patches.reach[nearest]] = FlowStatus.ISOLATED
        points, gaps = self.ambient.projection(feet.points), self.patches.eigengap[feet.nearest]
        return FlowResult(points, status, status == 0, n_steps, feet.moves, gaps)

    def block_size(self, n_rows: int) -> int:
        return int(np.clip(2**19 // (self.ambient.embedding_dim * (self.dim + 1) ** 2), 64, 2**15))

    def vector_field(self, x: ArrayLike) -> Array:
        rows, batch = as_rows(self.ambient, x)
        field = self.ambient.log(self.limit(rows).points, rows) / self.density.length_scale**2
        return field.reshape(*batch, rows.shape[1])

    def paths(self, starts: Array, spans: Array, tol: float) -> Array:
        ends = self.limit(starts).points[:, None]
        left = np.exp(-spans.cumsum(axis=1) / self.density.length_scale**2)
        return self.ambient.exp(left[..., None] * self.ambient.log(starts[:, None], ends), ends)

    def horizontal_basis(self, x: ArrayLike) -> Array:
        """Return the blend's planes ``[..., dim, n]`` at the feet, which are near its tangents."""
        return self.map(lambda rows: self._blend.planes(self._feet(rows)), x)

    def tangent_basis(self, x: ArrayLike) -> Array:
        return self.map(lambda rows: self._blend.tangents(self._feet(rows)), x)

    def fiber_basis(self, x: ArrayLike) -> Array:
        """Return a basis ``[..., codim, n]`` of the directions from which points arrive."""
        return self.map(lambda rows: complement(self._off_fiber(rows)), x)

    def leading_fiber(self, points: Array, count: int) -> Array:
        widest = super().leading_fiber(self.ambient.projection(self.patches.centers), count)
        both = np.hstack([self._off_fiber(points), widest[self.patches.index.nearest(points)[1]]])
        return orthonormalize(both)[:, both.shape[1] - count :]

    def map(self, function: Callable[[Array], Array], x: ArrayLike) -> Array:
        """Apply a function of rows to any batch of points, in blocks."""
        rows, batch = as_rows(self.ambient, x)
        values = map_rows(function, rows, self.block_size(len(rows)))
        return values.reshape(batch + values.shape[1:])

    def _feet(self, rows: Array) -> Feet:
        return self._blend.feet(rows, self.patches.index.nearest(rows)[1])[0]

    def _off_fiber(self, rows: Array) -> Array:
        return np.hstack([self.horizontal_basis(rows), self.ambient.normal_basis(rows)])
