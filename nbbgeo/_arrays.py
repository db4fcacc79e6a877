"""Array types, checks of arguments, and small pieces of batched linear algebra."""

import numbers
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nbbgeo.errors import InputError, InputTypeError

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None

SQUARABLE = 1e140
"""Sizes from the inverse of this up to it can be squared and summed in double precision."""


def as_floats(values: ArrayLike, name: str, *, gaps: bool = False) -> Array:
    """Return finite float64 values, or with ``gaps`` NaN too. They may share the input's memory."""
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{name} has rows of unequal length. Pass a full table.") from error
    if array.dtype.kind == "c":
        raise InputError(
            f"Complex data not supported: split {name} into its real and imaginary parts."
        )
    if array.dtype.kind in "mM":
        raise InputTypeError(f"{name} holds dates or durations. Convert them to numbers.")
    try:
        floats = array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise InputTypeError(
            f"{name} holds text or other values that are not numbers ({error}). "
            "Pass the numeric columns only."
        ) from error
    if (is_bad := np.isinf(floats) if gaps else ~np.isfinite(floats)).any():
        bad = np.argwhere(np.atleast_1d(is_bad))
        kind = "NaN" if np.isnan(np.atleast_1d(floats)[tuple(bad[0])]) else "infinity"
        raise InputError(
            f"{name} holds {len(bad)} value(s) that are not finite; the first is {kind} at "
            f"index {bad[0].tolist()}. Drop those rows or fill them in."
        )
    return floats


def as_points(values: ArrayLike, n_columns: int, name: str = "point") -> Array:
    """Return one point or any batch of points, ``[..., n_columns]``."""
    points = as_floats(values, name)
    if points.ndim == 0 or points.shape[-1] != n_columns:
        raise InputError(
            f"{name} has shape {points.shape}, but points here have {n_columns} coordinates. "
            f"Pass an array of shape [..., {n_columns}]."
        )
    return points


def as_table(values: ArrayLike, name: str = "X", min_rows: int = 1, gaps: bool = False) -> Array:
    """Return a table of rows, ``[N, n]``."""
    table = as_floats(values, name, gaps=gaps)
    if table.ndim != 2 or table.shape[1] == 0:
        raise InputError(
            f"{name} has shape {table.shape}, but a table of rows and columns is needed. "
            "Reshape your data to [n_rows, n_columns]."
        )
    if len(table) < min_rows:
        raise InputError(f"{name} has {len(table)} row(s), but at least {min_rows} are needed.")
    return table


def as_indices(values: ArrayLike, count: int, name: str) -> Indices:
    """Return row numbers, each from 0 to ``count - 1``."""
    indices = np.asarray(values)
    if indices.size and (
        indices.dtype.kind not in "iu" or indices.min() < 0 or indices.max() >= count
    ):
        raise InputError(f"{name} must hold whole numbers from 0 to {count - 1}.")
    return indices.astype(np.intp, copy=False)


def require_squarable(X: Array) -> None:
    """Refuse values whose squares would overflow or vanish."""
    peak = max(X.max(), -X.min())
    if peak > SQUARABLE or 0 < peak < 1 / SQUARABLE:
        raise InputError(
            f"The largest value in X has size {peak:.3g}, which is too extreme to measure "
            "distances with. Change the units, or drop rows that hold a placeholder."
        )


def as_weights(weights: ArrayLike, count: int, owner: str = "row", name: str = "weights") -> Array:
    """Return a read-only weight for each of ``count`` rows or components."""
    values = as_floats(weights, name)
    if values.shape != (count,):
        raise InputError(
            f"{name} has shape {values.shape}. Pass one weight for each {owner}: {count} in all."
        )
    require_weights(values, name, owner)
    require_some_weight(bool(values.any()), name)
    return frozen(values)


def require_weights(values: Array, name: str, owner: str = "row") -> None:
    """Refuse finite weights that are negative."""
    if (values < 0).any():
        first = int(np.argmax(values < 0))
        raise InputError(
            f"{name} must all be at least 0, but that of {owner} {first} is {values[first]:g}. "
            f"Give a {owner} the weight 0 to leave it out."
        )


def require_some_weight(has_any: bool, name: str) -> None:
    """Refuse weights that are all zero."""
    if not has_any:
        raise InputError(f"{name} are all zero, so nothing is left. Some must be above 0.")


def as_integer(value: Any, name: str, low: int = 0, high: int | None = None) -> int:
    """Return a Python integer from ``low`` to ``high``, both included."""
    span = f"of at least {low}" if high is None else f"from {low} to {high}"
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputTypeError(f"{name} must be a whole number {span}, not {value!r}.")
    if int(value) < low or (high is not None and int(value) > high):
        raise InputError(f"{name} must be a whole number {span}, not {value}.")
    return int(value)


def as_positive(value: Any, name: str) -> float:
    """Return a finite number above zero."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputTypeError(f"{name} must be a positive number, not {value!r}.")
    if not 0 < float(value) < np.inf:
        raise InputError(f"{name} must be a positive, finite number, not {value}.")
    return float(value)


def as_flag(value: Any, name: str) -> bool:
    """Return True or False, and refuse what merely converts to one."""
    if not isinstance(value, bool | np.bool_):
        raise InputTypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def as_choice(value: Any, name: str, choices: tuple[str, ...]) -> str:
    """Return one of a few words."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
    return value


def as_generator(random_state: Seed) -> np.random.Generator:
    """Return a generator. ``None`` takes fresh entropy, never NumPy's global state."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31, size=4))
    try:
        return np.random.default_rng(random_state)
    except (TypeError, ValueError) as error:
        raise InputError(
            "random_state must be None, a whole number of at least 0, or a NumPy generator, "
            f"not {random_state!r}."
        ) from error


def check_seed(random_state: Seed) -> None:
    """Refuse what :func:`as_generator` would, without advancing a ``RandomState``."""
    if not isinstance(random_state, np.random.RandomState):
        as_generator(random_state)


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """Return a read-only, contiguous copy, so that an object cannot change under its owner."""
    if array.flags.owndata and array.flags.c_contiguous and not array.flags.writeable:
        return array  # It is such a copy already.
    copy = np.array(array, order="C")
    copy.flags.writeable = False
    return copy


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Return a view that cannot be written to, of an array that nobody else will change."""
    view = array.view()
    view.flags.writeable = False
    return view


def align(vectors: Array, *indices: Indices) -> tuple[Array, list[Indices], tuple[int, ...]]:
    """Broadcast vectors against row numbers; return them flat, and their common batch shape."""
    shapes = [vectors.shape[:-1], *(rows.shape for rows in indices)]
    shape, n = _common_shape(shapes), vectors.shape[-1]
    flat = np.broadcast_to(vectors, (*shape, n)).reshape(-1, n)
    return flat, [np.broadcast_to(rows, shape).ravel() for rows in indices], shape


def flatten(n_columns: int, **points: ArrayLike) -> tuple[list[Array], tuple[int, ...]]:
    """Check and broadcast batches of points; return them as tables, and their batch shape."""
    arrays = [as_points(values, n_columns, name) for name, values in points.items()]
    shape = _common_shape([array.shape[:-1] for array in arrays])
    return [np.broadcast_to(a, (*shape, n_columns)).reshape(-1, n_columns) for a in arrays], shape


def _common_shape(shapes: list[tuple[int, ...]]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError as error:
        raise InputError(
            f"Batches of shapes {' and '.join(map(str, shapes))} do not match. Pass equally many "
            "of each, or a single one."
        ) from error


def groups(labels: Indices) -> Iterator[tuple[int, Indices]]:
    """Yield each label, with the positions that have it."""
    if not len(labels):
        return
    order = np.argsort(labels, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
        yield int(labels[rows[0]]), rows


def dot(a: Array, b: Array) -> Array:
    """Return inner products along the last axis."""
    return np.einsum("...i,...i->...", a, b)


def norm(vectors: Array) -> Array:
    """Return lengths along the last axis."""
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: Array) -> Array:
    """Return vectors of length 1. A zero vector stays zero."""
    lengths = norm(vectors)[..., None]
    return vectors / np.where(lengths > 0, lengths, 1.0)


def coordinates(vectors: Array, basis: Array) -> Array:
    """Return the coordinates ``[..., count]`` of vectors in an orthonormal basis."""
    return np.einsum("...an,...n->...a", basis, vectors)


def combine(coefficients: Array, basis: Array) -> Array:
    """Return the vectors ``[..., n]`` that have these coordinates in a basis."""
    return np.einsum("...a,...an->...n", coefficients, basis)


def component(vectors: Array, basis: Array) -> Array:
    """Return the part of each vector that lies in the span of an orthonormal basis."""
    return combine(coordinates(vectors, basis), basis)


def monomials(places: Array, degree: int) -> Array:
    """Return 1, the coordinates ``[..., d]`` and, for degree 2, their products in pairs."""
    dim = places.shape[-1]
    pairs = list(zip(*np.triu_indices(dim), strict=True)) if degree == 2 else []
    terms = np.empty((1 + dim + len(pairs), *places.shape[:-1]))  # Each term is then one run.
    terms[0], terms[1 : 1 + dim] = 1.0, np.moveaxis(places, -1, 0)
    for number, (first, second) in enumerate(pairs, 1 + dim):
        np.multiply(terms[1 + first], terms[1 + second], out=terms[number, ...])
    return np.moveaxis(terms, 0, -1)


def orthonormalize(basis: Array) -> Array:
    """Return the Gram-Schmidt basis of independent rows. It is smooth in its input."""
    q, r = np.linalg.qr(basis.swapaxes(-1, -2))
    signs = np.where(np.diagonal(r, axis1=-2, axis2=-1) < 0, -1.0, 1.0)
    return signs[..., None] * q.swapaxes(-1, -2)


def complement(basis: Array) -> Array:
    """Return an orthonormal basis of all that is orthogonal to independent rows."""
    q = np.linalg.qr(basis.swapaxes(-1, -2), mode="complete")[0]
    return q.swapaxes(-1, -2)[..., basis.shape[-2] :, :]
