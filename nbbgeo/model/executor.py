"""Where the rows of a fit are held, and its work is done."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, final

import numpy as np

from nbbgeo._arrays import Indices, frozen
from nbbgeo._memory import require_memory
from nbbgeo.density.kde import GaussianKDE
from nbbgeo.model.chunks import Chunk

Handle: TypeAlias = Any
"""A value, or whatever an executor has in its place until the value is asked for."""


class Executor(ABC):
    """Runs functions on chunks of rows."""

    @abstractmethod
    def call(self, function: Callable[..., Any], *arguments: Any) -> Handle:
        """Return the result of a call whose arguments may be handles. It may run later."""

    @abstractmethod
    def keep(self, handles: Sequence[Handle]) -> list[Handle]:
        """Return handles whose values are found once, and stay where they are."""

    @abstractmethod
    def gather(self, handles: Sequence[Handle]) -> list[Any]:
        """Return the values themselves."""

    @abstractmethod
    def draw(self, chunks: Sequence[Handle], sizes: Indices) -> Chunk:
        """Return the rows on which settings are chosen. ``sizes`` counts those with weight."""

    @abstractmethod
    def density(
        self, chunks: Sequence[Handle], drawn: GaussianKDE, algorithm: str, is_needed: bool
    ) -> tuple[Handle, list[Handle]]:
        """Return the density of all the points, given that of a draw, and the chunks to keep.

        If the flow does not use it, ``is_needed`` is false, and the draw's may be returned.
        """

    def map(
        self, function: Callable[..., Any], handles: Sequence[Handle], *shared: Any
    ) -> list[Handle]:
        """Call a function on each handle, with the same further arguments."""
        return [self.call(function, handle, *shared) for handle in handles]


@final
class LocalExecutor(Executor):
    """The table is one chunk in this process, and settings are chosen on all of it."""

    def call(self, function: Callable[..., Any], *arguments: Any) -> Handle:
        return function(*arguments)

    def keep(self, handles: Sequence[Handle]) -> list[Handle]:
        return list(handles)

    def gather(self, handles: Sequence[Handle]) -> list[Any]:
        return list(handles)

    def draw(self, chunks: Sequence[Chunk], sizes: Indices) -> Chunk:
        (chunk,) = chunks
        n_rows, n_columns = chunk.rows.shape
        require_memory(
            8 * n_rows * (8 * n_columns + 12),
            f"Fitting {n_rows:,} rows of {n_columns} columns",
            "Fit a subsample, or spread the rows over workers with nbbgeo.distributed.",
        )
        return chunk.present()

    def density(
        self, chunks: Sequence[Chunk], drawn: GaussianKDE, algorithm: str, is_needed: bool
    ) -> tuple[GaussianKDE, list[Chunk]]:
        (chunk,) = chunks
        chunk = Chunk(frozen(chunk.rows), chunk.weights)
        present = chunk.present()
        if not np.array_equal(present.rows, drawn.sample_points):
            drawn = present.density(drawn.bandwidth, drawn.ambient, algorithm)
        is_whole = len(present.rows) == len(chunk.rows)  # Then one copy of the rows serves both.
        return drawn, [Chunk(drawn.sample_points, chunk.weights) if is_whole else chunk]
