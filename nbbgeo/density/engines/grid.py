"""Moments from a grid, at a cost that does not grow with the number of rows."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple, TypeVar, final

import numpy as np

from nbbgeo._arrays import Array, Indices, Mask
from nbbgeo._kernels.grid import gather
from nbbgeo._kernels.lanes import LANES
from nbbgeo._memory import require_memory
from nbbgeo._parallel import map_blocks
from nbbgeo.density.engines import tiles
from nbbgeo.density.engines.base import Engine, EngineArrays, Moments
from nbbgeo.density.engines.tree import TreeEngine

GRID_COST = {1: 400.0, 2: 600.0, 3: 4000.0}
"""Nanoseconds for one point's moments, by the number of columns."""

CROWD = 8
"""A cell with this many rows is crowded."""

_SERVED = range(-2, 3)
_FEEDING = range(-3, 4)

_PRECISION = {1: 1e-13, 2: 1e-13, 3: 1e-10}
"""Terms below this share of the sum are skipped, which errs less than the nodes' spacing does."""

_STEP = 1e-3
_CACHE = 2**19
"""A grid of more bytes than this is read faster by points that are sorted by cell."""

Result = TypeVar("Result")


@final
class GridEngine(Engine):
    """A Gaussian of width 1 is two of width ``1/√2``: one spreads the rows, the other gathers.

    The grid serves the given cells. Elsewhere, and where it has next to no mass, the engine that
    ``fallback()`` makes stands in. The moments err by under 1e-6 bandwidths.
    """

    name = "grid"

    def __init__(
        self,
        grid: tiles.Tiles,
        cells: Indices,
        n: int,
        least_weight: float,
        fallback: Callable[[], Engine],
    ) -> None:
        peaks = grid.values.max(axis=(2, 3))
        windows = tiles.windows(cells, grid.keys, n)
        self._tables = cells, windows, grid.values, peaks, float(peaks.max(initial=0))
        # The windows lose up to 3e-13 of the total weight. A row's own weight keeps it on the grid.
        self._least_mass = float(np.clip(least_weight / 2, 1e-10, 1e-4))
        self._is_large = grid.values.nbytes > _CACHE
        self._make_fallback, self.cost, self._precision = fallback, GRID_COST[n], _PRECISION[n]

    @cached_property
    def _fallback(self) -> Engine:
        return self._make_fallback()

    def moments(self, points: Array, with_covariance: bool = True) -> Moments:
        result, is_missed = self._gather(points, self._precision)
        if is_missed.any():
            exact = self._exactly(self._fallback.moments, points[is_missed])
            for column, parts in zip(result, zip(*exact, strict=True), strict=True):
                column[is_missed] = np.concatenate(parts)
        return result

    def skews(self, points: Array, directions: Array) -> Array:
        # The third moment is the derivative of the covariance, which is smooth on the grid.
        ends = points[:, None, None] + _STEP * np.stack([directions, -directions], axis=2)
        moments, is_missed = self._gather(ends.reshape(-1, points.shape[1]), precision=1e-16)
        covariance = moments.covariance.reshape(*ends.shape, points.shape[1])
        result = (covariance[:, :, 0] - covariance[:, :, 1]) / (2 * _STEP)
        missed = np.flatnonzero(is_missed.reshape(ends.shape[:3]).any(axis=(1, 2)))
        if len(missed):
            exact = self._exactly(self._fallback.skews, points[missed], directions[missed])
            result[missed] = np.concatenate(exact)
        return result

    def tables(self) -> EngineArrays:
        grid = self._tables, self._precision, self._least_mass
        return EngineArrays(None, grid, _cell_order if self._is_large else None)

    def _gather(self, points: Array, precision: float) -> tuple[Moments, Mask]:
        rows, n = points.shape
        mass, mean, covariance = np.empty(rows), np.empty((rows, n)), np.zeros((rows, n, n))
        keys = tiles.cell_keys(points)
        order = np.argsort(keys) if self._is_large else np.arange(rows)
        gather(*self._tables, points, keys, order, precision, mass, mean, covariance)
        return Moments(np.log(mass + 1e-300), mean, covariance), mass < self._least_mass

    def _exactly(self, method: Callable[..., Result], *arrays: Array) -> list[Result]:
        """Apply a method of the fallback in short calls, between which Ctrl-C is heard."""
        size = 1 + int(1e8 / self._fallback.cost)
        return map_blocks(lambda rows: method(*(a[rows] for a in arrays)), len(arrays[0]), size)


def lay_out(occupied: Indices, counts: Indices, n: int) -> tuple[Indices, Indices]:
    """Return the cells that a grid serves, which are near a crowd, and those whose rows it needs.

    Lone rows are left to the fallback: each would cost the grid a whole window of tiles.
    """
    served = tiles.dilate(occupied[(counts >= CROWD) & tiles.is_inner(occupied, n)], n, _SERVED)
    return served, occupied[np.isin(occupied, tiles.dilate(served, n, _FEEDING))]


class GridPlan(NamedTuple):
    """The cells of :func:`lay_out`, the share of the rows that they serve, and the grid's size."""

    served: Indices
    feeding: Indices
    share_served: float
    n_bytes: int


def plan_grid(data: Array) -> GridPlan:
    """Lay out a grid for rows of at most three columns."""
    n = data.shape[1]
    occupied, counts = np.unique(tiles.cell_keys(data), return_counts=True)
    served, feeding = lay_out(occupied, counts, n)
    share = counts[np.isin(occupied, served)].sum() / len(data)
    n_tiles = len(tiles.dilate(feeding, n, tiles.WINDOW))
    n_bytes = 8 * (n_tiles * LANES ** max(n, 2) + len(served) * len(tiles.WINDOW) ** n)
    return GridPlan(served, feeding, share, n_bytes)


def build_grid(data: Array, log_weights: Array, plan: GridPlan) -> GridEngine:
    """Spread blocks of rows on all threads, and add their grids."""
    require_memory(3 * plan.n_bytes, "The grid", "Use algorithm='tree', or a larger bandwidth.")
    n = data.shape[1]
    size = int(np.clip(len(data) // 4 + 1, 2e6 / GRID_COST[n], 2**16))
    if plan.n_bytes > data[:size].nbytes:  # Sorted blocks each touch only a part of a large grid.
        data, log_weights = _by_cell(data, log_weights)

    def spread(block: slice) -> tiles.Tiles:
        return tiles.spread(data[block], np.exp(log_weights[block]), plan.feeding)

    grid = tiles.add(map_blocks(spread, len(data), size, "Smoothing the rows"))
    fallback = partial(_tree_of_cells, data, log_weights)
    return GridEngine(grid, plan.served, n, np.exp(log_weights.min()), fallback)


def _cell_order(points: Array) -> Indices:
    return np.argsort(tiles.cell_keys(points))


def _by_cell(data: Array, log_weights: Array) -> tuple[Array, Array]:
    order = _cell_order(data)
    return data.take(order, axis=0), log_weights[order]


def _tree_of_cells(data: Array, log_weights: Array) -> TreeEngine:
    return TreeEngine(*_by_cell(data, log_weights))
