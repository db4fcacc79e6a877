"""Numbers that behave as categories: dummies, and those that a category fixes."""

from collections.abc import Sequence

import numpy as np

from nbbgeo._arrays import Array, Indices, Mask
from nbbgeo.columns.values import Values

_BY_CHANCE = 12
"""A rule counts if unrelated columns would keep it with a chance below ``exp(-12)``."""


def find_dummies(rows: Array, columns: Indices, kinds: Sequence[Values]) -> Indices:
    """Return the two-valued columns that exclude each other, as those of one category do."""
    columns = np.array([j for j in columns if len(kinds[j].levels) == 2], np.intp)
    is_on = 1.0 * (rows[:, columns] == [kinds[j].levels[1] for j in columns])
    counts, excludes = is_on.sum(axis=0), is_on.T @ is_on == 0
    is_clear = counts * (excludes @ counts) / len(rows) >= _BY_CHANCE / 2
    return columns[is_clear | excludes[:, is_clear].any(axis=1)]


def fixed_by(codes: Indices, table: Array) -> Mask:
    """Tell, for each category and each column ``[categories, n]``, whether it fixes the value.

    A category does so if its rows share a value, which chance would hardly make them do. If each
    category has one value, their evidence is added up.
    ``codes`` count from 0 with no gap. Copies of a row are no evidence.
    """
    order, sizes = np.argsort(codes, kind="stable"), np.bincount(codes)
    starts, ranked = np.cumsum(sizes) - sizes, table[order]
    low, high = np.fmin.reduceat(ranked, starts), np.fmax.reduceat(ranked, starts)
    is_constant, is_known = ~(low < high), ~np.isnan(ranked)
    repeats = np.maximum(np.add.reduceat(is_known, starts, dtype=np.intp) - 1, 0)
    repeats *= is_constant & ~is_constant.all(axis=1, keepdims=True)
    odds = np.zeros(low.shape)
    for column in np.flatnonzero(repeats.any(axis=0)):
        values, some = np.sort(ranked[is_known[:, column], column]), repeats[:, column] > 0
        first, last = (np.searchsorted(values, low[some, column], s) for s in ("left", "right"))
        odds[some, column] = repeats[some, column] * np.log(len(values) / (last - first))
    return (odds >= _BY_CHANCE) | (is_constant.all(axis=0) & (odds.sum(axis=0) >= _BY_CHANCE))
