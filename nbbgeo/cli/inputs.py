"""From a request to its table, and from the table to an estimator that is ready to fit."""

import sys
from dataclasses import replace
from typing import IO, Any

from nbbgeo._arrays import Array
from nbbgeo.cli.messages import verbatim
from nbbgeo.cli.request import STANDARD, Request
from nbbgeo.errors import InputError
from nbbgeo.io import Table, read_table
from nbbgeo.io.selection import find_column
from nbbgeo.io.table import labels_of


@verbatim()
def read(request: Request, fitted_names: list[str] | None = None) -> Table:
    """Return the table. Unless --columns says otherwise, a saved model finds its own by name."""
    curved = [*(request.lonlat or []), *(name for name, _ in request.periodic or [])]
    curved += request.composition or []
    curved += [third[0] for third in (request.depth, request.height) if third]
    columns = request.columns or fitted_names
    if columns is not None or request.lonlat or request.composition:
        columns = [*(columns or []), *curved]
    roles = {"groups": request.groups, "weights": request.weights}
    keys = {role: key for role, key in roles.items() if key is not None}
    carry = [*(request.carry or []), *keys.values()]
    table = read_table(_source(request), columns=columns, carry=carry, **request.reading)
    return replace(table, carried=table.carried | {_label(k, table): r for r, k in keys.items()})


@verbatim()
def groups(request: Request, table: Table) -> Any:
    """Return the group of each of the table's rows, if a column holds them."""
    return None if request.groups is None else table.groups(_label(request.groups, table))


@verbatim()
def weights(request: Request, table: Table) -> Array | None:
    """Return the weights of the table's rows, if a column holds them."""
    return None if request.weights is None else table.weights(_label(request.weights, table))


def _label(key: str, table: Table) -> str:
    labels = labels_of(list(table.names))
    return labels[find_column(key, labels)]


@verbatim()
def estimator_arguments(request: Request, table: Table) -> dict[str, Any]:
    """Return the arguments of the fit, with columns under the labels that the table gives them."""

    def label(key: str, flag: str) -> str:
        found = _label(key, table)
        if found in table.carried:
            raise InputError(
                f"{flag} names the column {found!r}, which is not in the geometry "
                f"({table.carried[found]}). Name it in --columns, and not in --carry."
            )
        return found

    arguments: dict[str, Any] = request.fit | {"carry": False}  # The reader has judged the columns.
    if request.inputs:
        arguments["inputs"] = tuple(label(key, "--inputs") for key in request.inputs)
    if request.lonlat:
        arguments["lonlat"] = tuple(label(key, "--lonlat") for key in request.lonlat)
    if request.composition:
        arguments["composition"] = tuple(label(key, "--composition") for key in request.composition)
    for name, third in (("depth", request.depth), ("height", request.height)):
        if third:
            arguments[name] = (label(third[0], f"--{name}"), third[1])
    if request.periodic:
        arguments["periodic"] = {label(key, "--periodic"): p for key, p in request.periodic}
        if len(arguments["periodic"]) < len(request.periodic):
            raise InputError("--periodic names a column twice. Give each one period.")
    if request.bounds in (["auto"], ["none"]):
        arguments["bounds"] = None if request.bounds == ["none"] else "auto"
    elif request.bounds:
        if any(isinstance(entry, str) for entry in request.bounds):
            raise InputError("--bounds auto and --bounds none are for all columns. Give one alone.")
        arguments["bounds"] = {label(key, "--bounds"): pair for key, pair in request.bounds}
    return arguments


def _source(request: Request) -> str | IO[bytes]:
    if request.source != STANDARD:
        return str(request.source)
    if sys.stdin is None:
        raise InputError("Standard input is closed. Name a file as IN.")
    return sys.stdin.buffer
