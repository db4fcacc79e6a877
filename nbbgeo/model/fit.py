"""The fit: choose the settings, and take every row to the ridge."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from nbbgeo._arrays import Indices, Mask, require_some_weight, require_squarable
from nbbgeo._warnings import warn
from nbbgeo.columns.carried import Carried
from nbbgeo.columns.catalog import as_chart, needs_normal_chart
from nbbgeo.columns.charts import Chart
from nbbgeo.columns.domain import Domain
from nbbgeo.columns.positions import vertical_of
from nbbgeo.columns.signals import SHORTEST
from nbbgeo.columns.table import TableTransform
from nbbgeo.errors import InputError, OffRidgeWarning
from nbbgeo.model import chunks
from nbbgeo.model.choices import settle_density, settle_neighbors, settle_scale
from nbbgeo.model.executor import Executor, Handle
from nbbgeo.model.given import follow_shape, given_source, in_own_units, settle_shape
from nbbgeo.model.record import Fit, Part
from nbbgeo.model.ridges import find_ridge
from nbbgeo.model.settings import Settings
from nbbgeo.ridge.refinement.ridge import count_rows
from nbbgeo.ridge.result import FlowStatus
from nbbgeo.selection import Choice, unimodal_n_neighbors
from nbbgeo.selection.neighbors import shrunk_choice


@dataclass(frozen=True, eq=False)
class InputTable:
    """A table in the user's units, as handles of :class:`Chunk`. The rest is as in :class:`Fit`."""

    chunks: Sequence[Handle]
    labels: list[Any] | None
    point_shape: tuple[int, ...]
    carried: Carried | None = None
    kept: Mask | None = None
    index: pd.Index | None = None
    gaps: Mask | None = None
    dtypes: tuple[str, ...] | None = None


def fit(
    rows: InputTable, settings: Settings, executor: Executor, held: TableTransform | None = None
) -> Fit:
    """Return the record of a fit. Its warnings are for :func:`warn_of_doubts` to give.

    A transform that is ``held`` is used as it is, with its scale.
    """
    settings = settings.without(rows.carried)
    source, tables = given_source(settings, held is not None), executor.keep(rows.chunks)
    sizes, present, transform = _survey(
        rows, settings, executor.gather(executor.map(chunks.extent, tables))
    )
    if transform.space is not None and transform.chart is not None:
        executor.gather(executor.map(_check, tables, transform.chart))
    drawn = executor.draw(tables, present)
    domain, inputs = None, settings.input_columns(len(transform.scale), rows.labels)
    if inputs:
        settings = replace(settings, dim=len(inputs))
    if held is None:
        transform = transform if source is None else in_own_units(transform, source)
        domain = _domain(rows, drawn, transform, settings, inputs)
        is_image = len(rows.point_shape) > 1
        transform, scale = settle_scale(settings, transform, drawn, rows.labels, domain, is_image)
    else:
        transform, scale = held, Choice(held.scale, "held from an earlier fit")
    if source is None:
        pilot, kde, bandwidth, dim = settle_density(settings, transform, drawn)
    else:
        shape, bandwidth, dim = settle_shape(settings, source, transform, drawn)
    if inputs and source is None:
        dim = replace(dim, reason="the number of inputs", doubt=None)
    settings.check_sampling(transform.ambient.dim - dim.value)

    n_rows = (
        count_rows(drawn.rows, drawn.weights) * present.sum() / len(drawn.rows)
        if settings.refines
        else 0.0
    )
    points = executor.map(chunks.encode, tables, transform)
    ridge, points, refinement = (
        find_ridge(points, pilot, kde, dim.value, n_rows, settings, executor)
        if source is None
        else follow_shape(points, shape, n_rows, settings, executor)
    )
    ridge, *projections = executor.keep([ridge, *executor.map(chunks.project, points, ridge)])
    tallies, totals = chunks.stack(executor.gather(executor.map(chunks.tally, projections)))
    usable = tallies[:, FlowStatus.ON_RIDGE]

    def assemble(counts: Any) -> tuple[Handle, ...]:
        each = np.split(counts, np.cumsum(sizes)[:-1]) if np.ndim(counts) else [counts] * len(sizes)
        pairs = zip(projections, each, strict=True)
        return tuple(executor.call(Part, p, ridge, k, settings) for p, k in pairs)

    neighbors = settle_neighbors(settings, int(usable.max()), dim.value)
    if (
        isinstance(settings.n_neighbors, str)
        and settings.n_neighbors == "unimodal"
        and usable.max() > 1
    ):
        neighbors = _joined(executor.gather(executor.map(_shrink, assemble(neighbors.value))))
    choices: dict[str, Choice[Any]] = {
        "scale": scale,
        "bandwidth": bandwidth,
        "dim": dim,
        "n_neighbors": neighbors,
        "refine": refinement,
    }
    parts = assemble(neighbors.value)
    return Fit(
        settings,
        transform,
        rows.labels,
        rows.point_shape,
        choices,
        ridge,
        parts,
        sizes,
        tallies,
        totals,
        domain,
        rows.carried,
        rows.kept,
        rows.index,
        rows.gaps,
        rows.dtypes,
    )


def warn_of_doubts(record: Fit) -> None:
    """Warn of rows that missed the ridge, and of each doubtful choice."""
    if message := record.failures(record.tallies.sum(axis=0)):
        warn(f"{message} They make no rows in augment; see status_.", OffRidgeWarning)
    for doubt in record.doubts:
        warn(doubt)


def _survey(
    rows: InputTable, settings: Settings, extents: list[chunks.Extent]
) -> tuple[Indices, Indices, TableTransform]:
    """Check the table against the settings; return its chunks' sizes, and its transform."""
    sizes, present = np.array([(extent.n_rows, extent.n_present) for extent in extents]).T
    if sizes.sum() < 3:
        raise InputError(f"X has {sizes.sum()} row(s), but at least 3 are needed. Pass more.")
    require_some_weight(bool(present.any()), "The weights")
    if present.sum() < 3:
        raise InputError(
            f"Only {present.sum()} row(s) have a weight above 0, but 3 are needed. Pass more."
        )
    bounds = np.vstack([extent.bounds for extent in extents])
    require_squarable(bounds)
    names = None if rows.labels is None else [str(label) for label in rows.labels]
    # The user's own shape is defined on points that do not depend on the rows.
    space = settings.space
    space = as_chart(space) if settings.is_given and needs_normal_chart(space) else space
    kinds = space, settings.lonlat, settings.periodic, settings.composition
    transform = TableTransform.of(
        bounds, names, *kinds, vertical_of(settings.depth, settings.height), rows.point_shape
    )
    settings.check(transform, int(sizes.sum()))
    return sizes, present, transform


def _check(chunk: chunks.Chunk, chart: Chart) -> None:
    chart.check(chunk.rows)


def _domain(
    rows: InputTable,
    drawn: chunks.Chunk,
    transform: TableTransform,
    settings: Settings,
    inputs: list[int],
) -> Domain:
    """Return the domain of the drawn rows. The stand-ins in their gaps do not count towards it."""
    table, signal = drawn.rows, None
    if drawn.gaps is not None:
        table = np.where(drawn.gaps, np.nan, table)
    elif rows.gaps is not None:
        weights = rows.chunks[0].weights
        table = np.where(rows.gaps if weights is None else rows.gaps[weights > 0], np.nan, table)
    others = np.setdiff1d(np.flatnonzero(transform.is_flat & (transform.space is None)), inputs)
    if len(rows.point_shape) > 1:
        signal = others
    elif inputs:  # Samples at scattered places need not resemble their neighbours in the table.
        signal = others if len(others) >= SHORTEST else others[:0]
    return Domain.of(table, transform, settings.bounds, rows.labels, signal)


def _shrink(part: Part) -> tuple[Indices, Indices]:
    """Return each row's count of neighbours after and before shrinking; 0 if it is not usable."""
    counts, start = np.zeros((2, len(part.projection.chunk.rows)), np.intp)
    if len(part.ridge.projected_sample.usable) > 1:
        rows = part.sampler.rows
        counts[rows], start[rows] = (
            unimodal_n_neighbors(part.sampler).value,
            part.sampler.n_neighbors,
        )
    return counts, start


def _joined(shrunk: list[tuple[Indices, Indices]]) -> Choice[Indices]:
    counts, start = map(np.concatenate, zip(*shrunk, strict=True))
    return replace(shrunk_choice(counts[start > 0], start[start > 0]), value=counts)
