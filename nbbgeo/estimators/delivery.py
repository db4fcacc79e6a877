"""Hand a fit's results to the user, in the form of the fitted table: whole, or in batches."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn import get_config

from nbbgeo._arrays import Array, Mask
from nbbgeo._memory import require_memory
from nbbgeo._parallel import using_threads
from nbbgeo.errors import InputError
from nbbgeo.estimators import tables
from nbbgeo.estimators.base import BaseBootstrap
from nbbgeo.model.record import Fit
from nbbgeo.sampling.base import Batch


def require_room_for_rows(model: BaseBootstrap, count: Any, alternative: str) -> None:
    """Refuse more new rows than memory holds, and name the method that gives them in batches."""
    if isinstance(count, int | np.integer):
        width = model.record_.points.shape[1] + model.n_features_in_ + 2
        require_memory(
            8.0 * count * width,
            f"{count:,} new rows of {model.n_features_in_} columns",
            f"Take them in batches, with {alternative}.",
        )


def decoded(record: Fit, batch: Batch) -> Batch:
    """Return a batch of points in the user's units. A large batch may be overwritten."""
    transform, points = record.transform, batch.rows
    step = max(1, 2**18 // points.shape[1])
    if len(points) <= step or transform.decode(points[:1]).shape[1:] != points.shape[1:]:
        return Batch(transform.decode(points), batch.base, batch.donor)
    for start in range(0, len(points), step):
        points[start : start + step] = transform.decode(points[start : start + step])
    return batch


def new_rows(record: Fit, batch: Batch, return_indices: bool, first: int = 0) -> Any:
    """Return decoded rows as a table indexed from ``first``, and if asked their sources."""
    table = tables.as_fitted(record, batch.rows, batch.donor, first)
    return (table, *map(record.in_table, batch[1:])) if return_indices else table


def stream(
    record: Fit, batches: Iterator[Batch], return_indices: bool, n_jobs: int | None
) -> Iterator[Any]:
    """Yield :func:`new_rows` of each batch. The limit on threads is lifted between batches."""
    first = 0
    while True:
        with using_threads(n_jobs):
            batch = next(batches, None)
        if batch is None:
            return
        yield new_rows(record, batch, return_indices, first)
        first += len(batch.rows)


def transformed(model: BaseBootstrap, X: Any, rows: Array, kept: Mask | None) -> Any:
    """Return the ridge points of the ``kept`` rows of ``X``, as ``transform`` gives them.

    Matrices are flattened if ``set_output`` will make a frame of them.
    """
    record, is_framed = model.record_, _is_framed(model)
    if not is_framed and (mapped := tables.moved_points(record, X, rows, kept)) is not None:
        return mapped
    if is_framed:
        rows = rows.reshape(len(rows), len(model.scale_))
    whole = tables.with_numbers(record, X, rows, kept)
    if record.carried is None:
        return whole
    if is_framed and whole.shape[1] < model.n_features_in_:
        raise InputError(
            "set_output names all the fitted columns, but X has only the numeric ones. Pass them "
            "all, or call project(X).points."
        )
    # A table of numbers alone gives an array, whether or not some of them are codes.
    return np.asarray(whole, float) if record.carried.is_numeric and not is_framed else whole


def _is_framed(model: BaseBootstrap) -> bool:
    return bool((output_setting(model) or get_config()["transform_output"]) != "default")


def output_setting(model: BaseBootstrap) -> str | None:
    """Return what the model's ``set_output`` was given, if it was called."""
    return getattr(model, "_sklearn_output_config", {}).get("transform")
