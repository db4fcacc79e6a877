"""Pull chains of points taut across local polynomials, by Newton's method."""

import numpy as np

from nbbgeo._arrays import Array, Indices
from nbbgeo._kernels.jit import kernel
from nbbgeo._kernels.polynomials import Coefficients, fill_jet, inner_kernel

EDGE = 0.88
_STIFFNESS = 4.0
"""Past this share of a polynomial's radius the net has ended, and a spring holds a point back."""

_MOST_PULLS = 40
_TOL = 1e-8


@kernel()
def pull_taut(
    table: Coefficients,
    radii: Array,
    stops: Indices,
    points: Array,
    node: Indices,
    places: Array,
    tangents: Array,
) -> None:
    """Lower each chain's sum of squared links. Chain ``c`` is rows ``stops[c]:stops[c + 1]``.

    Each point and its node are moved, and its coordinates and the derivatives there are
    filled. The ends only move onto their polynomials. A step that fails is damped, and tried again.
    """
    (_, d, n), most = tangents.shape, 0
    for chain in range(len(stops) - 1):
        most = max(most, stops[chain + 1] - stops[chain])
    work, x = np.zeros((len(table.lower), table.coefficients.shape[2])), np.empty(n)
    # The first axis tells the present chain from the trial.
    nodes, u = np.empty((2, most), np.intp), np.empty((2, most, d))
    jets = np.empty((2, most, len(table.lower), n))
    band, step = np.empty((most * d, 2 * d)), np.empty(most * d)
    for chain in range(len(stops) - 1):
        first, size = stops[chain], stops[chain + 1] - stops[chain]
        radius = radii[node[first]]
        for side in range(2):
            for i in range(0, size, size - 1 if side else 1):
                at, start = points[first + i], node[first + i]
                nodes[side, i] = fill_jet(table, at, start, u[side, i], work, jets[side, i])
        now, damping = np.intp(0), 0.0
        energy = _energy(jets[now], u[now], size, radius)
        for _ in range(_MOST_PULLS):
            _linearize(jets[now], u[now], size, radius, damping, band, step)
            gain, after, other = _solve(band, step, (size - 2) * d), np.inf, 1 - now
            if gain >= 0:
                longest = 1.0
                for k in range((size - 2) * d):
                    longest = max(longest, abs(step[k]))
                for i in range(1, size - 1):
                    for a in range(n):
                        x[a] = jets[now, i, 0, a]
                        for k in range(d):
                            x[a] += step[(i - 1) * d + k] / longest * jets[now, i, 1 + k, a]
                    start = nodes[now, i]
                    nodes[other, i] = fill_jet(table, x, start, u[other, i], work, jets[other, i])
                after = _energy(jets[other], u[other], size, radius)
            if after < energy:
                now, energy, damping = other, after, damping / 4
            else:
                damping = max(8 * damping, 2 / size**2)
            if 0 <= gain <= _TOL * energy or damping > 100:
                break
        for i in range(size):
            node[first + i] = nodes[now, i]
            for k in range(d):
                places[first + i, k] = u[now, i, k]
                for a in range(n):
                    points[first + i, a] = jets[now, i, 0, a]
                    tangents[first + i, k, a] = jets[now, i, 1 + k, a]


@inner_kernel
def _length(u: Array, i: int) -> float:
    square = 0.0
    for k in range(u.shape[1]):
        square += u[i, k] ** 2
    return np.sqrt(square)


@inner_kernel
def _energy(jets: Array, u: Array, size: int, radius: float) -> float:
    links, springs = 0.0, 0.0
    for i in range(1, size):
        for a in range(jets.shape[2]):
            links += (jets[i, 0, a] - jets[i - 1, 0, a]) ** 2
        if i < size - 1:
            springs += max(_length(u, i) - EDGE, 0.0) ** 2
    return links / radius**2 + _STIFFNESS * springs


@inner_kernel
def _linearize(
    jets: Array, u: Array, size: int, radius: float, damping: float, band: Array, force: Array
) -> None:
    """Fill the force on the inner points' coordinates, and half the Hessian of the energy.

    ``band[r, k]`` is the entry in row ``r`` and column ``r - k``.
    """
    d, n, scale = u.shape[1], jets.shape[2], 1 / radius**2
    for i in range(1, size - 1):
        reach = _length(u, i)
        spring = _STIFFNESS / reach**2 if reach > EDGE else 0.0
        for k in range(d):
            row, along = (i - 1) * d + k, 0.0
            for j in range(2 * d):
                band[row, j] = 0.0
            for a in range(n):
                pull = scale * (jets[i - 1, 0, a] - 2 * jets[i, 0, a] + jets[i + 1, 0, a])
                slope = scale * jets[i, 1 + k, a]
                along += jets[i, 1 + k, a] * pull
                for j in range(k + 1):
                    bend = jets[i, 1 + d + k * d + j, a] * pull
                    band[row, k - j] += 2 * slope * jets[i, 1 + j, a] - bend
                for j in range(d):
                    band[row, d + k - j] -= slope * jets[i - 1, 1 + j, a]
            for j in range(k + 1):
                band[row, k - j] += spring * u[i, k] * u[i, j]
            band[row, 0] += damping
            force[row] = along - spring * (reach - EDGE) * reach * u[i, k]


@inner_kernel
def _solve(band: Array, vector: Array, size: int) -> float:
    """Solve by Cholesky's method, in place. Return ``bᵀ A⁻¹ b``, or -1 if ``A`` is not positive."""
    width, gain = band.shape[1] - 1, 0.0
    for row in range(size):
        low = max(0, row - width)
        for column in range(low, row + 1):
            rest = band[row, row - column]
            for k in range(low, column):
                rest -= band[row, row - k] * band[column, column - k]
            if column < row:
                band[row, row - column] = rest / band[column, 0]
                vector[row] -= band[row, row - column] * vector[column]
            elif rest > 0:
                band[row, 0] = np.sqrt(rest)
            else:
                return -1.0
        vector[row] /= band[row, 0]
        gain += vector[row] ** 2
    for row in range(size - 1, -1, -1):
        vector[row] /= band[row, 0]
        for k in range(max(0, row - width), row):
            vector[k] -= band[row, row - k] * vector[row]
    return gain
