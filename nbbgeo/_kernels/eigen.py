"""Eigenpairs of many tiny symmetric matrices, for which LAPACK is mostly overhead."""

import numpy as np

from nbbgeo._arrays import Array
from nbbgeo._kernels.jit import kernel
from nbbgeo._kernels.lanes import LANES, fill, if_greater, largest, load, sqrt, store

_SWEEPS = 50


@kernel(_nrt=False)
def diagonalize_lanes(a: Array, v: Array, n: int) -> None:
    """Diagonalise ``a[:n, :n]`` in each lane by Jacobi's rotations, the largest value first.

    The eigenvectors go to the rows of ``v``. A lane that needs no rotation is left as it is.
    """
    negligible = fill(1e-280, LANES)
    for p in range(n):
        for q in range(n):
            entry = load(a, (p, q), LANES)
            negligible += 1e-33 * entry * entry
            store(v, (p, q), fill(1.0 if p == q else 0.0, LANES))
    for _ in range(_SWEEPS):
        is_done = True
        for p in range(n):
            for q in range(p + 1, n):
                first, second = load(a, (p, p), LANES), load(a, (q, q), LANES)
                entry = load(a, (p, q), LANES)
                off = if_greater(entry * entry, negligible, entry, 0.0)
                if largest(if_greater(second, first, 1.0, off * off)) == 0:
                    continue
                is_done = False
                half = 0.5 * (second - first)
                root = sqrt(half * half + off * off) + 1e-300
                tangent = off / if_greater(half, 0.0, half + root, half - root)
                c = 1.0 / sqrt(1.0 + tangent * tangent)
                s = tangent * c
                first, second = first - tangent * off, second + tangent * off
                # A further quarter turn puts the larger value first.
                cosine = if_greater(second, first, s, c)
                sine = if_greater(second, first, 0.0 - c, s)
                for k in range(n):
                    x, y = load(a, (p, k), LANES), load(a, (q, k), LANES)
                    x, y = cosine * x - sine * y, sine * x + cosine * y
                    if k != p and k != q:
                        store(a, (p, k), x)
                        store(a, (k, p), x)
                        store(a, (q, k), y)
                        store(a, (k, q), y)
                    x, y = load(v, (p, k), LANES), load(v, (q, k), LANES)
                    store(v, (p, k), cosine * x - sine * y)
                    store(v, (q, k), sine * x + cosine * y)
                store(a, (p, p), if_greater(second, first, second, first))
                store(a, (q, q), if_greater(second, first, first, second))
                store(a, (p, q), entry - off)
                store(a, (q, p), entry - off)
        if is_done:
            break


@kernel()
def jacobi(matrices: Array, gradients: Array, values: Array, vectors: Array, slopes: Array) -> None:
    """Write eigenvalues in descending order, eigenvectors in rows, and the gradient along each."""
    n_rows, n = gradients.shape
    a, v = np.empty((n, n, LANES)), np.empty((n, n, LANES))
    for start in range(0, n_rows, LANES):
        count = min(LANES, n_rows - start)
        for lane in range(LANES):
            for p in range(n):
                for q in range(n):
                    a[p, q, lane] = matrices[start + lane, p, q] if lane < count else 0.0
        diagonalize_lanes(a, v, n)
        for lane in range(count):
            row = start + lane
            for p in range(n):
                slope = 0.0
                for k in range(n):
                    vectors[row, p, k] = v[p, k, lane]
                    slope += v[p, k, lane] * gradients[row, k]
                values[row, p], slopes[row, p] = a[p, p, lane], slope
