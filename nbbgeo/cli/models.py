"""Model files of the command line, which also hold the columns that new rows carry."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nbbgeo._arrays import as_indices
from nbbgeo.columns.carried import Carried
from nbbgeo.estimators.bootstrap import NormalBundleBootstrap
from nbbgeo.estimators.documents import from_document, to_document
from nbbgeo.io import Table
from nbbgeo.io.layout import default_names
from nbbgeo.io.table import labels_of
from nbbgeo.model.archive import blaming, read_archive, write_archive
from nbbgeo.model.encoding import decode_column, encode_column


def save_model(model: NormalBundleBootstrap, table: Table, path: str) -> None:
    """Write a model, and beside it the rest of its table as the file spelled it."""

    def encoded(columns: dict[int, pd.Series]) -> list[Any]:
        return [[j, encode_column(c, f"column {table.names[j]!r}")] for j, c in columns.items()]

    rest = {
        "names": list(table.names),
        "geometry": list(table.positions),
        "roles": list(table.carried.items()),
        "written": encoded(table.written),
        "typed": encoded(table.typed),
    }
    write_archive({"model": to_document(model), "table": rest}, path)


def carrying(model: NormalBundleBootstrap, table: Table) -> NormalBundleBootstrap:
    """Give a model of a table's numbers the other columns, as a fit to a DataFrame has them."""
    if model.record_.carried is None and (carried := table.as_carried()) is not None:
        model.adopt(replace(model.record_, carried=carried))
        model.set_params(carry=list(carried.columns))
    return model


def load_model(path: str) -> tuple[NormalBundleBootstrap, Table]:
    """Return a saved model, and the table that it was fitted to."""
    content = read_archive(path)
    with blaming(path):
        # The table here has only the fitted rows, so row numbers must not count dropped ones.
        saved = content["model"] | {"kept": None, "dtypes": None}
        model = from_document(NormalBundleBootstrap, saved)
        numbers = model.record_.table()
        if "table" in content:
            table = _table(content["table"], numbers)
            return carrying(model, table), table
        if (carried := model.record_.carried) is not None:
            return model, _with_carried(carried, model.record_.labels or [], numbers)
    names = [str(label) for label in model.record_.labels or default_names(numbers.shape[1])]
    frame = pd.DataFrame(numbers, columns=labels_of(names))
    return model, Table(frame, tuple(names), {}, (), tuple(range(len(names))), {}, {})


def _with_carried(carried: Carried, numeric: list[Any], numbers: np.ndarray) -> Table:
    names = [str(label) for label in carried.labels(numeric)]
    labels, positions = labels_of(names), carried.other_places(len(numeric))
    cells = {j: carried.columns.iloc[:, k] for k, j in enumerate(carried.places)}
    roles = {labels[j]: role for j, role in zip(carried.places, carried.roles, strict=True)}
    frame = pd.DataFrame(numbers, columns=[labels[j] for j in positions])
    return Table(frame, tuple(names), roles, (), tuple(positions), cells, {})


def _table(saved: dict[str, Any], numbers: np.ndarray) -> Table:
    names = [str(name) for name in saved["names"]]
    positions = as_indices(saved["geometry"], len(names), "Its geometry").tolist()
    written, typed = (
        {j: decode_column(column) for j, column in saved[key]} for key in ("written", "typed")
    )
    whole = sorted([*positions, *written]) == list(range(len(names))) and set(typed) <= set(written)
    if not whole or any(len(c) != len(numbers) for c in [*written.values(), *typed.values()]):
        raise ValueError("its columns do not make a table")
    labels = labels_of(names)
    frame = pd.DataFrame(numbers, columns=[labels[j] for j in positions])
    return Table(frame, tuple(names), dict(saved["roles"]), (), tuple(positions), written, typed)
