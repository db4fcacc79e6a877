"""Do new rows lie as far from the true manifold as fresh data do?

python benchmarks/fidelity.py [--seeds 20]
"""

import argparse

import numpy as np
from imblearn.over_sampling import SMOTE
from scipy.spatial import cKDTree

from nbbgeo import NormalBundleBootstrap, datasets, fidelity_report
from nbbgeo.sampling import ManifoldParzen, Sampler, SmoothBootstrap

SHAPES = {
    "circle, N=128": (datasets.make_circle, 128),
    "helix, N=300": (datasets.make_helix, 300),
    "curve in 20-D, N=300": (datasets.make_closed_curve, 300),
}
COUNT = 2000


class Filling(Sampler):
    """A fitted model that always samples with ``fill=True``."""

    def __init__(self, model):
        self.model = model

    def sample(self, n_samples, **options):
        return self.model.sample(n_samples, fill=True, **options)


def smote(X, seed):
    """Return SMOTE's rows for one table, by giving it a second class that it never reads."""
    labels = np.repeat([0, 1], [len(X), len(X) + COUNT])
    table = np.vstack([X, np.zeros((len(X) + COUNT, X.shape[1]))])
    return SMOTE(random_state=seed).fit_resample(table, labels)[0][len(table) :]


def samplers(make, X, seed):
    """Return, by name, each method's new rows and its sampler if it has one."""
    model, smooth, parzen = NormalBundleBootstrap().fit(X), SmoothBootstrap(X), ManifoldParzen(X, 1)
    return {
        "fresh data": (make(len(X), random_state=10_000 + seed), None),
        "NBB": (model.augment(), model),
        "NBB, fill": (model.sample(COUNT, fill=True, random_state=seed), Filling(model)),
        "smooth bootstrap": (smooth.sample(COUNT, random_state=seed), smooth),
        "Manifold Parzen": (parzen.sample(COUNT, random_state=seed), parzen),
        "SMOTE": (smote(X, seed), None),
    }


def study(make, size, seeds):
    """Return, for each method and seed, the true ratio and the figures of the report."""
    truth = cKDTree(make(20_000, noise=0, random_state=0))

    def distance(rows):
        return np.sqrt(np.mean(truth.query(rows)[0] ** 2))

    fresh, results = distance(make(20_000, random_state=20_000)), {}
    for seed in range(seeds):
        X, held_out = make(size, random_state=seed), make(size, random_state=30_000 + seed)
        for name, (rows, sampler) in samplers(make, X, seed).items():
            judged = rows if sampler is None else sampler
            report = fidelity_report(judged, X, held_out, n_samples=500, random_state=seed)
            figures = report.spread, report.p_value <= 0.05, report.novelty, report.near_copies
            results.setdefault(name, []).append((distance(rows) / fresh, *figures))
    return results


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    seeds = parser.parse_args().seeds
    print("| shape | method | RMS ratio | largest | spread | rejected | novelty | near copies |")
    print("|---" * 8 + "|")
    for shape, (make, size) in SHAPES.items():
        for name, rows in study(make, size, seeds).items():
            ratio, spread, rejected, novelty, copies = np.mean(rows, axis=0)
            print(
                f"| {shape} | {name} | {ratio:.3f} | {np.max(rows, axis=0)[0]:.2f} | {spread:.2f} "
                f"| {rejected:.0%} | {novelty:.2f} | {copies:.0%} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
