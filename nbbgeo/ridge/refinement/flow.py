"""The flow onto a refined ridge."""

from dataclasses import replace
from typing import final

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, Indices, Mask, component, norm
from nbbgeo._parallel import map_blocks
from nbbgeo.density.batches import as_rows
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.ridge.flow import FlowResult, FlowStatus, SubspaceConstrainedFlow
from nbbgeo.ridge.refinement.support import Support

_TUBE = 0.5
"""Within this many kernel widths of the ridge, the flow alone moves a point."""

_MOST_RESTARTS = 3
_WELL_WITHIN = 0.9
"""A point from past an end stops this far out, so that its limit is still within the share."""


@final
class SupportFlow(SubspaceConstrainedFlow):
    """The flow of a support's density. Its limits keep to the part of the ridge that has nodes.

    Away from its points, that density says nothing of the data, and has false ridges between
    strands and past ends. So :meth:`limit` first takes a point straight into a thin tube about the
    nearest node's share of the ridge. A point that lay beyond that node's reach is isolated.
    """

    def __init__(self, support: Support) -> None:
        super().__init__(support.density(), support.dim)
        self._support, self._index = support, PointIndex(support.nodes)
        self._planes = self.horizontal_basis(support.nodes)
        self._block_size = max(1, 2**18 // (support.nodes.shape[1] * max(support.dim, 1)))

    def limit(self, x: ArrayLike) -> FlowResult:
        rows, batch = as_rows(self.density.ambient, x)
        distance, node = self._index.nearest(rows)
        result = self._from_the_tube(rows, node)
        # Where the support is kinked, the flow can slide out of a node's share. Such a limit would
        # not be its own limit, so it starts again.
        again, last = np.arange(len(rows)), node
        for _ in range(_MOST_RESTARTS):
            again = again[self._has_left(result.points, again, last)]
            if not len(again):
                break
            last = self._index.nearest(result.points[again])[1]
            further = self._from_the_tube(result.points[again], last)
            for name in ("points", "status", "residual", "eigengap"):
                getattr(result, name)[again] = getattr(further, name)
        # A mode's support is one point, which its density takes for a lone row.
        status = result.status if self.dim else np.zeros_like(result.status)
        status[distance > self._support.reach[node]] = FlowStatus.ISOLATED
        result = replace(result, status=status, on_ridge=status == FlowStatus.ON_RIDGE)
        return FlowResult(*(v.reshape(batch + v.shape[1:]) for v in vars(result).values()))

    def _from_the_tube(self, rows: Array, node: Indices) -> FlowResult:
        starts = np.empty_like(rows)

        def approach(block: slice) -> None:
            starts[block] = self._approach(rows[block], node[block])

        map_blocks(approach, len(rows), self._block_size)
        return super().limit(starts)

    def _has_left(self, points: Array, rows: Indices, node: Indices) -> Mask:
        def test(block: slice) -> Mask:
            offsets = points[rows[block]] - self._support.nodes[node[block]]
            return norm(offsets) > self._support.extent[node[block]]

        return np.concatenate(map_blocks(test, len(rows), self._block_size))

    def _approach(self, rows: Array, node: Indices) -> Array:
        support, ambient = self._support, self.density.ambient
        offsets = ambient.to_tangent(rows - support.nodes[node], support.nodes[node])
        along = component(offsets, self._planes[node])
        across, tube = offsets - along, _TUBE * support.kernel
        is_inside = (norm(along) <= support.extent[node]) & (
            norm(rows - support.nodes[node] - along) <= tube
        )
        kept = _shortened(along, _WELL_WITHIN * support.extent[node]) + _shortened(across, tube)
        return np.where(is_inside[:, None], rows, ambient.projection(support.nodes[node] + kept))


def _shortened(vectors: Array, longest: Array | float) -> Array:
    return vectors * (longest / np.maximum(norm(vectors), longest))[:, None]
