"""How clearly the rows show a ridge, at many places and at every bandwidth that they resolve."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nbbgeo._arrays import Array, Indices, Mask, combine, dot, norm
from nbbgeo._parallel import map_blocks
from nbbgeo._weights import effective_count, mean, median, quantile
from nbbgeo.density.engines.tree import TreeEngine, tree_order
from nbbgeo.density.spectrum import diagonalize
from nbbgeo.density.sums import center_of, standardize
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.selection.dimension import MAX_DIM
from nbbgeo.selection.reference import ROWS, Survey
from nbbgeo.selection.replicates import least_bandwidth, near_copies, unrounded
from nbbgeo.selection.subsample import Bulk

MOST_COLUMNS = 24
"""Every probe needs the whole local covariance, so wider tables are read in their leading axes."""

CLEAR = 0.4
"""A ridge is clear above this clarity."""

_RUNG = 2**0.4
_CHANCE = 0.6
_POOLED = 24
_ENOUGH, _TOO_FEW = 50, 4
"""In rows under the kernel: more are read below the first, and the search ends at the second."""

_MOST_ROWS = 2**18

_DROPPED = 1e-3
"""The most of a kernel's mass that its sum may skip. Chance moves the moments far more."""


class Peaks(NamedTuple):
    """The first clear peak of each of some curves of clarity.

    Attributes
    ----------
    is_clear : bool array, [curves]
        Whether there is one.
    rung : array, [curves]
    slopes : array, [rungs, curves]
        The clarity on that peak's two slopes, which is never let rise again. So a wider ridge,
        of which the first is only a part, does not count.
    """

    is_clear: Mask
    rung: Indices
    slopes: Array

    @classmethod
    def of(cls, clarity: Array, least: Array | float = CLEAR) -> "Peaks":
        """Find the peaks. One must stand above the next two rungs, or it may be a ripple."""
        ahead = np.pad(clarity, ((0, 2), (0, 0)), "edge")
        is_peak = (clarity > least) & (clarity >= np.maximum(ahead[1:-1], ahead[2:]))
        rung, rungs = is_peak.argmax(axis=0), np.arange(len(clarity))[:, None]
        falling = np.minimum.accumulate(np.where(rungs >= rung, clarity, np.inf))
        rising = np.minimum.accumulate(np.where(rungs <= rung, clarity, np.inf)[::-1])[::-1]
        return cls(np.asarray(is_peak.any(axis=0)), rung, np.minimum(falling, rising))

    def rise_to(self, share: float, octaves: Array) -> Array:
        """Return where each curve reaches this share of its peak, between the rungs' octaves."""
        level, curves = share * self.slopes.max(axis=0), np.arange(len(self.rung))
        above = (self.slopes >= level).argmax(axis=0)
        below = np.maximum(above - 1, 0)
        low, high = self.slopes[below, curves], self.slopes[above, curves]
        part = (level - low) / np.maximum(high - low, 1e-12)
        return octaves[below] + np.clip(part, 0, 1) * (octaves[above] - octaves[below])


@dataclass(frozen=True, eq=False)
class ScaleSpace:
    """The clarity of a ridge of each dimension near some of the rows, on a ladder of bandwidths.

    A probe moves towards the ridge, without its own row. Let ``λ`` be the second moments of the
    ``k`` rows under the kernel there, in squared bandwidths and at most 1, which is what rows along
    a ridge give. The clarity of dimension ``d`` is ``√d (λ_d - λ_(d+1)) - 0.6 / √k``, averaged over
    the probes that land nearby. The moments are about the probe: about the rows' mean, the edge of
    a field would pass for a ridge.

    Attributes
    ----------
    probes : array, [P, n]
    weights : array, [P], or None
    octaves : array, [rungs]
        The bandwidths' logarithms to base 2, in ascending order.
    clarity : array, [rungs, P, dimensions]
        The dimensions are 1, 2, and so on.
    """

    probes: Array
    weights: Array | None
    octaves: Array
    clarity: Array

    @classmethod
    def of(cls, bulk: Bulk, survey: Survey, through: float, size: int) -> "ScaleSpace":
        """Measure at ``size`` probes, on the rungs ``through`` one bandwidth.

        They run from the table's spread down to where kernels hold few rows, or part its levels.
        """
        floor, rows = least_bandwidth(survey.sample.rows), bulk.rows
        if floor > 0:
            rows = unrounded(rows[bulk.order], True, least=4)[np.argsort(bulk.order)]
        picked, weights = bulk.pick(min(size, 4 * size // rows.shape[1]))
        probes, count = rows[picked], min(survey.fit.dim, MAX_DIM + 1)
        spread = np.sqrt(np.linalg.eigvalsh(np.cov(survey.sample.rows.T))[-1])
        width = through * _RUNG ** np.floor(np.log(0.85 * spread / through) / np.log(_RUNG))
        width = max(width, floor)
        rungs, n_read, most = list[tuple[float, Array]](), ROWS, min(len(rows), _MOST_ROWS)
        read = Reading.of(bulk, rows, picked, n_read)
        while width >= floor and len(rungs) < 64:
            points, moments, held = read.near(probes, width)
            if n_read < most and quantile(held, weights, 0.1) < _ENOUGH:
                n_read = 4 * n_read if 8 * n_read < most else most
                read = Reading.of(bulk, rows, picked, n_read)
                continue
            gaps = -np.diff(np.linalg.eigvalsh(moments)[:, : -count - 1 : -1].clip(0, 1))
            clarity = gaps * np.sqrt(np.arange(1, count)) - _CHANCE / np.sqrt(held.clip(1))[:, None]
            near = PointIndex(points).query(points, min(_POOLED, 1 + len(points) // 4))[1]
            rungs.append((np.log2(width), clarity[near].mean(axis=1)[near].mean(axis=1)))
            width = width / _RUNG if quantile(held, weights, 0.95) >= _TOO_FEW else -1.0
        octaves, clarities = map(np.array, zip(*rungs[::-1], strict=True))
        return cls(probes, weights, octaves, clarities)

    @cached_property
    def dims(self) -> Indices:
        """The dimension of the first ridge to come clear at each probe, or 0 if none does."""
        is_clear = self.clarity.max(axis=2) > CLEAR
        first = self.clarity[is_clear.argmax(axis=0), np.arange(len(self.probes))]
        return is_clear.any(axis=0) * (1 + first.argmax(axis=1))

    def share(self, probes: Mask) -> float:
        """Return the share of the rows that some of the probes stand for."""
        return mean(probes.astype(float), self.weights)

    def median(self, dim: int) -> Array:
        """Return the median clarity of one dimension on each rung."""
        return np.array([median(rung, self.weights) for rung in self.clarity[:, :, dim - 1]])


class Reading(NamedTuple):
    """Some of the rows, each probe's own share of their weight, and how many they are worth.

    The rows are centred, and in the order of a tree, which serves every bandwidth.
    """

    center: Array
    rows: Array
    log_shares: Array
    own: Array
    worth: float

    @classmethod
    def of(cls, bulk: Bulk, rows: Array, probes: Indices, size: int) -> "Reading":
        picked, weights = bulk.pick(size)
        shares = np.zeros(len(rows))
        shares[picked] = 1 / len(picked) if weights is None else weights / weights.sum()
        copies = near_copies(some := rows.take(picked, 0), some[:: -(-len(some) // 32)])
        count = effective_count(len(picked), weights) / copies  # Near copies count as one row.
        order, center = tree_order(some), center_of(some)
        logs = np.log(shares[picked[order]].clip(1e-300))
        return cls(center, some.take(order, 0) - center, logs, copies * shares[probes], count)

    def near(self, probes: Array, width: float) -> tuple[Array, Array, Array]:
        """Return where probes get in two steps, and the others' second moments and number there."""
        engine = TreeEngine(self.rows / width, self.log_shares, dropped=_DROPPED)

        def block_of(block: slice) -> tuple[Array, Array, Array]:
            points = starts = probes[block]
            for steps_left in (2, 1, 0):
                log_mass, shift, covariance = engine.moments(
                    standardize(points, self.center, width)
                )
                back, mass = (starts - points) / width, np.exp(log_mass) + 1e-300
                own = np.minimum(self.own[block] * np.exp(-dot(back, back) / 2) / mass, 1 - 1e-6)
                moments = covariance + _square(shift) - own[:, None, None] * _square(back)
                moments /= 1 - own[:, None, None]
                shift = (shift - own[:, None] * back) / (1 - own[:, None])
                if steps_left:
                    # Mean shift, held back in the directions in which the rows fill the kernel.
                    values, axes, slopes = diagonalize(shift, moments - _square(shift))
                    step = combine((1 - values.clip(0, 1) ** 2) * slopes, axes)
                    points = points + width * step / np.maximum(norm(step) / 2, 1)[:, None]
            return points, moments, self.worth * mass * (1 - own)

        parts = map_blocks(block_of, len(probes), 512)
        points, moments, held = map(np.concatenate, zip(*parts, strict=True))
        return points, moments, held


def _square(vectors: Array) -> Array:
    return vectors[:, :, None] * vectors[:, None]
