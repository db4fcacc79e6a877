"""The real rows behind new ones, and what a new row takes over from its donor unchanged."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nbbgeo._arrays import Array, Indices, Mask
from nbbgeo.columns.categories import fixed_by
from nbbgeo.columns.domain import Domain
from nbbgeo.columns.table import TableTransform


@dataclass(frozen=True, eq=False)
class Originals:
    """Fitted ``points``, with the ``gaps`` that were filled in them, and their ``categories``."""

    points: Array
    transform: TableTransform
    domain: Domain
    categories: pd.DataFrame | None = None
    gaps: Mask | None = None

    def filled(self, rows: Indices) -> Array:
        """Return some rows in the user's units, with stand-ins in their gaps."""
        return self.domain.rounded(self.transform.decode(self.points.take(rows, 0)))

    def as_given(self, rows: Indices) -> Array:
        """Return some rows as the user gave them."""
        return self.blanked(self.filled(rows), rows)

    def blanked(self, values: Array, donors: Indices) -> Array:
        """Return rows with the gaps of their donors."""
        return values if self.gaps is None else np.where(self.gaps[donors], np.nan, values)

    def are_possible(self, rows: Indices) -> Mask:
        """Tell which rows lie within the domain, as all do unless bounds were stated."""
        blocks = np.array_split(rows, -(-len(rows) // 2**15))
        return np.concatenate([self.domain.allows(self.as_given(b)).all(axis=1) for b in blocks])

    def finished(self, values: Array, donors: Indices) -> Array:
        """Return new rows that keep the rules of the domain, and what their donors fix."""
        snapped = self.domain.snap(values, self.filled(donors), self.held(donors))
        return self.blanked(snapped, donors)

    def held(self, donors: Indices) -> Mask:
        """Tell which numbers of some rows their categories fix, in a mask that broadcasts."""
        return np.zeros((len(donors), 1), bool) if self._held is None else self._held[donors]

    @cached_property
    def held_columns(self) -> Mask:
        """The columns in which categories fix most numbers."""
        is_held = False if self._held is None else self._held.mean(axis=0) > 0.5
        return np.zeros(len(self.transform.scale), bool) | is_held

    def replicate(self, points: Array, base: Indices, donors: Indices) -> tuple[Array, Indices]:
        """Return a replicate's rows in the user's units, all of them possible, and their bases.

        Noise that is traded between two rows would blur the values that repeat, and could cross a
        bound. Such a trade is undone. The rule is symmetric, so it favours neither row.
        """
        values, real = self.finished(self.transform.decode(points), donors), self.as_given(donors)
        tied = [j for j, kind in enumerate(self.domain.kinds) if kind.has_ties]
        own = self.as_given(base)
        is_alike = (own[:, tied] == real[:, tied]) | np.isnan(real[:, tied])
        values[:, tied] = real[:, tied]
        is_kept = is_alike.all(axis=1) & self.domain.allows(values).all(axis=1) & (base != donors)
        is_kept &= (np.isnan(own) == np.isnan(real)).all(axis=1)
        return np.where(is_kept[:, None], values, real), np.where(is_kept, base, donors)

    @cached_property
    def strata(self) -> pd.DataFrame | None:
        """The labels that rows should share to be mixed: their categories, dummies and gaps."""
        parts = [] if self.categories is None else [self.categories]
        if len(dummies := list(self.domain.dummies)):
            codes = _numbered(self.filled(np.arange(len(self.points)))[:, dummies])
            parts.append(pd.DataFrame({"dummies": codes}))
        if self.gaps is not None:
            parts.append(pd.DataFrame(self.gaps[:, self.gaps.any(axis=0)]))
        return pd.concat(parts, axis=1, ignore_index=True) if parts else None

    @cached_property
    def lookups(self) -> list[tuple[Any, Indices, Mask]]:
        """Each column of categories that fixes some numbers: its name, codes and what they fix."""
        found, table = [], None
        for name, cells in () if self.categories is None else self.categories.items():
            codes = pd.factorize(cells, use_na_sentinel=False)[0]
            if 0 < codes.max() < 0.9 * len(codes):
                table = self.as_given(np.arange(len(codes))) if table is None else table
                is_fixed = fixed_by(codes, table)
                is_fixed[:, list(self.domain.free)] = False
                found += [(name, codes, is_fixed)] * int(is_fixed.any())
        return found

    @cached_property
    def _held(self) -> Mask | None:
        if not self.lookups and not self.domain.dummies:
            return None
        held = np.zeros((len(self.points), len(self.transform.scale)), bool)
        held[:, list(self.domain.dummies)] = True
        for _, codes, is_fixed in self.lookups:
            held |= is_fixed[codes]
        return held


def _numbered(rows: Array) -> Indices:
    return np.unique(rows, axis=0, return_inverse=True)[1]
