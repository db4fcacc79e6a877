"""The normal-bundle bootstrap, on any submanifold."""

from collections.abc import Iterator
from dataclasses import replace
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
    as_weights,
    frozen,
    read_only,
)
from nbbgeo._memory import require_memory
from nbbgeo._objects import Frozen
from nbbgeo._warnings import warn
from nbbgeo.errors import GeometryError, OffRidgeWarning
from nbbgeo.geometry.bundle import NormalBundle
from nbbgeo.geometry.bundle.frames import DISTANCES, FrameBundle, as_counts
from nbbgeo.geometry.bundle.normal import require_bundle
from nbbgeo.geometry.manifolds.submanifold import Submanifold
from nbbgeo.geometry.sample.projected import ProjectedSample
from nbbgeo.sampling.base import Batch, Sampler, gather, rebatch
from nbbgeo.sampling.donors import Donors, Pairs, WeightedDonors
from nbbgeo.sampling.pipeline import Pipeline
from nbbgeo.sampling.transport import Subframed, Transport, as_transport

_PIECE = 2**18
"""The numbers in the new rows that are carried at once."""


@final
class NormalBundleSampler(Frozen, Sampler):
    """Gives each row's base point the normal vectors of its neighbours along the submanifold.

    Parameters
    ----------
    bundle : NormalBundle
    X : array, shape [N, n]
        Rows that the bundle does not contain are left out, and counted in a warning.
    n_neighbors : int or array of shape [N]
        How many other rows lend to each row. One in a small component uses those it has.
    transport : {"frame", "projected", "raw"} or Transport
        How a vector gets to its new base: with its coordinates in a smooth frame kept, by
        projection onto the new fiber, or unchanged.
    distance : {"geodesic", "euclidean"}
        Whether neighbours are nearest along the submanifold, or in a straight line as in the
        paper, which lets close strands of one component trade residuals.
    n_leading : int, optional
        For large codimension: keep coordinates only in this many leading directions of the fiber
        basis, and send the length of the rest in a random direction.
    weights : array, shape [N], optional
        Rows serve as bases, and as donors among a base's neighbours, in proportion to these. A row
        of weight 0 is left out.

    Attributes
    ----------
    rows : array, shape [M]
        The numbers in ``X`` of the rows that are used.
    base_points, vectors : array, shape [M, n]
        Their trivialization.
    n_neighbors : array, shape [M]
    weights : array of shape [M], or None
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

    defined_by = (
        "bundle",
        "transport",
        "distance",
        "n_leading",
        "rows",
        "weights",
        "n_neighbors",
        "frames",
        "base_points",
        "vectors",
    )

    def __init__(
        self,
        bundle: NormalBundle,
        X: ArrayLike | ProjectedSample,
        n_neighbors: ArrayLike,
        *,
        transport: str | Transport = "frame",
        distance: str = "geodesic",
        n_leading: int | None = None,
        weights: ArrayLike | None = None,
    ) -> None:
        require_bundle(bundle)
        sample = X if isinstance(X, ProjectedSample) else _project(bundle.base, X, weights)
        counts = as_counts(n_neighbors, len(sample.rows), len(sample.rows) - 1)
        as_transport(transport, n_leading)
        self.bundle, self.transport = bundle, transport
        self.distance = as_choice(distance, "distance", DISTANCES)
        self.n_leading = (
            None if n_leading is None else as_integer(n_leading, "n_leading", 0, bundle.rank)
        )
        if not bundle.restriction.is_whole:
            vectors = bundle.base.ambient.log(sample.rows, sample.base_points)
            kept = bundle.restriction.holds(sample.base_points, vectors, sample.reached)
            sample = sample.keeping(kept)
        _count_left_out(sample)
        self.rows, self.weights = sample.usable, sample.usable_weights
        self.n_neighbors = counts = counts[self.rows] if len(self.rows) < len(counts) else counts
        most = len(self.rows) - 1
        held = np.minimum(counts, most) if np.ndim(n_neighbors) else min(int(counts[0]), most)
        self.frames = FrameBundle(bundle, sample, held)
        self.base_points = self.frames.base_points

    @cached_property
    def vectors(self) -> Array:
        """The normal vector of every row. New rows do without it, which saves memory."""
        return read_only(self.vectors_at(np.arange(len(self.rows))))

    def vectors_at(self, indices: Indices) -> Array:
        """Return ``vectors[indices]``, without computing the others.

        :meta private:
        """
        rows = self.frames.sample.rows.take(self.rows[indices], 0)
        return self.bundle.base.ambient.log(rows, self.base_points.take(indices, 0))

    @property
    def n_pairs(self) -> int:
        """The number of rows that :meth:`augment` gives."""
        return int(self._donors.counts.sum())

    def pairs(self) -> tuple[Indices, Indices]:
        """Return each base with each of its donors, nearest first, as rows of ``base_points``."""
        count = self.n_pairs
        require_memory(
            40 * count, f"{count:,} pairs", "Take new rows in batches, with iter_augment."
        )
        base, donor = map(np.concatenate, zip(*self._donors.every_pair(self._chunk), strict=True))
        return base, donor

    def augment(self, return_indices: bool = False, *, random_state: Seed = None) -> Any:
        """Return every base point plus each of its neighbours' normal vectors.

        The order is by base, then by the neighbour's rank. ``return_indices`` is as for
        :meth:`sample`, and only ``n_leading`` uses ``random_state``. With weights there are as many
        rows, but pairs are repeated or passed over to match their weights.
        """
        batches, count = self._augmented(as_generator(random_state)), self.n_pairs
        whole = gather(batches, count, self.base_points.shape[1], "iter_augment")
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
        With weights, both are drawn in proportion to them.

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
        whole = gather(batches, count, self.base_points.shape[1], "iter_sample")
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

    def _augmented(self, rng: np.random.Generator) -> Iterator[Batch]:
        return self._construct(self._donors.every_pair(self._chunk), False, rng)

    def _sampled(self, count: int, fill: bool, rng: np.random.Generator) -> Iterator[Batch]:
        return self._construct(self._donors.random_pairs(count, self._chunk, rng), fill, rng)

    def _construct(self, pairs: Pairs, fill: bool, rng: np.random.Generator) -> Iterator[Batch]:
        self._warn_of_doubts(fill)
        # What fill draws depends on the size of a batch. Otherwise smaller ones save memory.
        size = int(np.clip(_PIECE // self.base_points.shape[1], 256, 2**15))
        for base, donor in pairs if fill else _in_pieces(pairs, size):
            is_cheap = self.bundle.base.ambient.is_embedded
            vectors = self.vectors_at(donor) if is_cheap else self.vectors[donor]
            vectors = self.pipeline.carry(vectors, donor, base, rng)
            anchors = (
                self.pipeline.anchors_among(self._corners(base, rng), rng)
                if fill and self.bundle.base.dim
                else self.pipeline.anchors_at(base)
            )
            yield Batch(self.pipeline.place(vectors, anchors), self.rows[base], self.rows[donor])

    def _corners(self, base: Indices, rng: np.random.Generator) -> Indices:
        """Return a random simplex of each base and some of its nearest neighbours."""
        near = self._donors.neighbors(base, 2 * (dim := self.bundle.base.dim) + 4)
        picks = np.where(near < 0, 2.0, rng.random(near.shape)).argsort(axis=1)[:, :dim]
        corners = np.take_along_axis(near, picks, axis=1)
        return np.column_stack([base, np.where(corners < 0, base[:, None], corners)])

    def _warn_of_doubts(self, fill: bool) -> None:
        if self.bundle.base.dim == 0 or (self.bundle.rank == 0 and not fill):
            warn(
                f"With dim={self.bundle.base.dim} in a space of dimension "
                f"{self.bundle.base.ambient.dim}, new rows are copies of the data. Use a dim "
                "between 0 and that of the space."
            )
        elif (alone := np.sum((self._donors.counts == 0) & (self.n_neighbors > 0))) > len(
            self.rows
        ) / 10:
            warn(
                f"{alone:,} of {len(self.rows):,} rows are alone on their piece of the ridge, so "
                "they have no donor and make no new rows. Raise the bandwidth."
            )

    @property
    def _chunk(self) -> int:
        """The rows that are made at once. Seeded results depend on it, so it is no argument."""
        return int(np.clip(2**21 // self.base_points.shape[1], 256, 2**17))

    @cached_property
    def _donors(self) -> Donors:
        if self.weights is None or (self.weights == self.weights[0]).all():
            return Donors(self.frames, self.n_neighbors, self.distance)
        return WeightedDonors(self.frames, self.n_neighbors, self.distance, self.weights)

    @cached_property
    def pipeline(self) -> Pipeline:
        """What carries and places the vectors.

        :meta private:
        """
        if self.n_leading is None or self.n_leading == self.bundle.rank:
            return Pipeline(self.frames, as_transport(self.transport, self.n_leading))
        return Pipeline(self.frames, Subframed(self.frames, self.n_leading))


def _in_pieces(pairs: Pairs, size: int) -> Pairs:
    for base, donor in pairs:
        for start in range(0, len(base), size):
            yield base[start : start + size], donor[start : start + size]


def _project(base: Submanifold, X: ArrayLike, weights: ArrayLike | None) -> ProjectedSample:
    """Project a table. The manifold's own sample points have been projected already."""
    table = as_points(as_table(X, min_rows=2), base.ambient_dim, "X")
    shares = None if weights is None else as_weights(weights, len(table))
    if base.sample_points is None or not np.array_equal(table, base.sample_points):
        return ProjectedSample.of(base.checked, frozen(table), shares)
    own = base.projected_sample
    return own if shares is None and own.weights is None else replace(own, weights=shares)


def _count_left_out(sample: ProjectedSample) -> None:
    n_usable, n_rows = len(sample.usable), int(sample.is_present.sum())
    if n_usable < 2:
        raise GeometryError(
            f"Only {n_usable} of {n_rows} rows reach the submanifold, and new rows "
            "need 2. Pass rows that lie nearer to it or, for a ridge, raise the bandwidth."
        )
    if n_usable < n_rows:
        warn(
            f"{n_rows - n_usable:,} of {n_rows:,} rows are not in the bundle, and serve "
            "neither as bases nor as donors. Find them with bundle.contains(X).",
            OffRidgeWarning,
        )
