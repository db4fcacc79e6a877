"""Bootstrap replicates of a table."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from nbbgeo._arrays import Array, Indices, combine
from nbbgeo._parallel import map_blocks
from nbbgeo.inference.groups import times_drawn
from nbbgeo.inference.serial import serial_doubt
from nbbgeo.inference.weights import relative_weights
from nbbgeo.sampling.normal_bundle import NormalBundleSampler
from nbbgeo.sampling.pipeline import Pipeline
from nbbgeo.sampling.pool import DonorPool
from nbbgeo.sampling.transport import Framed
from nbbgeo.sampling.turns import Neighbors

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
        self._number[sampler.rows] = own = np.arange(len(sampler.rows))
        # Only the frames' transport keeps the noise whole, as a replicate must.
        self._pipeline = Pipeline(sampler.frames, Framed())
        self._donors = DonorPool(sampler.frames, sampler.rows, own)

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
        anchors = self._pipeline.anchors_at(own)
        points[is_usable] = self._pipeline.place(vectors, anchors, self._residuals[1][own])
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

        _ = sampler.frames.atlas, self._residuals  # Built once here, rather than by each thread.
        size = max(1, _LARGEST_POOL // (width * (width + self._sample.rows.shape[1])))
        means, overlap = map(np.concatenate, zip(*map_blocks(block_of, count, size), strict=True))
        # A mean takes the share ``overlap`` of the variance. That of one unit would take it all.
        is_alone = overlap > _MOST_OVERLAP
        means[is_alone], overlap[is_alone] = 0.0, 0.0
        return Centering(means, 1 / np.sqrt(1 - overlap))

    @cached_property
    def _partners(self) -> Indices:
        """Each row itself and its mutual neighbours, with itself again in every other slot."""
        own = np.arange(len(self._donors))
        neighbors = Neighbors(self._sampler, self._donors, 0 * own, most=_MOST_PARTNERS)
        blocks = map_blocks(lambda block: neighbors.mutual(own[block]), len(own), 2**10)
        return np.column_stack([own, np.concatenate(blocks)])

    @cached_property
    def _pool(self) -> Array | None:
        count, width = self._partners.shape
        if count * width * self._sample.rows.shape[1] > _LARGEST_POOL:
            return None
        vectors = self._carried(np.arange(count).repeat(width), np.tile(np.arange(width), count))
        return vectors.reshape(count, width, -1)

    @cached_property
    def _residuals(self) -> tuple[Array, Array]:
        """Each row's part in its fiber, and the part that leans out, which belongs to the place."""
        return self._donors.residuals(np.arange(len(self._donors)))[:2]

    def _carried(self, base: Indices, slot: Indices) -> Array:
        donor, rng = self._partners[base, slot], np.random.default_rng(0)
        return self._pipeline.carry(self._residuals[0][donor], donor, base, rng)
