"""Arguments, labels and columns as JSON values and arrays, and back.

A JSON object here has one key, which names what it stands for. Only the kinds that are listed
below are ever built, so a file cannot name code to run.
"""

import datetime
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from nbbgeo._arrays import SQUARABLE, Array
from nbbgeo.errors import InputTypeError
from nbbgeo.model.archive import KINDS
from nbbgeo.ridge.refinement.method import Refinement

_TIMES: dict[str, Any] = {  # Each is a subclass of none before it.
    "timestamp": pd.Timestamp,
    "datetime": datetime.datetime,
    "date": datetime.date,
    "time": datetime.time,
}
_BIT_GENERATORS = ("MT19937", "PCG64", "PCG64DXSM", "Philox", "SFC64")


def encode(value: Any, name: str) -> Any:
    """Return a value as JSON values and arrays. ``name`` says what it is, should it be refused."""
    if isinstance(value, np.generic) and value.dtype.kind in "biufU":
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray) and value.dtype.kind in KINDS:
        return value
    if isinstance(value, tuple):
        return {"tuple": encode(list(value), name)}
    if isinstance(value, list | range | np.ndarray | pd.Index | pd.Series):
        return [encode(item, name) for item in value]
    if isinstance(value, Mapping):
        return {"dict": [encode(list(item), name) for item in value.items()]}
    if isinstance(value, np.random.Generator):
        return {"generator": encode(value.bit_generator.state, name)}
    if isinstance(value, np.random.RandomState):
        return {"random_state": encode(value.get_state(legacy=False), name)}
    if type(value) is Refinement:
        return {"refinement": encode(vars(value), name)}
    for tag, kind in _TIMES.items():
        if isinstance(value, kind):
            return {tag: value.isoformat()}
    raise InputTypeError(
        f"The model cannot be saved: {name} holds a {type(value).__name__}, and a model file holds "
        "only numbers, text and dates. Convert it to one of those."
    )


def decode(value: Any) -> Any:
    """Undo :func:`encode`."""
    if isinstance(value, list):
        return [decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    ((tag, content),) = value.items()
    return _DECODERS[tag](decode(content))


def _bit_generator(state: dict[str, Any]) -> np.random.BitGenerator:
    # NumPy takes these two positions on trust, and would read outside its buffers.
    inside = 0 <= state["state"].get("pos", 0) <= 624 and 0 <= state.get("buffer_pos", 0) <= 4
    if state["bit_generator"] not in _BIT_GENERATORS or not inside:
        raise ValueError("its random generator is of no known kind")
    bits: np.random.BitGenerator = getattr(np.random, state["bit_generator"])()
    bits.state = state
    return bits


def _random_state(state: dict[str, Any]) -> np.random.RandomState:
    generator = np.random.RandomState(_bit_generator(state))
    generator.set_state(state)
    return generator


_DECODERS: dict[str, Callable[[Any], Any]] = {
    "float": float,
    "tuple": tuple,
    "dict": dict,
    "refinement": lambda fields: Refinement(**fields),
    "generator": lambda state: np.random.Generator(_bit_generator(state)),
    "random_state": _random_state,
    **{tag: kind.fromisoformat for tag, kind in _TIMES.items()},
    "timestamp": pd.Timestamp,
}


def encode_column(column: pd.Series, name: str) -> Any:
    """Return a column as an array, or as its distinct values and each row's number among them."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in KINDS:
        return column.to_numpy()
    cells = column.astype(object)
    values = encode(cells[cells.notna()], name)
    distinct = {repr(value): value for value in values}
    numbers = {text: number for number, text in enumerate(distinct)}
    codes = np.full(len(cells), -1, np.min_scalar_type(-1 - len(distinct)))
    codes[cells.notna().to_numpy()] = [numbers[repr(value)] for value in values]
    return {"values": list(distinct.values()), "codes": codes}


def decode_column(value: Any) -> pd.Series:
    """Undo :func:`encode_column`. Whole numbers with gaps stay whole."""
    if isinstance(value, np.ndarray):
        return pd.Series(value)
    cells = pd.Series([*decode(value["values"]), None], dtype=object)
    column = cells.take(value["codes"]).reset_index(drop=True)
    if pd.api.types.infer_dtype(cells) in ("integer", "boolean", "floating"):
        return pd.Series(pd.array(column.tolist()))
    return column


def saved_array(saved: dict[str, Any], key: str, shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """Return an entry of a file, which must be an array of this shape and kind."""
    array = saved[key]
    if not isinstance(array, np.ndarray) or array.shape != shape:
        raise ValueError(f"{key!r} is not an array of shape {shape}")
    return array.astype(dtype, casting="same_kind", copy=False)


def saved_floats(saved: dict[str, Any], key: str, shape: tuple[int, ...]) -> Array:
    """Return an entry of a file, which must be an array of ordinary numbers."""
    array = saved_array(saved, key, shape, np.float64)
    if array.size and not max(array.max(), -array.min()) <= 2 * SQUARABLE:
        raise ValueError(f"{key!r} holds values that are not finite, or too large for any fit")
    return array
