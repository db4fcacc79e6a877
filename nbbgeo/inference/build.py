"""Check the arguments of a confidence set, and hand them to its method."""

from typing import Any, NamedTuple

import numpy as np

from nbbgeo._arrays import Indices, Seed, as_choice, as_flag, as_generator, as_integer, frozen
from nbbgeo._parallel import using_threads
from nbbgeo._warnings import holding_warnings, warn
from nbbgeo.density.kde import GaussianKDE
from nbbgeo.errors import GeometryError, InputError
from nbbgeo.geometry.bundle import NormalBundle
from nbbgeo.inference.arguments import (
    as_resamples,
    as_share,
    require_room_for_resamples,
    too_few_resamples,
)
from nbbgeo.inference.doubts import find_doubts
from nbbgeo.inference.evaluation import EvaluationPoints
from nbbgeo.inference.groups import as_groups, effective_groups
from nbbgeo.inference.local import Plan, local_tube
from nbbgeo.inference.pooled import pooled_tube
from nbbgeo.inference.refit import refit_tube
from nbbgeo.inference.result import ConfidenceSet, section_radii
from nbbgeo.inference.targets import Mean, Mode, Quantile, Target
from nbbgeo.inference.tube import Tube
from nbbgeo.inference.units import Units
from nbbgeo.inference.weights import effect_of_weights
from nbbgeo.ridge.density_ridge import DensityRidge
from nbbgeo.ridge.refinement.ridge import RefinedRidge
from nbbgeo.sampling.normal_bundle import NormalBundleSampler

_MOST_RESAMPLED = 4096
"""The resampling methods work at every row, or at about this many spread along the ridge."""


def build_set(
    sampler: NormalBundleSampler,
    units: Units,
    *,
    level: float,
    target: str | float,
    method: str,
    uniform: bool,
    groups: Any,
    n_neighbors: int | None,
    n_resamples: int,
    random_state: Seed,
    n_jobs: int | None,
    ridge_doubt: str | None = None,
) -> ConfidenceSet:
    """Return the set over the manifold that ``sampler`` stands on, and warn of any doubts.

    ``ridge_doubt`` is the fit's own reason to distrust its ridge. The other arguments are those of
    :meth:`NormalBundleBootstrap.confidence_set`.
    """
    level, feature = as_share(level, "level"), _as_target(target)
    n_resamples, rng = as_resamples(n_resamples), as_generator(random_state)
    if n_neighbors is not None:
        n_neighbors = as_integer(n_neighbors, "n_neighbors", 2, len(sampler.rows))
    uniform = as_flag(uniform, "uniform")
    _check_method(as_choice(method, "method", METHODS), uniform, feature, n_neighbors)
    labels = as_groups(groups, sampler.frames.sample.is_present)
    options = _Options(feature, level, uniform, labels, n_neighbors, n_resamples, rng)
    with using_threads(n_jobs):
        _check_geometry(sampler, feature)
        tube, n_rows, held, needed = _BUILDERS[method](sampler, options)
        doubts = find_doubts(tube, feature, n_rows, held, needed, ridge_doubt)
        if method != "local" and (doubt := too_few_resamples(n_resamples, level, 1.999)):
            doubts.append(doubt)
        center = units.embedding.decode(tube.centers).reshape(-1, *units.point_shape)
        served = tube.evaluation.sampler.rows[tube.evaluation.served]
        arrays = served, center, section_radii(tube, units)
    for doubt in doubts:
        warn(doubt)
    rows, center, radius = map(frozen, arrays)
    target = "smoothed ridge" if method == "bootstrap" else target
    settings = level, target, method, uniform, tuple(doubts)
    return ConfidenceSet(rows, center, radius, *settings, tube, units, n_jobs)


class _Options(NamedTuple):
    target: Target
    level: float
    uniform: bool
    groups: Indices | None
    n_neighbors: int | None
    n_resamples: int
    rng: np.random.Generator


class _Built(NamedTuple):
    """A tube, the rows behind a section, how many are effective, and how many should be."""

    tube: Tube
    n_rows: int
    held: int
    needed: int


def _local(sampler: NormalBundleSampler, options: _Options) -> _Built:
    ridge, target, groups = sampler.bundle.base, options.target, options.groups
    sizes = np.bincount(sampler.frames.components)
    facts = sizes, effect_of_weights(sampler), ridge.dim, ridge.codim, target, options.n_neighbors
    plan = Plan.of(*facts)
    if groups is not None:
        worth = effective_groups(sampler.frames, groups[sampler.rows], plan.n_rows)
        plan = Plan.of(*facts, plan.n_rows / worth, groups.max() + 1)
    evaluation = _evaluation_points(sampler, plan.stride, plan.least, groups)
    tube = local_tube(evaluation, target, plan, options.level, options.uniform)
    return _Built(tube, plan.n_rows, plan.most, plan.needed)


def _pooled(sampler: NormalBundleSampler, options: _Options) -> _Built:
    evaluation, effect = _spread_points(sampler, options.groups), effect_of_weights(sampler)
    if options.groups is not None:
        count = int(np.median(sampler.n_neighbors))
        effect *= count / effective_groups(sampler.frames, options.groups[sampler.rows], count)
    counts = np.maximum(options.n_neighbors or np.rint(effect * sampler.n_neighbors).astype(int), 2)
    wanted = np.broadcast_to(counts, len(sampler.rows))[evaluation.rows]
    target = options.target
    tube = pooled_tube(evaluation, target, wanted, options.level, options.n_resamples, options.rng)
    n_rows = int(min(np.median(wanted), evaluation.sizes.max()))
    return _Built(tube, n_rows, int(n_rows / effect), target.fewest // 2)


def _bootstrap(sampler: NormalBundleSampler, options: _Options) -> _Built:
    ridge = sampler.bundle.base
    if not isinstance(kde := ridge.checked.density, GaussianKDE):
        raise InputError(
            "method='bootstrap' refits the ridge of a kernel density, and this "
            f"{type(ridge).__name__} has none. Use method='local'."
        )
    require_room_for_resamples(
        options.n_resamples, 32 * min(len(sampler.rows), _MOST_RESAMPLED) + 512
    )
    if isinstance(ridge, RefinedRidge):
        sampler = _on_the_plain_ridge(ridge)
    evaluation = _spread_points(sampler, options.groups)
    settings = options.level, options.uniform, options.n_resamples, options.rng
    tube, n_rows = refit_tube(evaluation, kde, *settings), int(evaluation.sizes.max())
    return _Built(tube, n_rows, int(n_rows / effect_of_weights(sampler)), options.target.fewest)


_BUILDERS = {"local": _local, "pooled": _pooled, "bootstrap": _bootstrap}
METHODS = tuple(_BUILDERS)


def _on_the_plain_ridge(refined: RefinedRidge) -> NormalBundleSampler:
    """Return a sampler on the ridge of the smoothed density, which the classical set is for."""
    rows = refined.projected_sample
    plain = DensityRidge(refined.density, refined.dim).with_sample_points(rows.rows, rows.weights)
    with holding_warnings():  # The set's own doubts count the rows that are left out.
        return NormalBundleSampler(NormalBundle(plain), plain.projected_sample, 1)


def _as_target(target: Any) -> Target:
    if not isinstance(target, str):
        return Quantile(as_share(target, "target"))
    as_choice(target, "target, unless a quantile such as 0.75,", ("mean", "mode"))
    return Mean() if target == "mean" else Mode()


def _check_method(method: str, uniform: bool, target: Target, n_neighbors: int | None) -> None:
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


def _spread_points(sampler: NormalBundleSampler, groups: Indices | None) -> EvaluationPoints:
    return _evaluation_points(sampler, -(-len(sampler.rows) // _MOST_RESAMPLED), 3, groups)


def _evaluation_points(
    sampler: NormalBundleSampler, stride: int, fewest: int, groups: Indices | None
) -> EvaluationPoints:
    if (largest := np.bincount(sampler.frames.components).max()) < fewest:
        raise GeometryError(
            f"The ridge's largest piece has {largest} row(s), and a confidence set needs {fewest}. "
            "Raise the bandwidth, or pass more rows."
        )
    return EvaluationPoints(sampler, stride, fewest, groups)
