"""How often the automatic choices are right.

python benchmarks/choices.py [ring] [dimension] [units] [shapes]
"""

import sys
import warnings
from functools import partial

import numpy as np
from scipy.spatial import cKDTree
from scipy.stats import special_ortho_group

from nbbgeo import (
    NbbgeoWarning,
    NormalBundleBootstrap,
    datasets,
    loo_bandwidth,
)

SHAPES = {
    "circle, N=128": (partial(datasets.make_circle, 128), 1),
    "helix, N=300": (partial(datasets.make_helix, 300), 1),
    "trefoil, N=300": (partial(datasets.make_trefoil, 300), 1),
    "sphere, N=500": (partial(datasets.make_sphere, 500), 2),
    "cylinder, N=500": (partial(datasets.make_cylinder, 500), 2),
    "Möbius band, N=500": (partial(datasets.make_mobius_band, 500), 2),
    "torus, N=1,000": (partial(datasets.make_torus, 1000), 2),
    "3-sphere, N=500": (partial(datasets.make_sphere, 500, 3), 3),
}
EMBEDDINGS = ((4, 0.05), (50, 0.05), (10, 0.1))


def header(*names):
    print("\n|", " | ".join(names), "|\n" + "|---" * len(names) + "|")


def ring_tests(model):
    """Tell whether the ridge keeps its hole, and whether it is also one loop round the origin."""
    result, curve = model.project(), model.curves()[0]
    has_hole = model.dim_ == 1 and np.hypot(*result.points[result.on_ridge].T).min() > 0.4
    loop = curve.points @ [1, 1j]
    turns = abs(np.angle(np.roll(loop, 1) / loop).sum()) / (2 * np.pi)
    return has_hole, has_hole and curve.is_closed and round(turns) == 1


def ring(seeds=200):
    rules = {
        "default": lambda X: "auto",
        "3 × leave-one-out": lambda X: 3 * loo_bandwidth(X),
    }
    header("circle, N=64: bandwidth", "keeps its hole", "is one closed curve round it")
    for name, rule in rules.items():
        tables = (datasets.make_circle(64, random_state=seed) for seed in range(seeds))
        tests = [ring_tests(NormalBundleBootstrap(bandwidth=rule(X)).fit(X)) for X in tables]
        print("| {} | {:.1%} | {:.1%} |".format(name, *np.mean(tests, axis=0)), flush=True)


def dimension(seeds=20):
    header("dimension is right", *(f"n={n}, noise {noise}" for n, noise in EMBEDDINGS))
    for name, (make, dim) in SHAPES.items():
        shares = []
        for n, noise in EMBEDDINGS:
            found = []
            for rng in map(np.random.default_rng, range(seeds)):
                shape = make(noise=0, random_state=rng)
                X = shape @ special_ortho_group.rvs(n, random_state=rng)[: shape.shape[1]]
                found.append(NormalBundleBootstrap().fit(rng.normal(X, noise)).dim_)
            shares.append(f"{np.mean(np.equal(found, dim)):.0%}")
        print(f"| {name} |", " | ".join(shares), "|", flush=True)


def units(seeds=20):
    truth = cKDTree(datasets.make_helix(20_000, noise=0, random_state=0))
    header("helix, N=500: units", "scale", "one open curve", "RMS distance from the helix")
    for factors, scale in (
        ((1, 1, 1), "auto"),
        ((1, 1000, 1), "auto"),
        ((1, 1, 1000), "auto"),
        ((1000, 1, 0.001), "auto"),
        ((1, 1000, 1), False),
    ):
        whole, errors = [], []
        for seed in range(seeds):
            X = datasets.make_helix(random_state=seed) * factors
            model = NormalBundleBootstrap(scale=scale).fit(X)
            closed = [curve.is_closed for curve in model.curves()] if model.dim_ == 1 else []
            whole.append(closed == [False])
            errors.append(np.mean(truth.query(model.project().points / factors)[0] ** 2) ** 0.5)
        print(f"| {factors} | {scale} | {np.mean(whole):.0%} | {np.mean(errors):.3f} |", flush=True)


def circles(rng, centers, count, radius, noise):
    rows = (datasets.make_circle(count, noise=0, random_state=rng) * radius + c for c in centers)
    return rng.normal(np.vstack(list(rows)), noise)


def sine(rng):
    x = rng.uniform(0, 600, 20_000)
    return rng.normal(np.column_stack([x, np.sin(x)]), 0.05)


def field(rng, count, spacing, noise):
    return circles(rng, spacing * np.indices((10, 10)).reshape(2, -1).T, count, 1, noise)


def spiral(rng, count, noise):
    turn = np.sqrt(rng.uniform(1, 21**2, (count, 1)))
    angle = 2 * np.pi * turn
    return rng.normal(turn * np.hstack([np.cos(angle), np.sin(angle)]), noise)


def doses(rng):
    dose = np.arange(8.0).repeat(20)
    return np.column_stack([dose, rng.normal(10 / (1 + np.exp(3.5 - dose)), 0.4)])


def triples(rng):
    return rng.normal(datasets.make_circle(200, random_state=rng).repeat(3, axis=0), 1e-3)


def beside_quiet(rng, noise, quiet):
    return np.hstack([circles(rng, [0], 500, 1, noise), rng.normal(0, quiet, (500, 38))])


def two_rings(rng):
    return np.vstack([circles(rng, [0], 1000, radius, radius / 20) for radius in (10, 0.5)])


def gives(*closed):
    """Return a test that a model has these curves, closed or open, and no others."""
    return lambda model: model.dim_ == 1 and tuple(c.is_closed for c in model.curves()) == closed


def spans_the_bar(model):
    return gives(False)(model) and abs(model.curves()[0].length - 10) < 0.5


def shapes(seeds=10):
    one, loop = ("one open curve", gives(False)), ("one closed curve", gives(True))
    loops = "100 closed curves", gives(*[True] * 100)
    bar = "length 10 ± 0.5", spans_the_bar
    cases = {
        "sin x to 600, N=20,000, noise 0.05": (sine, one),
        "100 rings 4 apart, N=20,000, noise 0.05": (lambda r: field(r, 200, 4, 0.05), loops),
        "100 rings 3 apart, N=10,000, noise 0.1": (lambda r: field(r, 100, 3, 0.1), loops),
        "20 turns 1 apart, N=20,000, noise 0.05": (lambda r: spiral(r, 20_000, 0.05), one),
        "20 turns 1 apart, N=40,000, noise 0.1": (lambda r: spiral(r, 40_000, 0.1), one),
        "8 doses, 20 rows each": (doses, one),
        "circle, 200 rows three times each": (triples, loop),
        "rings of radii 10 and 0.5, N=2,000": (two_rings, ("two closed curves", gives(True, True))),
        "solid 10 × 1 × 1 bar, N=1,000": (lambda r: r.random((1000, 3)) * [10, 1, 1], bar),
        "circle, noise 0.05, 38 columns of 0.05": (lambda r: beside_quiet(r, 0.05, 0.05), loop),
        "circle, noise 0.2, 38 columns of 0.01": (lambda r: beside_quiet(r, 0.2, 0.01), loop),
    }
    header("table", "should give", "does")
    for name, (make, (goal, test)) in cases.items():
        tables = map(make, map(np.random.default_rng, range(seeds)))
        share = np.mean([test(NormalBundleBootstrap().fit(X)) for X in tables])
        print(f"| {name} | {goal} | {share:.0%} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", NbbgeoWarning)
    studies = {study.__name__: study for study in (ring, dimension, units, shapes)}
    for name in sys.argv[1:] or studies:
        studies[name]()
