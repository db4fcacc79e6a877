"""Formulas, scores, data spaces and curved fibers, against quadrature, closed forms and geomstats.

    python benchmarks/spaces.py [embedded] [orbits] [isometries] [caps] [real]

It prints the tables of docs/figures/spaces.md, by default all. The shapes are those of the tests.
The real tables are read from ../shared/data/wide, and left out if that is absent.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from geomstats.geometry.full_rank_correlation_matrices import FullRankCorrelationMatrices
from geomstats.geometry.hypersphere import Hypersphere
from geomstats.geometry.spd_matrices import SPDMatrices
from scipy import integrate

import nbbgeo
from nbbgeo.testing import check_submanifold

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from formulas import SURFACES, ring_score, surface
from loops import LOOPS, kendall
from riemannian import ORBITS, OwnSphere, boost, bures, cap, outlines

SEEDS, ROWS = range(1, 6), 1000
WIDE = Path(__file__).resolve().parents[2] / "shared" / "data" / "wide"


def exact_jacobian(function):
    """Differentiate by a complex step, which loses no digits."""

    def jacobian(x):
        return np.stack([function(x + 1e-30j * e).imag / 1e-30 for e in np.eye(x.shape[-1])], -1)

    return jacobian


def formulas():
    print("| formula | error of the area | orientable | `dist` with and without a Jacobian |")
    print("|---|---|---|---|")
    for name, (formula, bounds, periodic) in SURFACES.items():
        manifold, jacobian = surface(name), exact_jacobian(formula)
        check_submanifold(manifold)

        def element(v, u, jacobian=jacobian):
            slopes = jacobian(np.array([u, v]))
            return np.sqrt(np.linalg.det(slopes.T @ slopes))

        area = integrate.dblquad(element, *bounds[0], *bounds[1])[0]
        frames = nbbgeo.FrameBundle(nbbgeo.NormalBundle(manifold), manifold.sample_points)
        exact = nbbgeo.ParametricManifold(formula, bounds, periodic, jacobian=jacobian)
        a, b = formula(np.random.default_rng(0).uniform(*manifold.bounds.T, (2, 10, 2)))
        gap = np.abs(manifold.metric.dist(a, b) - exact.metric.dist(a, b)).max()
        error = abs(manifold.volume() / area - 1)
        print(f"| {name} | {error:.0e} | {'yes' if frames.is_orientable else 'no'} | {gap:.0e} |")


def constraint():
    def ellipsoid(x):
        return ((x / [3, 2, 1]) ** 2).sum(-1) - 1

    rows = np.random.default_rng(0).normal(size=(1000, 3)) * [3, 2, 1]
    bare, exact = (
        nbbgeo.ConstraintManifold(ellipsoid, jacobian, 3, sample_points=rows)
        for jacobian in (None, exact_jacobian(ellipsoid))
    )
    a, b = exact.projection(rows[:40]).reshape(2, 20, 3)
    gap = np.abs(bare.metric.dist(a, b) - exact.metric.dist(a, b)).max()
    print(
        f"| ellipsoid as a constraint, 20 pairs: `dist` with and without a Jacobian | {gap:.0e} |"
    )


def score():
    X = nbbgeo.datasets.make_circle(ROWS, noise=0.1, random_state=0)
    ridge = nbbgeo.DensityRidge(nbbgeo.ScoreDensity(ring_score(np.float32), 2, 0.1, X), 1)
    curvature, error = ridge.curvature(ridge.projection(X)), abs(ridge.volume() / (2 * np.pi) - 1)
    print(f"| unit ring from a float32 score: error of the length | {error:.0e} |")
    print(f"| its curvature at {ROWS:,} points | {curvature.min():.4f} to {curvature.max():.4f} |")


def fibers():
    X, h = nbbgeo.datasets.make_circle(300, noise=0.1, random_state=0) * [1.4, 1], 0.3
    ridge = nbbgeo.DensityRidge(nbbgeo.GaussianKDE(X, h), 1)
    bases = ridge.projection(X[:25])[:, None]
    vectors = h * np.linspace(-1.5, 1.5, 8)[:, None] * ridge.fiber_basis(bases[:, 0])
    curved = ridge.curved_fiber(bases, vectors)
    ends = {
        "curved fibers of an ellipse, out to 1.5 h: worst miss of the base point by the flow": (
            ridge.flow.time_map(curved, 1e3, tol=1e-10)
        ),
        "the same for the flat fibers": ridge.flow.time_map(bases + vectors, 1e3),
        "the same for the curved fibers, by the steps of `limit`": ridge.flow.limit(curved).points,
    }
    for name, points in ends.items():
        print(f"| {name} | {np.linalg.norm(points - bases, axis=-1).max() / h:.0e} h |")


def spaces():
    print("| space | error of distances | closed | length | spread | new rows in the space |")
    print("|---|---|---|---|---|---|")
    for name, loop in LOOPS.items():
        closed, lengths, spreads, inside = 0, [], [], []
        for seed in SEEDS:
            X = loop.draw(ROWS, seed)
            model = nbbgeo.NormalBundleBootstrap(space=loop.space, random_state=seed).fit(X)
            curves, new = model.curves(), model.sample(4000)
            closed += len(curves) == 1 and curves[0].is_closed
            lengths.append(sum(curve.length for curve in curves) / loop.length())
            spreads.append(loop.spread(model, new) / loop.spread(model, loop.draw(20_000, 0)))
            inside.append(np.mean(loop.belongs(new)))
        a, b = loop.draw(100, 0, noise=0.4), loop.draw(100, 1, noise=0.4)
        found = np.linalg.norm(model.ridge_.ambient.log(model.encode(a), model.encode(b)), axis=1)
        print(
            f"| {name} | {np.abs(found - loop.dist(a, b)).max():.0e} | {closed} of {len(SEEDS)} "
            f"| {min(lengths):.3f} to {max(lengths):.3f} | {min(spreads):.3f} to "
            f"{max(spreads):.3f} | {np.mean(inside):.0%} |"
        )


def embedded():
    formulas()
    print("\n| measure | result |\n|---|---|")
    constraint()
    score()
    fibers()
    print()
    spaces()


def fitted(space, X, **settings):
    return nbbgeo.NormalBundleBootstrap(space=space, random_state=0, **settings).fit(X)


def span(values):
    return f"{np.min(values):.3f} to {np.max(values):.3f}"


def orbits():
    print("| space | closed | length | spread | against the truth | in the space | coverage |")
    print("|---|---|---|---|---|---|---|")
    for name, orbit in ORBITS.items():
        closed, lengths, spreads, truths, inside, held = 0, [], [], [], [], []
        for seed in SEEDS:
            model = fitted(orbit.space, X := orbit.draw(2 * ROWS, seed))
            curves, new = model.curves(), model.sample(12_000)
            closed += len(curves) == 1 and curves[0].is_closed
            lengths.append(sum(curve.length for curve in curves) / orbit.length())
            made = orbit.spreads(new, 6)
            spreads.append(made / orbit.spreads(X, 6))
            truths.append(made / (orbit.noise * np.sqrt(model.ridge_.codim)))
            inside.append(orbit.space.belongs(new, 1e-9).mean())
            if seed == SEEDS[0]:
                held = model.confidence_set().contains(orbit.curve(np.arange(0, 6.28, 0.02)))
        print(
            f"| {name} | {closed} of {len(SEEDS)} | {span(lengths)} | {span(spreads)} "
            f"| {span(truths)} | {np.mean(inside):.0%} | {np.mean(held):.2f} |",
            flush=True,
        )


def isometries():
    print("| space | isometry | ridge points | new rows |\n|---|---|---|---|")
    for name, words in ("SPD(3), affine-invariant", "A X Aᵀ"), ("hyperboloid, oval", "a boost"):
        orbit, misses = ORBITS[name], []
        for seed in SEEDS:
            X, mixing = orbit.draw(ROWS, seed), np.random.default_rng(seed).normal(size=(3, 3))

            def move(rows, mixing=mixing, seed=seed):
                return mixing @ rows @ mixing.T if rows.ndim == 3 else rows @ boost(0.6 * seed)

            model, other = fitted(orbit.space, X), fitted(orbit.space, move(X))
            results = [(each.project().points, each.sample(500)) for each in (model, other)]
            pairs = zip(*results, strict=True)
            misses.append([orbit.dist(move(a), b).max() / model.bandwidth_ for a, b in pairs])
        print("| {} | {} | {:.0e} h | {:.0e} h |".format(name, words, *np.max(misses, axis=0)))


def caps():
    print("| radius | ridge | mean | largest, on the median seed | on the worst seed |")
    print("|---|---|---|---|---|")
    for words, settings in [
        ("default", {}),
        ("one window", {"refine": nbbgeo.Refinement(windows=1.41)}),
        ("`bandwidth=0.12`", {"bandwidth": 0.12}),
    ]:
        for radius in 0.4, 0.7, 1.0:
            gaps = []
            for seed in range(10):
                X = cap(ROWS, seed, radius)
                own, known = (fitted(s, X, **settings) for s in (OwnSphere(), Hypersphere(2)))
                points = own.project().points
                gaps.append(np.linalg.norm(known.transform(points) - points, axis=1))
                gaps[-1] /= known.bandwidth_
            most = np.max(gaps, axis=1)
            figures = np.mean(gaps), np.median(most), most.max()
            print("| {} | {} | {:.3f} h | {:.3f} h | {:.3f} h |".format(radius, words, *figures))


def real():
    rng = np.random.default_rng(0)
    shapes = outlines(rng.uniform(0, 2 * np.pi, 500)) + rng.normal(0, 0.01, (500, 10, 2))
    tables = [("500 outlines", shapes.reshape(500, -1), kendall(10), "Kendall")]
    for name, space, words in [
        ("hands", kendall(22, 3), "Kendall"),
        ("emg_cov", SPDMatrices(8), "affine-invariant"),
        ("connectomes", SPDMatrices(28), "affine-invariant"),
        ("connectomes", bures(28), "Bures–Wasserstein"),
        ("connectomes", FullRankCorrelationMatrices(28), "correlations"),
    ]:
        if (path := WIDE / f"{name}.csv").exists():
            tables.append((name, pd.read_csv(path).drop(columns="label").to_numpy(), space, words))

    def timed(space, X):
        start = time.process_time()
        new = fitted(space, X).sample(500)
        return time.process_time() - start, new

    warnings.simplefilter("ignore", nbbgeo.errors.NbbgeoWarning)
    print("| table | space | seconds | as a flat table | ratio | in the space |")
    print("|---|---|---|---|---|---|")
    for name, X, space, words in tables:
        flat = min(timed(None, X)[0] for _ in range(2))  # The first may compile.
        runs = [timed(space, X.reshape(-1, *space.shape)) for _ in range(2)]
        seconds, inside = min(run[0] for run in runs), space.belongs(runs[0][1], 1e-9).mean()
        times = f"{seconds:.1f} | {flat:.1f} | {seconds / flat:.1f}"
        print(f"| {name} | {words} | {times} | {inside:.0%} |")


if __name__ == "__main__":
    for section in (embedded, orbits, isometries, caps, real):
        if section.__name__ in sys.argv or len(sys.argv) == 1:
            section()
            print()
