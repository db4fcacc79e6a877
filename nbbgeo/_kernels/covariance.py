"""Products with the local covariance ``C``, which is never formed.

Each lane is one point. Vectors are ``[n, LANES]``, and ``data`` is a table of rows in bandwidths
whose height and width are padded to multiples of ``STRIP``.
"""

from typing import Any

import numpy as np

from nbbgeo._arrays import Array, Indices
from nbbgeo._kernels.jit import kernel
from nbbgeo._kernels.lanes import LANES, exp, fill, if_greater, largest, load, store, variable

STRIP = 5
"""How many sums run at once, which keeps the multipliers busy and still fits in registers."""

_CHUNK = 12 * STRIP
_NEGLIGIBLE = -45.0


@kernel()
def _project(data: Array, rows: Indices, start: int, stop: int, vector: Array, out: Array) -> None:
    """Write ``out[i - start] = data[rows[i]] · vector``."""
    for i in range(start, stop, STRIP):
        r0, r1, r2, r3, r4 = rows[i], rows[i + 1], rows[i + 2], rows[i + 3], rows[i + 4]
        s0 = s1 = s2 = s3 = s4 = fill(0.0, LANES)
        for k in range(data.shape[1]):
            v = load(vector, (k,), LANES)
            s0, s1, s2 = s0 + data[r0, k] * v, s1 + data[r1, k] * v, s2 + data[r2, k] * v
            s3, s4 = s3 + data[r3, k] * v, s4 + data[r4, k] * v
        for offset, value in enumerate((s0, s1, s2, s3, s4)):
            store(out, (i - start + offset,), value)


@kernel()
def _combine(data: Array, rows: Indices, start: int, stop: int, shares: Array, out: Array) -> None:
    """Add ``Σ_i shares[i - start] data[rows[i]]`` to ``out``."""
    for k in range(0, data.shape[1], STRIP):
        s0, s1, s2 = load(out, (k,), LANES), load(out, (k + 1,), LANES), load(out, (k + 2,), LANES)
        s3, s4 = load(out, (k + 3,), LANES), load(out, (k + 4,), LANES)
        for i in range(start, stop):
            r, t = rows[i], load(shares, (i - start,), LANES)
            s0, s1, s2 = s0 + data[r, k] * t, s1 + data[r, k + 1] * t, s2 + data[r, k + 2] * t
            s3, s4 = s3 + data[r, k + 3] * t, s4 + data[r, k + 4] * t
        for offset, value in enumerate((s0, s1, s2, s3, s4)):
            store(out, (k + offset,), value)


@kernel()
def inner(a: Array, b: Array) -> Any:
    """Return the inner product of two vectors."""
    result = fill(0.0, LANES)
    for k in range(len(a)):
        result += load(a, (k,), LANES) * load(b, (k,), LANES)
    return result


@kernel()
def weigh(data: Array, offsets: Array, x: Array, rows: Indices, w: Array, center: Array) -> int:
    """Write the rows that count in any lane, their weights and their mean; return how many.

    ``offsets`` holds ``log w_i - |x_i|² / 2``. The weights of each lane sum to 1.
    """
    for i in range(len(data)):
        rows[i] = i
    _project(data, rows, variable(0), len(data), x, w)
    top, mass, count = fill(-np.inf, LANES), fill(0.0, LANES), 0
    for i in range(len(data)):
        exponent = load(w, (i,), LANES) + offsets[i]
        top = if_greater(exponent, top, exponent, top)
    for i in range(len(data)):
        exponent = load(w, (i,), LANES) + offsets[i] - top
        if largest(exponent) > _NEGLIGIBLE:
            weight = if_greater(exponent, _NEGLIGIBLE, exp(exponent), 0.0)
            store(w, (count,), weight)
            rows[count], mass, count = i, mass + weight, count + 1
    while count % STRIP:
        store(w, (count,), fill(0.0, LANES))
        rows[count], count = 0, count + 1
    scale = 1.0 / mass
    for i in range(count):
        store(w, (i,), scale * load(w, (i,), LANES))
    for k in range(len(center)):
        store(center, (k,), fill(0.0, LANES))
    for start in range(0, count, _CHUNK):
        _combine(data, rows, start, min(start + _CHUNK, count), w[start:], center)
    return count


@kernel()
def multiply(data: Array, rows: Indices, w: Array, center: Array, v: Array, out: Array) -> None:
    """Write ``C v = Σ_i w_i (x_i · v - center · v) x_i``."""
    shares, middle = np.empty((_CHUNK, LANES)), inner(center, v)
    for k in range(len(out)):
        store(out, (k,), fill(0.0, LANES))
    for start in range(0, len(rows), _CHUNK):
        stop = min(start + _CHUNK, len(rows))
        _project(data, rows, start, stop, v, shares)
        for i in range(stop - start):
            store(shares, (i,), load(w, (start + i,), LANES) * (load(shares, (i,), LANES) - middle))
        _combine(data, rows, start, stop, shares, out)
