"""Check a table at the edge of an estimator."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.exceptions import NotFittedError as SklearnNotFittedError
from sklearn.utils.validation import validate_data

from nbbgeo._arrays import Array, as_floats, as_table
from nbbgeo.columns.catalog import chart_of
from nbbgeo.columns.charts import flat_rows
from nbbgeo.errors import InputError, InputTypeError, NbbgeoError


class NotFittedError(NbbgeoError, SklearnNotFittedError):
    """An estimator was used before ``fit``."""


@contextmanager
def keeping_last_fit(estimator: Any) -> Iterator[None]:
    """Leave the estimator as it was if the fit inside fails or is interrupted."""
    before = dict(vars(estimator))
    try:
        yield
    except BaseException:
        estimator.__dict__ = before
        raise


def check_table(
    estimator: Any, X: Any, *, reset: bool, min_rows: int = 1, gaps: bool = False
) -> Array:
    """Return ``X`` as numbers, with any ``gaps``. Record its columns, or else compare them."""
    refuse_anndata(X)
    if sparse.issparse(X):
        raise InputTypeError("X is a sparse matrix, but a dense table is needed. Use X.toarray().")
    if isinstance(X, np.ma.MaskedArray):
        X = np.ma.filled(X.astype(np.float64), np.nan)
    if isinstance(X, pd.DataFrame):
        compare_columns(estimator, X, reset)
        table = frame_values(X, gaps)
    else:
        table = X = _array_values(X, estimator, gaps)
    if table.shape[1] == 0:
        raise InputError(
            f"X has 0 feature(s) (shape={table.shape}) while a minimum of 1 is required."
        )
    require_rows(table, min_rows)
    compare_columns(estimator, X, reset)
    return table


def refuse_anndata(X: Any) -> None:
    """Refuse an AnnData, which holds several tables."""
    if isinstance(X, getattr(sys.modules.get("anndata"), "AnnData", ())):
        raise InputTypeError(
            "X is an AnnData, which holds several tables. Pass one, such as X.obsm['X_pca'], or "
            "call nbbgeo.integrations.anndata.trajectory(X, root)."
        )


def require_rows(table: Array, min_rows: int) -> None:
    """Refuse a table that is too short."""
    if len(table) < min_rows:
        raise InputError(
            f"X has {len(table)} sample(s), but at least {min_rows} rows are needed. Pass more."
        )


def require_complete(frame: pd.DataFrame) -> None:
    """Refuse missing cells among text, categories and dates."""
    rows, columns = np.nonzero(frame.isna().to_numpy())
    if len(rows):
        raise InputError(
            f"X holds {len(rows)} missing value(s); the first is in column "
            f"{frame.columns[columns[0]]!r} of row {frame.index[rows[0]]}. Fill them in, or fit "
            "with missing='keep'."
        )


def compare_columns(estimator: Any, X: Any, reset: bool) -> None:
    """Record the number and the names of the columns if ``reset``, or else compare them."""
    try:
        validate_data(estimator, X, reset=reset, skip_check_array=True)
    except (TypeError, ValueError) as error:
        raise (InputTypeError if isinstance(error, TypeError) else InputError)(str(error)) from None


def _array_values(X: Any, estimator: Any, gaps: bool) -> Array:
    if isinstance(X, np.ndarray) and X.ndim == 2 and X.shape[1] == 0:
        return X
    values = as_floats(X, "X", gaps=gaps)
    if values.ndim > 2:
        chart = chart_of(estimator.space)
        if chart is not None and values.shape[1:] != chart.shape:
            raise InputError(
                f"X has shape {values.shape}, but the space holds {chart.description}. Pass an "
                f"array of shape [N, {', '.join(map(str, chart.shape))}]."
            )
        values = flat_rows(values, values.shape[1:])
    return as_table(values, min_rows=0, gaps=gaps)


def frame_values(frame: pd.DataFrame, gaps: bool = False) -> Array:
    """Return the finite numbers of a DataFrame, with any ``gaps``, and refuse anything else."""
    table = np.empty(frame.shape)
    for place, (name, column) in enumerate(frame.items()):
        if column.dtype.kind in "mMc":
            raise InputTypeError(
                f"Column {name!r} holds {column.dtype} values, not real numbers. Convert it, or "
                "leave it out."
            )
        numbers = column if column.dtype.kind in "biuf" else _parse(column, name)
        table[:, place] = numbers.to_numpy(np.float64, na_value=np.nan)
    if (is_bad := np.isinf(table) if gaps else ~np.isfinite(table)).any():
        rows, columns = np.nonzero(is_bad)
        kind = "NaN" if np.isnan(table[rows[0], columns[0]]) else "infinity"
        raise InputError(
            f"X holds {len(rows)} missing or infinite value(s); the first is {kind}, in column "
            f"{frame.columns[columns[0]]!r} of row {frame.index[rows[0]]}. Drop those rows, or "
            "fill them in." + " A fit with missing='keep' takes them as they are." * (kind == "NaN")
        )
    return table


def _parse(column: pd.Series, name: Any) -> pd.Series:
    numbers = pd.to_numeric(column.astype(object), errors="coerce")
    if len(text := column[numbers.isna() & column.notna()]):
        raise InputTypeError(
            f"Column {name!r} holds text ({text.iloc[0]!r} in row {text.index[0]}). Mend that "
            "cell, or pass the numeric columns only, as X.select_dtypes('number') does."
        )
    return numbers
