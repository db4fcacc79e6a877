"""A fit as JSON values and arrays, and back, without choosing or flowing again.

The keys that are written here are the file format. Every later release must read them.
Version 1 has no ``weights``, and nothing of the refinement, of charts, of a given shape, or of
the kinds of its columns. Version 2 has a ``support`` where version 3 has ``patches``, and no
``gaps`` or ``dtypes``.
"""

from dataclasses import fields, replace
from types import SimpleNamespace
from typing import Any

import numpy as np
from pandas.api.types import pandas_dtype

from nbbgeo._arrays import as_integer, as_positive, as_weights, frozen
from nbbgeo.columns.catalog import as_chart, needs_normal_chart
from nbbgeo.columns.table import (
    TableTransform,
    composition_columns,
    curved_columns,
    vertical_column,
)
from nbbgeo.geometry.manifolds.adapters import as_submanifold
from nbbgeo.geometry.manifolds.submanifold import Submanifold
from nbbgeo.model.chunks import Chunk, Projection, stack, tally
from nbbgeo.model.column_saving import (
    describe_carried,
    describe_domain,
    describe_index,
    restore_carried,
    restore_domain,
    restore_index,
)
from nbbgeo.model.encoding import decode, encode, saved_array, saved_floats
from nbbgeo.model.given_saving import describe_given, restore_given
from nbbgeo.model.record import Fit, Part
from nbbgeo.model.ridges import PLAIN
from nbbgeo.model.settings import Settings
from nbbgeo.model.spaces import decode_space, encode_space
from nbbgeo.model.version_2 import Version2Flow
from nbbgeo.ridge.density_ridge import DensityRidge
from nbbgeo.ridge.flow import FlowResult, FlowStatus
from nbbgeo.ridge.refinement.flow import PatchFlow
from nbbgeo.ridge.refinement.patches import Patches
from nbbgeo.ridge.refinement.ridge import RefinedRidge
from nbbgeo.selection import Choice

Document = dict[str, Any]

_STRUCTURAL = ("algorithm", "transport", "distance", "n_leading", "refine")
"""These shape the rebuilt objects, and set_params may have changed them since the fit."""

CODE_ARGUMENTS = {
    "bandwidth": "The ridge is saved whole, but a new fit would take the one bandwidth_.",
    "sampler": "The fit is saved whole, but sample() would use the default sampler.",
}
"""The arguments that may be functions, and what a loaded model does without each."""

_SINCE_VERSION_1 = {
    "refine": False,
    "composition": None,
    "bounds": "auto",
    "depth": None,
    "height": None,
    "bw_adjust": 1.0,
    "sampler": None,
    "carry": False,
    "inputs": None,
}


def describe(fit: Fit, arguments: dict[str, Any]) -> Document:
    """Return a local fit, and the arguments of its estimator, as JSON values and arrays."""
    transform, flow, ridge = fit.transform, fit.limits, fit.ridge
    arguments = arguments | {name: getattr(fit.settings, name) for name in _STRUCTURAL}
    if callable(arguments["bandwidth"]):
        arguments |= fit.held_arguments | {"scale": bool((transform.scale != 1).any())}
    if callable(arguments["sampler"]):
        arguments["sampler"] = None
    given = describe_given(fit.settings)
    del arguments["space"], arguments["density"], arguments["manifold"]
    return {
        "arguments": {name: encode(value, name) for name, value in arguments.items()},
        "columns": encode(fit.labels, "a column's name"),
        "point_shape": list(fit.point_shape),
        "points": fit.points,
        "weights": fit.weights,
        "coordinates": {
            "scale": transform.scale,
            "constants": transform.constants,
            "shift": transform.shift,
            "starts": transform.starts,
            "lonlat": list(transform.lonlat),
            "periodic": [list(circle) for circle in transform.periodic],
            "space": encode_space(transform.space),
            "composition": list(transform.composition),
            "gauge": transform.gauge,
            "vertical": transform.vertical and list(transform.vertical),
        },
        "given": given,
        "domain": describe_domain(fit.domain),
        "carried": None if fit.carried is None else describe_carried(fit.carried),
        "kept": fit.kept,
        "gaps": fit.gaps,
        "dtypes": fit.dtypes,
        "index": None if fit.index is None else describe_index(fit.index),
        "choices": {
            name: {
                "value": encode(choice.value, name),
                "reason": choice.reason,
                "evidence": encode(choice.evidence, name),
                "doubt": choice.doubt,
            }
            for name, choice in fit.choices.items()
        },
        **_describe_refinement(ridge),
        "flow": {
            "points": flow.points,
            "status": flow.status,
            "n_iter": flow.n_iter,
            "residual": flow.residual,
            "eigengap": flow.eigengap,
        },
    }


def restore(saved: Document) -> tuple[Fit, dict[str, Any]]:
    """Undo :func:`describe`. Compiled code checks no bounds, so every shape is checked here."""
    transform = _transform(saved["coordinates"])
    n_columns = len(transform.scale)
    shape = (len(saved["points"]), transform.ambient.embedding_dim)
    columns = decode(saved["columns"])
    point_shape = tuple(as_integer(size, "A row's shape", 1) for size in saved["point_shape"])
    if np.prod(point_shape) != n_columns or (columns is not None and len(columns) != n_columns):
        raise ValueError(f"its names or its rows do not suit its {n_columns} columns")
    transform = replace(transform, point_shape=point_shape)
    arguments = {name: decode(value) for name, value in saved["arguments"].items()}
    arguments = {**_SINCE_VERSION_1, **arguments, "space": transform.space}
    arguments |= restore_given(saved.get("given", {}), transform)
    domain, carried, kept = (saved.get(key) for key in ("domain", "carried", "kept"))
    carried = None if carried is None else restore_carried(carried, shape[0], n_columns)
    if kept is not None and saved_array(saved, "kept", kept.shape[:1], np.bool_).sum() != shape[0]:
        raise ValueError("it does not have the rows that it says it kept")
    settings = Settings.of(SimpleNamespace(**arguments)).without(carried)
    choices = _choices(saved["choices"], transform, shape[0])
    bandwidth, dim, counts = (choices[name].value for name in ("bandwidth", "dim", "n_neighbors"))
    settings.check_sampling(transform.ambient.dim - dim)
    weights = saved.get("weights")
    weights = None if weights is None else as_weights(weights, shape[0])
    chunk = Chunk(frozen(saved_floats(saved, "points", shape)), weights)
    projection, present = Projection(chunk, _flow(saved["flow"], shape)), chunk.present()
    density = settings.density or present.density(bandwidth, transform.ambient, settings.algorithm)
    ridge: Submanifold = DensityRidge(density, dim)
    if choices["refine"].value and "patches" in saved:
        ridge = RefinedRidge.of_flow(PatchFlow(_patches(saved["patches"], dim, shape[1]), density))
    elif choices["refine"].value:
        ridge = RefinedRidge.of_flow(Version2Flow(saved["support"], present, density, dim))
        nearest = ridge.patches.index.nearest(projection.limits.points)[1]
        projection.limits.eigengap[:] = ridge.patches.eigengap[nearest]
    elif settings.manifold is not None:
        ridge = as_submanifold(settings.manifold)
    if settings.is_given:
        ridge = ridge.with_resolution(bandwidth)
    part, tallies = Part(projection, ridge, counts, settings), stack([tally(projection)])
    labels, table_shape = None if columns is None else list(columns), (shape[0], n_columns)
    fit = Fit(
        settings,
        transform,
        labels,
        point_shape,
        choices,
        ridge,
        (part,),
        np.array(shape[:1]),
        *tallies,
        None if domain is None else restore_domain(domain, n_columns),
        carried,
        kept,
        None if saved.get("index") is None else restore_index(saved["index"], shape[0]),
        None if saved.get("gaps") is None else saved_array(saved, "gaps", table_shape, np.bool_),
        _dtypes(saved.get("dtypes"), n_columns),
    )
    if fit.can_sample:
        _ = part.sampler  # Whatever else is amiss in the file shows now.
    return fit, arguments


def _dtypes(names: Any, n_columns: int) -> tuple[str, ...] | None:
    if (
        names is not None
        and [pandas_dtype(name).kind in "biuf" for name in names] != [1] * n_columns
    ):
        raise ValueError("it does not have a numeric type for each column")
    return names and tuple(names)


def _transform(saved: Document) -> TableTransform:
    shape = (as_integer(len(saved["scale"]), "The number of columns", 1),)
    scale = saved_floats(saved, "scale", shape)
    as_positive(scale.min(), "Each scale")
    lonlat, periodic = curved_columns(
        len(scale), None, saved["lonlat"] or None, dict(saved["periodic"])
    )
    parts = saved.get("composition") or None
    gauge = (
        None if saved.get("gauge") is None else saved_floats(saved, "gauge", (len(saved["gauge"]),))
    )
    if third := saved.get("vertical"):
        as_positive(abs(third[1]), "The unit of its depth or height")
        third = ("Its depth or height", *third)
    space = decode_space(saved["space"], len(scale))
    if needs_normal_chart(space) and (gauge is None or gauge.shape == shape):
        space = as_chart(space)  # Version 2 embeds all planar shapes, and holds only their mean.
    return TableTransform(
        scale=scale,
        constants=saved_array(saved, "constants", shape, np.float64),
        shift=saved_floats(saved, "shift", shape),
        lonlat=lonlat,
        periodic=periodic,
        starts=saved_floats(saved, "starts", shape),
        space=space,
        composition=composition_columns(len(scale), None, parts, [*lonlat, *dict(periodic)]),
        gauge=gauge,
        vertical=vertical_column(
            len(scale), None, third, lonlat, [*dict(periodic), *(parts or [])]
        ),
    )


def _choices(saved: Document, transform: TableTransform, n_rows: int) -> dict[str, Choice[Any]]:
    counts = decode(saved["n_neighbors"]["value"])
    values = {
        "scale": saved_floats(saved["scale"], "value", transform.scale.shape),
        "bandwidth": as_positive(saved["bandwidth"]["value"], "The bandwidth"),
        "dim": as_integer(saved["dim"]["value"], "The dimension", 0, transform.ambient.dim),
        "n_neighbors": saved_array(saved["n_neighbors"], "value", (n_rows,), np.intp)
        if isinstance(counts, np.ndarray)
        else as_integer(counts, "The number of neighbours"),
    }
    if "refine" in saved:
        values["refine"] = bool(saved["refine"]["value"])
    choices = {
        name: Choice(
            value,
            str(saved[name]["reason"]),
            dict(decode(saved[name]["evidence"])),
            None if saved[name]["doubt"] is None else str(saved[name]["doubt"]),
        )
        for name, value in values.items()
    }
    return choices | {"refine": choices.get("refine", PLAIN)}


def _describe_refinement(ridge: Submanifold) -> Document:
    if not isinstance(ridge, RefinedRidge):
        return {}
    if isinstance(ridge.flow, Version2Flow):
        return {"support": ridge.flow.support}
    return {
        "patches": {field.name: getattr(ridge.patches, field.name) for field in fields(Patches)}
    }


def _patches(saved: Document, dim: int, n: int) -> Patches:
    count = as_integer(len(saved["centers"]), "The number of patches", 1)
    shapes = {"centers": (n,), "planes": (dim, n), "forms": (dim, dim, n), "mass": ()}
    lengths = {
        key: saved_floats(saved, key, (count,)) for key in ("extent", "scale", "window", "noise")
    }
    as_positive(min(map(np.min, lengths.values())), "Each length of a patch")
    return Patches(
        **{key: saved_floats(saved, key, (count, *shape)) for key, shape in shapes.items()},
        **lengths,
        component=saved_array(saved, "component", (count,), np.intp),
        eigengap=saved_array(saved, "eigengap", (count,), np.float64),
    )


def _flow(saved: Document, shape: tuple[int, int]) -> FlowResult:
    status = saved_array(saved, "status", shape[:1], np.int8)
    if not np.isin(status, list(FlowStatus)).all():
        raise ValueError("a row has no known status")
    return FlowResult(
        points=saved_floats(saved, "points", shape),
        status=status,
        on_ridge=status == FlowStatus.ON_RIDGE,
        n_iter=saved_array(saved, "n_iter", shape[:1], np.intp),
        residual=saved_array(saved, "residual", shape[:1], np.float64),
        eigengap=saved_array(saved, "eigengap", shape[:1], np.float64),
    )
