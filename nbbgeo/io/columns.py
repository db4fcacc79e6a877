"""Read the cells of each column as numbers, where they are numbers."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
import pandas as pd

from nbbgeo._arrays import Array, Mask
from nbbgeo.columns.roles import DATE, role_of_numbers
from nbbgeo.io import numerals
from nbbgeo.io.layout import Sheet


@dataclass
class Column:
    """One column while it is being read.

    ``values`` are its numbers, if it is mostly numbers; they are NaN where a cell is missing or
    is one of the ``words``. ``doubt`` is a row whose decimal mark cannot be told.
    """

    name: str
    cells: list[str] | pd.Series
    role: str = "text"
    values: Array | None = None
    words: Mask | None = None
    decimal: str = "."
    doubt: int | None = None
    is_plain: bool = True
    remarks: list[str] = field(default_factory=list)


def read_columns(
    sheet: Sheet, decimal: str | None, na: Collection[str], wanted: Collection[int]
) -> list[Column]:
    """Return each column with its role, and its numbers if it has them or is ``wanted``."""
    columns = [Column(*pair) for pair in zip(sheet.names, sheet.columns, strict=True)]
    written = []
    for j, column in enumerate(columns):
        if isinstance(column.cells, pd.Series):
            _read_typed(column, column.cells)
        elif _is_mostly_numbers(column, column.cells, na) or j in wanted:
            written.append((column, column.cells, numerals.evident_decimal(column.cells)))
    evident = {mark for _, _, mark in written if mark}
    if sheet.separator and any(isinstance(cells, pd.Series) for cells in sheet.columns):
        evident.add(".")  # These columns were text too, and were parsed in bulk.
    for column, cells, mark in written:
        known = decimal or mark
        column.decimal = known or _settle_decimal(column, cells, evident, sheet.separator, na)
        _read_written(column, cells, na)
    marks = [number for mark in na if (number := numerals.as_number(mark)) is not None]
    for j, column in enumerate(columns):
        if column.values is not None:
            column.values[np.isin(column.values, marks)] = np.nan
            column.role = role_of_numbers(column.name, column.values, column.cells, j == 0)
    return columns


def _read_typed(column: Column, series: pd.Series) -> None:
    if series.dtype.kind in "iuf":
        with np.errstate(all="ignore"):
            column.values = series.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
    elif series.dtype.kind in "Mm" or DATE.match(str(series.iloc[0])):
        column.role = "dates"


def _is_mostly_numbers(column: Column, cells: list[str], na: Collection[str]) -> bool:
    """Judge a column by cells from its whole length, and give it its role if it is not."""
    spread = cells[:: max(1, len(cells) // 100)]
    sample = [cell for cell in spread if not numerals.is_missing(cell) and cell not in na]
    if len(sample) < 20:
        present = (cell for cell in cells if not numerals.is_missing(cell) and cell not in na)
        sample = list(islice(present, 200))
    if not sample:
        column.role = "empty"
    elif 2 * sum(bool(DATE.match(cell)) for cell in sample) > len(sample):
        column.role = "dates"
    return 2 * sum(map(numerals.is_number, sample)) >= len(sample) > 0


def _settle_decimal(
    column: Column, cells: list[str], evident: set[str], separator: str | None, na: Collection[str]
) -> str:
    """Return the decimal mark of a column whose own cells, such as 1,234, do not show it."""
    marked = (i for i, cell in enumerate(cells) if "." in cell or "," in cell)
    row = next((i for i in marked if numerals.reads_two_ways(cells[i])), None)
    if row is None:
        return "."
    if len(evident) == 1:
        (mark,) = evident
        if mark not in cells[row]:
            column.remarks.append(
                f"Read {cells[row]!r} in column {column.name!r} as thousands, since other columns "
                f"have {mark!r} as the decimal mark (see --decimal)."
            )
        return mark
    # Points are decimal by custom, unless the separator or bare hundreds hint at thousands.
    bare = (cell for cell in cells if "." not in cell and len(cell) > (separator == ","))
    hinted = separator == ";" or any(numerals.is_number(c) and c not in na for c in bare)
    if "," in cells[row] or evident or hinted:
        column.doubt = row
    return "."


def _read_written(column: Column, cells: list[str], na: Collection[str]) -> None:
    """Read a column's numbers, by ``float`` wherever that reads them rightly."""
    text = "\n".join(cells)
    foreign = "," if column.decimal == "." else "."
    values = np.full(len(cells), np.nan)
    if "_" not in text and foreign not in text:
        plain = cells if column.decimal == "." else [cell.replace(",", ".") for cell in cells]
        try:
            values = np.fromiter(map(float, plain), np.float64, len(cells))
        except ValueError:
            values = np.fromiter(map(_float_or_nan, plain), np.float64, len(cells))
    words = np.zeros(len(cells), dtype=bool)
    units = np.full(len(cells), "", dtype=object)
    column.is_plain = "," not in text and text.isascii()
    for row in np.flatnonzero(np.isnan(values)).tolist():
        if not numerals.is_missing(cells[row]) and cells[row] not in na:
            numeral = numerals.parse(cells[row], column.decimal)
            if numeral is None:
                words[row] = True
            else:
                values[row], units[row], column.is_plain = float(numeral.text), numeral.unit, False
    if units.any():  # 12% among plain numbers, or $5 among euros, is not on the same scale.
        unit = Counter(units[~np.isnan(values)]).most_common(1)[0][0]
        words |= (units != unit) & ~np.isnan(values) & (values != 0)
        values[words] = np.nan
        column.remarks.append(f"Read column {column.name!r} without its {unit!r} signs.")
    column.values, column.words = values, words


def _float_or_nan(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return np.nan
