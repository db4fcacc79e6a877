"""Bootstrap replicates of a table."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from nbbgeo._arrays import Array, Indices, combine, component
from nbbgeo._parallel import map_blocks
from nbbgeo.inference.groups import times_drawn
from nbbgeo.inference.serial import serial_doubt
from nbbgeo.inference.weights import relative_weights
from nbbgeo.sampling.normal_bundle import NormalBundleSampler

_MOST_PARTNERS = 32
_MOST_OVERLAP = 0.75
_LARGEST_POOL = 2**21
"""Up to this many numbers, all the vectors that a replicate could hold are carried once."""


class Replicate(NamedTuple):
    """Points ``[N, n]``, and the rows of the table that gave their places and their noise."""

    points: Array
    base: Indices
    donor: Indices


class Centering(NamedTuple):
    """The mean ``[M, n]`` of each base's vectors, and the factor that restores their spread."""

    means: Array
    factors: Array


class Replicates:
    """Draws rows with replacement, and gives each the normal vector of a neighbour, or its own.

    Only rows that count each other as neighbours trade vectors, so the matrix of the chances that
    one row lends to another is symmetric. Each row is then as likely to give its noise as its
    place, and both keep the law that they have in the plain bootstrap, even where a curve ends.
    """

    def __init__(self, sampler: NormalBundleSampler) -> None:
        self._sampler, self._sample = sampler, sampler.frames.sample
        self._present = np.flatnonzero(self._sample.is_present)
        self._number = np.full(len(self._sample.rows), -1)
        self._number[sampler.rows] = np.arange(len(sampler.rows))

    @cached_property
    def doubt(self) -> str | None:
        """The reason, if any, not to take the rows as independent."""
        return serial_doubt(self._sampler)

    def draw(
        self,
        rng: np.random.Generator,
        groups: Indices | None = None,
        centering: Centering | None = None,
    ) -> Replicate:
        """Return one replicate. A row that is off the ridge has no neighbours, and is copied.

        Whole ``groups`` are drawn as they are: vectors that were traded between them would lose
        the correlation within each, which is the reason for drawing them whole.
        """
        if groups is None:
            base = self._present[rng.integers(len(self._present), size=len(self._present))]
        else:
            base = self._present.repeat(times_drawn(groups[self._present], rng))
        points, donor, is_usable = self._sample.rows[base], base.copy(), self._number[base] >= 0
        if groups is not None and centering is None:
            return Replicate(points, base, donor)
        own = self._number[base[is_usable]]
        slot = rng.integers(self._partners.shape[1] if groups is None else 1, size=len(own))
        donor[is_usable] = self._sampler.rows[self._partners[own, slot]]
        vectors = self._carried(own, slot) if self._pool is None else self._pool[own, slot]
        if centering is not None:
            vectors = centering.factors[own, None] * (vectors - centering.means[own])
        starts = self._sampler.base_points[own]
        points[is_usable] = self._sampler.bundle.base.ambient.exp(
            self._leans[own] + vectors, starts
        )
        return Replicate(points, base, donor)

    def centering(self, groups: Indices | None) -> Centering:
        """Return what makes the fitted manifold the exact middle of the replicates' rows.

        Otherwise their middle is that of the data, and a refit would miss it just as the fit did.
        Replicates would then show the fit's variance, but none of its bias.
        """
        sampler, (count, width) = self._sampler, self._partners.shape
        weights = relative_weights(sampler.bundle.base)[sampler.rows]
        units = np.arange(count) if groups is None else groups[sampler.rows]

        def block_of(block: slice) -> tuple[Array, Array]:
            partners, own = self._partners[block], np.arange(block.start, block.stop)
            shares = weights[partners] / weights[partners].sum(axis=1, keepdims=True)
            vectors = self._carried(own.repeat(width), np.tile(np.arange(width), len(own)))
            is_same = units[partners][:, :, None] == units[partners][:, None]
            overlap = np.einsum("ra,rab,rb->r", shares, is_same, shares)
            return combine(shares, vectors.reshape(len(own), width, -1)), overlap

        _ = sampler.frames.atlas  # Built once here, rather than by each thread.
        size = max(1, _LARGEST_POOL // (width * (width + self._sample.rows.shape[1])))
        means, overlap = map(np.concatenate, zip(*map_blocks(block_of, count, size), strict=True))
        # A mean takes the share ``overlap`` of the variance. That of one unit would take it all.
        is_alone = overlap > _MOST_OVERLAP
        means[is_alone], overlap[is_alone] = 0.0, 0.0
        return Centering(means, 1 / np.sqrt(1 - overlap))

    @cached_property
    def _partners(self) -> Indices:
        """Each row itself and its mutual neighbours, with itself again in every other slot."""
        sampler, count = self._sampler, len(self._sampler.rows)
        own, width = (
            np.arange(count)[:, None],
            np.clip(sampler.n_neighbors.max(), 1, _MOST_PARTNERS),
        )
        near = sampler.frames.neighbors(int(width), distance=sampler.distance)
        near = np.where((near < 0) | (np.arange(width) >= sampler.n_neighbors[:, None]), own, near)
        pairs, mirrored = np.sort(near + count * own, axis=1).ravel(), own + count * near
        found = pairs[np.minimum(np.searchsorted(pairs, mirrored), len(pairs) - 1)]
        return np.hstack([own, np.where(found == mirrored, near, own)])

    @cached_property
    def _pool(self) -> Array | None:
        count, width = self._partners.shape
        if count * width * self._sample.rows.shape[1] > _LARGEST_POOL:
            return None
        vectors = self._carried(np.arange(count).repeat(width), np.tile(np.arange(width), count))
        return vectors.reshape(count, width, -1)

    @cached_property
    def _leans(self) -> Array:
        """The part of each row that leaves its fiber, as past an end. It belongs to the place."""
        vectors = self._sampler.vectors
        return component(vectors, self._sampler.frames.connection.planes[np.arange(len(vectors))])

    def _carried(self, base: Indices, slot: Indices) -> Array:
        donor = self._partners[base, slot]
        return self._sampler.frames.transport(self._sampler.vectors[donor], donor, base)
