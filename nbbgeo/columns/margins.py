"""Restore how often each value of a column comes, which mixing blurs."""

from dataclasses import dataclass, field

import numpy as np

from nbbgeo._arrays import Array
from nbbgeo._weights import spaced
from nbbgeo.columns.domain import Domain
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


@dataclass(frozen=True, eq=False)
class Margins:
    """The :class:`Margin` of each column that has ties, by the column's number."""

    maps: dict[int, Margin] = field(default_factory=dict)

    @classmethod
    def of(cls, made: Array, real: Array, domain: Domain) -> "Margins":
        """Return the maps from made rows to as many real ones, both in the ``tied_columns``."""
        maps = {}
        for column, new, old in zip(domain.tied_columns, made.T, real.T, strict=True):
            if (is_known := ~np.isnan(old)).any():
                maps[column] = Margin.of(new[is_known], old[is_known], domain.kinds[column])
        return cls(maps)

    def apply(self, table: Array) -> None:
        """Map the columns of new rows, in place."""
        for column, margin in self.maps.items():
            table[:, column] = margin(table[:, column])
