"""Spread rows onto a sparse grid with a Gaussian, and gather moments from it with another.

Nodes lie half a bandwidth apart, in tiles of ``LANES`` nodes a side. Space is cut into cells as
wide as tiles, and centred on their corners, so that the ``SPAN`` tiles a side around a cell hold
every node within 6 bandwidths of it. ``windows[cell]`` lists those tiles, with -1 for an empty
one. Data of fewer than three columns have leading axes of length 1.
"""

import math

import numpy as np

from nbbgeo._arrays import Array, Indices
from nbbgeo._kernels.jit import kernel
from nbbgeo._kernels.lanes import LANES, exp, fill, largest, load, store, total

SPACING = 0.5
SPAN = 4
WIDTH = LANES * SPACING
BITS = 21
"""Each axis has this many bits of a cell's key."""

FARTHEST = (2 ** (BITS - 1) - 16) * WIDTH
"""Points with a larger coordinate share a key that no cell of a grid has."""

_NODES = SPAN * LANES
_OFFSETS = (np.arange(_NODES) - _NODES // 2 + 0.5) * SPACING
_FAINTEST = math.exp(-36)
_NEGLIGIBLE = 1e-12


@kernel()
def cell_keys(points: Array, keys: Indices) -> None:
    """Write the key of each point's cell."""
    for row in range(len(points)):
        key = 0
        for k in range(points.shape[1]):
            if abs(points[row, k]) > FARTHEST:
                key = -1
                break
            key = (key << BITS) + math.floor(points[row, k] / WIDTH + 0.5) + 2 ** (BITS - 1)
        keys[row] = key


@kernel(forceinline=True)
def _weigh(points: Array, row: int, factors: Array, highest: Array, nearest: Indices) -> None:
    """Write ``y^p exp(-y²)`` for the window's offsets ``y``, its peak in each tile, and where."""
    n = points.shape[1]
    for k in range(n):
        axis, x = 3 - n + k, points[row, k]
        within = x - WIDTH * math.floor(x / WIDTH + 0.5)
        nearest[axis] = int(within / SPACING + _NODES // 2)
        for tile in range(SPAN):
            y = load(_OFFSETS, (tile * LANES,), LANES) - within
            weight = exp(0.0 - y * y)
            store(factors, (axis, 0, tile), weight)
            store(factors, (axis, 1, tile), weight * y)
            store(factors, (axis, 2, tile), weight * y * y)
            highest[axis, tile] = largest(weight)


@kernel(forceinline=True)
def _workspace() -> tuple[Array, Array, Indices]:
    """Return arrays for ``_weigh``, set for an axis that the data lack."""
    factors, highest = np.empty((3, 3, SPAN, LANES)), np.empty((3, SPAN))
    nearest = np.empty(3, np.intp)
    for axis in range(3):
        for power in range(3):
            factors[axis, power, 0, 0] = 1.0 if power == 0 else 0.0
        highest[axis, 0], nearest[axis] = 1.0, 0
    return factors, highest, nearest


@kernel()
def spread(data: Array, weights: Array, cells: Indices, windows: Indices, tiles: Array) -> None:
    """Add ``w_i exp(-|y - x_i|²)`` to the nodes ``y`` around each row."""
    factors, highest, nearest = _workspace()
    for row in range(len(data)):
        _weigh(data, row, factors, highest, nearest)
        for a in range(windows.shape[1]):
            for b in range(windows.shape[2]):
                for c in range(SPAN):
                    tile = windows[cells[row], a, b, c]
                    line = weights[row] * load(factors, (2, 0, c), LANES)
                    for i in range(tiles.shape[1]):
                        if factors[0, 0, a, i] * highest[1, b] * highest[2, c] < _FAINTEST:
                            continue
                        scaled = factors[0, 0, a, i] * line
                        for j in range(tiles.shape[2]):
                            before = load(tiles, (tile, i, j), LANES)
                            store(tiles, (tile, i, j), before + factors[1, 0, b, j] * scaled)


@kernel()
def gather(
    keys: Indices,
    windows: Indices,
    tiles: Array,
    peaks: Array,
    points: Array,
    point_keys: Indices,
    mass: Array,
    mean: Array,
    covariance: Array,
) -> None:
    """Write the kernel sum and its moments at each point, or a mass of 0 outside the cells.

    ``peaks[tile, i]`` is the largest value in a slice of a tile. If the nodes' moments under
    ``exp(-|y - x|²)`` are ``m`` and ``C``, the data's are ``2 m`` and ``4 C - I``.
    """
    n = points.shape[1]
    factors, highest, nearest = _workspace()
    first, second, zero = np.empty(3), np.empty((3, 3)), fill(0.0, LANES)
    unit = (SPACING * math.sqrt(2 / math.pi)) ** n
    for row in range(len(points)):
        cell, size = 0, len(keys)
        while size > 1:
            cell += size // 2 if keys[cell + size // 2] <= point_keys[row] else 0
            size -= size // 2
        mass[row] = 0.0
        if size == 0 or keys[cell] != point_keys[row]:
            continue
        _weigh(points, row, factors, highest, nearest)

        # The sum is several times the value at the nearest node.
        x, y, z = nearest[0], nearest[1], nearest[2]
        tile = windows[cell, x // LANES, y // LANES, z // LANES]
        negligible = _NEGLIGIBLE * tiles[tile, x % LANES, y % LANES, z % LANES] * (tile >= 0)

        s = sx = sy = sz = sxx = sxy = sxz = syy = syz = szz = zero
        for c in range(SPAN):
            p = px = py = pxx = pxy = pyy = zero
            for a in range(windows.shape[1]):
                for i in range(tiles.shape[1]):
                    x0 = factors[0, 0, a, i]
                    q = qy = qyy = zero
                    for b in range(windows.shape[2]):
                        tile = windows[cell, a, b, c]
                        bound = x0 * highest[1, b] * highest[2, c]
                        if tile < 0 or bound * peaks[tile, i] <= negligible:
                            continue
                        for j in range(tiles.shape[2]):
                            line = load(tiles, (tile, i, j), LANES)
                            q += factors[1, 0, b, j] * line
                            qy += factors[1, 1, b, j] * line
                            qyy += factors[1, 2, b, j] * line
                    x1, x2 = factors[0, 1, a, i], factors[0, 2, a, i]
                    p, py, pyy = p + x0 * q, py + x0 * qy, pyy + x0 * qyy
                    px, pxy, pxx = px + x1 * q, pxy + x1 * qy, pxx + x2 * q
            z0, z1 = load(factors, (2, 0, c), LANES), load(factors, (2, 1, c), LANES)
            s, sx, sy = s + z0 * p, sx + z0 * px, sy + z0 * py
            sxx, sxy, syy = sxx + z0 * pxx, sxy + z0 * pxy, syy + z0 * pyy
            sz, sxz, syz = sz + z1 * p, sxz + z1 * px, syz + z1 * py
            szz += load(factors, (2, 2, c), LANES) * p

        first[0], first[1], first[2] = total(sx), total(sy), total(sz)
        second[0, 0], second[1, 1], second[2, 2] = total(sxx), total(syy), total(szz)
        second[1, 0], second[2, 0], second[2, 1] = total(sxy), total(sxz), total(syz)
        mass[row], scale = unit * total(s), 2 / (total(s) + 1e-300)
        for k in range(n):
            mean[row, k] = scale * first[3 - n + k]
            for j in range(k + 1):
                entry = 2 * scale * second[3 - n + k, 3 - n + j] - mean[row, k] * mean[row, j]
                covariance[row, k, j] = covariance[row, j, k] = entry - (k == j)
