"""The laws that every submanifold obeys."""

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, Seed, as_generator, as_points, as_positive, component, norm
from nbbgeo.errors import ConformanceError, InputTypeError, NbbgeoError
from nbbgeo.geometry.manifolds.constraint import ConstraintManifold
from nbbgeo.geometry.manifolds.parametric import ParametricManifold
from nbbgeo.geometry.manifolds.submanifold import Submanifold
from nbbgeo.testing.laws import broken, require_small

_POINTS = 12
_STEP = 1e-3


def check_submanifold(
    submanifold: Submanifold,
    points: ArrayLike | None = None,
    *,
    tol: float = 1e-3,
    random_state: Seed = 0,
) -> None:
    """Test a submanifold against the laws that the bundle and the sampler rely on.

    Parameters
    ----------
    submanifold : Submanifold
    points : array, shape [count, n], optional
        Points near it, at whose projections it is tested. By default they are random.
    tol : float
        The relative error that finite differences may show.
    random_state : int or generator

    Raises
    ------
    ConformanceError
        Names the first law that fails, with its error and the point.

    Examples
    --------
    >>> from nbbgeo import ConstraintManifold
    >>> def sphere(x):
    ...     return (x**2).sum(-1) - 1
    >>> check_submanifold(ConstraintManifold(sphere, lambda x: 2 * x, 3))
    >>> check_submanifold(ConstraintManifold(sphere, lambda x: x * [2, 2, 1], 3))
    Traceback (most recent call last):
    nbbgeo.errors.ConformanceError: ConstraintManifold breaks the law that the Jacobian is ...
    """
    if not isinstance(submanifold, Submanifold):
        raise InputTypeError("check_submanifold takes a Submanifold. Use as_submanifold(space).")
    laws = _Laws(submanifold, as_positive(tol, "tol"), as_generator(random_state))
    starts = None if points is None else as_points(points, submanifold.ambient_dim, "points")
    try:
        laws.check(starts)
    except ConformanceError:
        raise
    except (NbbgeoError, IndexError, TypeError, ValueError) as error:
        raise broken(
            submanifold, "its methods take any batch of points [..., n]", str(error)
        ) from error


class _Laws:
    def __init__(self, manifold: Submanifold, tol: float, rng: np.random.Generator) -> None:
        self.manifold, self.rng = manifold, rng
        checked = manifold.checked
        self.tol = max(tol, 10 * checked.precision ** (2 / 3))
        self.step = max(_STEP, checked.precision ** (1 / 3)) * checked.length_scale
        self.reach = 0.05 * checked.length_scale

    def require(self, law: str, errors: Array, points: Array, tol: float | None = None) -> None:
        worst = np.nan_to_num(np.abs(errors), nan=np.inf).reshape(len(points), -1).max(1, initial=0)
        require_small(self.manifold, law, worst, points, tol or self.tol)

    def check(self, starts: Array | None) -> None:
        manifold, n = self.manifold, self.manifold.ambient_dim
        if isinstance(manifold, ConstraintManifold):
            self.jacobian(manifold, starts if starts is not None else manifold.sample_points)
        if isinstance(manifold, ParametricManifold):
            self.parametrisation(manifold)
        if starts is None:
            starts = manifold.random_point(_POINTS, random_state=self.rng)
        base_points, reached = manifold.checked.land(starts.reshape(-1, n))
        if not reached.any():
            raise broken(self.manifold, "projection reaches it", "it failed for all the points.")
        points = base_points[reached]
        room = manifold.checked.clearance(points)
        # No law holds across an edge, so all steps stay short of it.
        points = points[room >= min(2 * self.reach, room.max())]
        self.reach = min(self.reach, room.max() / 2)
        self.batches(points)
        self.projection(points)
        self.bases(points)
        self.derivative(points)
        if manifold.dim:
            self.geodesics(points)

    def jacobian(self, manifold: ConstraintManifold, starts: Array | None) -> None:
        n = manifold.ambient_dim
        rows = self.rng.normal(size=(_POINTS, n)) if starts is None else starts.reshape(-1, n)
        rows = rows[:: -(-len(rows) // _POINTS)]
        moved = rows[:, None] + self.step / 10 * np.array([np.eye(n), -np.eye(n)])[:, None]
        ahead, behind = manifold.checked.linearize(moved.reshape(-1, n))[0].reshape(
            2, len(rows), n, -1
        )
        slopes = (ahead - behind).swapaxes(1, 2) / (self.step / 5)
        if (defined := np.isfinite(slopes).all(axis=(1, 2))).any():
            rows, slopes = rows[defined], slopes[defined]
            errors = norm(manifold.checked.linearize(rows)[1] - slopes) / (
                norm(slopes).max(0) + 1e-300
            )
            self.require("the Jacobian is the derivative of the constraint", errors, rows)

    def parametrisation(self, manifold: ParametricManifold) -> None:
        immersion = manifold.checked.immersion
        parameters = immersion.scattered(_POINTS)
        slopes = immersion.differences(parameters)
        errors = norm(immersion.slopes(parameters) - slopes) / norm(slopes).max(axis=0)
        self.require("the Jacobian is the derivative of the immersion", errors, parameters)

    def batches(self, points: Array) -> None:
        manifold, given = self.manifold, points.copy()
        shapes = {"projection": (), "tangent_basis": (manifold.dim,)}
        for name, shape in shapes.items():
            method = getattr(manifold, name)
            whole, single, deep = method(given), method(given[0]), method(given[:, None])
            self.require(f"{name} leaves its input unchanged", given - points, points, 1e-300)
            tail = (*shape, manifold.ambient_dim)
            found = np.shape(single), np.shape(whole), np.shape(deep)
            if found != (tail, (len(points), *tail), (len(points), 1, *tail)):
                raise broken(
                    self.manifold,
                    f"{name} takes points [..., n] to {['...', *tail]}",
                    f"for one point, a table and a deeper batch it gave the shapes {found}.",
                )
            scale = 1.0 if shape else manifold.checked.length_scale
            errors = np.abs(deep[:, 0] - whole) + np.abs(single - whole[0])
            self.require(f"{name} does not depend on the batch", errors / scale, points)

    def projection(self, points: Array) -> None:
        errors = (
            norm(self.manifold.projection(points.copy()) - points)
            / self.manifold.checked.length_scale
        )
        self.require("projection leaves its own results in place", errors, points, self.tol / 100)

    def bases(self, points: Array) -> None:
        manifold = self.manifold
        pairs = {
            "tangent_basis is orthonormal": [manifold.tangent_basis(points.copy())],
            "tangents and normals are an orthonormal basis of the space": [
                manifold.tangent_basis(points.copy()),
                manifold.normal_basis(points),
                manifold.ambient.normal_basis(points),
            ],
            "horizontal and fiber vectors are an orthonormal basis of the space": [
                manifold.horizontal_basis(points),
                manifold.fiber_basis(points),
                manifold.ambient.normal_basis(points),
            ],
        }
        for law, parts in pairs.items():
            basis = np.concatenate(parts, axis=1)
            self.require(law, basis @ basis.swapaxes(1, 2) - np.eye(basis.shape[1]), points, 1e-6)

    def derivative(self, points: Array) -> None:
        """On the submanifold, the projection's derivative keeps tangents and kills the fiber."""
        manifold = self.manifold

        def slope(vectors: Array) -> Array:
            sides = np.array([self.step, -self.step])[:, None, None, None]
            ahead, behind = manifold.checked.land(points[:, None] + sides * vectors)[0]
            return (ahead - behind) / (2 * self.step)

        tangents, fibers = manifold.checked.tangents(points), manifold.fiber_basis(points)[:, :8]
        law = "tangent_basis spans the directions in which the projection moves"
        self.require(law, norm(slope(tangents) - tangents), points)
        moves = slope(fibers)
        self.require(law, norm(moves - component(moves, tangents[:, None])), points, 10 * self.tol)
        self.require("projection arrives along the fiber", norm(moves), points, 10 * self.tol)

    def geodesics(self, points: Array) -> None:
        metric, length = self.manifold.metric, self.reach
        velocity = length * metric.random_unit_tangent_vec(points, random_state=self.rng)
        try:
            errors = norm(metric.log(metric.exp(velocity, points), points) - velocity) / length
        except NbbgeoError as error:
            raise broken(
                self.manifold, "log undoes exp", f"{error} It may need resolution=."
            ) from error
        self.require("log undoes exp", errors, points)
