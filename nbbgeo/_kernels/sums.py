"""Gaussian-weighted moments of data that are stored in leaves of ``LEAF`` rows.

``leaves[l, k, i]`` is coordinate ``k`` of row ``i`` of leaf ``l``, in bandwidths, and
``log_weights[l, i]`` is the logarithm of its weight. ``boxes`` is a binary tree over the leaves,
in heap order, of lower and upper corners; with no boxes every leaf is visited.
"""

import numpy as np

from nbbgeo._arrays import Array, Indices
from nbbgeo._kernels.exponential import exp
from nbbgeo._kernels.jit import VECTORIZED, kernel

LEAF = 128


@kernel(fastmath=VECTORIZED, forceinline=True)
def _exponents(leaves: Array, log_weights: Array, leaf: int, x: Array, out: Array, at: int) -> None:
    """Write ``log w_i - |x_i - x|² / 2`` for the rows of one leaf."""
    for i in range(LEAF):
        out[at, i] = log_weights[leaf, i]
    for k in range(len(x)):
        center = x[k]
        for i in range(LEAF):
            z = leaves[leaf, k, i] - center
            out[at, i] -= 0.5 * z * z


@kernel(fastmath=VECTORIZED, forceinline=True)
def _largest(values: Array, at: int, lanes: Array) -> float:
    for i in range(32):
        a, b, c, d = values[at, i], values[at, i + 32], values[at, i + 64], values[at, i + 96]
        a, c = (a if a > b else b), (c if c > d else d)
        lanes[i] = a if a > c else c
    for i in range(8):
        a, b, c, d = lanes[i], lanes[i + 8], lanes[i + 16], lanes[i + 24]
        a, c = (a if a > b else b), (c if c > d else d)
        lanes[32 + i] = a if a > c else c
    top = lanes[32]
    for i in range(33, 40):
        top = lanes[i] if lanes[i] > top else top
    return top


@kernel(fastmath=VECTORIZED, forceinline=True)
def _nearness(boxes: Array, node: int, x: Array) -> float:
    """Return the largest value of ``-|y - x|² / 2`` for ``y`` in a node's box."""
    total = 0.0
    for k in range(len(x)):
        below, above = boxes[node, 0, k] - x[k], x[k] - boxes[node, 1, k]
        gap = below if below > above else above
        total += gap * gap if gap > 0 else 0.0
    return -0.5 * total


@kernel(fastmath=VECTORIZED)
def weigh(
    leaves: Array,
    log_weights: Array,
    boxes: Array,
    cut: float,
    x: Array,
    visited: Indices,
    w: Array,
) -> tuple[int, float]:
    """Write the kernel weights at ``x`` over the largest one; return the leaf count and its log.

    A box is skipped if its nearest point has a kernel below ``e^cut`` times the largest term.
    """
    count, top, lanes = 0, -np.inf, np.empty(40)
    first_leaf = len(boxes) // 2
    stack, depth = np.empty(64, np.intp), 1
    stack[0] = 1
    while depth > 0 and count < len(leaves):
        leaf = count
        if len(boxes):
            depth -= 1
            node = stack[depth]
            if _nearness(boxes, node, x) < top + cut:
                continue
            if node < first_leaf:
                right_is_nearer = _nearness(boxes, 2 * node + 1, x) > _nearness(boxes, 2 * node, x)
                stack[depth] = 2 * node + 1 - right_is_nearer
                stack[depth + 1] = 2 * node + right_is_nearer
                depth += 2
                continue
            leaf = node - first_leaf
            if leaf >= len(leaves):
                continue
        _exponents(leaves, log_weights, leaf, x, w, count)
        best = _largest(w, count, lanes)
        top = best if best > top else top
        visited[count] = leaf
        count += 1
    for at in range(count):
        for i in range(LEAF):
            w[at, i] = exp(w[at, i] - top)
    return count, top


@kernel(fastmath=VECTORIZED)
def _average(leaves: Array, visited: Indices, count: int, w: Array, x: Array, out: Array) -> float:
    """Write the weighted mean of ``x_i - x``, and return the total weight."""
    total = 0.0
    for at in range(count):
        for i in range(LEAF):
            total += w[at, i]
    for k in range(len(x)):
        center, first = x[k], 0.0
        for at in range(count):
            leaf = visited[at]
            for i in range(LEAF):
                first += w[at, i] * (leaves[leaf, k, i] - center)
        out[k] = first / total
    return total


@kernel(fastmath=VECTORIZED)
def _scatter(
    leaves: Array, visited: Indices, count: int, w: Array, center: Array, total: float, out: Array
) -> None:
    """Write ``Σ w_i (x_i - center)(x_i - center)ᵀ / total``."""
    n = len(center)
    z = np.empty((n, LEAF))
    for k in range(n):
        for j in range(k + 1):
            out[k, j] = 0.0
    for at in range(count):
        leaf = visited[at]
        for k in range(n):
            middle = center[k]
            for i in range(LEAF):
                z[k, i] = leaves[leaf, k, i] - middle
            for j in range(k + 1):
                second = 0.0
                for i in range(LEAF):
                    second += w[at, i] * z[k, i] * z[j, i]
                out[k, j] += second
    for k in range(n):
        for j in range(k + 1):
            out[k, j] = out[j, k] = out[k, j] / total


@kernel(fastmath=VECTORIZED)
def moments(
    leaves: Array,
    log_weights: Array,
    boxes: Array,
    cut: float,
    points: Array,
    log_mass: Array,
    mean: Array,
    covariance: Array,
) -> None:
    """Write ``log Σ w_i``, and the mean and covariance of ``x_i - x``, at each point.

    The covariance is skipped if its array is empty.
    """
    visited, w = np.empty(len(leaves), np.intp), np.empty((len(leaves), LEAF))
    center = np.empty(points.shape[1])
    for row in range(len(points)):
        x = points[row]
        count, top = weigh(leaves, log_weights, boxes, cut, x, visited, w)
        total = _average(leaves, visited, count, w, x, mean[row])
        log_mass[row] = top + np.log(total)
        if len(covariance):
            for k in range(len(x)):
                center[k] = x[k] + mean[row, k]
            _scatter(leaves, visited, count, w, center, total, covariance[row])


@kernel(fastmath=VECTORIZED)
def skews(
    leaves: Array,
    log_weights: Array,
    boxes: Array,
    cut: float,
    points: Array,
    directions: Array,
    out: Array,
) -> None:
    """Write the third central moment ``T(v, ·, ·)`` for each point's directions ``v``."""
    visited, w = np.empty(len(leaves), np.intp), np.empty((len(leaves), LEAF))
    center, tilted = np.empty(points.shape[1]), np.empty((len(leaves), LEAF))
    for row in range(len(points)):
        x = points[row]
        count, _ = weigh(leaves, log_weights, boxes, cut, x, visited, w)
        total = _average(leaves, visited, count, w, x, center)
        for k in range(len(x)):
            center[k] += x[k]
        for j in range(directions.shape[1]):
            for at in range(count):
                leaf = visited[at]
                for i in range(LEAF):
                    tilted[at, i] = 0.0
                for k in range(len(x)):
                    along, middle = directions[row, j, k], center[k]
                    for i in range(LEAF):
                        tilted[at, i] += w[at, i] * along * (leaves[leaf, k, i] - middle)
            _scatter(leaves, visited, count, tilted, center, total, out[row, j])
