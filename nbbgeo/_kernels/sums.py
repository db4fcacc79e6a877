"""Gaussian-weighted moments of data that are stored in leaves of ``LEAF`` rows.

``leaves[l, k, i]`` is coordinate ``k`` of row ``i`` of leaf ``l``, in bandwidths, and
``log_weights[l, i]`` is the logarithm of its weight; the weights sum to 1. ``boxes`` is a binary
tree over the leaves, in heap order, of lower and upper corners. With no boxes, every leaf counts.
"""

import math

import numpy as np

from nbbgeo._arrays import Array, Indices
from nbbgeo._kernels.jit import kernel
from nbbgeo._kernels.lanes import (
    LANES,
    add_products,
    exp,
    fill,
    if_greater,
    largest,
    load,
    store,
    total,
    variable,
)

LEAF = 128

OFF_CENTER = 1e3
"""Moments about a point lose digits once its squared distance from the mean is above this."""

GROUP = 4 * LANES
"""Under a tree of boxes, a leaf's rows are also skipped in groups of this many."""


CORNER = 4
"""The boxes' corners are padded with zeros to a multiple of this many coordinates."""

_HELD = 32
"""Groups are weighed one by one, and added up once there are this many."""


@kernel()
def _aligned(size: int) -> Array:
    """Return room for floats that starts on a cache line, where lanes load fastest."""
    spare = np.empty(size + LANES)
    start = LANES - np.intp(spare.ctypes.data) // 8 % LANES
    return spare[start : start + size]


@kernel(forceinline=True)
def _nearness(boxes: Array, node: int, point: Array) -> float:
    """Return the largest value of ``-|y - x|² / 2`` for ``y`` in a node's box."""
    square = fill(0.0, CORNER)
    for k in range(0, boxes.shape[2], CORNER):
        x = load(point, (k,), CORNER)
        below, above = load(boxes, (node, 0, k), CORNER) - x, x - load(boxes, (node, 1, k), CORNER)
        gap = if_greater(below, above, below, above)
        gap = if_greater(gap, 0.0, gap, 0.0)
        square += gap * gap
    return -0.5 * total(square)


@kernel(forceinline=True)
def _add_narrow(
    leaves: Array, held: Indices, count: int, terms: Array, centers: Array, row: int, sums: Array
) -> None:
    """Add the held groups' terms for up to three columns, whose sums fit in registers.

    With fewer columns the last is repeated, into entries of ``sums`` that nobody reads.
    """
    second, third = min(1, leaves.shape[1] - 1), leaves.shape[1] - 1
    a, b, c = centers[row, 0], centers[row, second], centers[row, third]
    s = sx = sy = sz = sxx = sxy = sxz = syy = syz = szz = fill(0.0, LANES)
    for group in range(count):
        leaf, first = held[group, 0], held[group, 1]
        for i in range(0, GROUP, LANES):
            w = load(terms, (group * GROUP + i,), LANES)
            x = load(leaves, (leaf, 0, first + i), LANES) - a
            y = load(leaves, (leaf, second, first + i), LANES) - b
            z = load(leaves, (leaf, third, first + i), LANES) - c
            wx, wy, wz = w * x, w * y, w * z
            s, sx, sy, sz = s + w, sx + wx, sy + wy, sz + wz
            sxx, sxy, sxz = sxx + wx * x, sxy + wx * y, sxz + wx * z
            syy, syz, szz = syy + wy * y, syz + wy * z, szz + wz * z
    store(sums, (0, 0), load(sums, (0, 0), LANES) + s)
    store(sums, (1, 0), load(sums, (1, 0), LANES) + sx)
    store(sums, (2, 0), load(sums, (2, 0), LANES) + sy)
    store(sums, (3, 0), load(sums, (3, 0), LANES) + sz)
    store(sums, (1, 1), load(sums, (1, 1), LANES) + sxx)
    store(sums, (2, 1), load(sums, (2, 1), LANES) + sxy)
    store(sums, (3, 1), load(sums, (3, 1), LANES) + sxz)
    store(sums, (2, 2), load(sums, (2, 2), LANES) + syy)
    store(sums, (3, 2), load(sums, (3, 2), LANES) + syz)
    store(sums, (3, 3), load(sums, (3, 3), LANES) + szz)


@kernel()
def raw_moments(
    leaves: Array,
    log_weights: Array,
    boxes: Array,
    dropped: float,
    points: Array,
    centers: Array,
    tilts: Array,
    log_scale: Array,
    out: Array,
) -> None:
    """Write ``Σ_i w_i u_i u_iᵀ / e^log_scale`` at each point, for ``u_i = (1, x_i - center)``.

    Here ``w_i`` includes the kernel at the point. ``out`` is ``[rows, 1 + n, 1 + n]``, or has only
    the first column. If ``tilts`` is not empty, each term is multiplied by ``tilt · u_i[1:]``.
    The boxes that are skipped add at most the share ``dropped`` of the kernel sum.
    """
    n, n_columns, first_leaf = points.shape[1], out.shape[2], len(boxes) // 2
    terms, u = (
        _aligned(variable(_HELD * GROUP + LEAF)),
        _aligned((1 + n) * GROUP).reshape(-1, GROUP),
    )
    height, width = max(4, 1 + n), max(4, n_columns + n_columns % 2)
    sums = _aligned(height * width * LANES).reshape(height, width, LANES)
    stack, nearness, point = np.empty(64, np.intp), np.empty(64), np.empty(n + CORNER)
    held = np.empty((_HELD + LEAF // GROUP, 2), np.intp)
    store(u, (0,), fill(1.0, GROUP))
    store(point, (n,), fill(0.0, CORNER))
    for row in range(len(points)):
        for k in range(n):
            point[k] = points[row, k]
        for j in range(width):
            for k in range(j - j % 2, height):
                store(sums, (k, j), fill(0.0, LANES))
        top, mass, floor, highest = -np.inf, 0.0, -np.inf, fill(-np.inf, GROUP)
        leaf, depth, stack[0], nearness[0] = -1, 1, 1, 0.0
        while depth > 0:
            # The first leaf under a tree goes alone, since its mass tells what can be skipped.
            count, wanted = variable(0), 1 if len(boxes) and mass == 0 else _HELD
            while depth > 0 and count < wanted:
                if len(boxes):
                    depth -= 1
                    node = stack[depth]
                    if nearness[depth] < floor:
                        continue
                    if node < first_leaf:
                        left = _nearness(boxes, 2 * node, point)
                        right = _nearness(boxes, 2 * node + 1, point)
                        nearer = right > left
                        stack[depth + 1 - nearer], nearness[depth + 1 - nearer] = 2 * node, left
                        stack[depth + nearer], nearness[depth + nearer] = 2 * node + 1, right
                        depth += 2
                        continue
                    leaf = node - first_leaf
                else:
                    leaf += 1
                    depth = len(leaves) - 1 - leaf
                if leaf >= len(leaves):
                    continue
                for i in range(0, LEAF, GROUP):
                    square = fill(0.0, GROUP)
                    for k in range(n):
                        z = load(leaves, (leaf, k, i), GROUP) - point[k]
                        square += z * z
                    exponent = load(log_weights, (leaf, i), GROUP) - 0.5 * square
                    store(terms, (count * GROUP,), exponent)
                    highest = if_greater(exponent, highest, exponent, highest)
                    held[count, 0], held[count, 1] = leaf, i
                    count += largest(-0.5 * square) >= floor if len(boxes) else True

            best = largest(highest)
            if best > top:
                if mass > 0:
                    shrink = math.exp(top - best)
                    mass *= shrink
                    for j in range(n_columns):
                        for k in range(j, 1 + n):
                            store(sums, (k, j), shrink * load(sums, (k, j), LANES))
                top = best
            added = fill(0.0, LANES)
            for i in range(0, count * GROUP, LANES):
                narrow = exp(load(terms, (i,), LANES) - top)
                store(terms, (i,), narrow)
                added += narrow
            mass += total(added)
            if len(boxes) and depth > 0:
                floor = top + math.log(dropped * mass)

            if n <= 3 and not len(tilts):
                _add_narrow(leaves, held, count, terms, centers, row, sums)
                continue
            for group in range(count):
                w = load(terms, (group * GROUP,), GROUP)
                if largest(w) == 0:
                    continue
                for k in range(n):
                    column = load(leaves, (held[group, 0], k, held[group, 1]), GROUP)
                    store(u, (1 + k,), column - centers[row, k])
                if len(tilts):
                    along = fill(0.0, GROUP)
                    for k in range(n):
                        along += tilts[row, k] * load(u, (1 + k,), GROUP)
                    w *= along
                for j in range(0, n_columns, 2):  # Two columns share each load of the other factor.
                    first, second = w * load(u, (j,), GROUP), w * load(u, (min(j + 1, n),), GROUP)
                    for k in range(j, 1 + n):
                        other, here, beside = load(u, (k,), GROUP), (k, j), (k, j + 1)
                        store(sums, here, add_products(load(sums, here, LANES), first, other))
                        store(sums, beside, add_products(load(sums, beside, LANES), second, other))
        log_scale[row] = top
        for j in range(n_columns):
            for k in range(j, 1 + n):
                out[row, k, j] = total(load(sums, (k, j), LANES))
                if k < n_columns:
                    out[row, j, k] = out[row, k, j]
