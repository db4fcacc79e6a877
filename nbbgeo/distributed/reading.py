"""Read the pieces of a Dask table as chunks, with one role for each column throughout."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from types import SimpleNamespace
from typing import Any

import dask
import numpy as np
import pandas as pd
from dask.delayed import Delayed

from nbbgeo._arrays import as_floats, as_table, require_squarable
from nbbgeo.columns.carried import Carried
from nbbgeo.columns.gaps import GapFiller, warn_of_empty_rows
from nbbgeo.distributed.executor import DaskExecutor
from nbbgeo.distributed.tables import Partitions
from nbbgeo.distributed.tasks import task
from nbbgeo.errors import InputError, InputTypeError
from nbbgeo.estimators.base import BaseBootstrap
from nbbgeo.estimators.tables import (
    NO_NUMBERS,
    carried_by,
    policy_for_gaps,
    require_values,
    wanted_dtypes,
    warn_of_dropped_rows,
)
from nbbgeo.estimators.validation import frame_values, require_complete
from nbbgeo.model.chunks import Chunk, extent
from nbbgeo.model.fit import InputTable


@dataclass(frozen=True, eq=False)
class Reader:
    """How the fitted table was read, and so how others are.

    Attributes
    ----------
    empty : array or DataFrame
        The fitted table, with no rows.
    carried : Carried or None
        Likewise with no rows.
    policy : {"keep", "drop", "error"}
    filler : GapFiller or None
        Where gaps are kept, it lends them values from a draw of the rows.
    """

    empty: Any
    carried: Carried | None
    policy: str
    filler: GapFiller | None = None

    @property
    def numeric(self) -> Any:
        """The numeric columns of ``empty``."""
        return self.empty if self.carried is None else self.carried.numeric_part(self.empty)

    def chunks(self, table: Partitions, gaps: bool, is_filled: bool = True) -> list[Delayed]:
        """Return the lazy chunks of rows that have the fitted columns, or just the numeric ones."""
        given = table.empty
        if not any(_has_columns(given, fitted) for fitted in (self.empty, self.numeric)):
            is_frame = isinstance(self.empty, pd.DataFrame)
            fitted = list(self.empty) if is_frame else f"{self.empty.shape[1]} columns"
            raise InputError(f"The fit was on {fitted}. Pass the same columns, in that order.")
        carried = None if given.shape[1] == self.numeric.shape[1] else self.carried
        chunks = [task(_chunk, piece, None, carried, gaps) for piece in table.pieces]
        if is_filled and self.filler is not None:
            return [task(_filled, chunk, self.filler) for chunk in chunks]
        return chunks


def read(estimator: BaseBootstrap, table: Partitions) -> tuple[InputTable, Reader]:
    """Return what a fit takes of a table, and how it was read."""
    arguments = SimpleNamespace(**estimator.get_params(deep=False))
    is_frame, pieces, empty = isinstance(table.empty, pd.DataFrame), table.pieces, table.empty
    policy = policy_for_gaps(arguments, is_frame)
    if is_frame or policy == "drop":  # These are read more than once.
        pieces = dask.persist(*pieces)
    carried = _carried(arguments, pieces, empty) if is_frame else carried_by(arguments, empty)
    reader = Reader(empty, carried, policy)
    labels, width = list(reader.numeric) if is_frame else None, reader.numeric.shape[1]
    pairs = zip_longest(pieces, table.weights or ())
    chunks = [task(_chunk, *pair, carried, policy != "error") for pair in pairs]
    if policy == "error" and carried is not None:
        chunks = [task(_without_blanks, chunk) for chunk in chunks]
    elif policy == "drop":
        chunks = _complete_rows(chunks)
    elif policy == "keep":
        chunks, filler = _with_stand_ins(chunks, labels)
        reader = replace(reader, filler=filler)
    own = reader.numeric.dtypes if is_frame else [empty.dtype] * width
    dtypes = wanted_dtypes(arguments.dtypes, own)
    return InputTable(chunks, labels, (width,), carried, dtypes=dtypes), reader


def _has_columns(given: Any, fitted: Any) -> bool:
    if isinstance(given, pd.DataFrame) and isinstance(fitted, pd.DataFrame):
        return list(given) == list(fitted)
    return bool(given.shape[1] == fitted.shape[1])


def _carried(arguments: Any, pieces: Sequence[Delayed], empty: pd.DataFrame) -> Carried | None:
    """Give each column the role that it has in the pieces that hold most of its values."""
    votes: list[Counter[str | None]] = [Counter() for _ in empty.columns]
    for verdicts in dask.compute(*(task(_roles, piece, arguments) for piece in pieces)):
        for counter, (role, count) in zip(votes, verdicts, strict=True):
            counter[role] += count
    winners = (counter.most_common(1)[0][0] for counter in votes)
    roles = {place: role for place, role in enumerate(winners) if role is not None}
    if len(roles) == len(votes):
        raise InputTypeError(f"X has no rows, or {NO_NUMBERS}")
    own = empty.iloc[:, list(roles)].reset_index(drop=True)
    return Carried(own, tuple(roles), tuple(roles.values())) if roles else None


def _roles(piece: pd.DataFrame, arguments: Any) -> list[tuple[str | None, int]]:
    """Return each column's role if it is carried, and its number of values."""
    carried = carried_by(arguments, piece)
    roles = {} if carried is None else dict(zip(carried.places, carried.roles, strict=True))
    return [(roles.get(place), count) for place, count in enumerate(piece.count())]


def _chunk(piece: Any, weights: Any, carried: Carried | None, gaps: bool) -> Chunk:
    """Return a chunk that has NaN in any gaps."""
    values = None if weights is None else as_floats(weights, "sample_weight")
    index = piece.index if isinstance(piece, pd.DataFrame) else None
    if carried is not None:
        piece = pd.DataFrame(piece)
        own = piece.iloc[:, list(carried.places)].reset_index(drop=True)
        piece, carried = carried.numeric_part(piece), replace(carried, columns=own)
    if isinstance(piece, pd.DataFrame):
        return Chunk(frame_values(piece, gaps), values, index, None, carried)
    return Chunk(as_table(piece, "A chunk of X", min_rows=0, gaps=gaps), values)


def _without_blanks(chunk: Chunk) -> Chunk:
    assert chunk.carried is not None
    require_complete(chunk.carried.columns.set_axis(chunk.index))
    return chunk


def _complete_rows(chunks: Sequence[Delayed]) -> list[Delayed]:
    """Return the chunks without their rows that have gaps, with a warning if there are any."""
    n_rows, n_dropped, _ = np.sum(dask.compute(*(task(_census, c) for c in chunks)), axis=0)
    if n_dropped:
        warn_of_dropped_rows(n_dropped, n_rows)
    return [task(_complete, chunk) for chunk in chunks]


def _complete(chunk: Chunk) -> Chunk:
    return chunk.take(np.flatnonzero(~np.isnan(chunk.rows).any(axis=1)))


def _census(chunk: Chunk) -> tuple[int, int, int]:
    """Count the rows, those that have a gap, and those that have nothing else."""
    gaps = np.isnan(chunk.rows)
    return len(gaps), int(gaps.any(axis=1).sum()), int(gaps.all(axis=1).sum())


def _with_stand_ins(
    chunks: Sequence[Delayed], labels: Sequence[Any] | None
) -> tuple[list[Delayed], GapFiller | None]:
    """Return the chunks with their gaps filled from one draw of the rows, and what fills them."""
    executor = DaskExecutor()
    chunks = executor.keep(chunks)
    present = np.array([each.n_present for each in executor.gather(executor.map(extent, chunks))])
    if not present.any():  # The fit says why.
        return chunks, None
    lenders = executor.draw(executor.map(_marked, chunks), present).rows
    require_values(lenders, labels)
    require_squarable(np.nan_to_num(lenders))
    _, n_incomplete, n_empty = np.sum(executor.gather(executor.map(_census, chunks)), axis=0)
    warn_of_empty_rows(n_empty)
    filler = GapFiller(lenders)
    return executor.map(_filled, chunks, filler) if n_incomplete else chunks, filler


def _marked(chunk: Chunk) -> Chunk:
    return replace(chunk, gaps=np.isnan(chunk.rows))


def _filled(chunk: Chunk, filler: GapFiller) -> Chunk:
    gaps = np.isnan(chunk.rows)
    return replace(chunk, rows=filler(chunk.rows) if gaps.any() else chunk.rows, gaps=gaps)
