"""The dimension of the ridge, and whether the data show one at all."""

import numpy as np

from nbbgeo._arrays import Array
from nbbgeo.density import GaussianKDE
from nbbgeo.ridge.flow import FlowResult
from nbbgeo.selection.choice import Choice
from nbbgeo.selection.subsample import Subsample, drawn, rank, spaced, subsample

MAX_DIM = 10
"""The greatest dimension that is chosen without being asked for."""

_ROWS = 4000
_PROBES = 256
_MANY_COLUMNS = 128
_NARROWER = (0.8, 0.63)
_ENOUGH_NEIGHBORS = 12
_FEW_NEIGHBORS = 2.0
_ROUND = 0.7
"""Data whose local variance across the ridge is this share of that along it show no ridge."""


def probes(kde: GaussianKDE, count: int) -> Array:
    """Return points one mean-shift step from some of the rows, where spectra are taken.

    At the row itself its own kernel outweighs all others, once there are many columns.
    """
    if kde.ambient.embedding_dim > _MANY_COLUMNS:
        count //= 4  # Spectra are dear there, and vary less from row to row.
    rows = kde.sample_points[spaced(len(kde.sample_points), count)]
    step = kde.ambient.to_tangent(kde.bandwidth**2 * kde.gradient(rows), rows)
    return kde.ambient.exp(step, rows)


def median_gaps(eigenvalues: Array) -> Array:
    """Return the median over the rows of the gap below each eigenvalue."""
    return np.median(eigenvalues[:, :-1] - eigenvalues[:, 1:], axis=0)


def choose_dim(kde: GaussianKDE) -> Choice[int]:
    """Return the dimension below which the local covariance has its largest median eigengap.

    A wide kernel mistakes a bend for a further dimension, and a narrow band for a curve. So two
    narrower kernels are tried too, while they hold enough rows, and the clearest gap counts.

    The dimension is at most 10, and below the rank of the data, so that rows have residuals to
    trade. It is 0 only for data on one straight line.

    Returns
    -------
    Choice
        The evidence ``"gaps"`` holds the median gap for the dimensions 1, 2, and so on.
    """
    rows, weights = kde.sample_points, kde.weights
    if weights is not None:
        rows, weights = rows[weights > 0], weights[weights > 0]
    some = drawn(len(rows))
    sample = subsample(rows[some], _ROWS, None if weights is None else weights[some])
    count = min(rank(sample.rows), kde.ambient.dim, MAX_DIM + 1)
    if count < 2:
        reason = "the data vary in one direction only, so their ridge is their modes"
        return Choice(0, reason, {"gaps": np.empty(0)})
    gaps = _clearest_gaps(kde, sample, count)
    best, *others = np.argsort(-gaps, kind="stable")
    if not others:
        reason = f"the data vary in two directions only; the median eigengap is {gaps[0]:.2f}"
    else:
        reason = (
            f"the largest median eigengap, {gaps[best]:.2f}; "
            f"next is {gaps[others[0]]:.2f} at dimension {others[0] + 1}"
        )
    return Choice(int(best) + 1, reason, {"gaps": gaps})


def _clearest_gaps(kde: GaussianKDE, sample: Subsample, count: int) -> Array:
    """Return each dimension's largest median gap, at the bandwidth or somewhat below it."""

    def thinned(factor: float) -> GaussianKDE:
        bandwidth = factor * kde.bandwidth
        return GaussianKDE(sample.rows, bandwidth, weights=sample.copies, space=kde.ambient)

    def is_full(estimate: GaussianKDE) -> bool:
        return bool(np.median(estimate.effective_neighbors(points)) >= _ENOUGH_NEIGHBORS)

    widest = thinned(1.0)
    points = probes(widest, _PROBES)
    estimates = [widest if is_full(widest) else kde, *filter(is_full, map(thinned, _NARROWER))]
    return np.max([median_gaps(each.local_spectrum(points, count)) for each in estimates], axis=0)


def ridge_doubt(kde: GaussianKDE, dim: int, result: FlowResult) -> str | None:
    """Return why the data seem to show no ridge of this dimension, or ``None`` if they do.

    Parameters
    ----------
    kde : GaussianKDE
    dim : int
    result : FlowResult
        Where the flow took the data.
    """
    if dim >= kde.ambient.dim:
        return (
            f"A ridge of dimension {dim} fills the whole space, so every row is its own ridge "
            "point and new rows are copies. Lower dim."
        )
    points = result.points.reshape(-1, kde.ambient.embedding_dim)
    points = points[spaced(len(points), _PROBES)]
    kde = _thinned_if_dense(kde, points)
    neighbors = float(np.median(kde.effective_neighbors(points)))
    if neighbors < min(_FEW_NEIGHBORS, np.sqrt(len(points)) * 0.75):
        return (
            f"The data show no ridge at bandwidth {kde.bandwidth:.3g}: the kernel holds only "
            f"{neighbors:.1f} rows, so the ridge runs through the rows themselves. "
            "Raise the bandwidth."
        )
    if dim == 0:
        return None
    along, across = np.median(kde.local_spectrum(points, dim + 1)[:, -2:], axis=0)
    if across < _ROUND * along:
        return None
    return (
        f"The data show no clear ridge of dimension {dim}: near it they spread about as widely "
        "across it as along it, so new rows may not follow the data. Try another dim or "
        "bandwidth, or fewer columns."
    )


def _thinned_if_dense(kde: GaussianKDE, points: Array) -> GaussianKDE:
    """Return an estimate from fewer rows, if it still has many of them near the points."""
    if len(kde.sample_points) <= _ROWS or kde.weights is not None:
        return kde
    rows = kde.sample_points[drawn(len(kde.sample_points), _ROWS)]
    thinned = GaussianKDE(rows, kde.bandwidth, space=kde.ambient)
    is_dense = np.median(thinned.effective_neighbors(points)) >= 4 * _ENOUGH_NEIGHBORS
    return thinned if is_dense else kde
