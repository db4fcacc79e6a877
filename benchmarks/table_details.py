"""What new rows keep of whole real tables: regions, tails, zeros, formulas, smoothness and labels.

python benchmarks/table_details.py [--data FOLDER]
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from real_tables import DATA
from scipy.spatial import cKDTree
from sklearn.datasets import load_breast_cancer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from nbbgeo import NormalBundleBootstrap

MAPS = {
    "shapley_galaxies": ["ra", "dec"],
    "houston_auto_theft": ["lon", "lat"],
    "more/gd1_stream": ["phi1", "phi2"],
}


def both_kinds(table):
    """Return twice as many new rows as the table has: those of ``sample``, and of ``augment``."""
    model, count = NormalBundleBootstrap(random_state=0).fit(table), 2 * len(table)
    return model.sample(count), model.augment().sample(count, random_state=0)


def in_holes(new, real):
    """Return the share of distinct rows that have no new row as near as their tenth neighbour."""
    rows = np.unique(real, axis=0)
    return np.mean(cKDTree(new).query(rows)[0] > cKDTree(rows).query(rows, 11)[0][:, -1])


def depth_error(rows):
    return (rows["depth"] - 200 * rows["z"] / (rows["x"] + rows["y"])).abs().median()


def roughness(rows):
    return np.diff(rows.filter(like="x_"), 2).std()


def figures(folder):
    """Yield each figure's name, and its values for ``sample`` and for ``augment``."""

    def read(name):
        return pd.read_csv(folder / f"{name}.csv")

    maps = {name.removeprefix("more/"): read(name)[columns] for name, columns in MAPS.items()}
    maps["a 50 × 10 strip"] = pd.DataFrame(np.random.default_rng(0).random((3000, 2)) * [50, 10])
    for name, real in maps.items():
        yield f"{name}: rows in a hole", [f"{in_holes(x, real):.2%}" for x in both_kinds(real)]

    real = load_breast_cancer(as_frame=True).data
    ratios = [(x.std() / real.std()).median() for x in both_kinds(real)]
    yield "breast cancer: median deviation, over the real one", [f"{r:.2f}" for r in ratios]

    real = read("concrete")
    gaps = [((x == 0).mean() - (real == 0).mean()).abs().max() for x in both_kinds(real)]
    yield "concrete: worst error in a column's share of zeros", [f"{gap:.3f}" for gap in gaps]

    real = real.assign(total=real.iloc[:, :7].sum(axis=1))
    errors = [(x.iloc[:, :7].sum(axis=1) - x["total"]).abs().max() for x in both_kinds(real)]
    yield "concrete, with its total: worst error of that sum", [f"{e:.0e}" for e in errors]

    for name, what, measure in (
        ("more/diamonds", "diamonds: median error of the depth formula", depth_error),
        ("tecator", "tecator: roughness of the spectra", roughness),
    ):
        real = read(name)
        ratios = [measure(x) / measure(real) for x in both_kinds(real)]
        yield f"{what}, over the real one", [f"{ratio:.2f}" for ratio in ratios]

    real = read("more/penguins").dropna()
    made, numbers = both_kinds(real), real.select_dtypes("number")
    folds = KFold(shuffle=True, random_state=0)
    for label in ("species", "sex"):
        judge = make_pipeline(StandardScaler(), LogisticRegression()).fit(numbers, real[label])
        usual = cross_val_score(judge, numbers, real[label], cv=folds).mean()
        scores = [f"{judge.score(x[numbers.columns], x[label]):.3f}" for x in made]
        yield f"penguins: a classifier agrees with the {label} (real rows: {usual:.3f})", scores


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA)
    warnings.simplefilter("ignore")
    folder = parser.parse_args().data
    print("| figure | `sample` | `augment` |\n|---|---|---|")
    for name, values in figures(folder):
        print("|", name, "|", " | ".join(values), "|", flush=True)


if __name__ == "__main__":
    main()
