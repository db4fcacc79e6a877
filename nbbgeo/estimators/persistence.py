"""Save a fitted model, and load it without choosing or flowing again.

The keys that are written here are the file format. Every later release must read them.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nbbgeo._arrays import as_integer, as_positive, check_seed
from nbbgeo._files import PathLike
from nbbgeo._parallel import using_threads
from nbbgeo.errors import InputTypeError
from nbbgeo.estimators.archive import blaming, read_archive, write_archive
from nbbgeo.estimators.bootstrap import NormalBundleBootstrap
from nbbgeo.estimators.coordinates import Coordinates, _curved_columns
from nbbgeo.estimators.encoding import decode, decode_space, encode, encode_space
from nbbgeo.estimators.fitting import Fit
from nbbgeo.ridge.flow import FlowResult, FlowStatus
from nbbgeo.selection import Choice

Document = dict[str, Any]


def save(model: NormalBundleBootstrap, path: PathLike) -> None:
    """Write a fitted model to one file of arrays and JSON. The file appears only when whole."""
    write_archive({"model": describe(model)}, path)


def load(path: PathLike) -> NormalBundleBootstrap:
    """Return the model that :meth:`NormalBundleBootstrap.save` wrote.

    Nothing in the file is run as code, and nothing is fitted again.

    Raises
    ------
    ModelFileError
        If the file is cut off, damaged, of another kind, or from a newer release.
    TooLargeError
        If the model does not fit in memory.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from nbbgeo.datasets import make_circle
    >>> nbb = NormalBundleBootstrap().fit(make_circle(random_state=0))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     nbb.save(path := pathlib.Path(folder, "circle.nbb"))
    ...     np.array_equal(load(path).augment(), nbb.augment())
    True
    """
    content = read_archive(path)
    with blaming(path):
        return restore(content["model"])


def describe(model: NormalBundleBootstrap) -> Document:
    """Return all that a fitted model holds, as JSON values and arrays."""
    if type(model) is not NormalBundleBootstrap:
        raise InputTypeError(
            f"A model file holds a NormalBundleBootstrap, not a {type(model).__name__}, whose "
            "own code it could not restore. Pickle this one."
        )
    fit = model._fit
    coordinates, flow = fit.coordinates, fit.flow
    arguments = model.get_params(deep=False)
    del arguments["space"]
    # These shape the rebuilt objects, and set_params may have changed them since the fit.
    arguments["algorithm"] = model.ridge_.density._asked  # type: ignore[attr-defined]
    if model._sampler is not None:
        for name in ("transport", "distance", "n_leading"):
            arguments[name] = getattr(model._sampler, name)
    return {
        "arguments": {name: encode(value, name) for name, value in arguments.items()},
        "output": getattr(model, "_sklearn_output_config", {}).get("transform"),
        "columns": encode(fit.columns, "a column's name"),
        "point_shape": list(fit.point_shape),
        "points": fit.points,
        "coordinates": {
            "scale": coordinates.scale,
            "constants": coordinates.constants,
            "shift": coordinates.shift,
            "starts": coordinates.starts,
            "lonlat": list(coordinates.lonlat),
            "periodic": [list(circle) for circle in coordinates.periodic],
            "space": encode_space(coordinates.space),
        },
        "choices": {
            name: {
                "value": encode(choice.value, name),
                "reason": choice.reason,
                "evidence": encode(choice.evidence, name),
                "doubt": choice.doubt,
            }
            for name, choice in fit.choices.items()
        },
        "flow": {
            "points": flow.points,
            "status": flow.status,
            "n_iter": flow.n_iter,
            "residual": flow.residual,
            "eigengap": flow.eigengap,
        },
    }


def restore(saved: Document) -> NormalBundleBootstrap:
    """Undo :func:`describe`. Compiled code checks no bounds, so every shape is checked here."""
    coordinates = _coordinates(saved["coordinates"])
    n_columns = len(coordinates.scale)
    shape = (len(saved["points"]), coordinates.ambient.embedding_dim)
    columns = decode(saved["columns"])
    point_shape = tuple(as_integer(size, "A row's shape", 1) for size in saved["point_shape"])
    if np.prod(point_shape) != n_columns or (columns is not None and len(columns) != n_columns):
        raise ValueError(f"its names or its rows do not suit its {n_columns} columns")
    fit = Fit(
        coordinates,
        _finite(saved, "points", shape),
        _choices(saved["choices"], coordinates, shape[0]),
        _flow(saved["flow"], shape),
        None if columns is None else list(columns),
        point_shape,
    )
    arguments = {name: decode(value) for name, value in saved["arguments"].items()}
    model = NormalBundleBootstrap(space=coordinates.space, **arguments)
    check_seed(model.random_state)
    model.n_features_in_ = n_columns
    if fit.columns is not None and all(isinstance(label, str) for label in fit.columns):
        model.feature_names_in_ = np.array(fit.columns, dtype=object)
    if saved["output"] not in (None, "default", "pandas", "polars"):
        raise ValueError(f"its output is {saved['output']!r}")
    with using_threads(model.n_jobs):
        model._assemble(fit)
    return model.set_output(transform=saved["output"])


def _coordinates(saved: Document) -> Coordinates:
    shape = (as_integer(len(saved["scale"]), "The number of columns", 1),)
    scale = _finite(saved, "scale", shape)
    as_positive(scale.min(), "Each scale")
    lonlat, periodic = _curved_columns(
        len(scale), None, saved["lonlat"] or None, dict(saved["periodic"])
    )
    return Coordinates(
        scale=scale,
        constants=_array(saved, "constants", shape, np.float64),
        shift=_finite(saved, "shift", shape),
        lonlat=lonlat,
        periodic=periodic,
        starts=_finite(saved, "starts", shape),
        space=decode_space(saved["space"], len(scale)),
    )


def _choices(saved: Document, coordinates: Coordinates, n_rows: int) -> dict[str, Choice[Any]]:
    counts = decode(saved["n_neighbors"]["value"])
    values = {
        "scale": _finite(saved["scale"], "value", coordinates.scale.shape),
        "bandwidth": as_positive(saved["bandwidth"]["value"], "The bandwidth"),
        "dim": as_integer(saved["dim"]["value"], "The dimension", 0, coordinates.ambient.dim),
        "n_neighbors": _array(saved["n_neighbors"], "value", (n_rows,), np.intp)
        if isinstance(counts, np.ndarray)
        else as_integer(counts, "The number of neighbours"),
    }
    return {
        name: Choice(
            value,
            str(saved[name]["reason"]),
            dict(decode(saved[name]["evidence"])),
            None if saved[name]["doubt"] is None else str(saved[name]["doubt"]),
        )
        for name, value in values.items()
    }


def _flow(saved: Document, shape: tuple[int, int]) -> FlowResult:
    status = _array(saved, "status", shape[:1], np.int8)
    if not np.isin(status, list(FlowStatus)).all():
        raise ValueError("a row has no known status")
    return FlowResult(
        points=_finite(saved, "points", shape),
        status=status,
        on_ridge=status == FlowStatus.ON_RIDGE,
        n_iter=_array(saved, "n_iter", shape[:1], np.intp),
        residual=_array(saved, "residual", shape[:1], np.float64),
        eigengap=_array(saved, "eigengap", shape[:1], np.float64),
    )


def _array(saved: Document, key: str, shape: tuple[int, ...], dtype: Any) -> NDArray[Any]:
    array = saved[key]
    if not isinstance(array, np.ndarray) or array.shape != shape:
        raise ValueError(f"{key!r} is not an array of shape {shape}")
    return array.astype(dtype, casting="same_kind", copy=False)


def _finite(saved: Document, key: str, shape: tuple[int, ...]) -> NDArray[np.float64]:
    array = _array(saved, key, shape, np.float64)
    if not np.isfinite(array).all():
        raise ValueError(f"{key!r} holds values that are not finite")
    return array
