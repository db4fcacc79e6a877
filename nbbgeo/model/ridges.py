"""The ridge of a fit: the plain one of all the rows, or a pilot that is refined on them."""

from collections.abc import Sequence
from typing import Any

from nbbgeo._arrays import Array, Indices
from nbbgeo.density.kde import GaussianKDE
from nbbgeo.geometry.sample.projected import ProjectedSample
from nbbgeo.model.chunks import Chunk
from nbbgeo.model.executor import Executor, Handle
from nbbgeo.model.settings import Settings
from nbbgeo.ridge.density_ridge import DensityRidge
from nbbgeo.ridge.refinement.cells import Cells, Probe, assign, summarize
from nbbgeo.ridge.refinement.nodes import Nodes
from nbbgeo.ridge.refinement.refine import refine
from nbbgeo.ridge.refinement.ridge import RefinedRidge
from nbbgeo.ridge.refinement.support import Support
from nbbgeo.selection import Choice
from nbbgeo.selection.pilot import pilot_sample

PLAIN: Choice[Any] = Choice(False, "none: this is the ridge of the density itself")


def find_ridge(
    chunks: Sequence[Handle],
    kde: GaussianKDE,
    dim: int,
    n_rows: float,
    settings: Settings,
    executor: Executor,
) -> tuple[Handle, list[Handle], Choice[bool]]:
    """Return the ridge of chunks of points, the chunks to keep, and whether it is refined.

    ``kde`` is the density on which the settings were chosen, and the rows are worth ``n_rows``.
    """
    choice = PLAIN
    if settings.refines and dim < kde.ambient.dim:
        chunks = executor.keep(chunks)
        if support := refined_support(
            chunks, pilot_sample(kde, dim), kde.bandwidth, n_rows, executor
        ):
            density, chunks = executor.density(chunks, kde, settings.algorithm, is_needed=False)
            ridge = executor.call(RefinedRidge.from_support, support, density)
            return ridge, chunks, refined_choice(support, kde.bandwidth)
        choice = Choice(False, "none: no piece of the ridge holds enough rows")
    density, chunks = executor.density(chunks, kde, settings.algorithm, is_needed=True)
    return executor.call(DensityRidge, density, dim), chunks, choice


def refined_choice(support: Support, bandwidth: float) -> Choice[bool]:
    """Return the record of a refinement."""
    reason = (
        "moved to the middle of the rows, with a median window of "
        f"{support.window / bandwidth:.2g} bandwidths"
    )
    return Choice(True, reason)


def refined_support(
    chunks: Sequence[Handle],
    pilot: ProjectedSample,
    bandwidth: float,
    n_rows: float,
    executor: Executor,
) -> Support | None:
    """Return the support of a pilot once it has moved to the middle of the chunks, if it can."""
    if (nodes := Nodes.of(pilot, bandwidth)) is None:
        return None
    pairs = list(
        zip(chunks, executor.keep(executor.map(_assign, chunks, nodes.points)), strict=True)
    )

    def measure(probe: Probe) -> Cells:
        return Cells.of(
            executor.gather([executor.call(_summarize, *pair, *probe) for pair in pairs])
        )

    return refine(nodes, measure, n_rows)


def _assign(chunk: Chunk, nodes: Array) -> Indices:
    return assign(chunk.rows, nodes)


def _summarize(chunk: Chunk, cell: Indices, *probe: Any) -> Array:
    return summarize(chunk.rows, chunk.weights, cell, Probe(*probe))
