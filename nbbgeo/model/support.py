"""How often the parts of a network come back in refits of resampled rows."""

from typing import NamedTuple

import numpy as np

from nbbgeo._arrays import Array
from nbbgeo._warnings import holding_warnings
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.network.polylines import Polylines
from nbbgeo.geometry.network.trace import Beliefs, Network
from nbbgeo.model.chunks import Chunk
from nbbgeo.model.record import Fit
from nbbgeo.model.refit import refit

_MOST = 0.8
"""A refit has a branch if it passes through the core of this share of the branch's tube."""

_NEAR = 3.0
"""In bandwidths: how far a junction may move."""


class Support(NamedTuple):
    """The share of the refits that have each part of a network.

    Attributes
    ----------
    branches, junctions : array
        In the order of the network's own.
    """

    branches: Array
    junctions: Array


def support(
    record: Fit, network: Network, beliefs: Beliefs, n_resamples: int, rng: np.random.Generator
) -> Support:
    """Draw the rows with replacement, and find the ridge and the network anew each time."""
    lines, tubes = network.lines, network.tubes
    is_fork = lines.degree > 2
    branches, junctions = np.zeros(len(lines)), np.zeros(is_fork.sum())
    if tubes is None:
        return Support(branches, junctions)
    for _ in range(n_resamples):
        if not len(other := _resampled(record, beliefs, rng)):
            continue
        is_near = other.nearest(lines.middles).distance < tubes.core
        branches += lines.totals(lines.lengths * (is_near - _MOST)) > 0
        if len(forks := other.points[other.degree > 2]) and is_fork.any():
            moves = PointIndex(forks).nearest(lines.points[is_fork])[0]
            junctions += moves < _NEAR * lines.at_points(tubes.width)[is_fork]
    return Support(branches / n_resamples, junctions / n_resamples)


def _resampled(record: Fit, beliefs: Beliefs, rng: np.random.Generator) -> Polylines:
    weights = np.ones(len(record.points)) if record.weights is None else record.weights
    drawn = rng.choice(np.flatnonzero(weights > 0), np.count_nonzero(weights))
    rows, counts = np.unique(drawn, return_counts=True)
    if len(rows) >= 3:
        chunk = Chunk(record.transform.decode(record.points[rows]), counts * weights[rows])
        with holding_warnings():  # The user cannot act on a warning about one refit.
            if (other := refit(record, chunk, rows)).can_sample:
                return other.part.ridge.curves().network(beliefs).lines
    return Polylines.through([], record.points.shape[1])
