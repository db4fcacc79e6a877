"""The part that the commands share: read, fit or load, report, and write."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from nbbgeo._arrays import Array, Indices
from nbbgeo._kernels.jit import on_compile
from nbbgeo._parallel import Listener
from nbbgeo._warnings import holding_warnings
from nbbgeo.cli import inputs, messages
from nbbgeo.cli.models import carrying, load_model, save_model
from nbbgeo.cli.outputs import Output, draw
from nbbgeo.cli.progress import showing_progress
from nbbgeo.cli.request import Request
from nbbgeo.cli.signals import ending_tidily
from nbbgeo.errors import GeometryError, InputError
from nbbgeo.estimators.bootstrap import NormalBundleBootstrap
from nbbgeo.io import Table, advice
from nbbgeo.io.table import distinct_names, listed
from nbbgeo.ridge.report import describe_failures
from nbbgeo.ridge.result import FlowStatus

_BATCH_CELLS = 2**18


@dataclass(frozen=True)
class Session:
    """A fitted model and a table, with somewhere to put the results.

    ``new_rows`` are the table's numbers, if they are not those that the model was fitted to.
    """

    request: Request
    output: Output
    listener: Listener
    model: NormalBundleBootstrap
    table: Table
    new_rows: Any = None

    @property
    def batch_size(self) -> int:
        """The number of rows to write at a time."""
        return max(256, _BATCH_CELLS // len(self.table.names))

    def write(self, batches: Iterable[pd.DataFrame], n_rows: int, what: str) -> None:
        """Write the table of results."""
        self.output.check_room(n_rows, self.table)
        if self.output.write(batches, n_rows, self.listener) and self.request.output:
            say(self.request, f"Wrote {n_rows:,} {what} to {self.request.output}.")

    def write_beside(self, points: Array, base: Indices, added: pd.DataFrame, what: str) -> None:
        """Write points in the table's own columns, and then more columns under names not taken."""
        table, size, numbers = self.table, self.batch_size, points.reshape(len(base), -1)
        added = added.set_axis(distinct_names(list(added), table.names), axis="columns")

        def batch(part: slice) -> pd.DataFrame:
            own = table.with_numbers(numbers[part], base[part], typed=self.output.is_typed)
            return pd.concat([own, added.iloc[part].reset_index(drop=True)], axis="columns")

        starts = range(0, len(base), size)
        self.write((batch(slice(start, start + size)) for start in starts), len(base), what)

    def draw(self, **layers: Any) -> None:
        """Draw the picture, if one is asked for."""
        if self.request.plot:
            draw(self.request.plot, self.model, **layers)
            say(self.request, f"Drew {self.request.plot}.")


def say(request: Request, text: str) -> None:
    """Show something that ``--quiet`` does without."""
    if not request.quiet:
        messages.show(text)


@contextmanager
def open_session(
    request: Request,
    takes_new_rows: bool = False,
    km: bool = False,
    check: Callable[[Table], object] = lambda table: None,
) -> Iterator[Session]:
    """Fit or load the model, and show the warnings and progress of all the work inside.

    ``check`` may refuse a table before it is fitted.
    """
    notice = "Compiling for this machine. Later runs will not have to."
    with (
        messages.showing_warnings(),
        showing_progress(request.quiet) as listener,
        on_compile(lambda: say(request, notice)),
        _cluster(request.scheduler),
    ):
        output, new_rows = Output(request.output), None
        if request.model is None:
            table = fitted = _read(request, output)
            check(table)
            model = NormalBundleBootstrap(**inputs.estimator_arguments(request, table))
            weights = inputs.weights(request, table)
            with holding_warnings():  # The report gives them, in the words of the command line.
                _set_running(model, request).fit(table.numbers, sample_weight=weights)
            model = carrying(model, table)
        else:
            model, fitted = load_model(request.model)
            _set_running(model, request)
            table = fitted if request.source is None else _read(request, output, model)
            output.check_columns(table)
            new_rows = _new_rows(model, fitted, table, takes_new_rows)
        if request.save_model:
            with ending_tidily():
                save_model(model, fitted, request.save_model)
        lattice = _lattice(model, fitted)
        _report(request, model, lattice, of_rows=new_rows is None, km=km)
        try:
            yield Session(request, output, listener, model, table, new_rows)
        except GeometryError as error:
            if lattice:
                raise InputError(lattice) from error
            raise


def _cluster(address: str | None) -> AbstractContextManager[None]:
    if address is None:
        return nullcontext()
    from nbbgeo.distributed import using_cluster  # Dask is an extra, and slow to import.

    return using_cluster(address)


def _read(request: Request, output: Output, saved: NormalBundleBootstrap | None = None) -> Table:
    is_named = saved is not None and hasattr(saved, "feature_names_in_")
    table = inputs.read(request, saved.record_.labels if saved and is_named else None)
    if request.quiet:
        for note in table.notes:  # A row that was left out is never passed over in silence.
            messages.show(note)
    say(request, table.summary())
    output.check_columns(table)
    return table


def _set_running(model: NormalBundleBootstrap, request: Request) -> NormalBundleBootstrap:
    seed = next(s for s in (request.seed, model.random_state, 0) if s is not None)
    model.set_params(missing="keep" if model.space is None else model.missing)
    return model.set_params(n_jobs=request.jobs, random_state=seed).set_output(transform="default")


def _new_rows(model: NormalBundleBootstrap, fitted: Table, table: Table, allowed: bool) -> Any:
    """Return the table's numbers as the model takes them, or ``None`` if it was fitted to them."""
    if table is fitted:
        return None
    numbers, points = table.numbers.to_numpy(), model.record_.points
    if numbers.shape[1] != len(model.scale_):
        raise InputError(
            f"The model has {len(model.scale_)} columns ({listed(list(fitted.numbers))}), but "
            f"{numbers.shape[1]} are chosen from the table. Name its columns, in that order, "
            "with --columns."
        )
    tolerance = 1e-9 * model.bandwidth_
    with holding_warnings():
        rows = model.encode(numbers) if len(numbers) == len(points) else None
    if rows is not None and np.allclose(rows, points, 1e-14, tolerance):
        return None
    if not allowed:
        raise InputError(
            "The table is not the one that the model was fitted to, and this command works from "
            "those rows. Leave out the table to use them, or leave out --model to fit this one."
        )
    return numbers


def _lattice(model: NormalBundleBootstrap, table: Table) -> str | None:
    """Return why the fit found no clear ridge, if it is that the rows are a lattice."""
    record = model.record_
    counts = record.tallies.sum(axis=0)
    is_sound = 2 * counts[FlowStatus.ON_RIDGE] > counts.sum() and not record.doubts
    if is_sound or record.weights is not None:
        return None
    return advice.lattice(table.numbers.to_numpy(), list(table.numbers))


def _report(
    request: Request, model: NormalBundleBootstrap, lattice: str | None, of_rows: bool, km: bool
) -> None:
    if not request.quiet:
        unit = "km" if km and model.record_.transform.is_geographic else None
        lines = model.summary(unit).splitlines()
        messages.show("\n".join(line for line in lines if line.split()[0] != "warning"))
    if request.save_model:
        say(request, f"Saved the model to {request.save_model}.")
    if lattice:  # The fit's own remedies would not help.
        return messages.warn(lattice)
    if of_rows and (failures := describe_failures(model.record_.tallies.sum(axis=0))):
        messages.warn(failures)
    for doubt in model.record_.doubts:
        messages.warn(doubt)
