"""A quick way through large, regular text, which leaves anything odd to the full reader."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd

from nbbgeo.errors import InputError
from nbbgeo.io.delimited import split_text
from nbbgeo.io.layout import Sheet, lay_out
from nbbgeo.io.numerals import evident_decimal

LARGE = 2**21
"""The number of characters from which the quick way is tried."""

_PIECE = 2**18
_FLOAT = re.compile(r"[+-]?[0-9]*\.?[0-9]*([eE][+-]?[0-9]+)?")
_IRREGULAR = re.compile(r'\n([ \t"]*#| +")')  # A comment, or a quotation after a space.


def read_bulk(
    text: str, separator: str | None, header: bool | None, notes: list[str]
) -> Sheet | None:
    """Return the table, if every line from its first row on is one row with decimal points.

    The full reader lays out the two ends of the text, and NumPy parses all that lies between.
    """
    text = text.rstrip("\n")
    top, bottom = text.find("\n", _PIECE), text.rfind("\n", 0, -_PIECE // 8)
    if not 0 < top < bottom:
        return None
    ends = text[:top] + text[bottom:]
    found: list[str] = []
    try:
        sample = lay_out(split_text(ends, separator, None, ()), header, found)
    except InputError:
        return None
    assert sample.lines is not None
    first = int(sample.lines[0])
    start = len(ends) - len(ends.split("\n", first - 1)[-1])
    is_float = [_holds_floats(list(cells)) for cells in sample.columns]
    unbroken = len(sample.lines) == ends.count("\n", start) + 1
    if not (unbroken and any(is_float)) or _IRREGULAR.search("\n" + text, start):
        return None
    if sample.separator != " " and f'{sample.separator} "' in text:
        return None  # NumPy does not see a quotation mark that follows a stray space.
    try:
        rows = np.loadtxt(
            chain.from_iterable(_lines(text, start)),
            dtype=[("", float if floats else object) for floats in is_float],
            delimiter=None if sample.separator == " " else sample.separator,
            comments=None,
            quotechar='"',
        )
    except ValueError:
        return None
    if len(rows) != text.count("\n", start) + 1:
        return None
    notes += found
    columns = [
        pd.Series(rows[name]) if floats else list(map(str.strip, rows[name]))
        for name, floats in zip(rows.dtype.names or (), is_float, strict=True)
    ]
    return replace(sample, columns=columns, lines=np.arange(first, first + len(rows)))


def _holds_floats(cells: list[str]) -> bool:
    plain = all(cell and _FLOAT.fullmatch(cell) for cell in cells)
    return plain and evident_decimal(cells) == "."


def _lines(text: str, start: int) -> Iterator[list[str]]:
    """Yield the lines a few at a time, as a list of them all is several times the text's size."""
    while (stop := text.find("\n", start + _PIECE)) >= 0:
        yield text[start:stop].split("\n")
        start = stop + 1
    yield text[start:].split("\n")
