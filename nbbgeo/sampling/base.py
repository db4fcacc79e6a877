"""The interface of a sampler."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from nbbgeo._arrays import Array, Indices, Seed
from nbbgeo._memory import require_memory


class Sampler(ABC):
    """Makes new rows from the rows of a table.

    Examples
    --------
    >>> from nbbgeo import NormalBundleSampler
    >>> issubclass(NormalBundleSampler, Sampler)
    True
    """

    @abstractmethod
    def sample(
        self, n_samples: int, *, random_state: Seed = None, return_indices: bool = False
    ) -> Any:
        """Return new rows ``[n_samples, n]``.

        With ``return_indices``, return ``(rows, base, donor)``: for each new row, the numbers of
        the rows that gave its place and its noise.
        """


class Batch(NamedTuple):
    """New rows, and the numbers of the rows that each was made from."""

    rows: Array
    base: Indices
    donor: Indices


def gather(batches: Iterable[Batch], count: int, width: int, stream: str) -> Batch:
    """Join batches that hold ``count`` rows in all, if they fit in memory."""
    require_memory(
        8 * count * (width + 2),
        f"{count:,} new rows of {width} columns",
        f"Take them in batches, with {stream}.",
    )
    whole = Batch(np.empty((count, width)), np.empty(count, np.intp), np.empty(count, np.intp))
    start = 0
    for batch in batches:
        for target, part in zip(whole, batch, strict=True):
            target[start : start + len(part)] = part
        start += len(batch.rows)
    return whole


def rebatch(batches: Iterable[Batch], size: int) -> Iterator[Batch]:
    """Yield the same rows, ``size`` at a time until the last."""
    held: list[Batch] = []
    for batch in batches:
        held.append(batch)
        if (count := sum(len(part.rows) for part in held)) >= size:
            fields = [np.concatenate(parts) for parts in zip(*held, strict=True)]
            for start in range(0, count - size + 1, size):
                yield Batch(*(field[start : start + size] for field in fields))
            held = [Batch(*(field[count - count % size :] for field in fields))]
    if any(len(part.rows) for part in held):
        yield Batch(*(np.concatenate(parts) for parts in zip(*held, strict=True)))
