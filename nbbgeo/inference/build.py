"""Check the arguments of a confidence set, and hand them to its method."""

import numbers
from typing import Any, cast

import numpy as np

from nbbgeo._arrays import Seed, as_choice, as_generator, as_integer, frozen
from nbbgeo._parallel import using_threads
from nbbgeo._warnings import holding_warnings, warn
from nbbgeo.density.kde import GaussianKDE
from nbbgeo.errors import GeometryError, InputError, InputTypeError
from nbbgeo.geometry.bundle import NormalBundle
from nbbgeo.inference.doubts import find_doubts
from nbbgeo.inference.evaluation import EvaluationPoints
from nbbgeo.inference.local import Plan, local_tube
from nbbgeo.inference.pooled import pooled_tube
from nbbgeo.inference.refit import refit_tube
from nbbgeo.inference.result import ConfidenceSet, section_radii
from nbbgeo.inference.targets import Mean, Mode, Quantile, Target
from nbbgeo.inference.tube import Tube
from nbbgeo.inference.units import Units
from nbbgeo.inference.weights import design_effect, relative_weights
from nbbgeo.ridge.density_ridge import DensityRidge
from nbbgeo.ridge.refinement.ridge import RefinedRidge
from nbbgeo.sampling.normal_bundle import NormalBundleSampler

METHODS = ("local", "pooled", "bootstrap")

_POINTS_A_WINDOW = 12
"""The local method makes about this many regressions within the length of one window."""

_MOST_RESAMPLED = 4096
"""The resampling methods work at every row, or at about this many spread along the ridge."""


def confidence_set(
    sampler: NormalBundleSampler,
    units: Units,
    *,
    level: float,
    target: str | float,
    method: str,
    uniform: bool,
    n_neighbors: int | None,
    n_resamples: int,
    random_state: Seed,
    n_jobs: int | None,
) -> ConfidenceSet:
    """Return the set over the ridge that ``sampler`` stands on, and warn of any doubts.

    The arguments are those of :meth:`NormalBundleBootstrap.confidence_set`.
    """
    level, feature = _as_share(level, "level"), _as_target(target)
    n_resamples, rng = as_integer(n_resamples, "n_resamples", low=2), as_generator(random_state)
    if n_neighbors is not None:
        n_neighbors = as_integer(n_neighbors, "n_neighbors", 2, len(sampler.rows))
    _check_method(as_choice(method, "method", METHODS), uniform, feature, n_neighbors)
    if method == "bootstrap" and isinstance(refined := sampler.bundle.base, RefinedRidge):
        with using_threads(n_jobs):
            sampler = _on_the_plain_ridge(refined)
    ridge = sampler.bundle.base
    kde, stride = cast(GaussianKDE, ridge.checked.density), -(-len(sampler.rows) // _MOST_RESAMPLED)
    tube: Tube
    with using_threads(n_jobs):
        _check_geometry(sampler, feature)
        sizes = np.bincount(sampler.frames.components)
        effect = float(design_effect(relative_weights(ridge)[sampler.rows]))
        if method == "local":
            plan = Plan.of(sizes, effect, ridge.dim, ridge.codim, feature, n_neighbors)
            stride = max(1, plan.most // _POINTS_A_WINDOW)
            evaluation = _evaluation_points(sampler, stride, plan.least)
            tube = local_tube(evaluation, feature, plan, level, uniform)
            held, needed = plan.most, plan.needed
        elif method == "pooled":
            evaluation = _evaluation_points(sampler, stride, 3)
            counts = np.maximum(n_neighbors or np.rint(effect * sampler.n_neighbors).astype(int), 2)
            wanted = np.broadcast_to(counts, len(sampler.rows))[evaluation.rows]
            tube = pooled_tube(evaluation, feature, wanted, level, n_resamples, rng)
            held, needed = int(min(np.median(wanted), sizes.max()) / effect), feature.fewest // 2
        else:
            evaluation = _evaluation_points(sampler, stride, 3)
            tube = refit_tube(evaluation, kde, level, uniform, n_resamples, rng)
            held, needed, target = int(sizes.max() / effect), feature.fewest, "smoothed ridge"
        doubts = find_doubts(tube, held, needed)
        if method != "local" and n_resamples * (1 - level) < 1.999:
            doubts.append(
                f"{n_resamples} resamples cannot show a level of {level:g}. Raise n_resamples= to "
                f"{np.ceil(1.999 / (1 - level)):.0f} or more."
            )
        center = units.embedding.decode(tube.centers).reshape(-1, *units.point_shape)
        arrays = sampler.rows[evaluation.served], center, section_radii(tube, units)
    for doubt in doubts:
        warn(doubt)
    rows, center, radius = map(frozen, arrays)
    settings = level, target, method, bool(uniform), tuple(doubts)
    return ConfidenceSet(rows, center, radius, *settings, tube, units, n_jobs)


def _on_the_plain_ridge(refined: RefinedRidge) -> NormalBundleSampler:
    """Return a sampler on the ridge of the smoothed density, which the classical set is for."""
    rows = refined.projected_sample
    plain = DensityRidge(refined.density, refined.dim).with_sample_points(rows.rows, rows.weights)
    with holding_warnings():  # The set's own doubts count the rows that are left out.
        return NormalBundleSampler(NormalBundle(plain), plain.projected_sample, 1)


def _as_share(value: Any, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputTypeError(f"{name} must be a number between 0 and 1, not {value!r}.")
    if not 0 < float(value) < 1:
        raise InputError(f"{name}={value} must lie between 0 and 1: write 90% as 0.9.")
    return float(value)


def _as_target(target: Any) -> Target:
    if not isinstance(target, str):
        return Quantile(_as_share(target, "target"))
    as_choice(target, "target, unless a quantile such as 0.75,", ("mean", "mode"))
    return Mean() if target == "mean" else Mode()


def _check_method(method: str, uniform: Any, target: Target, n_neighbors: int | None) -> None:
    if not isinstance(uniform, bool | np.bool_):
        raise InputTypeError(f"uniform must be True or False, not {uniform!r}.")
    if method == "pooled" and uniform:
        raise InputError("method='pooled' is pointwise only. For uniform=True, use method='local'.")
    if method == "bootstrap" and isinstance(target, Quantile):
        raise InputError(
            "method='bootstrap' gives a set for the smoothed ridge alone. For a quantile, use "
            "method='local'."
        )
    if method == "bootstrap" and n_neighbors is not None:
        raise InputError("method='bootstrap' refits all rows at once. Leave out n_neighbors=.")


def _check_geometry(sampler: NormalBundleSampler, target: Target) -> None:
    ridge = sampler.bundle.base
    if ridge.codim == 0:
        raise GeometryError(
            f"A ridge of dimension {ridge.dim} fills the whole space, so nothing about it is in "
            "doubt. Fit with a lower dim=."
        )
    if isinstance(target, Quantile) and ridge.codim > 1:
        raise GeometryError(
            f"A quantile needs a ridge with two sides, but this has codimension {ridge.codim}. "
            "Use target='mean' or target='mode'."
        )
    if isinstance(target, Quantile) and target.share != 0.5 and not sampler.frames.is_orientable:
        raise GeometryError(
            "This ridge has one side only, like a Möbius band, so its only quantile is the median. "
            "Use target=0.5."
        )


def _evaluation_points(sampler: NormalBundleSampler, stride: int, fewest: int) -> EvaluationPoints:
    if (largest := np.bincount(sampler.frames.components).max()) < fewest:
        raise GeometryError(
            f"The ridge's largest piece has {largest} row(s), and a confidence set needs {fewest}. "
            "Raise the bandwidth, or pass more rows."
        )
    return EvaluationPoints(sampler, stride, fewest)
