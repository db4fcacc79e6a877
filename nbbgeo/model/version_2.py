"""The refined ridge of a version-2 file, which is that of a kernel density of support points.

Its projection jumps by up to a tenth of a bandwidth where the nearest node changes, so no smooth
blend of patches puts new rows where that model did. Such a file therefore keeps its own flow. Its
patches, which are fitted to its nodes, say what the rows are like.
"""

from collections.abc import Callable
from typing import Any, final

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, Indices, as_positive, as_weights, component, groups, norm
from nbbgeo.density.base import Density
from nbbgeo.density.kde import GaussianKDE
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.model.chunks import Chunk
from nbbgeo.model.encoding import saved_array, saved_floats
from nbbgeo.ridge.flow import FlowResult, FlowStatus, SubspaceConstrainedFlow
from nbbgeo.ridge.refinement.flow import PatchFlow
from nbbgeo.ridge.refinement.patches import Patches, eigengaps, local_quadratics
from nbbgeo.ridge.result import write_into
from nbbgeo.selection.pilot import pilot_density


@final
class Version2Flow(PatchFlow):
    """Takes a point into a thin tube about its nearest node, and on by that component's kernels."""

    def __init__(self, support: dict[str, Any], rows: Chunk, density: Density, dim: int) -> None:
        ambient, count = density.ambient, len(support["nodes"])
        self.support, self._kernel = support, as_positive(support["kernel"], "The kernel")
        points = saved_floats(support, "points", (len(support["points"]), ambient.embedding_dim))
        weights = as_weights(support["weights"], len(points))
        labels = saved_array(support, "component", (len(points),), np.intp)
        nodes = saved_floats(support, "nodes", (count, ambient.embedding_dim))
        extent, reach = (saved_floats(support, key, (count,)) for key in ("extent", "reach"))
        as_positive(min(extent.min(), reach.min()), "Each node's extent and reach")
        self._flows = {
            label: SubspaceConstrainedFlow(
                GaussianKDE(points[some], self._kernel, weights=weights[some], space=ambient), dim
            )
            for label, some in groups(labels)
        }
        labels, scale = labels[PointIndex(points).nearest(nodes)[1]], self._kernel / 0.8
        drawn, scales = (
            pilot_density(rows.rows, rows.weights, scale, ambient),
            np.full(count, scale),
        )
        shares = None if rows.weights is None else rows.weights / rows.weights.mean()
        patches = Patches(
            nodes,
            *local_quadratics(nodes, ambient.tangent_basis(nodes)[:, :dim], labels, extent, scales)[
                1:
            ],
            labels,
            extent,
            scales,
            window=np.full(count, as_positive(support["window"], "The window")),
            noise=(reach - 4 * scale) / 3,
            mass=np.bincount(PointIndex(nodes).nearest(rows.rows)[1], shares, count).astype(float),
            eigengap=eigengaps(drawn, dim, nodes),
        )
        super().__init__(patches, density)
        self._planes = self.horizontal_basis(nodes)

    def limit_block(self, rows: Array) -> FlowResult:
        distance, first = self.patches.index.nearest(rows)
        status, n_iter = np.zeros(len(rows), np.int8), np.zeros(len(rows), np.intp)
        whole = FlowResult(rows.copy(), status, status == 0, n_iter, *np.empty((2, len(rows))))
        again, node = np.arange(len(rows)), first
        for _ in range(4):  # At a kink the flow can slide out of a node's share.
            starts = self._in_tube(whole.points[again], node)
            for label, some in groups(self.patches.component[node]):
                write_into(whole, again[some], self._flows[label].limit_block(starts[some]))
            offsets = whole.points[again] - self.patches.centers[node]
            again = again[norm(offsets) > self.patches.extent[node]]
            node = self.patches.index.nearest(whole.points[again])[1]
        status *= bool(self.dim)  # A mode has one support point, which looks isolated.
        status[distance > self.patches.reach[first]] = FlowStatus.ISOLATED
        whole.on_ridge[:], whole.eigengap[:] = status == 0, self.patches.eigengap[first]
        return whole

    def horizontal_basis(self, x: ArrayLike) -> Array:
        return self._by_component(SubspaceConstrainedFlow.horizontal_basis, x)

    def tangent_basis(self, x: ArrayLike) -> Array:
        return self._by_component(SubspaceConstrainedFlow.tangent_basis, x)

    def _by_component(self, basis_of: Callable[..., Array], x: ArrayLike) -> Array:
        def at(rows: Array) -> Array:
            bases = np.empty((len(rows), self.dim, rows.shape[1]))
            for label, some in groups(self.patches.component[self.patches.index.nearest(rows)[1]]):
                bases[some] = basis_of(self._flows[label], rows[some])
            return bases

        return self.map(at, x)

    def _in_tube(self, rows: Array, node: Indices) -> Array:
        centers, extent, tube = (
            self.patches.centers[node],
            self.patches.extent[node],
            self._kernel / 2,
        )
        offsets = self.ambient.to_tangent(rows - centers, centers)
        along = component(offsets, self._planes[node])
        is_inside = (norm(along) <= extent) & (norm(rows - centers - along) <= tube)
        kept = _shortened(along, 0.9 * extent) + _shortened(offsets - along, tube)
        return np.where(is_inside[:, None], rows, self.ambient.projection(centers + kept))


def _shortened(vectors: Array, longest: Array | float) -> Array:
    return vectors * (longest / np.maximum(norm(vectors), longest))[:, None]
