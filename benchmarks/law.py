"""The fitted law beside its peers: densities, guesses, gaps, signals, and the cost of scoring.

Run ``python benchmarks/law.py FOLDER [STUDY ...]``. The folder holds the tables that
docs/figures/law.md names, as CSV files, at any depth.
"""

import argparse
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import logsumexp
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer
from sklearn.mixture import GaussianMixture
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KernelDensity, KNeighborsRegressor

from nbbgeo import NormalBundleBootstrap

SEEDS = range(3)
TABLES = [
    "quakes_fiji",
    "concrete",
    "single_cell_pcs",
    "mcycle",
    "abalone",
    "mpg",
    "penguins",
    "traffic",
    "diamonds",
    "wind_power",
]
GAPPY = ["quakes_fiji", "concrete", "abalone", "mpg", "penguins", "diamonds"]


def numbers(folder, name, kind="number"):
    table = pd.read_csv(next(folder.rglob(f"{name}.csv")))
    return table.select_dtypes(kind).dropna().to_numpy(float)


def some_rows(folder, name, rng):
    """Return up to 900 standardised rows, spread over their rounding to have a density."""
    rows = rng.permutation(numbers(folder, name))[:900]
    steps = np.array([np.median(np.diff(np.unique(column))) for column in rows.T])
    rows = rows + rng.uniform(-steps / 2, steps / 2, rows.shape)
    return (rows - rows.mean(axis=0)) / rows.std(axis=0)


def fit(X):
    return NormalBundleBootstrap(missing="keep", random_state=0).fit(X)


def rms(errors):
    return np.sqrt(np.mean(errors**2))


def show(results, digits=2):
    """Print a row for each table, as the mean over the seeds, and then the mean of those."""
    table = pd.DataFrame(results).groupby("table", sort=False).mean()
    table.loc["mean"] = table.mean()
    print("| table | " + " | ".join(table) + " |\n" + "|---" * (table.shape[1] + 1) + "|")
    for name, row in table.iterrows():
        print(f"| {name} | " + " | ".join(f"{value:.{digits}f}" for value in row) + " |")
    print()


def peers_densities(train, test):
    mixtures = [GaussianMixture(k, random_state=0).fit(train) for k in (1, 2, 3, 5, 8, 12, 20)]
    search = GridSearchCV(KernelDensity(), {"bandwidth": np.geomspace(0.03, 1, 12)}).fit(train)
    return {
        "mixture": min(mixtures, key=lambda each: each.bic(train)).score(test) / test.shape[1],
        "KDE": search.score(test) / test.size,
    }


def guesses(model, train, test, column):
    gappy, others = test.copy(), np.arange(test.shape[1]) != column
    gappy[:, column], truth = np.nan, test[:, column]
    low, mean, high = (model.impute(gappy, q)[:, column] for q in (0.05, None, 0.95))
    peers = {"5 neighbours": KNeighborsRegressor(), "trees": ExtraTreesRegressor(random_state=0)}
    errors = {
        name: rms(peer.fit(train[:, others], train[:, column]).predict(test[:, others]) - truth)
        for name, peer in peers.items()
    }
    return {
        "error": rms(mean - truth),
        **errors,
        "covers": np.mean((low <= truth) & (truth <= high)),
    }


def held_out(folder):
    """The log density a column of 40% of the rows; and each of six columns, given the others."""
    results = []
    for name in TABLES:
        for seed in SEEDS:
            rows = some_rows(folder, name, np.random.default_rng(seed))
            train, test = np.split(rows, [len(rows) * 3 // 5])
            model, n = fit(train), rows.shape[1]
            each = pd.DataFrame([guesses(model, train, test, j) for j in range(min(n, 6))])
            densities = {"log density": model.score(test) / n} | peers_densities(train, test)
            results.append({"table": name} | densities | each.mean().to_dict())
    show(results)


def gaps(folder):
    """The error in a fifth of the cells, blanked at random before the fit."""
    results = []
    for name in GAPPY:
        for seed in SEEDS:
            rows = some_rows(folder, name, rng := np.random.default_rng(seed))
            is_gap = rng.random(rows.shape) < 0.2
            model = fit(gappy := np.where(is_gap, np.nan, rows))
            filled = {
                "impute": model.impute(gappy),
                "IterativeImputer": IterativeImputer(random_state=0).fit_transform(gappy),
                "KNNImputer": KNNImputer().fit_transform(gappy),
            }
            errors = {label: rms((each - rows)[is_gap]) for label, each in filled.items()}
            low, high = (model.impute(gappy, q) for q in (0.05, 0.95))
            covers = ((low <= rows) & (rows <= high))[is_gap].mean()
            results.append({"table": name} | errors | {"covers": covers})
    show(results)


def signals(folder):
    """The rest of a held-out signal, given its first 40%, in four folds."""
    results = []
    for name in ("ecg200", "gunpoint", "arrowhead"):
        rows = np.random.default_rng(0).permutation(numbers(folder, name, "float"))
        cut = rows.shape[1] * 2 // 5
        for fold in range(4):
            is_held = np.arange(len(rows)) % 4 == fold
            model, test = fit(rows[~is_held]), rows[is_held]
            gappy = np.where(np.arange(rows.shape[1]) < cut, test, np.nan)
            low, mean, high = (model.impute(gappy, q)[:, cut:] for q in (0.05, None, 0.95))
            peer = KNeighborsRegressor().fit(rows[~is_held, :cut], rows[~is_held, cut:])
            truth = test[:, cut:]
            results.append(
                {
                    "table": name,
                    "covers": np.mean((low <= truth) & (truth <= high)),
                    "error": rms(mean - truth),
                    "5 neighbours": rms(peer.predict(test[:, :cut]) - truth),
                }
            )
    show(results)


def ellipse(_):
    """By how much a row's log density falls short of the true one, after 1,000 rows."""
    results, turns = [], np.linspace(0, 2 * np.pi, 1000, endpoint=False)
    for noise in (0.03, 0.1, 0.3):
        for seed in SEEDS:
            rng = np.random.default_rng(seed)
            curve = np.column_stack([3 * np.cos(turns), np.sin(turns)])
            train, test = (rng.normal(rng.choice(curve, count), noise) for count in (1000, 4000))
            squares = ((test[:, None] - curve) ** 2).sum(axis=2) / (2 * noise**2)
            truth = logsumexp(-squares, axis=1).mean() - np.log(2 * np.pi * noise**2 * len(curve))
            scores = {"law": fit(train).score(test) / 2} | peers_densities(train, test)
            shortfalls = {label: truth - 2 * score for label, score in scores.items()}
            results.append({"table": f"noise {noise}"} | shortfalls)
    show(results, 3)


def cost(_):
    """The time and the memory of scoring a noisy ring in 10 columns, after 20,000 rows."""
    rng = np.random.default_rng(0)
    turns, plane = rng.uniform(0, 2 * np.pi, 10**6), np.linalg.qr(rng.normal(size=(10, 2)))[0]
    rows = rng.normal(np.column_stack([np.cos(turns), np.sin(turns)]) @ plane.T, 0.05)
    model, start = fit(rows[:20_000]), time.process_time()
    model.score(rows[:1])
    print(f"Learning the law: {time.process_time() - start:.1f} CPU seconds")
    for count in (10**4, 10**5, 10**6):
        tracemalloc.start()
        start = time.process_time()
        model.score_samples(rows[:count])
        seconds, peak = time.process_time() - start, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"Scoring {count:,} rows: {seconds:.2f} CPU seconds, {peak / 1e6:.0f} MB")


if __name__ == "__main__":
    studies = {study.__name__: study for study in (held_out, gaps, signals, ellipse, cost)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=", ".join(studies))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in arguments.studies or studies:
        print(studies[name].__doc__, end="\n\n")
        studies[name](arguments.folder)
