"""Move lines to the middle of the rows that they hold."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from nbbgeo._arrays import Array
from nbbgeo.geometry.network.rows import Pairs
from nbbgeo.geometry.network.tube import SPACING, Spread, Tubes

_WINDOW = 0.4, 1.8
"""In bandwidths: the range of the window over which a line is smoothed."""

_LEAST_ROWS = 3

_BEND = 0.15
"""A window of this share of a bend's radius hardly flattens it."""

_DAMPING = 0.05


def moved(tubes: Tubes, pairs: Pairs, spread: Spread, weights: Array) -> Array:
    """Return the points of expected least squares, with a penalty on second differences.

    Branches share their junction but not their directions, so it moves to where they meet.
    """
    lines, place, doubt = tubes.lines, spread.place, spread.doubt
    (first, last), size = lines.segments.T, len(lines.points)

    def matrix(at_first: Array, at_last: Array, across: Array) -> sparse.csr_array:
        ends = np.r_[first, last, first, last], np.r_[first, last, last, first]
        return sparse.csr_array((np.r_[at_first, at_last, across, across], ends), (size, size))

    products = (1 - place) ** 2 + doubt, place**2 + doubt, place * (1 - place) - doubt
    fit = matrix(*(pairs.by_ball(weights * each) for each in products))
    origin, pulls = lines.points[0], np.zeros_like(lines.points)
    np.add.at(pulls, first, pairs.offsets(weights * (1 - place), origin))
    np.add.at(pulls, last, pairs.offsets(weights * place, origin))
    # The intended lengths, and not the present ones, keep points from bunching at a bend.
    lengths, rate = SPACING * tubes.width / tubes.usual, tubes.rate * tubes.usual
    bends, lengths = matrix(1 / lengths, 1 / lengths, -1 / lengths), lines.at_points(lengths)
    stiffness = lines.at_points(rate * (_window(tubes) / tubes.usual) ** 4 / 4) / lengths
    system = fit + bends @ sparse.diags_array((lines.degree == 2) * stiffness) @ bends
    damping = sparse.diags_array(_DAMPING * (lines.at_points(rate) * lengths + 1))
    steps = splu((system + damping).tocsc()).solve(pulls - system @ (lines.points - origin))
    return pairs.rows.ambient.projection(lines.points + steps)


def _window(tubes: Tubes) -> Array:
    """Return a length that is wide where a line is straight, and too wide to follow noise."""
    turn = np.sqrt(tubes.lines.window(tubes.lines.turns, 1, 2).clip(1e-12) / 4)
    lengths = _BEND * tubes.width / turn, 2 * tubes.noise, _LEAST_ROWS / tubes.rate
    return np.clip(np.max(lengths, axis=0), *np.outer(_WINDOW, tubes.width))
