"""The laws that every density obeys."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, Seed, as_generator, as_positive, combine, dot, norm, unit
from nbbgeo.density.base import Density, evaluator_of
from nbbgeo.density.batches import as_rows
from nbbgeo.density.evaluator import Evaluator
from nbbgeo.density.spectrum import Spectrum, embedded_hessian
from nbbgeo.errors import InputError, InputTypeError
from nbbgeo.testing.laws import broken, require_small

_POINTS = 12
_DIRECTIONS = 4
_STEPS = (1e-1, 1e-2, 1e-3, 1e-5)
"""In length scales. A derivative need pass at only one, since the length scale may be poor."""

_FAST_SLACK = 100
_RANKS = {"log_density": 0, "gradient": 1, "hessian": 2}


def check_density(
    density: Density,
    points: ArrayLike | None = None,
    *,
    tol: float = 1e-5,
    random_state: Seed = 0,
) -> None:
    """Test a density against the laws that the flow relies on.

    Its three methods must take any batch of points, leave it unchanged, and give finite values
    that do not depend on the batch. The Hessian must be symmetric, and each derivative must agree
    with finite differences along geodesics. An evaluator of its own must agree with the three.

    Parameters
    ----------
    density : Density
    points : array, shape [count, n], optional
        Where it is tested. By default, near its sample points, or else near the origin.
    tol : float
        The relative error that finite differences may show.
    random_state : int or generator

    Raises
    ------
    ConformanceError
        Names the first law that fails, with its error and the point.

    Examples
    --------
    >>> from nbbgeo import Density
    >>> class Bowl(Density):
    ...     def log_density(self, x):
    ...         return -np.sum(x**2, axis=-1)
    ...     def gradient(self, x):
    ...         return -2 * x
    ...     def hessian(self, x):
    ...         return np.broadcast_to(-np.eye(2), (*x.shape, 2))
    >>> check_density(Bowl(2))
    Traceback (most recent call last):
    nbbgeo.errors.ConformanceError: Bowl breaks the law that the Hessian is the derivative of ...
    """
    if not isinstance(density, Density):
        raise InputTypeError("check_density takes an instance of a subclass of nbbgeo.Density.")
    rng, limit = as_generator(random_state), as_positive(tol, "tol")
    if "ambient" not in vars(density):
        raise broken(density, "it calls super().__init__(ambient_dim)", "it has no dimension.")
    rows = (
        _near_the_mass(density, rng)
        if points is None
        else as_rows(density.ambient, points, "points")[0]
    )
    if not len(rows):
        raise InputError("points is empty. Pass at least one point, or None.")
    laws = _Laws(density, rows, max(limit, 10 * evaluator_of(density).precision))
    for name in _RANKS:
        if name != "log_density" or density.has_log_density:
            laws.batches(name)
    laws.derivatives(rng)
    laws.evaluator(rng)


def _near_the_mass(density: Density, rng: np.random.Generator) -> Array:
    offsets = density.length_scale * rng.normal(size=(_POINTS, density.ambient.embedding_dim))
    if density.sample_points is None:
        return density.ambient.projection(offsets)
    return density.ambient.projection(rng.choice(density.sample_points, _POINTS) + offsets / 4)


def _summary(spectrum: Spectrum, count: int) -> Array:
    """Return what a spectrum says whatever its basis: the gradient, and the Hessian or its top."""
    values, vectors, slopes = spectrum
    parts = [combine(slopes, vectors), values[:, :count]]
    if count == values.shape[1]:
        parts.append(combine(values * slopes, vectors))
    return np.hstack(parts)


class _Laws:
    def __init__(self, density: Density, points: Array, tol: float) -> None:
        self.density, self.points, self.tol = density, points, tol

    def require(self, law: str, errors: Array, sizes: Array) -> None:
        """Hold the largest error at each point to ``tol`` of the size there, or the usual size."""
        count = len(self.points)
        worst, size = (np.abs(a).reshape(count, -1).max(axis=1) for a in (errors, sizes))
        shares = np.nan_to_num(worst / (np.maximum(size, np.median(size)) + 1e-300), nan=np.inf)
        require_small(self.density, law, shares, self.points, self.tol)

    def call(self, name: str, points: Array) -> Array:
        given, tail = points.copy(), (points.shape[-1],) * _RANKS[name]
        law = f"{name} takes points [..., n] to [{', '.join(['...'] + ['n'] * len(tail))}]"
        try:
            result = np.array(getattr(self.density, name)(given), dtype=np.float64)
        except (IndexError, TypeError, ValueError) as error:
            detail = f"for shape {points.shape} it raised {error!r}."
            raise broken(self.density, law, detail) from error
        if result.shape != points.shape[:-1] + tail:
            raise broken(self.density, law, f"for shape {points.shape} it gave {result.shape}.")
        if not np.array_equal(given, points):
            raise broken(self.density, f"{name} leaves its input unchanged", "it wrote to it.")
        return result

    def batches(self, name: str) -> None:
        whole = self.call(name, self.points)
        if not np.isfinite(whole).all():
            where = self.points[np.argwhere(~np.isfinite(whole))[0, 0]].round(6).tolist()
            raise broken(self.density, f"{name} is finite", f"it is not at {where}.")
        singles = np.array([self.call(name, point) for point in self.points])
        deep = self.call(name, self.points[:, None])[:, 0]
        errors = np.abs(singles - whole) + np.abs(deep - whole)
        self.require(f"{name} does not depend on the batch", errors, whole)

    def derivatives(self, rng: np.random.Generator) -> None:
        ambient, points = self.density.ambient, self.points
        base = np.repeat(points[:, None], _DIRECTIONS, axis=1)
        directions = unit(ambient.to_tangent(rng.normal(size=base.shape), base))
        gradient, hessian = self.call("gradient", points), self.call("hessian", points)
        self.require("the Hessian is symmetric", hessian - hessian.swapaxes(1, 2), hessian)

        def gradient_near(moved: Array) -> Array:
            return ambient.to_tangent(ambient.to_tangent(self.call("gradient", moved), moved), base)

        if self.density.has_log_density:
            self.compare(
                "the gradient is the derivative of the log density",
                dot(directions, gradient[:, None])[..., None],
                lambda moved: self.call("log_density", moved)[..., None],
                directions,
            )
        expected = directions @ embedded_hessian(ambient, points, gradient, hessian)
        law = "the Hessian is the derivative of the gradient"
        self.compare(law, expected, gradient_near, directions)

    def evaluator(self, rng: np.random.Generator) -> None:
        own, plain, points = evaluator_of(self.density), Evaluator(self.density), self.points
        if type(own) is Evaluator and own.density is self.density:
            return
        if own.density.length_scale != self.density.length_scale:
            detail = f"that is {own.density.length_scale:g}, not {self.density.length_scale:g}."
            raise broken(self.density, "its evaluator has its length scale", detail)
        exact, count = plain.spectrum(points), min(2, self.density.ambient.dim)
        whole, leading = own.spectrum(points), own.leading_spectrum(points, count - 1)
        along = unit(self.density.ambient.to_tangent(rng.normal(size=points.shape), points))[
            :, None
        ]
        pairs = {
            "spectrum": (
                _summary(whole, whole.values.shape[1]),
                _summary(exact, exact.values.shape[1]),
            ),
            "leading_spectrum": (_summary(leading, 1), _summary(exact, 1)),
            "hessian_derivative": tuple(e.hessian_derivative(points, along) for e in (own, plain)),
        }
        for name, (claimed, expected) in pairs.items():
            law = f"its evaluator's {name} agrees with its gradient and Hessian"
            if claimed.shape != expected.shape:
                raise broken(self.density, law, "it has another shape.")
            # A fast path may round more than a formula does.
            self.require(law, (claimed - expected) / _FAST_SLACK, 1 + np.abs(expected))

    def compare(
        self, law: str, claimed: Array, function: Callable[[Array], Array], directions: Array
    ) -> None:
        """Hold derivatives ``[points, directions, m]`` to central differences of fourth order."""
        errors = []
        for step in self.density.length_scale * np.array(_STEPS):
            a, b, c, d = (
                function(self.density.ambient.exp(offset * step * directions, self.points[:, None]))
                for offset in (-2, -1, 1, 2)
            )
            rounding = 1e-14 * norm(b) / step if step > 1e-2 * self.density.length_scale else 0.0
            errors.append(
                np.maximum(norm((a - d + 8 * (c - b)) / (12 * step) - claimed) - rounding, 0)
            )
        self.require(law, np.fmin.reduce(errors), norm(claimed))
