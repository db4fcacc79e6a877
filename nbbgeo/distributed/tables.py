"""Dask arrays and DataFrames as lists of lazy chunks of rows, and back."""

from collections.abc import Callable, Sequence
from dataclasses import is_dataclass
from typing import Any
from uuid import uuid4

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.delayed import Delayed, delayed
from numpy.typing import NDArray

from nbbgeo._arrays import Indices, as_floats, as_table
from nbbgeo._parallel import using_threads
from nbbgeo.errors import InputError, InputTypeError
from nbbgeo.estimators.validation import frame_values
from nbbgeo.model.chunks import Chunk
from nbbgeo.model.fit import InputTable


def task(function: Callable[..., Any], *arguments: Any) -> Delayed:
    """Return a lazy call that keeps to one thread, since Dask runs a task on each core."""
    key = f"nbbgeo-{function.__name__.strip('_')}-{uuid4().hex}"
    # Dask would take a record apart in search of lazy values, and build it anew.
    whole = (delayed(a, traverse=False) if is_dataclass(a) else a for a in arguments)
    return delayed(_alone)(function, *whole, dask_key_name=key)


def _alone(function: Callable[..., Any], *arguments: Any) -> Any:
    with using_threads(1):
        return function(*arguments)


def shares(total: int, sizes: NDArray[Any]) -> Indices:
    """Split a total in proportion to sizes."""
    ends = np.cumsum(sizes)
    return np.diff(np.rint(total * (ends / ends[-1])).astype(np.intp), prepend=0)


def as_rows(X: Any, sample_weight: Any = None) -> InputTable:
    """Return the lazy chunks of a Dask table.

    Each holds its own labels and weights. Dask may order the rows of a shuffled table anew
    whenever it computes them, so nothing can be matched to them by position afterwards.
    """
    if isinstance(X, dd.DataFrame):
        return InputTable(_frame_chunks(X, sample_weight), list(X.columns), (len(X.columns),))
    if not isinstance(X, da.Array):
        raise InputTypeError(
            f"X must be a Dask array or DataFrame, not {type(X).__name__}. For a table in memory, "
            "fit a NormalBundleBootstrap inside using_cluster."
        )
    if X.ndim != 2 or not X.shape[1] > 0:
        raise InputError(f"X has shape {X.shape}, but a table of rows and columns is needed.")
    pieces = (X if X.numblocks[1] == 1 else X.rechunk({1: -1})).to_delayed().ravel()
    return InputTable(_weighted(pieces, sample_weight), None, X.shape[1:])


def _frame_chunks(X: dd.DataFrame, sample_weight: Any) -> list[Delayed]:
    if isinstance(sample_weight, pd.Series):
        n_rows, n_labels = dask.compute(X.index.size, X.index.nunique())
        if n_labels < n_rows == len(sample_weight):
            return _weighted(X.to_delayed(), sample_weight.to_numpy())
        sample_weight = dd.from_pandas(sample_weight, npartitions=1)
    if not isinstance(sample_weight, dd.Series):
        return _weighted(X.to_delayed(), sample_weight)
    joined = X.assign(**{f"weight-{uuid4().hex}": sample_weight})
    return [task(_weighted_by_last_column, piece) for piece in joined.to_delayed()]


def _weighted(pieces: Sequence[Delayed], sample_weight: Any) -> list[Delayed]:
    """Return chunks, with weights that are matched to their rows by position."""
    if sample_weight is None:
        return [task(_chunk, piece, None) for piece in pieces]
    pieces = dask.persist(*pieces)
    sizes = dask.compute(*(task(len, piece) for piece in pieces))
    if isinstance(sample_weight, dd.Series):
        sample_weight = sample_weight.to_dask_array()
    if not isinstance(sample_weight, da.Array):
        sample_weight = da.from_array(as_floats(sample_weight, "sample_weight"))
    if np.isnan(sample_weight.shape).any():
        sample_weight = sample_weight.copy().compute_chunk_sizes()
    if sample_weight.shape != (sum(sizes),):
        raise InputError(
            f"sample_weight has shape {sample_weight.shape}. Pass one weight for each row: "
            f"{sum(sizes)} in all."
        )
    weights = sample_weight.rechunk((sizes,)).to_delayed()
    return [task(_chunk, *pair) for pair in zip(pieces, weights, strict=True)]


def _weighted_by_last_column(piece: pd.DataFrame) -> Chunk:
    return _chunk(piece.iloc[:, :-1], piece.iloc[:, -1])


def _chunk(piece: Any, weights: Any) -> Chunk:
    values = None if weights is None else as_floats(weights, "sample_weight")
    if isinstance(piece, pd.DataFrame):
        return Chunk(frame_values(piece), values, piece.index)
    return Chunk(as_table(piece, "A chunk of X", min_rows=0), values)


def join(
    chunks: Sequence[Delayed],
    sizes: Sequence[float],
    width: int,
    labels: list[Any] | None,
    index: pd.Index | None = None,
) -> Any:
    """Return lazy chunks as one Dask table. ``index`` shows the kind of their labels."""
    if labels is None:
        pairs = zip(chunks, sizes, strict=True)
        arrays = [da.from_delayed(chunk.rows, (size, width), np.float64) for chunk, size in pairs]
        return da.concatenate(arrays, allow_unknown_chunksizes=True)
    meta = _frame(Chunk(np.empty((0, width)), None, index), labels)
    return dd.from_delayed([task(_frame, chunk, labels) for chunk in chunks], meta=meta)


def _frame(chunk: Chunk, labels: list[Any]) -> pd.DataFrame:
    return pd.DataFrame(chunk.rows, chunk.index, labels)
