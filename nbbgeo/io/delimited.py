"""From text to rows of cells: find the separator, and split on it."""

import csv
import re
from collections import Counter
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import TypeAlias

import numpy as np

from nbbgeo._arrays import Indices
from nbbgeo.errors import InputError
from nbbgeo.io.numerals import is_number, is_word

Row: TypeAlias = tuple[str, ...]

SEPARATORS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}
_END = "\0"  # Decoding removes this character, so it can mark the end of the text.
_QUOTED_OR_TAB = re.compile(r'("[^"]*")|\t')


@dataclass(frozen=True)
class Grid:
    """The rows of a file or a sheet that are not blank, each with its line number."""

    rows: list[Row]
    lines: Indices
    separator: str | None  # None for a spreadsheet.

    @property
    def line_word(self) -> str:
        """Return what the user's editor calls a line."""
        return "line" if self.separator else "sheet row"

    def place(self, row: int) -> str:
        """Return where a row stands in the file."""
        return f"{self.line_word} {self.lines[row]}"

    def quote(self, row: int) -> str:
        """Return where a row stands, and how it begins."""
        text = (self.separator or ",").join(self.rows[row])
        return f"{self.place(row)} ({text[:40] + '...' * (len(text) > 40)!r})"


def make_grid(rows: list[Row], lines: Indices, separator: str | None) -> Grid:
    """Return the grid of the rows that are not blank."""
    filled = [i for i, row in enumerate(rows) if row and (row[0].strip() or "".join(row).strip())]
    if len(filled) < len(rows):
        rows, lines = [rows[i] for i in filled], lines[filled]
    return Grid(rows, lines, separator)


def split_text(text: str, separator: str | None, decimal: str | None, skip: Container[int]) -> Grid:
    """Return the rows of delimited text, without the lines whose numbers are in ``skip``."""
    lines = text.split("\n")
    if skip:
        lines = ["" if number in skip else line for number, line in enumerate(lines, 1)]
    declared = re.fullmatch(r'"?sep=(.)"?[,;\t ]*', lines[0], re.IGNORECASE)
    if declared:
        lines[0], separator = "", separator or declared[1]
    if separator is None:
        _refuse_markup(text)
        separator = _find_separator(lines, decimal)
    separator = SEPARATORS.get(separator, separator.replace("\\t", "\t"))
    if len(separator) != 1 or separator in '"\n\r\0':
        raise InputError(
            f"--separator must be one character or one of {', '.join(SEPARATORS)}, "
            f"not {separator!r}."
        )
    rows: list[Row] = []
    try:
        rows.extend(_records(chain(lines, [_END]), separator))
    except csv.Error:
        rows.append(())  # A cell has outgrown the csv module's limit.
    starts = _first_lines(rows, len(lines) + 1)
    if rows.pop() != (_END,):
        raise InputError(
            f"Line {starts[-1]} opens a quotation mark that is never closed, or holds a cell of "
            f"over {csv.field_size_limit():,} characters. Mend it, or leave it out with "
            f"--skip {starts[-1]}."
        )
    _refuse_swallowed_rows(lines, starts, separator)
    return make_grid(rows, starts[:-1], separator)


def _records(lines: Iterable[str], separator: str) -> Iterator[Row]:
    if separator == " ":
        lines = (_untab(line).strip() if "\t" in line else line.strip() for line in lines)
    ended = (line + "\n" for line in lines)
    return map(tuple, csv.reader(ended, delimiter=separator, skipinitialspace=True))


def _untab(line: str) -> str:
    return _QUOTED_OR_TAB.sub(lambda match: match[1] or " ", line)


def _first_lines(rows: list[Row], n_lines: int) -> Indices:
    """Return the line on which each row begins. Quoted text may run over several."""
    if len(rows) == n_lines:
        return np.arange(1, n_lines + 1)
    return np.cumsum([1] + [1 + "".join(row).count("\n") for row in rows[:-1]])


def _refuse_swallowed_rows(lines: list[str], starts: Indices, separator: str) -> None:
    """Refuse two stray quotation marks, such as ditto marks, that make one cell of many rows."""
    for row in np.flatnonzero(np.diff(starts) > 1):
        parts = [line.split(separator) for line in lines[starts[row] - 1 : starts[row + 1] - 1]]
        patterns = {tuple(is_number(cell.strip()) for cell in cells) for cells in parts}
        if len(patterns) == 1 and any(patterns.pop()):
            raise InputError(
                f"A quotation mark on line {starts[row]} runs on to line {starts[row + 1] - 1}, "
                "across what look like rows of the table. Remove the stray marks."
            )


def _refuse_markup(text: str) -> None:
    ends = text[:200].lstrip()[:1] + text[-200:].rstrip()[-1:]
    if ends in ("[]", "{}", "<>"):
        raise InputError(
            "The input looks like JSON, XML or HTML. Save the table as CSV, or if it is "
            "delimited text already, give its --separator."
        )


def _find_separator(lines: list[str], decimal: str | None) -> str:
    """Return the separator under which the first lines look most like a table of numbers."""
    filled = (line for line in lines if line.strip())
    sample = list(islice((line for line in filled if not line.startswith("#")), 200))
    sample = sample or [line for line in lines[:200] if line.strip()]
    sample = sample[: max(20, 200_000 // max(map(len, sample), default=1))]
    scores = {separator: _score(sample, separator) for separator in SEPARATORS.values()}
    if decimal == "," and not scores[","][1] and '"' not in "".join(sample):
        del scores[","]
    best = max(scores, key=scores.__getitem__)
    if scores[best][0]:
        return best
    # Without numbers to go by, any separator that splits the first line gives the best message.
    return next((mark for mark in scores if mark != " " and mark in "".join(sample[:1])), "\t")


def _score(sample: list[str], separator: str) -> tuple[bool, bool, int]:
    """Return whether a split gives numbers, whether it gives names, and the digits it finds."""
    try:
        rows = [[cell.strip() for cell in row] for row in _records(sample, separator)]
    except csv.Error:
        return False, False, 0
    width = usual_width(rows)
    if width < 2:
        return False, False, 0
    # The settings above a table hold numbers too, but in shorter lines.
    numbers = [cell for row in rows if len(row) >= width for cell in row if is_number(cell)]
    digits = sum(map(str.isdigit, "".join(numbers)))
    full = [i for i, row in enumerate(rows) if len(row) == width and any(map(is_number, row))]
    named = any(
        width in (len(row), len(row) - row[-1:].count(""))
        and any(map(is_word, row))
        and not any(map(is_number, row))
        for row in rows[: full[len(full) // 2] + 1]
    )
    # Spaces split titles and sentences too, so names found by them prove little.
    return digits > 0, named and separator != " ", digits


def usual_width(rows: list[list[str]]) -> int:
    """Return the commonest number of cells in the rows that hold a number."""
    widths = Counter(len(row) for row in rows if any(map(is_number, row)))
    return max(widths, key=lambda width: (widths[width], width), default=0)
