"""Where the rows along a line stop: at a gap, or short of its end."""

import numpy as np
from scipy.special import xlogy

from nbbgeo._arrays import Array, Indices, Mask
from nbbgeo.geometry.network.polylines import Polylines
from nbbgeo.geometry.network.rows import STEPS, WeightedRows
from nbbgeo.geometry.network.significance import WINDOW, slab_sums
from nbbgeo.geometry.network.tube import TubeMixture

_SIDE, _LONGEST = 4 * STEPS, 6 * STEPS
"""In segments: what a gap is compared with, and the longest. Significance finds longer ones."""

_LEAK = 0.005
"""The share of the rate beside it that the noise may carry into a gap."""

_CLEAR_DEFICIT = 9.0
"""A log likelihood ratio, which chance reaches about once in 8,000 rows."""


def gaps(lines: Polylines, rows: WeightedRows, floor: Array) -> Mask:
    """Return the segments of real gaps.

    A gap holds no more rows than background explains, is wider than the tube's noise, and is too
    long to be chance at the rate on its sparser side.
    """
    counts, tube = (
        slab_sums(lines, rows)[0][:, 0],
        TubeMixture.fit(lines, rows, lines.nearest(rows.points)),
    )
    widths = tube.noise * max(4.0, 2 * np.sqrt(tube.dim))
    columns = np.array([counts, floor * lines.lengths, lines.lengths, widths])
    least, found = _CLEAR_DEFICIT * _clumping(lines, counts), np.zeros(len(counts), bool)
    for span, is_ring in zip(lines.spans(), lines.is_ring, strict=True):
        own = np.arange(span.start, span.stop)
        own = np.pad(own, _SIDE + _LONGEST, "wrap") if is_ring else own
        sums = np.pad(np.cumsum(columns[:, own], axis=1), ((0, 0), (1, 0)))
        for size in range(1, min(_LONGEST, len(own) - STEPS) + 1):
            first = np.arange(len(own) - size + 1)
            last = first + size
            seen, expected, length, width = sums[:, last] - sums[:, first]
            rates = _rate(sums, first - _SIDE, first), _rate(sums, last, last + _SIDE)
            signal = length * np.fmin(*rates)
            empty, full = expected + _LEAK * signal, expected + signal
            deficit = full - seen + xlogy(seen, np.maximum(seen, 1e-9) / np.maximum(full, 1e-9))
            is_gap = _could_be(seen, empty) & (seen < full) & (deficit > least)
            is_gap &= length >= width / size
            found[own[first[is_gap, None] + np.arange(size)]] = True
    return found


def overhangs(lines: Polylines, rows: WeightedRows, floor: Array) -> Mask:
    """Return the segments at each free end that lie past the likeliest end of the rows."""
    places, background = lines.nearest(rows.points), (floor + 1e-9 / rows.usual) * lines.lengths
    inside = rows.in_tube(lines, places) * rows.weights
    counts = lines.tally(places, inside)
    found = np.zeros(len(counts), bool)
    for span, ends in zip(lines.spans(), lines.ends, strict=True):
        own = np.arange(span.start, span.stop)
        for inward, end in zip((own, own[::-1]), ends, strict=True):
            if lines.degree[end] > 1:
                continue
            tip = inward[: min(WINDOW + STEPS, len(own) // 2)]
            body = inward[len(tip) :][:_SIDE]
            rate = max((counts - background)[body].sum(), 0) / lines.lengths[body].sum()
            signal = rate * lines.lengths[tip]
            empty, full = background[tip] + _LEAK * signal, background[tip] + signal
            gains = full - empty - counts[tip] * np.log(full / empty)
            is_empty = _could_be(np.cumsum(counts[tip]), np.cumsum(empty))
            found[tip[: np.argmax(np.r_[0, is_empty * np.cumsum(gains)])]] = True
    return found


def _clumping(lines: Polylines, counts: Array) -> float:
    """Return how many times more the counts vary from place to place than Poisson's do."""
    counts, same = lines.window(counts, 1), lines.branch[3:] == lines.branch[:-3]
    first, second = counts[:-3][same], counts[3:][same]
    held = first + second > 0.5
    scores = (first - second)[held] ** 2 / (first + second)[held]
    # The median of a chi-squared variable is 0.455.
    return max(1.0, float(np.median(scores)) / 0.455) if len(scores) else 1.0


def _could_be(seen: Array, expected: Array) -> Mask:
    """Tell which counts are no more than chance adds to those expected."""
    return seen <= expected + 2 * np.sqrt(expected) + 1


def _rate(sums: Array, first: Indices, last: Indices) -> Array:
    """Return the rows beyond background to a unit of length, or NaN if the stretch is too short."""
    first, last = np.maximum(first, 0), np.minimum(last, sums.shape[1] - 1)
    seen, expected, length, _ = sums[:, last] - sums[:, first]
    return np.maximum(seen - expected, 0) / np.where(last - first >= STEPS, length, np.nan)
