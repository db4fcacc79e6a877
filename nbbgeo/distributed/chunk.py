"""What a worker does with one chunk of rows."""

import numpy as np

from nbbgeo._arrays import Array, Indices
from nbbgeo.density.kde import GaussianKDE
from nbbgeo.errors import _holding_warnings
from nbbgeo.geometry.bundle import NormalBundle
from nbbgeo.ridge.density_ridge import DensityRidge
from nbbgeo.ridge.flow import FlowResult, FlowStatus, SubspaceConstrainedFlow
from nbbgeo.sampling.normal_bundle import NormalBundleSampler


def extent(table: Array) -> tuple[int, Array]:
    """Return the number of rows, and the least and the largest value of each column."""
    return len(table), np.array([table.min(axis=0), table.max(axis=0)]) if len(table) else table


def draw(table: Array, count: int) -> Array:
    """Return a seeded draw of the rows, in their order."""
    return table[np.sort(np.random.default_rng(0).choice(len(table), count, replace=False))]


def limit(density: GaussianKDE, dim: int, points: Array) -> FlowResult:
    """Return where the flow takes the points."""
    return SubspaceConstrainedFlow(density, dim).limit(points)


def tally(flow: FlowResult) -> Indices:
    """Return the number of rows with each status."""
    return np.bincount(flow.status, minlength=len(FlowStatus))


def sampler(
    density: GaussianKDE,
    dim: int,
    n_neighbors: int,
    transport: str,
    points: Array,
    flow: FlowResult,
) -> NormalBundleSampler:
    """Return a sampler on the ridge of all the rows, whose bases and donors are these points."""
    ridge = DensityRidge(density, dim, sample_points=points)
    ridge._sample_flow = flow
    count = min(n_neighbors, len(points) - 1)
    with _holding_warnings():  # The fit has counted the rows that are left out.
        return NormalBundleSampler(NormalBundle(ridge), points, count, transport=transport)


def sample(source: NormalBundleSampler, count: int, seed: int, fill: bool) -> Array:
    """Return new rows from one seed."""
    rows: Array = source.sample(count, fill=fill, random_state=seed)
    return rows
