"""All that a fit finds. The estimators, the plots, the command line and saving read this."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nbbgeo._arrays import Array, Indices, Mask
from nbbgeo._warnings import holding_warnings
from nbbgeo.columns.carried import Carried
from nbbgeo.columns.domain import Domain
from nbbgeo.columns.gaps import GapFiller, warn_of_empty_rows
from nbbgeo.columns.maps import Map
from nbbgeo.columns.table import TableTransform
from nbbgeo.errors import GeometryError
from nbbgeo.geometry.bundle.normal import NormalBundle
from nbbgeo.geometry.manifolds.submanifold import Submanifold
from nbbgeo.inference.replicates import Replicates
from nbbgeo.model.chunks import Projection
from nbbgeo.model.conditional import ConditionalSampler
from nbbgeo.model.conditions import Conditions
from nbbgeo.model.executor import Handle
from nbbgeo.model.law import TableLaw
from nbbgeo.model.originals import Originals
from nbbgeo.model.settings import Settings
from nbbgeo.model.synthesis import Synthesizer
from nbbgeo.ridge.flow import FlowResult, FlowStatus
from nbbgeo.ridge.report import describe_failures
from nbbgeo.sampling.base import Batch
from nbbgeo.sampling.normal_bundle import NormalBundleSampler
from nbbgeo.selection import Choice


@dataclass(frozen=True, eq=False)
class Part:
    """The geometric objects over one chunk of rows. Each is built when it is first asked for."""

    projection: Projection
    whole: Submanifold
    n_neighbors: int | Indices
    settings: Settings

    @cached_property
    def ridge(self) -> Submanifold:
        """The ridge of the whole table, with this chunk as its sample points."""
        chunk, limits = self.projection
        return self.whole.with_base_points(chunk.rows, chunk.weights, limits.points, limits.status)

    @cached_property
    def bundle(self) -> NormalBundle:
        """The normal bundle of :attr:`ridge`."""
        return NormalBundle(self.ridge)

    @cached_property
    def sampler(self) -> NormalBundleSampler:
        """The sampler whose bases and donors are this chunk's rows."""
        sample, settings = self.ridge.projected_sample, self.settings
        if len(sample.usable) < 2:
            raise GeometryError(
                f"Only {len(sample.usable)} row(s) reached the ridge, and this needs at "
                "least 2. Raise the bandwidth, or pass more rows."
            )
        with holding_warnings():  # The fit's own warning tells why rows are left out.
            return NormalBundleSampler(
                self.bundle,
                sample,
                np.minimum(self.n_neighbors, len(sample.rows) - 1),
                transport=settings.transport,
                distance=settings.distance,
                n_leading=settings.n_leading,
            )

    @cached_property
    def replicates(self) -> Replicates:
        """What draws bootstrap replicates of this chunk."""
        return Replicates(self.sampler)

    def locate(self, limits: FlowResult | None = None) -> tuple[Indices, Array]:
        """Return the curve and the arc length of limits, by default the chunk's own."""
        self.ridge.curves()  # It refuses any dimension but 1.
        sample, own = self.ridge.projected_sample, self.projection.limits
        layout = sample.layout
        if limits is not None:
            return layout.locate_where(limits.points, limits.on_ridge)
        curve, arc = layout.locate_where(own.points, own.on_ridge & ~sample.is_present)
        curve[sample.usable], arc[sample.usable] = layout.row_curves, layout.row_arcs
        return curve, arc


@dataclass(frozen=True, eq=False)
class Fit:
    """The frozen record of a fit.

    Attributes
    ----------
    settings : Settings
    transform : TableTransform
        From the user's rows to the model's points.
    labels : list or None
        The labels of a DataFrame's columns.
    point_shape : tuple of int
        The shape of one row as the user gave it: that of a matrix, for some spaces.
    choices : dict of str to Choice
        For ``"scale"``, ``"bandwidth"``, ``"dim"``, ``"n_neighbors"`` and ``"refine"``.
    ridge : handle of a DensityRidge, or of the user's own Submanifold
    parts : tuple of handles of a Part
        One for each chunk. A local fit has just one.
    sizes : array, shape [chunks]
    tallies : array, shape [chunks, statuses]
        The number of rows that have weight, by chunk and by status.
    totals : array of shape [chunks], or None
        The weight of each chunk's usable rows, if the rows have weights.
    found_domain : Domain or None
        The domain of the table as it was given. A refit and a file of version 1 have none.
    carried : Carried or None
        The other columns of a DataFrame.
    kept : array of shape [rows of X], or None
        Which rows were fitted, if some were dropped for their missing values.
    index : Index or None
        The labels of the fitted rows, if they came as a DataFrame.
    gaps : array of shape [N, n_columns], or None
        Which numbers were missing, and have stand-ins among the points.
    dtypes : tuple of str, or None
        Those of the numeric columns, as they were given.
    map : Map or None
        The reference system and the form of a GeoDataFrame.
    """

    settings: Settings
    transform: TableTransform
    labels: list[Any] | None
    point_shape: tuple[int, ...]
    choices: Mapping[str, Choice[Any]]
    ridge: Handle
    parts: tuple[Handle, ...]
    sizes: Indices
    tallies: Indices
    totals: Array | None
    found_domain: Domain | None = None
    carried: Carried | None = None
    kept: Mask | None = None
    index: pd.Index | None = None
    gaps: Mask | None = None
    dtypes: tuple[str, ...] | None = None
    map: Map | None = None

    @cached_property
    def domain(self) -> Domain:
        """The values that new rows may hold."""
        if self.found_domain is not None:
            return self.found_domain
        table = self.transform.decode(self.part.projection.chunk.present().rows)
        return Domain.of(table, self.transform, self.settings.bounds, self.labels)

    @cached_property
    def originals(self) -> Originals:
        """The rows of a local fit, as new rows see them."""
        categories = None if self.carried is None else self.carried.categories
        return Originals(self.points, self.transform, self.domain, categories, self.gaps)

    def table(self, rows: Indices | Mask | slice = slice(None)) -> Array:
        """Return the numbers of fitted rows in the user's units, with their gaps."""
        values = self.transform.decode(self.points[rows])
        return values if self.gaps is None else np.where(self.gaps[rows], np.nan, values)

    def filled(self, numbers: Array) -> Array:
        """Return rows ``[M, n_columns]`` with stand-ins from the fitted rows in their gaps."""
        if not (gaps := np.isnan(numbers)).any():
            return numbers
        warn_of_empty_rows(gaps.all(axis=1).sum())
        return self._filler(numbers)

    @cached_property
    def _filler(self) -> GapFiller:
        return GapFiller(self.table(slice(None) if self.weights is None else self.weights > 0))

    @cached_property
    def law(self) -> TableLaw:
        """The law of a local fit's rows."""
        return TableLaw.of(self.originals, self.limits.points, self.weights, self.labels)

    def conditional_batches(
        self, count: int, given: Any, rng: np.random.Generator
    ) -> Iterator[Batch]:
        """Yield new rows of a local fit that have the ``given`` values, and no gaps."""
        n_columns = len(self.transform.scale)
        conditions = Conditions.of(given, count, self.labels, n_columns, self.carried)
        return self._conditional.batches(count, conditions, rng)

    @cached_property
    def _conditional(self) -> ConditionalSampler:
        return ConditionalSampler(self.law, self.originals, self.weights)

    def synthesizer(self, sampler: Any) -> Synthesizer:
        """Return what makes the new rows of a local fit, for the estimator's ``sampler``."""
        if (last := vars(self).get("_synthesizer")) is None or last.choice != sampler:
            is_exact = self.settings.inputs is not None
            last = Synthesizer(self.part.sampler, self.originals, sampler, is_exact)
            vars(self)["_synthesizer"] = last
        return last

    def in_table(self, rows: Indices) -> Indices:
        """Return the numbers that fitted rows have in the user's table."""
        return rows if self.kept is None else self._kept_rows[rows]

    @cached_property
    def _kept_rows(self) -> Indices:
        return np.flatnonzero(np.asarray(self.kept))

    @property
    def held_arguments(self) -> dict[str, Any]:
        """The arguments that give this fit's bandwidth, as one number, and its refinement."""
        bandwidth, is_refined = (self.choices[name].value for name in ("bandwidth", "refine"))
        refine = self.settings.refinement if is_refined else False
        return {"bandwidth": bandwidth, "bw_adjust": 1.0, "refine": refine}

    @property
    def can_sample(self) -> bool:
        """Whether some chunk has two usable rows, which new rows and the graph need."""
        return bool(self.tallies[:, FlowStatus.ON_RIDGE].max() > 1)

    @property
    def doubts(self) -> list[str]:
        """The reasons not to trust the choices."""
        return [choice.doubt for choice in self.choices.values() if choice.doubt]

    def failures(self, counts: Indices) -> str | None:
        """Say how many rows, counted by status, missed the ridge, and what to change."""
        missed = counts.sum() - counts[FlowStatus.ON_RIDGE]
        if not missed or not self.settings.is_given:
            return describe_failures(counts)
        name = self.settings.given_name
        return (
            f"{missed:,} of {counts.sum():,} rows did not reach the {name}. Check that it is in "
            "the rows' units and passes near them, or drop those rows."
        )

    @property
    def part(self) -> Part:
        """The one part of a local fit."""
        (part,) = self.parts
        return part

    @property
    def points(self) -> Array:
        """The rows of a local fit, in the model's coordinates."""
        return self.part.projection.chunk.rows

    @property
    def weights(self) -> Array | None:
        """The weights of a local fit's rows, if they have any."""
        return self.part.projection.chunk.weights

    @property
    def limits(self) -> FlowResult:
        """Where the flow took a local fit's rows."""
        return self.part.projection.limits
