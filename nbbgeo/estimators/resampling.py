"""Replicates and intervals in the user's terms: tables with their labels, and refitted models."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from inspect import signature
from typing import Any

import numpy as np
from tqdm import tqdm

from nbbgeo._arrays import Array, Indices, Seed, as_choice, as_generator
from nbbgeo._parallel import Listener, reporting, using_threads
from nbbgeo._warnings import holding_warnings, warn
from nbbgeo.errors import InputError, InputTypeError
from nbbgeo.estimators.tables import as_fitted
from nbbgeo.inference.arguments import as_resamples, as_share, require_room_for_resamples
from nbbgeo.inference.groups import as_groups
from nbbgeo.inference.intervals import (
    METHODS,
    TASK,
    BootstrapResult,
    as_statistic,
    interval,
    replicate_statistic,
)
from nbbgeo.model.chunks import Chunk
from nbbgeo.model.record import Fit
from nbbgeo.model.refit import refit

_FEWEST_GROUPS = 10
"""Percentile intervals take no account of the error of their own width, so they need this many."""


def resample(
    record: Fit, random_state: Seed, groups: Any, return_indices: bool, return_weights: bool
) -> Any:
    """Do the work of :meth:`NormalBundleBootstrap.resample`."""
    rng, units = as_generator(random_state), _units(record, groups)
    weights = _uneven_weights(record)
    if weights is not None and not return_weights:
        raise InputError(
            "The rows have weights, so a replicate has them too, and means little without them. "
            "Pass return_weights=True to get (table, weights)."
        )
    if doubt := _doubt_of_units(record, units):
        warn(f"Replicates may vary less than new tables would. {doubt}")
    points, base, donor = record.part.replicates.draw(rng, units)
    rows, base = record.originals.replicate(points, base, donor)
    results = [as_fitted(record, rows, donor)]
    if return_weights:
        results.append(np.ones(len(donor)) if record.weights is None else record.weights[donor])
    if return_indices:
        results += [record.in_table(base), record.in_table(donor)]
    return tuple(results) if len(results) > 1 else results[0]


def bootstrap(
    record: Fit,
    statistic: Callable[..., Any],
    as_model: Callable[[Fit], Any] | None,
    *,
    n_resamples: int,
    level: float,
    method: str,
    groups: Any,
    random_state: Seed,
    n_jobs: int | None,
    progress: Listener | bool | None,
) -> BootstrapResult:
    """Do the work of :meth:`NormalBundleBootstrap.bootstrap`.

    The statistic takes tables, or else the models that ``as_model`` makes of refitted records.
    """
    weights = _uneven_weights(record)
    _check_functions(statistic, weights is not None and as_model is None, progress)
    level, count = as_share(level, "level"), as_resamples(n_resamples)
    if as_choice(method, "method", ("auto", *METHODS)) == "auto":
        method = "normal" if as_model else "percentile"
    rng, units = as_generator(random_state), _units(record, groups)
    require_room_for_resamples(count, 32)

    def of_rows(numbers: Array, rows: Indices) -> Any:
        extra = {} if weights is None else {"sample_weight": weights[rows]}
        return statistic(as_fitted(record, numbers, rows), **extra)

    def of_replicate(rng: np.random.Generator) -> Any:
        points, base, donor = replicates.draw(rng, units, centering)
        if as_model is None:
            return of_rows(record.originals.replicate(points, base, donor)[0], donor)
        chunk = Chunk(record.transform.decode(points), None if weights is None else weights[donor])
        with holding_warnings():  # The user cannot act on a warning about one replicate.
            return statistic(as_model(refit(record, chunk, donor)))

    with using_threads(n_jobs), _showing(progress, count):
        present = np.flatnonzero(record.part.ridge.projected_sample.is_present)
        real = record.originals.as_given(present)
        whole = statistic(as_model(record)) if as_model else of_rows(real, present)
        estimate, replicates = as_statistic(whole), record.part.replicates
        doubts = [_doubt_of_units(record, units), _doubt_of_refits(record) if as_model else None]
        centering = replicates.centering(units) if as_model else None
        replicates.draw(np.random.default_rng(0), units, centering)  # One thread builds its tables.
        values = replicate_statistic(of_replicate, estimate, count, rng)
    result = interval(estimate, values, level, method, doubts)
    for message in result.doubts:
        warn(message)
    return result


@contextmanager
def _showing(progress: Listener | bool | None, count: int) -> Iterator[None]:
    """Report the work inside to the user's function, or on a bar if they asked for one."""
    with ExitStack() as stack:
        if callable(progress):
            stack.enter_context(reporting(progress))
        elif progress:
            bar = stack.enter_context(tqdm(desc=TASK, total=count, unit=" replicates"))

            def advance(task: str, done: int, total: int) -> None:
                if task == TASK:
                    bar.update(done - bar.n)

            stack.enter_context(reporting(advance))
        yield


def _check_functions(statistic: Any, is_weighted: bool, progress: Any) -> None:
    if not callable(statistic):
        raise InputTypeError(
            f"statistic must be a function, such as lambda X: X.mean(axis=0), not {statistic!r}."
        )
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        raise InputTypeError("progress must be True, False or a function of (task, done, total).")
    if is_weighted:
        try:
            signature(statistic).bind(None, sample_weight=None)
        except (TypeError, ValueError) as error:
            raise InputTypeError(
                "The rows have weights, so the statistic must take them, as in lambda X, "
                "sample_weight: np.average(X, axis=0, weights=sample_weight)."
            ) from error


def _uneven_weights(record: Fit) -> Array | None:
    weights = record.weights
    return None if weights is None or np.ptp(weights[weights > 0]) == 0 else weights


def _units(record: Fit, groups: Any) -> Indices | None:
    return as_groups(groups, record.part.ridge.projected_sample.is_present)


def _doubt_of_units(record: Fit, groups: Indices | None) -> str | None:
    if groups is None:
        return record.part.replicates.doubt
    if (count := groups.max() + 1) < _FEWEST_GROUPS:
        return f"There are only {count} groups, and {_FEWEST_GROUPS} are needed. Pass more groups."
    return None


def _doubt_of_refits(record: Fit) -> str | None:
    if not record.settings.is_given or record.choices["refine"].value:
        return None
    return (
        "The shape was given, so a refit cannot move it, and only the part that the rows cover "
        "varies. Fit with refine=True to let the rows move it."
    )
