"""Seeded samples from noisy curves and surfaces.

Each generator returns a table ``[n_samples, n]``. With ``return_parameter=True`` it also
returns each row's place on the true shape. Unless a generator says otherwise, ``noise`` is the
standard deviation of Gaussian noise that is added to every column.

Examples
--------
>>> from nbbgeo.datasets import make_helix
>>> X, t = make_helix(200, return_parameter=True, random_state=0)
>>> X.shape, t.shape
((200, 3), (200,))
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from nbbgeo._arrays import Array, Seed, as_floats, as_generator, as_integer, orthonormalize, unit
from nbbgeo.errors import InputError

__all__ = [
    "make_circle",
    "make_closed_curve",
    "make_cylinder",
    "make_helix",
    "make_mobius_band",
    "make_parabola",
    "make_sphere",
    "make_spiral",
    "make_torus",
    "make_trefoil",
    "make_two_circles",
    "make_wheel",
    "make_y",
]

_Shape: TypeAlias = Callable[[np.random.Generator, int], tuple[Array, Array]]
_TURN = 2 * np.pi


def _sample(
    shape: _Shape, n_samples: int, noise: float, return_parameter: bool, random_state: Seed
) -> Any:
    if as_floats(noise, "noise") < 0:
        raise InputError(f"noise is a standard deviation, and must be at least 0, not {noise}.")
    rng = as_generator(random_state)
    points, parameter = shape(rng, as_integer(n_samples, "n_samples", low=1))
    points = points + noise * rng.standard_normal(points.shape)
    return (points, parameter) if return_parameter else points


def _ring(angle: Array, radius: Array | float = 1.0) -> Array:
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


def make_circle(
    n_samples: int = 128,
    *,
    noise: float = 0.2,
    return_parameter: bool = False,
    random_state: Seed = None,
) -> Any:
    """Sample the paper's unit circle, whose noise is radial. The parameter is the angle."""

    def shape(rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        angle = rng.uniform(0, _TURN, count)
        return _ring(angle, 1 + noise * rng.standard_normal(count)), angle

    # The shape has its noise already. A negative one is passed on only to be refused.
    return _sample(shape, n_samples, min(noise, 0.0), return_parameter, random_state)


def make_parabola(
    n_samples: int = 300,
    *,
    noise: float = 0.05,
    return_parameter: bool = False,
    random_state: Seed = None,
) -> Any:
    """Sample the open curve ``(t, t²)``, with the parameter ``t`` uniform in [-1, 1]."""

    def shape(rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        t = rng.uniform(-1, 1, count)
        return np.column_stack([t, t**2]), t

    return _sample(shape, n_samples, noise, return_parameter, random_state)


def make_wheel(
    n_samples: int = 32,
    *,
    n_marks: int = 8,
    noise: float = 0.1,
    return_parameter: bool = False,
    random_state: Seed = None,
) -> Any:
    """Sample the paper's rotating wheel: marks on a unit circle, and its angle.

    The columns are the marks' x coordinates, their y coordinates, and the observed angle in
    units of π. The parameter is the true angle, uniform in [0, 2). The marks are evenly
    spaced, so that every sample shows the same wheel.
    """
    marks = 2 * np.arange(as_integer(n_marks, "n_marks", low=1)) / n_marks

    def shape(rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        angle = rng.uniform(0, 2, count)
        phase = np.pi * (angle[:, None] + marks)
        return np.column_stack([np.cos(phase), np.sin(phase), angle]), angle

    return _sample(shape, n_samples, noise, return_parameter, random_state)


def make_helix(
    n_samples: int = 500,
    *,
    noise: float = 0.05,
    return_parameter: bool = False,
    random_state: Seed = None,
) -> Any:
    """Sample two turns of ``(cos t, sin t, t / 4)``. The parameter is ``t``."""

    def shape(rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        t = rng.uniform(0, 2 * _TURN, count)
        return np.column_stack([_ring(t), t / 4]), t

    return _sample(shape, n_samples, noise, return_parameter, random_state)


def make_trefoil(
    n_samples: int = 1000,
    *,
    noise: float = 0.08,
    return_parameter: bool = False,
    random_state: Seed = None,
) -> Any:
    """Sample the knot ``(sin t + 2 sin 2t, cos t - 2 cos 2t, -sin 3t)``, with parameter ``t``."""

    def shape(rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        t = rng.uniform(0, _TURN, count)
        x, y = np.sin(t) + 2 * np.sin(2 * t), np.cos(t) - 2 * np.cos(2 * t)
        return np.column_stack([x, y, -np.sin(3 * t)]), t

    return _sample(shape, n_samples, noise, return_parameter, random_state)


def make_spiral(
    n_samples: int = 1500,
    *,
    noise: float = 0.03,
    return_parameter: bool = False,
    random_state: Seed = None,
) -> Any:
    """Sample three turns of a tight spiral, 0.4 apart. The parameter is the angle."""

    def shape(rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        angle = _TURN * np.sqrt(rng.uniform(1, 16, count))  # Nearly even in arc length.
        return _ring(angle, 0.4 * angle / _TURN), angle

    return _sample(shape, n_samples, noise, return_parameter, random_state)


def make_two_circles(
    n_samples: int = 1200,
    *,
    noise: float = 0.05,
    return_parameter: bool = False,
    random_state: Seed = None,
) -> Any:
    """Sample concentric circles, half of the rows each. The parameter is the radius, 1 or 1.5."""

    def shape(rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        radius = np.where(np.arange(count) < count / 2, 1.0, 1.5)
        return _ring(rng.uniform(0, _TURN, count), radius), radius

    return _sample(shape, n_samples, noise, return_parameter, random_state)


def make_y(
    n_samples: int = 900,
    *,
    noise: float = 0.04,
    return_parameter: bool = False,
    random_state: Seed = None,
) -> Any:
    """Sample three arms of length 1 that meet at the origin.

    The parameter has two columns: the arm (0, 1 or 2), and the distance from the origin.
    """

    def shape(rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        arm, distance = rng.integers(3, size=count), rng.uniform(0, 1, count)
        return _ring(arm * _TURN / 3 - np.pi / 2, distance), np.column_stack([arm, distance])

    return _sample(shape, n_samples, noise, return_parameter, random_state)


def make_closed_curve(
    n_samples: int = 300,
    n_features: int = 20,
    *,
    noise: float = 0.05,
    return_parameter: bool = False,
    random_state: Seed = None,
) -> Any:
    """Sample ``(cos t, sin t, cos 2t / 2, sin 2t / 2)``, turned into ``n_features`` columns.

    The turn depends on ``n_features`` alone, so every sample shows the same curve. The
    parameter is ``t``.
    """
    columns = np.arange(as_integer(n_features, "n_features", low=4)) + 0.5
    axes = orthonormalize(np.cos(np.outer(np.arange(4), columns) * np.pi / n_features))

    def shape(rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        t = rng.uniform(0, _TURN, count)
        return np.column_stack([_ring(t), _ring(2 * t, 0.5)]) @ axes, t

    return _sample(shape, n_samples, noise, return_parameter, random_state)


def make_sphere(
    n_samples: int = 1000,
    dim: int = 2,
    *,
    noise: float = 0.05,
    return_parameter: bool = False,
    random_state: Seed = None,
) -> Any:
    """Sample the unit sphere in ``dim + 1`` columns. The parameter is the true point."""

    def shape(rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        points = unit(rng.standard_normal((count, as_integer(dim, "dim", low=1) + 1)))
        return points, points

    return _sample(shape, n_samples, noise, return_parameter, random_state)


def make_cylinder(
    n_samples: int = 2000,
    *,
    noise: float = 0.03,
    return_parameter: bool = False,
    random_state: Seed = None,
) -> Any:
    """Sample a cylinder of radius 1 and height 1. The parameters are angle and height."""

    def shape(rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        angle, height = rng.uniform(0, _TURN, count), rng.uniform(-0.5, 0.5, count)
        return np.column_stack([_ring(angle), height]), np.column_stack([angle, height])

    return _sample(shape, n_samples, noise, return_parameter, random_state)


def make_mobius_band(
    n_samples: int = 2000,
    *,
    noise: float = 0.03,
    return_parameter: bool = False,
    random_state: Seed = None,
) -> Any:
    """Sample a Möbius band of radius 1 and width 0.8. The parameters are angle and offset."""

    def shape(rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        angle, offset = rng.uniform(0, _TURN, count), rng.uniform(-0.4, 0.4, count)
        ring = _ring(angle, 1 + offset * np.cos(angle / 2))
        return np.column_stack([ring, offset * np.sin(angle / 2)]), np.column_stack([angle, offset])

    return _sample(shape, n_samples, noise, return_parameter, random_state)


def make_torus(
    n_samples: int = 3000,
    *,
    noise: float = 0.05,
    return_parameter: bool = False,
    random_state: Seed = None,
) -> Any:
    """Sample a torus of radii 2 and 0.75. The parameters are its two angles, both uniform."""

    def shape(rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        around, across = rng.uniform(0, _TURN, (2, count))
        points = np.column_stack([_ring(around, 2 + 0.75 * np.cos(across)), 0.75 * np.sin(across)])
        return points, np.column_stack([around, across])

    return _sample(shape, n_samples, noise, return_parameter, random_state)
