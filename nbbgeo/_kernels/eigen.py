"""Eigenpairs of many tiny symmetric matrices, for which LAPACK is mostly overhead."""

import numpy as np

from nbbgeo._arrays import Array
from nbbgeo._kernels.jit import kernel


@kernel(forceinline=True)
def _rotate(a: Array, v: Array, row: int, p: int, q: int) -> None:
    """Apply the Jacobi rotation that clears ``a[p, q]``."""
    half = 0.5 * (a[q, q] - a[p, p])
    root = np.sqrt(half * half + a[p, q] * a[p, q])
    tangent = a[p, q] / (half + root if half >= 0 else half - root)
    cosine = 1 / np.sqrt(1 + tangent * tangent)
    sine = tangent * cosine
    a[p, p] -= tangent * a[p, q]
    a[q, q] += tangent * a[p, q]
    a[p, q] = a[q, p] = 0.0
    for k in range(len(a)):
        if k != p and k != q:
            first, second = a[k, p], a[k, q]
            a[k, p] = a[p, k] = cosine * first - sine * second
            a[k, q] = a[q, k] = sine * first + cosine * second
        first, second = v[row, p, k], v[row, q, k]
        v[row, p, k], v[row, q, k] = cosine * first - sine * second, sine * first + cosine * second


@kernel()
def jacobi(matrices: Array, gradients: Array, values: Array, vectors: Array, slopes: Array) -> None:
    """Write eigenvalues in descending order, eigenvectors in rows, and the gradient along each."""
    n = matrices.shape[1]
    a = np.empty((n, n))
    for row in range(len(matrices)):
        size = 1e-140
        for p in range(n):
            for q in range(n):
                a[p, q] = matrices[row, p, q]
                vectors[row, p, q] = 1.0 if p == q else 0.0
                size += abs(a[p, q])
        for _ in range(50):
            is_diagonal = True
            for p in range(n):
                for q in range(p + 1, n):
                    if abs(a[p, q]) > 1e-17 * size:
                        _rotate(a, vectors, row, p, q)
                        is_diagonal = False
            if is_diagonal:
                break
        for p in range(n):
            best = p
            for q in range(p + 1, n):
                best = q if a[q, q] > a[best, best] else best
            values[row, p], a[best, best] = a[best, best], a[p, p]
            slope = 0.0
            for k in range(n):
                entry = vectors[row, best, k]
                vectors[row, best, k], vectors[row, p, k] = vectors[row, p, k], entry
                slope += entry * gradients[row, k]
            slopes[row, p] = slope
