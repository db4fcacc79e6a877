"""How like real rows a sampler's new rows are, judged on rows that it never saw."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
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
from nbbgeo.columns.signals import roughness
from nbbgeo.columns.table import TableTransform
from nbbgeo.errors import GeometryError, InputError, InputTypeError
from nbbgeo.estimators import tables
from nbbgeo.estimators.bootstrap import NormalBundleBootstrap
from nbbgeo.estimators.two_samples import (
    category_distance,
    classifier_auc,
    neighbor_test,
    number_distance,
)
from nbbgeo.estimators.validation import frame_values
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.manifolds.submanifold import Submanifold
from nbbgeo.sampling.base import Sampler

_FEWEST_ROWS = 10
_MOST_CATEGORIES = 64
"""A column with more values is not compared, since held-out rows have values that are new."""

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
    roughness : float
        If the rows hold signals or images, the size of the second differences within new rows, over
        that within held-out ones: 1. Otherwise NaN.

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
    roughness: float = np.nan

    def __str__(self) -> str:
        worst = sorted(self.column_distances.items(), key=lambda pair: -pair[1])[:3]
        distances = ", ".join(f"{distance:.2f} in {name!r}" for name, distance in worst)
        rough = "" if np.isnan(self.roughness) else f"  roughness     {self.roughness:.2f} (1)\n"
        return (
            "New rows against held-out rows (fresh data would give)\n"
            f"  spread        {self.spread:.2f} (1)\n"
            f"  separability  {self.separability:.2f} (0.5), p = {self.p_value:.3f} on "
            f"{self.n_tested:,} rows of each\n"
            f"  classifier    AUC {self.auc:.2f} (0.5)\n"
            f"  columns       farthest apart by {distances or 'nothing'} (near 0)\n"
            f"  impossible    {self.n_impossible:,} values (0)\n{rough}"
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
        Held-out rows from the same source; at least 10. Beside a weighted model, they stand for
        the weighted law, and each gets its mean weight.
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
    template = next(
        (each for each in (ridge, sampler) if isinstance(each, NormalBundleBootstrap)),
        NormalBundleBootstrap(),
    )
    owner = sampler if isinstance(sampler, NormalBundleBootstrap) else template
    is_frame, carried = isinstance(X_train, pd.DataFrame), tables.carried_by(owner, X_train)
    policy = tables.policy_for_gaps(owner, is_frame)
    if policy == "drop":
        X_train, X_test = (_complete(table, carried) for table in (X_train, X_test))
    gaps = policy == "keep" and not isinstance(ridge, Submanifold)
    train = as_table(_flat(_numeric(X_train, carried), "X_train", gaps), "X_train", gaps=gaps)
    like = partial(_like, X_train=X_train, carried=carried, width=train.shape[1], gaps=gaps)
    test, shape = like(X_test, "X_test"), np.shape(_numeric(X_train, carried))[1:]
    chosen = rng.permutation(len(test))[:count]
    drawn, independent = _draw(sampler, count, rng)
    new = like(drawn, "The table of new rows")
    test, size = test[chosen], min(len(chosen), len(independent))
    labels = list(_numeric(X_train, carried).columns) if is_frame else None
    numbers, real = (new, test), np.vstack([train, test])
    if ridge is None or isinstance(ridge, NormalBundleBootstrap):
        model = clone(template).set_params(n_neighbors="auto", carry=owner.carry, missing=policy)
        weights = _weights(sampler, len(train), len(test))
        _refit(model, real.reshape(-1, *shape), labels, carried, weights)
        transform, bounds = model.record_.transform, model.record_.settings.bounds or "auto"
        train, test, new = (model.encode(rows) for rows in (train, test, new))
        if transform.space is not None:  # Rows that differ, as turned shapes do, may be one point.
            numbers = model.decode(new), model.decode(test)
        ridge, signal = model.ridge_, model.record_.domain.signal
    elif isinstance(ridge, Submanifold):
        transform, bounds = TableTransform.of(real, None, None, None, None), "auto"
        signal = Domain.of(real, transform, None, None).signal
    else:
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
        roughness=_ratio(*(_roughness(rows, signal, shape) for rows in numbers)),
    )


def _roughness(rows: Array, signal: Sequence[int], shape: tuple[int, ...]) -> float:
    is_image = len(signal) == np.prod(shape)
    if not signal or np.isnan(signals := rows[:, list(signal)]).any(axis=1).all():
        return np.nan
    signals = signals[~np.isnan(signals).any(axis=1)]
    return roughness(signals.reshape(-1, *shape) if is_image else signals)


def _weights(sampler: Any, n_train: int, n_test: int) -> Array | None:
    """Return a model's weights, and then their mean for each held-out row."""
    weights = sampler.record_.weights if isinstance(sampler, NormalBundleBootstrap) else None
    if weights is None:
        return None
    if len(weights) != n_train:
        raise InputError(
            f"X_train has {n_train:,} rows, but the model has weights for {len(weights):,}. Pass "
            "the rows that it was fitted to."
        )
    return np.r_[weights, np.full(n_test, weights[weights > 0].mean())]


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


def _complete(table: Any, carried: Carried | None) -> Any:
    kept = tables.complete_rows(_numeric(table, carried))
    return table if kept is None else tables.some_rows(table, kept)


def _numeric(table: Any, carried: Carried | None) -> Any:
    return table if carried is None else carried.numeric_part(table)


def _flat(table: Any, name: str, gaps: bool = True) -> Array:
    """Return numbers, with matrices as flat rows."""
    is_frame = isinstance(table, pd.DataFrame) and gaps
    values = frame_values(table, gaps) if is_frame else as_floats(table, name, gaps=gaps)
    return flat_rows(values, values.shape[1:])


def _like(
    table: Any, name: str, X_train: Any, carried: Carried | None, width: int, gaps: bool
) -> Array:
    """Return the numbers of a table that must have the columns of the training rows."""
    is_frame = isinstance(table, pd.DataFrame)
    is_named = carried is not None or (is_frame and isinstance(X_train, pd.DataFrame))
    if is_named and not (is_frame and table.columns.equals(X_train.columns)):
        raise InputError(f"{name} must have the columns of X_train, in the same order.")
    numbers = as_table(_flat(_numeric(table, carried), name, gaps), name, _FEWEST_ROWS, gaps)
    as_points(np.nan_to_num(numbers), width, name)
    return numbers


def _category_codes(new: Any, test: Any, carried: Carried | None) -> tuple[list[Any], list[Array]]:
    """Return the names of the columns of categories, and their codes in both tables."""
    names, columns = [], [np.empty((len(new) + len(test), 0))]
    for place in np.compress(carried.sorts_rows, carried.places) if carried else ():
        cells = pd.concat([new.iloc[:, place], test.iloc[:, place]])
        codes, values = pd.factorize(cells.astype(str), sort=True, use_na_sentinel=False)
        if len(values) <= min(_MOST_CATEGORIES, len(test) / 4):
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
            table = as_table(_flat(sampler, "sampler, as a table of new rows,"), "sampler", 1, True)
            table = table[rng.permutation(len(table))[:count]]
        return table, np.arange(len(table))
    table, base, donor = sampler.sample(count, random_state=rng, return_indices=True)
    kept, used = [], set[int]()
    for row in rng.permutation(count):
        if used.isdisjoint(sources := (base[row], donor[row])):
            kept.append(row)
            used.update(sources)
    return table, np.array(kept)


def _refit(
    model: NormalBundleBootstrap,
    rows: Array,
    labels: list[Any] | None,
    carried: Carried | None,
    weights: Array | None,
) -> None:
    table = rows if labels is None else pd.DataFrame(rows, columns=labels)
    if carried is not None:  # They only keep the other columns in their places.
        blank = pd.DataFrame("", [0], carried.columns.columns)
        table = replace(carried, columns=blank).join(table, np.zeros(len(rows), np.intp))
    with holding_warnings():
        model.fit(table, sample_weight=weights)
    if doubt := model.choices_["dim"].doubt:
        warn(f"The spread is measured from a doubtful ridge. {doubt}")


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
