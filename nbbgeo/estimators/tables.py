"""A user's table as numbers with other columns beside them, and results in that form again."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from nbbgeo._arrays import Array, Indices, Mask, as_choice, as_weights, require_squarable
from nbbgeo.columns.carried import Carried
from nbbgeo.errors import InputError, InputTypeError
from nbbgeo.estimators.validation import (
    check_table,
    compare_columns,
    frame_values,
    require_complete,
    require_rows,
)
from nbbgeo.model.chunks import Chunk
from nbbgeo.model.fit import InputTable
from nbbgeo.model.record import Fit


@dataclass(frozen=True, eq=False)
class CheckedTable:
    """A table that has been checked.

    Attributes
    ----------
    numbers : array, shape [N, n]
    labels : list or None
        Those of a DataFrame's numeric columns.
    point_shape : tuple of int
    carried : Carried or None
    kept : array of shape [rows of X], or None
        Which rows those are, if some were dropped.
    index : Index or None
        The labels of a DataFrame's rows.
    """

    numbers: Array
    labels: list[Any] | None
    point_shape: tuple[int, ...]
    carried: Carried | None = None
    kept: Mask | None = None
    index: pd.Index | None = None

    @property
    def n_rows(self) -> int:
        """The number of rows that the user gave."""
        return len(self.numbers if self.kept is None else self.kept)

    def as_rows(self, sample_weight: Any) -> InputTable:
        """Return what a fit takes."""
        weights = None
        if sample_weight is not None:
            weights = self.among_kept(as_weights(sample_weight, self.n_rows, name="sample_weight"))
        chunks = [Chunk(self.numbers, weights)]
        form = self.labels, self.point_shape, self.carried, self.kept, self.index
        return InputTable(chunks, *form)

    def among_kept(self, values: Any) -> Any:
        """Return those of some values, one for each of the user's rows, whose rows were kept."""
        return values if self.kept is None else some_rows(values, self.kept)


def read_table(estimator: Any, X: Any, has_y: Mask | None = None) -> CheckedTable:
    """Check a table for a fit, and record its columns. ``has_y`` tells which rows have a target."""
    kept = None
    drops = as_choice(estimator.missing, "missing", ("error", "drop")) == "drop"
    if drops and (complete := complete_rows(X)) is not None:
        if has_y is not None and len(has_y) != len(complete):
            raise InputError(
                f"X has {len(complete)} rows, but y has {len(has_y)}. Pass one for each row."
            )
        complete = complete if has_y is None else complete & has_y
        kept = None if complete.all() else complete
    if kept is not None:
        if kept.sum() < 3:
            raise InputError(
                f"Only {kept.sum()} of {len(kept):,} rows have no missing value, and 3 are needed. "
                "Leave out the columns that are mostly empty."
            )
        X = some_rows(X, kept)
    carried, index = (Carried.of(X), X.index) if isinstance(X, pd.DataFrame) else (None, None)
    if carried is None:
        table = check_table(estimator, X, reset=True, min_rows=3)
        labels = list(X.columns) if isinstance(X, pd.DataFrame) else None
        shape = (table.shape[1],) if labels else np.asarray(X).shape[1:]
        return CheckedTable(table, labels, shape, None, kept, index)
    if len(carried.places) == X.shape[1]:
        raise InputTypeError(
            "X has only text, categories, truth values and dates, and a ridge needs numbers. "
            "Convert the columns that hold measurements, as astype(float) does."
        )
    compare_columns(estimator, X, reset=True)
    numeric = carried.numeric_part(X)
    require_rows(table := frame_values(numeric), 3)
    require_complete(X.iloc[:, list(carried.places)])
    require_squarable(table)
    return CheckedTable(table, list(numeric.columns), table.shape[1:], carried, kept, index)


def complete_rows(X: Any) -> Mask | None:
    """Tell which rows have no missing value, or return ``None`` for what is not rows at all."""
    if isinstance(X, np.ma.MaskedArray):
        X = np.ma.filled(X.astype(np.float64), np.nan)
    try:
        gaps = np.asarray(pd.isna(X if isinstance(X, pd.DataFrame | pd.Series) else np.asarray(X)))
    except ValueError:
        return None
    return np.asarray(~gaps.any(axis=tuple(range(1, gaps.ndim)))) if gaps.ndim else None


def some_rows(table: Any, kept: Mask) -> Any:
    """Return some rows of a DataFrame, Series, list or array, in that form, with their labels."""
    if isinstance(table, pd.DataFrame | pd.Series):
        return table.iloc[kept]
    if isinstance(table, list):
        return [row for row, is_kept in zip(table, kept, strict=True) if is_kept]
    return np.asanyarray(table)[kept]


def numbers_of(estimator: Any, record: Fit, X: Any) -> Array:
    """Return the numbers of rows that have the fitted columns, or just the numeric ones."""
    if record.carried is None:
        return check_table(estimator, X, reset=False)
    X, width = numeric_part(record, X), len(record.transform.scale)
    if isinstance(X, pd.DataFrame) and list(X.columns) != record.labels:
        compare_columns(estimator, X, reset=False)
    table = frame_values(pd.DataFrame(X))
    if table.shape[1] != width:
        raise InputError(
            f"X has {table.shape[1]} columns. Pass a DataFrame with the fitted columns, or just "
            f"the {width} numeric ones."
        )
    return table


def require_fitted_order(estimator: Any, record: Fit, X: Any) -> None:
    """Refuse a DataFrame that has some of the fitted columns' names, but not in their places."""
    if isinstance(X, pd.DataFrame) and record.labels:
        names = list(numeric_part(record, X).columns)
        if names != record.labels and set(names) & set(record.labels):
            compare_columns(estimator, X, reset=False)


def numeric_part(record: Fit, X: Any) -> Any:
    """Return a DataFrame of all the fitted columns without the carried ones; others as they are."""
    carried, labels = record.carried, record.labels or []
    if carried and isinstance(X, pd.DataFrame) and list(X.columns) == carried.labels(labels):
        return carried.numeric_part(X)
    return X


def with_numbers(record: Fit, X: Any, numbers: Array, kept: Mask | None) -> Any:
    """Return numbers for the ``kept`` rows of ``X`` and NaN for others, with its other columns."""
    if kept is not None and not kept.all():
        numbers, known = np.full((len(kept), *numbers.shape[1:]), np.nan), numbers
        numbers[kept] = known
    if record.carried is None or numeric_part(record, X) is X:
        return numbers
    own = Carried(X.iloc[:, list(record.carried.places)], record.carried.places)
    return own.join(pd.DataFrame(numbers, X.index, record.labels), np.arange(len(X)))


def as_fitted(record: Fit, numbers: Array, donors: Indices, first: int = 0) -> Any:
    """Return numbers in the form of the fitted table, with the other columns of their donors."""
    if record.labels is None:
        return numbers.reshape(len(numbers), *record.point_shape)
    index = pd.RangeIndex(first, first + len(numbers))
    frame = pd.DataFrame(numbers, index, record.labels, copy=False)
    return frame if record.carried is None else record.carried.join(frame, donors)
