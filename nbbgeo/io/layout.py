"""From rows of cells to named columns, without the titles, comments and footers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import itemgetter

import numpy as np
import pandas as pd

from nbbgeo._arrays import Indices
from nbbgeo.errors import InputError
from nbbgeo.io.delimited import Grid
from nbbgeo.io.header import Head, cells_of, find_head, is_comment, pick
from nbbgeo.io.numerals import Stored, is_number, is_word
from nbbgeo.io.table import listed

NO_NAMES = "The table has no names: its first row is data (see --header)."

_TOTAL = re.compile(
    r"((grand|sub) ?)?(totals?|totale|totaal|sum|summe|somme|gesamt|mean|average|avg|median"
    r"|count|variance|(std?|standard)[. _]*(dev|deviation|err|error)\.?):?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Sheet:
    """Named columns of one length: lists of text, or arrays that came with a type."""

    names: list[str]
    columns: list[list[str] | pd.Series]
    lines: Indices | None = None
    line_word: str = "line"
    separator: str | None = None

    def place(self, row: int) -> str:
        """Return where a row of data stands, in the table and in the file."""
        line = "" if self.lines is None else f" ({self.line_word} {self.lines[row]})"
        return f"row {row + 1}{line}"

    def without(self, rows: list[int], why: str, notes: list[str]) -> "Sheet":
        """Return the sheet less some of its rows, and note their lines."""
        assert self.lines is not None
        places = [f"{self.line_word} {line}" for line in self.lines[rows]]
        start = ",".join(str(cells[rows[0]]) for cells in self.columns[:3])
        places[0] += f" ({start[:40]!r})"
        notes.append(f"Left out {listed(places)}, {why}.")
        kept = np.delete(np.arange(len(self.lines)), rows)
        columns = [
            cells.iloc[kept].reset_index(drop=True)
            if isinstance(cells, pd.Series)
            else [cells[row] for row in kept.tolist()]
            for cells in self.columns
        ]
        return replace(self, columns=columns, lines=self.lines[kept])


def default_names(count: int) -> list[str]:
    """Return names for columns that have none."""
    return [f"column_{j + 1}" for j in range(count)]


def lay_out(grid: Grid, header: bool | None, notes: list[str]) -> Sheet:
    """Return the table that a grid holds, and note each row that is left out."""
    if not grid.rows:
        raise InputError("The input is empty. Check that the table was saved or sent.")
    head = find_head(grid, header)
    titles = [i for i in range(head.start) if i != head.names_row]
    _note(notes, grid, [i for i in titles if not is_comment(grid.rows[i][0])], "above the data")
    body = _without_comments(grid, head, notes)
    end = _end_of_data(grid, head, body)
    _note(notes, grid, body[end:], "below the data")
    body = body[:end]
    if not body:
        raise InputError(
            f"The input has no rows of data under {grid.quote(head.names_row or 0)}. "
            "Check that the whole table was saved."
        )
    columns = _columns(grid, head, body, notes)
    names = _names(grid, head, columns, notes)
    kept = [j for j, name in enumerate(names) if (head.names and name) or any(columns[j])]
    return Sheet(
        [names[j] for j in kept] if head.names else default_names(len(kept)),
        [columns[j] for j in kept],
        grid.lines[body],
        grid.line_word,
        grid.separator,
    )


def _note(notes: list[str], grid: Grid, rows: Sequence[int], why: str) -> None:
    if rows:
        more = f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
        notes.append(f"Left out {grid.quote(rows[0])}{more}, {why}.")


def _without_comments(grid: Grid, head: Head, notes: list[str]) -> list[int]:
    """Return the rows from the start on, less comments and repeats of the names."""
    names = None if head.names_row is None or head.names is None else grid.rows[head.names_row]
    if names is not None and not any(map(is_word, names)):
        names = None
    rows = grid.rows
    odd = [i for i in range(head.start, len(rows)) if "#" in rows[i][0] or rows[i] == names]
    repeats = [i for i in odd if rows[i] == names]
    marked = [i for i in odd if rows[i] != names and is_comment(rows[i][0])]
    shaped = [i for i in marked if _fits(cells_of(grid, i), head)]
    left_out = set(repeats + marked)
    if 0 in head.numeric:
        _note(notes, grid, shaped, "as commented out")
    elif shaped:  # In a column of text, "#12" and "#ff0000" are values.
        left_out -= set(shaped)
        notes.append(
            f"Kept {len(shaped):,} row(s) that begin with '#' as data, the first on "
            f"{grid.place(shaped[0])} (see --skip)."
        )
    _note(notes, grid, repeats, "as a repeat of the names")
    return [i for i in range(head.start, len(rows)) if i not in left_out]


def _fits(cells: list[str], head: Head) -> bool:
    values = pick(cells, [j for j in head.numeric if j > 0])
    return len(cells) == head.width and any(map(is_number, values))


def _end_of_data(grid: Grid, head: Head, body: list[int]) -> int:
    """Return how many rows come before the remarks at the foot, and rows that say "Total".

    Such totals are told by their labels, since their values may be stale or weighted.
    """
    end = len(body)
    for position in range(len(body) - 1, max(len(body) - 50, 0), -1):
        cells = cells_of(grid, body[position])
        label = next(cell for cell in cells if cell)
        apart = grid.lines[body[position]] - grid.lines[body[position] - 1] > 1
        if _TOTAL.fullmatch(label):
            if any(label in cells_of(grid, row) for row in body[max(position - 50, 0) : position]):
                break  # A value of its column, as in a list of statistics.
            end = position
        elif head.numeric and _is_remark(cells, head, grid.separator):
            short = len(cells) < head.width and grid.separator is not None
            if apart or short or len(" ".join(cells).split()) > 2 or ":" in label:
                end = position
        else:
            break
    return end


def _is_remark(cells: list[str], head: Head, separator: str | None) -> bool:
    filled = [cell for cell in cells if cell]
    if not is_word(filled[0]):
        return False
    if len(cells) == head.width or separator is None:
        return len(filled) == 1 and (head.width > 1 or filled[0].startswith("`"))
    return not any(map(is_number, pick(cells, head.numeric)))


def _columns(grid: Grid, head: Head, body: list[int], notes: list[str]) -> list[list[str]]:
    """Return the cells by column, once each row has the table's width."""
    rows = [grid.rows[i] for i in body]
    named = max((j + 1 for j, name in enumerate(head.names or []) if name), default=0)
    width = max(head.width, named)
    lengths = np.fromiter(map(len, rows), np.intp, len(rows))
    if grid.separator is None:
        width = max(width, int(lengths.max()))
    short = np.flatnonzero(lengths < width)
    wrong = [i for i in np.flatnonzero(lengths > width) if "".join(rows[i][width:]).strip()]
    if grid.separator == " ":  # Nothing shows which of the values is absent.
        wrong += list(short)
    if wrong:
        row = body[min(wrong)]
        raise InputError(
            f"There are {lengths[min(wrong)]} values on {grid.quote(row)}, but the table has "
            f"{width} column(s). Put text that holds the separator in quotes, give the right "
            f"--separator, or leave the line out with --skip {grid.lines[row]}."
        )
    lacking = short[lengths[short] < (named or width)]
    if len(lacking) and grid.separator:
        notes.append(
            f"{len(lacking):,} row(s) end early, the first on {grid.quote(body[lacking[0]])}. "
            "Their last cells count as empty."
        )
    for i in short:
        rows[i] += ("",) * (width - lengths[i])
    strip = str.strip if grid.separator else _strip_unless_stored
    return [list(map(strip, map(itemgetter(j), rows))) for j in range(width)]


def _strip_unless_stored(cell: str) -> str:
    return cell if isinstance(cell, Stored) else cell.strip()


def _names(grid: Grid, head: Head, columns: list[list[str]], notes: list[str]) -> list[str]:
    """Return one name for each column; it is empty where the file gives none."""
    if head.names is None or head.names_row is None:
        notes.append(NO_NAMES)
        return [""] * len(columns)
    names = [str(name) for name in head.names[: len(columns)]]
    are_numbers = all(map(is_number, pick(names, head.numeric[1:-1] or head.numeric)))
    if (are_numbers and head.numeric) or head.is_keyed:
        notes.append(f"Took {grid.quote(head.names_row)} for the names (see --no-header).")
    if grid.separator and len(names) < len(columns) and any(columns[-1]):
        index = columns[0]
        is_index = all(is_word(cell) or cell.isdigit() for cell in index[:200])
        if len(names) + 1 < len(columns) or not is_index or len(set(index)) < len(index):
            raise InputError(
                f"There are {len(names)} names on {grid.quote(head.names_row)}, but the rows "
                f"have {len(columns)} values. Name each column. If the numbers hold commas, save "
                "them in quotes or with another --separator."
            )
        return ["", *names]
    return names + [""] * (len(columns) - len(names))
