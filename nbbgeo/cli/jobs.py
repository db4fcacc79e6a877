"""The work of each command."""

import shlex
from collections.abc import Iterator
from typing import Any

import click
import numpy as np
import pandas as pd

from nbbgeo._files import as_path
from nbbgeo.cli import messages
from nbbgeo.cli.request import Request
from nbbgeo.cli.session import Session, open_session, say
from nbbgeo.cli.signals import ending_tidily
from nbbgeo.datasets import make_spiral
from nbbgeo.errors import InputError
from nbbgeo.io import write_table
from nbbgeo.io.table import distinct_names
from nbbgeo.ridge.report import describe_failures
from nbbgeo.ridge.result import FlowStatus

_BATCH_CELLS = 2**18
_PICTURE_CELLS = 2**23


def demo(folder: str) -> None:
    """Write a noisy spiral to a folder, and augment it as a user would."""
    data, new, picture = (
        str(as_path(folder) / name) for name in ("data.csv", "new.csv", "new.png")
    )
    try:
        as_path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the folder {folder}: {error.strerror}. Choose another with -o."
        ) from error
    with ending_tidily():
        write_table(pd.DataFrame(make_spiral(random_state=0), columns=["x", "y"]), data)
    command = shlex.join(["nbbgeo", "augment", data, "-o", new, "--plot", picture])
    messages.show(f"Wrote a noisy spiral to {data}. Now running:\n\n  {command}\n")
    augment(Request(data, {}, {}, output=new, plot=picture), None, fill=False)
    click.echo(f"\nOpen {picture}, then try that command on a table of your own.")


def ridge(request: Request, km: bool) -> None:
    """Write each row's ridge point and status, and its place along a curve."""
    if km and not (request.lonlat or request.model):
        raise InputError(_NO_KILOMETRES)
    with open_session(request, takes_new_rows=True) as session:
        model, rows, unit = session.model, session.new_rows, "km" if km else None
        if km:
            _report_kilometres(session)
        result = model.project(rows)
        if rows is not None and (failures := describe_failures(result.status)):
            messages.warn(failures)
        words = np.array([status.name.lower() for status in FlowStatus], dtype=object)
        added = {
            "status": result.status if session.output.format == "npy" else words[result.status]
        }
        if model.dim_ == 1:
            curve, arc = np.full(len(result.status), -1), np.full(len(result.status), np.nan)
            if model._sampler is not None:
                curve, arc = model.locate(rows, unit)
            added["curve"] = pd.arrays.IntegerArray(curve, curve < 0)
            added["arc_length" + "_km" * km] = arc
        points = result.points.reshape(len(result.points), -1)
        _write_beside(session, points, None, pd.DataFrame(added), "ridge points")
        session.draw()


_NO_KILOMETRES = (
    "--km measures curves on the globe. It needs --lonlat, no other column in the geometry, "
    "and --dim 1."
)


def _report_kilometres(session: Session) -> None:
    model = session.model
    try:
        factor = model._fit.coordinates.length_factor("km")
    except InputError:
        factor = None
    if factor is None or model.dim_ != 1:
        raise InputError(_NO_KILOMETRES)
    lengths = [factor * curve.length for curve in model.ridge_.curves()]
    say(
        session.request,
        f"The curves are {sum(lengths):,.1f} km long; the longest is {max(lengths):,.1f} km.",
    )


def augment(request: Request, n_rows: int | None, fill: bool) -> None:
    """Write new rows, a batch at a time."""
    with open_session(request) as session:
        model, table = session.model, session.table
        count = n_rows or int(model.sampler_._counts.sum())
        size = max(256, _BATCH_CELLS // len(table.names))
        batches = (
            model.iter_sample(count, size, fill=fill, return_indices=True)
            if n_rows or fill
            else model.iter_augment(size, return_indices=True)
        )
        drawn, thinning = [], np.random.default_rng(0)
        share = _PICTURE_CELLS / (count * model.n_features_in_)

        def whole_rows() -> Iterator[pd.DataFrame]:
            for rows, base, _ in batches:
                numbers = np.asarray(rows).reshape(len(base), -1)
                if request.plot:
                    drawn.append(numbers[thinning.random(len(base)) < share])
                yield table.with_numbers(numbers, base, typed=session.output.is_typed)

        stream = whole_rows()
        session.write(stream, count, "new rows")
        if request.plot:
            for _ in stream:  # What a closed pipe left unread still belongs in the picture.
                pass
            session.draw(new_rows=np.concatenate(drawn))


def confidence(request: Request, **arguments: Any) -> None:
    """Write a confidence set's table."""
    with open_session(request) as session:
        found = session.model.confidence_set(**arguments)
        say(request, str(found))
        added = found.to_frame().iloc[:, found.center.shape[1] :]
        _write_beside(session, found.center, found.rows, added, "sections")
        session.draw(confidence_set=found)


def _write_beside(
    session: Session, points: np.ndarray, base: np.ndarray | None, added: pd.DataFrame, what: str
) -> None:
    """Write points in the table's own columns, and then more columns under names not yet taken."""
    table, size = session.table, max(256, _BATCH_CELLS // len(session.table.names))
    rows = np.arange(len(points)) if base is None else base
    added = added.set_axis(distinct_names(list(added), table.names), axis="columns")

    def batch(part: slice) -> pd.DataFrame:
        own = table.with_numbers(points[part], rows[part], typed=session.output.is_typed)
        return pd.concat([own, added.iloc[part].reset_index(drop=True)], axis="columns")

    starts = range(0, len(rows), size)
    session.write((batch(slice(start, start + size)) for start in starts), len(rows), what)
