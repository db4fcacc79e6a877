"""Thin points to a net."""

import numpy as np

from nbbgeo._arrays import Array, Indices
from nbbgeo._kernels.jit import kernel


@kernel()
def greedy_net(points: Array, spacing: float, most: int) -> Indices:
    """Keep each point that is over ``spacing`` from all kept before it; stop at ``most + 1``."""
    kept = np.empty(most + 1, np.intp)
    count = 0
    for i in range(len(points)):
        covered = False
        for slot in range(count - 1, -1, -1):
            square = 0.0
            for a in range(points.shape[1]):
                square += (points[i, a] - points[kept[slot], a]) ** 2
                if square > spacing * spacing:
                    break
            if square <= spacing * spacing:
                covered = True
                break
        if not covered:
            kept[count] = i
            count += 1
            if count > most:
                break
    return kept[:count]
