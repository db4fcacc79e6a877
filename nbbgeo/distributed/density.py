"""A kernel density of rows that are spread over workers."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from dask.delayed import Delayed

from nbbgeo._arrays import Array, Indices
from nbbgeo._memory import require_memory
from nbbgeo.density.engines import tiles
from nbbgeo.density.engines.base import Engine
from nbbgeo.density.engines.grid import CROWD, GRID_COST, GridEngine, lay_out
from nbbgeo.density.engines.tree import TreeEngine
from nbbgeo.density.kde import GaussianKDE, KernelDensity
from nbbgeo.density.sums import KernelSums, center_of, count_repeats, standardize
from nbbgeo.distributed.tasks import reduced, task
from nbbgeo.geometry.base.ambient import AmbientSpace
from nbbgeo.model.chunks import Chunk, concatenate


def lazy_density(chunks: Sequence[Delayed], drawn: GaussianKDE, algorithm: str) -> Delayed:
    """Return the lazy density of chunks of points, given that of a draw from them.

    Only where no grid can serve are the chunks joined.
    """
    bandwidth, ambient = drawn.bandwidth, drawn.ambient
    parts = [task(Chunk.present, chunk) for chunk in chunks]
    if ambient.embedding_dim not in GRID_COST or algorithm not in ("auto", "grid"):
        return task(_whole_density, parts, bandwidth, ambient, algorithm)
    center = center_of(drawn.sample_points)
    unit = 1.0 if drawn.weights is None else float(drawn.weights.max())
    # The second engine sums the squared kernels, which count the effective neighbours.
    engines = [
        _lazy_engine([task(_terms, part, center, bandwidth, unit, power) for part in parts])
        for power in (1, 2)
    ]
    repeats = [task(_repeats, part) for part in parts]
    return task(_grid_density, *engines, repeats, bandwidth, ambient, center)


def _whole_density(
    parts: Sequence[Chunk], bandwidth: float, ambient: AmbientSpace, algorithm: str
) -> GaussianKDE:
    size = sum(part.rows.nbytes for part in parts)
    require_memory(5 * size, "A worker's copy of the density", "Use larger workers, or fewer rows.")
    return concatenate(parts).density(bandwidth, ambient, algorithm)


def _repeats(part: Chunk) -> float:
    """Return the number of rows that the weights stand for, or NaN if they are not whole."""
    return (count_repeats(part.weights) or np.nan) if len(part.rows) else 0.0


def _grid_density(
    plain: tuple[Engine, float],
    squared: tuple[Engine, float],
    repeats: Sequence[float],
    bandwidth: float,
    ambient: AmbientSpace,
    center: Array,
) -> KernelDensity:
    """Return a density that holds its grids, and not its rows."""
    make_squared = partial(_as_given, squared[0], np.log(squared[1]) - 2 * np.log(plain[1]))
    n_repeats = float(np.nan_to_num(sum(repeats)))
    return KernelDensity(KernelSums(center, bandwidth, plain[0], make_squared, n_repeats), ambient)


def _as_given(engine: Engine, log_total: float) -> tuple[Engine, float]:
    return engine, log_total


class _Terms(NamedTuple):
    """Standardised rows and their weights."""

    rows: Array
    weights: Array


def _terms(part: Chunk, center: Array, bandwidth: float, unit: float, power: int) -> _Terms:
    weights = np.ones(len(part.rows)) if part.weights is None else (part.weights / unit) ** power
    rows = standardize(part.rows, center, bandwidth / np.sqrt(power))
    return _Terms(rows, np.maximum(weights, 1e-300))


def _lazy_engine(terms: Sequence[Delayed]) -> Delayed:
    """Return a lazy engine, and the total weight of its rows."""
    sketch = reduced(_sketch, [task(_sketch, [each]) for each in terms])
    cells, total = task(_cells, sketch), task(_total, sketch)
    grid = reduced(tiles.add, [task(_spread, each, total, cells) for each in terms])
    return task(_engine, grid, cells, sketch, total)


def _sketch(sketches: Sequence[_Terms]) -> _Terms:
    """Keep all rows of sparse cells, and a few rows of each crowded cell with all its weight."""
    rows, counts = (np.concatenate(column) for column in zip(*sketches, strict=True))
    keys = tiles.cell_keys(rows)
    order = np.argsort(keys, kind="stable")
    keys, counts = keys[order], counts[order]
    _, starts, cell = np.unique(keys, return_index=True, return_inverse=True)
    kept = np.flatnonzero((np.arange(len(keys)) - starts[cell] < CROWD) | (keys < 0))
    growth = np.bincount(cell, counts) / np.bincount(cell[kept], counts[kept])
    return _Terms(rows[order[kept]], counts[kept] * growth[cell[kept]])


def _cells(sketch: _Terms) -> tuple[Indices, Indices]:
    occupied, counts = np.unique(tiles.cell_keys(sketch.rows), return_counts=True)
    return lay_out(occupied, counts, sketch.rows.shape[1])


def _total(sketch: _Terms) -> float:
    return float(sketch.weights.sum())


def _spread(terms: _Terms, total: float, cells: tuple[Indices, Indices]) -> tiles.Tiles:
    return tiles.spread(terms.rows, terms.weights / total, cells[1])


def _engine(
    grid: tiles.Tiles, cells: tuple[Indices, Indices], sketch: _Terms, total: float
) -> tuple[GridEngine, float]:
    # Rows that the grid does not serve are out of reach of crowded cells, so the sketch will do.
    fallback = partial(TreeEngine, sketch.rows, np.log(sketch.weights / total))
    # For other points the sketch is rough, so the grid serves for as long as it has any digits.
    engine = GridEngine(grid, cells[0], sketch.rows.shape[1], least_weight=0.0, fallback=fallback)
    return engine, total
