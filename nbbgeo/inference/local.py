"""The calibrated set: a local quadratic regression of the rows on their places along the ridge."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import fdtri

from nbbgeo._arrays import Array, Indices, dot, norm
from nbbgeo.errors import InputError
from nbbgeo.inference.calibration import fiber_inflation, pointwise_risk
from nbbgeo.inference.regression import Regression, monomials, n_terms
from nbbgeo.inference.shapes import as_ball, as_ellipsoid
from nbbgeo.inference.stations import Stations
from nbbgeo.inference.strays import Strays
from nbbgeo.inference.targets import Mean, Target
from nbbgeo.inference.tube import PatchTube

_ROOTS_A_TERM = 0.7
"""A window holds this many times ``√N`` rows for each term of the quadratic, ..."""

_WIDEST = 2.0
"""... unless it would then reach past this many bandwidths, over which the ridge may wind."""

_ROWS_A_TERM = 4
_ROWS_AN_AXIS = 4
_MOST_AXES = 32


@dataclass(frozen=True)
class Plan:
    """How many rows a window holds, and what is fitted to them.

    A window holds from ``fewest`` to ``most`` rows. A piece of the ridge with under ``least`` gets
    no set, and windows with under ``needed`` cannot be trusted.
    """

    least: int
    needed: int
    fewest: int
    most: int
    degree: int
    has_axes: bool

    @classmethod
    def of(cls, sizes: Indices, dim: int, codim: int, target: Target, count: int | None) -> "Plan":
        """Return the plan for a ridge with pieces of these sizes, and any count that was given."""
        n_rows, terms = int(sizes.sum()), n_terms(dim, 2)
        needed = max(_ROWS_A_TERM * terms, target.fewest)
        usual = min(_ROOTS_A_TERM * terms * target.reach * np.sqrt(n_rows), n_rows / 2)
        most = min(count or (max(int(usual), needed) if dim else n_rows), int(sizes.max()))
        degree = 2 if most >= 2 * terms else 1
        for_axes = n_terms(dim, degree) + _ROWS_AN_AXIS * codim
        has_axes = codim == 1 or (codim <= _MOST_AXES and for_axes <= most)
        fewest = most if count or not dim else min(max(needed, for_axes * has_axes), most)
        least = n_terms(dim, degree) + 3
        if count is not None and count < least:
            raise InputError(f"n_neighbors={count} is too few to fit to. Use at least {least}.")
        return cls(least, needed, fewest, most, degree, has_axes)


class _Patches(NamedTuple):
    windows: Array
    coefficients: Array
    covariance: Array
    counts: Array
    rank: Array
    freedom: Array
    variances: Array
    axes: Array


def local_tube(
    stations: Stations, target: Target, plan: Plan, level: float, uniform: bool
) -> PatchTube:
    """Return the set that holds the target at each point, or at all at once if ``uniform``."""
    ridge = stations.ridge
    size = plan.most * (ridge.ambient_dim + n_terms(ridge.dim, plan.degree))
    strays = Strays(stations, plan.most // 2)
    patches = stations.map(lambda block: _fit(stations, strays, block, target, plan, uniform), size)

    def statistics(risk: float) -> Array:
        return patches.rank * fdtri(patches.rank, patches.freedom, 1 - risk)

    risk = 1 - level
    if uniform:
        n_windows = float((1 / patches.counts)[stations.nearest].sum())
        risk = pointwise_risk(
            risk, n_windows, stations.n_pieces, ridge.dim, lambda p: float(np.median(statistics(p)))
        )
    lengths = np.sqrt(statistics(risk)[:, None] * patches.variances)
    axes = patches.axes if plan.has_axes else None
    return PatchTube(stations, lengths, axes, plan.degree, *patches[:3])


def _fit(
    stations: Stations, strays: Strays, block: slice, target: Target, plan: Plan, uniform: bool
) -> _Patches:
    """Regress the rows' heights over each station's plane on the places of their feet.

    The heights are those of the rows themselves, not of their residuals, so that the ridge's
    own bias and noise do not enter.
    """
    ridge, sampler, bandwidth = (
        stations.ridge,
        stations.sampler,
        stations.ridge.checked.length_scale,
    )
    spare = plan.most // 2 if target.is_of_density else 0
    points, rows, distances = strays.join(*stations.window(block, plan.most + 1 + spare))
    base, feet = stations.points[block, None], sampler.base_points[rows]
    chords, offsets = ridge.ambient.log(feet, base), ridge.ambient.log(points, base)
    places, heights = stations.places(chords, block), stations.across(offsets, block)
    if target.is_of_density:
        # Counting each row where it lies, and not at its foot, makes the fibers parallel.
        shifted = places + stations.along(offsets - chords, block)
        places, distances = shifted, np.abs(distances + norm(shifted) - norm(places))
    # A quadratic's misfit grows as the fourth power of the window; a noisier target bears more.
    windows = _radii(distances, plan, _WIDEST * bandwidth * target.reach**0.25)
    weights = np.maximum(1 - (distances / windows[:, None]) ** 2, 0)
    regression = Regression(monomials(places / windows[:, None, None], plan.degree), weights)
    coefficients, scatter = target.fit(regression, heights, stations, block)
    if ridge.dim:
        rises = stations.across(chords, block)
        scatter = scatter * _foreshortening(regression, rises, chords, ridge.codim)
    if not target.is_of_density:
        mean = Mean().fit(regression, heights, stations, block)
        noise = as_ball(mean.scatter, regression.freedom).variances[:, 0]
        inflation = fiber_inflation(noise / bandwidth**2, windows / bandwidth, ridge.dim)
        # The fibers turn much more in a few places than in most, and a uniform set must pass those.
        scatter = scatter * inflation[:, None, None] ** (2 if uniform else 1)
    shape = (
        as_ellipsoid(scatter, regression.freedom, stations.fibers[block])
        if plan.has_axes
        else as_ball(scatter, regression.freedom)
    )
    return _Patches(windows, coefficients, regression.covariance, (weights > 0).sum(1), *shape)


def _foreshortening(regression: Regression, rises: Array, chords: Array, codim: int) -> Array:
    """Return the noise's deviation as the intercept feels it, over that which the residuals show.

    Where the ridge has turned away from the station's plane, heights catch only the cosine of one
    direction of the noise, and the residuals count those rows for more than the intercept does.
    A bend turns twice as far as its chord.
    """
    lost = np.minimum(4 * dot(rises, rises) / np.maximum(dot(chords, chords), 1e-300), 0.75)
    felt, shown = (
        np.average(1 - lost / codim, axis=1, weights=weights)
        for weights in (regression.smoother[:, 0] ** 2, regression.weights)
    )
    return np.sqrt(felt / shown)[:, None, None]


def _radii(distances: Array, plan: Plan, widest: float) -> Array:
    """Return each window's radius. It takes in the whole of a piece that has too few rows."""
    ranked = np.sort(distances, axis=1)
    radii = np.clip(widest, ranked[:, plan.fewest], ranked[:, plan.most])
    farthest = distances.max(axis=1, where=np.isfinite(distances), initial=0.0)
    return np.maximum(np.minimum(radii, 1.5 * farthest), 1e-6 * widest)
