"""The model of a network: rows come from a tube about each segment, or from a background.

A tube is a uniform segment under round noise.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, ndtr

from nbbgeo._arrays import Array, Indices, Mask, dot, unit
from nbbgeo._weights import quantile
from nbbgeo.geometry.base.ambient import AmbientSpace
from nbbgeo.geometry.network.polylines import Nearest, Polylines
from nbbgeo.geometry.network.rows import WeightedRows

SPACING = 0.9
"""The length of a segment, in bandwidths."""

TAILS = 16.0
"""The degrees of freedom of the noise, which has Student's law."""

NOISE = 0.1, 1.0
"""In bandwidths: the range of the noise. A line may miss the middle of the rows by the first."""

_REACH = 3.0
"""In bandwidths: how far to the side of a segment rows are read."""

_MOST_DIM = 24


class Spread(NamedTuple):
    """What the tube of a segment says of some rows.

    Attributes
    ----------
    density : array
        At a rate of 1.
    inside : array
        The share of the row's blur that falls between the segment's ends.
    place, doubt : array
        The mean and the variance of where the row came from, with the segment as [0, 1].
    trust : array
        The weight of the row in least squares, which falls in the tails.
    """

    density: Array
    inside: Array
    place: Array
    doubt: Array
    trust: Array


@dataclass(frozen=True, eq=False)
class Tubes:
    """Lines, with the law of the rows about each segment.

    Attributes
    ----------
    lines : Polylines
    dim : float
        The effective number of directions in which the noise spreads across the lines. Only
        distances are read, so noise that is wider in some directions counts as round in fewer.
    usual : float
        The unit of length of all densities.
    width, noise : array, shape [E]
        The bandwidth, and the scale of the noise in each direction.
    rate : array, shape [E]
        The tube's rows to a unit of length.
    level : array, shape [E]
        The density of the background around the segment.
    """

    lines: Polylines
    dim: float
    usual: float
    width: Array
    noise: Array
    rate: Array
    level: Array

    @classmethod
    def about(cls, lines: Polylines, rows: WeightedRows, width: Array) -> "Tubes":
        """Return a first guess: wide tubes that hold their nearest rows, and no background yet."""
        places = lines.nearest(rows.points)
        dim = _effective_dim(lines, rows, places)
        usual = quantile(places.distance / width[places.segment], rows.weights, 0.4) / np.sqrt(dim)
        noise = width * np.clip(usual, 0.7, NOISE[1])
        tubes = cls(lines, dim, rows.usual, width, noise, *np.zeros((2, len(width))))
        counts = lines.tally(places, rows.weights * (places.distance < tubes.core[places.segment]))
        return replace(tubes, rate=(lines.window(counts, 2) + 1) / lines.window(lines.lengths, 2))

    @property
    def lengths(self) -> Array:
        """That of each segment. One that has shrunk to a point still has a little."""
        return np.maximum(self.lines.lengths, self.width / 100)

    @property
    def core(self) -> Array:
        """The radius that holds some 95% of a tube's rows."""
        return self.noise * (np.sqrt(self.dim) + 1)

    @property
    def reach(self) -> Array:
        """The radius of the ball about each segment in which rows are read."""
        return np.hypot(_REACH * self.width, 1.5 * np.sqrt(self.dim - 1) * self.noise)

    @property
    def volume(self) -> Array:
        """That of each such ball."""
        half = (self.dim + 1) / 2
        return np.exp(half * np.log(np.pi * (self.reach / self.usual) ** 2) - gammaln(half + 1))

    def on(self, lines: Polylines) -> "Tubes":
        """Return the tubes of other lines, each like the nearest of these."""
        return self._taking(lines, self.lines.nearest(lines.middles).segment)

    def beside(self, other: "Tubes") -> "Tubes":
        """Return these tubes and some more."""
        first, second = self.lines, other.lines
        segments = np.concatenate([first.segments, second.segments + len(first.points)])
        lines = Polylines.of(np.concatenate([first.points, second.points]), segments)
        both = np.hstack([self._columns(), other._columns()])
        return Tubes(lines, self.dim, self.usual, *both[:, lines.source])

    def evenly(self, ambient: AmbientSpace, spacing: float = SPACING) -> "Tubes":
        """Return the same tubes, in segments of so many bandwidths."""
        return self.on(self.lines.evenly(spacing * self.width, ambient))

    def keeping(self, kept: Mask) -> "Tubes":
        """Return the tubes of some segments."""
        lines = self.lines.keeping(kept)
        return self._taking(lines, np.flatnonzero(kept)[lines.source])

    def spread(self, segment: Indices, along: Array, squares: Array, length: Array) -> Spread:
        """Describe rows that lie so far ``along`` tubes of a ``length``, and so far across them."""
        noise = self.noise[segment]
        excess = 1 + squares / (TAILS * noise**2)
        trust = (1 + self.dim / TAILS) / excess
        blur = noise / np.sqrt(trust)
        # Seen from the nearer end, both bounds lie where the normal law keeps its digits.
        is_late = along > length / 2
        high = np.where(is_late, length - along, along) / blur
        low = high - length / blur
        inside = ndtr(high) - ndtr(low) + 1e-200
        first, last = (np.exp(-(end**2) / 2) / np.sqrt(2 * np.pi) / inside for end in (high, low))
        place = np.clip((high + first - last) * blur / length, 0, 1)
        doubt = (1 - high * first + low * last - (first - last) ** 2) * (blur / length) ** 2
        density = self.peak[segment] * excess ** (-(TAILS + self.dim) / 2) * inside
        place = np.where(is_late, 1 - place, place)
        return Spread(density, inside, place, np.clip(doubt, 0, 1 / 12), trust)

    def membership(self, places: Nearest) -> Array:
        """Return the probability that each row belongs to its nearest line."""
        with np.errstate(over="ignore"):
            excess = 1 + (places.distance / self.noise[places.segment]) ** 2 / TAILS
        own = (self.rate * self.peak)[places.segment] * excess ** (-(TAILS + self.dim) / 2)
        return own / (own + self.level[places.segment])

    @cached_property
    def peak(self) -> Array:
        """The density on the line of a long tube, at a rate of 1."""
        constant = gammaln((TAILS + self.dim) / 2) - gammaln(TAILS / 2)
        area = np.pi * TAILS * (self.noise / self.usual) ** 2
        return self.usual * np.exp(constant - self.dim / 2 * np.log(area))

    def _taking(self, lines: Polylines, segments: Indices) -> "Tubes":
        return Tubes(lines, self.dim, self.usual, *self._columns()[:, segments])

    def _columns(self) -> Array:
        return np.array([self.width, self.noise, self.rate, self.level])


def _effective_dim(lines: Polylines, rows: WeightedRows, places: Nearest) -> float:
    """Return k, where the offsets of neighbouring rows have a mean squared cosine of 1 / k."""
    order = np.argsort(places.segment + places.fraction, kind="stable")
    ways = unit(rows.points - lines.at(places))[order]
    alike = float(np.mean(dot(ways[1:], ways[:-1]) ** 2))
    most = np.clip(min(rows.ambient.dim, rows.points.shape[1]) - 1, 1, _MOST_DIM)
    return float(np.clip(1 / max(alike, 1e-9), 1, most))
