"""Data smoothed onto a sparse grid. The grids of separate chunks of rows add up."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nbbgeo._arrays import Array, Indices, Mask
from nbbgeo._kernels import grid
from nbbgeo._kernels.lanes import LANES, aligned_zeros

WINDOW = range(-grid.SPAN // 2, grid.SPAN // 2)
"""The tiles along one axis that a cell's points reach."""


class Tiles(NamedTuple):
    """The sorted keys of tiles, and the values ``[count, 1 or LANES, LANES, LANES]`` in them."""

    keys: Indices
    values: Array


def cell_keys(points: Array) -> Indices:
    """Return the key of each point's cell, or -1 if it is too far out for any grid."""
    keys = np.empty(len(points), np.intp)
    grid.cell_keys(points, keys)
    return keys


def is_inner(keys: Indices, n: int) -> Mask:
    """Tell which cells are out of reach of every point that is too far out to have one."""
    indices = (keys[:, None] >> grid.BITS * np.arange(n)) % 2**grid.BITS - 2 ** (grid.BITS - 1)
    return (keys >= 0) & (np.abs(indices).max(axis=1) + 2 * grid.SPAN < grid.FARTHEST)


def dilate(keys: Indices, n: int, steps: range) -> Indices:
    """Return the sorted keys that lie within these steps of a key, along every axis."""
    for axis in range(n):
        keys = np.unique(keys[:, None] + (np.array(steps) << grid.BITS * axis))
    return keys


def windows(cells: Indices, tile_keys: Indices, n: int) -> Indices:
    """Return the positions among ``tile_keys`` of the tiles around each cell, or -1."""
    steps = np.array(list(itertools.product(WINDOW, repeat=n)))
    wanted = cells[:, None] + steps @ (1 << grid.BITS * np.arange(n)[::-1])
    return _find(wanted, tile_keys).reshape(len(cells), *[1] * (3 - n), *[grid.SPAN] * n)


def spread(data: Array, weights: Array, feeding: Indices) -> Tiles:
    """Return the grid of those rows that lie in the ``feeding`` cells, whose keys are sorted."""
    n, row_keys = data.shape[1], cell_keys(data)
    rows = np.argsort(row_keys)
    rows = rows[_find(row_keys[rows], feeding) >= 0]
    is_first = np.diff(row_keys[rows], prepend=-1) != 0
    cells = row_keys[rows[is_first]]
    keys = dilate(cells, n, WINDOW)
    values = aligned_zeros((len(keys), LANES if n == 3 else 1, LANES, LANES))
    cell_of = np.cumsum(is_first) - 1
    grid.spread(data.take(rows, axis=0), weights[rows], cell_of, windows(cells, keys, n), values)
    return Tiles(keys, values)


def add(parts: Sequence[Tiles]) -> Tiles:
    """Return the sum of grids."""
    keys = np.unique(np.concatenate([part.keys for part in parts]))
    values = aligned_zeros((len(keys), *parts[0].values.shape[1:]))
    for part in parts:
        values[np.searchsorted(keys, part.keys)] += part.values
    return Tiles(keys, values)


def _find(wanted: Indices, keys: Indices) -> Indices:
    """Return positions among sorted keys, or -1."""
    found = np.searchsorted(keys, wanted)
    return np.where(np.append(keys, -2)[found] == wanted, found, -1)
