"""The kinds of a table's columns, its carried columns and its index, as JSON values and arrays."""

from typing import Any

import numpy as np
import pandas as pd

from nbbgeo._arrays import as_choice, as_floats, as_indices, as_integer
from nbbgeo._warnings import warn
from nbbgeo.columns.carried import Carried
from nbbgeo.columns.domain import Domain
from nbbgeo.columns.relations import Formula
from nbbgeo.columns.signals import SIZES, Normalization
from nbbgeo.columns.values import Values
from nbbgeo.errors import NbbgeoError
from nbbgeo.model.encoding import decode, decode_column, encode, encode_column

_BLOCKS = "free", "dummies", "signal"


def describe_domain(domain: Domain) -> dict[str, Any]:
    """Return what :func:`restore_domain` takes."""
    scaled = domain.normalization
    return {
        "kinds": [
            {
                "bounds": encode([kind.low, kind.high], "a bound"),
                "step": kind.step,
                "levels": kind.levels.tolist(),
                "spikes": kind.spikes.tolist(),
                "has_ties": kind.has_ties,
                "wrap": kind.wrap,
            }
            for kind in domain.kinds
        ],
        "formulas": [
            {
                "column": int(formula.column),
                "sources": formula.sources.tolist(),
                "coefficients": formula.coefficients.tolist(),
                "constant": formula.constant,
                "is_product": formula.is_product,
                "precision": formula.precision,
            }
            for formula in domain.formulas
        ],
        "orders": domain.orders,
        "is_stated": domain.is_stated,
        **{key: getattr(domain, key) for key in _BLOCKS},
        "normalization": scaled and {"columns": scaled.columns.tolist(), "size": scaled.size},
    }


def restore_domain(saved: dict[str, Any], n_columns: int) -> Domain:
    """Return the domain of a table of so many numeric columns."""
    if len(saved["kinds"]) != n_columns:
        raise ValueError(f"the kinds of its columns do not suit its {n_columns} columns")
    orders = as_indices(saved["orders"], n_columns, "Its orders").reshape(-1, 2).tolist()
    free, dummies, signal = (
        tuple(as_indices(saved.get(key, []), n_columns, "Its columns").ravel().tolist())
        for key in _BLOCKS
    )
    if scaled := saved.get("normalization"):
        columns = as_indices(scaled["columns"], n_columns, "Its columns").ravel()
        scaled = Normalization(columns, as_choice(scaled["size"], "Its rows' size", SIZES))
    return Domain(
        tuple(map(_values, saved["kinds"])),
        tuple(_formula(each, n_columns) for each in saved["formulas"]),
        tuple((lower, upper) for lower, upper in orders),
        bool(saved["is_stated"]),
        free,
        dummies,
        signal,
        scaled,
    )


def describe_carried(carried: Carried) -> dict[str, Any]:
    """Return what :func:`restore_carried` takes."""
    return {
        "places": carried.places,
        "roles": carried.roles,
        "labels": encode(list(carried.columns.columns), "a column's name"),
        "columns": [_describe(c, f"column {name!r}") for name, c in carried.columns.items()],
    }


def restore_carried(saved: dict[str, Any], n_rows: int, n_numeric: int) -> Carried:
    """Return the columns that stand beside a table of numbers of this size."""
    columns = [_restore(column) for column in saved["columns"]]
    places = as_indices(saved["places"], n_numeric + len(columns), "Its carried columns").tolist()
    if len(set(places)) != len(columns) or any(len(column) != n_rows for column in columns):
        raise ValueError("its columns do not make a table")
    frame = pd.concat(columns, axis=1).set_axis(decode(saved["labels"]), axis=1)
    roles = saved.get("roles") or ["dates" if c.dtype.kind in "mM" else "text" for c in columns]
    return Carried(frame, tuple(places), tuple(str(r) for r, _ in zip(roles, places, strict=True)))


def describe_index(index: pd.Index) -> dict[str, Any]:
    """Return what :func:`restore_index` takes. Labels of a kind that no file holds become text."""
    if isinstance(index, pd.RangeIndex) and index.name is None:
        return {"range": [index.start, index.stop, index.step]}
    levels = [pd.Series(index.get_level_values(level)) for level in range(index.nlevels)]
    try:
        names = encode(list(index.names), "the index's name")
        return {"names": names, "levels": [_describe(level, "the index") for level in levels]}
    except NbbgeoError:
        warn("A model file cannot hold the labels of these rows, so they are saved as text.")
        return describe_index(pd.Index(list(map(str, index))))


def restore_index(saved: dict[str, Any], n_rows: int) -> pd.Index:
    """Return the labels of so many rows."""
    if "range" in saved:
        index: pd.Index = pd.RangeIndex(*saved["range"])
    else:
        levels, names = [_restore(level) for level in saved["levels"]], decode(saved["names"])
        index = pd.MultiIndex.from_arrays(levels, names=names)
        index = index if len(levels) > 1 else pd.Index(levels[0]).rename(names[0])
    if len(index) != n_rows:
        raise ValueError("it does not have a label for each row")
    return index


def _values(saved: dict[str, Any]) -> Values:
    low, high = map(float, decode(saved["bounds"]))
    levels, spikes = (np.unique(as_floats(saved[key], key)) for key in ("levels", "spikes"))
    wrap = None if saved["wrap"] is None else (float(saved["wrap"][0]), float(saved["wrap"][1]))
    return Values(low, high, float(saved["step"]), levels, spikes, bool(saved["has_ties"]), wrap)


def _formula(saved: dict[str, Any], n_columns: int) -> Formula:
    sources = as_indices(saved["sources"], n_columns, "A formula's columns").ravel()
    return Formula(
        as_integer(saved["column"], "A formula's column", 0, n_columns - 1),
        sources,
        as_floats(saved["coefficients"], "A formula").reshape(sources.shape),
        float(saved["constant"]),
        bool(saved["is_product"]),
        float(saved.get("precision", Formula.precision)),
    )


def _describe(column: pd.Series, name: str) -> dict[str, Any]:
    if isinstance(dtype := column.dtype, pd.CategoricalDtype):
        categories = _describe(pd.Series(dtype.categories), name)
        codes = column.cat.codes.to_numpy()
        return {"categories": categories, "codes": codes, "ordered": bool(dtype.ordered)}
    if isinstance(dtype, pd.DatetimeTZDtype):
        # A zone that has no name, such as one read from a file, is saved as UTC.
        zone = str(dtype.tz) if _is_zone(str(dtype.tz)) else "UTC"
        return {"times": column.dt.tz_convert(None).to_numpy(), "zone": zone}
    return {"cells": encode_column(column, name), "dtype": str(dtype)}


def _restore(saved: dict[str, Any]) -> pd.Series:
    if "categories" in saved:
        dtype = pd.CategoricalDtype(pd.Index(_restore(saved["categories"])), saved["ordered"])
        return pd.Series(pd.Categorical.from_codes(saved["codes"], dtype=dtype))
    if "zone" in saved:
        return pd.Series(saved["times"]).dt.tz_localize("UTC").dt.tz_convert(saved["zone"])
    return decode_column(saved["cells"]).astype(saved["dtype"])


def _is_zone(name: str) -> bool:
    try:
        pd.DatetimeTZDtype(tz=name)
    except (KeyError, ValueError, OSError):
        return False
    return True
