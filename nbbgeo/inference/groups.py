"""Rows that come in groups, of which only whole ones are independent of each other."""

from typing import Any

import numpy as np
import pandas as pd

from nbbgeo._arrays import Indices, Mask
from nbbgeo._weights import effective_count
from nbbgeo.errors import InputError, InputTypeError
from nbbgeo.geometry.bundle.frames import FrameBundle

FEWEST_GROUPS = 5
"""The spread of fewer groups than this says too little about their variance."""

_WINDOWS_COUNTED = 64
"""The groups are counted about this many base points, drawn at random."""


def as_groups(labels: Any, is_present: Mask) -> Indices | None:
    """Return a number from 0 for the group of each row that has weight, and -1 for the others."""
    if labels is None:
        return None
    if isinstance(labels, str) or not np.iterable(labels):
        raise InputTypeError(
            f"groups must hold a label for each row, not {labels!r}. Pass the column itself, such "
            "as table['subject'], and keep it out of the fit."
        )
    values = np.asarray(labels, dtype=None if hasattr(labels, "dtype") else object)
    if values.shape != is_present.shape:
        raise InputError(
            f"groups has shape {values.shape}, but there are {len(is_present):,} rows. Pass one "
            "label for each row, in their order."
        )
    groups = np.full(len(values), -1)
    groups[is_present] = pd.factorize(values[is_present])[0]
    if len(missing := np.flatnonzero(is_present & (groups < 0))):
        raise InputError(
            f"groups has no label at position {missing[0]}. Give a row that belongs to no group "
            "a label of its own."
        )
    if groups.max() < 1:
        raise InputError(
            "All rows are in one group, so nothing shows how groups differ. Split it into "
            "stretches that are nearly independent, such as laps or days."
        )
    return groups


def renumbered(groups: Indices) -> Indices:
    """Return the groups ``[S, k]`` of each window's rows, numbered from 0 within the window."""
    order = np.argsort(groups, axis=1)
    ranked, numbers = np.take_along_axis(groups, order, axis=1), np.empty_like(order)
    is_new = np.diff(ranked, axis=1, prepend=ranked[:, :1]) > 0
    np.put_along_axis(numbers, order, is_new.cumsum(axis=1), axis=1)
    return numbers


def effective_groups(frames: FrameBundle, groups: Indices, count: int) -> float:
    """Return how many equal groups the ``count`` rows about a base point are usually worth."""
    probes = np.random.default_rng(0).integers(len(groups), size=_WINDOWS_COUNTED)
    windows = np.column_stack([probes, frames.neighbors(max(count - 1, 1), probes)])
    sizes = (np.unique(groups[rows[rows >= 0]], return_counts=True)[1] for rows in windows)
    return float(np.median([effective_count(len(each), each.astype(float)) for each in sizes]))


def times_drawn(groups: Indices, rng: np.random.Generator) -> Indices:
    """Draw as many groups as there are, with replacement. Return how often each row came."""
    count = groups.max() + 1
    return np.bincount(rng.integers(count, size=count), minlength=count)[groups]
