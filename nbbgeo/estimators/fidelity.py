"""How like real rows a sampler's new rows are, judged on rows that it never saw."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from nbbgeo._arrays import (
    Array,
    Indices,
    Mask,
    Seed,
    as_floats,
    as_generator,
    as_integer,
    as_points,
    as_table,
    norm,
)
from nbbgeo._warnings import holding_warnings, warn
from nbbgeo.columns.charts import flat_rows
from nbbgeo.errors import GeometryError, InputError, InputTypeError
from nbbgeo.estimators.bootstrap import NormalBundleBootstrap
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.manifolds.submanifold import Submanifold
from nbbgeo.sampling.base import Sampler

_FEWEST_ROWS = 10
_VOTERS = 5
_PERMUTATIONS = 999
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

    def __str__(self) -> str:
        return (
            "New rows against held-out rows (fresh data would give)\n"
            f"  spread        {self.spread:.2f} (1)\n"
            f"  separability  {self.separability:.2f} (0.5), p = {self.p_value:.3f} on "
            f"{self.n_tested:,} rows of each\n"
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
        The rows that the sampler was made from.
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
    X_train = _flat(X_train, "X_train")
    train = as_table(X_train, "X_train")
    test = rng.permutation(_like(X_test, X_train, "X_test"))[:count]
    drawn, independent = _draw(sampler, count, rng)
    new = _like(drawn, X_train, "The table of new rows")
    if ridge is None:
        ridge = sampler if isinstance(sampler, NormalBundleBootstrap) else NormalBundleBootstrap()
    if isinstance(ridge, NormalBundleBootstrap):
        model = _refitted(ridge, np.vstack([train, test]), X_train)
        train, test, new = (model.encode(rows) for rows in (train, test, new))
        ridge = model.ridge_
    elif not isinstance(ridge, Submanifold):
        raise InputTypeError("ridge must be a Submanifold, a NormalBundleBootstrap, or None.")
    size = min(len(test), len(independent))
    separability, p_value = _two_sample_test(new[independent[:size]], test[:size], rng)
    index = PointIndex(train)
    new_gaps, test_gaps = (norm(rows - train[index.nearest(rows)[1]]) for rows in (new, test))
    return FidelityReport(
        spread=_ratio(_spread(ridge, new, "new"), _spread(ridge, test, "held-out")),
        separability=separability,
        p_value=p_value,
        novelty=_ratio(np.median(new_gaps), np.median(test_gaps)),
        near_copies=float(np.mean(new_gaps <= np.quantile(test_gaps, _NEAR))),
        n_tested=size,
    )


def _flat(table: Any, name: str) -> Any:
    """Return matrices as flat rows, and a DataFrame as it is."""
    if isinstance(table, pd.DataFrame):
        return table
    values = as_floats(table, name)
    return flat_rows(values, values.shape[1:])


def _like(table: Any, X_train: Any, name: str) -> Array:
    frames = isinstance(table, pd.DataFrame) and isinstance(X_train, pd.DataFrame)
    if frames and not table.columns.equals(X_train.columns):
        raise InputError(f"{name} must have the columns of X_train, in the same order.")
    return as_points(as_table(_flat(table, name), name, _FEWEST_ROWS), np.shape(X_train)[1], name)


def _draw(sampler: Any, count: int, rng: np.random.Generator) -> tuple[Any, Indices]:
    """Return new rows, and those of them that share neither a base nor a donor.

    Rows made from one real row lie close together, which a test would take for a fault.
    """
    if not isinstance(sampler, Sampler | NormalBundleBootstrap):
        rows = rng.permutation(len(as_table(sampler, "sampler, as a table of new rows,")))[:count]
        table = sampler.iloc[rows] if isinstance(sampler, pd.DataFrame) else np.array(sampler)[rows]
        return table, np.arange(len(rows))
    table, base, donor = sampler.sample(count, random_state=rng, return_indices=True)
    kept, bases, donors = [], set(), set()
    for row in rng.permutation(count):
        if base[row] not in bases and donor[row] not in donors:
            kept.append(row)
            bases.add(base[row])
            donors.add(donor[row])
    return table, np.array(kept)


def _refitted(template: NormalBundleBootstrap, rows: Array, X_train: Any) -> NormalBundleBootstrap:
    model = clone(template).set_params(n_neighbors="auto")
    is_frame = isinstance(X_train, pd.DataFrame)
    with holding_warnings():
        model.fit(pd.DataFrame(rows, columns=X_train.columns) if is_frame else rows)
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


def _two_sample_test(a: Array, b: Array, rng: np.random.Generator) -> tuple[float, float]:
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
