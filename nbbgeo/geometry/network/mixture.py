"""The likelihood of the rows under tubes and background, and the steps that raise it."""

from dataclasses import replace

import numpy as np

from nbbgeo._arrays import Array, Indices, unit
from nbbgeo.geometry.network.background import EMPTY, Background, Shells
from nbbgeo.geometry.network.rows import Pairs, WeightedRows
from nbbgeo.geometry.network.smoothing import moved
from nbbgeo.geometry.network.tube import NOISE, Tubes

_PRIOR = 5.0
"""The usual ratio of noise to bandwidth counts as this many rows at each place."""

_POOL = 2
"""A rate is the mean over this many segments to each side."""


class Mixture:
    """Tubes and rows, with each row shared among the segments within reach and the background.

    Attributes
    ----------
    background : Background or None
        Without one, only a trace of it is left, so that no row is impossible.
    before : array, shape [N], or None
        The background's share of each row before lines were put on trial. It stands in for the
        present one, or a crowd of false lines would empty each other's background.
    density, floor : array, shape [N]
        The whole density at each row, and the background's. Both are 1 if no segment reads it.
    """

    def __init__(
        self,
        tubes: Tubes,
        rows: WeightedRows,
        background: Background | None,
        before: Array | None = None,
    ) -> None:
        self.tubes, self.rows, self.background, self.before = tubes, rows, background, before
        self._pairs = Pairs(rows, tubes.lines.middles, tubes.reach)
        self._share_out()
        if not tubes.level.all():  # New tubes must win their rows from the background.
            self.tubes = replace(tubes, level=self._level(np.ones(len(rows.points))))
            self._share_out()

    def improved(self, n_steps: int, holds_lines: bool = False) -> "Mixture":
        """Take steps of expectation and maximisation, in place."""
        for _ in range(n_steps):
            tubes, lines, pairs = self.tubes, self.tubes.lines, self._pairs
            trusted = self._own * self._spread.trust
            ratios = pairs.by_ball(trusted * self._squares) / tubes.width**2 / tubes.dim
            counts = pairs.by_ball(trusted)
            usual = ratios.sum() / max(counts.sum(), 1e-9)
            ratios = (lines.window(ratios, 3) + _PRIOR * usual) / (lines.window(counts, 3) + _PRIOR)
            points = lines.points if holds_lines else moved(tubes, pairs, self._spread, trusted)
            self.tubes = replace(
                tubes,
                lines=replace(lines, points=points),
                noise=tubes.width * np.sqrt(np.clip(ratios, *np.square(NOISE))),
                rate=(lines.window(self.counts, _POOL) + 0.1) / lines.window(tubes.lengths, _POOL),
                level=self._level(self._left),
            )
            self._share_out()
        return self

    @property
    def loose(self) -> Array:
        """The background's share of each row."""
        return self.floor / self.density

    @property
    def counts(self) -> Array:
        """The rows that each segment holds."""
        return self._pairs.by_ball(self._own)

    @property
    def seen(self) -> Array:
        """The rows in the core of each segment's tube, whichever tube holds them."""
        pairs = self._pairs
        is_near = self._squares < self.tubes.core[pairs.ball] ** 2
        held = pairs.weights * (1 - self.loose[pairs.row])
        return pairs.by_ball(held * self._spread.inside * is_near)

    @property
    def clutter(self) -> Array:
        """The share of the rows around each segment that belongs to an even field."""
        pairs, evenness = self._pairs, self.background.evenness if self.background else 0.0
        loose = pairs.by_ball(pairs.weights * self._left[pairs.row])
        return evenness * loose / (pairs.by_ball(pairs.weights) + EMPTY)

    def shells(self, shares: Array) -> Shells:
        """Return the rows beside each segment, with these shares of their weights."""
        return Shells.of(self.tubes, self._pairs, self._squares, shares)

    def gains(self, labels: Indices, misfit: float = 0.0) -> Array:
        """Return each segment's part of the log likelihood lost with all that have its label.

        Without those segments, all else beside them grows in proportion, to take in their rows.
        Each row that other tubes would take is charged ``misfit``.
        """
        pairs, lines = self._pairs, self.tubes.lines
        keys = pairs.row * (labels.max() + 1) + labels[pairs.ball]
        group = np.unique(keys, return_inverse=True)[1]
        own, floor = np.bincount(group, self._densities)[group], self.floor[pairs.row]
        weights, density = pairs.weights * self._densities / own, self.density[pairs.row]
        rest = np.maximum(density - own, floor)
        gains = weights * np.log(density / rest) - misfit * self._own * (1 - floor / rest)
        if self.background is None:
            return pairs.by_ball(gains) - self.counts
        # What the rest gains by growing is charged to the segments, by the rows that they hold.
        whole, left = (
            lines.window(pairs.by_ball(weights * share), _POOL) + EMPTY
            for share in (1, rest / density)
        )
        charge = whole * np.log(whole / left) / np.maximum(whole - left, 1e-9)
        return pairs.by_ball(gains) - charge * self.counts

    @property
    def _left(self) -> Array:
        return self.loose if self.before is None else self.before

    def _level(self, shares: Array) -> Array:
        if self.background is None:
            return EMPTY / self.tubes.volume
        return self.background.level(self.shells(shares))

    def _share_out(self) -> None:
        tubes, lines, pairs = self.tubes, self.tubes.lines, self._pairs
        starts = lines.points[lines.segments[:, 0]]
        along, self._squares = pairs.about_lines(starts, unit(lines.chords))
        self._spread = tubes.spread(pairs.ball, along, self._squares, tubes.lengths[pairs.ball])
        self._densities = self._spread.density * tubes.rate[pairs.ball] + 1e-300
        # A row has the level of the segments that it is nearest to.
        nearness = self._spread.density / tubes.peak[pairs.ball] + 1e-100
        sums, levels = pairs.by_row(nearness), pairs.by_row(nearness * tubes.level[pairs.ball])
        self.is_read = sums > 0
        self.floor = np.divide(levels, sums, out=np.ones(len(sums)), where=levels > 0)
        self.density = self.floor + pairs.by_row(self._densities)
        self._own = pairs.weights * self._densities / self.density[pairs.row]
