"""The background: at each segment, as dense as the rows that no tube holds beside it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import betainc

from nbbgeo._arrays import Array, norm
from nbbgeo.geometry.network.rows import Pairs
from nbbgeo.geometry.network.tube import Tubes

EMPTY = 0.5
"""A ball without background shows only that it holds under a row, and counts as this much."""

_CORE = 0.5
"""The share of a ball's radius, about the line, in which the background is not read."""

_LEAN = 0.84
"""Rows on one side of a line only have a mean offset of about 1 / this, in a ball's deviations."""

_EVEN = 0.4
"""In an even field, about this share of the rows beside a line is matched on its other side."""


@dataclass(frozen=True, eq=False)
class Shells:
    """The rows beside each segment, each weighted by the share that the background has of it."""

    tubes: Tubes
    pairs: Pairs
    weights: Array

    @classmethod
    def of(cls, tubes: Tubes, pairs: Pairs, squares: Array, shares: Array) -> "Shells":
        """Take the pairs that lie far enough across their lines."""
        is_beside = squares > (_CORE * tubes.reach[pairs.ball]) ** 2
        return cls(tubes, pairs, pairs.weights * shares[pairs.row] * is_beside)

    @cached_property
    def counts(self) -> Array:
        return self.pairs.by_ball(self.weights)

    def surplus(self, allows_for_chance: bool) -> Array:
        """Return by how many rows one side of each shell exceeds the other."""
        tubes, factor = self.tubes, _LEAN**2 * (self.tubes.dim + 3)
        leans = norm(self.pairs.offsets(self.weights, self.pairs.centers) / tubes.reach[:, None])
        chance = allows_for_chance * self.pairs.by_ball(self.weights * self.pairs.weights)
        return np.sqrt(factor * np.maximum(leans**2 - chance, 0))


@dataclass(frozen=True, eq=False)
class Background:
    """What the table as a whole says of its background.

    Attributes
    ----------
    evenness : float
        From 0 to 1: how far it is a field, which lies on both sides of most lines.
    least : float
        The density of that field. Where a shell is emptier, that is chance.
    """

    evenness: float = 1.0
    least: float = 0.0

    @classmethod
    def of(cls, shells: Shells) -> "Background":
        """Read it beside the curves of the ridge, which run through any field too."""
        matched = np.maximum(shells.counts - shells.surplus(False), 0) / (shells.counts + EMPTY)
        evenness = min(float(matched.mean()) / _EVEN, 1.0)
        return cls(evenness, evenness**2 * float(np.quantile(shells.tubes.level, 0.3)))

    def level(self, shells: Shells) -> Array:
        """Return the density at each segment.

        Where a field ends, part of a shell is empty and the rest is as dense as ever. So the
        denser side counts, or a tube would be spent on the field's edge.
        """
        tubes, lines, counts = shells.tubes, shells.tubes.lines, shells.counts
        filled = np.maximum(1 - shells.surplus(True) / (counts + EMPTY) / 2, 0.3)
        counts = counts * (1 + self.evenness * (1 / filled - 1))
        counts = lines.window(counts, 3) / lines.window(np.ones(len(counts)), 3)
        room = 1 - betainc(tubes.dim / 2, 1.5, _CORE**2)
        return np.maximum((counts / room + EMPTY) / tubes.volume, self.least)
