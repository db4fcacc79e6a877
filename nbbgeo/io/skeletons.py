"""SWC files, which hold a skeleton as a table of points, each with a radius and a parent."""

import re
from collections.abc import Container
from dataclasses import replace

from nbbgeo.errors import InputError
from nbbgeo.io.delimited import split_text
from nbbgeo.io.layout import NO_NAMES, Sheet, lay_out

_NAMES = ["id", "type", "x", "y", "z", "radius", "parent"]


def read_swc(text: str, separator: str | None, skip: Container[int], notes: list[str]) -> Sheet:
    """Return the points of a skeleton. The format fixes the columns, whatever a comment says."""
    text, found = re.sub("#.*", "", text), list[str]()
    header = False if re.match(r"\s*\d", text) else None
    sheet = lay_out(split_text(text, separator, None, skip), header, found)
    if len(sheet.names) < len(_NAMES):
        raise InputError(
            f"An SWC file has the columns {', '.join(_NAMES)}, but this one has only "
            f"{len(sheet.names)}. If it is a plain table, end its name in .txt."
        )
    notes += [note for note in found if note != NO_NAMES]
    return replace(sheet, names=_NAMES + sheet.names[len(_NAMES) :])
