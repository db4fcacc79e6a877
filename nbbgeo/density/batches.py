"""Apply a function of rows to any batch of a user's points, in blocks that suit the density."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, as_points
from nbbgeo._kernels.lanes import LANES
from nbbgeo._memory import require_memory
from nbbgeo._parallel import map_rows
from nbbgeo.density.evaluator import Evaluator
from nbbgeo.geometry.base.ambient import AmbientSpace, onto_space

_LEAST_WORK, _MOST_WORK = 2e6, 2e8
"""The nanoseconds that one pass over a block of points should take."""

_MOST_ROWS, _MOST_NUMBERS = 2**15, 2**21


def as_rows(ambient: AmbientSpace, x: ArrayLike, name: str = "x") -> tuple[Array, tuple[int, ...]]:
    """Return a user's points as a table in the space, and the shape of their batch."""
    points = as_points(x, ambient.embedding_dim, name)
    rows = onto_space(ambient, points.reshape(-1, points.shape[-1]), name)
    return np.ascontiguousarray(rows), points.shape[:-1]


def block_size(evaluator: Evaluator, n_rows: int, is_dense: bool = False, passes: int = 1) -> int:
    """Return how many points make a block: enough to hide Python's share, few for Ctrl-C."""
    cost, size = evaluator.workload(is_dense)
    # A power of two, so that the blocks share out evenly among the usual numbers of cores.
    count = 2 ** int(math.log2(min(max(passes * n_rows * cost / _LEAST_WORK, 1), 32)))
    rows = LANES * math.ceil(min(n_rows / count, _MOST_WORK / cost / passes) / LANES)
    return max(1, min(rows, _MOST_ROWS, _MOST_NUMBERS // size))


def map_points(
    evaluator: Evaluator, function: Callable[[Array], Array], x: ArrayLike, is_dense: bool = False
) -> Array:
    """Apply a function of rows to a user's points, in blocks, and keep the batch's shape."""
    rows, batch = as_rows(evaluator.density.ambient, x)
    values = map_rows(function, rows, block_size(evaluator, len(rows), is_dense))
    return values.reshape(batch + values.shape[1:])[()]


def map_matrices(evaluator: Evaluator, function: Callable[[Array], Array], x: ArrayLike) -> Array:
    """Apply a function that gives a matrix at each point, if they all fit in memory."""
    n = evaluator.density.ambient.embedding_dim
    points = as_points(x, n, "x")
    what = f"A matrix at each of {points.size // n:,} points"
    require_memory(16 * points.size * n, what, "Pass fewer points at a time.")
    return map_points(evaluator, function, points, is_dense=True)
