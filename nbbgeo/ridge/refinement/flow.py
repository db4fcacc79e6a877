"""The flow onto a refined ridge."""

from dataclasses import replace
from typing import final

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, Indices, component, norm
from nbbgeo._parallel import map_blocks
from nbbgeo.density.batches import as_rows
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.ridge.flow import FlowResult, FlowStatus, SubspaceConstrainedFlow
from nbbgeo.ridge.refinement.support import Support

_TUBE = 0.5
"""Within this many kernel widths of the ridge, the flow alone moves a point."""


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

    def limit(self, x: ArrayLike) -> FlowResult:
        rows, batch = as_rows(self.density.ambient, x)
        distance, node = self._index.nearest(rows)
        size = max(1, 2**20 // self._planes[0:1].size if self.dim else 2**14)
        starts = np.empty_like(rows)

        def approach(block: slice) -> None:
            starts[block] = self._approach(rows[block], node[block])

        map_blocks(approach, len(rows), size)
        result = super().limit(starts.reshape(*batch, rows.shape[1]))
        # A mode's support is one point, which its density takes for a lone row.
        status = result.status if self.dim else np.zeros_like(result.status)
        is_far = (distance > self._support.reach[node]).reshape(batch)
        status = np.where(is_far, FlowStatus.ISOLATED, status).astype(np.int8)
        return replace(result, status=status, on_ridge=status == FlowStatus.ON_RIDGE)

    def _approach(self, rows: Array, node: Indices) -> Array:
        support, ambient = self._support, self.density.ambient
        offsets = ambient.to_tangent(rows - support.nodes[node], support.nodes[node])
        along = component(offsets, self._planes[node])
        across, tube = offsets - along, _TUBE * support.kernel
        is_inside = (norm(along) <= support.extent[node]) & (
            norm(rows - support.nodes[node] - along) <= tube
        )
        kept = _shortened(along, support.extent[node]) + _shortened(across, tube)
        return np.where(is_inside[:, None], rows, ambient.projection(support.nodes[node] + kept))


def _shortened(vectors: Array, longest: Array | float) -> Array:
    return vectors * (longest / np.maximum(norm(vectors), longest))[:, None]
