"""The estimator: a table in; its ridge, new rows and confidence sets out."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin

from nbbgeo import selection
from nbbgeo._arrays import Array, Indices, Seed, as_choice, as_points, check_seed, frozen
from nbbgeo._memory import require_memory
from nbbgeo._parallel import using_threads
from nbbgeo.density.kde import GaussianKDE
from nbbgeo.errors import (
    GeometryError,
    NbbgeoWarning,
    OffRidgeWarning,
    ReliabilityWarning,
    _holding_warnings,
    _warn,
)
from nbbgeo.estimators import fitting
from nbbgeo.estimators.coordinates import Coordinates
from nbbgeo.estimators.summary import summarize
from nbbgeo.estimators.validation import NotFittedError, check_table, keeping_last_fit
from nbbgeo.geometry.bundle import NormalBundle
from nbbgeo.geometry.curves import Curve
from nbbgeo.geometry.frames import FrameBundle
from nbbgeo.inference import ConfidenceSet
from nbbgeo.inference.build import confidence_set
from nbbgeo.inference.units import Units
from nbbgeo.ridge.density_ridge import DensityRidge
from nbbgeo.ridge.flow import FlowResult, SubspaceConstrainedFlow
from nbbgeo.ridge.report import describe_failures
from nbbgeo.sampling.base import Batch
from nbbgeo.sampling.normal_bundle import TRANSPORTS, NormalBundleSampler


class NormalBundleBootstrap(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Find the ridge of a table, and make new rows that keep its shape.

    Methods take and return the user's units. The fitted objects, the bandwidth and all lengths
    are in the model's coordinates: see :meth:`encode`.

    Parameters
    ----------
    dim : int or "auto"
        The ridge's dimension: 1 for curves, 2 for surfaces.
    bandwidth : float, "auto" or "coverage"
        The kernel's width. ``"auto"`` is ``oversmoothing`` times a robust leave-one-out
        bandwidth; ``"coverage"`` makes the ridges of two halves of the data agree best.
    oversmoothing : float or "auto"
    n_neighbors : int, array of shape [N], "auto" or "unimodal"
        How many rows lend their residuals to each row. ``"unimodal"`` starts from ``"auto"``,
        and takes fewer where those residuals have two modes.
    scale : bool or "auto"
        Whether to divide columns by their standard deviations. ``"auto"`` does so if it helps,
        and never when ``bandwidth`` is a number.
    space : geomstats space or submanifold, optional
        The curved space in which the rows lie.
    lonlat : pair of column names or numbers, optional
        Longitude and latitude, in degrees. The bandwidth and lengths are then degrees of arc.
    periodic : dict, optional
        The period of each column that wraps round, by name or number.
    transport : {"frame", "projected", "raw"}
    distance : {"geodesic", "euclidean"}
    n_leading : int, optional
        As for :class:`NormalBundleSampler`.
    algorithm : str
        As for :class:`GaussianKDE`.
    n_jobs : int, optional
        The number of threads. The default is all that the process may use.
    random_state : int or generator, optional
        Seeds new rows. The fit itself is not random.

    Attributes
    ----------
    dim_, bandwidth_, n_neighbors_, scale_
        The settings that were used; ``scale_`` is each column's divisor.
    choices_ : dict
        For each of those four, its ``value``, ``reason``, ``evidence`` and ``doubt``.
    status_ : array, shape [N]
        Each row's :class:`FlowStatus`.
    ridge_ : DensityRidge
    bundle_ : NormalBundle

    Examples
    --------
    >>> from nbbgeo.datasets import make_helix
    >>> X = make_helix(random_state=0)
    >>> nbb = NormalBundleBootstrap(random_state=0).fit(X)
    >>> nbb.dim_, nbb.transform(X).shape, nbb.sample(2000).shape
    (1, (500, 3), (2000, 3))
    """

    def __init__(
        self,
        dim: int | str = "auto",
        *,
        bandwidth: float | str = "auto",
        oversmoothing: float | str = "auto",
        n_neighbors: ArrayLike | str = "auto",
        scale: bool | str = "auto",
        space: Any = None,
        lonlat: Sequence[str | int] | None = None,
        periodic: Mapping[Any, float] | None = None,
        transport: str = "frame",
        distance: str = "geodesic",
        n_leading: int | None = None,
        algorithm: str = "auto",
        n_jobs: int | None = None,
        random_state: Seed = None,
    ) -> None:
        self.dim = dim
        self.bandwidth = bandwidth
        self.oversmoothing = oversmoothing
        self.n_neighbors = n_neighbors
        self.scale = scale
        self.space = space
        self.lonlat = lonlat
        self.periodic = periodic
        self.transport = transport
        self.distance = distance
        self.n_leading = n_leading
        self.algorithm = algorithm
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        """Choose the settings, and take each row of an array or DataFrame to the ridge."""
        for message, category in self._fit_quietly(X):
            _warn(message, category)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Fit, and return the rows moved onto the ridge."""
        return self.fit(X).project().points

    def transform(self, X: Any) -> Any:
        """Return rows moved onto the ridge. Any that do not reach it are counted in a warning."""
        result = self.project(X)
        if message := describe_failures(result.status):
            _warn(f"{message} They stay where the flow left them; see project.", OffRidgeWarning)
        return result.points

    def project(self, X: Any = None) -> FlowResult:
        """Return where the flow takes rows, by default the fitted ones, with their statuses."""
        result = self._limit(X)
        return replace(result, points=self._shaped(self.decode(result.points)))

    def augment(self, return_indices: bool = False) -> Any:
        """Return ``n_neighbors_`` new rows for each usable row, by base and then by neighbour.

        With ``return_indices``, return ``(rows, base, donor)``, the last two as row numbers in X.
        """
        with using_threads(self.n_jobs):
            self._require_room(int(self.sampler_._counts.sum()), "iter_augment")
            batch = self.sampler_.augment(True, random_state=self.random_state)
        return self._deliver(Batch(*batch), return_indices)

    def sample(
        self,
        n_samples: int,
        *,
        fill: bool = False,
        random_state: Seed = None,
        return_indices: bool = False,
    ) -> Any:
        """Return any number of new rows. Past the count of :meth:`augment`, they repeat.

        ``fill=True`` also moves them along the ridge, so that they never repeat. ``random_state``
        overrides the estimator's, and ``return_indices`` is as for :meth:`augment`.
        """
        seed = self.random_state if random_state is None else random_state
        with using_threads(self.n_jobs):
            self._require_room(n_samples, "iter_sample")
            batch = self.sampler_.sample(
                n_samples, fill=fill, random_state=seed, return_indices=True
            )
        return self._deliver(Batch(*batch), return_indices)

    def iter_augment(
        self, batch_size: int = 2**16, *, return_indices: bool = False
    ) -> Iterator[Any]:
        """Yield the result of :meth:`augment` in batches, so that it need not fit in memory."""
        batches = self.sampler_.iter_augment(batch_size, random_state=self.random_state)
        return self._stream(batches, return_indices)

    def iter_sample(
        self,
        n_samples: int,
        batch_size: int = 2**16,
        *,
        fill: bool = False,
        random_state: Seed = None,
        return_indices: bool = False,
    ) -> Iterator[Any]:
        """Yield the result of :meth:`sample` in batches, so that it need not fit in memory."""
        seed = self.random_state if random_state is None else random_state
        batches = self.sampler_.iter_sample(n_samples, batch_size, fill=fill, random_state=seed)
        return self._stream(batches, return_indices)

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
        """
        fit = self._fit
        return confidence_set(
            self.sampler_,
            Units(fit.coordinates, fit.columns, fit.point_shape),
            level=level,
            target=target,
            method=method,
            uniform=uniform,
            n_neighbors=n_neighbors,
            n_resamples=n_resamples,
            random_state=self.random_state if random_state is None else random_state,
            n_jobs=self.n_jobs,
        )

    def curves(self, unit: str | None = None) -> list[Curve]:
        """Return the curves of a ridge of dimension 1, with points in the user's units.

        ``unit="km"`` gives lengths on the globe in kilometres.
        """
        factor = self._fit.coordinates.length_factor(unit)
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
        factor, result = self._fit.coordinates.length_factor(unit), self._limit(X)
        curve, arc = np.full(len(result.points), -1), np.full(len(result.points), np.nan)
        with using_threads(self.n_jobs):
            curves, usable = self.ridge_.curves(), result.on_ridge
            if X is None:
                curve[usable], arc[usable] = curves._row_curves, curves._row_arcs
            else:
                curve[usable], arc[usable] = curves._locate_feet(result.points[usable])
        return curve, factor * arc

    def encode(self, X: ArrayLike) -> Array:
        """Return rows ``[..., n_columns]`` in the model's coordinates, where ``ridge_`` lives.

        Plain columns are divided by ``scale_``. Before them come three coordinates for
        ``lonlat``, and two for each periodic column.
        """
        coordinates = self._fit.coordinates
        return np.array(coordinates.encode(as_points(X, len(coordinates.scale), "X")))

    def decode(self, points: ArrayLike) -> Array:
        """Return the model's points in the user's units and ranges, undoing :meth:`encode`."""
        coordinates = self._fit.coordinates
        return coordinates.decode(as_points(points, coordinates.ambient.embedding_dim, "points"))

    def summary(self) -> str:
        """Return what was chosen and why, the rows by status, and the ridge's components."""
        self._require_fit()
        with using_threads(self.n_jobs):
            return summarize(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted model to one file of arrays and JSON, for :func:`nbbgeo.load`."""
        from nbbgeo.estimators.persistence import save  # It needs this class, to load.

        save(self, path)

    @property
    def sampler_(self) -> NormalBundleSampler:
        """The sampler, in the model's coordinates."""
        self._require_fit()
        if self._sampler is None:
            raise GeometryError(
                f"Only {self._fit.flow.on_ridge.sum()} row(s) reached the ridge, and this needs at "
                "least 2. Raise the bandwidth, or pass more rows."
            )
        return self._sampler

    @property
    def frames_(self) -> FrameBundle:
        """The frame bundle over the ridge points of the usable rows."""
        return self.sampler_.frames

    @property
    def _fit(self) -> fitting.Fit:
        self._require_fit()
        return self._state

    def _require_fit(self) -> None:
        if "_state" not in vars(self):
            raise NotFittedError("This NormalBundleBootstrap is not fitted yet. Call fit(X) first.")

    def _fit_quietly(self, X: Any) -> list[tuple[str, type[NbbgeoWarning]]]:
        """Fit, and return the warnings that are due."""
        with keeping_last_fit(self), using_threads(self.n_jobs):
            self._fit_table(X)
        due: list[tuple[str, type[NbbgeoWarning]]] = []
        if message := describe_failures(self.status_):
            due.append((f"{message} They make no new rows; see status_.", OffRidgeWarning))
        return due + [(c.doubt, ReliabilityWarning) for c in self.choices_.values() if c.doubt]

    def _fit_table(self, X: Any) -> None:
        table = check_table(self, X, reset=True, min_rows=3)
        columns = list(X.columns) if isinstance(X, pd.DataFrame) else None
        names = None if columns is None else [str(label) for label in columns]
        coordinates = Coordinates.of(table, names, self.space, self.lonlat, self.periodic)
        fitting.check_settings(self, coordinates, len(table))
        as_choice(self.transport, "transport", tuple(TRANSPORTS))
        check_seed(self.random_state)
        require_memory(
            8 * len(table) * (8 * table.shape[1] + 12),
            f"Fitting {len(table):,} rows of {table.shape[1]} columns",
            "Fit a subsample, or spread the rows over workers with nbbgeo.distributed.",
        )
        coordinates, scale = fitting.settle_scale(self, coordinates, table)
        kde, bandwidth, dim = fitting.settle_density(self, coordinates, coordinates.encode(table))
        flow = SubspaceConstrainedFlow(kde, dim.value).limit(kde.sample_points)
        dim = replace(dim, doubt=dim.doubt or selection.ridge_doubt(kde, dim.value, flow))
        neighbors = fitting.settle_neighbors(self, flow, dim.value)
        choices = {"scale": scale, "bandwidth": bandwidth, "dim": dim, "n_neighbors": neighbors}
        shape = X.shape[1:] if isinstance(X, np.ndarray) else table.shape[1:]
        fit = fitting.Fit(coordinates, kde.sample_points, choices, flow, columns, shape)
        self._assemble(fit, kde)
        if isinstance(self.n_neighbors, str) and self.n_neighbors == "unimodal" and self._sampler:
            shrunk, counts = (
                selection.unimodal_n_neighbors(self._sampler),
                np.zeros(len(table), int),
            )
            counts[self._sampler.rows] = shrunk.value
            choices = {**choices, "n_neighbors": replace(shrunk, value=counts)}
            self._assemble(replace(fit, choices=choices), kde)

    def _assemble(self, fit: fitting.Fit, kde: GaussianKDE | None = None) -> None:
        """Set every fitted attribute but scikit-learn's own two, without running the flow."""
        self._state, self.choices_ = fit, fit.choices
        self.scale_, self.bandwidth_, self.dim_, self.n_neighbors_ = (
            fit.choices[name].value for name in ("scale", "bandwidth", "dim", "n_neighbors")
        )
        self.status_ = frozen(fit.flow.status)
        space = fit.coordinates.ambient
        kde = kde or GaussianKDE(fit.points, self.bandwidth_, space=space, algorithm=self.algorithm)
        self.ridge_ = DensityRidge(kde, self.dim_)
        self.ridge_._sample_flow = fit.flow
        self.bundle_ = NormalBundle(self.ridge_)
        self._sampler = None
        if fit.flow.on_ridge.sum() > 1:
            with _holding_warnings():  # The fit's own warning tells why rows are left out.
                self._sampler = NormalBundleSampler(
                    self.bundle_,
                    kde.sample_points,
                    self.n_neighbors_,
                    transport=self.transport,
                    distance=self.distance,
                    n_leading=self.n_leading,
                )

    def _limit(self, X: Any) -> FlowResult:
        fit = self._fit
        if X is None:
            return FlowResult(**{name: array.copy() for name, array in vars(fit.flow).items()})
        with using_threads(self.n_jobs):
            return self.ridge_.flow.limit(fit.coordinates.encode(check_table(self, X, reset=False)))

    def _require_room(self, count: Any, stream: str) -> None:
        if isinstance(count, int | np.integer):
            width = self._fit.points.shape[1] + self.n_features_in_ + 2
            require_memory(
                8.0 * count * width,
                f"{count:,} new rows of {self.n_features_in_} columns",
                f"Take them in batches, with {stream}.",
            )

    def _shaped(self, table: Array) -> Array:
        return table.reshape(len(table), *self._fit.point_shape)

    def _deliver(self, batch: Batch, return_indices: bool, first: int = 0) -> Any:
        rows, columns = self._fit.coordinates.decode(batch.rows), self._fit.columns
        index = pd.RangeIndex(first, first + len(rows))
        table = (
            self._shaped(rows)
            if columns is None
            else pd.DataFrame(rows, index, columns, copy=False)
        )
        return (table, batch.base, batch.donor) if return_indices else table

    def _stream(self, batches: Iterator[Batch], return_indices: bool) -> Iterator[Any]:
        first = 0
        while True:
            with using_threads(self.n_jobs):
                batch = next(batches, None)
            if batch is None:
                return
            yield self._deliver(batch, return_indices, first)
            first += len(batch.rows)
