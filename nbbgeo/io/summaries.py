"""Rows that sum up other rows, told by their values whatever they are called.

Such a row holds statistics of the rows above it, to the digits that it shows. Coarse data do that
by accident, so a row is left out only if an accident is very unlikely.
"""

import warnings
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaincc

from nbbgeo._arrays import Array, Mask
from nbbgeo.columns.roles import NUMBERS
from nbbgeo.io.columns import Column

_UNLIKELY = 1e-4
_SUSPECT = 1e-2
_LEAST_ROWS = 5  # In fewer, 1, 2, 3 would pass for a sum.
_LONGEST_FOOTER = 12
_LONGEST_GROUP = 2**14
_MOST_COLUMNS = 8
_MOMENTS = 7  # The statistics after these are values of the column, which other rows hold too.


def summary_rows(columns: list[Column]) -> tuple[list[int], list[int]]:
    """Return the subtotals and the footer of statistics, and then rows that only may be such."""
    measured = [c.values for c in columns if c.role == NUMBERS and c.values is not None]
    if not measured:
        return [], []
    values = np.column_stack(measured[:: 1 + (len(measured) - 1) // _MOST_COLUMNS])
    # Statistics of empty or huge columns are NaN or infinite, and then match nothing.
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        search = _Search(values, columns)
        end, chance = search.footer()
        footer = list(range(end, len(values)))
        if chance < _UNLIKELY:
            return search.subtotals(end) + footer, []
        subtotals = search.subtotals(len(values))
        return subtotals, [] if subtotals else footer


class _Search:
    """The measurements of a table, in which to look for statistics of its own rows."""

    def __init__(self, values: Array, columns: list[Column]) -> None:
        self.values, self.columns = values, columns
        self.sample = values[:: 1 + len(values) // 2000]
        self.center = np.nanmedian(self.sample, axis=0)
        self.digits = _last_digit(self.sample)
        self.rounding = np.quantile(self.digits, 0.25, axis=0, method="lower")
        spread = np.nanquantile(np.abs(self.sample - self.center), 0.75, axis=0)
        self.spread = np.maximum(spread, self.rounding)

    def footer(self) -> tuple[int, float]:
        """Return the row from which all may be statistics of the table, and the chance of that."""
        count = len(self.values)
        chances = {count: _SUSPECT}
        first = max(count - _LONGEST_FOOTER, _LEAST_ROWS)
        above = self._powers(self.values[:first])
        for end in range(first, count):
            statistics = self._statistics(self.values[:end], above)
            each = np.array(
                [self._chance(r, statistics, end < count - 1) for r in range(end, count)]
            )
            if np.isfinite(each).any():
                # A row whose label stands out may hold a statistic that is not among ours, or
                # one that repeats the row above, as the median of coarse data can.
                is_marked = self.oddity[end:] < 1
                each[np.isinf(each) & is_marked] = 1.0
                is_new = is_marked[0] or (self.values[end] != self.values[end - 1]).any()
                if is_new and np.isfinite(each).all():
                    chances[end] = _combined(each.tolist())
            above = above + self._powers(self.values[end : end + 1])
        return min(chances.items(), key=lambda pair: pair[1])

    def subtotals(self, end: int) -> list[int]:
        """Return the rows that close groups: all if every group has them, or else the certain."""
        start, is_data = 0, np.ones(end, dtype=bool)
        runs: list[range] = []
        chances: list[float] = []
        certain: list[int] = []
        while found := next(self._group_ends(start, end), None):
            (row, chance), stop = found, found[0] + 1
            is_data[row] = False
            while stop < end:  # More statistics of the group, or those of a group of groups.
                outer = next((run.stop for run in reversed(runs) if len(run) > stop - row), 0)
                blocks = (self.values[first:row][is_data[first:row]] for first in {start, outer})
                best = min(self._chance(stop, self._statistics(b, self._powers(b))) for b in blocks)
                if best > (1 if self.oddity[stop] < 1 else _SUSPECT):
                    break
                is_data[stop], stop = False, stop + 1
            runs.append(range(row, stop))
            chances.append(min(1.0, chance * (row - start)))  # Each row above had its chance.
            if row - start >= _LEAST_ROWS and chances[-1] < _UNLIKELY**2:
                certain += runs[-1]
            start = stop
        is_whole = start == end and len(runs) > 1 and _combined(chances) < _UNLIKELY
        return np.flatnonzero(~is_data).tolist() if is_whole else certain

    def _group_ends(self, start: int, end: int) -> Iterator[tuple[int, float]]:
        """Yield each row that is the sum, the mean or the count of those from ``start`` on."""
        for size in (2**7, _LONGEST_GROUP):
            rows = self.values[start : min(start + size, end)]
            sums, counts = np.nancumsum(rows, axis=0), np.cumsum(np.isfinite(rows), axis=0)
            running = np.array([counts, sums, sums / counts])[:, :-1]
            agreeing = self._agrees(rows[1:], running).any(axis=0).sum(axis=1)
            filled = np.isfinite(rows[1:]).sum(axis=1)
            for i in np.flatnonzero(2 * agreeing > filled).tolist():
                row = start + i + 1
                is_marked = self.oddity[row] < 1
                if is_marked or (i > 0 and agreeing[i] == filled[i] > 1):
                    chance = self._chance(row, running[:, i], group=rows[: i + 1])
                    if is_marked or chance < _SUSPECT:
                        yield row, chance

    def _agrees(self, rows: Array, statistics: Array) -> Mask:
        """Tell which cells equal which statistics, given that the rows above were rounded too."""
        slack = np.zeros_like(statistics)
        slack[1:] = self.rounding / np.sqrt(statistics[0])
        slack[1] *= statistics[0]
        slack[:, ..., self.rounding >= 1] = 0  # Whole numbers are counts, and exact.
        return np.abs(statistics - rows) <= 0.501 * self._digit(rows) + slack

    def _digit(self, rows: Array) -> Array:
        """Return the last digit of cells. Nobody rounds a statistic so far as to lose it."""
        return np.minimum(_last_digit(rows), np.maximum(self.rounding, self.spread / 2))

    def _powers(self, rows: Array) -> Array:
        """Return the count, the sum and the sum of squares, from the centre of each column."""
        is_filled = np.isfinite(rows)
        offsets = np.where(is_filled, rows - self.center, 0.0)
        return np.array(
            [np.einsum("ij->j", x, dtype=float) for x in (is_filled, offsets, offsets**2)]
        )

    def _statistics(self, rows: Array, powers: Array) -> Array:
        """Return the count, the sum and the other usual statistics of each column."""
        count, total, squares = powers
        mean, variance = self.center + total / count, (squares - total**2 / count) / (count - 1)
        deviations = np.sqrt([variance, variance * (count - 1) / count, variance / count])
        is_short = len(rows) <= _LONGEST_GROUP  # Sorting would take longer than the reading.
        quartiles: Any = np.nanquantile(rows, np.linspace(0, 1, 5), axis=0) if is_short else []
        return np.array([count, mean * count, mean, variance, *deviations, *quartiles])

    def _chance(
        self, row: int, statistics: Array, in_company: bool = False, group: Array | None = None
    ) -> float:
        """Return how often an ordinary row would agree as well; infinity if this one does not.

        An ordinary row is like the table's, or like those of its ``group``: a third replicate
        meets the mean of the first two by no accident.
        """
        cells = self.values[row]
        agrees = self._agrees(cells, statistics)
        if 2 * agrees.any(axis=0).sum() <= np.isfinite(cells).sum():
            return np.inf
        oddity = self.oddity[row]
        error = np.where(agrees, np.abs(statistics - cells), np.inf)
        error = error[: None if in_company or oddity < 1 else _MOMENTS].min(axis=0)
        digit = _last_digit(cells)
        width = np.maximum(error, np.minimum(digit, self.rounding) / 2)
        # The share of rows that are as near, as counted and as a law with heavy tails has it.
        counted = ((np.abs(self.sample - cells) <= width).sum(axis=0) - 1) / len(self.sample)
        expected = width * _heavy_tailed(cells - self.center, self.spread)
        if group is not None and len(group) > 1:
            spread = np.fmax(np.nanstd(group, axis=0), self.rounding)
            local = _heavy_tailed(cells - np.nanmean(group, axis=0), spread)
            expected = np.fmax(expected, width * local)
        expected *= np.maximum(
            (self.digits <= digit).mean(axis=0), 1e-3
        )  # As 3.05 among 3s and 4s.
        shares = np.fmin(3 * np.maximum(counted, expected), 1.0)  # Several statistics were tried.
        return _combined([*shares[np.isfinite(cells)], *[oddity] * int(oddity < 1)])

    @cached_property
    def oddity(self) -> Array:
        """For each row whose label stands out, the share of rows that do so; 1 for the others."""
        oddity = np.ones(len(self.values))
        for column in self.columns:
            for marked in _marks(column):
                if (share := marked.mean()) < 0.7:
                    oddity[marked] = np.minimum(oddity[marked], share)
        return oddity


def _marks(column: Column) -> Iterator[Mask]:
    """Yield the cells that stand out: among numbers, from their neighbours, or by their form."""
    if column.words is not None:
        yield column.words
        if column.role != NUMBERS and column.values is not None:
            yield np.isnan(column.values)
    elif isinstance(column.cells, list):
        codes, labels = pd.factorize(np.array(column.cells, dtype=object))
        changes = np.diff(codes, prepend=-1, append=-1) != 0
        yield changes[:-1] & changes[1:]
        yield (np.bincount(codes) == 1)[codes]
        yield (labels == "")[codes]
        if not (no_digit := np.array([not any(map(str.isdigit, s)) for s in labels])).all():
            yield no_digit[codes] & (no_digit[codes].mean() < 0.25)


def _heavy_tailed(offsets: Array, spread: Array) -> Array:
    return spread**2 / (spread + np.abs(offsets)) ** 3


def _last_digit(values: Array) -> Array:
    """Return the unit of each number's last decimal, down to ten digits in all."""
    units = np.maximum(1e-10 * np.abs(values), 1e-300)
    for decimals in range(12, -1, -1):
        is_round = np.round(values, decimals) == values
        units = np.where(is_round, np.maximum(units, 10.0**-decimals), units)
    return np.where(np.isfinite(values), units, 1.0)


def _combined(chances: list[float]) -> float:
    """Return the chance that independent accidents are together this unlikely, after Fisher."""
    return float(gammaincc(len(chances), -np.log(np.maximum(chances, 1e-300)).sum()))
