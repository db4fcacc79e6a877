"""The calibrated set: a local quadratic regression of the rows on their places along the ridge."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import fdtri

from nbbgeo._arrays import Array, Indices, dot, monomials, norm
from nbbgeo.errors import InputError
from nbbgeo.inference.calibration import fiber_inflation, pointwise_risk
from nbbgeo.inference.clustered import ClusteredRegression
from nbbgeo.inference.evaluation import EvaluationPoints
from nbbgeo.inference.regression import Regression, n_terms
from nbbgeo.inference.sections import as_ball, as_ellipsoid
from nbbgeo.inference.tails import TailRows
from nbbgeo.inference.targets import Target, mean_and_noise
from nbbgeo.inference.tube import RegressionTube
from nbbgeo.inference.turning import fiber_response
from nbbgeo.inference.weights import design_effect

_ROOTS_A_TERM = 0.7
"""A window holds this many times ``√N`` effective rows for each term of the quadratic."""

_WIDEST = 2.0
"""A window stops at this many bandwidths if it can, because the ridge may wind within more."""

_ROWS_A_TERM = 4
_ROWS_AN_AXIS = 4
_MOST_AXES = 32
_POINTS_A_WINDOW = 12
"""About this many regressions are made within the length of one window."""


@dataclass(frozen=True)
class Plan:
    """How many rows a window holds, and what is fitted to them.

    Attributes
    ----------
    least : int
        A piece of the ridge with fewer rows gets no set.
    needed : int
        A window with fewer effective rows cannot be trusted.
    fewest, most : int
        The range of the number of effective rows in a window.
    n_rows : int
        The rows that it takes to make ``most`` effective ones. No window holds more.
    is_fixed : bool
        Whether every window holds ``n_rows`` rows, whatever its width and its weights.
    degree : int
        That of the polynomial.
    has_axes : bool
        Whether sections are ellipsoids rather than balls.
    clustering : float
        How many of a window's rows are usually in one group.
    pooling : float
        Of how many rows each one is the mean, where the table was summed over cells.
    """

    least: int
    needed: int
    fewest: int
    most: int
    n_rows: int
    is_fixed: bool
    degree: int
    has_axes: bool
    clustering: float
    pooling: float = 1.0

    @classmethod
    def of(
        cls,
        sizes: Indices,
        effect: float,
        dim: int,
        codim: int,
        target: Target,
        count: int | None,
        clustering: float = 1.0,
        n_groups: float = np.inf,
    ) -> "Plan":
        """Return the plan for a ridge whose pieces have these numbers of rows.

        ``effect`` is the design effect of their weights, and ``count`` is the number of rows in a
        window, if the user gave one. Rows in groups count as if those of a group were copies.
        """
        effect *= clustering
        total, terms = sizes.sum() / effect, n_terms(dim, 2)
        needed = max(_ROWS_A_TERM * terms, target.fewest)
        usual = min(_ROOTS_A_TERM * terms * target.window_factor * np.sqrt(total), total / 2)
        wanted = int(np.ceil(effect * max(int(usual), needed))) if dim else int(sizes.max())
        n_rows = min(count or wanted, int(sizes.max()))
        most = max(round(n_rows / effect), 1)
        degree = 2 if most >= 2 * terms else 1
        for_axes = n_terms(dim, degree) + _ROWS_AN_AXIS * codim
        has_axes = codim == 1 or (codim <= _MOST_AXES and for_axes <= min(most, n_groups))
        fewest, least = min(max(needed, for_axes * has_axes), most), n_terms(dim, degree) + 3
        if count is not None and count < least:
            raise InputError(f"n_neighbors={count} is too few to fit to. Use at least {least}.")
        is_fixed = bool(count or not dim)
        return cls(least, needed, fewest, most, n_rows, is_fixed, degree, has_axes, clustering)

    @property
    def stride(self) -> int:
        """The number of rows from one evaluation point to the next."""
        return max(1, int(self.most * self.clustering) // _POINTS_A_WINDOW)


class _Sections(NamedTuple):
    windows: Array
    coefficients: Array
    covariance: Array
    counts: Array
    rank: Array
    freedom: Array
    variances: Array
    axes: Array


def local_tube(
    evaluation: EvaluationPoints, target: Target, plan: Plan, level: float, uniform: bool
) -> RegressionTube:
    """Return the set that holds the target at each point, or at all at once if ``uniform``."""
    ridge = evaluation.ridge
    size = plan.n_rows * (ridge.ambient_dim + n_terms(ridge.dim, plan.degree))
    tails = TailRows(evaluation, plan.most // 2)
    sections = evaluation.map(lambda b: _fit(evaluation, tails, b, target, plan, uniform), size)

    def statistics(risk: float) -> Array:
        return sections.rank * fdtri(sections.rank, sections.freedom, 1 - risk)

    risk = 1 - level
    if uniform:
        n_windows = float((1 / sections.counts)[evaluation.nearest].sum())
        n_pieces = int(evaluation.is_served_piece.sum())
        risk = pointwise_risk(
            risk, n_windows, n_pieces, ridge.dim, lambda p: float(np.median(statistics(p)))
        )
    lengths = np.sqrt(statistics(risk)[:, None] * sections.variances)
    axes = sections.axes if plan.has_axes else None
    return RegressionTube(evaluation, lengths, axes, plan.degree, *sections[:3])


def _fit(
    evaluation: EvaluationPoints,
    tails: TailRows,
    block: slice,
    target: Target,
    plan: Plan,
    uniform: bool,
) -> _Sections:
    """Regress the rows' heights over each tangent plane on the places of their base points.

    The heights are those of the rows themselves, not of their residuals, so that the ridge's
    own bias and noise do not enter.
    """
    ridge, bandwidth = evaluation.ridge, evaluation.bandwidths[block]
    spare = plan.n_rows // 2 if target.is_of_density else 0
    rows = tails.join(*evaluation.window(block, plan.n_rows + 1 + spare))
    origin, distances = evaluation.points[block, None], rows.distances
    chords = ridge.ambient.log(rows.base_points, origin)
    offsets = ridge.ambient.log(rows.points, origin)
    places, heights = evaluation.places(chords, block), evaluation.across(offsets, block)
    if target.is_of_density:
        # Counting each row where it lies, and not at its base point, makes the fibers parallel.
        shifted = places + evaluation.along(offsets - chords, block)
        places, distances = shifted, np.abs(distances + norm(shifted) - norm(places))
    # A quadratic's misfit grows as the fourth power of the window, and a noisier target bears more.
    widest = _WIDEST * bandwidth * target.window_factor**0.25
    windows = _radii(distances, rows.weights, plan, widest)
    kernel = np.maximum(1 - (distances / windows[:, None]) ** 2, 0)
    design = monomials(places / windows[:, None, None], plan.degree)
    if evaluation.table_groups is None:
        regression = Regression(design, kernel, rows.weights)
    else:
        groups = evaluation.table_groups[rows.rows]
        regression = ClusteredRegression(design, kernel, rows.weights, groups)
    coefficients, scatter = target.fit(regression, heights, evaluation, block)
    if ridge.dim:
        rises = evaluation.across(chords, block)
        scatter = scatter * _foreshortening(regression, rises, chords, ridge.codim)
    if not target.is_of_density:
        noise = as_ball(mean_and_noise(regression, heights)[1], regression.noise_freedom)
        response = fiber_response(ridge, evaluation.points[block])
        variances = plan.pooling * noise.variances[:, 0]
        inflation = fiber_inflation(variances, windows, ridge.dim, response)
        # The fibers turn much more in a few places than in most. A uniform set must hold the truth
        # in those places too, so it takes the factor twice.
        scatter = scatter * inflation[:, None, None] ** (2 if uniform else 1)
    shape = (
        as_ellipsoid(scatter, regression.freedom, evaluation.fibers[block])
        if plan.has_axes
        else as_ball(scatter, regression.freedom)
    )
    return _Sections(windows, coefficients, regression.covariance, (kernel > 0).sum(1), *shape)


def _foreshortening(regression: Regression, rises: Array, chords: Array, codim: int) -> Array:
    """Return the ratio of the noise's deviation in the intercept to its deviation in the residuals.

    Where the ridge has turned away from the tangent plane, heights catch only the cosine of one
    direction of the noise. Those rows lie at the window's edge, so they count for more among the
    residuals than in the intercept. On a bend the ridge has turned twice as far as the chord has.
    """
    lost = np.minimum(4 * dot(rises, rises) / np.maximum(dot(chords, chords), 1e-300), 0.75)
    in_intercept, in_residuals = (
        np.average(1 - lost / codim, axis=1, weights=weights)
        for weights in (regression.smoother[:, 0] ** 2, regression.variance_weights)
    )
    return np.sqrt(in_intercept / in_residuals)[:, None, None]


def _radii(distances: Array, weights: Array, plan: Plan, widest: Array) -> Array:
    """Return each window's radius: ``widest``, or the nearest to it that the plan's counts allow.

    A window takes in the whole of a piece that has too few rows.
    """
    ranks = np.full((len(distances), 2), plan.n_rows)
    if not plan.is_fixed:
        wanted = np.outer(plan.clustering * design_effect(weights), [plan.fewest, plan.most])
        ranks = np.minimum(ranks, np.rint(wanted).astype(np.intp))
    radii = np.clip(widest, *np.take_along_axis(np.sort(distances, axis=1), ranks, axis=1).T)
    farthest = distances.max(axis=1, where=np.isfinite(distances), initial=0.0)
    return np.maximum(np.minimum(radii, 1.5 * farthest), 1e-6 * widest)
