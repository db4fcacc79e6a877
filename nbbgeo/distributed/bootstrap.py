"""The estimator for tables that are spread over workers."""

import os
from dataclasses import replace
from functools import partial
from typing import Any, Self

import dask
import numpy as np
import pandas as pd

from nbbgeo._arrays import Array, Seed, as_integer, check_seed, frozen
from nbbgeo._parallel import using_threads
from nbbgeo._warnings import warn
from nbbgeo.columns.table import TableTransform
from nbbgeo.distributed import new_rows
from nbbgeo.distributed.confidence import narrowed
from nbbgeo.distributed.draw import has_plain_ridge, is_whole, located
from nbbgeo.distributed.executor import DaskExecutor
from nbbgeo.distributed.fitted import FittedTable, LazyRows
from nbbgeo.distributed.network import DistributedNetwork, adder, asked
from nbbgeo.distributed.reading import read
from nbbgeo.distributed.tables import Partitions, by_position, is_lazy, join
from nbbgeo.distributed.tasks import added, shipped, task
from nbbgeo.estimators.base import BaseBootstrap
from nbbgeo.estimators.bootstrap import NormalBundleBootstrap
from nbbgeo.estimators.tables import numbers_of
from nbbgeo.estimators.validation import compare_columns
from nbbgeo.geometry.curves import Curve
from nbbgeo.geometry.curves.layout import CurveLayout
from nbbgeo.geometry.manifolds.submanifold import Submanifold
from nbbgeo.geometry.network.edits import THRESHOLD
from nbbgeo.inference import ConfidenceSet
from nbbgeo.model.chunks import Chunk, Projection, limits_on
from nbbgeo.model.fit import fit, warn_of_doubts
from nbbgeo.model.network import CurveNetwork
from nbbgeo.model.settings import Settings
from nbbgeo.sampling.novelty import as_novelty


class DistributedBootstrap(BaseBootstrap):
    """Find the ridge of a Dask array or DataFrame, and give results for its rows as lazy tables.

    It runs on Dask's current client or scheduler. The ridge is that of all the rows. A new row's
    base and donor come from one chunk, so chunks should hold thousands of rows. The automatic
    settings are chosen on a draw of some 50,000 rows, the only ones that the client receives.

    It takes the arguments of :class:`~nbbgeo.NormalBundleBootstrap`, and reads text and gaps as
    that does. ``n_jobs`` counts the client's threads; each task keeps to one. One number for each
    row comes as a Dask array or, for a DataFrame, as a Series with its labels.

    Attributes
    ----------
    dim_, bandwidth_, n_neighbors_, scale_, choices_
        As for :class:`~nbbgeo.NormalBundleBootstrap`.
    status_ : Dask array, shape [N]
        Each row's :class:`~nbbgeo.FlowStatus`.

    Examples
    --------
    >>> import dask.array as da
    >>> from nbbgeo.datasets import make_circle
    >>> X = da.from_array(make_circle(4000, random_state=0), chunks=(1000, 2))
    >>> nbb = DistributedBootstrap(dim=1, bandwidth=0.3, random_state=0).fit(X)
    >>> nbb.transform(X).shape, nbb.sample(10_000).compute().shape
    ((4000, 2), (10000, 2))
    >>> [(curve.is_closed, curve.n_rows) for curve in nbb.curves()]
    [(True, 4000)]
    """

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Choose the settings and take each row to the ridge. The results stay on the workers.

        ``sample_weight`` is an array, which is matched to the rows by position. For a DataFrame
        it may be a Series, which is matched by label, as the rows of a shuffled table must be.
        Where the rows' labels repeat, as after ``dd.read_csv``, a pandas Series that has a weight
        for each row goes by position.
        """
        check_seed(self.random_state)
        with using_threads(self.n_jobs):
            rows, reader = read(self, Partitions.of(X, sample_weight))
            record = fit(rows, Settings.of(self), DaskExecutor())
        self.adopt(record)
        self._table = FittedTable(record, reader)
        statuses = [part.projection.limits.status for part in record.parts]
        self.status_ = join(statuses, record.sizes.tolist(), np.empty(0, np.int8))
        warn_of_doubts(record)
        return self

    def fit_transform(self, X: Any, y: Any = None, sample_weight: Any = None) -> Any:
        """Fit, and return the rows moved onto the ridge, without running the flow again."""
        fitted = self.fit(X, y, sample_weight)._fitted.projections()
        if self.missing == "drop":  # The dropped rows keep their places.
            return self.transform(X)
        chunks = [task(_limits, each, self.record_.transform) for each in fitted.handles]
        return self._as_given(replace(fitted, handles=chunks))

    def transform(self, X: Any) -> Any:
        """Return the lazy rows of a Dask table, each where the flow leaves it.

        With ``missing="drop"``, a row that has a missing value gets NaN.
        """
        record, reader, table = self.record_, self._fitted.reader, Partitions.of(X)
        chunks = reader.chunks(table, gaps=reader.policy != "error")
        chunks = [task(_moved, chunk, record.transform, record.ridge) for chunk in chunks]
        return self._as_given(LazyRows(chunks, table.sizes, table.empty))

    def augment(self) -> Any:
        """Return ``n_neighbors_`` lazy new rows for each usable row, chunk by chunk.

        After a fit with weights there are as many, drawn by weight.
        """
        return new_rows.augmented(self._fitted, self.random_state)

    def sample(
        self,
        n_samples: int,
        *,
        novelty: float | str = "auto",
        fill: bool = False,
        random_state: Seed = None,
    ) -> Any:
        """Return any number of lazy new rows. Each chunk gives its share, from its own seed.

        Each also finds its own automatic ``novelty``.
        """
        as_novelty(novelty)
        count = as_integer(n_samples, "n_samples")
        seed = self.random_state if random_state is None else random_state
        return new_rows.sampled(self._fitted, count, seed, novelty, fill, self.sampler)

    def score_samples(self, X: Any) -> Any:
        """Return each row's log density, as :meth:`NormalBundleBootstrap.score_samples` does.

        The law is learnt from the draw. The result is lazy unless ``X`` is in memory.
        """
        model = self._local()
        if X is not None and not is_lazy(X):
            return model.score_samples(X)
        table = Partitions.of(X)
        chunks = self._fitted.reader.chunks(table, gaps=True, is_filled=False)
        with using_threads(self.n_jobs):
            log_density = shipped(model.record_.law.log_density)
        rows = LazyRows(chunks, table.sizes, table.empty)
        return rows.answers(asked, np.empty(0), log_density, None)

    def score(self, X: Any, y: Any = None) -> float:
        """Return the mean of :meth:`score_samples`."""
        return float(dask.compute(self.score_samples(X).mean())[0])

    def curves(self, unit: str | None = None) -> list[Curve]:
        """Return the curves of a ridge of dimension 1. Their ``n_rows`` count all the rows."""
        curves = self._local().curves(unit)
        counts = added(_rows_by_curve, self._fitted.projections().handles, self._layout())
        return [replace(c, n_rows=int(n)) for c, n in zip(curves, counts, strict=True)]

    def locate(self, X: Any = None, unit: str | None = None) -> tuple[Any, Any]:
        """Return the number in :meth:`curves`, and the arc length, of rows or of the fitted ones.

        Both are lazy unless ``X`` is in memory. A row that reaches no curve gets -1 and NaN.
        """
        if X is not None and not is_lazy(X):
            return self._local().locate(X, unit)
        factor, rows = self.record_.transform.length_factor(unit), self._fitted.projections(X)
        if not isinstance(rows.empty, pd.DataFrame):
            both = rows.answers(_places, np.empty((0, 2)), self._layout())
            return both[:, 0].astype(np.intp), factor * both[:, 1]
        both = rows.answers(_places, pd.DataFrame(np.empty((0, 2))), self._layout())
        return both[0].astype(np.intp).rename("curve"), (factor * both[1]).rename("arc_length")

    def network(
        self,
        unit: str | None = None,
        *,
        threshold: float = THRESHOLD,
        topology: str = "auto",
        background: bool | str = "auto",
    ) -> CurveNetwork:
        """Return the network, as :meth:`NormalBundleBootstrap.network` does.

        The draw gives its lines, and all the rows give its branches' ``n_rows`` and ``radius``.
        Its ``locate`` and ``pseudotime`` are lazy, but for rows that are in memory.
        """
        model, table = self._local(), self._fitted
        beliefs = threshold, self.n_jobs, topology, background
        numbers = partial(numbers_of, model, model.record_)
        local = CurveNetwork(model.record_, numbers, unit, *beliefs, add_up=adder(table))
        return DistributedNetwork(local, table)

    def confidence_set(
        self,
        level: float = 0.9,
        target: str | float = "mean",
        method: str = "local",
        uniform: bool = False,
        *,
        n_neighbors: int | None = None,
        n_resamples: int = 200,
        random_state: Seed = None,
        groups: Any = None,
    ) -> ConfidenceSet:
        """Return a tube, as :meth:`NormalBundleBootstrap.confidence_set` does.

        Its sections stand at the drawn rows, and ``n_neighbors`` counts those. The set for the mean
        rests on all the rows. With another target or method, or with ``groups``, which go by
        position, it rests on the draw alone, and is wider.
        """
        model, whole, draw = self._local(), self.record_, self._fitted.draw
        if groups is not None:
            groups = np.asarray(by_position(groups, "groups", whole.sizes.sum())[draw.positions])
        options = {"n_neighbors": n_neighbors, "n_resamples": n_resamples, "groups": groups}
        band = model.confidence_set(
            level, target, method, uniform, random_state=random_state, **options
        )
        if (target, method) == ("mean", "local") and groups is None and not is_whole(draw, whole):
            with using_threads(self.n_jobs):
                band = narrowed(band, whole, draw, n_neighbors)
        return replace(band, rows=frozen(draw.positions[band.rows]))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the ridge and the draw to one file on the client, for :func:`nbbgeo.load`.

        It opens without Dask, as a :class:`~nbbgeo.NormalBundleBootstrap` whose fitted rows are the
        drawn ones.
        """
        self._local().save(path)
        if has_plain_ridge(self.record_) and not is_whole(self._fitted.draw, self.record_):
            warn(
                "An unrefined ridge takes all the rows to define, so the file holds that of the "
                f"{len(self._fitted.draw.positions):,} drawn ones, which differs from it by "
                "chance. A fit with refine=True is saved exactly."
            )

    @property
    def _fitted(self) -> FittedTable:
        _ = self.record_  # It refuses an estimator that is not fitted.
        return self._table

    def _local(self) -> NormalBundleBootstrap:
        """Return the local estimator that has this one's ridge, and the drawn rows."""
        with using_threads(self.n_jobs):
            record, positions = self._fitted.draw
        model = NormalBundleBootstrap(**self.get_params(deep=False))
        if np.ndim(self.n_neighbors):
            model.n_neighbors = np.asarray(self.n_neighbors)[positions]
        compare_columns(model, self._fitted.reader.empty, reset=True)
        model.adopt(record)
        return model

    def _layout(self) -> Any:
        ridge = self._local().ridge_
        ridge.curves()  # It refuses any dimension but 1.
        return shipped(ridge.projected_sample.layout)

    def _as_given(self, rows: LazyRows) -> Any:
        """Return lazy chunks as a table like the one that they came from."""
        given, width = rows.empty, len(self.scale_)
        if not isinstance(given, pd.DataFrame):
            return join([chunk.rows for chunk in rows.handles], rows.sizes, np.empty((0, width)))
        numeric = self.record_.labels or list(given)
        empty = given.astype(dict.fromkeys(numeric, np.float64))
        return join([task(_frame, chunk, numeric) for chunk in rows.handles], rows.sizes, empty)


def _limits(projection: Projection, transform: TableTransform) -> Chunk:
    return replace(projection.chunk, rows=transform.decode(projection.limits.points))


def _moved(chunk: Chunk, transform: TableTransform, ridge: Submanifold) -> Chunk:
    """Return a chunk with its rows on the ridge, but for those that still have gaps."""
    rows, is_complete = np.full(chunk.rows.shape, np.nan), ~np.isnan(chunk.rows).any(axis=1)
    limits = limits_on(ridge, transform.encode(chunk.rows[is_complete]))
    rows[is_complete] = transform.decode(limits.points)
    return replace(chunk, rows=rows)


def _frame(chunk: Chunk, labels: list[Any]) -> pd.DataFrame:
    numbers = pd.DataFrame(chunk.rows, chunk.index, labels)
    if chunk.carried is None:
        return numbers
    return chunk.carried.join(numbers, np.arange(len(numbers)))


def _places(projection: Projection, layout: CurveLayout) -> Array:
    return np.column_stack(located(projection, layout))


def _rows_by_curve(projection: Projection, layout: CurveLayout) -> Array:
    curve, weights = located(projection, layout)[0], projection.chunk.weights
    is_counted = (curve >= 0) & (weights is None or weights > 0)
    return np.bincount(curve[is_counted], minlength=len(layout.curves)).astype(float)
