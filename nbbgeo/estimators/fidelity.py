"""How like real rows a sampler's new rows are, judged on rows that it never saw."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from nbbgeo._arrays import (
    Array,
    Indices,
    Seed,
    as_floats,
    as_generator,
    as_integer,
    as_points,
    as_table,
    norm,
)
from nbbgeo._warnings import holding_warnings, warn
from nbbgeo.columns.carried import Carried
from nbbgeo.columns.charts import flat_rows
from nbbgeo.columns.domain import Domain
from nbbgeo.columns.table import TableTransform
from nbbgeo.errors import GeometryError, InputError, InputTypeError
from nbbgeo.estimators.bootstrap import NormalBundleBootstrap
from nbbgeo.estimators.tables import complete_rows, some_rows
from nbbgeo.estimators.two_samples import (
    category_distance,
    classifier_auc,
    neighbor_test,
    number_distance,
)
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.manifolds.submanifold import Submanifold
from nbbgeo.sampling.base import Sampler

_FEWEST_ROWS = 10
_MOST_CATEGORIES = 64
"""A column with more values names rows, and any copy of it would be told from held-out rows."""

_NEAR = 0.05


@dataclass(frozen=True)
class FidelityReport:
    """New rows beside held-out rows. Each figure is given with its value for fresh data.

    Attributes
    ----------
    spread : float
        The root mean square distance of new rows from the ridge, over that of held-out rows: 1.
    separability : float
        With equally many of each kind mixed, the share of a row's 5 nearest that are its kind: 0.5.
    p_value : float
        Of a permutation test that the separability is no more than chance.
    novelty : float
        The median distance from a new row to the nearest training row, over the same for
        held-out rows: 1. It is 0 for copies.
    near_copies : float
        The share of new rows that are as near to a training row as the nearest twentieth of the
        held-out rows: 0.05.
    n_tested : int
        The rows of each kind in the test.
    auc : float
        How well boosted trees tell those rows apart, by the area under their ROC curve: 0.5. They
        see what distances miss, such as fractions in a column of counts.
    column_distances : dict
        For each column, from 0 to 1: the Kolmogorov-Smirnov distance of numbers, and the total
        variation of categories.
    n_impossible : int
        The values in the new rows that break their column's kind, a sum or an order: 0.

    Examples
    --------
    >>> FidelityReport(1.0, 0.5, 0.4, 1.0, 0.05, 100).spread
    1.0
    """

    spread: float
    separability: float
    p_value: float
    novelty: float
    near_copies: float
    n_tested: int
    auc: float = np.nan
    column_distances: dict[Any, float] = field(default_factory=dict, hash=False)
    n_impossible: int = 0

    def __str__(self) -> str:
        worst = sorted(self.column_distances.items(), key=lambda pair: -pair[1])[:3]
        distances = ", ".join(f"{distance:.2f} in {name!r}" for name, distance in worst)
        return (
            "New rows against held-out rows (fresh data would give)\n"
            f"  spread        {self.spread:.2f} (1)\n"
            f"  separability  {self.separability:.2f} (0.5), p = {self.p_value:.3f} on "
            f"{self.n_tested:,} rows of each\n"
            f"  classifier    AUC {self.auc:.2f} (0.5)\n"
            f"  columns       farthest apart by {distances or 'nothing'} (near 0)\n"
            f"  impossible    {self.n_impossible:,} values (0)\n"
            f"  novelty       {self.novelty:.2f} (1)\n"
            f"  near copies   {self.near_copies:.0%} ({_NEAR:.0%})"
        )


def fidelity_report(
    sampler: Any,
    X_train: Any,
    X_test: Any,
    *,
    ridge: NormalBundleBootstrap | Submanifold | None = None,
    n_samples: int = 2000,
    random_state: Seed = None,
) -> FidelityReport:
    """Compare a sampler's new rows with real rows that it never saw.

    No figure here shows that new rows are anonymous. They are made from real ones, and are not.

    Parameters
    ----------
    sampler : Sampler, fitted NormalBundleBootstrap, or table of new rows
        A table does not tell which rows came from one real row, so its test rejects too readily.
    X_train : array or DataFrame, shape [N, n]
        The rows that the sampler was made from. Categories count in ``auc`` and in
        ``column_distances``; dates and identifiers count nowhere.
    X_test : array or DataFrame, shape [M, n]
        Held-out rows from the same source; at least 10.
    ridge : Submanifold or NormalBundleBootstrap, optional
        What the spread is measured from. A copy of a model is fitted to both tables together, so
        that it favours neither, and gives the coordinates for every distance. The default is
        ``sampler`` if that is a model, and else a model with all defaults.
    n_samples : int
        The number of new rows to judge, and the most held-out rows.
    random_state : int or generator, optional

    Examples
    --------
    >>> from nbbgeo.datasets import make_helix
    >>> from nbbgeo.sampling import SmoothBootstrap
    >>> train, test = make_helix(random_state=0), make_helix(random_state=1)
    >>> fidelity_report(SmoothBootstrap(train), train, test, random_state=0).spread > 1.2
    True
    """
    count, rng = as_integer(n_samples, "n_samples", low=_FEWEST_ROWS), as_generator(random_state)
    if isinstance(sampler, NormalBundleBootstrap) and sampler.missing == "drop":
        X_train, X_test = map(_complete, (X_train, X_test))
    carried = Carried.of(X_train) if isinstance(X_train, pd.DataFrame) else None
    train = as_table(_flat(_numeric(X_train, carried), "X_train"), "X_train")
    test = _like(X_test, X_train, carried, "X_test", train.shape[1])
    chosen = rng.permutation(len(test))[:count]
    drawn, independent = _draw(sampler, count, rng)
    new = _like(drawn, X_train, carried, "The table of new rows", train.shape[1])
    test, size = test[chosen], min(len(chosen), len(independent))
    is_frame = isinstance(X_train, pd.DataFrame)
    labels = list(_numeric(X_train, carried).columns) if is_frame else None
    numbers, real = (new, test), np.vstack([train, test])
    transform, bounds = TableTransform.of(real, None, None, None, None), "auto"
    if ridge is None:
        ridge = sampler if isinstance(sampler, NormalBundleBootstrap) else NormalBundleBootstrap()
    if isinstance(ridge, NormalBundleBootstrap):
        model = _refitted(ridge, real, labels, carried)
        transform, bounds = model.record_.transform, model.record_.settings.bounds or "auto"
        train, test, new = (model.encode(rows) for rows in (train, test, new))
        ridge = model.ridge_
    elif not isinstance(ridge, Submanifold):
        raise InputTypeError("ridge must be a Submanifold, a NormalBundleBootstrap, or None.")
    separability, p_value = neighbor_test(new[independent[:size]], test[:size], rng)
    names, (new_codes, test_codes) = _category_codes(drawn, X_test, carried)
    new_rows, test_rows = (
        np.hstack([numbers[0], new_codes]),
        np.hstack([numbers[1], test_codes[chosen]]),
    )
    index = PointIndex(train)
    new_gaps, test_gaps = (norm(rows - train[index.nearest(rows)[1]]) for rows in (new, test))
    return FidelityReport(
        spread=_ratio(_spread(ridge, new, "new"), _spread(ridge, test, "held-out")),
        separability=separability,
        p_value=p_value,
        novelty=_ratio(np.median(new_gaps), np.median(test_gaps)),
        near_copies=float(np.mean(new_gaps <= np.quantile(test_gaps, _NEAR))),
        n_tested=size,
        auc=classifier_auc(new_rows[independent[:size]], test_rows[:size], rng),
        column_distances=_distances(new_rows, test_rows, labels or range(real.shape[1]), names),
        n_impossible=_count_impossible(numbers[0], real, len(train), transform, bounds, labels),
    )


def _distances(
    new: Array, test: Array, numeric: Sequence[Any], others: list[Any]
) -> dict[Any, float]:
    measures = [number_distance] * len(numeric) + [category_distance] * len(others)
    columns = zip([*numeric, *others], measures, new.T, test.T, strict=True)
    return {name: measure(a, b) for name, measure, a, b in columns}


def _count_impossible(
    new: Array, real: Array, n_train: int, transform: TableTransform, bounds: Any, labels: Any
) -> int:
    """Count the values that the training rows rule out, and all real rows together do too."""
    domains = (Domain.of(rows, transform, bounds, labels) for rows in (real[:n_train], real))
    return int(np.sum(~np.any([domain.allows(new) for domain in domains], axis=0)))


def _complete(table: Any) -> Any:
    kept = complete_rows(table)
    return table if kept is None else some_rows(table, kept)


def _numeric(table: Any, carried: Carried | None) -> Any:
    return table if carried is None else carried.numeric_part(table)


def _flat(table: Any, name: str) -> Array:
    """Return numbers, with matrices as flat rows."""
    values = as_floats(table, name)
    return flat_rows(values, values.shape[1:])


def _like(table: Any, X_train: Any, carried: Carried | None, name: str, width: int) -> Array:
    """Return the numbers of a table that must have the columns of the training rows."""
    is_frame = isinstance(table, pd.DataFrame)
    is_named = carried is not None or (is_frame and isinstance(X_train, pd.DataFrame))
    if is_named and not (is_frame and table.columns.equals(X_train.columns)):
        raise InputError(f"{name} must have the columns of X_train, in the same order.")
    numbers = _flat(_numeric(table, carried), name)
    return as_points(as_table(numbers, name, _FEWEST_ROWS), width, name)


def _category_codes(new: Any, test: Any, carried: Carried | None) -> tuple[list[Any], list[Array]]:
    """Return the names of the columns of categories, and their codes in both tables."""
    names, columns = [], [np.empty((len(new) + len(test), 0))]
    for place in carried.places if carried else ():
        cells = pd.concat([new.iloc[:, place], test.iloc[:, place]])
        codes, values = pd.factorize(cells.astype(str), sort=True, use_na_sentinel=False)
        if cells.dtype.kind not in "mM" and len(values) <= min(_MOST_CATEGORIES, len(test) / 4):
            names.append(test.columns[place])
            columns.append(codes[:, None])
    return names, np.split(np.hstack(columns), [len(new)])


def _draw(sampler: Any, count: int, rng: np.random.Generator) -> tuple[Any, Indices]:
    """Return new rows, and some of them of which no two come from one real row.

    Such rows lie close together, which a test would take for a fault. That is so even if the real
    row is the base of one and the donor of the other, since a new row may stand between its two.
    """
    if not isinstance(sampler, Sampler | NormalBundleBootstrap):
        if isinstance(sampler, pd.DataFrame):
            table = sampler.iloc[rng.permutation(len(sampler))[:count]]
        else:
            table = as_table(_flat(sampler, "sampler, as a table of new rows,"), "sampler")
            table = table[rng.permutation(len(table))[:count]]
        return table, np.arange(len(table))
    table, base, donor = sampler.sample(count, random_state=rng, return_indices=True)
    kept, used = [], set[int]()
    for row in rng.permutation(count):
        if used.isdisjoint(sources := (base[row], donor[row])):
            kept.append(row)
            used.update(sources)
    return table, np.array(kept)


def _refitted(
    template: NormalBundleBootstrap, rows: Array, labels: list[Any] | None, carried: Carried | None
) -> NormalBundleBootstrap:
    model = clone(template).set_params(n_neighbors="auto")
    table = rows if labels is None else pd.DataFrame(rows, columns=labels)
    if carried is not None:  # They only keep the other columns in their places.
        table = carried.join(
            table, np.full(len(rows), carried.columns.notna().all(axis=1).argmax())
        )
    with holding_warnings():
        model.fit(table)
    if doubt := model.choices_["dim"].doubt:
        warn(f"The spread is measured from a doubtful ridge. {doubt}")
    return model


def _ratio(top: Any, bottom: Any) -> float:
    return float(top / bottom) if bottom else (np.inf if top else 1.0)


def _spread(ridge: Submanifold, rows: Array, kind: str) -> float:
    base_points, reached = ridge.try_projection(rows)
    if not reached.any():
        raise GeometryError(
            f"None of the {kind} rows reaches the ridge, so they have no spread about it. Check "
            "that all three tables have the same units, or pass a ridge with a wider bandwidth."
        )
    if reached.mean() < 0.9:
        warn(
            f"Only {reached.mean():.0%} of the {kind} rows reach the ridge, and the spread leaves "
            "out the others. Pass a ridge with a wider bandwidth."
        )
    vectors = ridge.ambient.log(rows[reached], base_points[reached])
    return float(np.sqrt(np.mean(norm(vectors) ** 2)))
