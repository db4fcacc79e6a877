"""What a fit does with one chunk of rows, wherever that chunk is held."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from nbbgeo._arrays import Array, Indices, Mask, require_weights
from nbbgeo.columns.carried import Carried
from nbbgeo.columns.kinds import ColumnTransform
from nbbgeo.density.kde import GaussianKDE
from nbbgeo.geometry.base.ambient import AmbientSpace
from nbbgeo.geometry.manifolds.submanifold import Submanifold
from nbbgeo.ridge.density_ridge import DensityRidge
from nbbgeo.ridge.flow import FlowResult, FlowStatus
from nbbgeo.ridge.report import count_statuses


@dataclass(frozen=True, eq=False)
class Chunk:
    """Finite rows with their weights, if any.

    On a cluster, where rows cannot be matched by position afterwards, they also keep their labels
    in ``index``, the ``gaps`` in which they have stand-ins, and their ``carried`` columns.
    """

    rows: Array
    weights: Array | None = None
    index: Any = None
    gaps: Mask | None = None
    carried: Carried | None = None

    def take(self, rows: Indices) -> "Chunk":
        """Return some of the rows, with all that goes with them."""
        arrays = self.rows, self.weights, self.index, self.gaps
        some: list[Any] = [None if each is None else each[rows] for each in arrays]
        return Chunk(some[0], some[1], some[2], some[3], self.carried and self.carried.take(rows))

    def present(self) -> "Chunk":
        """Return the rows that have some weight, without their labels."""
        if self.weights is None or self.weights.all():
            return Chunk(self.rows, self.weights)
        return Chunk(self.rows[self.weights > 0], self.weights[self.weights > 0])

    def density(self, bandwidth: float, ambient: AmbientSpace, algorithm: str) -> GaussianKDE:
        """Return the kernel density of these points."""
        return GaussianKDE(
            self.rows, bandwidth, weights=self.weights, space=ambient, algorithm=algorithm
        )


class Extent(NamedTuple):
    """How many rows there are, how many have weight, and each column's range among those."""

    n_rows: int
    n_present: int
    bounds: Array


class Projection(NamedTuple):
    """A chunk in the model's coordinates, and where the flow took its rows."""

    chunk: Chunk
    limits: FlowResult


def concatenate(chunks: Sequence[Chunk]) -> Chunk:
    """Return one chunk of all the rows, with their weights and gaps alone."""

    def joined(arrays: list[Any]) -> Any:
        return None if arrays[0] is None else np.concatenate(arrays)

    rows, weights = joined([c.rows for c in chunks]), joined([c.weights for c in chunks])
    return Chunk(rows, weights, gaps=joined([chunk.gaps for chunk in chunks]))


def extent(chunk: Chunk) -> Extent:
    """Return the extent of a chunk, and refuse weights that cannot be used."""
    if chunk.weights is not None:
        require_weights(chunk.weights, "The weights")
    rows = chunk.present().rows
    # Column by column is several times faster than along an axis, for few columns.
    bounds = np.array([(x.min(), x.max()) for x in rows.T]).T if len(rows) else rows
    return Extent(len(chunk.rows), len(rows), bounds)


def encode(chunk: Chunk, transform: ColumnTransform) -> Chunk:
    """Return the chunk in the model's coordinates."""
    return replace(chunk, rows=transform.encode(chunk.rows))


def project(chunk: Chunk, ridge: Submanifold) -> Projection:
    """Take a chunk of points to the ridge."""
    return Projection(chunk, limits_on(ridge, chunk.rows))


def limits_on(ridge: Submanifold, rows: Array) -> FlowResult:
    """Return the limits of a ridge's flow, or the projections onto any other manifold."""
    if isinstance(ridge, DensityRidge):
        return ridge.flow.limit(rows)
    points, reached = ridge.checked.project(rows)
    status = np.where(reached, FlowStatus.ON_RIDGE, FlowStatus.NOT_CONVERGED).astype(np.int8)
    n_iter, no_gap = np.zeros(len(rows), np.intp), np.full(len(rows), np.inf)
    return FlowResult(points, status, reached, n_iter, np.where(reached, 0, no_gap), no_gap)


def tally(projection: Projection) -> tuple[Indices, float | None]:
    """Count the rows that have weight by their status, and sum any weights on the ridge."""
    weights, limits = projection.chunk.weights, projection.limits
    if weights is None:
        return count_statuses(limits.status), None
    return count_statuses(limits.status[weights > 0]), float(weights @ limits.on_ridge)


def stack(tallies: Sequence[tuple[Indices, float | None]]) -> tuple[Indices, Array | None]:
    """Return the counts and the sums of :func:`tally`, each as one array."""
    counts, totals = zip(*tallies, strict=True)
    return np.array(counts), None if totals[0] is None else np.array(totals)
