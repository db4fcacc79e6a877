"""A confidence set over a manifold that the user gives."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, Seed, as_points, as_table, as_weights
from nbbgeo._parallel import using_threads
from nbbgeo.columns.table import TableTransform
from nbbgeo.errors import GeometryError, InputError
from nbbgeo.geometry.bundle import NormalBundle
from nbbgeo.geometry.bundle.normal import require_bundle
from nbbgeo.geometry.graph.net import estimate_resolution
from nbbgeo.geometry.manifolds.submanifold import Submanifold
from nbbgeo.inference.build import build_set
from nbbgeo.inference.result import ConfidenceSet
from nbbgeo.inference.units import Units
from nbbgeo.sampling.donors import usual_n_neighbors
from nbbgeo.sampling.normal_bundle import NormalBundleSampler

_ROWS_FOR_RESOLUTION = 512
"""A manifold that states no resolution gets one from this many of the rows."""

_TURN = 1 / 3
"""In radians. A manifold turns about this far within the bandwidth that a fit would choose."""


def confidence_set(
    bundle: NormalBundle,
    X: Any,
    level: float = 0.9,
    *,
    target: str | float = "mean",
    method: str = "local",
    uniform: bool = False,
    groups: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    n_neighbors: int | None = None,
    n_resamples: int = 200,
    random_state: Seed = None,
    n_jobs: int | None = None,
) -> ConfidenceSet:
    """Return a tube that holds the middle of the rows, on the fibers of any bundle.

    Where the tube leaves out the bundle's own base, the data depart from that manifold.

    Parameters
    ----------
    bundle : NormalBundle
        Rows that a restricted bundle does not contain are left out.
    X : array or DataFrame, shape [N, n]
    level, target, uniform, groups, n_neighbors, n_resamples, random_state
        As for :meth:`NormalBundleBootstrap.confidence_set`.
    method : {"local", "pooled", "bootstrap"}
        The last refits a ridge, so it needs the ridge of a kernel density of ``X`` itself.
    weights : array, shape [N], optional
    n_jobs : int, optional

    Examples
    --------
    >>> from nbbgeo import ConstraintManifold
    >>> from nbbgeo.datasets import make_circle
    >>> theory = ConstraintManifold(lambda x: (x**2).sum(-1) - 1, lambda x: 2 * x, 2)
    >>> X = 1.1 * make_circle(500, noise=0.05, random_state=0)
    >>> confidence_set(NormalBundle(theory), X, uniform=True).contains([[0, 1.0], [0, 1.1]])
    array([False,  True])
    """
    require_bundle(bundle)
    base = bundle.base
    rows = as_points(as_table(X, min_rows=3), base.ambient_dim, "X")
    shares = None if weights is None else as_weights(weights, len(rows))
    is_own = base.sample_points is not None and np.array_equal(rows, base.sample_points)
    if isinstance(method, str) and method == "bootstrap" and not is_own:
        raise InputError(
            "method='bootstrap' refits the ridge of the rows themselves, but this bundle was not "
            "made from X. Use method='local'."
        )
    with using_threads(n_jobs):
        sampler = _sampler(bundle, rows, shares)
    return build_set(
        sampler,
        _units(base, rows, list(X.columns) if isinstance(X, pd.DataFrame) else None),
        level=level,
        target=target,
        method=method,
        uniform=uniform,
        groups=groups,
        n_neighbors=n_neighbors,
        n_resamples=n_resamples,
        random_state=random_state,
        n_jobs=n_jobs,
    )


def _sampler(bundle: NormalBundle, rows: Array, weights: Array | None) -> NormalBundleSampler:
    if not bundle.restriction.is_whole:
        weights = np.where(bundle.contains(rows), 1.0 if weights is None else weights, 0.0)
    present = rows if weights is None else rows[weights > 0]
    probes = np.random.default_rng(0).permutation(len(present))[:_ROWS_FOR_RESOLUTION]
    points, reached = bundle.base.checked.land(present[probes])
    if reached.sum() < 3:
        raise GeometryError(
            "Hardly any rows lie in the bundle. Pass rows that lie nearer to its base, or widen "
            "its restriction."
        )
    resolution = bundle.base.resolution or _resolution(bundle.base, points[reached], len(present))
    base = bundle.base.with_resolution(resolution).with_sample_points(rows, weights)
    count = usual_n_neighbors(len(present), base.dim)
    return NormalBundleSampler(NormalBundle(base), base.projected_sample, count)


def _resolution(base: Submanifold, points: Array, n_rows: int) -> float:
    """Return a length over which the manifold bends little, and which its rows can resolve."""
    if base.dim == 0:
        return estimate_resolution(points, 0)
    extent = float(np.ptp(points, axis=0).max()) / 4 or 1.0
    curvature = float(np.quantile(base.with_sample_points(points).curvature(points), 0.9))
    spacing = estimate_resolution(points, base.dim) * (len(points) / n_rows) ** (1 / base.dim)
    return max(_TURN / max(curvature, _TURN / extent), spacing / 2)


def _units(base: Submanifold, rows: Array, labels: list[Any] | None) -> Units:
    """Return the units in which the user's rows are the manifold's own points."""
    transform = TableTransform.of(rows, None, base.ambient, None, None)
    count = base.ambient_dim
    identity = replace(transform, shift=np.zeros(count), constants=np.full(count, np.nan))
    return Units(identity, labels, (count,))
