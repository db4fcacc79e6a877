"""The shape of a section, and the law of an error that is measured against it."""

from typing import NamedTuple

import numpy as np

from nbbgeo._arrays import Array


class ErrorLaw(NamedTuple):
    """Errors whose ``Σ (error · axis)² / variance`` is ``rank`` times an F(rank, freedom) variable.

    Attributes
    ----------
    rank, freedom : array, shape [S]
    variances : array, shape [S, c], or [S, 1] for balls
    axes : array, shape [S, c, n], or [S, 0] for balls
    """

    rank: Array
    freedom: Array
    variances: Array
    axes: Array


def as_ellipsoid(scatter: Array, freedom: Array, fibers: Array) -> ErrorLaw:
    """Return Hotelling's law, which counts only the directions in which the rows vary.

    The covariance is the Gram matrix of ``scatter`` ``[S, k, n]``, with these degrees of freedom.
    """
    spans = scatter @ fibers.swapaxes(1, 2)
    variances, turns = np.linalg.eigh(spans.swapaxes(1, 2) @ spans)
    rank = np.maximum((variances > 1e-12 * variances[:, -1:]).sum(axis=1), 1)
    left = np.maximum(freedom - rank + 1, 1)
    variances = np.maximum(variances, 0) * (freedom / left)[:, None]
    return ErrorLaw(rank, left, variances, turns.swapaxes(1, 2) @ fibers)


def as_ball(scatter: Array, freedom: Array) -> ErrorLaw:
    """Return the law of round noise whose squared length has the same mean and variance.

    Its rank is ``(tr Σ)² / tr Σ²``. A sample's covariance looks less round than it is, which
    Huynh and Feldt's estimate of that ratio allows for.
    """
    wide = scatter if scatter.shape[1] < scatter.shape[2] else scatter.swapaxes(1, 2)
    total = np.maximum((scatter**2).sum(axis=(1, 2)), 1e-300)
    squares = ((wide @ wide.swapaxes(1, 2) / total[:, None, None]) ** 2).sum(axis=(1, 2))
    rank = (freedom + 1 - 2 * squares) / np.maximum(freedom * squares - 1, 1e-9)
    rank = np.clip(rank, 1, scatter.shape[2])
    return ErrorLaw(rank, rank * freedom, (total / rank)[:, None], np.empty((len(rank), 0)))
