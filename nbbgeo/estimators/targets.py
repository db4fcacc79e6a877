"""Read ``y`` as classes or as outputs, and give tables back in the form that they came in."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from nbbgeo._arrays import Array, Indices, as_floats
from nbbgeo.errors import InputError, InputTypeError

_FEWEST_LEVELS = 5
_RARE = 0.2
"""The largest value is a tail if it comes less than this share as often as the commonest."""


def classes(y: Any) -> tuple[list[Any], Indices]:
    """Return the labels in order, and each row's place among them.

    The labels of one-hot rows are the column numbers.
    """
    values = _values(y)
    if values.shape[1] > 1 and not _is_one_hot(values):
        raise InputError(
            "Multilabel and multioutput targets are not supported for classification. Pass "
            "one label a row, or task='regression'."
        )
    column = values[:, 0] if values.shape[1] == 1 else values.argmax(axis=1)
    if _is_fractional(column):
        raise InputError(
            "Unknown label type: y holds fractions, not classes. Use task='regression'."
        )
    codes, labels = pd.factorize(column, sort=True)
    if len(labels) < 2:
        raise InputError(
            "y holds only 1 class, so there is nothing to balance. For new rows without labels, "
            "use NormalBundleBootstrap."
        )
    return labels.tolist(), codes.astype(np.intp)


def outputs(y: Any) -> Array:
    """Return the outputs of a regression, ``[N, n_outputs]``."""
    return as_floats(_values(y), "y")


def check_length(y: Any, n_rows: int) -> None:
    """Refuse a ``y`` that does not give each row of ``X`` its value."""
    if (count := len(_values(y))) != n_rows:
        raise InputError(f"X has {n_rows} rows, but y has {count}. Pass one for each row.")


def holds_classes(y: Any) -> bool:
    """Guess whether ``y`` holds classes: text, one-hot rows, or a few whole numbers."""
    values = _values(y)
    if values.dtype.kind not in "iuf" or _is_categorical(y):
        return True
    if values.shape[1] > 1:
        return bool(np.isin(values, (0, 1)).all())
    if _is_fractional(values):
        return False
    distinct = np.unique(values)
    return len(distinct) <= max(
        2, len(values) / 2 if _is_numbering(distinct) else np.sqrt(len(values))
    )


def count_levels(y: Any) -> int:
    """Return how many values ``y`` has, if they look more like a count than like classes, or 0.

    Classes are numbered from 0 or 1 with no gap, and the last is not much rarer than the others.
    """
    values = _values(y)
    if values.shape[1] > 1 or values.dtype.kind not in "iuf" or _is_categorical(y):
        return 0
    distinct, counts = np.unique(values, return_counts=True)
    has_tail = counts[-1] < _RARE * counts.max()
    is_count = len(distinct) >= _FEWEST_LEVELS and (has_tail or not _is_numbering(distinct))
    return len(distinct) if is_count else 0


def _is_numbering(distinct: np.ndarray) -> bool:
    """Tell whether whole numbers in order run from 0 or 1 with no gap."""
    return bool(distinct[0] in (0, 1) and distinct[-1] - distinct[0] == len(distinct) - 1)


def _is_categorical(y: Any) -> bool:
    dtypes = y.dtypes if isinstance(y, pd.DataFrame) else [getattr(y, "dtype", None)]
    return any(isinstance(dtype, pd.CategoricalDtype) for dtype in dtypes)


def take(table: Any, rows: Indices) -> Any:
    """Return some rows of a DataFrame, Series, list or array, in the same form."""
    if isinstance(table, pd.DataFrame | pd.Series):
        return table.iloc[rows].reset_index(drop=True)
    return [table[row] for row in rows] if isinstance(table, list) else np.asarray(table)[rows]


def extended(table: Any, values: Array, new_rows: Array) -> Any:
    """Return a table, whose numbers are ``values``, with new rows below it, in the same form.

    Floating-point columns keep their type, and so do integers that no float could hold. Others
    become float64 if there is a new row.
    """
    if not len(new_rows):
        return take(table, np.arange(len(values)))
    if isinstance(table, pd.Series):
        return _longer(table, values[:, 0], new_rows[:, 0]).rename(table.name)
    if isinstance(table, pd.DataFrame):
        columns = map(_longer, (column for _, column in table.items()), values.T, new_rows.T)
        return pd.concat(columns, axis=1).set_axis(table.columns, axis=1)
    given = np.asarray(table)
    old, new = (rows.reshape(-1, *given.shape[1:]) for rows in (values, new_rows))
    if _is_too_long(given.dtype, values):
        whole = np.concatenate([given, np.rint(new).astype(given.dtype)])
    else:
        whole = np.concatenate([old, new]).astype(_float_type(given.dtype), copy=False)
    return whole.tolist() if isinstance(table, list) else whole


def _longer(column: pd.Series, values: Array, new: Array) -> pd.Series:
    if _is_too_long(column.dtype, values):
        return pd.concat([column, pd.Series(np.rint(new)).astype(column.dtype)], ignore_index=True)
    return pd.Series(np.r_[values, new], dtype=_float_type(column.dtype))


def _is_too_long(dtype: Any, values: Array) -> bool:
    return bool(dtype.kind in "iu" and (np.abs(values) >= 2**53).any())


def _float_type(dtype: Any) -> Any:
    return dtype if dtype.kind == "f" else np.float64


def _values(y: Any) -> np.ndarray:
    """Return ``y`` as a table with no missing values, and of a numeric type if it can be."""
    if y is None:
        raise InputError(
            "NormalBundleAugmenter requires y to be passed, but the target y is None. For a "
            "table alone, use NormalBundleBootstrap."
        )
    if sparse.issparse(y):
        raise InputTypeError("y is a sparse matrix, but a dense one is needed. Use y.toarray().")
    try:
        values = np.asarray(y)
    except ValueError as error:
        raise InputError("y has rows of unequal length. Pass a column or a table.") from error
    if values.ndim not in (1, 2) or not values.size:
        raise InputError(f"y has shape {values.shape}. Pass a column or a table.")
    values = values.reshape(len(values), -1)
    if len(missing := np.flatnonzero(pd.isna(values).any(axis=1))):
        raise InputError(
            f"y holds NaN in {len(missing)} row(s); the first is row {missing[0]}. Drop those "
            "rows, as missing='drop' does."
        )
    if values.dtype == object:
        values = pd.DataFrame(values).infer_objects().to_numpy()
    return as_floats(values, "y") if values.dtype.kind in "fc" else values


def _is_fractional(values: np.ndarray) -> bool:
    return values.dtype.kind == "f" and bool((values != values.round()).any())


def _is_one_hot(values: np.ndarray) -> bool:
    return bool(np.isin(values, (0, 1)).all() and (values.sum(axis=1) == 1).all())
