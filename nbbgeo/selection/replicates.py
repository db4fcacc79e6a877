"""Replicated designs: columns that take few values, and rows that come in close groups."""

import numpy as np
from scipy.spatial.distance import cdist

from nbbgeo._arrays import Array, Mask
from nbbgeo._weights import effective_count, spaced

_MOST_COPIES = 16
_FEWEST_GROUPS = 10
_JUMP = 4.0


def near_copies(rows: Array, some: Array) -> int:
    """Return how many times over the usual row comes, nearly alike, judging by ``some`` of them.

    That is where the median distance to the k-th nearest row jumps fourfold, if it does.
    """
    most = min(_MOST_COPIES, len(rows) // _FEWEST_GROUPS)
    if most < 2:
        return 1
    # One row at a time, since the distances from all of them would outweigh a narrow table.
    nearest = [
        np.sort(np.partition(cdist([row], rows, "sqeuclidean")[0], most)[: most + 1])
        for row in some
    ]
    distances = np.median(np.sqrt(nearest), axis=0)
    jumps = np.flatnonzero(distances[2:] > _JUMP * distances[1:-1])
    return int(jumps[-1]) + 2 if len(jumps) else 1


def least_bandwidth(rows: Array) -> float:
    """Return the least that joins the levels of every column into one smooth density.

    A column with under four values names groups, which a ridge need not join.
    """
    return 0.7 * float(level_steps(rows, least=4).max())


def unrounded(rows: Array, columns: Mask | bool, least: int = 1) -> Array:
    """Spread these columns' values over their rounding steps, or ties would pass for structure."""
    if not np.any(columns):
        return rows
    steps = np.where(columns, level_steps(rows[spaced(len(rows), 2000)], least), 0.0)
    return rows + steps * np.random.default_rng(0).uniform(-0.5, 0.5, rows.shape)


def level_steps(rows: Array, least: int = 1) -> Array:
    """Return the usual step between each column's values, if it has ties, and else 0.

    A column gets 0 too if its rows are spread over fewer than ``least`` values in effect.
    """
    steps = np.zeros(rows.shape[1])
    for index, column in enumerate(rows.T):
        values, counts = np.unique(column, return_counts=True)
        used = round(effective_count(len(values), counts.astype(float)))
        if 1 < len(values) < 0.75 * len(rows) and used >= least:
            steps[index] = np.median(np.diff(values))
    return steps
