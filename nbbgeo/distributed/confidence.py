"""The confidence set of a whole table, from sums over its chunks.

Each row joins the cell of the nearest drawn base point. Cells are far shorter than a window, so a
regression of their means is that of the rows. The means are independent, so their scatter gives
its standard error.
"""

from dataclasses import replace

import numpy as np

from nbbgeo._arrays import Array, Indices, frozen
from nbbgeo._warnings import warn
from nbbgeo.distributed.draw import Draw
from nbbgeo.distributed.tasks import added, shipped, task
from nbbgeo.geometry.base.ambient import AmbientSpace
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.inference.evaluation import EvaluationPoints
from nbbgeo.inference.local import Plan, local_tube
from nbbgeo.inference.result import ConfidenceSet, section_radii
from nbbgeo.inference.serial import serial_doubt
from nbbgeo.inference.tails import OUTLIER_DISTANCE
from nbbgeo.inference.targets import Mean
from nbbgeo.inference.weights import effect_of_weights
from nbbgeo.model.chunks import Chunk, Projection, project
from nbbgeo.model.record import Fit, Part
from nbbgeo.ridge.flow import FlowStatus
from nbbgeo.sampling.normal_bundle import NormalBundleSampler


def narrowed(band: ConfidenceSet, whole: Fit, draw: Draw, count: int | None) -> ConfidenceSet:
    """Return the set for the mean of all the rows, given that of the draw.

    A window holds ``count`` cells, or else as many rows as it would in a local set.
    """
    drawn, part = draw.record.part.sampler, draw.record.part
    bases, graph = drawn.base_points, drawn.frames.sample.graph
    ambient = whole.transform.ambient.in_metric
    cells = shipped((PointIndex(bases, on_manifold=True), graph.resolution[graph.node_of], ambient))
    sums = added(_cell_sums, [each.projection for each in whole.parts], cells)
    sizes, masses, offsets = sums[:, 0], sums[:, 1], sums[:, 2:]
    means = ambient.exp(offsets / np.where(masses > 0, masses, 1.0)[:, None], bases)
    sampler = Part(project(Chunk(means, masses), part.whole), part.whole, 1, whole.settings).sampler
    pooling = float(sizes.sum() / np.count_nonzero(sizes))
    pieces = np.bincount(drawn.frames.components, sizes).astype(np.intp)
    plan = _plan(sampler, pieces, drawn, pooling, count)
    evaluation = EvaluationPoints(sampler, plan.stride, plan.least, None)
    tube = local_tube(evaluation, Mean(), plan, band.level, band.uniform)
    radius = section_radii(tube, band.units)
    if radius.mean() > band.radius.mean():  # Cells that hold copies of one row average nothing.
        return band
    center = band.units.embedding.decode(tube.centers).reshape(-1, *band.units.point_shape)
    rows = drawn.rows[sampler.rows[evaluation.served]]
    doubts = band.doubts
    # The draw skips most rows, and would hide noise that successive ones share.
    fullest = whole.parts[whole.tallies[:, FlowStatus.ON_RIDGE].argmax()]
    if not serial_doubt(drawn) and (doubt := task(serial_doubt, fullest.sampler).compute()):
        doubts += (f"The confidence set may not keep its level. {doubt}",)
        warn(doubts[-1])
    return replace(
        band, rows=rows, center=frozen(center), radius=frozen(radius), doubts=doubts, tube=tube
    )


def _cell_sums(projection: Projection, cells: tuple[PointIndex, Array, AmbientSpace]) -> Array:
    """Return each cell's number of rows, their weight, and their weighted offsets, side by side."""
    (chunk, limits), (index, bandwidths, ambient) = projection, cells
    weights = np.ones(len(chunk.rows)) if chunk.weights is None else chunk.weights
    distance, cell = index.nearest(np.where(limits.on_ridge[:, None], limits.points, chunk.rows))
    rows = np.flatnonzero((distance <= OUTLIER_DISTANCE * bandwidths[cell]) & (weights > 0))
    cell, weights = cell[rows], weights[rows]
    offsets = weights[:, None] * ambient.log(chunk.rows[rows], index.points[cell])
    terms = np.ones(len(rows)), weights, *offsets.T
    return np.array([np.bincount(cell, term, len(bandwidths)) for term in terms], float).T


def _plan(
    cells: NormalBundleSampler,
    sizes: Indices,
    drawn: NormalBundleSampler,
    pooling: float,
    count: int | None,
) -> Plan:
    """Return the plan for cells, on a ridge whose pieces have these numbers of rows."""

    def plan_for(sampler: NormalBundleSampler, pieces: Indices, count: int | None) -> Plan:
        ridge, effect = sampler.bundle.base, effect_of_weights(sampler)
        return Plan.of(pieces, effect, ridge.dim, ridge.codim, Mean(), count)

    pieces = np.bincount(cells.frames.components)
    if count is not None:
        return replace(plan_for(cells, pieces, count), pooling=pooling)
    wanted, own = plan_for(drawn, sizes, None), plan_for(cells, pieces, None)
    count = int(np.ceil(max(wanted.n_rows / pooling, own.fewest * own.n_rows / own.most)))
    return replace(plan_for(cells, pieces, count), is_fixed=own.is_fixed, pooling=pooling)
