"""The dimension of the ridge, and whether the data show one at all."""

import numpy as np

from nbbgeo._arrays import Array
from nbbgeo._weights import distinct, median, spaced_by_weight
from nbbgeo.density import GaussianKDE
from nbbgeo.geometry.base.ambient import AmbientSpace
from nbbgeo.ridge.flow import SubspaceConstrainedFlow
from nbbgeo.selection.choice import Choice
from nbbgeo.selection.flatness import BAND, cross_kurtosis
from nbbgeo.selection.subsample import Subsample, draw, rank, subsample

MAX_DIM = 10
"""The greatest dimension that is chosen without being asked for."""

_ROWS = 4000
_PROBES = 256
_MANY_COLUMNS = 128
_NARROWER = (0.8, 0.63)
_ENOUGH_NEIGHBORS = 12
_FEW_NEIGHBORS = 2.0
_RIVAL, _FAINT = 0.5, 0.25
"""A greater dimension is a rival if its gap passes this share of the best, and this size."""
_ROUND = 0.7
"""Data whose local variance across the ridge is this share of that along it show no ridge."""


def probed_density(
    rows: Array, weights: Array | None, bandwidth: float, ambient: AmbientSpace
) -> GaussianKDE:
    """Return an estimate that is asked at too few points to repay a grid or a tree."""
    algorithm = "auto" if ambient.embedding_dim > 3 else "direct"
    return GaussianKDE(rows, bandwidth, weights=weights, space=ambient, algorithm=algorithm)


def probes(kde: GaussianKDE, count: int) -> tuple[Array, Array | None]:
    """Return points one mean-shift step from some of the rows, and their weights.

    Spectra are taken there. At the row itself its own kernel outweighs all others, once there are
    many columns.
    """
    if kde.ambient.embedding_dim > _MANY_COLUMNS:
        count //= 4  # Spectra are slow there, and vary less from row to row.
    picked, weights = spaced_by_weight(len(kde.sample_points), count, kde.weights)
    return shifted(kde, kde.sample_points[picked]), weights


def shifted(kde: GaussianKDE, rows: Array) -> Array:
    """Return the rows after one step of mean shift."""
    step = kde.ambient.to_tangent(kde.bandwidth**2 * kde.gradient(rows), rows)
    return kde.ambient.exp(step, rows)


def median_gaps(eigenvalues: Array, weights: Array | None) -> Array:
    """Return the median over the rows of the gap below each eigenvalue."""
    return np.array(
        [median(gaps, weights) for gaps in (eigenvalues[:, :-1] - eigenvalues[:, 1:]).T]
    )


def choose_dim(kde: GaussianKDE) -> Choice[int]:
    """Return the dimension below which the local covariance has its largest median eigengap.

    A wide kernel mistakes a bend for a further dimension, and a narrow band for a curve. So two
    narrower kernels are tried too, while they hold enough rows. But these mistake noise that is
    wider one way for a further dimension. So a greater dimension with a gap near the best is taken
    if the rows spread evenly in its direction, and not if they fall off like Gaussian noise.

    The dimension is at most 10, and below the rank of the data, so that rows have residuals to
    trade. But rows that fill a line or a plane exactly get that. One column has modes.

    Returns
    -------
    Choice
        The evidence ``"gaps"`` holds the median gap for the dimensions 1, 2, and so on. If a
        greater dimension was a rival, ``"kurtosis"`` is the excess kurtosis in its direction.
    """
    rows, weights = draw(kde.sample_points, kde.weights)
    sample = subsample(rows, _ROWS, weights)
    count = min(rank(sample.rows), kde.ambient.dim, MAX_DIM + 1)
    is_flat = 0 < count < min(kde.ambient.dim, MAX_DIM + 1, len(sample.rows) - 1)
    if count == 1 and is_flat:
        return Choice(1, "the rows lie exactly on a line", {"gaps": np.empty(0)})
    if count < 2:
        reason = "the data vary in one direction only, so their ridge is their modes"
        return Choice(0, reason, {"gaps": np.empty(0)})
    points, weights, (widest, *narrower) = _estimates(kde, sample)
    by_kernel = [
        median_gaps(each.local_spectrum(points, count), weights) for each in (widest, *narrower)
    ]
    gaps = np.max(by_kernel, axis=0)
    evidence = {"gaps": gaps}
    if is_flat and by_kernel[0].max() < _FAINT:
        reason = f"the rows fill a flat of dimension {count} exactly, and show no ridge within it"
        return Choice(count, reason, evidence)
    if count == 2:
        reason = f"the data vary in two directions only; the median eigengap is {gaps[0]:.2f}"
        return Choice(1, reason, evidence)
    seen = int(by_kernel[0].argmax()) + 1
    dim = int(gaps[:seen].argmax()) + 1
    reason = f"a median eigengap of {gaps[dim - 1]:.2f}"
    if seen < len(gaps) and gaps[seen:].max() > max(gaps[dim - 1] * _RIVAL, _FAINT):
        rival = seen + int(gaps[seen:].argmax()) + 1
        picked, shares = spaced_by_weight(len(points), _PROBES // 4, weights)
        kurtosis = cross_kurtosis(widest, points[picked], shares, seen, rival)
        evidence["kurtosis"] = np.array(kurtosis)
        reason += f" at dimension {dim} and of {gaps[rival - 1]:.2f} at {rival}; the rows spread "
        if kurtosis < BAND:
            return Choice(rival, f"{reason}evenly in the further direction, as a band", evidence)
        return Choice(dim, f"{reason}like noise in the further direction", evidence)
    other = next(int(each) for each in np.argsort(-gaps, kind="stable") if each != dim - 1)
    return Choice(dim, f"{reason}; next is {gaps[other]:.2f} at dimension {other + 1}", evidence)


def _estimates(
    kde: GaussianKDE, sample: Subsample
) -> tuple[Array, Array | None, list[GaussianKDE]]:
    """Return probes, their weights, and estimates at the bandwidth and somewhat below it."""

    def thinned(factor: float) -> GaussianKDE:
        return probed_density(sample.rows, sample.weights, factor * kde.bandwidth, kde.ambient)

    def is_full(estimate: GaussianKDE) -> bool:
        return median(estimate.effective_neighbors(points), weights) >= _ENOUGH_NEIGHBORS

    widest = thinned(1.0)
    points, weights = probes(widest, _PROBES)
    if not is_full(widest):
        return points, weights, [kde]
    return points, weights, [widest, *filter(is_full, map(thinned, _NARROWER))]


def ridge_doubt(kde: GaussianKDE, dim: int) -> str | None:
    """Return why the data seem to show no ridge of this dimension, or ``None`` if they do."""
    if dim >= kde.ambient.dim:
        return (
            f"A ridge of dimension {dim} fills the whole space, so every row is its own ridge "
            "point and new rows are copies. Lower dim."
        )
    rows, weights = draw(kde.sample_points, kde.weights)
    starts = subsample(rows, _PROBES, weights)
    points = SubspaceConstrainedFlow(kde, dim, tol=1e-3).limit(starts.rows).points

    def estimate(rows: Array, weights: Array | None) -> GaussianKDE:
        return GaussianKDE(rows, kde.bandwidth, weights=weights, space=kde.ambient)

    def held(density: GaussianKDE) -> float:
        return median(density.effective_neighbors(points), starts.weights)

    # An estimate from fewer rows will do, if it still has many of them near the points.
    thinned = estimate(*draw(rows, weights, _ROWS)) if len(rows) > _ROWS else None
    if thinned is not None and held(thinned) >= 4 * _ENOUGH_NEIGHBORS:
        kde = thinned
    elif len((merged := distinct(kde.sample_points, kde.weights))[0]) < len(kde.sample_points):
        kde = estimate(*merged)  # A row's copies are not its neighbours.
    neighbors = held(kde)
    if neighbors < min(_FEW_NEIGHBORS, np.sqrt(len(points)) * 0.75):
        return (
            f"The data show no ridge at bandwidth {kde.bandwidth:.3g}: the kernel holds only "
            f"{neighbors:.1f} rows, so the ridge runs through the rows themselves. "
            "Raise the bandwidth."
        )
    if dim == 0:
        return None
    along, across = (
        median(each, starts.weights) for each in kde.local_spectrum(points, dim + 1).T[-2:]
    )
    if across < _ROUND * along:
        return None
    return (
        f"The data show no clear ridge of dimension {dim}: near it they spread about as widely "
        "across it as along it, so new rows may not follow the data. Try another dim or "
        "bandwidth, or fewer columns."
    )
