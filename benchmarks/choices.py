"""How often the automatic choices are right, and what they cost.

python benchmarks/choices.py [ring] [dimension] [units] [cost]
"""

import sys
import time
import warnings
from functools import partial

import numpy as np
from scipy.spatial import cKDTree
from scipy.stats import special_ortho_group

from nbbgeo import (
    GaussianKDE,
    NbbgeoWarning,
    NormalBundleBootstrap,
    datasets,
    loo_bandwidth,
    selection,
)
from nbbgeo.geometry.base.ambient import FlatSpace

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


def choose(X):
    """Return the density and the dimension that the estimator would choose."""
    space = FlatSpace(X.shape[1])
    divisors = selection.choose_scale(X, "auto", space, np.ones(X.shape[1], bool)).value
    X = X / divisors
    kde = GaussianKDE(X, selection.choose_bandwidth(X, space, "auto").value)
    return kde, selection.choose_dim(kde).value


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
                found.append(choose(X + noise * rng.standard_normal(X.shape))[1])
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


def cost():
    header("circle: rows", "scale", "bandwidth", "dimension", "doubt", "CPU seconds in all")
    space = FlatSpace(2)
    for size in (10**4, 10**5, 10**6, 10**7):
        X = datasets.make_circle(size, random_state=0)
        kde, dim = choose(X)
        steps = (
            partial(selection.choose_scale, X, "auto", space, np.ones(2, bool)),
            partial(selection.choose_bandwidth, X, space, "auto"),
            partial(selection.choose_dim, kde),
            partial(selection.ridge_doubt, kde, dim),
        )
        seconds = [min(timed(step) for _ in range(3)) for step in steps]
        print(f"| {size:,} |", " | ".join(f"{s:.2f}" for s in (*seconds, sum(seconds))), "|")


def timed(step):
    start = time.process_time()
    step()
    return time.process_time() - start


if __name__ == "__main__":
    warnings.simplefilter("ignore", NbbgeoWarning)
    studies = {study.__name__: study for study in (ring, dimension, units, cost)}
    for name in sys.argv[1:] or studies:
        studies[name]()
