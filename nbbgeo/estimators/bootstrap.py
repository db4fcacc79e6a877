"""The estimator: a table in; its ridge, new rows and confidence sets out."""

from __future__ import annotations

import copy
import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import OneToOneFeatureMixin, TransformerMixin

from nbbgeo._arrays import (
    Array,
    Indices,
    Seed,
    as_flag,
    as_generator,
    as_integer,
    as_points,
    as_weights,
    check_seed,
    frozen,
)
from nbbgeo._parallel import using_threads
from nbbgeo._warnings import warn
from nbbgeo.errors import InputError, InputTypeError, OffRidgeWarning
from nbbgeo.estimators import delivery, imputation, resampling, tables
from nbbgeo.estimators.base import BaseBootstrap
from nbbgeo.estimators.documents import to_document
from nbbgeo.estimators.summary import summarize
from nbbgeo.estimators.validation import keeping_last_fit
from nbbgeo.geometry.bundle.frames import FrameBundle
from nbbgeo.geometry.curves import Curve
from nbbgeo.geometry.network.edits import THRESHOLD
from nbbgeo.inference import BootstrapResult, ConfidenceSet
from nbbgeo.inference.build import build_set
from nbbgeo.inference.units import Units
from nbbgeo.law import Law
from nbbgeo.model.archive import write_archive
from nbbgeo.model.chunks import limits_on
from nbbgeo.model.coordinates import coordinates, from_coordinates
from nbbgeo.model.fit import warn_of_doubts
from nbbgeo.model.network import CurveNetwork
from nbbgeo.model.record import Fit
from nbbgeo.model.saving import CODE_ARGUMENTS
from nbbgeo.model.scales import local_scales
from nbbgeo.ridge.flow import FlowResult
from nbbgeo.ridge.report import count_statuses
from nbbgeo.sampling.base import Batch, gather, rebatch
from nbbgeo.sampling.normal_bundle import NormalBundleSampler
from nbbgeo.sampling.novelty import as_novelty


class NormalBundleBootstrap(OneToOneFeatureMixin, TransformerMixin, BaseBootstrap):
    """Find the ridge of a table, and make new rows that keep its shape.

    Methods take and return the user's units. The fitted objects, the bandwidth and all lengths
    are in the model's coordinates: see :meth:`encode`.

    Parameters
    ----------
    dim : int or "auto"
        The ridge's dimension: 1 for curves, 2 for surfaces.
    bandwidth : float, "auto", "global", "coverage", "loo" or callable
        The kernel's width. ``"auto"`` is that of the finest ridge that the data show clearly at
        each place, and ``"global"`` is the median of those throughout;
        ``"coverage"`` makes the ridges of two halves of the data agree best; ``"loo"`` is the
        paper's. A rule ``(points, weights)`` gets the rows as :meth:`encode` gives them, and their
        weights or ``None``. It returns one bandwidth, or one for each point.
    oversmoothing : float or "auto"
        A number makes the automatic bandwidth that multiple of a robust leave-one-out one.
        With ``"loo"`` it multiplies :func:`loo_bandwidth`, and ``"auto"`` is 3.
    n_neighbors : int, array of shape [N], "auto" or "unimodal"
        How many rows lend their residuals to each row. ``"unimodal"`` starts from ``"auto"``,
        and takes fewer where those residuals have two modes.
    scale : bool or "auto"
        Whether to divide columns by their standard deviations. ``"auto"`` does so if it helps,
        and never when ``bandwidth`` is a number.
    space : geomstats space, submanifold or chart, optional
        The space in which the rows lie. They may then be matrices, in an array or a list.
    lonlat : pair of column names or numbers, optional
        Longitude and latitude, in degrees. The bandwidth and lengths are then degrees of arc.
    periodic : dict, optional
        The period of each column that wraps round, by name or number.
    transport : {"frame", "projected", "raw"} or Transport
    distance : {"geodesic", "euclidean"}
    n_leading : int, optional
        As for :class:`NormalBundleSampler`.
    algorithm : str
        As for :class:`GaussianKDE`.
    refine : bool, "auto" or Refinement
        Whether the density's ridge is moved to the middle of the rows: see :class:`RefinedRidge`.
        ``"auto"`` does so when ``bandwidth`` is ``"auto"``, ``"global"`` or a rule. ``False`` gives
        the paper's ridge.
    composition : list of column names or numbers, optional
        Positive parts of one whole, which get Aitchison's metric: see :class:`Compositions`.
    density : Density, optional
        Takes the place of the kernel estimate.
    manifold : Submanifold or geomstats space, optional
        Takes the place of the ridge. With this or ``density``, columns are never scaled, and the
        shape is refined only if ``refine=True``.
    bounds : "auto", dict or None
        The values that :meth:`sample` may give. ``"auto"`` keeps each column's kind, as
        :meth:`summary` names it. A dict gives some columns ``(low, high)``, with ``None`` for an
        open side, or ``None`` to allow any number. ``None`` allows any number in all.
    missing : {"auto", "keep", "drop", "error"}
        What to do about rows with missing numbers. Those that are kept take part in the fit, and
        new rows have the same gaps. ``"auto"`` keeps those of a DataFrame, and refuses an array's.
    depth, height : column name or number, or a pair of one and its unit, optional
        Beside ``lonlat``, a distance below or above the surface: in ``"km"`` by default, or in
        ``"m"``, ``"mi"`` or ``"ft"``. Rows are then points in space, and kilometres still work.
    bw_adjust : float
        Multiplies a bandwidth that is not given as a number, and leaves all else automatic.
    sampler : "paper" or callable, optional
        Takes ``sampler_`` to the :class:`~nbbgeo.sampling.Sampler` behind :meth:`sample`. The
        default is :class:`~nbbgeo.sampling.MixingSampler`. A change needs no new fit.
    carry : list of column names or numbers, or False, optional
        More columns of a DataFrame that take no part in the shape, as text, dates, labels and
        identifiers do not. ``False`` fits all numbers, even those that look like codes.
    inputs : list of column names or numbers, optional
        Columns of which the others are functions, such as a simulator's. They settle ``dim``, and
        new rows then move along the shape with no fresh noise, unless ``novelty`` asks for it.
    dtypes : {"float", "input"}
        ``"input"`` gives each numeric column of new rows its own dtype back.
    n_jobs : int, optional
        The number of threads. The default is all that the process may use.
    random_state : int or generator, optional
        Seeds new rows. The fit itself is not random.

    Attributes
    ----------
    dim_, bandwidth_, n_neighbors_, scale_
        The settings that were used; ``scale_`` is each column's divisor. A bandwidth that
        varies is given as its median over the rows.
    choices_ : dict
        For those four and for ``refine``: the ``value``, ``reason``, ``evidence``, ``doubt``.
    status_ : array, shape [N]
        Each fitted row's :class:`FlowStatus`.
    ridge_ : DensityRidge
        With ``manifold`` and no refinement it is that manifold, with the rows as sample points.
    bundle_ : NormalBundle

    Examples
    --------
    >>> from nbbgeo.datasets import make_helix
    >>> X = make_helix(random_state=0)
    >>> nbb = NormalBundleBootstrap(random_state=0).fit(X)
    >>> nbb.dim_, nbb.transform(X).shape, nbb.sample(2000).shape
    (1, (500, 3), (2000, 3))
    """

    def fit(self, X: Any, y: Any = None, sample_weight: ArrayLike | None = None) -> Self:
        """Choose the settings, and take each row of an array or DataFrame to the ridge.

        ``sample_weight`` is a number of at least 0 for each row. A row of weight 2 shapes the
        ridge and the new rows as two copies of it would, and one of weight 0 is only projected.

        Columns of text, categories, truth values, dates and codes take no part in the ridge. New
        rows copy them from their donors. The rows of an array may be images. Of a GeoDataFrame,
        the points are fitted, in its reference system.
        """
        check_seed(self.random_state)
        with keeping_last_fit(self), using_threads(self.n_jobs):
            self.adopt(tables.fit_table(self, X, sample_weight))
        warn_of_doubts(self.record_)
        return self

    def fit_transform(self, X: Any, y: Any = None, sample_weight: ArrayLike | None = None) -> Any:
        """Fit, and return the rows moved onto the ridge."""
        points = self.fit(X, y, sample_weight).project().points
        return delivery.transformed(self, X, points, self.record_.kept)

    def transform(self, X: Any) -> Any:
        """Return rows moved onto the ridge. Any that do not reach it are counted in a warning.

        With ``missing="drop"``, a row that has a missing value gets NaN.
        """
        kept = None
        if self.missing == "drop":
            kept = tables.complete_rows(tables.numeric_part(self.record_, X))
        result = self.project(X if kept is None else tables.some_rows(X, kept))
        if message := self.record_.failures(count_statuses(result.status)):
            warn(f"{message} They stay where the flow left them; see project.", OffRidgeWarning)
        return delivery.transformed(self, X, result.points, kept)

    def project(self, X: Any = None) -> FlowResult:
        """Return where the flow takes rows, by default the fitted ones, with their statuses."""
        result = copy.deepcopy(self.record_.limits) if X is None else self._limit(X)
        rows = self.decode(result.points)
        return replace(result, points=rows.reshape(len(rows), *self.record_.point_shape))

    def augment(self, return_indices: bool = False) -> Any:
        """Return ``n_neighbors_`` new rows for each usable row, by base and then by neighbour.

        This is the paper's Algorithm 1, which takes every numeric column as continuous. With
        ``return_indices``, return ``(rows, base, donor)``, the last two as row numbers in X.
        """
        with using_threads(self.n_jobs):
            delivery.require_room_for_rows(self, self.sampler_.n_pairs, "iter_augment")
            batch = self.sampler_.augment(True, random_state=self.random_state)
        whole = delivery.decoded(self.record_, Batch(*batch))
        return delivery.new_rows(self.record_, whole, return_indices)

    def sample(
        self,
        n_samples: int,
        *,
        given: Any = None,
        novelty: float | str = "auto",
        fill: bool = False,
        random_state: Seed = None,
        return_indices: bool = False,
    ) -> Any:
        """Return any number of new rows, which hold only possible values.

        These rows are not a bootstrap replicate, and vary far too little: see :meth:`resample`.

        Parameters
        ----------
        n_samples : int
        given : dict or DataFrame, optional
            Values that the rows must have, by column: numbers or categories, and one for all rows
            or one for each. The other numbers are then drawn from :attr:`law_`, and have no gaps.
        novelty : float or "auto"
            From 0, a donor's own residual, to 1, a fresh one with the local mean and covariance.
            ``"auto"`` is the least that makes rows as new as fresh data: see :attr:`novelty_`.
        fill : bool
            Whether, even with ``novelty=0``, rows stand between the ridge points and not on them.
        random_state : int or generator, optional
            It overrides the estimator's.
        return_indices : bool
            As for :meth:`augment`.
        """
        with using_threads(self.n_jobs):
            delivery.require_room_for_rows(self, n_samples, "iter_sample")
            record, batches = self._synthesized(n_samples, given, novelty, fill, random_state)
            whole = gather(batches, n_samples, len(self.scale_), "iter_sample")
        return delivery.new_rows(record, whole, return_indices)

    def iter_augment(
        self, batch_size: int = 2**16, *, return_indices: bool = False
    ) -> Iterator[Any]:
        """Yield the result of :meth:`augment` in batches, so that it need not fit in memory."""
        batches = self.sampler_.iter_augment(batch_size, random_state=self.random_state)
        decoded = map(partial(delivery.decoded, self.record_), batches)
        return delivery.stream(self.record_, decoded, return_indices, self.n_jobs)

    def iter_sample(
        self,
        n_samples: int,
        batch_size: int = 2**16,
        *,
        given: Any = None,
        novelty: float | str = "auto",
        fill: bool = False,
        random_state: Seed = None,
        return_indices: bool = False,
    ) -> Iterator[Any]:
        """Yield the result of :meth:`sample` in batches, so that it need not fit in memory."""
        size = as_integer(batch_size, "batch_size", low=1)
        with using_threads(self.n_jobs):
            record, batches = self._synthesized(n_samples, given, novelty, fill, random_state)
        return delivery.stream(record, rebatch(batches, size), return_indices, self.n_jobs)

    def score_samples(self, X: Any = None) -> Array:
        """Return the log density of each row's numbers under :attr:`law_`, in the user's units.

        Missing numbers and all categories are integrated out. On the globe the unit of area is the
        square degree of arc. With no ``X``, each fitted row is scored by a law that was learnt
        without it, which is the way to find unusual ones among them.
        """
        with using_threads(self.n_jobs):
            return imputation.log_densities(self, self.record_, X)

    def score(self, X: Any, y: Any = None, sample_weight: ArrayLike | None = None) -> float:
        """Return the mean of :meth:`score_samples`, by which ``GridSearchCV`` can choose."""
        logs = self.score_samples(X)
        if sample_weight is not None:
            sample_weight = as_weights(sample_weight, len(logs), name="sample_weight")
        return float(np.average(logs, weights=sample_weight))

    def impute(self, X: Any, quantile: float | None = None) -> Any:
        """Return a copy of ``X`` with each missing number's mean, given the rest of its row.

        With ``quantile``, return that quantile: 0.05 and 0.95 bound a 90% interval. Where the law
        has two branches the mean lies between them, and ``sample(given=...)`` shows both.
        """
        with using_threads(self.n_jobs):
            return imputation.imputed(self, self.record_, X, quantile)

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
        groups: ArrayLike | None = None,
    ) -> ConfidenceSet:
        """Return a tube that holds the true manifold, and warn if it cannot be trusted.

        Parameters
        ----------
        level : float
            The share of the manifold that the set holds, on average over samples.
        target : "mean", "mode" or float
            The principal manifold, through the mean of each fiber; the density's ridge, through
            the mode; or in codimension 1 a quantile, counted outward from within a closed ridge,
            and otherwise up the last column.
        method : {"local", "pooled", "bootstrap"}
            ``"local"`` regresses the rows on their places along the ridge, and keeps its level.
            ``"pooled"`` is the paper's set, which bootstraps the neighbours' normal vectors, and
            covers less than it says. ``"bootstrap"`` refits the ridge to resamples. It keeps its
            level for the ridge of the smoothed density, whatever the ``target``, but that lies
            inside every bend of the true one.
        uniform : bool
            Make ``level`` the chance of holding all of the manifold. Not for ``"pooled"``.
        n_neighbors : int, optional
            The rows behind each section. ``"local"`` takes about ``2 √N`` on a curve, and
            ``"pooled"`` takes ``n_neighbors_``.
        n_resamples : int
        random_state : int or generator, optional
            For ``"pooled"`` and ``"bootstrap"``. The seed overrides the estimator's.
        groups : array, shape [N], optional
            A label for each fitted row. Only rows of different groups count as independent.
        """
        record = self.record_
        if record.settings.is_given and isinstance(method, str) and method == "bootstrap":
            raise InputError(
                "method='bootstrap' refits a kernel estimate to each resample, and cannot refit "
                "your own density or manifold. Use method='local'."
            )
        return build_set(
            self.sampler_,
            Units(record.transform, record.labels, record.point_shape, record.map),
            level=level,
            target=target,
            method=method,
            uniform=uniform,
            groups=groups,
            n_neighbors=n_neighbors,
            n_resamples=n_resamples,
            random_state=self.random_state if random_state is None else random_state,
            n_jobs=self.n_jobs,
            ridge_doubt=record.choices["dim"].doubt,
        )

    def resample(
        self,
        random_state: Seed = None,
        *,
        groups: ArrayLike | None = None,
        return_indices: bool = False,
        return_weights: bool = False,
    ) -> Any:
        """Return one bootstrap replicate of the table, which varies as a new table would.

        Rows are drawn with replacement, and each takes the noise of a neighbour or keeps its own.

        Parameters
        ----------
        random_state : int or generator, optional
            The estimator's own seed is not used, so that a loop gives different replicates.
        groups : array, shape [N], optional
            A label for each fitted row. Whole groups are drawn, and their rows stay as they are.
        return_indices : bool
            Also return ``base`` and ``donor``: the rows of X that gave the place and the noise.
        return_weights : bool
            Return each row's weight straight after the table. A weighted fit needs this.
        """
        with using_threads(self.n_jobs):
            return resampling.resample(
                self.record_, random_state, groups, return_indices, return_weights
            )

    def bootstrap(
        self,
        statistic: Callable[..., Any],
        n_resamples: int = 999,
        level: float = 0.9,
        *,
        refit: bool = False,
        method: str = "auto",
        groups: ArrayLike | None = None,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool | Callable[[str, int, int], None] = False,
    ) -> BootstrapResult:
        """Return an interval for a statistic, from its values on replicates of :meth:`resample`.

        Parameters
        ----------
        statistic : callable
            Takes a table like the fitted one to a number or an array. After a fit with uneven
            weights, it also takes ``sample_weight``.
        n_resamples : int
        level : float
        refit : bool
            Give the statistic a model that is fitted to the replicate, with this one's scale,
            dimension, bandwidth and refinement. Use it for lengths, areas and curvatures.
        method : {"auto", "percentile", "basic", "normal"}
            ``"basic"`` mirrors the percentile interval about the estimate, which takes out the
            bias that the replicates show. ``"normal"`` does that from their mean and deviation,
            and needs far fewer. ``"auto"`` is ``"normal"`` with ``refit``, else ``"percentile"``.
        groups : array, shape [N], optional
            As for :meth:`resample`.
        random_state : int or generator, optional
            It overrides the estimator's.
        n_jobs : int, optional
            The threads that call the statistic at once. The default is the estimator's, or else 1.
        progress : bool or callable
            ``True`` draws a bar on standard error. A function is called in its place, with the
            task's name, the replicates done, and their number.
        """
        return resampling.bootstrap(
            self.record_,
            statistic,
            self._with_record if as_flag(refit, "refit") else None,
            n_resamples=n_resamples,
            level=level,
            method=method,
            groups=groups,
            random_state=self.random_state if random_state is None else random_state,
            n_jobs=(self.n_jobs or 1) if n_jobs is None else n_jobs,
            progress=progress,
        )

    def curves(self, unit: str | None = None) -> list[Curve]:
        """Return the curves of a ridge of dimension 1, with points in the user's units.

        ``unit="km"`` gives lengths on the globe in kilometres.
        """
        factor = self.record_.transform.length_factor(unit)
        return [
            replace(
                curve,
                points=self.decode(curve.points),
                arc_lengths=factor * curve.arc_lengths,
                length=factor * curve.length,
            )
            for curve in self.ridge_.curves()
        ]

    def locate(self, X: Any = None, unit: str | None = None) -> tuple[Indices, Array]:
        """Return the number in :meth:`curves`, and the arc length, of rows or of the fitted ones.

        A row that reaches no curve gets -1 and NaN. ``unit`` is as for :meth:`curves`.
        """
        factor = self.record_.transform.length_factor(unit)
        with using_threads(self.n_jobs):
            curve, arc = self.record_.part.locate(None if X is None else self._limit(X))
        return curve, factor * arc

    def coordinates(
        self, X: Any = None, *, unit: str | None = None, return_distortion: bool = False
    ) -> Any:
        """Return ``[N, dim_]`` coordinates within the shape, of rows or of the fitted ones.

        Straight-line distances between them match those along the ridge, as well as its shape
        allows. A shape that cannot lie flat gets a warning, and a row off the ridge gets NaN.
        With ``return_distortion``, return ``(coordinates, distortion)``: the root mean square
        error of the distances, as a share of their own. Lengths and ``unit`` are as for
        :meth:`curves`: standard deviations, if the columns were standardised.
        """
        with using_threads(self.n_jobs):
            result = coordinates(self.record_, None if X is None else self._limit(X), unit)
        return result if return_distortion else result[0]

    def from_coordinates(self, U: ArrayLike, *, unit: str | None = None) -> Array:
        """Return the points of the ridge, in the user's units, that have these :meth:`coordinates`.

        Coordinates ``[N, dim_]`` that lie outside the shape get NaN, and a warning.
        """
        with using_threads(self.n_jobs):
            return from_coordinates(self.record_, U, unit)

    def network(
        self,
        unit: str | None = None,
        *,
        threshold: float = THRESHOLD,
        topology: str = "auto",
        background: bool | str = "auto",
    ) -> CurveNetwork:
        """Return the curves that stand out from the background, joined at their junctions.

        Parameters
        ----------
        unit : None, "km" or "model"
            That of all lengths. By default it is the columns' own.
        threshold : float
            The least significance of a branch, in standard deviations.
        topology : "auto", "connected", "tree", "path" or "loop"
            What you know of the shape. Gaps are then bridged, and marked in each ``is_bridge``.
        background : "auto" or False
            ``False`` says that every row belongs to a branch.
        """
        read = partial(tables.numbers_of, copy.copy(self), self.record_)
        return CurveNetwork(self.record_, read, unit, threshold, self.n_jobs, topology, background)

    def local_scales(self, X: Any = None) -> pd.DataFrame:
        """Return the ``bandwidth``, ``noise`` and ``dim`` where rows lie, or the fitted ones.

        ``noise`` is the standard deviation of the fitted rows there, in each direction across the
        ridge. Both lengths are in the model's units, as ``bandwidth_`` is. ``dim`` is that of the
        finest ridge that the fitted rows show clearly there, whatever ``dim_`` is, or 0 for none.
        """
        record = self.record_
        points = record.points if X is None else self._points(X)
        with using_threads(self.n_jobs):
            limits = record.limits if X is None else limits_on(self.ridge_, points)
            table = local_scales(record, points, limits)
        index = record.index if X is None else X.index if isinstance(X, pd.DataFrame) else None
        return table if index is None else table.set_axis(index)

    def encode(self, X: ArrayLike) -> Array:
        """Return rows ``[..., n_columns]`` in the model's coordinates, where ``ridge_`` lives.

        Plain columns are divided by ``scale_``. Before them come three coordinates for
        ``lonlat``, two for each periodic column, and a composition's log-ratios. In a space of
        matrices, ``X`` may hold them as they are.
        """
        return tables.encoded(self, self.record_, X)

    def decode(self, points: ArrayLike) -> Array:
        """Return the model's points in the user's units and ranges, undoing :meth:`encode`."""
        transform = self.record_.transform
        return transform.decode(as_points(points, transform.ambient.embedding_dim, "points"))

    def summary(self, unit: str | None = None, *, network: bool = False) -> str:
        """Return what was chosen and why, the rows by status, and the ridge's components.

        ``unit`` is as for :meth:`curves`. ``network=True`` also finds the network of a curve, and
        gives its share of background.
        """
        with using_threads(self.n_jobs):
            return summarize(self.record_, unit, network)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted model to one file of arrays and JSON, for :func:`nbbgeo.load`.

        A file holds no code. Of a bandwidth rule it keeps what the rule gave, and of your own
        ``sampler`` nothing: a warning says so, and how to put each back.
        """
        if type(self) is not NormalBundleBootstrap:
            raise InputTypeError(
                f"A model file holds a NormalBundleBootstrap, not a {type(self).__name__}, whose "
                "own code it could not restore. Pickle this one."
            )
        write_archive({"model": to_document(self)}, path)
        for name, loss in CODE_ARGUMENTS.items():
            if callable(getattr(self, name)):
                warn(
                    f"The model is saved without the function given as {name}, since a model file "
                    f"holds no code. {loss} To put it back, use load(path).set_params({name}=...)."
                )

    @property
    def sampler_(self) -> NormalBundleSampler:
        """The sampler, in the model's coordinates."""
        return self.record_.part.sampler

    @property
    def law_(self) -> Law:
        """The density of the rows in the model's coordinates, learnt on first use."""
        with using_threads(self.n_jobs):
            return self.record_.law.density

    @property
    def novelty_(self) -> float:
        """The novelty that ``"auto"`` stands for, found on first use; NaN for another sampler."""
        with using_threads(self.n_jobs):
            return self.record_.synthesizer(self.sampler).auto_novelty

    @property
    def kept_rows_(self) -> Indices:
        """The numbers in ``X`` of the fitted rows: all, unless ``missing="drop"`` dropped some."""
        return self.record_.in_table(np.arange(len(self.status_)))

    @property
    def frames_(self) -> FrameBundle:
        """The frame bundle over the ridge points of the usable rows."""
        return self.sampler_.frames

    def adopt(self, record: Fit) -> None:
        """Keep the record of a fit, and set the attributes that show it.

        :meta private:
        """
        super().adopt(record)
        self.status_ = frozen(record.limits.status)
        self.ridge_: Any = record.part.ridge
        self.bundle_ = record.part.bundle

    def _with_record(self, record: Fit) -> Self:
        twin = copy.copy(self)
        twin.adopt(record)
        return twin

    def _points(self, X: Any) -> Array:
        return self.record_.transform.encode(tables.numbers_of(self, self.record_, X))

    def _limit(self, X: Any) -> FlowResult:
        points = self._points(X)
        with using_threads(self.n_jobs):
            return limits_on(self.ridge_, points)

    def _synthesized(
        self, count: int, given: Any, novelty: Any, fill: bool, seed: Seed
    ) -> tuple[Fit, Iterator[Batch]]:
        """Return new rows, and the record in whose form they are to be delivered."""
        record, count = self.record_, as_integer(count, "n_samples")
        rng = as_generator(self.random_state if seed is None else seed)
        if given is None:
            return record, record.synthesizer(self.sampler).batches(count, novelty, fill, rng)
        if as_novelty(novelty) is not None or fill:
            raise InputError(
                "Rows with given values are drawn afresh from the law, so novelty and fill do not "
                "apply. Leave them out."
            )
        return replace(record, gaps=None), record.conditional_batches(count, given, rng)
