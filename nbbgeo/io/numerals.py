"""Numbers as people write them: decimal commas, grouped thousands, brackets and currencies."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import islice
from typing import Any, NamedTuple

MISSING = frozenset(
    ["", "-", "--", "---", "\u2013", "\u2014", "?", ".", "..", "\\n"]
    + ["na", "n/a", "n.a.", "<na>", "nan", "-nan", "+nan", "nat", "null", "none", "nil", "missing"]
    + ["#n/a", "#na", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!"]
)

_DRESS = re.compile(
    r"(?P<open>\()?(?P<sign>[+-])? ?(?P<currency>[$€£¥₹])? ?(?P<inner>-)?"
    r"(?P<digits>[0-9.,](?:[0-9., ']*[0-9.,])?)(?P<exponent>(?:[eE][+-]?|[dD][+-])[0-9]+)?"
    r" ?(?P<unit>[%°$€£¥₹])?(?P<after>-)?(?(open)\))"
)
_GROUPED = (
    r"[0-9]*|[1-9][0-9]{0,2}(?P<mark>[ '%s])[0-9]{3}(?:(?P=mark)[0-9]{3})*"
    r"|[1-9][0-9]?(?:%s[0-9]{2})+%s[0-9]{3}"  # Lakhs and crores.
)
_WHOLE = {".": re.compile(_GROUPED % (",", ",", ",")), ",": re.compile(_GROUPED % (".", " ", " "))}
_TWO_WAYS = re.compile(r"[^0-9.,]*[1-9][0-9]{0,2}[.,][0-9]{3}[^0-9.,]*")
_INFINITY = re.compile(r"[+-]?inf(inity)?", re.IGNORECASE)
_LOOKALIKES = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'", "\u221e": "inf"})


class Stored(str):
    """The text of a spreadsheet's cell that holds a true number, date or truth value."""

    value: Any


class Numeral(NamedTuple):
    """A number as Python would write it, and the currency or per cent sign that it bore."""

    text: str
    unit: str = ""


def is_missing(cell: str) -> bool:
    """Tell whether a cell is empty, or holds one of the usual marks for no value."""
    return cell.lower() in MISSING


def parse(cell: str, decimal: str) -> Numeral | None:
    """Return the number in a cell whose decimal mark is ``decimal``, if it holds one.

    >>> parse("(1.234,50 €)", ",")
    Numeral(text='-1234.50', unit='€')
    """
    if isinstance(cell, Stored):
        decimal = "."
    if not cell.isascii():
        if any(unicodedata.category(letter) == "No" for letter in cell):
            return None  # Normalising would turn 10² into 102.
        cell = unicodedata.normalize("NFKC", cell).translate(_LOOKALIKES)
    match = _DRESS.fullmatch(cell)
    if match is None:
        return Numeral(cell) if _INFINITY.fullmatch(cell) else None
    whole, mark, fraction = match["digits"].partition(decimal)
    signs = [sign for sign in match.group("open", "sign", "inner", "after") if sign]
    if len(signs) > 1 or not _WHOLE[decimal].fullmatch(whole):
        return None
    if not (fraction.isdigit() if fraction else whole):
        return None
    sign = "-" if signs and signs != ["+"] else ""
    digits = whole if whole.isdigit() else re.sub("[^0-9]", "", whole)
    exponent = "e" + match["exponent"][1:] if match["exponent"] else ""
    return Numeral(
        f"{sign}{digits}{mark and '.'}{fraction}{exponent}",
        (match["currency"] or "") + (match["unit"] or ""),
    )


def as_number(cell: str) -> float | None:
    """Return the number in a cell under either decimal mark, if it holds one."""
    numeral = parse(cell, ".") or parse(cell, ",")
    return None if numeral is None else float(numeral.text)


def is_number(cell: str) -> bool:
    """Tell whether a cell holds a number under either decimal mark."""
    return as_number(cell) is not None


def is_word(cell: str) -> bool:
    """Tell whether a cell holds something other than a number or a missing value."""
    return not is_missing(cell) and not is_number(cell)


def reads_two_ways(cell: str) -> bool:
    """Tell whether the mark in a cell, as in 1,234, may be decimal or may group thousands."""
    return bool(_TWO_WAYS.fullmatch(cell)) and not isinstance(cell, Stored) and is_number(cell)


def evident_decimal(cells: Iterable[str]) -> str | None:
    """Return the decimal mark that most of the telling cells of a column demand."""
    marked = (cell for cell in cells if ("." in cell or "," in cell) and type(cell) is str)
    telling = (cell for cell in marked if not _TWO_WAYS.fullmatch(cell) and not is_missing(cell))
    votes = [bool(parse(cell, ".")) - bool(parse(cell, ",")) for cell in islice(telling, 60)]
    if not any(votes):
        return None
    return "." if sum(votes) >= 0 else ","
