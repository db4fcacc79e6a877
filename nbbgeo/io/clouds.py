"""Point clouds, whose positions are the geometry, and whose normals and colours are carried."""

import io
import re
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nbbgeo.errors import InputError
from nbbgeo.io.columns import Column
from nbbgeo.io.layout import Sheet
from nbbgeo.io.selection import measured_columns
from nbbgeo.io.sources import reading

NOT_A_POSITION = "not a position"
"""Why a cloud's other numbers are carried."""

_PLY = re.compile(rb"ply\s*[\r\n]\s*(format|comment|obj_info)\b")
_ORDERS: dict[str, Any] = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_OLD_TYPES = {
    "char": "int8",
    "uchar": "uint8",
    "short": "int16",
    "ushort": "uint16",
    "int": "int32",
    "uint": "uint32",
    "float": "float32",
    "double": "float64",
}


class _Element(NamedTuple):
    """A table of a PLY file. Each property is the words of its line in the header."""

    name: str
    size: int
    properties: list[list[str]]


def is_ply(data: bytes) -> bool:
    """Tell whether a file's content is PLY."""
    return bool(_PLY.match(data))


def positions(columns: list[Column], labels: list[str], carry: list[int]) -> list[int]:
    """Return the columns named x, y and z, or else the first three of measurements."""
    named = [j for j, label in enumerate(labels) if label.lstrip("/# ").lower() in ("x", "y", "z")]
    found = named if len(named) > 1 else measured_columns(columns, labels, [])[:3]
    return [j for j in found if j not in carry]


def read_ply(data: bytes) -> Sheet:
    """Return the properties of the vertices of a PLY file, in text or binary.

    meshio is not used here: it reads colours as signed, refuses files with other elements than
    vertices and faces, and never returns from a header that is cut off.
    """
    with reading("PLY"):
        # Binary values may begin with a line feed, so the first line says how lines end.
        line_end = rb"\r" if re.match(rb"ply[ \t]*\r(?!\r*\n)", data) else rb"\r*\n"
        if not (end := re.search(rb"[\r\n]end_header[ \t]*" + line_end, data)):
            raise ValueError("its header has no end")
        layout, elements = _header(data[: end.start()].decode("latin-1"))
        names = [element.name for element in elements]
        if "vertex" not in names or not elements[names.index("vertex")].size:
            raise InputError("The PLY file has no vertices. Check that the points were saved.")
        *before, vertex = elements[: names.index("vertex") + 1]
        record = _record(vertex, layout)
        if vertex.size + sum(element.size for element in before) > len(data):
            raise ValueError(f"it cannot hold {vertex.size:,} vertices")
        if layout == "ascii":
            skipped = sum(element.size for element in before)
            columns = _text_columns(data[end.end() :], record, vertex.size, skipped)
        else:
            start = end.end() + sum(e.size * _record(e, layout).itemsize for e in before if e.size)
            rows = np.frombuffer(data, record, vertex.size, start)
            columns = [rows[name].astype(record[name].newbyteorder("=")) for name in record.names]
    return Sheet([words[-1] for words in vertex.properties], [pd.Series(c) for c in columns])


def _text_columns(text: bytes, record: Any, size: int, skipped: int) -> list[np.ndarray]:
    """Return columns with all the digits that the text has, and whole numbers as such."""
    with warnings.catch_warnings(action="ignore"):  # NumPy warns of blank lines.
        lines = io.TextIOWrapper(io.BytesIO(text), "latin-1")
        rows = np.loadtxt(lines, skiprows=skipped, max_rows=size, ndmin=2)
    if rows.shape != (size, len(record)):
        raise ValueError(f"it lacks some of its {size:,} vertices or their values")
    is_whole = ((rows == rows.round()) & (np.abs(rows) < 2**53)).all(axis=0)
    return [
        column.astype(np.int64) if is_whole[j] and record[j].kind != "f" else column
        for j, column in enumerate(rows.T)
    ]


def _header(text: str) -> tuple[str, list[_Element]]:
    layout, elements = "", list[_Element]()
    for keyword, *words in filter(None, map(str.split, re.split("[\r\n]", text))):
        if keyword == "format":
            layout = words[0]
        elif keyword == "element":
            elements.append(_Element(words[0], int(words[1]), []))
        elif keyword == "property":
            elements[-1].properties.append(words)
    if layout not in _ORDERS or any(element.size < 0 for element in elements):
        raise ValueError("its header names no known format, or a negative count")
    return layout, elements


def _record(element: _Element, layout: str) -> Any:
    """Return the type of one row of an element."""
    kinds = [_OLD_TYPES.get(words[0], words[0]) for words in element.properties]
    if "list" in kinds:
        raise InputError(
            f"The PLY file has lists in its element {element.name!r}, among or before the "
            "vertices, and those cannot be read. Export the points alone."
        )
    if unknown := [k for k in kinds if not re.fullmatch(r"u?int(8|16|32|64)|float(32|64)", k)]:
        raise ValueError(f"the type {unknown[0]!r} is unknown")
    return np.dtype([("", np.dtype(kind).newbyteorder(_ORDERS[layout])) for kind in kinds])
