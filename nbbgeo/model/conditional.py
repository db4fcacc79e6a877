"""New rows that have some given values, and are possible ones."""

from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from nbbgeo._arrays import Array, Indices, Mask, groups
from nbbgeo._warnings import warn
from nbbgeo._weights import spaced
from nbbgeo.columns.margins import Margins
from nbbgeo.errors import InputError
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.law.learning import MOST_ROWS
from nbbgeo.law.mixture import alike
from nbbgeo.model.conditions import Conditions
from nbbgeo.model.law import TableLaw
from nbbgeo.model.originals import Originals
from nbbgeo.sampling.base import Batch

_TRIES, _BATCH_CELLS = 30, 2**20
_KEPT_CASES = 16
"""Each case holds a copy of its donors, so only this many are kept from batch to batch."""
_FAR, _NEVER_FAR = 3.0, 0.25
"""Given values are far from the data if their distance to the nearest row exceeds both the first
times the 95th percentile of that distance among the rows, and the second in standard deviations."""


class _Case:
    """What conditions share if they are on the same columns, and have the same possible donors."""

    def __init__(self, originals: Originals, is_given: Mask, pool: Indices) -> None:
        self.is_given, self.pool = is_given, pool
        self.domain = originals.domain.given(is_given)
        self._index = PointIndex(originals.points[pool])

    def donors(self, points: Array) -> Indices:
        """Return the nearest real row of the pool to each point."""
        return self.pool[self._index.nearest(points)[1]]


class ConditionalSampler:
    """Draws the other numbers from the law, and takes the other cells from the nearest real row.

    That row is the new one's donor. It has the given categories.
    """

    def __init__(self, law: TableLaw, originals: Originals, weights: Array | None) -> None:
        self._law, self._originals, self._weights = law, originals, weights
        self._present = np.ones(len(originals.points), bool) if weights is None else weights > 0

    def batches(self, count: int, given: Conditions, rng: np.random.Generator) -> Iterator[Batch]:
        """Yield new rows in the order of the conditions, which are all checked first."""
        keys = self._keys(given)
        sets = list(alike(keys))
        pools = [self._pool(given, rows[0]) for rows in sets]
        self._warn_if_far(given, sets, pools)
        set_of = np.empty(len(keys), np.intp)
        for number, rows in enumerate(sets):
            set_of[rows] = number
        labels = self._law.levels.labels(given.categories, len(keys))

        @lru_cache(_KEPT_CASES)
        def case(number: int) -> _Case:
            return _Case(self._originals, ~np.isnan(given.numbers[sets[number][0]]), pools[number])

        def batch(start: int) -> Batch:
            rows = np.arange(start, min(start + size, count)) % len(keys)
            values, donors = given.numbers[rows], np.empty(len(rows), np.intp)
            for number, own in groups(set_of[rows]):
                made = self._make(values[own], labels[rows[own]], case(number), rng)
                values[own], donors[own] = made
            return Batch(values, donors, donors)

        size = max(256, _BATCH_CELLS // given.numbers.shape[1])
        return map(batch, range(0, count, size))

    def _keys(self, given: Conditions) -> Array:
        """Return rows that are equal where conditions have the same columns and the same donors."""
        fixing = np.nan_to_num(given.numbers[:, self._originals.held_columns])
        codes = [pd.factorize(cells)[0] for _, cells in given.categories.items()]
        return np.column_stack([np.isnan(given.numbers), fixing, *codes])

    def _pool(self, given: Conditions, row: int) -> Indices:
        """Return the real rows that can be donors under one condition."""
        originals, is_alike, stated = self._originals, self._present, list[str]()
        for name, value in given.categories.iloc[row].dropna().items():
            assert originals.categories is not None
            cells, before = originals.categories[name].astype(object), is_alike
            if not (is_alike := before & cells.isin([value]).to_numpy()).any():
                seen = [repr(each) for each in cells[before].dropna().unique()[:13]]
                raise InputError(
                    f"No fitted row{' with ' * bool(stated)}{' and '.join(stated)} has {value!r} "
                    f"in the column {name!r}. Give one of {', '.join(seen[:12])}"
                    f"{' and so on' * (len(seen) > 12)}."
                )
            stated.append(f"{name}={value!r}")
        pool = np.flatnonzero(is_alike)
        # A number that spells out a category must agree with the cells that the donor brings.
        for column in np.flatnonzero(originals.held_columns & ~np.isnan(given.numbers[row])):
            agrees = originals.filled(pool)[:, column] == given.numbers[row, column]
            pool = pool[agrees] if agrees.any() else pool
        return pool[spaced(len(pool), MOST_ROWS)]

    def _make(
        self, numbers: Array, labels: Indices, case: _Case, rng: np.random.Generator
    ) -> tuple[Array, Indices]:
        """Return rows for the conditions of one case, and their donors."""
        law, originals, is_given, domain = self._law, self._originals, case.is_given, case.domain
        low, high = np.transpose([kind.limits for kind in domain.kinds])
        rows, donors = numbers.copy(), np.empty(len(numbers), np.intp)
        pending, points = np.arange(len(rows)), law.encode(numbers)
        for tries_left in reversed(range(_TRIES)):
            drawn = law.mixture.draws(points[pending], rng, labels[pending], doubt=0.0)
            donors[pending] = own = case.donors(drawn)
            values = law.transform.decode(drawn)
            self._margins.apply(values)
            values = np.where(is_given, numbers[pending], values)
            values = values if tries_left else values.clip(low, high)
            values = domain.snap(values, originals.filled(own), originals.held(own) & ~is_given)
            rows[pending] = np.where(is_given, numbers[pending], values)
            if not len(pending := pending[~domain.allows(rows[pending]).all(axis=1)]):
                break
        else:
            warn(
                f"{len(pending):,} of {len(rows):,} new rows break a relation between the columns, "
                "since no row that keeps it was found with the given values. Check them against "
                "the rules in the summary, or free a column with bounds."
            )
        return rows, donors

    def _warn_if_far(self, given: Conditions, sets: list[Indices], pools: list[Indices]) -> None:
        is_far, is_named = np.zeros(len(given.numbers), bool), np.zeros(len(self._law.kinds), bool)
        for rows, pool in zip(sets, pools, strict=True):
            is_far[rows] = self._are_far(given.numbers[rows], pool)
            is_named |= ~np.isnan(given.numbers[rows[0]]) & is_far[rows].any()
        if is_far.any():
            row, columns = given.numbers[is_far.argmax()], np.flatnonzero(is_named)[:4]
            values = ", ".join(f"{self._law.names[j]}={row[j]:g}" for j in columns)
            some = f" for {is_far.sum():,} of {len(is_far):,} rows" * (len(is_far) > 1)
            warn(
                f"The given values{some} are far from all the data, as in {values}, so the other "
                "columns are a guess. Check their units, or give values like the fitted rows'."
            )

    def _are_far(self, numbers: Array, pool: Indices) -> Mask:
        points, real = self._law.encode(numbers), self._law.points
        if not (is_known := ~np.isnan(points[0])).any():
            return np.zeros(len(points), bool)
        spreads = np.maximum(real.std(axis=0), 1e-9 * real.std(axis=0).max())[is_known]
        index = PointIndex(np.unique(self._originals.points[pool][:, is_known], axis=0) / spreads)
        gaps = index.query(index.points[spaced(len(index.points), 512)], 2)[0][:, -1]
        reach = max(_FAR * np.quantile(gaps, 0.95, method="lower"), _NEVER_FAR)
        return index.nearest(points[:, is_known] / spreads)[0] > reach

    @cached_property
    def _margins(self) -> Margins:
        """The maps of the columns that have ties, from draws of the law to real values."""
        law, originals = self._law, self._originals
        if not (tied := originals.domain.tied_columns):
            return Margins()
        made = law.transform.decode(law.density.sample(MOST_ROWS, random_state=0))
        ends = np.cumsum(self._present if self._weights is None else self._weights)
        rows = np.searchsorted(ends, (np.arange(MOST_ROWS) + 0.5) * (ends[-1] / MOST_ROWS))
        return Margins.of(made[:, tied], originals.as_given(rows)[:, tied], originals.domain)
