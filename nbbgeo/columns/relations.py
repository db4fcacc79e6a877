"""Relations that hold between columns: exact sums, products, and orders."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nbbgeo._arrays import Array, Indices, Mask
from nbbgeo.columns.values import Values

_WIDEST_SUMS, _WIDEST_OTHERS = 512, 64
"""Tables with more columns than these are not searched, since the cost grows as their square."""

_SPARE_ROWS = 8
_EXACT, _SINGLE = 1e-10, 1e-7
"""The share by which a sum may be off, in double and in single precision."""

_MOST_FACTORS = 4
_BY_CHANCE = 12
"""An order counts if unrelated columns would have broken it in this many rows."""


@dataclass(frozen=True, eq=False)
class Formula:
    """A column that others determine: ``constant + Σ c x``, or that of logarithms for a product."""

    column: int
    sources: Indices
    coefficients: Array
    constant: float
    is_product: bool = False
    precision: float = _EXACT

    def __call__(self, table: Array) -> Array:
        """Return the column's values. A product has none, NaN, where a factor is not positive."""
        terms = table[:, self.sources]
        if not self.is_product:
            return self.constant + (terms * self.coefficients).sum(axis=1)
        logs = np.log(np.where(terms > 0, terms, np.nan))
        return np.exp(self.constant + (logs * self.coefficients).sum(axis=1))

    def solved_for(self, source: int) -> "Formula":
        """Return the same relation as a formula for one of the sources."""
        is_it = self.sources == source
        own = float(self.coefficients[is_it][0])
        return replace(
            self,
            column=source,
            sources=np.where(is_it, self.column, self.sources),
            coefficients=np.where(is_it, 1.0, -self.coefficients) / own,
            constant=-self.constant / own,
        )

    def holds(self, table: Array) -> Mask:
        """Tell in which rows a sum is exact, or has a gap."""
        sizes = np.abs(table[:, self.sources] * self.coefficients).sum(axis=1) + abs(self.constant)
        return ~(np.abs(self(table) - table[:, self.column]) > 10 * self.precision * sizes)

    def describe(self, names: Sequence[str]) -> str:
        """Return the relation in words."""
        sources = [names[source] for source in self.sources]
        listed = ", ".join(sources) if len(sources) <= 6 else f"{len(sources)} other columns"
        kind = "a product of powers" if self.is_product else "an exact sum of multiples"
        return f"{names[self.column]} is {kind} of {listed}"


def find_sums(rows: Array, columns: Indices, kinds: Sequence[Values]) -> list[Formula]:
    """Return the columns that are linear in earlier ones, in distinct rows.

    Columns with spikes or few values come first. A derived column does not keep its own spikes
    or levels, so it had better be one that has none.
    """
    if not 1 < len(columns) <= _WIDEST_SUMS:
        return []
    centered = rows - rows.mean(axis=0)
    lengths = np.linalg.norm(centered, axis=0)
    with np.errstate(over="ignore"):
        is_single = (rows == rows.astype(np.float32)).all(axis=0) & (rows % 1 != 0).any(axis=0)
    # Single precision errs by a share of the values, which is far more than one of their spread.
    errors = _SINGLE * is_single * np.linalg.norm(rows, axis=0)
    order = sorted(
        columns[lengths[columns] > 0],
        key=lambda j: (
            not len(kinds[j].levels),
            not len(kinds[j].spikes),
            -kinds[j].step,
            lengths[j],
        ),
    )
    basis, free, formulas = np.empty((0, len(rows))), list[int](), []
    for column in order:
        if len(free) + _SPARE_ROWS > len(rows):
            break
        rest = centered[:, column] / lengths[column]
        for _ in range(2):
            rest = rest - (basis @ rest) @ basis
        slack = max(_EXACT, min(2 * errors[column] / lengths[column], 1e-4))
        if (size := np.linalg.norm(rest)) > slack:
            basis, free = np.vstack([basis, rest / size]), [*free, column]
            continue
        shares = np.linalg.lstsq(centered[:, free] / lengths[free], centered[:, column])[0]
        needed = np.abs(shares) > 100 * slack * lengths[column]
        sources, factors = np.array(free)[needed], _tidy((shares / lengths[free])[needed], slack)
        constant = np.median(rows[:, column] - rows[:, sources] @ factors)
        is_zero = abs(constant) < slack * np.abs(rows[:, column]).max()
        precision = _SINGLE if errors[column] else _EXACT
        formulas.append(
            Formula(column, sources, factors, float(constant * ~is_zero), False, precision)
        )
    return formulas


def find_products(rows: Array, columns: Indices, kinds: Sequence[Values]) -> list[Formula]:
    """Return the columns that are products of powers of a few others, to within their rounding."""
    columns = np.array(
        [j for j in columns if np.mean(rows[:, j] > 0) > 0.95 and len(kinds[j].levels) != 1],
        np.intp,
    )
    rows = rows[(rows[:, columns] > 0).all(axis=1)][:500]
    if not 1 < len(columns) <= min(_WIDEST_OTHERS, len(rows) / 10):
        return []
    formulas, used = list[Formula](), set[int]()
    # Of the columns that a formula ties together, the most finely rounded can follow it best.
    for column in sorted(columns, key=lambda j: kinds[j].step / np.median(rows[:, j])):
        others = np.setdiff1d(columns, [column, *(formula.column for formula in formulas)])
        values = rows[:, column]
        slack = np.maximum(0.55 * kinds[column].step, _EXACT * values)
        is_coarse = len(kinds[column].levels) or np.std(values) < 10 * np.median(slack)
        if column in used or not len(others) or is_coarse:
            continue
        formula = _product(rows, column, others, slack)
        if formula is not None:
            formulas.append(formula)
            used.update(formula.sources)
    return formulas


def find_orders(rows: Array, columns: Indices) -> list[tuple[int, int]]:
    """Return the pairs of columns in which the first never exceeds the second, though it could."""
    if len(columns) > _WIDEST_OTHERS:
        return []
    table = rows[:, columns]
    ranked, is_below = np.sort(table, axis=0), np.zeros((len(columns),) * 2, bool)
    for a in range(len(columns)):
        for b in np.flatnonzero((table[:, a, None] <= table).all(axis=0)):
            broken = np.searchsorted(ranked[:, b], table[:, a]).mean()
            is_below[a, b] = broken >= _BY_CHANCE and (table[:, a] < table[:, b]).any()
    is_implied = is_below @ is_below
    return [(int(columns[a]), int(columns[b])) for a, b in np.argwhere(is_below & ~is_implied)]


def _product(rows: Array, column: int, others: Indices, slack: Array) -> Formula | None:
    """Return the product of fewest factors that gives three in four values to within the slack."""

    def fitted(sources: Indices) -> tuple[Formula, bool]:
        design = np.column_stack([np.log(rows[:, sources]), np.ones(len(rows))])
        target, kept = np.log(rows[:, column]), np.ones(len(rows), bool)
        for _ in range(5):  # Wrong entries must not bend it, so the worst rows are left out.
            solution = np.linalg.lstsq(design[kept], target[kept])[0]
            misses = np.abs(design @ solution - target)
            kept = misses <= np.quantile(misses, 0.8)
        powers = np.rint(solution[:-1])  # Whole powers, and no factor, serve if they fit as well.
        for constant in (np.median(target - design[:, :-1] @ powers), 0.0):
            plain = np.r_[powers, constant]
            errors = np.abs(design @ plain - target)
            if np.mean(errors * rows[:, column] <= slack) >= 0.75:
                solution, misses = plain, errors
        formula = Formula(column, sources, solution[:-1], float(solution[-1]), is_product=True)
        return formula, bool(np.mean(misses * rows[:, column] <= slack) >= 0.75)

    whole, fits = fitted(others)
    effects = np.abs(whole.coefficients) * np.log(rows[:, others]).std(axis=0)
    for count in range(1, min(_MOST_FACTORS, len(others)) + 1) if fits else ():
        formula, fits = fitted(np.sort(others[np.argsort(-effects)[:count]]))
        if fits:
            return formula
    return None


def _tidy(factors: Array, slack: float) -> Array:
    """Return the factors with those that are short decimals, but for rounding, made exact."""
    short = factors.round(4)
    return np.where(np.abs(short - factors) < 10 * slack * np.abs(factors), short, factors)
