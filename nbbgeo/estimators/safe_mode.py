"""Cross-validate ways of augmenting against none, and accept one only on a clear gain."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.metrics import check_scoring
from sklearn.model_selection import (
    GroupKFold,
    RepeatedKFold,
    RepeatedStratifiedKFold,
    StratifiedGroupKFold,
    check_cv,
)

from nbbgeo._arrays import Array, Indices, as_integer
from nbbgeo.errors import GeometryError, InputError
from nbbgeo.estimators.tasks import ClassificationTask, Recipe, Task

Split: TypeAlias = tuple[Indices, Indices]

DEFAULT_SETTINGS: tuple[dict[str, Any], ...] = (
    {},
    {"n_samples": 4.0, "fill": True, "oversmoothing": 6.0},
)

_CLEAR = 0.75
"""A gain is clear if it is this many standard errors."""
_FEW_ROWS = 200
"""Up to this many rows, the cross-validation is done twice."""


def group_numbers(groups: Any, n_rows: int) -> Indices:
    """Return the number of each row's group."""
    if np.shape(groups) != (n_rows,) or pd.isna(np.asarray(groups)).any():
        raise InputError(f"groups must hold one label for each of the {n_rows} rows of X.")
    return pd.factorize(np.asarray(groups), sort=True)[0]


def make_splits(
    cv: Any, task: Task, groups: Indices | None, rng: np.random.Generator
) -> list[Split]:
    """Return training and test rows. If ``cv`` is a number, the folds are shuffled."""
    table, seed = task.table, int(rng.integers(2**31))
    codes = task.codes if isinstance(task, ClassificationTask) else None
    try:
        if isinstance(cv, numbers.Number) and groups is not None:
            grouped = GroupKFold if codes is None else StratifiedGroupKFold
            cv = grouped(as_integer(cv, "cv", low=2), shuffle=True, random_state=seed)
        elif isinstance(cv, numbers.Number):
            kind = RepeatedKFold if codes is None else RepeatedStratifiedKFold
            repeats = 2 if len(table) <= _FEW_ROWS else 1
            cv = kind(n_splits=as_integer(cv, "cv", low=2), n_repeats=repeats, random_state=seed)
        rows, pairs = np.arange(len(table)), check_cv(cv).split(table, codes, groups)
        splits = [(rows[train], rows[test]) for train, test in pairs]
    except (IndexError, TypeError, ValueError) as error:
        raise InputError(f"cv cannot split these rows: {error}") from error
    if len(splits) < 2:
        raise InputError("cv must give at least 2 splits, or a gain has no standard error.")
    return splits


def make_scorer(estimator: Any, scoring: Any, task: Task) -> Any:
    """Return the scorer. R² would be wild on small folds, and accuracy blind to a rare class."""
    if scoring is None and not isinstance(task, ClassificationTask):
        scoring = "neg_mean_squared_error"
    elif scoring is None and np.size(task.y) == len(task.table):
        scoring = "balanced_accuracy"
    if not (scoring is None or isinstance(scoring, str) or callable(scoring)):
        raise InputError(f"scoring must be one name or one callable, not {scoring!r}.")
    try:
        return check_scoring(clone(estimator), scoring)
    except (TypeError, ValueError) as error:
        raise InputError(f"The safe mode cannot score this estimator: {error}") from error


def score_split(
    estimator: Any,
    scorer: Any,
    recipes: Sequence[Recipe],
    train: Task,
    test: Task,
    rng: np.random.Generator,
) -> list[float]:
    """Return the score with no new rows, then each recipe's: NaN if it finds no ridge.

    Ridges are fitted to the training rows alone, and the test rows are all real.
    """

    def score(X: Any, y: Any) -> float:
        return float(scorer(clone(estimator).fit(X, y), test.X, test.y))

    scores = [score(train.X, train.y)]
    for recipe in recipes:
        try:
            addition = train.add(recipe, rng)
        except GeometryError:
            scores.append(np.nan)
        except InputError as error:
            raise type(error)(f"In a training fold of {len(train.table)} rows: {error}") from error
        else:
            scores.append(score(*train.extend(addition)) if len(addition.rows) else scores[0])
    return scores


def judge(
    settings: Sequence[Mapping[str, Any]], scores: Array, splits: Sequence[Split]
) -> pd.DataFrame:
    """Return the table of scores, in which one row is ``chosen``: the first unless a gain is clear.

    Folds share training rows, so the standard error has Nadeau and Bengio's correction.
    """
    gains = scores - scores[0]
    overlap = np.mean([len(test) / len(train) for train, test in splits])
    gain = gains.mean(axis=1)
    error = gains.std(axis=1, ddof=1) * np.sqrt(1 / len(splits) + overlap)
    # Rounding alone must not pass for a gain.
    is_clear = gain > _CLEAR * error + 1e-9 * np.abs(scores[0]).mean()
    best = np.where(is_clear, gain, 0.0).argmax()
    return pd.DataFrame(
        {
            "settings": [None, *map(dict, settings)],
            "score": scores.mean(axis=1),
            "gain": gain,
            "standard_error": error,
            "chosen": np.arange(len(scores)) == best,
            **{f"split{number}": column for number, column in enumerate(scores.T)},
        }
    )
