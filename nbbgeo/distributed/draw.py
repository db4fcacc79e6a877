"""A local fit that has the ridge of a whole table, and a draw of its rows."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import dask
import numpy as np
from dask.dataframe.dispatch import concat

from nbbgeo._arrays import Array, Indices, frozen
from nbbgeo.distributed.executor import draw_counts, drawn_rows
from nbbgeo.distributed.tables import starts
from nbbgeo.distributed.tasks import shipped, task
from nbbgeo.geometry.curves.layout import CurveLayout
from nbbgeo.geometry.manifolds.submanifold import Submanifold
from nbbgeo.model.choices import settle_neighbors
from nbbgeo.model.chunks import Projection, concatenate, project, stack, tally
from nbbgeo.model.record import Fit, Part
from nbbgeo.ridge.density_ridge import DensityRidge
from nbbgeo.ridge.result import FlowResult, columns_of, joined


class Draw(NamedTuple):
    """The record of a local fit, and the positions of its rows in the whole table."""

    record: Fit
    positions: Indices


def draw_of(whole: Fit) -> Draw:
    """Return the rows on which the settings were chosen, and those in which open curves end."""
    pairs = enumerate(zip(whole.parts, draw_counts(whole.tallies.sum(axis=1)), strict=True))
    picks = dask.compute(
        *(task(drawn_rows, part.projection.chunk, count, number) for number, (part, count) in pairs)
    )
    ridge = None if has_plain_ridge(whole) else dask.compute(whole.ridge)[0]
    draw = _gathered(whole, picks, ridge)
    if whole.choices["dim"].value != 1 or not draw.record.can_sample or is_whole(draw, whole):
        return draw
    layout = draw.record.part.ridge.projected_sample.layout
    if np.isfinite(layout.periods).all():
        return draw
    ends = _outermost_rows(whole, layout)
    return _gathered(whole, [np.union1d(*pair) for pair in zip(picks, ends, strict=True)], ridge)


def is_whole(draw: Draw, whole: Fit) -> bool:
    """Tell whether the draw holds every row that has weight."""
    return bool(len(draw.positions) == whole.tallies.sum())


def has_plain_ridge(record: Fit) -> bool:
    """Tell whether the ridge is that of a kernel density, which takes all the rows to define."""
    return not (record.choices["refine"].value or record.settings.is_given)


def located(projection: Projection, layout: CurveLayout) -> tuple[Indices, Array]:
    """Return the curve and the arc length of each row, or -1 and NaN if it reached none."""
    return layout.locate_where(projection.limits.points, projection.limits.on_ridge)


def _outermost_rows(whole: Fit, layout: CurveLayout) -> list[Indices]:
    """Return, for each chunk, its rows that lie the farthest of all past an end of a curve."""
    shared = shipped(layout)
    found = dask.compute(*(task(_overshoots, part.projection, shared) for part in whole.parts))
    rows, lengths = map(np.array, zip(*found, strict=True))
    is_best = (lengths > 0) & (lengths.argmax(axis=0) == np.arange(len(found))[:, None])
    return [some[mask] for some, mask in zip(rows, is_best, strict=True)]


def _overshoots(projection: Projection, layout: CurveLayout) -> tuple[Indices, Array]:
    """Return the row that lies the farthest past each end, and how far: 0 if there is none."""
    (curve, arc), weights = located(projection, layout), projection.chunk.weights
    lengths = np.array([np.inf if each.is_closed else each.length for each in layout.curves])
    beyond, end = np.maximum(-arc, arc - lengths[curve]), 2 * curve + (arc > 0)
    past = np.flatnonzero((beyond > 0) & (weights is None or weights > 0))
    rows, most = np.zeros(2 * len(lengths), np.intp), np.zeros(2 * len(lengths))
    np.maximum.at(most, end[past], beyond[past])
    farthest = past[beyond[past] == most[end[past]]]
    rows[end[farthest]] = farthest
    return rows, most


def _gathered(whole: Fit, picks: Sequence[Indices], ridge: Submanifold | None) -> Draw:
    """Return the fit of some rows of each chunk. With no ``ridge``, it has that of their own."""
    pairs = zip(whole.parts, picks, strict=True)
    pieces = dask.compute(*(task(_taken, part.projection, rows) for part, rows in pairs))
    offsets = zip(starts(whole.sizes.tolist()), picks, strict=True)
    positions = np.concatenate([start + rows for start, rows in offsets])
    chunks, settings = [piece.chunk for piece in pieces], whole.settings
    chunk, choices = concatenate(chunks), dict(whole.choices)
    chunk = replace(chunk, rows=frozen(chunk.rows))
    if ridge is None:
        kde = chunk.density(choices["bandwidth"].value, whole.transform.ambient, settings.algorithm)
        projection = project(chunk, ridge := DensityRidge(kde, choices["dim"].value))
    else:
        projection = Projection(chunk, joined([piece.limits for piece in pieces]))
    if np.ndim(counts := choices["n_neighbors"].value):
        choices["n_neighbors"] = replace(choices["n_neighbors"], value=counts[positions])
    else:
        usable = int(projection.limits.on_ridge.sum())
        choices["n_neighbors"] = settle_neighbors(settings, usable, ridge.dim)
    if (carried := whole.carried) is not None:
        own = concat([each.carried.columns for each in chunks])
        carried = replace(carried, columns=own.reset_index(drop=True))
    tallies, totals = stack([tally(projection)])
    record = replace(
        whole,
        choices=choices,
        ridge=ridge,
        parts=(Part(projection, ridge, choices["n_neighbors"].value, settings),),
        sizes=np.array([len(positions)]),
        tallies=tallies,
        totals=totals,
        carried=carried,
        index=None if whole.labels is None else concat([each.index for each in chunks]),
        gaps=chunk.gaps,
    )
    return Draw(record, frozen(positions))


def _taken(projection: Projection, rows: Indices) -> Projection:
    limits = (column[rows] for column in columns_of(projection.limits))
    return Projection(projection.chunk.take(rows), FlowResult(*limits))
