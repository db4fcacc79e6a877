"""The executor that leaves chunks on Dask's workers."""

from collections.abc import Callable, Sequence
from typing import Any, final

import dask
import numpy as np
from dask.delayed import Delayed

from nbbgeo._arrays import Indices
from nbbgeo.density.kde import GaussianKDE
from nbbgeo.distributed.density import lazy_density
from nbbgeo.distributed.tables import shares, task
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
        counts = shares(min(_DRAW, int(sizes.sum())), sizes)
        return concatenate(
            self.gather([task(_draw, *pair) for pair in zip(chunks, counts, strict=True)])
        )

    def density(
        self, chunks: Sequence[Delayed], drawn: GaussianKDE, algorithm: str, is_needed: bool
    ) -> tuple[Delayed | GaussianKDE, list[Delayed]]:
        return lazy_density(chunks, drawn, algorithm) if is_needed else drawn, list(chunks)


def _draw(chunk: Chunk, count: int) -> Chunk:
    """Return a seeded draw of the rows that have weight, in their order."""
    chunk = chunk.present()
    rows = np.sort(np.random.default_rng(0).choice(len(chunk.rows), count, replace=False))
    return Chunk(chunk.rows[rows], None if chunk.weights is None else chunk.weights[rows])
