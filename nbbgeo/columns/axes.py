"""Which columns are which coordinates, as far as their names tell."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from nbbgeo._arrays import Array

_LONGITUDE = "lon|lng|long|longitude|longitud"
_LATITUDE = "lat|latitude|latitud"
_EAST = f"x|east|easting|{_LONGITUDE}"
_NORTH = f"y|north|northing|{_LATITUDE}"
_UP = "z|alt|altitude|ele|elev|elevation|height"


def lonlat_among(labels: Sequence[Any], values: Array) -> list[int]:
    """Return the columns of ``values`` that look like a longitude and a latitude, or none."""
    within = np.abs(values).max(axis=0, initial=0)
    found = [
        [j for j in _named(labels, words) if within[j] <= limit]
        for words, limit in ((_LONGITUDE, 360), (_LATITUDE, 90))
    ]
    pair = [columns[0] for columns in found if columns]
    return pair if len(set(pair)) == 2 else []


def horizontal_axes(labels: Sequence[Any]) -> list[int]:
    """Return the columns that are named as running east and north, or none.

    >>> horizontal_axes(["z", "Northing (m)", "Easting (m)"]), horizontal_axes(["b", "a"])
    ([2, 1], [])
    """
    east, north = _named(labels, _EAST), _named(labels, _NORTH)
    return east + north if len(east) == len(north) == 1 and east != north else []


def in_map_order(labels: Sequence[Any], n_columns: int) -> list[int]:
    """Return all the columns' numbers, with any that are named as east and north first."""
    axes = horizontal_axes(labels)
    return axes + [j for j in range(n_columns) if j not in axes]


def is_height(label: Any) -> bool:
    """Tell whether a column is named as the coordinate that runs upwards."""
    return bool(_named([label], _UP))


def _named(labels: Sequence[Any], words: str) -> list[int]:
    spaced = (re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=decimal)|[\W\d_]+", " ", str(x)) for x in labels)
    return [j for j, name in enumerate(spaced) if re.search(rf"\b({words})\b", name, re.IGNORECASE)]
