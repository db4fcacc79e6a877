"""The work of each command."""

import shlex
from collections.abc import Sequence
from typing import Any

import click
import numpy as np
import pandas as pd

from nbbgeo._files import as_path
from nbbgeo._parallel import using_threads
from nbbgeo.cli import inputs, messages
from nbbgeo.cli.new_rows import write_new_rows
from nbbgeo.cli.request import Request
from nbbgeo.cli.session import Session, open_session, say
from nbbgeo.cli.signals import ending_tidily
from nbbgeo.cli.surfaces import coordinate_columns
from nbbgeo.datasets import make_spiral
from nbbgeo.errors import InputError
from nbbgeo.io import write_table
from nbbgeo.model.chunks import limits_on
from nbbgeo.model.scales import local_scales
from nbbgeo.ridge.report import count_statuses, describe_failures
from nbbgeo.ridge.result import FlowStatus

_STATUS_NAMES = np.array([status.name.lower() for status in FlowStatus], dtype=object)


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


def ridge(
    request: Request, km: bool, coordinates: bool = False, scales: bool = False, score: bool = False
) -> None:
    """Write each row's ridge point and status, and its place along a curve or within the shape."""
    with open_session(request, takes_new_rows=True, km=km) as session:
        model, rows = session.model, session.new_rows
        factor = _kilometres(session, coordinates) if km else 1.0
        record = model.record_
        result = record.limits
        if rows is not None:
            with using_threads(model.n_jobs):
                result = limits_on(model.ridge_, model.encode(rows))
        if rows is not None and (failures := describe_failures(count_statuses(result.status))):
            messages.warn(failures)
        added = pd.DataFrame({"status": result.status})
        if session.output.format != "npy":
            added["status"] = _STATUS_NAMES[result.status]
        if model.dim_ == 1:
            curve, arc = np.full(len(added), -1), np.full(len(added), np.nan)
            if record.can_sample:
                with using_threads(model.n_jobs):
                    curve, arc = record.part.locate(None if rows is None else result)
            added["curve"] = pd.arrays.IntegerArray(curve, curve < 0)
            added["arc_length_km" if km else "arc_length"] = factor * arc
        if coordinates:
            limits = None if rows is None else result
            added = added.assign(**coordinate_columns(session, limits, "km" if km else None))
        if scales:
            with using_threads(model.n_jobs):
                points = record.points if rows is None else model.encode(rows)
                local = local_scales(record, points, result) * [factor, factor, 1]
            lengths = {"bandwidth": "bandwidth_km", "noise": "noise_km"} if km else {}
            added = added.join(local.astype({"dim": int}).rename(columns=lengths))
        if score:
            with using_threads(model.n_jobs):
                added["log_density"] = (
                    model.score_samples() if rows is None else record.law.log_density(rows)
                )
        points = model.decode(result.points)
        session.write_beside(points, np.arange(len(added)), added, "ridge points")
        session.draw()


def augment(
    request: Request,
    n_rows: int | None,
    fill: bool,
    novelty: float | str = "auto",
    paper: bool = False,
    given: Sequence[tuple[str, str]] = (),
) -> None:
    """Write new rows, a batch at a time."""
    with open_session(request) as session, using_threads(session.model.n_jobs):
        write_new_rows(session, n_rows, novelty, fill, paper, given)


def impute(request: Request, quantile: float | None) -> None:
    """Write the table with its missing numbers filled in."""
    with open_session(request, takes_new_rows=True) as session:
        numbers, carried = session.table.numbers.to_numpy(), session.table.as_carried()
        with using_threads(session.model.n_jobs):
            filled = session.model.record_.law.imputed(
                numbers, carried and carried.columns, quantile
            )
        gaps = np.isnan(numbers)
        say(request, f"Filled in {gaps.sum():,} number(s), in {gaps.any(axis=1).sum():,} row(s).")
        rows = np.arange(len(filled))
        session.write_beside(filled, rows, pd.DataFrame(index=rows), "rows")
        session.draw()


def confidence(request: Request, km: bool, **arguments: Any) -> None:
    """Write the centre and the extent of a confidence set's section at each usable row."""
    with open_session(request, km=km) as session:
        model = session.model
        factor = _kilometres(session) if km else 1.0
        found = model.confidence_set(groups=inputs.groups(request, session.table), **arguments)
        added = found.to_frame().iloc[:, len(model.scale_) :]
        if km:
            radius, arc_length = added.columns[[0, -1]]
            added = added.assign(**{name: factor * added[name] for name in (radius, arc_length)})
            added = added.rename(columns={radius: "radius_km", arc_length: "arc_length_km"})
        unit = model.record_.transform.length_name("km" if km else None)
        kind = "uniform" if found.uniform else "pointwise"
        radius = f"{factor * found.radius.mean():.3g} {unit}"
        say(request, f"The {100 * found.level:g}% {kind} set has a mean radius of {radius}.")
        session.write_beside(found.center, found.rows, added, "sections")
        session.draw(confidence_set=found)


def _kilometres(session: Session, any_dim: bool = False) -> float:
    """Say how long any curves are, and return the kilometres in one of the model's lengths."""
    model = session.model
    if not model.record_.transform.is_geographic or (model.dim_ != 1 and not any_dim):
        raise InputError(
            "--km measures curves on the globe. It needs --lonlat, no other column in the "
            "geometry than a --depth or --height, and --dim 1."
        )
    factor = model.record_.transform.length_factor("km")
    if model.dim_ == 1 and model.record_.can_sample:
        lengths = factor * np.array([curve.length for curve in model.ridge_.curves()])
        total, longest = lengths.sum(), lengths.max()
        say(
            session.request,
            f"The ridge is {total:,.1f} km long; its longest curve, {longest:,.1f} km.",
        )
    return factor
