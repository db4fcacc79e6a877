"""The work of the command ``curves``."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nbbgeo._files import atomic_write
from nbbgeo._warnings import holding_warnings
from nbbgeo.cli import values
from nbbgeo.cli.outputs import Output, draw
from nbbgeo.cli.request import Request
from nbbgeo.cli.session import Session, open_session, say
from nbbgeo.cli.signals import ending_tidily
from nbbgeo.errors import InputError
from nbbgeo.io.table import Table, distinct_names
from nbbgeo.model.geojson import map_columns
from nbbgeo.model.network import CurveNetwork
from nbbgeo.model.support import Support

_IN_KM = {
    "arc_length": "arc_length_km",
    "length": "length_km",
    "distance": "distance_km",
    "pseudotime": "pseudotime_km",
}


def write_network(
    request: Request, km: bool, beliefs: dict[str, Any], roots: Sequence[str], n_refits: int | None
) -> None:
    """Write the branches, and if asked each row's place among them and a picture."""
    if request.model is None:
        request = replace(request, fit={"dim": 1} | request.fit)
    is_geojson = (request.output or "").lower().endswith((".geojson", ".json"))
    is_swc = (request.output or "").lower().endswith(".swc")
    branches = None if is_geojson or is_swc else Output(request.output)
    if is_swc and beliefs["topology"] == "auto":
        beliefs = beliefs | {"topology": "tree"}

    def check(table: Table) -> None:
        _root_rows(table, roots)
        if is_geojson and not request.lonlat:
            map_columns(list(table.numbers), table.numbers.to_numpy())

    # The session checks that its output can hold the table's columns, as only the rows' must.
    with open_session(replace(request, output=request.rows_output), True, km, check) as session:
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
        net = session.model.network("km" if km else None, **beliefs)
        say(
            request,
            f"The network has {len(net.branches):,} branch(es) and {len(net.junctions):,} "
            f"junction(s), and is {net.length:,.6g} {net.unit} long. "
            f"{net.background:.0%} of the rows belong to no branch.",
        )
        origin = _origins(session, roots) if net.branches else None
        support = net.support(n_refits, session.model.random_state) if n_refits else None
        if support is not None and len(support.junctions):
            shares = ", ".join(f"{share:.2f}" for share in support.junctions)
            say(request, f"The junctions have a support of {shares}.")
        if is_swc:
            with ending_tidily():
                net.to_swc(request.output, root=None if origin is None else origin[0])
        elif branches is None:
            _write_geojson(net, support, str(request.output))
        else:
            vertices = _vertices(session, net, origin, support, km)
            branches.write([vertices], len(vertices), session.listener)
        if request.output:
            say(request, f"Wrote {len(net.branches):,} branch(es) to {request.output}.")
        if request.rows_output:
            _write_rows(session, net, bool(roots), origin, km)
        if request.plot:
            draw(request.plot, session.model, "network", net=net, roots=origin, support=support)
            say(request, f"Drew {request.plot}.")


def _origins(session: Session, roots: Sequence[str]) -> Any:
    rows = session.table.numbers.to_numpy(float)[_root_rows(session.table, roots)]
    return session.model.record_.filled(rows) if roots else None


def _root_rows(table: Table, roots: Sequence[str]) -> list[int]:
    """Return the positions of rows that are given by their numbers from 1, or by their names."""
    rows = []
    for root in roots:
        with suppress(ValueError):
            root = str(values.whole(0)(root))
        if root.isdecimal():
            if not 0 < int(root) <= len(table.numbers):
                raise InputError(
                    f"--root is {int(root):,}, but the table has {len(table.numbers):,} rows, "
                    "counted from 1."
                )
            rows.append(int(root) - 1)
            continue
        found = {r for c in table.written.values() for r in np.flatnonzero(c.astype(str) == root)}
        if len(found) != 1:
            raise InputError(
                f"--root is {root!r}, which names {len(found) or 'none'} of the rows. Give the "
                "name of one row, or its number from 1."
            )
        rows += map(int, found)
    return rows


def _write_geojson(net: CurveNetwork, support: Support | None, path: str) -> None:
    collection = net.to_geojson()
    for number, share in enumerate(() if support is None else support.branches):
        collection["features"][number]["properties"]["support"] = float(share)
    text = json.dumps(collection, allow_nan=False) + "\n"
    with ending_tidily(), atomic_write(path) as file:
        file.write(text.encode())


def _vertices(
    session: Session, net: CurveNetwork, origin: Any, support: Support | None, km: bool
) -> pd.DataFrame:
    frame, n = net.to_frame(), len(session.model.scale_)
    added = frame.iloc[:, n:].rename(columns=lambda name: name.rstrip("_"))
    if origin is not None:
        vertices = _as_fitted(session, frame.iloc[:, :n])
        with holding_warnings():  # A branch that the root does not reach is no fault.
            added["pseudotime"] = net.pseudotime(X=vertices, roots=origin)
    if support is not None:
        added["support"] = support.branches[added["branch"].to_numpy(int)]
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
        added["pseudotime"] = np.nan if origin is None else net.pseudotime(X=rows, roots=origin)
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
