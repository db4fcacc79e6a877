"""The whole loop of the flow on a kernel density, in flat space or on a sphere.

It takes the steps that ``ridge.solver`` does, with the same kernels. A window of rows moves
together, and a row that stops gives its place to the next, so a slow row costs only its own sums.
"""

import math
from typing import Any

import numpy as np

from nbbgeo._arrays import Array, Indices
from nbbgeo._kernels.eigen import jacobi
from nbbgeo._kernels.grid import cell_keys, gather
from nbbgeo._kernels.jit import kernel
from nbbgeo._kernels.sphere import sphere_bases, sphere_exp
from nbbgeo._kernels.steps import guarded_steps
from nbbgeo._kernels.sums import OFF_CENTER, raw_moments

MOVING, CONVERGED, EXHAUSTED, DECLINED = range(4)

_WINDOW = 64
_FARTHEST = 1e70


@kernel()
def _restrict(
    points: Array, bend: float, bases: Array, mean: Array, covariance: Array, g: Array, H: Array
) -> None:
    """Write a sphere's tangent bases ``B``, ``g = B m`` and ``H = B C Bᵀ - bend (m · p) I``."""
    sphere_bases(points, bases)
    n = points.shape[1]
    for i in range(len(points)):
        outward = 0.0
        for k in range(n):
            outward += mean[i, k] * points[i, k]
        for a in range(n - 1):
            g[i, a] = 0.0
            for b in range(n - 1):
                H[i, a, b] = -bend * outward if a == b else 0.0
            for k in range(n):
                g[i, a] += bases[i, a, k] * mean[i, k]
                product = 0.0
                for j in range(n):
                    product += bases[i, a, j] * covariance[i, j, k]
                for b in range(a + 1):
                    H[i, a, b] += product * bases[i, b, k]
            for b in range(a):
                H[i, b, a] = H[i, a, b]


@kernel()
def run_flow(
    leaves: Any,
    grid: Any,
    radius: Any,
    center: Array,
    bandwidth: float,
    rule: tuple[int, float, float, int],
    queue: Indices,
    budget: int,
    memory: Array,
    points: Array,
    outcome: Indices,
    n_iter: Indices,
    residual: Array,
    leading: Array,
    slope: Array,
) -> None:
    """Move ``points[queue]`` in place until each has an outcome, or ``budget`` steps are spent.

    Either ``leaves`` or ``grid`` holds an engine's tables, and the other is None, as ``radius`` is
    in flat space. numba compiles only the branches that these leave. ``rule`` is the dimension, the
    tolerance, its growth with a point's length, and the most steps. A row is declined, before it
    takes the step, where the tables cannot give its moments in one pass.
    """
    dim, tol, rounding, max_iter = rule
    n = points.shape[1]
    m = n if radius is None else n - 1
    rows, places = np.empty(_WINDOW, np.intp), np.empty(_WINDOW, np.intp)
    x, z, mean = np.empty((_WINDOW, n)), np.empty((_WINDOW, n)), np.empty((_WINDOW, n))
    values, slopes, steps = np.empty((_WINDOW, m)), np.empty((_WINDOW, m)), np.empty((_WINDOW, m))
    covariance, vectors = np.empty((_WINDOW, n, n)), np.empty((_WINDOW, m, m))
    raw, bases = np.empty((_WINDOW, n + 1, n + 1)), np.empty((_WINDOW, m, n))
    g, H, keys = np.empty((_WINDOW, m)), np.empty((_WINDOW, m, m)), np.empty(_WINDOW, np.intp)
    mass, residuals = np.empty(_WINDOW), np.empty(_WINDOW)
    count = taken = 0
    while budget > 0 and (count or taken < len(queue)):
        while count < min(_WINDOW, budget) and taken < len(queue):
            rows[count], count, taken = queue[taken], count + 1, taken + 1
        budget -= count
        for i in range(count):
            places[i] = i
            for k in range(n):
                scaled = (points[rows[i], k] - center[k]) / bandwidth
                z[i, k] = min(max(scaled, -_FARTHEST), _FARTHEST)

        if leaves is not None:
            raw_moments(*(leaves + (z[:count], z, z[:0], mass, raw)))
        if grid is not None:
            cell_keys(z[:count], keys)
            gather(*(grid[0] + (z, keys, places[:count], grid[1], mass, mean, covariance)))
        served = 0
        for i in range(count):
            is_served, square = True, 0.0
            if leaves is not None:
                for k in range(n):
                    mean[i, k] = raw[i, k + 1, 0] / raw[i, 0, 0]
                    square += mean[i, k] * mean[i, k]
                    for j in range(k + 1):
                        entry = raw[i, k + 1, j + 1] / raw[i, 0, 0] - mean[i, k] * mean[i, j]
                        covariance[i, k, j] = covariance[i, j, k] = entry
                is_served = square <= OFF_CENTER
            if grid is not None:
                is_served = mass[i] >= grid[2]
            if not is_served:
                outcome[rows[i]] = DECLINED
                continue
            rows[served] = rows[i]
            for k in range(n):
                x[served, k], mean[served, k] = points[rows[i], k], mean[i, k]
                for j in range(n if served < i else 0):
                    covariance[served, k, j] = covariance[i, k, j]
            served += 1

        if radius is None:
            jacobi(covariance, mean[:served], values, vectors, slopes)
        else:
            _restrict(x[:served], bandwidth / radius**2, bases, mean, covariance, g, H)
            jacobi(H, g[:served], values, vectors, slopes)
        for i in range(served):
            for a in range(m):
                values[i, a] -= 1
        guarded_steps(values, vectors, slopes, dim, rows[:served], memory, steps, residuals)
        for i in range(served):
            for k in range(n):
                if radius is None:
                    z[i, k] = x[i, k] + bandwidth * steps[i, k]
                else:
                    mean[i, k] = 0.0
                    for a in range(m):
                        mean[i, k] += bandwidth * steps[i, a] * bases[i, a, k]
        if radius is not None:
            sphere_exp(mean, x[:served], radius, z)

        count = 0
        for i in range(served):
            row, square = rows[i], 0.0
            n_iter[row] += 1
            for k in range(n):
                points[row, k], square = z[i, k], square + x[i, k] * x[i, k]
            has_converged = residuals[i] <= tol + rounding * math.sqrt(square)
            if not has_converged and n_iter[row] < max_iter:
                rows[count], count = row, count + 1
                continue
            outcome[row], square = CONVERGED if has_converged else EXHAUSTED, 0.0
            for a in range(m):
                square += slopes[i, a] * slopes[i, a]
            residual[row], slope[row] = residuals[i], math.sqrt(square)
            for a in range(leading.shape[1]):
                leading[row, a] = values[i, a]
