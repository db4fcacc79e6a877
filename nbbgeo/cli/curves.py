"""The work of the command ``curves``."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nbbgeo._files import atomic_write
from nbbgeo._warnings import holding_warnings
from nbbgeo.cli.outputs import Output, draw
from nbbgeo.cli.request import Request
from nbbgeo.cli.session import Session, open_session, say
from nbbgeo.cli.signals import ending_tidily
from nbbgeo.errors import InputError
from nbbgeo.io.table import distinct_names
from nbbgeo.model.network import CurveNetwork

_IN_KM = {
    "arc_length": "arc_length_km",
    "length": "length_km",
    "distance": "distance_km",
    "pseudotime": "pseudotime_km",
}


def write_network(request: Request, km: bool, threshold: float, root: int | None) -> None:
    """Write the branches, and if asked each row's place among them and a picture."""
    if request.model is None:
        request = replace(request, fit={"dim": 1} | request.fit)
    is_geojson = (request.output or "").lower().endswith((".geojson", ".json"))
    branches = None if is_geojson else Output(request.output)
    # The session checks that its output can hold the table's columns, as only the rows' must.
    with open_session(replace(request, output=request.rows_output), True, km) as session:
        if session.model.dim_ != 1:
            raise InputError(
                f"A network is made of curves, but this ridge has dimension {session.model.dim_}. "
                "Fit with --dim 1."
            )
        if km and not session.model.record_.transform.is_geographic:
            raise InputError(
                "--km measures on the Earth. It needs --lonlat, and no other column in the "
                "geometry than a --depth or --height."
            )
        net = session.model.network("km" if km else None, threshold=threshold)
        say(
            request,
            f"The network has {len(net.branches):,} branch(es) and {len(net.junctions):,} "
            f"junction(s), and is {net.length:,.6g} {net.unit} long.",
        )
        origin = _origin(session, root) if net.branches else None
        if branches is None:
            _write_geojson(net, str(request.output))
        else:
            vertices = _vertices(session, net, origin, km)
            branches.write([vertices], len(vertices), session.listener)
        if request.output:
            say(request, f"Wrote {len(net.branches):,} branch(es) to {request.output}.")
        if request.rows_output:
            _write_rows(session, net, root is not None, origin, km)
        if request.plot:
            draw(request.plot, session.model, "network", net=net, root=origin)
            say(request, f"Drew {request.plot}.")


def _origin(session: Session, root: int | None) -> Any:
    numbers = session.table.numbers
    if root is not None and root > len(numbers):
        raise InputError(f"--root is {root:,}, but the table has {len(numbers):,} rows.")
    return None if root is None else numbers.to_numpy()[root - 1]


def _write_geojson(net: CurveNetwork, path: str) -> None:
    text = json.dumps(net.to_geojson(), allow_nan=False) + "\n"
    with ending_tidily(), atomic_write(path) as file:
        file.write(text.encode())


def _vertices(session: Session, net: CurveNetwork, origin: Any, km: bool) -> pd.DataFrame:
    frame, n = net.to_frame(), session.model.n_features_in_
    added = frame.iloc[:, n:].rename(columns=lambda name: name.rstrip("_"))
    if origin is not None:
        with holding_warnings():  # A branch that the root does not reach is no fault.
            added["pseudotime"] = net.pseudotime(origin, _as_fitted(session, frame.iloc[:, :n]))
    names = tuple(session.table.numbers)
    own = frame.iloc[:, :n].set_axis(names, axis="columns")
    added = _labelled(added, km)
    added = added.set_axis(distinct_names(list(added), names), axis="columns")
    return pd.concat([own, added], axis="columns")


def _write_rows(session: Session, net: CurveNetwork, is_timed: bool, origin: Any, km: bool) -> None:
    table, rows = session.table, _as_fitted(session, session.new_rows)
    added = net.locate(rows)
    added["branch"] = added["branch"].astype("Int64").mask(added["branch"] < 0)
    if is_timed:
        added["pseudotime"] = np.nan if origin is None else net.pseudotime(origin, rows)
    added = _labelled(added, km)
    session.write_beside(table.numbers.to_numpy(), np.arange(len(added)), added, "rows")


def _as_fitted(session: Session, numbers: Any) -> Any:
    """Return numbers under the model's own names for its columns, if it has any."""
    labels = session.model.record_.labels
    if numbers is None or labels is None:
        return None if numbers is None else np.asarray(numbers)
    return pd.DataFrame(np.asarray(numbers), columns=labels)


def _labelled(added: pd.DataFrame, km: bool) -> pd.DataFrame:
    """Name lengths by their unit, and leave empty what is infinite, as every format can."""
    names = [_IN_KM.get(name, name) if km else name for name in added]
    return added.replace(np.inf, np.nan).set_axis(names, axis="columns")
