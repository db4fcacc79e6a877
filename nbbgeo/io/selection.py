"""Which columns and rows make the geometry, and the errors for those that cannot."""

import difflib
import unicodedata
from collections.abc import Sequence

import numpy as np

from nbbgeo._arrays import Array, Mask
from nbbgeo.columns.roles import NUMBERS
from nbbgeo.errors import InputError
from nbbgeo.io import advice
from nbbgeo.io.columns import Column
from nbbgeo.io.layout import Sheet
from nbbgeo.io.table import labels_of, listed


def find_column(key: str | int, labels: list[str]) -> int:
    """Return the position of a column given by name, or by its number from 1."""
    if isinstance(key, str):
        if key in labels:
            return labels.index(key)
        alike = [j for j, label in enumerate(labels) if _folded(label) == _folded(key)]
        if len(alike) == 1:
            return alike[0]
    if str(key).isdecimal() and len(str(key)) < 10 and 1 <= int(key) <= len(labels):
        return int(key) - 1
    close = difflib.get_close_matches(str(key), labels, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise InputError(f"There is no column {key!r}.{hint} The table has: {listed(labels, 30)}.")


def find_columns(keys: Sequence[str | int] | str, labels: list[str]) -> list[int]:
    """Return the positions of columns; ``first:last`` stands for a run of them."""
    positions: list[int] = []
    for key in [keys] if isinstance(keys, str) else keys:
        if isinstance(key, str) and key not in labels and key.count(":") == 1:
            first, last = sorted(find_column(end, labels) for end in key.split(":"))
            positions += range(first, last + 1)
        else:
            positions.append(find_column(key, labels))
    return list(dict.fromkeys(positions))


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def measured_columns(columns: list[Column], labels: list[str], carry: list[int]) -> list[int]:
    """Return the positions of the columns that hold measurements."""
    positions = [j for j, column in enumerate(columns) if column.role == NUMBERS and j not in carry]
    if not positions:
        roles = [
            f"{label!r} ({column.role})" for label, column in zip(labels, columns, strict=True)
        ]
        raise InputError(
            f"No column of measurements is left: the table has {listed(roles)[:400]}. Name the "
            "numeric columns with --columns, or if they were split wrongly, give the --separator."
        )
    return positions


def numbers_of(column: Column, label: str, sheet: Sheet) -> Array:
    """Return the numbers of a column of the geometry, unless a cell is in doubt."""
    if column.values is None:
        raise InputError(
            f"Column {label!r} holds {column.role}. Choose the numeric columns with --columns."
        )
    if column.words is not None and column.words.any():
        row, count = int(column.words.argmax()), int(column.words.sum())
        cell = f"{column.cells[row][:40]!r} in {sheet.place(row)}"
        if 2 * count > len(column.words):
            raise InputError(
                f"Column {label!r} holds text ({cell}). Choose the numeric columns with "
                "--columns, or if these are numbers, check --decimal."
            )
        more = f", and {count - 1:,} more such cell(s)" if count > 1 else ""
        skip = "" if sheet.lines is None else f" leave the row out (--skip {sheet.lines[row]}),"
        raise InputError(
            f"Column {label!r} holds numbers, but also {cell}{more}. Correct it,{skip} count it "
            "as missing (--na), or keep the column out of the geometry (--carry)."
        )
    if column.doubt is not None:
        cell = column.cells[column.doubt]
        marks = ("point", "comma") if "," in cell else ("comma", "point")
        raise InputError(
            f"Column {label!r} reads two ways: {cell!r} in {sheet.place(column.doubt)} may mean "
            f"{cell.replace(',', '').replace('.', '')} or {cell.replace(',', '.')}. Give the "
            f"decimal mark: --decimal {marks[0]} for the first, or --decimal {marks[1]}."
        )
    return column.values


def complete_rows(
    values: Array, labels: list[str], sheet: Sheet, missing: str, notes: list[str]
) -> Mask:
    """Return the rows whose values are all finite, or all if they may have gaps."""
    if missing == "keep" and not np.isinf(values).any():
        notes += advice.kept_gaps(values, labels, labels_of(sheet.names))
        if (is_empty := np.isnan(values).all(axis=0)).any():
            raise InputError(
                f"Column {labels[is_empty.argmax()]!r} is empty. Choose other --columns."
            )
        return np.ones(len(values), bool)
    absent = np.isinf(values) if missing == "keep" else ~np.isfinite(values)
    complete = np.count_nonzero(absent, axis=1) == 0
    if complete.all():
        return complete
    kind = "missing or infinite" if np.isinf(values).any() else "missing"
    kind = "infinite" if missing == "keep" else kind
    rows = np.flatnonzero(~complete)
    counts = [f"{n:,} in {label!r}" for label, n in zip(labels, absent.sum(0), strict=True) if n]
    places = ", ".join(map(sheet.place, rows[:3])) + ", ..." * (len(rows) > 3)
    remedies = advice.remedies_for_gaps(values, labels, labels_of(sheet.names))
    if missing == "drop" and complete.any():
        hint = f" You could instead {remedies[0]}." * (not remedies[0].startswith(advice.DROP))
        notes.append(f"Dropped {len(rows):,} row(s) with {kind} values: {places}.{hint}")
        return complete
    if not np.isinf(values).any():
        remedies.insert(0, "keep them with --missing keep")
    remedy = "; or ".join(remedies) or "fill them in, or choose other --columns"
    raise InputError(
        f"{absent.sum():,} value(s) are {kind} ({listed(counts)}), in {len(rows):,} row(s): "
        f"{places}. You can {remedy}."
    )
