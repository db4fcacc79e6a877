"""A fit on the workers, and lazy answers about its rows or those of another table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import dask
import numpy as np
import pandas as pd
from dask.delayed import Delayed

from nbbgeo._arrays import Array, as_integer
from nbbgeo._warnings import holding_warnings
from nbbgeo.columns.table import TableTransform
from nbbgeo.distributed.draw import Draw, draw_of
from nbbgeo.distributed.reading import Reader
from nbbgeo.distributed.tables import Partitions, join, starts
from nbbgeo.distributed.tasks import task
from nbbgeo.model.chunks import Chunk, Projection, encode, project
from nbbgeo.model.record import Fit
from nbbgeo.model.roots import require_one_row


@dataclass(frozen=True, eq=False)
class LazyRows:
    """Chunks in the user's units, or their projections. The rest is as in :class:`Partitions`."""

    handles: Sequence[Delayed]
    sizes: Sequence[float]
    empty: Any

    def answers(self, function: Callable[..., Any], empty: Any, *shared: Any) -> Any:
        """Return a lazy table of what a function says of each row of each handle.

        ``empty`` is its answer for no rows: an array, or a Series or DataFrame, which gets the
        rows' labels or else their positions. Its warnings are dropped, since it runs on a worker.
        """
        if isinstance(self.empty, pd.DataFrame):
            empty = pd.Series(empty) if isinstance(empty, np.ndarray) else empty
            empty = empty.set_axis(self.empty.index)
        pairs = zip(self.handles, starts(self.sizes), strict=True)
        pieces = [task(_answer, function, *pair, empty, *shared) for pair in pairs]
        return join(pieces, self.sizes, empty)


def _answer(function: Callable[..., Any], handle: Any, start: int, empty: Any, *shared: Any) -> Any:
    chunk = handle.chunk if isinstance(handle, Projection) else handle
    if not len(chunk.rows):
        return empty
    with holding_warnings():
        values = function(handle, *shared)
    if isinstance(empty, np.ndarray):
        return values
    index = pd.RangeIndex(start, start + len(chunk.rows)) if chunk.index is None else chunk.index
    return type(empty)(values).set_axis(index)


@dataclass(frozen=True, eq=False)
class FittedTable:
    """The record of a fit whose parts are lazy, and how its table was read."""

    record: Fit
    reader: Reader

    @cached_property
    def draw(self) -> Draw:
        """The rows that stand for the table on the client."""
        return draw_of(self.record)

    @cached_property
    def form(self) -> Fit:
        """The record without its parts, for tasks that each have their own."""
        choices = {name: c for name, c in self.record.choices.items() if name != "n_neighbors"}
        return replace(self.record, choices=choices, ridge=None, parts=())

    def rows(self, X: Any = None) -> LazyRows:
        """Return the rows of a table or the fitted ones, with stand-ins in any gaps."""
        if X is None:
            fitted = self.projections()
            chunks = [task(_decoded, each, self.record.transform) for each in fitted.handles]
            return replace(fitted, handles=chunks)
        table = Partitions.of(X)
        chunks = self.reader.chunks(table, gaps=self.reader.policy == "keep")
        return LazyRows(chunks, table.sizes, table.empty)

    def projections(self, X: Any = None) -> LazyRows:
        """Return where the flow takes the rows of a table, or took the fitted ones."""
        record = self.record
        if X is None:
            handles = [part.projection for part in record.parts]
            return LazyRows(handles, record.sizes.tolist(), self.reader.empty)
        rows = self.rows(X)
        points = (task(encode, chunk, record.transform) for chunk in rows.handles)
        return replace(rows, handles=[task(project, each, record.ridge) for each in points])

    def place(self, given: Any, name: str) -> Any:
        """Return the fitted row that a position or a label names, and anything else as it is."""
        if given is None or np.ndim(given):
            return given
        chunks, sizes = self.rows().handles, self.record.sizes
        if pd.api.types.is_number(given):
            row = as_integer(given, f"{name}, unless a label or a point,", 0, int(sizes.sum()) - 1)
            number = int(np.searchsorted(sizes.cumsum(), row, side="right"))
            return chunks[number].rows[row - int(sizes[:number].sum())].compute()
        found = np.concatenate(dask.compute(*(task(_labelled, each, given) for each in chunks)))
        require_one_row(len(found), given, name)
        return found[0]


def _decoded(projection: Projection, transform: TableTransform) -> Chunk:
    return replace(projection.chunk, rows=transform.decode(projection.chunk.rows))


def _labelled(chunk: Chunk, label: Any) -> Array:
    return chunk.rows[:0] if chunk.index is None else chunk.rows[chunk.index == label]
