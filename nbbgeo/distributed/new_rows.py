"""New rows, which each chunk makes from its own bases and donors."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import dask
import numpy as np
from dask.delayed import Delayed

from nbbgeo._arrays import Array, Seed, as_generator
from nbbgeo.distributed.fitted import FittedTable
from nbbgeo.distributed.tables import join, starts
from nbbgeo.distributed.tasks import shares, task
from nbbgeo.errors import GeometryError, InputError
from nbbgeo.estimators import delivery
from nbbgeo.estimators.tables import as_fitted
from nbbgeo.model.record import Fit, Part
from nbbgeo.model.synthesis import NONE_WITHIN
from nbbgeo.ridge.flow import FlowStatus
from nbbgeo.sampling.base import Batch, gather


def augmented(table: FittedTable, seed: Seed) -> Any:
    """Return every pair of a base and a donor, or with weights as many, drawn by weight."""
    records, weights = _usable_records(table)
    if weights is None:
        return _made(table, _all_pairs, records, [np.nan] * len(records), seed)
    count = sum(dask.compute(*(record.part.sampler.n_pairs for record in records)))
    return _made(table, _some_pairs, records, shares(count, weights).tolist(), seed)


def sampled(table: FittedTable, count: int, seed: Seed, *options: Any) -> Any:
    """Return possible rows. The ``options`` are the novelty, the fill and the sampler."""
    records = _usable_records(table)[0]
    masses = np.array(dask.compute(*(task(_possible_mass, record) for record in records)))
    if not masses.any():
        raise InputError(NONE_WITHIN)
    return _made(table, _sample, records, shares(count, masses).tolist(), seed, *options)


def _usable_records(table: FittedTable) -> tuple[list[Delayed], Array | None]:
    """Return a lazy fit of each chunk that can make rows, and their total weights, if any."""
    whole = table.record
    if not whole.can_sample:
        raise GeometryError(
            "No chunk has 2 rows on the ridge, which new rows need. Raise the bandwidth, or use "
            "larger chunks."
        )
    numbers = np.flatnonzero(whole.tallies[:, FlowStatus.ON_RIDGE] > 1)
    records = [task(_record_of, whole.parts[number], table.form) for number in numbers]
    return records, None if whole.totals is None else whole.totals[numbers]


def _record_of(part: Part, form: Fit) -> Fit:
    chunk = part.projection.chunk
    return replace(form, ridge=part.whole, parts=(part,), carried=chunk.carried, gaps=chunk.gaps)


def _made(
    table: FittedTable,
    make: Callable[..., Batch],
    records: list[Delayed],
    sizes: list[float],
    seed: Seed,
    *options: Any,
) -> Any:
    """Return the rows that ``make`` gives for each chunk, from a seed of its own."""
    seeds = as_generator(seed).integers(2**63, size=len(sizes)).tolist()
    jobs = zip(records, sizes, seeds, starts(sizes), strict=True)
    pieces = [task(_new_rows, make, *job, *options) for job in jobs]
    return join(pieces, sizes, _no_rows(table.form))


def _new_rows(
    make: Callable[..., Batch], record: Fit, count: float, seed: int, first: int, *options: Any
) -> Any:
    if not count:
        return _no_rows(record)
    return delivery.new_rows(record, make(record, count, seed, *options), False, first)


def _no_rows(record: Fit) -> Any:
    return as_fitted(record, np.empty((0, len(record.transform.scale))), np.empty(0, np.intp))


def _all_pairs(record: Fit, _: float, seed: int) -> Batch:
    return delivery.decoded(record, Batch(*record.part.sampler.augment(True, random_state=seed)))


def _some_pairs(record: Fit, count: int, seed: int) -> Batch:
    pairs = record.part.sampler.sample(count, random_state=seed, return_indices=True)
    return delivery.decoded(record, Batch(*pairs))


def _possible_mass(record: Fit) -> float:
    """Return the weight of a chunk's donors: its rows that lie within any stated bounds."""
    rows = np.arange(len(record.points))
    if record.domain.is_stated:
        rows = rows[record.originals.are_possible(rows)]
    return float(len(rows) if record.weights is None else record.weights[rows].sum())


def _sample(record: Fit, count: int, seed: int, novelty: Any, fill: bool, sampler: Any) -> Batch:
    batches = record.synthesizer(sampler).batches(count, novelty, fill, as_generator(seed))
    return gather(batches, count, len(record.transform.scale), "more chunks")
