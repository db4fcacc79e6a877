"""The law of a fit in the user's units: the density of rows, and guesses for their gaps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nbbgeo._arrays import Array, Indices, Mask, groups, norm
from nbbgeo._weights import effective_count, part, rescaled, spaced_by_weight
from nbbgeo.columns.compositions import Compositions
from nbbgeo.columns.kinds import GLOBE_RADIUS
from nbbgeo.columns.table import KILOMETRES_A_DEGREE, TableTransform
from nbbgeo.columns.values import Values
from nbbgeo.errors import GeometryError, InputError
from nbbgeo.law import Law
from nbbgeo.law.charts import factors_of
from nbbgeo.law.learning import MOST_ROWS, Ensemble, Evidence, learn
from nbbgeo.law.mixture import Mixture
from nbbgeo.model.originals import Originals

_THINNEST = 1e-6
"""No column is known more finely than this share of its spread."""

_REDRAWS = 2
"""How often the gaps of the fitted rows are drawn from the law, which is then learnt again."""

_BATCH = 2**20


@dataclass(frozen=True, eq=False)
class Levels:
    """The values of each column of categories, which are numbered as one."""

    values: dict[Any, pd.Index]

    @classmethod
    def of(cls, categories: pd.DataFrame | None) -> "Levels":
        """Return the levels of the columns that have several, but far fewer than there are rows."""
        columns = () if categories is None else categories.items()
        found = ((name, pd.Index(x.astype(object).dropna().unique()), x) for name, x in columns)
        return cls({name: seen for name, seen, x in found if 1 < len(seen) <= len(x) / 3})

    @property
    def count(self) -> int:
        """The number of all labels, with one for the gaps of each column."""
        return sum(len(seen) + 1 for seen in self.values.values())

    def labels(self, frame: pd.DataFrame | None, n_rows: int, are_fitted: bool = False) -> Indices:
        """Return ``[rows, columns]`` labels, with -1 where unknown, unless the rows are fitted."""
        labels, first = np.full((n_rows, len(self.values)), -1), 0
        for place, (name, seen) in enumerate(self.values.items()):
            if frame is not None and name in frame:
                codes = seen.get_indexer(pd.Index(frame[name].astype(object)))
                labels[:, place] = np.where((codes >= 0) | are_fitted, first + 1 + codes, -1)
            first += len(seen) + 1
        return labels


@dataclass(frozen=True, eq=False)
class TableLaw:
    """A mixture in the model's coordinates, with what takes a user's rows there and back.

    Rows are ``[M, n_columns]``, with NaN for what is not known. ``points`` are the fitted ones
    that it was learnt from, in the order of the ensemble's evidence.
    """

    ensemble: Ensemble
    transform: TableTransform
    kinds: tuple[Values, ...]
    names: Sequence[Any]
    levels: Levels
    points: Array

    @classmethod
    def of(
        cls, originals: Originals, bases: Array, weights: Array | None, names: Sequence[Any] | None
    ) -> "TableLaw":
        """Learn the law of the fitted rows, which the flow took to ``bases``."""
        transform, kinds = originals.transform, originals.domain.kinds
        if transform.space is not None and transform.chart is not None:
            remedy = (
                "Name the parts with composition=, in the place of space=."
                if isinstance(transform.chart, Compositions)
                else "Fit the rows without space= to have a law of their entries."
            )
            raise GeometryError(
                f"The law needs the volume of the whole space, which is not known for "
                f"{transform.chart.description}. {remedy}"
            )
        rows, shares = _distinct_rows(originals, weights)
        categories = None if originals.categories is None else originals.categories.iloc[rows]
        levels, points = Levels.of(categories), originals.points[rows]
        labels = levels.labels(categories, len(rows), are_fitted=True)
        floor = _least_variances(points, transform, kinds)
        bases = np.where(np.isfinite(bases[rows]), bases[rows], points)
        evidence = Evidence(transform.ambient, points, bases, shares, labels, levels.count, floor)
        ensemble, rng = learn(evidence), np.random.default_rng(0)
        if originals.gaps is not None:
            gappy = np.where(_coordinate_gaps(transform, originals.gaps[rows]), np.nan, points)
            for _ in range(_REDRAWS):
                drawn = ensemble.mixture.draws(gappy, rng, labels)
                ensemble = learn(replace(evidence, points=drawn, bases=bases + drawn - points))
        return cls(ensemble, transform, kinds, names or range(len(kinds)), levels, points)

    @property
    def mixture(self) -> Mixture:
        """The law in the model's coordinates."""
        return self.ensemble.mixture

    @cached_property
    def density(self) -> Law:
        """The mixture as a :class:`Density`, which is what ``law_`` gives."""
        return Law(self.mixture, self.points)

    def encode(self, numbers: Array) -> Array:
        """Return the points of rows, with NaN in the coordinates of their gaps."""
        if not (gaps := np.isnan(numbers)).any():
            return self.transform.encode(numbers)
        for columns, _ in self.transform.blocks:
            if (is_split := gaps[:, columns].any(axis=1) & ~gaps[:, columns].all(axis=1)).any():
                names = ", ".join(repr(self.names[j]) for j in columns[:4])
                raise InputError(
                    f"{is_split.sum():,} row(s) have only some of the columns {names}, which make "
                    "one point of a space together. Give all of them, or none."
                )
        points = self.transform.encode(
            np.where(gaps, self.transform.decode(self.points[0]), numbers)
        )
        return np.where(_coordinate_gaps(self.transform, gaps), np.nan, points)

    def held_out_log_density(self, numbers: Array, points: Array) -> Array:
        """Return the log density of fitted rows, each under a law that was learnt without it."""
        # A row belongs to the fold of its first copy in the evidence, or to none.
        _, first, copy_of = np.unique(np.vstack([self.points, points]), True, True, axis=0)
        folds = np.append(self.ensemble.folds, np.full(len(points), -1))[first[copy_of]]
        logs = np.empty(len(numbers))
        for fold, rows in groups(folds[len(self.points) :]):
            mixture = self.mixture if fold < 0 else self.ensemble.without(fold)
            logs[rows] = self._log_density_under(mixture, numbers[rows])
        return logs

    def log_density(self, numbers: Array) -> Array:
        """Return the log density of rows' known values, in the user's units."""
        return self._log_density_under(self.mixture, numbers)

    def _log_density_under(self, mixture: Mixture, numbers: Array) -> Array:
        logs, size = np.empty(len(numbers)), max(1, _BATCH // numbers.shape[1])
        for start in range(0, len(numbers), size):
            points = self.encode(some := numbers[start : start + size])
            logs[start : start + size] = mixture.log_density(points)
            logs[start : start + size] += _log_volumes(self.transform, some, points)
        return logs

    def imputed(
        self, numbers: Array, categories: pd.DataFrame | None, quantile: float | None
    ) -> Array:
        """Return rows with the conditional mean in each gap, or a quantile, within its bounds."""
        filled, rows = numbers.copy(), np.flatnonzero(np.isnan(numbers).any(axis=1))
        gaps, labels = np.isnan(numbers[rows]), self.levels.labels(categories, len(numbers))[rows]
        if quantile is not None and (is_curved := gaps.any(axis=0) & ~self.transform.is_flat).any():
            raise InputError(
                f"Column {self.names[int(is_curved.argmax())]!r} has a gap, but belongs to an "
                "angle, a place or a composition, which has no order and so no quantile. Leave out "
                "quantile, or take rows from sample(given=...)."
            )
        guesses = self.mixture.map(
            lambda law, _: law.mean() if quantile is None else law.quantile(quantile),
            self.encode(numbers[rows]),
            labels,
        )
        values = self.transform.decode(guesses).clip(*np.transpose([k.limits for k in self.kinds]))
        filled[rows] = np.where(gaps, values, numbers[rows])
        return filled


def _coordinate_gaps(transform: TableTransform, gaps: Mask) -> Mask:
    """Tell of which coordinates nothing is known, given the gaps in the columns."""
    unknown = np.empty((len(gaps), transform.ambient.embedding_dim), bool)
    unknown[:, transform.scalable] = gaps[:, transform.is_flat]
    for columns, coordinates in transform.blocks:
        unknown[:, coordinates] = gaps[:, columns].all(axis=1, keepdims=True)
    return unknown


def _log_volumes(transform: TableTransform, numbers: Array, points: Array) -> Array:
    """Return the log of the model's volume in one unit of the user's, over the known columns."""
    logs = -(~np.isnan(numbers) @ np.log(transform.scale))
    if transform.vertical is not None:
        depth = abs(transform.vertical[1]) / KILOMETRES_A_DEGREE
        logs += np.nan_to_num(np.log(depth * (norm(points[:, :3]) / GLOBE_RADIUS) ** 2))
    if transform.composition:
        parts = numbers[:, list(transform.composition)]
        volume = np.log(parts.sum(axis=1) / np.sqrt(parts.shape[1])) - np.log(parts).sum(axis=1)
        logs += np.nan_to_num(volume)
    return logs


def _distinct_rows(originals: Originals, weights: Array | None) -> tuple[Indices, Array]:
    """Return some distinct rows in random order, with weights that sum to their effective number.

    Copies of a row are merged, since a row is not held out while a copy of it is learnt from.
    """
    rows = np.arange(len(originals.points)) if weights is None else np.flatnonzero(weights > 0)
    rows = np.random.default_rng(0).permutation(rows)
    shares = None if weights is None else rescaled(weights)
    some, shares = spaced_by_weight(len(rows), MOST_ROWS, part(shares, rows))
    keys = [originals.points[rows := rows[some]]]
    if originals.categories is not None:
        cells = originals.categories.iloc[rows]
        keys += [pd.factorize(x.astype(str), sort=True)[0] for _, x in cells.items()]
    _, first, copy_of = np.unique(np.column_stack(keys), True, True, axis=0)
    order = np.random.default_rng(0).permutation(len(first))
    sums = np.bincount(copy_of, shares).astype(np.float64)
    return rows[first[order]], sums[order] * (effective_count(len(sums), sums) / sums.sum())


def _least_variances(points: Array, transform: TableTransform, kinds: Sequence[Values]) -> Array:
    """Return for each axis the variance of its column's rounding, and a little at least."""
    gaps = [np.diff(kind.levels).min() if len(kind.levels) > 1 else kind.step for kind in kinds]
    steps = np.array(gaps) / transform.scale
    grain = np.empty(points.shape[1])
    grain[transform.scalable] = np.where(np.isnan(transform.constants), steps, 0)[transform.is_flat]
    spreads = points.std(axis=0)
    for columns, coordinates in transform.blocks:
        grain[coordinates], spreads[coordinates] = steps[columns].min(), norm(spreads[coordinates])
    spreads = np.where(np.ptp(points, axis=0) > 0, spreads, spreads.max())
    variances = grain**2 / 12 + (_THINNEST * spreads) ** 2
    return np.concatenate([variances[own][: s.dim] for s, own, _ in factors_of(transform.ambient)])
