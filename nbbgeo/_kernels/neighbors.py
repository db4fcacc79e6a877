"""Nearest neighbours among points that are sorted along curves."""

import numpy as np

from nbbgeo._arrays import Array, Indices
from nbbgeo._kernels.jit import kernel


@kernel(_nrt=False)
def merge_outward(
    position: Array,
    order: Indices,
    slots: Indices,
    starts: Indices,
    stops: Indices,
    periods: Array,
    neighbors: Indices,
    distances: Array,
) -> None:
    """Fill row ``i`` with the points nearest to ``position[slots[i]]``, nearest first.

    Its curve holds the sorted positions ``starts[i]:stops[i]``, and has the period
    ``periods[i]``, which is infinite if the curve is open. ``order`` names the points.
    """
    for i in range(len(slots)):
        slot, start, stop = slots[i], starts[i], stops[i]
        left, right, size = slot - 1, slot + 1, stop - start
        for rank in range(neighbors.shape[1]):
            if rank >= size - 1:
                neighbors[i, rank], distances[i, rank] = -1, np.inf
                continue
            behind = left if left >= start else left + size
            ahead = right if right < stop else right - size
            back = position[slot] - position[behind] + (0.0 if left >= start else periods[i])
            forth = position[ahead] - position[slot] + (0.0 if right < stop else periods[i])
            if back < forth:
                neighbors[i, rank], distances[i, rank] = order[behind], back
                left -= 1
            else:
                neighbors[i, rank], distances[i, rank] = order[ahead], forth
                right += 1
