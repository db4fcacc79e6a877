"""Networks whose truth is known, for ``networks.py`` and the tests."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree


class Case(NamedTuple):
    """Rows with their true branch (-1 for background) and time, and the true lines and forks."""

    rows: np.ndarray
    branch: np.ndarray
    time: np.ndarray
    lines: list
    junctions: np.ndarray


T = np.linspace(0, 1, 400)


def arcs(line):
    return np.r_[0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1))]


def at(line, places):
    return np.column_stack([np.interp(places, arcs(line), column) for column in line.T])


def segment(start, end, bow=0.0):
    """Return a line from start to end, whose middle is pushed aside by the vector ``bow``."""
    start, end = np.array(start, float), np.array(end, float)
    return start + np.outer(T, end - start) + np.outer(np.sin(np.pi * T), bow)


def circle(center, radius, first=0.0, last=2 * np.pi):
    angle = first + T * (last - first)
    return center + radius * np.column_stack([np.cos(angle), np.sin(angle)])


def scatter(lines, junctions, count, noise, seed, background=0.0, box=(0, 1), starts=None):
    """Spread rows evenly along lines. A share of the ``count`` is uniform in a box instead."""
    rng, n = np.random.default_rng(seed), lines[0].shape[1]
    lengths, clutter = np.array([arcs(line)[-1] for line in lines]), round(count * background)
    branch = rng.choice(len(lines), count - clutter, p=lengths / lengths.sum())
    place, rows = rng.random(len(branch)) * lengths[branch], np.empty((len(branch), n))
    for number, line in enumerate(lines):
        rows[branch == number] = at(line, place[branch == number])
    rows = np.vstack([rng.normal(rows, noise), rng.uniform(*box, (clutter, n))])
    time = place if starts is None else place + np.array(starts)[branch]
    branch, time = np.r_[branch, np.full(clutter, -1)], np.r_[time, np.full(clutter, np.nan)]
    return Case(rows, branch, time, lines, np.reshape(junctions, (-1, n)))


def web(seed, background=0.0, count=3000):
    """Two forks, and a ring beside them, in the unit square."""
    a, b = (0.3, 0.3), (0.68, 0.35)
    lines = [
        segment((0.06, 0.1), a, (0.01, -0.02)),
        segment(a, (0.14, 0.85), (-0.04, 0)),
        segment(a, b, (0, 0.03)),
        segment(b, (0.92, 0.08), (0.02, 0.02)),
        segment(b, (0.94, 0.62), (0.02, -0.02)),
        circle((0.56, 0.72), 0.17),
    ]
    return scatter(lines, [a, b], count, 0.012, seed, background)


def stream(seed, background=0.0, count=1000):
    """A long thin curve of ``count`` rows, to which any background is added."""
    line = np.column_stack([1 + 8 * T, 2 + 0.6 * np.sin(5 * T)])
    total = round(count / (1 - background))
    return scatter([line], [], total, 0.06, seed, background, ((0, 0), (10, 4)))


def horseshoe(seed, count=1000, noise=0.04):
    """A unit circle with a gap of 10 noise deviations."""
    line = circle((0, 0), 1, 5 * noise, 2 * np.pi - 5 * noise)
    return scatter([line], [], count, noise, seed)


def ring_with_spur(seed, count=1500):
    return scatter([circle((0, 0), 1), segment((1, 0), (2, 0.2))], [(1, 0)], count, 0.05, seed)


def crossing(seed, count=1500, degrees=70):
    way = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    return scatter([segment((-1, 0), (1, 0)), segment(-way, way)], [(0, 0)], count, 0.03, seed)


def hairpins(seed, count=2000):
    """Five legs of length 1, joined by half circles. They are 13 noise deviations apart."""
    parts = []
    for leg in range(5):
        y, side = 0.2 * leg, leg % 2
        parts.append(segment((side, y), (1 - side, y)))
        if leg < 4:
            last = -1.5 * np.pi if side else np.pi / 2
            parts.append(circle((1 - side, y + 0.1), 0.1, -np.pi / 2, last))
    return scatter([np.vstack(parts)], [], count, 0.015, seed)


def tree(seed, n_branches=5, n_columns=20, count=3000, noise=0.06):
    """A binary tree from the origin, with bowed branches that are 0.7 to 1.3 long."""
    rng = np.random.default_rng([seed, n_branches, n_columns])

    def direction():
        vector = rng.normal(size=n_columns)
        return vector / np.linalg.norm(vector)

    lines, starts, tips, forks = [], [], [], []

    def grow(start, heading, time):
        way = heading + 1.2 * direction()
        way /= np.linalg.norm(way)
        lines.append(segment(start, start + rng.uniform(0.7, 1.3) * way, 0.1 * direction()))
        starts.append(time)
        tips.append((lines[-1][-1], way, time + arcs(lines[-1])[-1]))

    grow(np.zeros(n_columns), direction(), 0.0)
    while len(lines) < n_branches:
        tip = tips.pop(rng.integers(len(tips)))
        forks.append(tip[0])
        grow(*tip)
        grow(*tip)
    return scatter(lines, forks, count, noise, seed, starts=starts)


def pool(seed):
    """Return 3,000 rows of a round pool, and 100 in each of three arms of length 6."""
    rng = np.random.default_rng(seed)
    tips = 6 * circle((0, 0), 1)[:-1][:: (len(T) - 1) // 3][:3]
    arms = (rng.uniform(0.15, 1, (3, 100, 1)) * tips[:, None]).reshape(-1, 2)
    return np.vstack([rng.normal(0, 0.7, (3000, 2)), rng.normal(arms, 0.12)])


def evenly(lines, step):
    """Return points a step apart along lines, so that shares of them are shares of length."""
    return np.vstack([at(line, np.arange(step / 2, arcs(line)[-1], step)) for line in lines])


def misses(lines, others, step):
    """Return how far the first lines are from the others, at every step along them."""
    if not len(lines) or not len(others):
        return np.array([np.inf])
    return cKDTree(evenly(others, step / 4)).query(evenly(lines, step))[0]
