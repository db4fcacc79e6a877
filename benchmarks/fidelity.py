"""Do new rows lie as far from the true manifold as fresh data do?

python benchmarks/fidelity.py [--seeds 20]

The torus takes a quarter of the seeds.
"""

import argparse

import numpy as np
from imblearn.over_sampling import SMOTE
from scipy.spatial import cKDTree

from nbbgeo import NormalBundleBootstrap, datasets, fidelity_report
from nbbgeo.sampling import ManifoldParzen, Sampler, SmoothBootstrap

SHAPES = {
    "circle, N=128": (datasets.make_circle, 128, 1),
    "helix, N=300": (datasets.make_helix, 300, 1),
    "curve in 20-D, N=300": (datasets.make_closed_curve, 300, 1),
    "torus, N=1,500": (datasets.make_torus, 1500, 2),
}
COUNT = 2000


class Paper(Sampler):
    """Draws from the rows of a fitted model's ``augment``."""

    def __init__(self, model):
        self.model = model

    def sample(self, n_samples, *, random_state=None, return_indices=False):
        options = {"random_state": random_state, "return_indices": True}
        points, *indices = self.model.sampler_.sample(n_samples, **options)
        rows = self.model.decode(points)
        return (rows, *indices) if return_indices else rows


def smote(X, seed):
    """Return SMOTE's rows for one table, by giving it a second class that it never reads."""
    labels = np.repeat([0, 1], [len(X), len(X) + COUNT])
    table = np.vstack([X, np.zeros((len(X) + COUNT, X.shape[1]))])
    return SMOTE(random_state=seed).fit_resample(table, labels)[0][len(table) :]


def samplers(make, X, dim, seed):
    """Return, by name, each method's sampler, or its rows if it has none."""
    model = NormalBundleBootstrap().fit(X)
    return {
        "fresh data": make(COUNT, random_state=10_000 + seed),
        "NBB": model,
        "NBB, paper": Paper(model),
        "smooth bootstrap": SmoothBootstrap(X),
        "Manifold Parzen": ManifoldParzen(X, dim),
        "SMOTE": smote(X, seed),
    }


def study(make, size, dim, seeds):
    """Return, for each method and seed, the true ratio and the figures of the report."""
    truth = cKDTree(make(20_000 if dim == 1 else 1_000_000, noise=0, random_state=0))

    def distance(rows):
        return np.sqrt(np.mean(truth.query(rows)[0] ** 2))

    fresh, results = distance(make(20_000, random_state=20_000)), {}
    for seed in range(seeds):
        X, held_out = make(size, random_state=seed), make(size, random_state=30_000 + seed)
        ridge = NormalBundleBootstrap(scale=False).fit(np.vstack([X, held_out])).ridge_
        for name, judged in samplers(make, X, dim, seed).items():
            is_table = isinstance(judged, np.ndarray)
            rows = judged if is_table else judged.sample(COUNT, random_state=seed)
            report = fidelity_report(
                judged, X, held_out, ridge=ridge, n_samples=500, random_state=seed
            )
            figures = report.p_value <= 0.05, report.auc, report.novelty, report.near_copies
            results.setdefault(name, []).append((distance(rows) / fresh, report.spread, *figures))
    return results


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    seeds = parser.parse_args().seeds
    names = "RMS ratio", "largest", "spread", "rejected", "AUC", "novelty", "near copies"
    print("| shape | method |", " | ".join(names), "|\n" + "|---" * 9 + "|")
    for shape, (make, size, dim) in SHAPES.items():
        for name, rows in study(make, size, dim, max(1, seeds // dim**2)).items():
            ratio, spread, rejected, auc, novelty, copies = np.mean(rows, axis=0)
            print(
                f"| {shape} | {name} | {ratio:.3f} | {np.max(rows, axis=0)[0]:.2f} | {spread:.2f} "
                f"| {rejected:.0%} | {auc:.2f} | {novelty:.2f} | {copies:.0%} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
