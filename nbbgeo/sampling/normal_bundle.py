"""The normal-bundle bootstrap, on any submanifold."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, final

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import (
    Array,
    Indices,
    Seed,
    as_choice,
    as_generator,
    as_integer,
    as_points,
    as_table,
    frozen,
    norm,
)
from nbbgeo._memory import require_memory
from nbbgeo.errors import GeometryError, InputError, InputTypeError, OffRidgeWarning, _warn
from nbbgeo.geometry.bundle import NormalBundle
from nbbgeo.geometry.frames import DISTANCES, FrameBundle, as_counts
from nbbgeo.sampling.base import Batch, Sampler, gather, rebatch
from nbbgeo.sampling.carriers import Carrier, Framed, Projected, Raw, Subframed

TRANSPORTS: dict[str, type[Carrier]] = {"frame": Framed, "projected": Projected, "raw": Raw}

_LARGEST_TABLE = 2**22
"""Up to this many neighbours in all are found once and kept; more are found as needed."""


@final
class NormalBundleSampler(Sampler):
    """Gives each row's base point the normal vectors of its neighbours along the submanifold.

    Parameters
    ----------
    bundle : NormalBundle
    X : array, shape [N, n]
        Rows that the bundle does not contain are left out, and counted in a warning.
    n_neighbors : int or array of shape [N]
        How many other rows lend to each row. One in a small component uses those it has.
    transport : {"frame", "projected", "raw"}
        How a vector gets to its new base: with its coordinates in a smooth frame kept, by
        projection onto the new fiber, or unchanged.
    distance : {"geodesic", "euclidean"}
        Whether neighbours are nearest along the submanifold, or in a straight line as in the
        paper, which lets close strands of one component trade residuals.
    n_leading : int, optional
        For large codimension: keep coordinates only in this many leading directions of the fiber
        basis, and send the length of the rest in a random direction.

    Attributes
    ----------
    rows : array, shape [M]
        The numbers in ``X`` of the rows that are used.
    base_points, vectors : array, shape [M, n]
        Their trivialization.
    n_neighbors : array, shape [M]
    frames : FrameBundle

    Examples
    --------
    >>> from nbbgeo import ConstraintManifold, NormalBundle
    >>> from nbbgeo.datasets import make_circle
    >>> circle = ConstraintManifold(lambda x: (x**2).sum(-1) - 1, lambda x: 2 * x, 2)
    >>> sampler = NormalBundleSampler(NormalBundle(circle), make_circle(100, random_state=0), 5)
    >>> sampler.augment().shape, sampler.sample(7, random_state=0).shape
    ((500, 2), (7, 2))
    """

    def __init__(
        self,
        bundle: NormalBundle,
        X: ArrayLike,
        n_neighbors: ArrayLike,
        *,
        transport: str = "frame",
        distance: str = "geodesic",
        n_leading: int | None = None,
    ) -> None:
        if not isinstance(bundle, NormalBundle):
            raise InputTypeError("bundle must be a NormalBundle: pass NormalBundle(submanifold).")
        base = bundle.base
        table = as_points(as_table(X, min_rows=2), base.ambient_dim, "X")
        counts = as_counts(n_neighbors, len(table), len(table) - 1)
        self.bundle = bundle
        self.transport = as_choice(transport, "transport", tuple(TRANSPORTS))
        self.distance = as_choice(distance, "distance", DISTANCES)
        if n_leading is not None and transport != "frame":
            raise InputError("n_leading shortens the smooth frame, so it needs transport='frame'.")
        self.n_leading = (
            None if n_leading is None else as_integer(n_leading, "n_leading", 0, bundle.rank)
        )
        is_sample = base.sample_points is not None and np.array_equal(table, base.sample_points)
        feet, reached = base._sample_feet if is_sample else base._project(table)
        feet, vectors, inside = bundle._split(table, feet, reached)
        self.rows = frozen(np.flatnonzero(inside))
        if len(self.rows) < 2:
            raise GeometryError(
                f"Only {len(self.rows)} of {len(table)} rows reach the submanifold, and new rows "
                "need 2. Pass rows that lie nearer to it or, for a ridge, raise the bandwidth."
            )
        if not inside.all():
            _warn(
                f"{np.sum(~inside):,} of {len(table):,} rows are not in the bundle, and serve "
                "neither as bases nor as donors. Find them with bundle.contains(X).",
                OffRidgeWarning,
            )
            vectors, counts = vectors[inside], counts[inside]
        points = base._anchors if is_sample and np.array_equal(inside, reached) else feet[inside]
        self.n_neighbors = counts
        self.frames = FrameBundle(bundle, points, np.minimum(counts, len(points) - 1))
        self.base_points, self.vectors = self.frames.base_points, vectors
        self.vectors.flags.writeable = False

    def pairs(self) -> tuple[Indices, Indices]:
        """Return each base with each of its donors, nearest first, as rows of ``base_points``."""
        count = self._counts.sum()
        require_memory(
            40 * count, f"{count:,} pairs", "Take new rows in batches, with iter_augment."
        )
        return self._pairs(np.arange(len(self.rows)))

    def augment(self, return_indices: bool = False, *, random_state: Seed = None) -> Any:
        """Return every base point plus each of its neighbours' normal vectors.

        The order is by base, then by the neighbour's rank. ``return_indices`` is as for
        :meth:`sample`, and only ``n_leading`` uses ``random_state``.
        """
        batches, count = self._augmented(as_generator(random_state)), int(self._counts.sum())
        whole = gather(batches, count, self.vectors.shape[1], "iter_augment")
        return tuple(whole) if return_indices else whole.rows

    def sample(
        self,
        n_samples: int,
        *,
        fill: bool = False,
        random_state: Seed = None,
        return_indices: bool = False,
    ) -> Any:
        """Return any number of new rows, drawn from those of :meth:`augment`.

        Every base is used equally often, and none repeats a donor before it has used them all.

        Parameters
        ----------
        n_samples : int
        fill : bool
            Also move each base a random part of the way towards some of its nearest neighbours.
            New rows then fill the tube, and never repeat.
        random_state : int or generator, optional
        return_indices : bool
            Return ``(rows, base, donor)``, with the last two as row numbers in ``X``.
        """
        count = as_integer(n_samples, "n_samples")
        batches = self._sampled(count, fill, as_generator(random_state))
        whole = gather(batches, count, self.vectors.shape[1], "iter_sample")
        return tuple(whole) if return_indices else whole.rows

    def iter_augment(
        self, batch_size: int = 2**16, *, random_state: Seed = None
    ) -> Iterator[Batch]:
        """Yield the result of :meth:`augment` in batches of ``(rows, base, donor)``."""
        size = as_integer(batch_size, "batch_size", low=1)
        return rebatch(self._augmented(as_generator(random_state)), size)

    def iter_sample(
        self,
        n_samples: int,
        batch_size: int = 2**16,
        *,
        fill: bool = False,
        random_state: Seed = None,
    ) -> Iterator[Batch]:
        """Yield the result of :meth:`sample` in batches of ``(rows, base, donor)``."""
        count, size = as_integer(n_samples, "n_samples"), as_integer(batch_size, "batch_size", 1)
        return rebatch(self._sampled(count, fill, as_generator(random_state)), size)

    def _construct(
        self, base: Indices, donor: Indices, fill: bool, rng: np.random.Generator
    ) -> Batch:
        points, vectors = self.base_points.take(base, 0), self._carrier.carry(donor, base, rng)
        if fill and self.bundle.base.dim:
            points = self._wander(base, rng)
            vectors = self._carrier.shift(vectors, base, points)
        return Batch(self.bundle.add(points, vectors), self.rows[base], self.rows[donor])

    def _augmented(self, rng: np.random.Generator) -> Iterator[Batch]:
        self._warn_of_doubts(fill=False)
        step = max(1, self._chunk // int(self._counts.max()))
        for start in range(0, len(self.rows), step):
            bases = np.arange(start, min(start + step, len(self.rows)))
            yield self._construct(*self._pairs(bases), False, rng)

    def _sampled(self, count: int, fill: bool, rng: np.random.Generator) -> Iterator[Batch]:
        """Go round the bases in random orders; on each round, a base takes its next donor."""
        self._warn_of_doubts(fill)
        counts, active = self._counts, np.flatnonzero(self._counts)
        first_rank = rng.integers(np.maximum(counts, 1))
        rounds, at_once = -(-count // len(active)), max(1, self._chunk // len(active))
        for done in range(0, rounds, at_once):
            order = rng.permuted(np.tile(active, (min(at_once, rounds - done), 1)), axis=1).ravel()
            order = order[: count - done * len(active)]
            for start in range(0, len(order), self._chunk):
                base = order[start : start + self._chunk]
                turn = done + (start + np.arange(len(base))) // len(active)
                rank = (first_rank[base] + turn) % counts[base]
                donor = self._neighbors(base, int(counts.max()))[np.arange(len(base)), rank]
                yield self._construct(base, donor, fill, rng)

    def _pairs(self, bases: Indices) -> tuple[Indices, Indices]:
        most = int(self._counts.max())
        wanted = np.arange(most) < self._counts[bases, None]
        return np.repeat(bases, self._counts[bases]), self._neighbors(bases, most)[wanted]

    def _wander(self, base: Indices, rng: np.random.Generator) -> Array:
        """Return points of the submanifold in random simplices of each base and its neighbours."""
        manifold, start = self.bundle.base, self.base_points[base]
        near = self._neighbors(base, 2 * manifold.dim + 4)
        picks = np.where(near < 0, 2.0, rng.random(near.shape)).argsort(axis=1)[:, : manifold.dim]
        corners = np.take_along_axis(near, picks, axis=1)
        edges = self.base_points[np.where(corners < 0, base[:, None], corners)] - start[:, None]
        shares = rng.dirichlet(np.ones(manifold.dim + 1), len(base))[:, 1:]
        move = np.einsum("ra,ran->rn", shares, edges)
        points, reached = manifold._land(start + move)
        reached &= norm(points - start - move) <= norm(move)
        reached[reached] = self.bundle._keeps(points[reached])
        return np.where(reached[:, None], points, start)

    def _neighbors(self, bases: Indices, count: int) -> Indices:
        width = max(int(self._counts.max()), 2 * self.bundle.base.dim + 4)
        if len(self.rows) * width > _LARGEST_TABLE:
            return self.frames.neighbors(count, bases, distance=self.distance)
        if "_table" not in vars(self):
            self._table = self.frames.neighbors(width, distance=self.distance)
        return self._table[bases, :count]

    def _warn_of_doubts(self, fill: bool) -> None:
        if self.bundle.base.dim == 0 or (self.bundle.rank == 0 and not fill):
            _warn(
                f"With dim={self.bundle.base.dim} in a space of dimension "
                f"{self.bundle.base.ambient.dim}, new rows are copies of the data. Use a dim "
                "between 0 and that of the space."
            )
        elif (alone := np.sum((self._counts == 0) & (self.n_neighbors > 0))) > len(self.rows) / 10:
            _warn(
                f"{alone:,} of {len(self.rows):,} rows are alone on their piece of the ridge, so "
                "they have no donor and make no new rows. Raise the bandwidth."
            )

    @property
    def _chunk(self) -> int:
        """The rows that are made at once. Seeded results depend on it, so it is no argument."""
        return int(np.clip(2**21 // self.vectors.shape[1], 256, 2**17))

    @cached_property
    def _counts(self) -> Indices:
        """The donors that each base really has."""
        component = self.frames.components
        counts = np.minimum(self.n_neighbors, np.bincount(component)[component] - 1)
        if not counts.any():
            raise GeometryError(
                "No row has a neighbour on its own piece of the ridge, so none can lend it a "
                "residual. Raise the bandwidth or n_neighbors, or pass more rows."
            )
        return counts

    @cached_property
    def _carrier(self) -> Carrier:
        if self.n_leading is None or self.n_leading == self.bundle.rank:
            return TRANSPORTS[self.transport](self.frames, self.vectors)
        return Subframed(self.frames, self.vectors, self.n_leading)
