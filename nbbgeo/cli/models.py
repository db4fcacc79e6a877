"""Model files of the command line, which also hold the columns that new rows carry."""

from typing import Any

import numpy as np
import pandas as pd

from nbbgeo._arrays import as_indices
from nbbgeo.estimators.archive import blaming, read_archive, write_archive
from nbbgeo.estimators.bootstrap import NormalBundleBootstrap
from nbbgeo.estimators.encoding import decode_column, encode_column
from nbbgeo.estimators.persistence import describe, restore
from nbbgeo.io import Table
from nbbgeo.io.layout import default_names
from nbbgeo.io.table import labels_of


def save_model(model: NormalBundleBootstrap, table: Table, path: str) -> None:
    """Write a model and the rest of its table. :func:`nbbgeo.load` passes over the latter."""

    def encoded(columns: dict[int, pd.Series]) -> list[Any]:
        return [[j, encode_column(c, f"column {table.names[j]!r}")] for j, c in columns.items()]

    rest = {
        "names": list(table.names),
        "geometry": list(table._positions),
        "roles": list(table.carried.items()),
        "written": encoded(table._written),
        "typed": encoded(table._typed),
    }
    write_archive({"model": describe(model), "table": rest}, path)


def load_model(path: str) -> tuple[NormalBundleBootstrap, Table]:
    """Return a saved model, and the table that it was fitted to."""
    content = read_archive(path)
    with blaming(path):
        model = restore(content["model"])
        numbers = model.decode(model._fit.points)
        if "table" in content:
            return model, _table(content["table"], numbers)
    names = [str(label) for label in model._fit.columns or default_names(numbers.shape[1])]
    frame = pd.DataFrame(numbers, columns=labels_of(names))
    return model, Table(frame, tuple(names), {}, (), tuple(range(len(names))), {}, {})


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
