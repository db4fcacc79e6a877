"""Names that say that columns share one unit."""

import re
from collections.abc import Sequence
from typing import Any

_AXES = (
    {"x", "y", "z"},
    {"easting", "northing", "east", "north", "elevation", "height", "altitude", "z"},
    {"longitude", "latitude", "long", "lon", "lng", "lat"},
)

_NO_MEANING = {"x", "v", "f", "c", "var", "col", "column", "feature", "attribute", "unnamed"}
"""Stems that programs give to any columns, whatever they hold."""


def is_one_family(labels: Sequence[Any] | None) -> bool:
    """Tell whether names are the axes of a map or a scan, or differ only in a number.

    Examples are ``pc1`` to ``pc30``, and wavelengths. A prefix or a suffix that all the axes
    share is ignored, as in ``pos_x`` or ``X (m)``.
    """
    if labels is None or len(labels) < 2:
        return False
    words = [re.findall(r"[^\W\d_]+|\d+(?:[.,]\d+)?", str(label).lower()) for label in labels]
    shared = set.intersection(*map(set, words))
    own = [" ".join(word for word in each if word not in shared) for each in words]
    if not all(re.fullmatch(r"[\d., ]+", name) for name in own):
        return any(set(own) <= axes for axes in _AXES)
    is_count = own in ([str(first + n) for n in range(len(own))] for first in (0, 1))
    return not is_count or bool(shared - _NO_MEANING)
