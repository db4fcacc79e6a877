"""Restore how often each value of a column comes, which mixing blurs."""

from dataclasses import dataclass

import numpy as np

from nbbgeo._arrays import Array
from nbbgeo._weights import spaced
from nbbgeo.columns.values import Values

_MOST_KNOTS = 4096


@dataclass(frozen=True, eq=False)
class Margin:
    """The increasing map that takes the quantiles of a sampler's column to those of the data.

    A spike or a level is a flat stretch of it. Past an end that has no bound, its slope is 1.
    """

    made: Array
    real: Array
    kind: Values

    @classmethod
    def of(cls, made: Array, real: Array, kind: Values) -> "Margin":
        """Return the map from the values that a sampler made to as many real ones."""
        knots = spaced(len(real), _MOST_KNOTS)
        return cls(np.sort(made)[knots], np.sort(real)[knots], kind)

    def __call__(self, values: Array) -> Array:
        mapped = np.interp(values, self.made, self.real)
        if self.real[0] > self.kind.low and self.real[0] not in self.kind.spikes:
            mapped += np.minimum(values - self.made[0], 0)
        if self.real[-1] < self.kind.high and self.real[-1] not in self.kind.spikes:
            mapped += np.maximum(values - self.made[-1], 0)
        return mapped
