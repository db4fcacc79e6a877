"""The executor that leaves chunks on Dask's workers."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, final

import dask
import numpy as np
from dask.delayed import Delayed

from nbbgeo._arrays import Indices
from nbbgeo.density.kde import GaussianKDE
from nbbgeo.distributed.density import lazy_density
from nbbgeo.distributed.tasks import shares, shipped, task
from nbbgeo.model.chunks import Chunk, concatenate
from nbbgeo.model.executor import Executor

_DRAW = 50_000


@final
class DaskExecutor(Executor):
    """Handles are Dask's delayed values. The client receives one draw of the rows, and counts."""

    def call(self, function: Callable[..., Any], *arguments: Any) -> Delayed:
        return task(function, *arguments)

    def keep(self, handles: Sequence[Delayed]) -> list[Delayed]:
        return list(dask.persist(*handles))

    def gather(self, handles: Sequence[Delayed]) -> list[Any]:
        return list(dask.compute(*handles))

    def draw(self, chunks: Sequence[Delayed], sizes: Indices) -> Chunk:
        pairs = enumerate(zip(chunks, draw_counts(sizes), strict=True))
        return concatenate(self.gather([task(_draw, *pair, number) for number, pair in pairs]))

    def density(
        self, chunks: Sequence[Delayed], drawn: GaussianKDE, algorithm: str, is_needed: bool
    ) -> tuple[Delayed, list[Delayed]]:
        return lazy_density(chunks, drawn, algorithm) if is_needed else shipped(drawn), list(chunks)


def draw_counts(sizes: Indices) -> list[int]:
    """Return how many rows the draw takes from chunks that have so many with weight."""
    return [int(count) for count in shares(min(_DRAW, int(sizes.sum())), sizes)]


def drawn_rows(chunk: Chunk, count: int, number: int) -> Indices:
    """Return a seeded draw of the rows that have weight, in order, from the chunk of this number.

    A column that has only gaps among them adds the first row in which it has a value.
    """
    present = np.arange(len(chunk.rows)) if chunk.weights is None else np.flatnonzero(chunk.weights)
    rows = np.random.default_rng(number).choice(present, count, replace=False)
    if chunk.gaps is not None and len(present):
        is_known = ~chunk.gaps[:, chunk.gaps[rows].all(axis=0)][present]
        rows = np.append(rows, present[is_known.argmax(axis=0)[is_known.any(axis=0)]])
    return np.unique(rows)


def _draw(chunk: Chunk, count: int, number: int) -> Chunk:
    return replace(chunk, index=None, carried=None).take(drawn_rows(chunk, count, number))
