"""The rows as a mixture: a Gaussian tube about the lines, in a background that is locally even."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, gammaln

from nbbgeo._arrays import Array
from nbbgeo.geometry.network.polylines import Nearest, Polylines
from nbbgeo.geometry.network.rows import STEPS, WeightedRows

_ROUNDS = 30
_REACH = 4.0
"""In bandwidths: the mixture is fitted to the rows within this distance."""

_LEAST_NOISE = 0.1
"""In bandwidths. A line may miss the middle of the rows by this much."""

_PRIOR = 10.0
"""The noise of the whole network counts as this many rows at each place."""


@dataclass(frozen=True, eq=False)
class TubeMixture:
    """The mixture at each segment. It reads only distances, so it serves in any space.

    Attributes
    ----------
    dim : float
        The effective number of directions in which the noise spreads.
    noise : array, shape [E]
        Its standard deviation in each of them.
    rate, background : array, shape [E]
        Rows to a unit of length: the tube's, and those of the background within ``reach``.
    """

    dim: float
    noise: Array
    rate: Array
    background: Array
    reach: Array

    @classmethod
    def fit(cls, lines: Polylines, rows: WeightedRows, places: Nearest) -> "TubeMixture":
        """Return the mixture of greatest local likelihood, by expectation and maximisation."""
        reach, most = rows.radius(_REACH) * rows.bandwidths(lines), max(rows.ambient.dim - 1, 1)
        near = places.distance < reach[places.segment]
        places = Nearest(places.segment[near], places.fraction[near], places.distance[near])
        weights = rows.weights[near]
        squares, least = (
            (places.distance / reach[places.segment]) ** 2,
            _LEAST_NOISE / rows.radius(_REACH),
        )

        def sums(values: Array, bandwidths: int) -> Array:
            return np.maximum(lines.window(lines.tally(places, values), bandwidths * STEPS), 0)

        short, long = (lines.window(lines.lengths, each * STEPS) for each in (2, 8))
        own = weights * rows.in_tube(lines, places)
        for _ in range(_ROUNDS):
            total = max(own.sum(), 1e-9)
            local = (sums(own * squares, 3) + _PRIOR * (own @ squares) / total) / (
                sums(own, 3) + _PRIOR
            )
            # A chi-squared variable over its mean has the variance 2 / dim.
            scatter = own @ (squares / np.maximum(local, least**2)[places.segment] - 1) ** 2 / total
            dim = float(np.clip(2 / max(scatter, 1e-9), 1, most))
            noise = reach * np.maximum(np.sqrt(local / dim), least)
            rate, background = (sums(own, 2) + 0.5) / short, (sums(weights - own, 8) + 0.1) / long
            tube = cls(dim, noise, rate, background, reach)
            own = weights * tube.membership(places)
        return tube

    def membership(self, places: Nearest) -> Array:
        """Return the probability that each row belongs to its nearest line."""
        odds = np.log(self.rate / self.background) - gammaln(self.dim / 2 + 1)
        odds += self.dim * np.log(self.reach / (np.sqrt(2) * self.noise))
        with np.errstate(over="ignore"):
            scores = (places.distance / self.noise[places.segment]) ** 2
        return expit(odds[places.segment] - scores / 2)
