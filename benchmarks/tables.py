"""Are new rows of real tables realistic, new, useful and possible? NBB beside its peers.

python benchmarks/tables.py [--data FOLDER] [--seeds 1] [--methods NBB CART] [--tables iris wine]
"""

import argparse
import warnings
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import table_peers as peers
from real_tables import DATA, real_tables
from scipy.spatial import cKDTree
from sklearn.ensemble import ExtraTreesRegressor, HistGradientBoostingClassifier
from sklearn.model_selection import StratifiedKFold, cross_val_score

from nbbgeo import NormalBundleBootstrap

MOST_ROWS = 600
METHODS = ("real rows", "NBB", "NBB, paper", "CART", "SMOTE", "copula", "arfpy")


def halves(table, seed):
    size = min(len(table) // 2, MOST_ROWS)
    table = table.iloc[np.random.default_rng(seed).permutation(len(table))]
    return table[:size], table[size : 2 * size]


def new_rows(train, methods, seed):
    """Yield each method's rows. A peer that makes impossible values is rounded and clipped."""
    if {"NBB", "NBB, paper"} & set(methods):
        model = NormalBundleBootstrap(random_state=seed).fit(train)
    makers = {
        "real rows": train.to_numpy,
        "NBB": lambda: model.sample(len(train)).to_numpy(),
        "NBB, paper": lambda: model.decode(model.sampler_.sample(len(train), random_state=seed)),
        "CART": lambda: peers.cart(train, seed),
        "SMOTE": lambda: peers.tidied(peers.smote(train, seed), train),
        "copula": lambda: peers.copula(train, seed),
        "arfpy": lambda: peers.tidied(peers.forest(train, seed), train),
    }
    for name in methods:
        yield name, makers[name]()


def auc(new, test, seed):
    classifier = HistGradientBoostingClassifier(
        max_iter=40, learning_rate=0.2, min_samples_leaf=10, random_state=seed
    )
    kinds = np.repeat([0, 1], [len(new), len(test)])
    folds = StratifiedKFold(3, shuffle=True, random_state=seed)
    rows = np.vstack([new, test])
    return cross_val_score(classifier, rows, kinds, cv=folds, scoring="roc_auc").mean()


def novelty(new, train, test):
    scale = np.where(train.std(axis=0) > 0, train.std(axis=0), 1)
    tree = cKDTree(train / scale)
    return np.median(tree.query(new / scale)[0]) / np.median(tree.query(test / scale)[0])


def r_squared(new, test, target, seed):
    model = ExtraTreesRegressor(30, min_samples_leaf=2, random_state=seed)
    model.fit(np.delete(new, target, 1), new[:, target])
    return model.score(np.delete(test, target, 1), test[:, target])


def impossible(new, whole):
    """Return the share of rows with a wrong sign, too many digits, or an unknown level of ten."""
    wrong = (new < 0) & (whole >= 0).all(axis=0)
    for j, column in enumerate(whole.T):
        if (digits := next((d for d in range(7) if (column.round(d) == column).all()), -1)) >= 0:
            wrong[:, j] |= np.abs(new[:, j].round(digits) - new[:, j]) > 1e-9
        if len(levels := np.unique(column)) <= 10:
            wrong[:, j] |= np.abs(new[:, j, None] - levels).min(axis=1) > 1e-9
    return wrong.any(axis=1).mean()


def judge(new, train, test, table, target, seed):
    return {
        "AUC": auc(new, test.to_numpy(), seed),
        "novelty": novelty(new, train.to_numpy(), test.to_numpy()),
        "R²": r_squared(new, test.to_numpy(), table.columns.get_loc(target), seed),
        "impossible": impossible(new, table.to_numpy()),
    }


def show(table):
    print(
        "|", table.index.name, "|", " | ".join(table), "|\n" + "|---" * (table.shape[1] + 1) + "|"
    )
    for name, row in table.iterrows():
        print("|", name, "|", " | ".join(f"{value:.2f}" for value in row), "|")
    print()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--tables", nargs="+")
    parser.add_argument("--save", type=Path, help="a CSV file for every figure")
    arguments = parser.parse_args()
    methods = [m for m in arguments.methods if m != "arfpy" or find_spec("arfpy")]
    warnings.simplefilter("ignore")
    records = []
    for name, table, target in real_tables(arguments.data):
        for seed in range(arguments.seeds) if name in (arguments.tables or [name]) else ():
            train, test = halves(table, seed)
            for method, new in new_rows(train, methods, seed):
                figures = judge(new, train, test, table, target, seed)
                records.append({"table": name, "method": method, "seed": seed, **figures})
            if arguments.save:
                pd.DataFrame(records).to_csv(arguments.save, index=False)
    results = pd.DataFrame(records).drop(columns="seed")
    show(results.drop(columns="table").groupby("method", sort=False).mean())
    for figure in ("AUC", "novelty", "R²"):  # The means above hide where each method loses.
        print(figure)
        show(results.pivot_table(figure, "table", "method", sort=False))


if __name__ == "__main__":
    main()
