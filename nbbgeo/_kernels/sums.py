"""Gaussian-weighted moments of data that are stored in leaves of ``LEAF`` rows.

``leaves[l, k, i]`` is coordinate ``k`` of row ``i`` of leaf ``l``, in bandwidths, and
``log_weights[l, i]`` is the logarithm of its weight; the weights sum to 1. ``boxes`` is a binary
tree over the leaves, in heap order, of lower and upper corners. With no boxes, every leaf counts.
"""

import math

import numpy as np

from nbbgeo._arrays import Array
from nbbgeo._kernels.jit import kernel
from nbbgeo._kernels.lanes import (
    LANES,
    SMALLEST,
    add_products,
    exp,
    fill,
    largest,
    load,
    store,
    total,
)

LEAF = 128

DROPPED = 1e-10
"""The most that the boxes which are skipped can add to the kernel sum, as a share of it."""

_WIDE = 4 * LANES


@kernel(forceinline=True)
def _nearness(boxes: Array, node: int, points: Array, row: int) -> float:
    """Return the largest value of ``-|y - x|² / 2`` for ``y`` in a node's box."""
    square = 0.0
    for k in range(points.shape[1]):
        below, above = boxes[node, 0, k] - points[row, k], points[row, k] - boxes[node, 1, k]
        gap = below if below > above else above
        square += gap * gap if gap > 0 else 0.0
    return -0.5 * square


@kernel()
def raw_moments(
    leaves: Array,
    log_weights: Array,
    boxes: Array,
    points: Array,
    centers: Array,
    tilts: Array,
    log_scale: Array,
    out: Array,
) -> None:
    """Write ``Σ_i w_i u_i u_iᵀ / e^log_scale`` at each point, for ``u_i = (1, x_i - center)``.

    Here ``w_i`` includes the kernel at the point. ``out`` is ``[rows, 1 + n, 1 + n]``, or has only
    the first column. If ``tilts`` is not empty, each term is multiplied by ``tilt · u_i[1:]``.
    """
    n, n_columns, first_leaf = points.shape[1], out.shape[2], len(boxes) // 2
    terms, u = np.empty(LEAF), np.empty((1 + n, _WIDE))
    sums, stack = np.empty((1 + n, n_columns, LANES)), np.empty(64, np.intp)
    store(u, (0,), fill(1.0, _WIDE))
    for row in range(len(points)):
        for k in range(1 + n):
            for j in range(n_columns):
                store(sums, (k, j), fill(0.0, LANES))
        top, mass, logged_mass, floor = -np.inf, 0.0, 0.0, -np.inf
        leaf, depth, stack[0] = -1, 1, 1
        while depth > 0:
            if len(boxes):
                depth -= 1
                node = stack[depth]
                if _nearness(boxes, node, points, row) < floor:
                    continue
                if node < first_leaf:
                    left = _nearness(boxes, 2 * node, points, row)
                    nearer = 2 * node + (_nearness(boxes, 2 * node + 1, points, row) > left)
                    stack[depth], stack[depth + 1] = nearer ^ 1, nearer
                    depth += 2
                    continue
                leaf = node - first_leaf
            else:
                leaf += 1
                depth = len(leaves) - 1 - leaf
            if leaf >= len(leaves):
                continue

            best = -np.inf
            for i in range(0, LEAF, _WIDE):
                square = fill(0.0, _WIDE)
                for k in range(n):
                    z = load(leaves, (leaf, k, i), _WIDE) - points[row, k]
                    square += z * z
                exponent = load(log_weights, (leaf, i), _WIDE) - 0.5 * square
                store(terms, (i,), exponent)
                highest = largest(exponent)
                best = highest if highest > best else best
            if best > top:
                shrink, top = math.exp(top - best), best
                mass, logged_mass = mass * shrink, 0.0
                for k in range(1 + n):
                    for j in range(n_columns):
                        store(sums, (k, j), shrink * load(sums, (k, j), LANES))
            elif best < top + SMALLEST:
                continue

            added = fill(0.0, LANES)
            for i in range(0, LEAF, LANES):
                narrow = exp(load(terms, (i,), LANES) - top)
                store(terms, (i,), narrow)
                added += narrow
            mass += total(added)
            for i in range(0, LEAF, _WIDE):
                w = load(terms, (i,), _WIDE)
                for k in range(n):
                    store(u, (1 + k,), load(leaves, (leaf, k, i), _WIDE) - centers[row, k])
                if len(tilts):
                    along = fill(0.0, _WIDE)
                    for k in range(n):
                        along += tilts[row, k] * load(u, (1 + k,), _WIDE)
                    w *= along
                for j in range(n_columns):
                    weighted = w * load(u, (j,), _WIDE)
                    for k in range(j, 1 + n):
                        before, other = load(sums, (k, j), LANES), load(u, (k,), _WIDE)
                        store(sums, (k, j), add_products(before, weighted, other))
            if mass > 2 * logged_mass:
                floor, logged_mass = top + math.log(DROPPED * mass), mass
        log_scale[row] = top
        for j in range(n_columns):
            for k in range(j, 1 + n):
                out[row, k, j] = total(load(sums, (k, j), LANES))
                if k < n_columns:
                    out[row, j, k] = out[row, k, j]
