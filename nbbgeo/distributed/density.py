"""A kernel density of rows that are spread over workers."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, final

import numpy as np
from dask.delayed import Delayed

from nbbgeo._arrays import Array, Indices, frozen
from nbbgeo._memory import require_memory
from nbbgeo.density.base import Density
from nbbgeo.density.engines import tiles
from nbbgeo.density.engines.base import Engine
from nbbgeo.density.engines.grid import CROWD, GRID_COST, GridEngine, lay_out
from nbbgeo.density.engines.tree import TreeEngine
from nbbgeo.density.kde import GaussianKDE, standardize
from nbbgeo.distributed.tables import task
from nbbgeo.geometry.ambient import AmbientSpace

_FAN_IN = 8


def lazy_density(
    parts: Sequence[Delayed], n_rows: int, bandwidth: float, ambient: AmbientSpace, center: Array
) -> Delayed:
    """Return the lazy density of chunks of points. Only for over 3 coordinates are they joined."""
    if ambient.embedding_dim not in GRID_COST:
        return task(_whole_density, parts, bandwidth, ambient)
    # The second engine sums the squared kernels, which count the effective neighbours.
    engines = [_lazy_engine(parts, n_rows, center, h) for h in (bandwidth, bandwidth / np.sqrt(2))]
    return task(_GridKDE, *engines, n_rows, bandwidth, ambient, center)


def _whole_density(parts: Sequence[Array], bandwidth: float, ambient: AmbientSpace) -> GaussianKDE:
    size = sum(part.nbytes for part in parts)
    require_memory(5 * size, "A worker's copy of the density", "Use larger workers, or fewer rows.")
    return GaussianKDE(np.concatenate(parts), bandwidth, space=ambient)


@final
class _GridKDE(GaussianKDE):
    """A kernel density that holds its grid, and not its rows."""

    def __init__(
        self,
        engine: Engine,
        squared: Engine,
        n_rows: int,
        bandwidth: float,
        ambient: AmbientSpace,
        center: Array,
    ) -> None:
        Density.__init__(self, len(center), length_scale=bandwidth, space=ambient)
        self.bandwidth, self.weights, self.algorithm = bandwidth, None, engine.name
        self._center, self._engine = frozen(center), engine
        self._squared = squared, -np.log(n_rows)


class _Sketch(NamedTuple):
    """Every row of a cell that has few, and a few rows that stand for those of a crowded one."""

    rows: Array
    counts: Array


def _lazy_engine(parts: Sequence[Delayed], n_rows: int, center: Array, width: float) -> Delayed:
    sketch = _reduce(_merge, [task(_sketch, part, center, width) for part in parts])
    cells = task(_cells, sketch)
    grid = _reduce(tiles.add, [task(_spread, part, center, width, n_rows, cells) for part in parts])
    return task(_engine, grid, cells, sketch, n_rows)


def _reduce(function: Callable[..., Any], parts: list[Delayed]) -> Delayed:
    while len(parts) > 1:
        parts = [task(function, parts[at : at + _FAN_IN]) for at in range(0, len(parts), _FAN_IN)]
    return parts[0]


def _sketch(points: Array, center: Array, width: float) -> _Sketch:
    return _merge([_Sketch(standardize(points, center, width), np.ones(len(points)))])


def _merge(sketches: Sequence[_Sketch]) -> _Sketch:
    rows, counts = (np.concatenate(column) for column in zip(*sketches, strict=True))
    keys = tiles.cell_keys(rows)
    order = np.argsort(keys, kind="stable")
    keys, counts = keys[order], counts[order]
    _, starts, cell = np.unique(keys, return_index=True, return_inverse=True)
    kept = np.flatnonzero((np.arange(len(keys)) - starts[cell] < CROWD) | (keys < 0))
    growth = np.bincount(cell, counts) / np.bincount(cell[kept], counts[kept])
    return _Sketch(rows[order[kept]], counts[kept] * growth[cell[kept]])


def _cells(sketch: _Sketch) -> tuple[Indices, Indices]:
    occupied, counts = np.unique(tiles.cell_keys(sketch.rows), return_counts=True)
    return lay_out(occupied, counts, sketch.rows.shape[1])


def _spread(
    points: Array, center: Array, width: float, n_rows: int, cells: tuple[Indices, Indices]
) -> tiles.Tiles:
    weights = np.full(len(points), 1 / n_rows)
    return tiles.spread(standardize(points, center, width), weights, cells[1])


def _engine(
    grid: tiles.Tiles, cells: tuple[Indices, Indices], sketch: _Sketch, n_rows: int
) -> GridEngine:
    # Rows that the grid does not serve are out of reach of crowded cells, so the sketch will do.
    fallback = partial(TreeEngine, sketch.rows, np.log(sketch.counts / n_rows))
    # For other points the sketch is rough, so the grid serves for as long as it has any digits.
    return GridEngine(grid, cells[0], sketch.rows.shape[1], least_weight=0.0, fallback=fallback)
