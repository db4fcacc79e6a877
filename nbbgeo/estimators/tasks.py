"""The new rows of a regression, from one ridge, and of a classification, from one a class."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, final

import numpy as np
import pandas as pd
from sklearn.base import clone

from nbbgeo._arrays import Array, Indices
from nbbgeo._warnings import holding_warnings
from nbbgeo.columns.carried import Carried
from nbbgeo.errors import GeometryError, InputError, NbbgeoWarning, ReliabilityWarning
from nbbgeo.estimators.bootstrap import NormalBundleBootstrap
from nbbgeo.estimators.targets import extended, take
from nbbgeo.geometry.base.nearest import PointIndex

_SMALLEST_CLASS = 5


@dataclass(frozen=True, eq=False)
class Addition:
    """New rows, where they came from, the models that made them, and the warnings now due."""

    rows: Array
    base: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    donor: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    models: dict[Any, NormalBundleBootstrap] = field(default_factory=dict)
    warnings: list[tuple[str, type[NbbgeoWarning]]] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Recipe:
    """How to make rows.

    Attributes
    ----------
    template : NormalBundleBootstrap
        Unfitted.
    names : list of str or None
        Those of the columns of ``X``.
    ratio : float or None
        Of new rows to old.
    fill : bool or "auto"
    novelty : float or "auto"
    """

    template: NormalBundleBootstrap
    names: Sequence[str] | None
    ratio: float | None
    fill: bool | str
    novelty: float | str

    def make(
        self, table: Array, carried: Carried | None, count: int | None, rng: np.random.Generator
    ) -> Addition:
        """Return numbers from the ridge of a table: by default as many as ``augment`` gives."""
        model = clone(self.template)
        with holding_warnings() as warnings:
            distinct = model.fit(self._named(table, carried)).sampler_.n_pairs
            size = distinct if count is None else count
            fill = size > distinct if isinstance(self.fill, str) else self.fill
            rows, base, donor = model.sample(
                size, novelty=self.novelty, fill=fill, random_state=rng, return_indices=True
            )
        numbers = np.asarray(rows if carried is None else carried.numeric_part(rows), float)
        return Addition(numbers, base, donor, {None: model}, warnings)

    def require_enough(self, rows: Array) -> None:
        """Refuse a class that has too few rows for a ridge."""
        dim, neighbors = self.template.dim, self.template.n_neighbors
        least = max(
            _SMALLEST_CLASS,
            dim + 2 if isinstance(dim, int | np.integer) else 0,
            neighbors + 1 if isinstance(neighbors, int | np.integer) else 0,
        )
        if (distinct := len(pd.DataFrame(rows).drop_duplicates())) < least:
            raise GeometryError(
                f"It has {distinct} distinct row(s), too few for a ridge, which needs {least} "
                "with these settings. Pass more rows of it, or repeat those that it has."
            )

    def _named(self, table: Array, carried: Carried | None) -> Any:
        if self.names is None:
            return table
        places = () if carried is None else carried.places
        names = [name for place, name in enumerate(self.names) if place not in places]
        outputs = [f"y[{place}]" for place in range(table.shape[1] - len(names))]
        frame = pd.DataFrame(table, columns=[*names, *outputs])
        if carried is None:
            return frame
        # The fit needs only to know which rows are alike, and carries any category.
        pairs = zip(carried.columns.items(), carried.sorts_rows, strict=True)
        codes = [pd.factorize(x)[0] if sorts else np.zeros(len(x), int) for (_, x), sorts in pairs]
        labels = replace(carried, columns=pd.DataFrame(np.transpose(codes)).astype("category"))
        return labels.join(frame, np.arange(len(frame))).set_axis([*self.names, *outputs], axis=1)


@dataclass(frozen=True, eq=False)
class Task(ABC):
    """A training set as the user gave it, and the numbers that ridges are fitted to."""

    X: Any
    y: Any
    table: Array
    carried: Carried | None

    @abstractmethod
    def add(self, recipe: Recipe, rng: np.random.Generator) -> Addition:
        """Return new rows for ``table``."""

    @abstractmethod
    def extend(self, addition: Addition) -> tuple[Any, Any]:
        """Return ``X`` and ``y`` with the new rows below."""

    def subset(self, rows: Indices) -> Self:
        """Return the same task on some of the rows."""
        X, y, carried = take(self.X, rows), take(self.y, rows), self._carried_by(rows)
        return replace(self, X=X, y=y, table=self.table[rows], carried=carried)

    def _carried_by(self, rows: Indices) -> Carried | None:
        return None if self.carried is None else self.carried.take(rows)

    def _inputs(self, old: Array, new: Array, donors: Indices) -> Any:
        """Return ``X`` with new numbers below it, and beside those the other columns of donors."""
        if self.carried is None:
            return extended(self.X, old, new)
        numbers = extended(self.carried.numeric_part(self.X), old, new)
        whole = self.carried.join(numbers, np.concatenate([np.arange(len(old)), donors]))
        return whole.set_axis(self.X.columns, axis=1)


@final
@dataclass(frozen=True, eq=False)
class RegressionTask(Task):
    """The table holds the ``n_inputs`` columns of ``X``, and then the outputs."""

    n_inputs: int

    def add(self, recipe: Recipe, rng: np.random.Generator) -> Addition:
        count = None if recipe.ratio is None else round(recipe.ratio * len(self.table))
        addition, cut = recipe.make(self.table, self.carried, count, rng), self.n_inputs
        if addition.models[None].dim_ < cut or (recipe.fill != "auto" and recipe.fill):
            return addition
        # The ridge is a graph over the inputs, so new inputs would only blur it. Several outputs
        # at one real input let a model average their noise, as in a bootstrap of residuals.
        real, rows = np.nan_to_num(self.table[:, :cut]), addition.rows.copy()
        units = np.where(np.ptp(real, axis=0) > 0, real.std(axis=0), 1.0)
        nearest = PointIndex(real / units).nearest(np.nan_to_num(rows[:, :cut]) / units)[1]
        rows[:, :cut] = np.where(np.isnan(rows[:, :cut]), np.nan, real[nearest])
        return replace(addition, rows=rows)

    def extend(self, addition: Addition) -> tuple[Any, Any]:
        old, new, cut = self.table, addition.rows, self.n_inputs
        inputs = self._inputs(old[:, :cut], new[:, :cut], addition.donor)
        return inputs, extended(self.y, old[:, cut:], new[:, cut:])


@final
@dataclass(frozen=True, eq=False)
class ClassificationTask(Task):
    """``codes`` are places in ``labels``, and ``wanted`` is the new rows that each label needs."""

    labels: list[Any]
    codes: Indices
    wanted: Indices

    def add(self, recipe: Recipe, rng: np.random.Generator) -> Addition:
        parts, models = [Addition(self.table[:0])], {}
        warnings: list[tuple[str, type[NbbgeoWarning]]] = []
        counts = self.wanted + self._shares(round((recipe.ratio or 0) * len(self.table)))
        for code in np.flatnonzero(counts):
            label, members = self.labels[code], np.flatnonzero(self.codes == code)
            try:
                recipe.require_enough(table := self.table[members])
                part = recipe.make(table, self._carried_by(members), int(counts[code]), rng)
            except GeometryError as error:
                warnings.append((f"Class {label!r} gets no new rows. {error}", ReliabilityWarning))
                continue
            except InputError as error:
                raise type(error)(f"Class {label!r}: {error}") from error
            parts.append(Addition(part.rows, members[part.base], members[part.donor]))
            models[label] = part.models[None]
            warnings += [(f"Class {label!r}: {text}", kind) for text, kind in part.warnings]
        return Addition(
            np.concatenate([part.rows for part in parts]),
            np.concatenate([part.base for part in parts]),
            np.concatenate([part.donor for part in parts]),
            models,
            warnings,
        )

    def extend(self, addition: Addition) -> tuple[Any, Any]:
        rows = np.concatenate([np.arange(len(self.table)), addition.base])
        return self._inputs(self.table, addition.rows, addition.donor), take(self.y, rows)

    def subset(self, rows: Indices) -> Self:
        wanted = np.rint(self.wanted * len(rows) / len(self.table)).astype(np.intp)
        return replace(super().subset(rows), codes=self.codes[rows], wanted=wanted)

    def _shares(self, count: int) -> Indices:
        """Divide further rows among the classes, in the proportions that ``wanted`` leaves."""
        sizes = np.cumsum(np.bincount(self.codes, minlength=len(self.labels)) + self.wanted)
        return np.diff(np.rint(count * (sizes / sizes[-1])), prepend=0).astype(np.intp)
