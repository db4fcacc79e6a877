"""The refinement's one loop over the rows."""

import math

from nbbgeo._arrays import Array, Indices
from nbbgeo._kernels.jit import kernel


@kernel(_nrt=False)
def sum_cells(
    rows: Array,
    weights: Array,
    cell: Indices,
    centers: Array,
    cutoffs: Array,
    floors: Array,
    sums: Array,
) -> None:
    """Add ``w``, ``w log(r² + floor²)``, ``w b`` and ``w b (x - c)`` to each cell's row of sums.

    ``r`` is the distance of the row ``x`` from its cell's centre ``c``, and ``b`` is Tukey's
    biweight ``(1 - r² / cutoff²)²``, or 0 past the cutoff.
    """
    n = rows.shape[1]
    for i in range(len(rows)):
        j, square = cell[i], 0.0
        if weights[i] == 0:
            continue
        for a in range(n):
            square += (rows[i, a] - centers[j, a]) ** 2
        kept = weights[i] * max(1 - square / cutoffs[j] ** 2, 0.0) ** 2
        sums[j, 0] += weights[i]
        sums[j, 1] += weights[i] * math.log(square + floors[j] ** 2)
        sums[j, 2] += kept
        for a in range(n):
            sums[j, 3 + a] += kept * (rows[i, a] - centers[j, a])
