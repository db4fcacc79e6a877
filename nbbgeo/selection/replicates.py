"""Replicated designs: columns that take few values, and rows that come in close groups."""

import numpy as np
from scipy.spatial.distance import cdist

from nbbgeo._arrays import Array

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
    nearest = np.sort(np.partition(cdist(some, rows), most, axis=1)[:, : most + 1], axis=1)
    distances = np.median(nearest, axis=0)
    jumps = np.flatnonzero(distances[2:] > _JUMP * distances[1:-1])
    return int(jumps[-1]) + 2 if len(jumps) else 1


def level_steps(rows: Array, least: int = 2) -> Array:
    """Return the usual step between each column's values, if it has ties, and else 0.

    A column with fewer than ``least`` values gets 0 too.
    """
    steps = np.zeros(rows.shape[1])
    for index, column in enumerate(rows.T):
        gaps = np.diff(np.unique(column))
        if least - 1 <= len(gaps) < 0.75 * len(rows) - 1:
            steps[index] = np.median(gaps)
    return steps
