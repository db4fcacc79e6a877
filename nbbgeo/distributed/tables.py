"""Dask arrays and DataFrames as lists of lazy chunks of rows, and back."""

from collections.abc import Callable, Sequence
from typing import Any
from uuid import uuid4

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.delayed import Delayed, delayed

from nbbgeo._arrays import Array, as_table
from nbbgeo._parallel import using_threads
from nbbgeo.errors import InputError, InputTypeError
from nbbgeo.estimators.validation import _frame_values


def task(function: Callable[..., Any], *arguments: Any) -> Delayed:
    """Return a lazy call that keeps to one thread, since Dask runs a task on each core."""
    key = f"nbbgeo-{function.__name__.strip('_')}-{uuid4().hex}"
    return delayed(_alone)(function, *arguments, dask_key_name=key)


def _alone(function: Callable[..., Any], *arguments: Any) -> Any:
    with using_threads(1):
        return function(*arguments)


def split(X: Any) -> tuple[list[Delayed], list[Any] | None]:
    """Return the chunks of a Dask table, and its column labels if it is a DataFrame."""
    if isinstance(X, dd.DataFrame):
        return list(X.to_delayed()), list(X.columns)
    if not isinstance(X, da.Array):
        raise InputTypeError(
            f"X must be a Dask array or DataFrame, not {type(X).__name__}. For a table in memory, "
            "fit a NormalBundleBootstrap inside using_cluster."
        )
    if X.ndim != 2 or not X.shape[1] > 0:
        raise InputError(f"X has shape {X.shape}, but a table of rows and columns is needed.")
    whole_rows = X if X.numblocks[1] == 1 else X.rechunk({1: -1})
    return list(whole_rows.to_delayed().ravel()), None


def values(chunk: Any) -> Array:
    """Return a chunk's finite numbers."""
    if isinstance(chunk, pd.DataFrame):
        return _frame_values(chunk)
    return as_table(chunk, "A chunk of X", min_rows=0)


def join(
    parts: Sequence[Delayed],
    sizes: Sequence[float],
    width: int,
    columns: list[Any] | None,
    like: Any = None,
) -> Any:
    """Return lazy rows as one Dask table. A DataFrame takes the index of ``like``, if given."""
    if columns is None:
        pairs = zip(parts, sizes, strict=True)
        arrays = [da.from_delayed(part, (size, width), np.float64) for part, size in pairs]
        return da.concatenate(arrays, allow_unknown_chunksizes=True)
    sources = [None] * len(parts) if like is None else split(like)[0]
    frames = [task(_frame, *pair, columns) for pair in zip(parts, sources, strict=True)]
    meta = _frame(np.empty((0, width)), None if like is None else like._meta, columns)
    return dd.from_delayed(frames, meta=meta)


def _frame(rows: Array, source: pd.DataFrame | None, columns: list[Any]) -> pd.DataFrame:
    return pd.DataFrame(rows, None if source is None else source.index, columns)
