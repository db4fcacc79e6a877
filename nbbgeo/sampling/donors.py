"""Which base point takes the vector of which neighbour."""

from collections.abc import Iterator
from functools import cached_property
from math import isqrt
from typing import TypeAlias, final

import numpy as np

from nbbgeo._arrays import Array, Indices
from nbbgeo._parallel import map_blocks
from nbbgeo.errors import GeometryError
from nbbgeo.geometry.bundle.frames import FrameBundle

Pairs: TypeAlias = Iterator[tuple[Indices, Indices]]

LARGEST_TABLE = 2**22
"""Up to this many neighbours in all are found once and kept; more are found as needed."""

_GOLDEN = (np.sqrt(5) - 1) / 2


def usual_n_neighbors(n_rows: int, dim: int) -> int:
    """Return ``√N`` neighbours, but at most 16 on a curve and 32 on anything larger."""
    return min(isqrt(n_rows - 1) + 1, n_rows - 1, 16 if dim <= 1 else 32)


class Donors:
    """The neighbours of each base point, when all rows count equally.

    Attributes
    ----------
    counts : array, shape [N]
        The donors that each base really has.
    """

    def __init__(self, frames: FrameBundle, n_neighbors: Indices, distance: str) -> None:
        self._frames, self._distance = frames, distance
        graph = frames.sample.graph
        sizes = np.bincount(graph.component[graph.node_of])
        self.counts = np.minimum(n_neighbors, (sizes - 1)[graph.component][graph.node_of])
        if not self.counts.any():
            raise GeometryError(
                "No row has a neighbour on its own piece of the ridge, so none can lend it a "
                "residual. Raise the bandwidth or n_neighbors, or pass more rows."
            )
        self._most = int(self.counts.max())

    def neighbors(self, bases: Indices, count: int) -> Indices:
        """Return the nearest other base points, padded with -1."""
        if self._table is None:
            return self._frames.neighbors(count, bases, distance=self._distance)
        return self._table[bases, :count]

    def every_pair(self, size: int) -> Pairs:
        """Yield each base with each of its donors, about ``size`` pairs at a time."""
        step = max(1, size // self._most)
        for start in range(0, len(self.counts), step):
            bases = np.arange(start, min(start + step, len(self.counts)))
            wanted = np.arange(self._most) < self.counts[bases, None]
            yield np.repeat(bases, self.counts[bases]), self.neighbors(bases, self._most)[wanted]

    def random_pairs(self, count: int, size: int, rng: np.random.Generator) -> Pairs:
        """Go round the bases in random orders; on each round, a base takes its next donor."""
        counts, n_active = self.counts, int(np.count_nonzero(self.counts))
        first_rank = rng.integers(np.maximum(counts, 1)).astype(np.min_scalar_type(self._most))
        rounds, at_once = -(-count // n_active), max(1, size // n_active)
        for done in range(0, rounds, at_once):
            order = np.tile(np.flatnonzero(counts), (min(at_once, rounds - done), 1))
            order = rng.permuted(order, axis=1, out=order).ravel()[: count - done * n_active]
            for start in range(0, len(order), size):
                base = order[start : start + size]
                turn = done + (start + np.arange(len(base))) // n_active
                rank = (first_rank[base] + turn) % counts[base]
                yield base, self._donor_of_rank(base, rank)

    def _donor_of_rank(self, bases: Indices, ranks: Indices) -> Indices:
        def pick(rows: slice) -> Indices:
            near = self.neighbors(bases[rows], self._most)
            return near[np.arange(len(near)), ranks[rows]]

        _ = (
            self._table,
            self._frames.neighbors(1, bases[:1], distance=self._distance),
        )  # Built once.
        return np.concatenate(map_blocks(pick, len(bases), max(1, 2**18 // self._most)))

    @cached_property
    def _table(self) -> Indices | None:
        width = max(self._most, 2 * self._frames.bundle.base.dim + 4)
        if len(self.counts) * width > LARGEST_TABLE:
            return None
        return self._frames.neighbors(width, distance=self._distance)


@final
class WeightedDonors(Donors):
    """Bases, and each one's donors, come in proportion to their weights.

    Both are read off their cumulative weights at even steps, which leaves less to chance than
    independent draws would.
    """

    def __init__(
        self, frames: FrameBundle, n_neighbors: Indices, distance: str, weights: Array
    ) -> None:
        super().__init__(frames, n_neighbors, distance)
        self._weights = weights / weights.max()

    def every_pair(self, size: int) -> Pairs:
        """Yield as many pairs as there would be without weights, and in that order."""
        total = int(self.counts.sum())
        ends = np.rint(total * _cumulative(self._weights * self.counts)).astype(np.intp)
        quotas = np.diff(ends, prepend=0)
        for start in range(0, total, size):
            slots = np.arange(start, min(start + size, total))
            base = np.searchsorted(ends, slots, "right")
            # The steps start at another place for each base, or none would favour its last donor.
            turn = slots - (ends - quotas)[base] + (base + 1) * _GOLDEN % 1
            yield base, self._donor_at(base, turn / quotas[base])

    def random_pairs(self, count: int, size: int, rng: np.random.Generator) -> Pairs:
        shares = _cumulative(self._weights * (self.counts > 0))
        for start in range(0, count, size):
            n_pairs = min(size, count - start)
            steps = (np.arange(n_pairs) + rng.random()) / n_pairs
            base = rng.permutation(np.searchsorted(shares, steps, "right"))
            yield base, self._donor_at(base, rng.random(n_pairs))

    def _donor_at(self, base: Indices, share: Array) -> Indices:
        """Return the donor of each base at which its donors' weights first pass this share."""
        donors = self.neighbors(base, self._most)
        weights = self._weights[donors] * (np.arange(self._most) < self.counts[base, None])
        rank = (_cumulative(weights) <= share[:, None]).sum(axis=1)
        return donors[np.arange(len(base)), np.minimum(rank, self.counts[base] - 1)]


def _cumulative(weights: Array) -> Array:
    sums = np.cumsum(weights, axis=-1)
    return sums / sums[..., -1:]
