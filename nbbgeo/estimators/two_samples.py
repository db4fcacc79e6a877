"""Ways to tell two tables apart: by nearest neighbours, by a classifier, and column by column."""

import numpy as np
from scipy import stats
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.model_selection import StratifiedKFold, cross_val_score

from nbbgeo._arrays import Array, Mask
from nbbgeo.geometry.base.nearest import PointIndex

_VOTERS = 5
_PERMUTATIONS = 999
_FOLDS = 3


def neighbor_test(a: Array, b: Array, rng: np.random.Generator) -> tuple[float, float]:
    """Return Schilling's nearest-neighbour statistic, and its permutation p-value."""
    order = rng.permutation(len(a) + len(b))  # Ties must not be broken by kind.
    rows, kinds = np.vstack([a, b])[order], order < len(a)
    near = PointIndex(rows).query(rows, _VOTERS + 1)[1]
    # Among copies, a row need not be the first of its own neighbours.
    others = np.argsort(near == np.arange(len(rows))[:, None], axis=1, kind="stable")[:, :-1]
    near = np.take_along_axis(near, others, axis=1)

    def agreement(labels: Mask) -> float:
        return float(np.mean(labels[near] == labels[:, None]))

    observed = agreement(kinds)
    as_large = sum(agreement(rng.permutation(kinds)) >= observed for _ in range(_PERMUTATIONS))
    return observed, (1 + as_large) / (1 + _PERMUTATIONS)


def classifier_auc(a: Array, b: Array, rng: np.random.Generator) -> float:
    """Return the cross-validated area under the ROC curve of boosted trees, or NaN for few rows."""
    if min(len(a), len(b)) < _FOLDS:
        return np.nan
    seed = int(rng.integers(2**31))
    classifier = HistGradientBoostingClassifier(
        max_iter=40, learning_rate=0.2, min_samples_leaf=10, random_state=seed
    )
    folds = StratifiedKFold(_FOLDS, shuffle=True, random_state=seed)
    rows, kinds = np.vstack([a, b]), np.repeat([0, 1], [len(a), len(b)])
    return float(cross_val_score(classifier, rows, kinds, cv=folds, scoring="roc_auc").mean())


def number_distance(a: Array, b: Array) -> float:
    """Return the largest gap between the distribution functions of two columns, gaps last."""
    a, b = (np.where(np.isnan(column), np.inf, column) for column in (a, b))
    return float(stats.ks_2samp(a, b, method="asymp").statistic)


def category_distance(a: Array, b: Array) -> float:
    """Return the total variation between two columns of codes."""
    size = int(max(a.max(), b.max())) + 1
    shares = [np.bincount(codes.astype(np.intp), minlength=size) / len(codes) for codes in (a, b)]
    return float(np.abs(shares[0] - shares[1]).sum() / 2)
