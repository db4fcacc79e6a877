"""How clearly each stretch of a line holds more rows than the space beside it."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.special import xlogy

from nbbgeo._arrays import Array, Indices, Mask, dot, norm, unit
from nbbgeo.geometry.network.polylines import Polylines
from nbbgeo.geometry.network.rows import STEPS, WeightedRows

THRESHOLD = 4.0
"""The default, in standard deviations."""

WINDOW, _BACKGROUND_WINDOW = 2 * STEPS, 8 * STEPS
"""In segments, to each side."""

_SPILL = 0.6
"""The most of a line's excess that its own noise is taken to put into the first shell."""

_FAINT, _MANY = 1.4, 0.35
"""The most that a faint line holds over its shells, and the share of such lines in a field."""

_FIELD_ROWS = 25
"""Faint lines with fewer rows than this may just be the sparse parts of a small table."""

_CHANCE = 4.0
"""A shell's sides differ by chance up to two standard deviations, of which this is the square."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """The rows within a bandwidth of each segment, and how many of them background would give.

    The background is read in a shell from one to two bandwidths away, and on its denser side, since
    the edge of a field falls off on one side only. That shell may hold the line's own noise, which
    shows if the next shell is emptier.

    Attributes
    ----------
    rows, squares : array, shape [E]
        The sum of the weights, and that of their squares.
    level : array, shape [E]
        The background, in rows to a unit of length.
    exposure : array, shape [E]
        The length of tube that has as much room as was searched for the background.
    room : array, shape [E]
        The size of the tube's cross-section, with that of the usual one as 1.
    floor : float
        The level of the table as a whole, in the usual tube. No level is less, although both sides
        of a line fall off in the corners of a field.
    """

    lines: Polylines
    rows: Array
    squares: Array
    level: Array
    exposure: Array
    room: Array
    floor: float

    @classmethod
    def of(cls, lines: Polylines, rows: WeightedRows, floor: float | None = None) -> "Evidence":
        """Count the rows about the lines."""
        counts, squares, leans, dim = slab_sums(lines, rows)
        volumes = np.diff(np.arange(1, 4) ** dim)
        near, far = (lines.window(lines.lengths, each) for each in (WINDOW, _BACKGROUND_WINDOW))
        rates = lines.window(counts, WINDOW) / near[:, None]
        # The unit offsets of an even shell add up to nothing but chance.
        leans, chance = lines.window(leans, WINDOW), _CHANCE * lines.window(squares[:, 1:], WINDOW)
        tilts = np.sqrt(np.maximum(dot(leans, leans) - chance, 0)) * (np.pi / 2) ** (dim - 1)
        tilts = np.minimum(tilts / near[:, None], rates[:, 1:])
        denser = np.column_stack([rates[:, 0], (rates[:, 1:] + tilts) / volumes])
        own, inner, outer = _running_median(lines, denser).T

        room = (rows.bandwidths(lines) / rows.usual) ** dim
        longest = [
            np.max(window / rows.bandwidths(lines)) * rows.bandwidths(lines)
            for window in (near, far)
        ]

        def judged(floor: float) -> Evidence:
            # A ridge seeks out the chance clumps of a field, and gains a deviation in each window.
            allowance = np.sqrt(floor * room / longest[0])
            level = np.minimum(inner, np.maximum(outer + allowance, inner - _SPILL * (own - inner)))
            # Empty shells show only that the background is under a row or so.
            level = np.maximum(level, floor * room) + allowance + 0.5 / (volumes[0] * longest[1])
            return cls(lines, counts[:, 0], squares[:, 0], level, volumes[0] * far, room, floor)

        if floor is not None:
            return judged(floor)
        # A thin background shows in that most lines have rows on their emptier side too. A thick
        # one has many ridges of its own, each a crest between troughs: its level is their mean.
        emptier = _running_median(lines, (rates[:, 1:] - tilts) / volumes).min(axis=1)
        thin = judged(max(float(np.median((emptier - 1 / near) / room)), 0.0))
        is_faint = (own < _FAINT * (inner + outer)) | ~thin.standing_out(THRESHOLD)
        if is_faint.mean() < _MANY or counts[is_faint, 0].sum() < _FIELD_ROWS:
            return thin
        across = np.minimum(np.maximum(inner, (own + inner + outer) / 3), own)
        return judged(max(float(np.median((across / room)[is_faint])), thin.floor))

    def local(self) -> Array:
        """Return the significance of the four bandwidths about each segment."""
        return _weighted_excess(self.lines.window(self._columns(), WINDOW))

    def pooled(self, labels: Indices) -> Array:
        """Return the significance of each set of segments, which are labelled from 0."""
        sums = [np.bincount(labels, each) for each in self._columns().T]
        return _weighted_excess(np.column_stack(sums))

    def standing_out(self, threshold: float) -> Mask:
        """Return the stretches that reach the threshold as a whole, and half of it everywhere."""
        is_high, labels, count = self.local() >= threshold / 2, np.zeros(len(self.rows), int), 0
        for span, is_ring in zip(self.lines.spans(), self.lines.is_ring, strict=True):
            own, more = ndimage.label(is_high[span])
            if is_ring and own[0] and own[-1]:
                own[own == own[-1]] = own[0]
            labels[span], count = is_high[span] * (count + own), count + more
        return is_high & (self.pooled(labels) >= threshold)[labels]

    def level_at(self, points: Array) -> Array:
        """Return the background near points, in rows to a unit of a tube's length."""
        return self.level[self.lines.nearest(points).segment]

    def floor_at(self, points: Array) -> Array:
        """Return the table's own level near points, in the same unit."""
        return self.floor * self.room[self.lines.nearest(points).segment]

    def rate_at(self, points: Array) -> Array:
        """Return all the rows to a unit of a tube's length, near points."""
        rows, length = (self.lines.window(x, 2 * WINDOW) for x in (self.rows, self.lines.lengths))
        return (rows / length)[self.lines.nearest(points).segment]

    def _columns(self) -> Array:
        lengths = self.lines.lengths
        columns = self.rows, self.level * lengths, self.squares, lengths / self.exposure
        return np.column_stack(columns)


def excess(seen: Array | float, expected: Array | float, ratio: Array | float = 0.25) -> Array:
    """Return the signed root of the likelihood ratio of two Poisson counts, on and off a line.

    ``expected`` is ``ratio`` times the count off the line. Without a signal, the result is nearly
    a standard normal variable.
    """
    off = expected / ratio
    mean = np.maximum(seen + off, 1e-300) / (1 + ratio)
    gain = xlogy(seen, seen / (ratio * mean)) + xlogy(off, off / mean)
    return np.sign(seen - expected) * np.sqrt(2 * np.maximum(gain, 0))


def _weighted_excess(sums: Array) -> Array:
    seen, expected, squares, ratio = np.maximum(sums, 0).T
    # Uneven weights are worth fewer rows. A long stretch has two shells as long as itself.
    worth = np.divide(seen, squares, out=np.ones(len(seen)), where=squares > 1e-12)
    return excess(worth * seen, worth * expected, np.clip(ratio, 1e-3, 0.5))


def _running_median(lines: Polylines, values: Array) -> Array:
    """Return medians along each branch, which a cluster or a fork nearby does not move."""
    parts = [
        ndimage.median_filter(
            values[span],
            (2 * min(_BACKGROUND_WINDOW, span.stop - span.start - 1) + 1, 1),
            mode="wrap" if is_ring else "reflect",
        )
        for span, is_ring in zip(lines.spans(), lines.is_ring, strict=True)
    ]
    return np.concatenate(parts)


def slab_sums(lines: Polylines, rows: WeightedRows) -> tuple[Array, Array, Array, float]:
    """Sum over the slab square to each segment, and find in how many directions its rows spread.

    The sums are those of the weights and of their squares, in the tube and the two shells, and of
    the shells' unit offsets. Directions past two are ignored, which can only overstate background.
    """
    all_radii = np.outer(rows.bandwidths(lines), [rows.radius(each) for each in (1, 2, 3)])
    middles, directions = lines.middles, unit(lines.chords)
    counts, squares = np.zeros((2, len(middles), 3))
    leans, alike, pairs = np.zeros((len(middles), 2, middles.shape[1])), 0.0, 0
    for number, (middle, direction) in enumerate(zip(middles, directions, strict=True)):
        half, radii = lines.lengths[number] / 2, all_radii[number]
        near = np.array(rows.tree.query_ball_point(middle, np.hypot(radii[-1], half)), np.intp)
        offsets = rows.points[near] - middle
        along = offsets @ direction
        within = np.abs(along) <= half
        offsets = offsets[within] - along[within, None] * direction
        zones, ways = np.searchsorted(radii, norm(offsets)), unit(offsets)
        weights = rows.weights[near[within]] * (zones == np.arange(3)[:, None])
        counts[number], squares[number] = weights.sum(axis=1), dot(weights, weights)
        leans[number] = weights[1:] @ ways
        # Two random directions in k dimensions have a mean squared cosine of 1 / k.
        cosines = dot(ways[1:], ways[:-1])
        alike, pairs = alike + float(cosines @ cosines), pairs + len(cosines)
    dim = np.clip((pairs + 1) / (alike + 1), 1, np.clip(rows.ambient.dim - 1, 1, 2))
    return counts, squares, leans, float(dim)
