"""The geodesics of a space that geomstats or the user gives."""

from collections.abc import Callable
from functools import partial
from typing import Any, final

import numpy as np

from nbbgeo import _geomstats as geomstats
from nbbgeo._arrays import Array, Mask, norm
from nbbgeo._warnings import warn
from nbbgeo.errors import InputError
from nbbgeo.geometry.base.geodesy import Geodesy, in_blocks
from nbbgeo.geometry.base.kendall import Shapes
from nbbgeo.geometry.base.positive import BuresWasserstein, Correlations, Covariances
from nbbgeo.geometry.manifolds.metrics import (
    geodesic_kind,
    measuring,
    name_of,
    quotient_of,
    refusal,
)

_OF_MATRICES: dict[str, Callable[[int], Geodesy]] = {
    "covariances": Covariances,
    "bures": BuresWasserstein,
    "correlations": Correlations,
}
_RUNGS = 2
_NUDGES = np.array([1e-4, 1e-3, 1e-2, 3e-2, 1e-1])
_WORST_ERROR = 0.1
"""Methods that are wrong by more than this share of a step do not work together."""


def geodesy_of(space: Any, shape: tuple[int, ...], probes: Array) -> Geodesy:
    """Return the geodesics of a space, whose methods are tried on a few of its rows.

    geomstats' logarithm of correlation matrices needs automatic differentiation, and it solves
    for the transport of shapes and of Bures and Wasserstein's metric in many steps. Those spaces,
    and positive definite matrices with the affine-invariant metric, use our own formulas.
    """
    if (kind := geodesic_kind(space)) is None:
        return GivenGeodesy(quotient_of(space), shape, probes)
    if kind == "shapes":
        return Shapes(*shape)
    return _OF_MATRICES[kind](shape[0])


@final
class Method:
    """A method of a space, on flat rows, in the quickest of three ways that is right on probes.

    It may take a batch at a single base point, a batch with a base for each, or one point only.
    """

    def __init__(
        self, name: str, function: Callable[..., Any], shape: tuple[int, ...], *probes: Array
    ) -> None:
        self._name, self._function, self._shape = name, function, shape
        shared = *probes[:-1], probes[-1][0]
        self._takes_batches = self._agrees(probes)
        self._shares_base = self._takes_batches and len(probes) > 1 and self._agrees(shared)

    def __call__(self, *arrays: Array) -> Array:
        return in_blocks(self._on_tables, *arrays)

    def _on_tables(self, *tables: Array) -> Array:
        given = tables if self._shares_base else np.broadcast_arrays(*tables)
        return self._together(*given) if self._takes_batches else self._singly(*given)

    def _agrees(self, probes: tuple[Array, ...]) -> bool:
        singly = self._singly(*np.broadcast_arrays(*probes))
        try:
            together = self._together(*probes)
        except (InputError, ValueError):
            return False
        slack = 1e-5 * np.abs(np.nan_to_num(singly)).max()
        return together.shape == singly.shape and np.allclose(together, singly, 0, slack, True)

    def _together(self, *tables: Array) -> Array:
        return self._call(*tables).reshape(len(tables[0]), -1)

    def _singly(self, *tables: Array) -> Array:
        return np.array([self._call(*rows).ravel() for rows in zip(*tables, strict=True)])

    def _call(self, *arrays: Array) -> Array:
        given = (np.array(x).reshape(*x.shape[:-1], *self._shape) for x in arrays)
        try:
            with np.errstate(all="ignore"):
                return np.array(self._function(*given), dtype=np.float64)
        except Exception as error:
            raise InputError(
                f"{self._name} fails on points of shape {self._shape}, with "
                f"{type(error).__name__}: {error}"
            ) from error


@final
class GivenGeodesy(Geodesy):
    """The methods of a geomstats space's metric, or of an object that has the same ones.

    The ``probes`` are distinct rows. Without a parallel transport, a pole ladder serves.
    """

    def __init__(self, space: Any, shape: tuple[int, ...], probes: Array) -> None:
        self._space, self._shape, self.dim = space, shape, getattr(space, "dim", None)
        self._tests = _membership_tests(space, shape, probes)
        if not (is_held := self.holds(probes)).any():
            raise InputError(
                f"The rows of X do not belong to the {name_of(space)}, from row 0 on. Check their "
                "coordinates against its belongs."
            )
        # Rows that lie outside the space are reported by the caller.
        probes = probes[np.resize(np.flatnonzero(is_held), len(probes))]
        metric, ends = measuring(space), np.roll(probes, 1, axis=0)

        def method(name: str, width: int, *arrays: Array) -> Method:
            made = Method(f"its {name}", getattr(metric, name), shape, *arrays)
            if (found := made(*arrays).shape[1]) != width:
                raise InputError(f"its {name} gives {found} number(s) for a point, and not {width}")
            return made

        try:
            self._log = method("log", probes.shape[1], ends, probes)
            ways = np.nan_to_num(self.log(ends, probes))
            self._exp = method("exp", probes.shape[1], ways, probes)
            self._inner = method("inner_product", 1, ways, ways / 2, probes)
        except InputError as error:
            raise refusal(space, str(error).rstrip(".")) from error.__cause__
        self._spread = float(self.length(ways, probes).max()) or 1.0
        self.nudge = self._best_nudge(ways, probes)
        if not self.holds(self.exp(ways / 2, probes)).any():
            raise refusal(space, "the geodesics of its metric leave it")
        self._transport = self._own_transport(ways, probes)

    def exp(self, vector: Array, base: Array) -> Array:
        # Formulas often divide by the length of the vector.
        return np.where(vector.any(axis=-1, keepdims=True), self._exp(vector, base), base)

    def log(self, point: Array, base: Array) -> Array:
        vectors = self._log(point, base)
        is_same = norm(point - base) <= 1e-7 * norm(base)
        return np.where(is_same[..., None] & ~np.isfinite(vectors), 0.0, vectors)

    def inner(self, a: Array, b: Array, base: Array) -> Array:
        return self._inner(a, b, base).sum(axis=-1)

    def gram(self, vectors: Array, base: Array) -> Array:
        gram = np.empty((len(vectors), len(vectors)))
        for row, vector in enumerate(vectors):
            gram[row, row:] = gram[row:, row] = self.inner(vectors[row:], vector, base)
        return gram

    def transport(self, vector: Array, direction: Array, base: Array) -> Array:
        if self._transport is None:
            return self._ladder(vector, direction, base)
        is_still = ~direction.any(axis=-1, keepdims=True)
        return np.where(is_still, vector, self._transport(vector, direction, base))

    def holds(self, points: Array) -> Mask:
        is_held = super().holds(points)
        if self._tests:
            verdicts = [test(points[is_held]).all(axis=-1) for test in self._tests]
            is_held[is_held] = np.any(verdicts, axis=0)
        return is_held

    def spanning(self, base: Array, known: Array) -> Array:
        axes = np.eye(len(base))
        if self.dim == len(base):
            return axes
        if callable(to_tangent := getattr(self._space, "to_tangent", None)):
            name, some = f"{name_of(self._space)}.to_tangent", axes[np.arange(7) % len(base)]
            return Method(name, to_tangent, self._shape, some, base + 0 * some)(axes, base)
        step = self.nudge * self._spread * norm(known).sum() / self.length(known, base).sum()

        def returned(vectors: Array) -> Array:
            return np.nan_to_num(self.log(self.exp(step * vectors, base), base)) / step

        def tangents(vectors: Array) -> Array:
            _, sizes, span = np.linalg.svd(vectors, full_matrices=False)
            span = span[sizes > 1e-6 * sizes[0]]
            return span[norm(returned(span) - span) < 5 * _WORST_ERROR][: self.dim]

        if (self.dim or 0) <= len(span := tangents(known)) < len(known) - 1:
            return span
        # The rows are too few to show every direction. A step and its logarithm may find the rest.
        return tangents(np.vstack([span, returned(axes), returned(-axes)]))

    def _best_nudge(self, ways: Array, probes: Array) -> float:
        """Return the step at which the logarithm's error and that of a difference are least.

        A formula with an arc cosine loses half its digits between near points, and more if those
        are rounded.
        """
        if (probes == probes[0]).all():
            return Geodesy.nudge
        is_long = (lengths := self.length(ways, probes)) > 0
        headings, probes = ways[is_long] / lengths[is_long, None], probes[is_long]
        steps = self._spread * _NUDGES[:, None]
        found = self.distance(self.exp(steps[..., None] * headings, probes), probes)
        errors = np.nan_to_num(np.abs(found / steps - 1), nan=1.0)
        errors = np.median(errors, axis=1) if is_long.any() else np.ones(1)
        if errors.min() > _WORST_ERROR:
            reason = "its log does not undo a short step of its exp, at the rows of X"
            raise refusal(self._space, f"{reason}, which must lie in the space")
        return float(_NUDGES[np.argmin(10 * errors + _NUDGES)])

    def _own_transport(self, ways: Array, probes: Array) -> Method | None:
        """Return the space's parallel transport, if it has one that keeps lengths."""
        if not callable(getattr(measuring(self._space), "parallel_transport", None)):
            return None
        across, failure = np.nan_to_num(self.log(np.roll(probes, 2, axis=0), probes)), None
        name = f"{name_of(self._space)}'s parallel_transport"
        for function in (self._by_direction, self._by_end):
            try:
                method = Method(name, function, self._shape, across, ways / 2, probes)
            except InputError as error:
                if isinstance(error.__cause__, NotImplementedError):
                    return None
                failure = str(error).rstrip(".")
                continue
            after = self.length(method(across, ways / 2, probes), self.exp(ways / 2, probes))
            if np.allclose(
                after, self.length(across, probes), _WORST_ERROR / 10, 1e-6 * self._spread
            ):
                return method
            failure = f"{name} changes the lengths of vectors"
        if not type(measuring(self._space)).__module__.startswith("geomstats."):
            warn(f"{failure}. Its exp and log carry vectors in its place. Mend it, or remove it.")
        return None

    def _by_direction(self, vector: Array, direction: Array, base: Array) -> Any:
        return measuring(self._space).parallel_transport(vector, base, direction=direction)

    def _by_end(self, vector: Array, direction: Array, base: Array) -> Any:
        metric = measuring(self._space)
        return metric.parallel_transport(vector, base, end_point=metric.exp(direction, base))

    def _ladder(self, vector: Array, direction: Array, base: Array) -> Array:
        """Mirror a nearby point through points of the geodesic: exact in a symmetric space."""
        lengths = self.length(vector, base)[..., None]
        step = self.nudge * self._spread
        tip = self.exp(step * vector / np.where(lengths > 0, lengths, 1), base)
        for rung in range(_RUNGS):
            middle = self.exp((rung + 0.5) / _RUNGS * direction, base)
            tip = self.exp(-self.log(tip, middle), middle)
        end = self.exp(direction, base)
        carried = (-1) ** _RUNGS * self.log(tip, end)
        return carried * lengths / np.maximum(self.length(carried, end), 1e-300)[..., None]


def _membership_tests(space: Any, shape: tuple[int, ...], probes: Array) -> list[Method]:
    """Return the tests, if the space has any, of which a point must pass one."""
    tests = [space.belongs] if callable(getattr(space, "belongs", None)) else []
    if isinstance(space, geomstats.Manifold) and not space.intrinsic:
        # Rounded rows miss an equation by more than geomstats allows.
        tests.append(partial(space.belongs, atol=1e-3 * np.abs(probes).max()))
    try:
        return [Method(f"{name_of(space)}.belongs", test, shape, probes) for test in tests]
    except InputError as error:
        if isinstance(error.__cause__, NotImplementedError):
            return []
        raise
