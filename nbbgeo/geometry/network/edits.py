"""The penalties on the likelihood, and the segments that pay their way."""

import numpy as np
from scipy.special import xlogy

from nbbgeo._arrays import Array, Mask
from nbbgeo.geometry.network.mixture import Mixture
from nbbgeo.geometry.network.polylines import Polylines
from nbbgeo.geometry.network.topology import apart

THRESHOLD = 4.0
"""The default, in standard deviations."""

END, TURN = 4.0, 2.0
"""In log likelihood: the cost of a loose end, and that of a turn by one radian."""

_LENGTH, _CLUTTER = 0.7, 2.5
"""A line must gain the first in log likelihood for each bandwidth of its length. In a background
it must gain up to the second as well, since a line could pick out the clumps that chance makes."""

_STEP = 1.5
"""The cost of each factor e, past the first, by which a segment is sparser than the line nearby."""

_MISFIT = 0.25
"""What a branch must gain on each row that another would take. Real noise is never just as the
model has it, so in a large table a second line beside the first would always gain something."""

_LEAK = 0.02
"""The share of the rate beside a gap that the noise may carry into it."""

_SIDE, _TIP = 8, 3
"""In segments: what a segment is compared with, and the tip of a branch."""

_CLUSTER = 6.0
"""A free branch that is shorter than this many deviations of its noise is a cluster."""


def length_cost(mixture: Mixture) -> Array:
    """Return the cost of a unit of length at each segment."""
    return (_LENGTH + _CLUTTER * mixture.clutter) / mixture.tubes.width


def significance(mixture: Mixture) -> Array:
    """Return the signed root of twice what each branch adds to the penalised log likelihood."""
    lines = mixture.tubes.lines
    totals = lines.totals(mixture.gains(lines.branch, _MISFIT) - _costs(mixture))
    return np.sign(totals) * np.sqrt(2 * np.abs(totals))


def pruned(mixture: Mixture, threshold: float, keeps_clusters: bool) -> Mask:
    """Return the segments to keep for now. Of branches that meet, only the worst goes at once."""
    lines, scores = mixture.tubes.lines, significance(mixture)
    kept = best_stretches(lines, _worth(mixture))
    is_faint = (scores < threshold) & ~_joins_pieces(lines)
    if not keeps_clusters:
        is_free = (lines.degree[lines.ends] == 1).all(axis=1)
        is_faint |= is_free & (lines.totals(lines.lengths / mixture.tubes.noise) < _CLUSTER)
    # A branch that is being cut is judged afresh, in its pieces.
    is_doomed = (is_faint & (lines.totals(~kept) == 0)) | (lines.totals(kept) == 0)
    goes = np.isin(lines.branch, apart(lines, is_doomed, scores))
    return np.where(is_doomed[lines.branch], ~goes, kept)


def is_even(mixture: Mixture) -> bool:
    """Tell whether the rows are likelier if spread evenly over the table, than on the network.

    Under a bandwidth that is wide for the table, no shell lies within the field to show its level.
    """
    rows = mixture.rows
    if (hull := rows.hull()) is None or round(mixture.tubes.dim) + 1 != rows.points.shape[1]:
        return False
    ratios = mixture.density * hull.volume / rows.weights.sum()
    # The hull was fitted to these rows too, at each of its corners.
    return bool((rows.weights * (1 - mixture.loose)) @ np.log(ratios) < -len(hull.vertices) / 2)


def gaps(mixture: Mixture) -> Mask:
    """Return the segments that would be cut out, with lines left on both sides of them."""
    lines, values = mixture.tubes.lines, _worth(mixture)
    values[(lines.degree[lines.segments] == 1).any(axis=1)] = np.abs(values).sum() + 2 * END
    return ~best_stretches(lines, values)


def dip(seen: Array, expected: Array) -> Array:
    """Return the log likelihood that Poisson counts lose by falling short of those expected."""
    short = np.minimum(seen, expected)
    return expected - short + xlogy(short, short / np.maximum(expected, 1e-300))


def clumping(lines: Polylines, counts: Array) -> float:
    """Return how many times more the counts vary from place to place than Poisson's do."""
    sums = counts[:-2] + counts[2:]
    is_read = (lines.branch[2:] == lines.branch[:-2]) & (sums > 0.5)
    scores = (counts[:-2] - counts[2:])[is_read] ** 2 / sums[is_read]
    # The median of a chi-squared variable is 0.455.
    return max(1.0, float(np.median(scores)) / 0.455) if len(scores) else 1.0


def best_stretches(lines: Polylines, values: Array) -> Mask:
    """Return each branch's segments of the greatest total value, less the cost of loose ends."""
    kept = np.empty(len(values), bool)
    for span, ends in zip(lines.spans(), lines.degree[lines.ends], strict=True):
        own = np.arange(span.start, span.stop)
        own = np.roll(own, -values[own].argmax()) if ends[0] == 2 else own
        kept[own] = _best_of_chain(values[own].tolist(), ends[0] > 1, ends[1] > 1)
    return kept


def _best_of_chain(values: list[float], starts_joined: bool, ends_joined: bool) -> list[bool]:
    """Run Viterbi's algorithm on one branch."""
    off, on, steps = 0.0, 0.0 if starts_joined else -np.inf, []
    for value in values:
        steps.append((on - END > off, on >= off - END))
        off, on = max(off, on - END), max(on, off - END) + value
    state, states = on - END * (not ends_joined) >= off, []
    for step in reversed(steps):
        states.append(state)
        state = step[int(state)]
    return states[::-1]


def _costs(mixture: Mixture) -> Array:
    return length_cost(mixture) * mixture.tubes.lengths + TURN * mixture.tubes.lines.turns


def _worth(mixture: Mixture) -> Array:
    """Return what each segment adds to the penalised log likelihood."""
    lines = mixture.tubes.lines
    labels, middles = lines.branch.copy(), np.arange(len(lines.branch)) + 0.5
    sizes = np.minimum(_TIP, np.diff(lines.bounds) // 3)[lines.branch]
    for end in (0, 1):
        is_tip = np.abs(lines.bounds[lines.branch + end] - middles) < sizes
        is_tip &= lines.degree[lines.ends[lines.branch, end]] == 1
        labels[is_tip] += (1 + end) * len(lines)
    # A tip gets no credit for rows that the rest of its branch would explain.
    gains = mixture.gains(lines.branch)
    gains = np.where(labels < len(lines), gains, np.minimum(gains, mixture.gains(labels)))
    return np.maximum(gains, 0) - _costs(mixture) - _unevenness(mixture)


def _unevenness(mixture: Mixture) -> Array:
    """Return the penalty on each segment for holding fewer rows than the line on either side.

    A dip below the sparser side is a sign of a gap, as far as the segment is bare and no mere
    waist. A step down from the denser side is a sign that the line has run on past its end.
    """
    lines, lengths = mixture.tubes.lines, mixture.tubes.lengths
    seen, counts = mixture.seen, mixture.counts

    def beside(rows: Array, *reaches: int) -> Array:
        length = np.maximum(lines.window(lengths, *reaches), lengths)
        return lines.window(rows, *reaches).clip(0) * lengths / length

    sparser = np.minimum(beside(seen, _SIDE, -1), beside(seen, -1, _SIDE))
    denser = np.maximum(beside(counts, _SIDE, -1), beside(counts, -1, _SIDE))
    steps = np.log((denser + 1) / (np.maximum(seen, counts) + 1))
    bareness = np.exp(-seen / (_LEAK * sparser + 0.5))
    return bareness * dip(seen, sparser) / clumping(lines, seen) + _STEP * np.maximum(steps - 1, 0)


def _joins_pieces(lines: Polylines) -> Mask:
    """Tell which branches are the only way between two junctions."""
    import networkx as nx

    ends = lines.ends.tolist()
    needed = set(map(frozenset, nx.bridges(nx.MultiGraph(ends))))
    is_needed = np.array([frozenset(pair) in needed for pair in ends])
    return is_needed & (lines.degree[lines.ends].min(axis=1) > 2)
