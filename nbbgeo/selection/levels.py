"""Columns that take few values, because they were rounded or set by design."""

import numpy as np

from nbbgeo._arrays import Array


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
