"""Dask arrays and DataFrames as lists of lazy pieces with their weights, and back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from uuid import uuid4

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.dataframe.dispatch import make_meta
from dask.delayed import Delayed

from nbbgeo._arrays import as_floats
from nbbgeo.distributed.tasks import task
from nbbgeo.errors import InputError, InputTypeError


@dataclass(frozen=True, eq=False)
class Partitions:
    """A Dask table, taken apart.

    Attributes
    ----------
    pieces : list of Delayed
        Arrays or DataFrames, with all the columns.
    sizes : sequence of float
        Their numbers of rows, or NaN where Dask does not know them.
    empty : array or DataFrame
        A piece with no rows.
    weights : list of Delayed, or None
    """

    pieces: Sequence[Delayed]
    sizes: Sequence[float]
    empty: Any
    weights: Sequence[Delayed] | None = None

    @classmethod
    def of(cls, X: Any, sample_weight: Any = None) -> "Partitions":
        """Check a table, and match any weights to its rows.

        Dask may order the rows of a shuffled table anew whenever it computes them, so nothing can
        be matched to them by position afterwards.
        """
        if isinstance(X, dd.DataFrame):
            pieces, weights = _weighted_frame(X, sample_weight)
            return cls(pieces, [np.nan] * len(pieces), make_meta(X), weights)
        if not isinstance(X, da.Array):
            raise InputTypeError(
                f"X must be a Dask array or DataFrame, not {type(X).__name__}. For a table in "
                "memory, fit a NormalBundleBootstrap inside using_cluster."
            )
        if X.ndim != 2 or not X.shape[1] > 0:
            raise InputError(f"X has shape {X.shape}, but a table of rows and columns is needed.")
        blocks = (X if X.numblocks[1] == 1 else X.rechunk({1: -1})).to_delayed().ravel()
        pieces, weights = _weighted(list(blocks), sample_weight)
        return cls(pieces, X.chunks[0], np.empty((0, X.shape[1]), X.dtype), weights)


def is_lazy(X: Any) -> bool:
    """Tell a Dask table from one in memory."""
    return bool(dask.is_dask_collection(X))


def join(pieces: Sequence[Delayed], sizes: Sequence[float], empty: Any) -> Any:
    """Return lazy arrays, Series or DataFrames as one Dask table. ``empty`` is one of no rows."""
    if not isinstance(empty, np.ndarray):
        return dd.from_delayed(list(pieces), meta=empty)
    pairs = zip(pieces, sizes, strict=True)
    arrays = [da.from_delayed(a, (size, *empty.shape[1:]), empty.dtype) for a, size in pairs]
    return da.concatenate(arrays, allow_unknown_chunksizes=True)


def starts(sizes: Sequence[float]) -> list[int]:
    """Return the position of each piece's first row, or 0 where it is not known."""
    return [int(start) for start in np.nan_to_num(np.cumsum([0, *sizes[:-1]]))]


def by_position(values: Any, name: str, n_rows: int) -> Any:
    """Return one value for each row as an array, in memory or lazy, whose size is known."""
    values = values.to_dask_array() if isinstance(values, dd.Series) else values
    values = values if isinstance(values, da.Array) else np.asarray(values)
    if np.isnan(values.shape).any():
        values = values.copy().compute_chunk_sizes()
    if values.shape != (n_rows,):
        raise InputError(
            f"{name} has shape {values.shape}. Pass one value for each row: {n_rows} in all."
        )
    return values


def _weighted_frame(X: dd.DataFrame, sample_weight: Any) -> tuple[list[Delayed], Any]:
    if isinstance(sample_weight, pd.Series):
        n_rows, n_labels = dask.compute(X.index.size, X.index.nunique())
        if n_labels < n_rows == len(sample_weight):
            return _weighted(X.to_delayed(), sample_weight.to_numpy())
        sample_weight = dd.from_pandas(sample_weight, npartitions=1)
    if not isinstance(sample_weight, dd.Series):
        return _weighted(X.to_delayed(), sample_weight)
    joined = dask.persist(*X.assign(**{f"weight-{uuid4().hex}": sample_weight}).to_delayed())
    return [each.iloc[:, :-1] for each in joined], [each.iloc[:, -1] for each in joined]


def _weighted(pieces: list[Delayed], sample_weight: Any) -> tuple[list[Delayed], Any]:
    """Return the pieces, and weights that are matched to their rows by position."""
    if sample_weight is None:
        return pieces, None
    pieces = list(dask.persist(*pieces))
    sizes = dask.compute(*(task(len, piece) for piece in pieces))
    if not is_lazy(sample_weight):
        sample_weight = da.from_array(as_floats(sample_weight, "sample_weight"))
    weights = by_position(sample_weight, "sample_weight", sum(sizes))
    return pieces, list(weights.rechunk((sizes,)).to_delayed())
