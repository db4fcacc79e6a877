"""The rows that a table could hold: the kind of each column, and the relations between them."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nbbgeo._arrays import Array, Indices, Mask
from nbbgeo._weights import spaced
from nbbgeo.columns.categories import find_dummies
from nbbgeo.columns.relations import Formula, find_orders, find_products, find_sums
from nbbgeo.columns.signals import Normalization, find_signal
from nbbgeo.columns.table import TableTransform, column_number
from nbbgeo.columns.values import MOST_ROWS, Values
from nbbgeo.errors import InputError, InputTypeError

_WIDEST_RELATED = 64
"""A signal of more columns than this is not searched for sums and products."""


@dataclass(frozen=True, eq=False)
class Domain:
    """What the rows of a table have in common, and new rows must have too.

    Attributes
    ----------
    kinds : tuple of Values
    formulas : tuple of Formula
        In the order in which they are worked out.
    orders : tuple of (int, int)
        Pairs of columns in which the first never exceeds the second.
    is_stated : bool
        Whether the user gave some bounds, which real rows may then break.
    free : tuple of int
        The columns that no rule may change.
    dummies : tuple of int
        The columns that spell out a category.
    signal : tuple of int
        The columns that sample one signal or field.
    normalization : Normalization or None
    """

    kinds: tuple[Values, ...]
    formulas: tuple[Formula, ...] = ()
    orders: tuple[tuple[int, int], ...] = ()
    is_stated: bool = False
    free: tuple[int, ...] = ()
    dummies: tuple[int, ...] = ()
    signal: tuple[int, ...] = ()
    normalization: Normalization | None = None

    @classmethod
    def of(
        cls,
        table: Array,
        transform: TableTransform,
        bounds: Any,
        labels: Sequence[Any] | None,
        signal: Indices | None = None,
    ) -> "Domain":
        """Return the domain of a table in the user's units, given the estimator's ``bounds``.

        The table may have gaps. ``signal`` lists the columns of one field, if those are known.
        """
        n, stated = table.shape[1], _stated_bounds(bounds, table.shape[1], labels)
        rows = np.random.default_rng(0).permutation(_distinct(table[spaced(len(table), MOST_ROWS)]))
        plain = np.flatnonzero(transform.is_flat & (transform.space is None))
        if signal is None:
            signal = find_signal(np.nan_to_num(rows - np.nanmean(table, axis=0)), plain)
        if bounds is None:
            return cls((Values(),) * n, free=tuple(range(n)), signal=tuple(signal.tolist()))
        kinds = [Values()] * n
        for j in np.setdiff1d(range(n), signal):
            kinds[j] = _kind(table, rows, transform, j)
        if len(signal):  # One kind serves all its columns: rules of their own would add speckle.
            own = _values(table[:, signal].ravel(), rows[:, signal].ravel()[: 16 * MOST_ROWS])
            kinds = [own if j in signal else kind for j, kind in enumerate(kinds)]
        for j, pair in stated.items():
            kinds[j] = Values() if pair is None else kinds[j].within(*pair)
        free = [j for j, pair in stated.items() if pair is None]
        free += range(n) if transform.space is not None else transform.composition
        plain = np.setdiff1d(plain, free)
        rounding = cls(tuple(Values(step=kind.step) for kind in kinds))
        rows, plain = _complete_part(rounding.rounded(rows), plain)
        # A smooth field is nearly linear in a few of its samples, but no rule makes it so.
        others = np.setdiff1d(plain, signal) if len(signal) > _WIDEST_RELATED else plain
        sums = find_sums(rows, others, kinds)
        sums = [each for each in sums if each.holds(rounding.rounded(table)).all()]
        others = np.setdiff1d(others, [each.column for each in sums])
        summed = {j for each in sums for j in each.sources}
        products = [f for f in find_products(rows, others, kinds) if f.column not in summed]
        orders = [pair for pair in find_orders(rows, plain) if _are_in_order(table, *pair).all()]
        steps = np.diff(rows[:, np.intersect1d(plain, signal)])
        if (steps < 0).any() and (steps > 0).any():  # A signal keeps an order only as a whole.
            orders = [pair for pair in orders if not np.isin(pair, signal).all()]
        dummies, scaled = find_dummies(rows, plain, kinds), None
        for block in (np.intersect1d(plain, signal), plain) if not len(dummies) else ():
            step = max((kinds[j].step for j in block), default=0.0)
            scaled = scaled or Normalization.of(rows, block, step)
        if scaled is not None and scaled.size == "mean" and sums:
            scaled = None
        return cls(
            tuple(kinds),
            (*products, *sums),
            tuple(orders),
            any(stated.values()),
            tuple(map(int, free)),
            tuple(dummies.tolist()),
            tuple(signal.tolist()),
            scaled,
        )

    @property
    def tied_columns(self) -> list[int]:
        """The columns in which how often each value comes must be restored."""
        derived = [formula.column for formula in self.formulas]
        return [j for j, kind in enumerate(self.kinds) if kind.has_ties and j not in derived]

    def given(self, is_given: Mask) -> "Domain":
        """Return the rules for rows in which some columns are given, and the others must adapt."""
        kinds = tuple(Values() if is_given[j] else kind for j, kind in enumerate(self.kinds))
        solved, is_taken = [], is_given.copy()
        for formula in (each for each in self.formulas if is_given[each.column]):
            if len(free := formula.sources[~is_taken[formula.sources]]):
                finest = min(free, key=lambda j: (len(kinds[j].levels) > 0, kinds[j].step))
                solved.append(formula.solved_for(finest))
                is_taken[formula.sources] = True
        formulas = (*solved, *(each for each in self.formulas if not is_given[each.column]))
        scaled = self.normalization and replace(self.normalization, given=np.flatnonzero(is_given))
        return replace(self, kinds=kinds, formulas=formulas, normalization=scaled)

    def rounded(self, table: Array) -> Array:
        """Return rows with each value moved to the nearest that its column's kind has."""
        table = table.copy()
        for j, kind in enumerate(self.kinds):
            if kind.is_discrete:
                table[:, j] = kind.snap(table[:, j])
        return table

    def allows(self, table: Array) -> Mask:
        """Tell which values ``[M, n]`` are possible. A broken relation is blamed on one value."""
        allowed = np.ones(table.shape, bool)
        for j, kind in enumerate(self.kinds):
            if kind.is_discrete or np.isfinite([kind.low, kind.high]).any():
                allowed[:, j] = kind.allows(table[:, j])
        for formula in self.formulas:
            if not formula.is_product:
                allowed[:, formula.column] &= formula.holds(table)
        for lower, upper in self.orders:
            allowed[:, upper] &= _are_in_order(table, lower, upper)
        return allowed

    def snap(self, table: Array, donors: Array, held: Mask | bool = False) -> Array:
        """Return rows with each column rounded, and those that others determine worked out.

        ``donors`` holds a real row for each new one, from which the ``held`` cells are copied. If
        that row misses a product by some factor, the new one misses it by the same. A signal has so
        many samples that some would always pass a bound, so they are clipped to it.
        """
        table = np.where(held, donors, table)
        if self.normalization is not None:
            table[:, self.normalization.columns] = self.normalization.restored(table, donors)
        if signal := list(self.signal):
            low, high = np.transpose([self.kinds[j].limits for j in signal])
            table[:, signal] = table[:, signal].clip(low, high)
        table = self.rounded(table)
        for formula in self.formulas:
            kind, column, values = self.kinds[formula.column], formula.column, formula(table)
            if formula.is_product:
                expected = kind.snap(formula(donors))
                values *= donors[:, column] / np.where(expected > 0, expected, np.nan)
            table[:, column] = np.where(np.isfinite(values), kind.snap(values), table[:, column])
        return table

    def describe(self, names: Sequence[str]) -> list[str]:
        """Return a phrase for each kind of column, with its columns, and for each relation."""
        alike: dict[str, list[str]] = {}
        for name, kind in zip(names, self.kinds, strict=True):
            if words := kind.describe():
                alike.setdefault(", ".join(words), []).append(name)
        blocks: list[tuple[Any, str]] = [(self.dummies, "dummies"), (self.signal, "one signal")]
        if (scaled := self.normalization) is not None:
            blocks.append((scaled.columns, f"the same {scaled.size} in every row"))
        return [
            *(formula.describe(names) for formula in self.formulas),
            *(f"{_listed(own)}: {words}" for words, own in alike.items()),
            *(f"{names[upper]} is at least {names[lower]}" for lower, upper in self.orders),
            *(f"{_listed([names[j] for j in own])}: {words}" for own, words in blocks if len(own)),
        ]


def _distinct(rows: Array) -> Array:
    """Return each row once, in order. Two gaps are equal."""
    rows = rows[np.lexsort(rows.T[::-1])]
    is_same = (rows[1:] == rows[:-1]) | (np.isnan(rows[1:]) & np.isnan(rows[:-1]))
    return rows[np.append(True, ~is_same.all(axis=1))]


def _stated_bounds(
    bounds: Any, n: int, labels: Sequence[Any] | None
) -> dict[int, tuple[float, float] | None]:
    """Return, by column number, the bounds that are stated, or ``None`` to keep a column free."""
    if bounds is None or (isinstance(bounds, str) and bounds == "auto"):
        return {}
    if not isinstance(bounds, Mapping):
        raise InputTypeError(
            "bounds must be 'auto', None, or a dict such as {'age': (0, 120), 'score': None}."
        )
    return {
        column_number(column, "bounds", n, labels): None if pair is None else _as_pair(pair, column)
        for column, pair in bounds.items()
    }


def _kind(table: Array, distinct: Array, transform: TableTransform, column: int) -> Values:
    """Return a column's kind, given some distinct rows of its table."""
    if transform.space is not None or column in transform.composition:
        return Values()  # Such columns are tied together, so changing one would leave the space.
    kind = _values(table[:, column], distinct[:, column])
    if period := dict(transform.periodic).get(column):
        wrap = float(transform.starts[column]), period
        return Values(step=kind.step, levels=kind.levels, wrap=wrap)
    return Values(step=kind.step) if column in transform.lonlat else kind


def _values(cells: Array, distinct: Array) -> Values:
    cells, distinct = cells[~np.isnan(cells)], distinct[~np.isnan(distinct)]
    return Values.of(cells, distinct if len(distinct) else cells[:MOST_ROWS])


def _complete_part(rows: Array, columns: Indices) -> tuple[Array, Indices]:
    """Return the part of a table, without gaps, in which relations are sought.

    It has as many of the columns as leave enough complete rows.
    """
    gaps = np.isnan(rows[:, columns])
    order = np.argsort(gaps.sum(axis=0), kind="stable")
    is_complete = ~np.logical_or.accumulate(gaps[:, order], axis=1)
    count = np.sum(is_complete.sum(axis=0) >= min(len(rows) / 2, 100))
    kept = rows[is_complete[:, count - 1]] if count else rows
    return np.nan_to_num(kept), np.sort(columns[order[:count]])


def _as_pair(pair: Any, column: Any) -> tuple[float, float]:
    is_pair = isinstance(pair, Sequence | np.ndarray) and len(pair) == 2
    if is_pair and all(end is None or isinstance(end, numbers.Real) for end in pair):
        low = -np.inf if pair[0] is None else float(pair[0])
        high = np.inf if pair[1] is None else float(pair[1])
        if low <= high:
            return low, high
    raise InputError(
        f"The bounds of column {column!r} are {pair!r}. Give the lower and then the upper, with "
        "None for an open side."
    )


def _are_in_order(table: Array, lower: int, upper: int) -> Mask:
    return ~(table[:, lower] > table[:, upper] + 1e-15 * np.abs(table[:, upper]))


def _listed(names: list[str]) -> str:
    return (
        ", ".join(names) if len(names) <= 6 else f"{', '.join(names[:3])} and {len(names) - 3} more"
    )
