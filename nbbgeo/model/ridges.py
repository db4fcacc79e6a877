"""The ridge of a fit: the plain one of all the rows, or a pilot that is refined on them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nbbgeo._arrays import Array, Indices
from nbbgeo.density.kde import GaussianKDE
from nbbgeo.geometry.base.signal import Flat
from nbbgeo.model.chunks import Chunk
from nbbgeo.model.executor import Executor, Handle
from nbbgeo.model.settings import Settings
from nbbgeo.ridge.density_ridge import DensityRidge
from nbbgeo.ridge.refinement.cells import CellSums, Probe, assign, summarize
from nbbgeo.ridge.refinement.flow import PatchFlow
from nbbgeo.ridge.refinement.method import Refinement
from nbbgeo.ridge.refinement.nodes import Nodes
from nbbgeo.ridge.refinement.patches import Patches
from nbbgeo.ridge.refinement.refine import refined_patches
from nbbgeo.ridge.refinement.ridge import RefinedRidge
from nbbgeo.selection import Choice
from nbbgeo.selection.pilot import Pilot

PLAIN: Choice[Any] = Choice(False, "none: this is the ridge of the density itself")


def find_ridge(
    chunks: Sequence[Handle],
    pilot: Pilot,
    kde: GaussianKDE,
    dim: int,
    n_rows: float,
    settings: Settings,
    executor: Executor,
) -> tuple[Handle, list[Handle], Choice[bool]]:
    """Return the ridge of chunks of points, the chunks to keep, and whether it is refined.

    ``kde`` is the density of the drawn rows. All the rows are worth ``n_rows`` equal ones.
    """
    choice = PLAIN
    if settings.refines and dim < kde.ambient.dim:
        chunks = executor.keep(chunks)
        nodes, gaps_at = pilot.nodes(dim)
        if nodes:
            nodes = replace(nodes, ambient=kde.ambient)
            patches = patches_of(chunks, nodes, n_rows, gaps_at, settings.refinement, executor)
            density, chunks = executor.density(chunks, kde, settings.algorithm, is_needed=False)
            ridge = executor.call(RefinedRidge.of_flow, executor.call(PatchFlow, patches, density))
            return ridge, chunks, refined_choice(patches, pilot.signal)
        choice = Choice(False, "none: no piece of the ridge holds enough rows")
    density, chunks = executor.density(chunks, kde, settings.algorithm, is_needed=True)
    return executor.call(DensityRidge, density, dim), chunks, choice


def refined_choice(patches: Patches, signal: Flat | None = None) -> Choice[bool]:
    """Return the record of a refinement."""
    window = np.median(patches.window / patches.scale)
    reason = f"moved to the middle of the rows, with a median window of {window:.2g} bandwidths"
    if signal is not None:
        reason += f", within the {len(signal.axes)} leading directions, since the rest are noise"
    return Choice(True, reason)


def patches_of(
    chunks: Sequence[Handle],
    nodes: Nodes,
    n_rows: float,
    gaps_at: Callable[[Array], Array],
    method: Refinement,
    executor: Executor,
) -> Patches:
    """Return the patches through the middle of the chunks, near a pilot's nodes."""
    cells = executor.keep(executor.map(_assign, chunks, nodes.points))

    def measure(probe: Probe) -> CellSums:
        pairs = zip(chunks, cells, strict=True)
        sums = [executor.call(_summarize, chunk, cell, *probe) for chunk, cell in pairs]
        return CellSums.of(executor.gather(sums))

    return refined_patches(nodes, measure, n_rows, gaps_at, method)


def _assign(chunk: Chunk, nodes: Array) -> Indices:
    return assign(chunk.rows, nodes)


def _summarize(chunk: Chunk, cell: Indices, *probe: Any) -> Array:
    return summarize(chunk.rows, chunk.weights, cell, Probe(*probe))
