"""Do new rows help on real tasks with few training rows? Losses are shown as plainly as wins.

python benchmarks/tasks.py [regression] [classification] [--data FOLDER] [--splits 20]

Every cell is the mean test error over the splits, as a ratio to that with no new rows.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from imblearn.over_sampling import SMOTE, RandomOverSampler
from sklearn import datasets
from sklearn.base import clone
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.metrics import balanced_accuracy_score
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from nbbgeo import NbbgeoWarning, NormalBundleAugmenter
from nbbgeo.sampling import SmoothBootstrap

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
TRAINING_ROWS, RARE_ROWS = 50, 10
OUTPUTS = {
    "tecator": "fat",
    "concrete": "compressive_strength",
    "mcycle": "accel",
    "faithful": "waiting",
}
REGRESSORS = {
    "forest": RandomForestRegressor(20, random_state=0),
    "5-NN": make_pipeline(StandardScaler(), KNeighborsRegressor()),
}
CLASSIFIERS = {
    "forest": RandomForestClassifier(20, random_state=0),
    "5-NN": make_pipeline(StandardScaler(), KNeighborsClassifier()),
}


def regression_splits(folder, splits):
    for name, output in OUTPUTS.items():
        frame = pd.read_csv(folder / f"{name}.csv")
        inputs = frame.filter(like="x_") if name == "tecator" else frame.drop(columns=output)
        orders = (np.random.default_rng(seed).permutation(len(frame)) for seed in range(splits))
        yield (
            name,
            inputs.to_numpy(float),
            frame[output].to_numpy(float),
            [np.split(order, [TRAINING_ROWS]) for order in orders],
        )


def classification_splits(folder, splits):
    """Yield tasks whose training sets hold 10 rows of one class, and 50 of all the others."""
    cells, tecator = (
        pd.read_csv(folder / f"{name}.csv") for name in ("single_cell_pcs", "tecator")
    )
    cancer, wine, digits = (
        datasets.load_breast_cancer(),
        datasets.load_wine(),
        datasets.load_digits(),
    )
    for name, X, rare in (
        ("breast cancer, malignant", cancer.data, cancer.target == 0),
        ("wine, class 1", wine.data, wine.target == 1),
        ("digits, 8", digits.data, digits.target == 8),
        ("single cells, CDP", cells.filter(like="PC"), cells["stage"] == "CDP"),
        ("tecator, fat above 20%", tecator.filter(like="x_"), tecator["fat"] > 20),
    ):
        y, parts = np.asarray(rare, int), []
        for rng in map(np.random.default_rng, range(splits)):
            few, many = (rng.permutation(np.flatnonzero(y == label)) for label in (1, 0))
            train = np.r_[few[:RARE_ROWS], many[:TRAINING_ROWS]]
            parts.append((train, np.setdiff1d(np.arange(len(y)), train)))
        yield name, np.asarray(X, float), y, parts


def noisy_rows(table, count, seed):
    """Return the smooth bootstrap of the standardised table, in the table's own units."""
    scaler = StandardScaler().fit(table)
    sampler = SmoothBootstrap(scaler.transform(table))
    return scaler.inverse_transform(sampler.sample(count, random_state=seed))


def regression_sets(X, y, seed):
    """Return the training sets. Every method adds as many rows as NBB does."""
    augmented = NormalBundleAugmenter(task="regression", random_state=seed).fit_resample(X, y)
    table, count = np.column_stack([X, y]), len(augmented[1]) - len(y)
    # SMOTE fills one class up to the size of another, whose rows it never reads.
    scaler, labels = StandardScaler().fit(table), np.repeat([0, 1], [len(y), len(y) + count])
    padded = np.vstack([scaler.transform(table), np.zeros((len(y) + count, table.shape[1]))])
    between = SMOTE(random_state=seed).fit_resample(padded, labels)[0][len(padded) :]
    additions = {
        "copies": np.resize(table, (count, table.shape[1])),
        "noise": noisy_rows(table, count, seed),
        "SMOTE": scaler.inverse_transform(between),
    }
    tables = {name: np.vstack([table, rows]) for name, rows in additions.items()}
    return {**{name: (t[:, :-1], t[:, -1]) for name, t in tables.items()}, "NBB": augmented}


def classification_sets(X, y, seed):
    count = TRAINING_ROWS - RARE_ROWS
    return {
        "copies": RandomOverSampler(random_state=seed).fit_resample(X, y),
        "noise": (np.vstack([X, noisy_rows(X[y == 1], count, seed)]), np.r_[y, [1] * count]),
        "SMOTE": SMOTE(random_state=seed).fit_resample(X, y),
        "NBB": NormalBundleAugmenter(random_state=seed).fit_resample(X, y),
    }


def squared_error(truth, predicted):
    return np.mean((truth - predicted) ** 2) / truth.var()


def balanced_error(truth, predicted):
    return 1 - balanced_accuracy_score(truth, predicted)


def study(tasks, models, training_sets, error):
    methods = ["copies", "noise", "SMOTE", "NBB", "safe mode"]
    print("\n| data | model | error, no new rows |", " | ".join(methods), "| safe mode adds in |")
    print("|---" * (len(methods) + 4) + "|")
    for name, X, y, splits in tasks:
        results = []
        for seed, (train, test) in enumerate(splits):
            sets = {"none": (X[train], y[train]), **training_sets(X[train], y[train], seed)}
            for kind, model in models.items():
                safe = NormalBundleAugmenter(estimator=model, random_state=seed)
                sets["safe mode"] = safe.fit_resample(X[train], y[train])
                errors = {
                    method: error(y[test], clone(model).fit(*data).predict(X[test]))
                    for method, data in sets.items()
                }
                results.append({"model": kind, "adds": safe.settings_ is not None, **errors})
        for kind, mean in pd.DataFrame(results).groupby("model", sort=False).mean().iterrows():
            ratios = " | ".join(f"{mean[method] / mean['none']:.3f}" for method in methods)
            cells = f"{mean['none']:.3f} | {ratios} | {mean['adds']:.0%}"
            print(f"| {name} | {kind} | {cells} |", flush=True)


def main():
    studies = {
        "regression": (regression_splits, REGRESSORS, regression_sets, squared_error),
        "classification": (classification_splits, CLASSIFIERS, classification_sets, balanced_error),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*")
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--splits", type=int, default=20)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", NbbgeoWarning)
    for name in arguments.studies or studies:
        tasks, *rest = studies[name]
        study(tasks(arguments.data, arguments.splits), *rest)


if __name__ == "__main__":
    main()
