"""The accuracy of the metric and the atlas, and the atlas's memory, as a Markdown table."""

import resource
import sys
import warnings
from collections.abc import Iterator

import numpy as np
from numpy.linalg import norm
from scipy import stats

from nbbgeo import (
    ConstraintManifold,
    DensityRidge,
    GaussianKDE,
    NbbgeoWarning,
    NormalBundleBootstrap,
    datasets,
)

Row = tuple[str, str]
SEEDS = range(10)


def closed_forms() -> Iterator[Row]:
    for n, name, volume in ((2, "circle", 2 * np.pi), (3, "sphere", 4 * np.pi)):
        sample, p, q, w = np.random.default_rng(0).normal(size=(4, 300, n))
        manifold = ConstraintManifold(
            lambda x: (x**2).sum(-1) - 1, lambda x: 2 * x, n, sample_points=sample
        )
        p, q, metric = manifold.projection(p), manifold.projection(q), manifold.metric
        w, cosine = manifold.to_tangent(w, p), (p * q).sum(1, keepdims=True)
        log = np.arccos(cosine) * (q - cosine * p) / np.sqrt(1 - cosine**2)
        carried = w - (w * q).sum(1, keepdims=True) / (1 + cosine) * (p + q)
        errors = [
            metric.dist(p, q) - norm(log, axis=1),
            metric.exp(log, p) - q,
            metric.log(q, p) - log,
            metric.parallel_transport(w, p, direction=log) - carried,
        ]
        yield (
            f"unit {name}, 300 pairs: worst error of `dist`, `exp`, `log`, transport",
            ", ".join(f"{np.abs(error).max():.0e}" for error in errors),
        )
        yield f"unit {name}: error of `volume`", f"{abs(manifold.volume() / volume - 1):.2%}"


def round_trips() -> Iterator[Row]:
    for name, dim, bandwidth in (("circle", 1, 0.35), ("helix", 1, 0.2), ("sphere", 2, 0.25)):
        X = getattr(datasets, f"make_{name}")(random_state=0)
        ridge = DensityRidge(GaussianKDE(X, bandwidth), dim)
        p, q = ridge.random_point(200, random_state=0).reshape(2, 100, -1)
        misses = norm(ridge.metric.exp(ridge.metric.log(q, p), p) - q, axis=1) / bandwidth
        yield f"fitted {name}, 100 pairs: worst miss of `exp(log)`", f"{misses.max():.0e} h"


def shapes() -> Iterator[Row]:
    for name in ("mobius_band", "cylinder", "sphere", "trefoil"):
        tables = (getattr(datasets, f"make_{name}")(random_state=seed) for seed in SEEDS)
        count = sum(NormalBundleBootstrap().fit(X).frames_.is_orientable for X in tables)
        yield f"`make_{name}`: found orientable", f"{count} of {len(SEEDS)}"
    errors = []
    for seed in range(50):
        model = NormalBundleBootstrap().fit(datasets.make_circle(128, random_state=seed))
        if (curve := model.curves()[0]).is_closed:
            radius = norm(model.project().points, axis=1).mean()
            errors.append(abs(curve.length / (2 * np.pi * radius) - 1))
    yield "the paper's circle, 128 rows: closed", f"{len(errors)} of 50"
    yield (
        "its length against 2π times the fitted radius: median, worst",
        f"{np.median(errors):.2%}, {max(errors):.2%}",
    )
    correlations = []
    for seed in SEEDS:
        X, t = datasets.make_helix(return_parameter=True, random_state=seed)
        correlations.append(stats.spearmanr(NormalBundleBootstrap().fit(X).locate()[1], t)[0])
    yield "helix: lowest rank correlation of arc length", f"{np.abs(correlations).min():.4f}"


def atlas_memory() -> Iterator[Row]:
    X = datasets.make_closed_curve(10_000, 500, noise=0.01, random_state=0)
    model = NormalBundleBootstrap().fit(X)
    charts = model.frames_.charts
    model.sample(10_000)
    unit = 1 if sys.platform == "darwin" else 1024
    peak = unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    yield (
        f"N=10,000, n=500: peak memory of fit, {len(charts)} chart(s) and `sample(N)`",
        f"{peak / 1e9:.2f} GB",
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", NbbgeoWarning)
    print("| measure | result |\n|---|---|")
    for study in (atlas_memory, closed_forms, round_trips, shapes):
        for measure, result in study():
            print(f"| {measure} | {result} |", flush=True)
