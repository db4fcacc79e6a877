"""Formulas, scores, data spaces and curved fibers, against quadrature, closed forms and geomstats.

    python benchmarks/spaces.py

It prints the tables of docs/figures/spaces.md. The shapes are those of the tests.
"""

import sys
from pathlib import Path

import numpy as np
from scipy import integrate

import nbbgeo
from nbbgeo.testing import check_submanifold

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from formulas import SURFACES, ring_score, surface
from loops import LOOPS

SEEDS, ROWS = range(1, 6), 1000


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


if __name__ == "__main__":
    formulas()
    print("\n| measure | result |\n|---|---|")
    constraint()
    score()
    fibers()
    print()
    spaces()
