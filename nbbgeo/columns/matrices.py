"""Plain, symmetric and positive definite matrices, as points of flat space."""

from collections.abc import Callable
from typing import final

import numpy as np

from nbbgeo._arrays import Array, Mask
from nbbgeo.columns.charts import Chart, refuse_rows
from nbbgeo.geometry.base.ambient import FlatSpace

_ASYMMETRY = 1e-3
"""Rounded entries may differ from their mirror images by this share of the largest."""

_SINGULAR = 1e-13
"""An eigenvalue of a matrix of correlations that is no larger than this is 0 but for rounding."""


@final
class PlainMatrices(Chart):
    """Matrices with the Frobenius distance."""

    def __init__(self, m: int, n: int) -> None:
        super().__init__((m, n), FlatSpace(m * n), f"{m} × {n} matrices, Frobenius metric")

    def _forward(self, values: Array) -> Array:
        return values.copy()

    def _backward(self, points: Array) -> Array:
        return points.copy()


@final
class SymmetricMatrices(Chart):
    """Symmetric matrices with the Frobenius distance."""

    def __init__(self, n: int) -> None:
        words = f"symmetric {n} × {n} matrices, Frobenius metric"
        super().__init__((n, n), FlatSpace(n * (n + 1) // 2), words)

    def _forward(self, values: Array) -> Array:
        return _packed(_symmetric(values))

    def _backward(self, points: Array) -> Array:
        return _unpacked(points, self.shape[0])


@final
class PositiveMatrices(Chart):
    """Positive definite matrices, with the Frobenius distance between their logarithms."""

    def __init__(self, n: int) -> None:
        words = f"positive definite {n} × {n} matrices, log-Euclidean metric"
        super().__init__((n, n), FlatSpace(n * (n + 1) // 2), words)

    def _forward(self, values: Array) -> Array:
        return _packed(_spectral(_positive_log, _symmetric(values)))

    def _backward(self, points: Array) -> Array:
        matrices = _spectral(np.exp, _unpacked(points, self.shape[0]))
        return (matrices + matrices.swapaxes(1, 2)) / 2


def _symmetric(matrices: Array) -> Array:
    mirrored = matrices.swapaxes(1, 2)
    refuse_rows(
        np.abs(matrices - mirrored).max(axis=(1, 2))
        > _ASYMMETRY * np.abs(matrices).max(axis=(1, 2)),
        "are not symmetric matrices",
        "Average each with its transpose, or use the space Matrices(n, n).",
    )
    return (matrices + mirrored) / 2


def as_definite(matrices: Array, is_correlation: bool) -> Array:
    """Return matrices that are exactly symmetric, and refuse any that are not positive definite."""
    matrices = _symmetric(matrices)
    variances = np.diagonal(matrices, axis1=1, axis2=2)
    deviations = np.sqrt(np.where(variances > 0, variances, 1.0))
    correlations = matrices / (deviations[:, None] * deviations[..., None])
    refuse_rows(
        is_correlation & (np.abs(variances - 1).max(axis=1) > _ASYMMETRY),
        "do not have a unit diagonal",
        "Convert them with FullRankCorrelationMatrices.from_covariance, or use SPDMatrices(n).",
    )
    _refuse_singular(np.linalg.eigvalsh(correlations)[:, 0] <= _SINGULAR)
    return correlations if is_correlation else matrices


def _positive_log(eigenvalues: Array) -> Array:
    _refuse_singular(eigenvalues[:, 0] <= 1e-15 * np.abs(eigenvalues[:, -1]))
    return np.log(eigenvalues)


def _refuse_singular(is_singular: Mask) -> None:
    refuse_rows(
        is_singular,
        "are not positive definite, but semi-definite or worse, and so lie outside the space",
        "Drop them, or shrink every matrix towards a positive diagonal: 0.95 * X + 0.05 * "
        "np.eye(n) keeps correlations' unit diagonal. For covariances, multiply the identity by a "
        "typical variance.",
    )


def _spectral(function: Callable[[Array], Array], matrices: Array) -> Array:
    eigenvalues, axes = np.linalg.eigh(matrices)
    return axes * function(eigenvalues)[:, None] @ axes.swapaxes(1, 2)


def _packed(matrices: Array) -> Array:
    """Return the upper triangles. An entry off the diagonal stands for two, so it gains √2."""
    row, column = np.triu_indices(matrices.shape[1])
    return matrices[:, row, column] * np.where(row == column, 1, np.sqrt(2))


def _unpacked(points: Array, n: int) -> Array:
    row, column = np.triu_indices(n)
    matrices = np.empty((len(points), n, n))
    entries = points / np.where(row == column, 1, np.sqrt(2))
    matrices[:, row, column] = matrices[:, column, row] = entries
    return matrices
