"""The nearest of a few points, by trying them all."""

import numpy as np

from nbbgeo._arrays import Array, Indices
from nbbgeo._kernels.jit import kernel
from nbbgeo._kernels.lanes import LANES, fill, if_greater, largest, load

GROUP = 4 * LANES
_PLACES = np.arange(float(GROUP))


@kernel()
def scan(groups: Array, queries: Array, distances: Array, indices: Indices) -> None:
    """Write the distance to, and the number of, the first of each query's nearest points.

    ``groups[g, k, i]`` is coordinate ``k`` of point ``g * GROUP + i``.
    """
    for row in range(len(queries)):
        least, where = fill(np.inf, GROUP), fill(0.0, GROUP)
        for group in range(len(groups)):
            square = fill(0.0, GROUP)
            for k in range(queries.shape[1]):
                z = load(groups, (group, k), GROUP) - queries[row, k]
                square += z * z
            where = if_greater(least, square, float(group * GROUP), where)
            least = if_greater(least, square, square, least)
        best = -largest(0.0 - least)
        first = -largest(if_greater(least, best, -np.inf, 0.0 - where - load(_PLACES, (0,), GROUP)))
        distances[row], indices[row] = np.sqrt(best), int(first)
