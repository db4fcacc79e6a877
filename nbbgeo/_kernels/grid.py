"""Spread rows onto a sparse grid with a Gaussian, and gather moments from it with another.

Nodes lie under half a bandwidth apart, in tiles of ``LANES`` nodes a side. Space is cut into
cells as wide as tiles, and centred on their corners, so that the ``SPAN`` tiles a side around a
cell hold every node within 5.3 bandwidths of it. ``windows[cell]`` lists those tiles, with -1 for
an empty one. Data of fewer than three columns use only the first node of the leading axes.
"""

import math

import numpy as np

from nbbgeo._arrays import Array, Indices
from nbbgeo._kernels.jit import kernel
from nbbgeo._kernels.lanes import LANES, exp, fill, largest, load, outer, store, total, variable

SPAN = 4
BITS = 21
"""Each axis has this many bits of a cell's key."""

FARTHEST = 2 ** (BITS - 1) - 16
"""Points that are more cells than this from the origin share the key -1."""

_SPACINGS = (0.43, 0.43, 0.47)
"""By the number of columns. Sums over the nodes err by ``2 exp(-π² / 2 spacing²)``."""

_BATCH = 8
_PATCH = LANES * LANES
_NODES = SPAN * LANES
_OFFSETS = np.arange(_NODES) - _NODES // 2 + 0.5
_FAINTEST = math.exp(-33)


@kernel()
def cell_keys(points: Array, keys: Indices) -> None:
    """Write the key of each point's cell."""
    width = LANES * _SPACINGS[points.shape[1] - 1]
    for row in range(len(points)):
        key = 0
        for k in range(points.shape[1]):
            if abs(points[row, k]) > FARTHEST * width:
                key = -1
                break
            key = (key << BITS) + math.floor(points[row, k] / width + 0.5) + 2 ** (BITS - 1)
        keys[row] = key


@kernel()
def _workspace(count: int) -> tuple[Array, Array]:
    """Return arrays for ``_weigh`` with this many slots, set for axes that the data lack."""
    factors, highest = np.empty((count, 3, 3, SPAN, LANES)), np.empty((count, 3, SPAN))
    for slot in range(count):
        for axis in range(3):
            for power in range(3):
                store(factors, (slot, axis, power), fill(0.0, LANES))
            factors[slot, axis, 0, 0, 0] = highest[slot, axis, 0] = 1.0
    return factors, highest


@kernel(forceinline=True)
def _within(x: float, spacing: float) -> float:
    """Return a coordinate's offset from the centre of its cell."""
    return x - LANES * spacing * math.floor(x / (LANES * spacing) + 0.5)


@kernel(forceinline=True)
def _weigh(points: Array, row: int, factors: Array, highest: Array, slot: int) -> None:
    """Write ``y^p exp(-y²)`` for the window's offsets ``y``, and its peak in each tile."""
    n, spacing = points.shape[1], _SPACINGS[points.shape[1] - 1]
    for k in range(n):
        axis, within = 3 - n + k, _within(points[row, k], spacing)
        for tile in range(SPAN):
            y = spacing * load(_OFFSETS, (tile * LANES,), LANES) - within
            weight = exp(0.0 - y * y)
            store(factors, (slot, axis, 0, tile), weight)
            store(factors, (slot, axis, 1, tile), weight * y)
            store(factors, (slot, axis, 2, tile), weight * y * y)
            highest[slot, axis, tile] = largest(weight)


@kernel()
def spread(data: Array, weights: Array, cells: Indices, windows: Indices, tiles: Array) -> None:
    """Add ``w_i exp(-|y - x_i|²)`` to the nodes ``y`` around each row.

    Successive rows of one cell go together, so that a tile stays in the fastest cache.
    """
    factors, highest = _workspace(variable(_BATCH))
    start = 0
    while start < len(data):
        cell, count = cells[start], variable(0)
        while count < _BATCH and start + count < len(data) and cells[start + count] == cell:
            _weigh(data, start + count, factors, highest, count)
            count += 1
        for a in range(windows.shape[1]):
            for b in range(windows.shape[2]):
                for c in range(SPAN):
                    tile = windows[cell, a, b, c]
                    for slot in range(count):
                        line = weights[start + slot] * load(factors, (slot, 2, 0, c), LANES)
                        least = _FAINTEST / (highest[slot, 1, b] * highest[slot, 2, c])
                        across = load(factors, (slot, 1, 0, b), LANES)
                        patch = outer(across, line)
                        for i in range(tiles.shape[1]):
                            if factors[slot, 0, 0, a, i] > least:
                                before = load(tiles, (tile, i), _PATCH)
                                store(tiles, (tile, i), before + factors[slot, 0, 0, a, i] * patch)
        start += count


@kernel()
def gather(
    keys: Indices,
    windows: Indices,
    tiles: Array,
    peaks: Array,
    summit: float,
    points: Array,
    point_keys: Indices,
    order: Indices,
    precision: float,
    mass: Array,
    mean: Array,
    covariance: Array,
) -> None:
    """Write the kernel sum and its moments at each point, or a mass of 0 outside the cells.

    If the nodes' moments under ``exp(-|y - x|²)`` are ``m`` and ``C``, the data's are ``2 m`` and
    ``4 C - I``. Points are taken in ``order``. A slice of a tile is skipped if its terms are below
    ``precision`` times the sum; ``peaks[tile, i]`` is its largest value, and ``summit`` theirs.
    """
    n, spacing = points.shape[1], _SPACINGS[points.shape[1] - 1]
    factors, highest = _workspace(variable(1))
    first, second, zero = np.empty(3), np.empty((3, 3)), fill(0.0, LANES)
    unit = (spacing * math.sqrt(2 / math.pi)) ** n
    for row in order:
        cell, size = 0, len(keys)
        while size > 1:
            cell += size // 2 if keys[cell + size // 2] <= point_keys[row] else 0
            size -= size // 2
        mass[row] = 0.0
        if size == 0 or keys[cell] != point_keys[row]:
            continue
        _weigh(points, row, factors, highest, variable(0))

        # The sum is several times the value at the nearest node.
        x = y = z = 0
        for k in range(n):
            x, y, z = y, z, int(_within(points[row, k], spacing) / spacing + _NODES // 2)
        tile = windows[cell, x // LANES, y // LANES, z // LANES]
        negligible = precision * tiles[tile, x % LANES, y % LANES, z % LANES] * (tile >= 0)

        s = sx = sy = sz = sxx = sxy = sxz = syy = syz = szz = zero
        for c in range(SPAN):
            p = px = py = pxx = pxy = pyy = zero
            for a in range(windows.shape[1]):
                for i in range(tiles.shape[1]):
                    x0 = factors[0, 0, 0, a, i]
                    if x0 * highest[0, 2, c] * summit <= negligible:
                        continue
                    q = qy = qyy = zero
                    for b in range(windows.shape[2]):
                        tile = windows[cell, a, b, c]
                        bound = x0 * highest[0, 1, b] * highest[0, 2, c]
                        if tile < 0 or bound * peaks[tile, i] <= negligible:
                            continue
                        for j in range(LANES):
                            line = load(tiles, (tile, i, j), LANES)
                            q += factors[0, 1, 0, b, j] * line
                            qy += factors[0, 1, 1, b, j] * line
                            qyy += factors[0, 1, 2, b, j] * line
                    x1, x2 = factors[0, 0, 1, a, i], factors[0, 0, 2, a, i]
                    p, py, pyy = p + x0 * q, py + x0 * qy, pyy + x0 * qyy
                    px, pxy, pxx = px + x1 * q, pxy + x1 * qy, pxx + x2 * q
            z0, z1 = load(factors, (0, 2, 0, c), LANES), load(factors, (0, 2, 1, c), LANES)
            s, sx, sy = s + z0 * p, sx + z0 * px, sy + z0 * py
            sxx, sxy, syy = sxx + z0 * pxx, sxy + z0 * pxy, syy + z0 * pyy
            sz, sxz, syz = sz + z1 * p, sxz + z1 * px, syz + z1 * py
            szz += load(factors, (0, 2, 2, c), LANES) * p

        first[0], first[1], first[2] = total(sx), total(sy), total(sz)
        second[0, 0], second[1, 1], second[2, 2] = total(sxx), total(syy), total(szz)
        second[1, 0], second[2, 0], second[2, 1] = total(sxy), total(sxz), total(syz)
        mass[row], scale = unit * total(s), 2 / (total(s) + 1e-300)
        for k in range(n):
            mean[row, k] = scale * first[3 - n + k]
            for j in range(k + 1):
                entry = 2 * scale * second[3 - n + k, 3 - n + j] - mean[row, k] * mean[row, j]
                covariance[row, k, j] = covariance[row, j, k] = entry - (k == j)
