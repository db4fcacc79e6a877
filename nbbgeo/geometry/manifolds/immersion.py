"""A map from a box of parameters, with its derivatives and its integral."""

from collections.abc import Callable
from typing import Any, final

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, as_floats, norm, orthonormalize
from nbbgeo.errors import InputError, InputTypeError
from nbbgeo.geometry.base.differences import best_step, jacobian_within, precision_of

_FEATURES = 16
"""Differences take the map to vary over this share of each parameter's range, or more."""

_RULE_SIZE = 2**16
_SINGULAR = 1e-6


@final
class Immersion:
    """A user's parametrisation, with its results checked. Parameters are tables ``[rows, dim]``.

    Attributes
    ----------
    low, high, span : array, shape [dim]
        The box.
    floor, ceiling : array, shape [dim]
        Where the map may be called: the box, but without limit along periodic parameters.
    precision : float
        That of the floats in which the map answers.
    """

    def __init__(
        self,
        function: Callable[[Array], Any],
        jacobian: Callable[[Array], Any] | None,
        bounds: ArrayLike,
        periodic: ArrayLike | None,
    ) -> None:
        if not callable(function) or not (jacobian is None or callable(jacobian)):
            raise InputTypeError("immersion and jacobian must be functions of parameters [..., d].")
        self._function, self._jacobian = function, jacobian
        self.low, self.high = _as_box(bounds).T
        self.dim, self.span = len(self.low), self.high - self.low
        self.periodic = _as_flags(periodic, self.dim)
        self.floor = np.where(self.periodic, -np.inf, self.low)
        self.ceiling = np.where(self.periodic, np.inf, self.high)
        probes = self.scattered(self.dim + 10)
        values = self._first_call(probes)
        self.ambient_dim, self.precision = values.shape[1], precision_of(values)
        self.steps = best_step(self.precision) * self.span / _FEATURES
        sizes = np.linalg.svd(self.slopes(probes) * self.span[:, None], compute_uv=False)
        if not (sizes[:, -1] > self.precision**0.5 * sizes[:, 0]).any():
            raise InputError(
                f"The immersion does not move in {self.dim} independent directions, so its image "
                "has a lower dimension. Leave out the parameter that adds nothing."
            )

    def __call__(self, parameters: Array) -> Array:
        """Return the points ``[rows, n]``."""
        return self._checked("immersion", self._function, parameters, (self.ambient_dim,))

    def scattered(self, count: int) -> Array:
        """Return some parameters in general position, the same each time."""
        return self.low + self.span * np.random.default_rng(0).random((count, self.dim))

    def slopes(self, parameters: Array) -> Array:
        """Return the derivatives ``[rows, dim, n]`` along each parameter."""
        if self._jacobian is None:
            return self.differences(parameters)
        shape = (self.ambient_dim, self.dim)
        return self._checked("jacobian", self._jacobian, parameters, shape).swapaxes(1, 2)

    def differences(self, parameters: Array) -> Array:
        """Return :meth:`slopes` by differences, whether or not there is a Jacobian."""
        if not len(parameters):
            return np.empty((0, self.dim, self.ambient_dim))
        return jacobian_within(self, parameters, self.steps, self.floor, self.ceiling)

    def inward(self, parameters: Array) -> Array:
        """Return the sign of each parameter's way to the middle of the box."""
        return np.where(parameters < self.low + self.span / 2, 1.0, -1.0)

    def tangents(self, parameters: Array) -> Array:
        """Return orthonormal tangents. At a pole of the parameters they come from beside it."""
        slopes, slack = self.slopes(parameters), max(_SINGULAR, 10 * self.precision**0.5)
        lengths = norm(slopes) * self.span
        if (poles := lengths.min(axis=1) < slack * lengths.max(axis=1)).any():
            there = parameters[poles]
            slopes[poles] = self.slopes(there + slack * self.span * self.inward(there))
        return orthonormalize(slopes)

    def volume(self) -> float:
        """Return the integral of the volume element, by Gauss's rule on equal panels."""
        nodes, weights = np.polynomial.legendre.leggauss(4)
        panels = max(1, int(_RULE_SIZE ** (1 / self.dim) / 4))
        shares = ((np.arange(panels)[:, None] + (1 + nodes) / 2) / panels).ravel()
        masses = lattice([np.tile(weights, panels) / (2 * panels)] * self.dim).prod(axis=-1)
        slopes = self.slopes(self.low + self.span * lattice([shares] * self.dim))
        elements = np.sqrt(np.abs(np.linalg.det(slopes @ slopes.swapaxes(1, 2))))
        return float(self.span.prod() * masses @ elements)

    def _first_call(self, probes: Array) -> Array:
        wanted = (
            f"It must take a batch of parameters [..., {self.dim}], and return at least "
            f"{self.dim} coordinates for each along the last axis, as np.stack([x, y, z], -1) does."
        )
        try:
            values = np.asarray(self._function(probes.copy()))
        except (IndexError, TypeError, ValueError) as error:
            raise InputError(
                f"immersion raised {error!r} for parameters of shape {probes.shape}. {wanted}"
            ) from error
        if values.ndim != 2 or len(values) != len(probes) or values.shape[1] < self.dim:
            raise InputError(
                f"immersion gave shape {values.shape} for parameters of shape {probes.shape}. "
                f"{wanted}"
            )
        return values

    def _checked(
        self, name: str, function: Callable[[Array], Any], parameters: Array, tail: tuple[int, ...]
    ) -> Array:
        shape = (len(parameters), *tail)
        if not len(parameters):
            return np.empty(shape)
        with np.errstate(all="ignore"):
            values = np.array(function(parameters.copy()), dtype=np.float64)
        if (*values.shape, 1) == shape:
            values = values[..., None]
        if values.shape != shape:
            raise InputError(
                f"{name} gave shape {values.shape} for parameters of shape {parameters.shape}. "
                f"It must return shape {shape}."
            )
        if not np.isfinite(values).all():
            where = parameters[np.argwhere(~np.isfinite(values))[0, 0]]
            raise InputError(
                f"{name} is not finite at the parameters {where.tolist()}. Narrow the bounds to "
                "where it is smooth. Along a periodic parameter it must go on past them."
            )
        return values


def lattice(axes: list[Array]) -> Array:
    """Return every combination ``[count, len(axes)]`` of one value from each axis."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def _as_box(bounds: ArrayLike) -> Array:
    box = np.array(as_floats(bounds, "bounds"), ndmin=2)
    if box.ndim != 2 or box.shape[1] != 2 or not len(box) or (box[:, 0] >= box[:, 1]).any():
        raise InputError(
            "bounds must hold a pair (low, high) for each parameter, with low below high, such as "
            f"[(0, 2 * np.pi), (-1, 1)]. It is {box.tolist()}."
        )
    return box


def _as_flags(periodic: ArrayLike | None, dim: int) -> Any:
    flags = np.array(False if periodic is None else periodic)
    if flags.dtype != bool or flags.shape not in ((), (dim,)):
        raise InputError(
            f"periodic must hold True or False for each of the {dim} parameter(s), not "
            f"{periodic!r}. The periods are the ranges in bounds."
        )
    return np.broadcast_to(flags, dim)
