"""The flow onto a refined ridge."""

from dataclasses import replace
from typing import final

import numpy as np

from nbbgeo._arrays import Array, Indices, component, norm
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

    def limit_block(self, rows: Array) -> FlowResult:
        distance, node = self._index.nearest(rows)
        result = super().limit_block(self._approach(rows, node))
        # Where the support is kinked, the flow can slide out of a node's share. Such a limit would
        # not be its own limit, so it starts again.
        again, last = np.arange(len(rows)), node
        for _ in range(_MOST_RESTARTS):
            offsets = result.points[again] - self._support.nodes[last]
            again = again[norm(offsets) > self._support.extent[last]]
            if not len(again):
                break
            last = self._index.nearest(result.points[again])[1]
            further = super().limit_block(self._approach(result.points[again], last))
            for name in ("points", "status", "residual", "eigengap"):
                getattr(result, name)[again] = getattr(further, name)
        # A mode's support is one point, which its density takes for a lone row.
        status = result.status if self.dim else np.zeros_like(result.status)
        status[distance > self._support.reach[node]] = FlowStatus.ISOLATED
        return replace(result, status=status, on_ridge=status == FlowStatus.ON_RIDGE)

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
