"""The flow onto a refined ridge."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, combine, complement, coordinates, norm, orthonormalize
from nbbgeo._kernels.blend import Feet
from nbbgeo._parallel import map_rows
from nbbgeo.density.base import Density
from nbbgeo.density.batches import as_rows
from nbbgeo.geometry.base.ambient import FlatSpace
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
        # A foot depends only on a row's part in the patches' flat, which may have few dimensions.
        self._flat = flat = patches.flat() if self.ambient.is_flat else None
        self._blend = (
            Blend(patches, self.ambient)
            if flat is None
            else Blend(patches.within(flat), FlatSpace(len(flat.axes)))
        )

    def limit_block(self, rows: Array) -> FlowResult:
        distance, nearest = self._blend.patches.index.nearest(places := self._places(rows))
        feet, n_steps = self._blend.feet(places, nearest)
        points = self.ambient.projection(feet.points)
        if self._flat is not None:
            points = self._flat.origin + self._vectors(points)
            distance = norm(rows - self.patches.centers[nearest])
        status = np.where(feet.moves <= TOL, np.int8(0), np.int8(FlowStatus.NOT_CONVERGED))
        status[distance > self.patches.reach[nearest]] = FlowStatus.ISOLATED
        gaps = self.patches.eigengap[feet.nearest]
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
        return self.map(lambda rows: self._vectors(self._blend.planes(self._feet(rows))), x)

    def tangent_basis(self, x: ArrayLike) -> Array:
        return self.map(lambda rows: self._vectors(self._blend.tangents(self._feet(rows))), x)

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
        places = self._places(rows)
        return self._blend.feet(places, self._blend.patches.index.nearest(places)[1])[0]

    def _places(self, rows: Array) -> Array:
        """Return rows in the blend's coordinates. A matrix product would round by the batch."""
        flat = self._flat
        return rows if flat is None else coordinates(rows - flat.origin, flat.axes)

    def _vectors(self, vectors: Array) -> Array:
        return vectors if self._flat is None else combine(vectors, self._flat.axes)

    def _off_fiber(self, rows: Array) -> Array:
        return np.hstack([self.horizontal_basis(rows), self.ambient.normal_basis(rows)])
