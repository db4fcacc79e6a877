"""Optimisation on any submanifold, with pymanopt's solvers. It needs ``nbbgeo[pymanopt]``."""

from typing import Any

import numpy as np

from nbbgeo._arrays import Array, Seed, as_generator, component
from nbbgeo._extras import optional_module
from nbbgeo.errors import GeometryError, InputError, InputTypeError
from nbbgeo.estimators.base import BaseBootstrap
from nbbgeo.geometry.base.curvature import turn
from nbbgeo.geometry.manifolds.adapters import as_submanifold
from nbbgeo.geometry.manifolds.submanifold import Submanifold

__all__ = ["as_manifold"]

_Manifold: Any = optional_module("pymanopt.manifolds.manifold", "Optimisers", "pymanopt").Manifold
_MOST_HALVINGS = 50


def as_manifold(submanifold: Submanifold, *, random_state: Seed = None) -> Any:
    """Return a submanifold as a ``pymanopt.manifolds.Manifold``, whose points are its flat rows.

    A step is projected back onto the submanifold, and is halved until that succeeds. A cost needs
    only its Euclidean derivatives. Steps are measured in the points' own coordinates.

    Parameters
    ----------
    submanifold : Submanifold, or a geomstats space that :func:`~nbbgeo.as_submanifold` takes
        A fitted model's is its ``ridge_``, which lives in the coordinates of its ``encode``.
    random_state : int or generator, optional
        Seeds the random points from which solvers start.

    Examples
    --------
    >>> import pymanopt
    >>> from nbbgeo import ConstraintManifold
    >>> circle = as_manifold(ConstraintManifold(lambda x: (x**2).sum(-1) - 1, None, 2))
    >>> on_circle = pymanopt.function.numpy(circle)
    >>> cost, gradient = on_circle(lambda x: x @ [3, 4]), on_circle(lambda x: np.array([3.0, 4]))
    >>> problem = pymanopt.Problem(circle, cost, euclidean_gradient=gradient)
    >>> solver = pymanopt.optimizers.SteepestDescent(verbosity=0)
    >>> solver.run(problem, initial_point=np.array([1.0, 0])).point.round(4)
    array([-0.6, -0.8])
    """
    if isinstance(submanifold, BaseBootstrap):
        raise InputTypeError("A model is no manifold. Pass its ridge_.")
    space = as_submanifold(submanifold)
    if space.dim == 0:
        raise InputError("A submanifold of dimension 0 has no direction to move in. Raise its dim.")
    return _Adapter(space, as_generator(random_state))


class _Adapter(_Manifold):
    def __init__(self, space: Submanifold, rng: np.random.Generator) -> None:
        super().__init__(repr(space), space.dim)
        self.space, self.rng = space, rng

    @property
    def typical_dist(self) -> float:
        rows = self.space.sample_points
        extent = 0.0 if rows is None else float(np.linalg.norm(np.ptp(rows, axis=0)))
        return max(extent, self.space.checked.length_scale)

    def inner_product(
        self, point: Array, tangent_vector_a: Array, tangent_vector_b: Array
    ) -> float:
        return float(tangent_vector_a @ tangent_vector_b)

    def norm(self, point: Array, tangent_vector: Array) -> float:
        return float(np.sqrt(self.inner_product(point, tangent_vector, tangent_vector)))

    def projection(self, point: Array, vector: Array) -> Array:
        return component(vector, self.space.checked.tangents(point))

    to_tangent_space = projection

    def euclidean_to_riemannian_gradient(self, point: Array, euclidean_gradient: Array) -> Array:
        return self.projection(point, euclidean_gradient)

    def euclidean_to_riemannian_hessian(
        self,
        point: Array,
        euclidean_gradient: Array,
        euclidean_hessian: Array,
        tangent_vector: Array,
    ) -> Array:
        """Return the tangent part of the rate at which the projected gradient changes."""
        bend = turn(self.space.checked, point, tangent_vector, np.atleast_2d(euclidean_gradient))
        return self.projection(point, euclidean_hessian + bend[0])

    def retraction(self, point: Array, tangent_vector: Array) -> Array:
        for halvings in range(_MOST_HALVINGS):
            ends, reached = self.space.checked.land(point + tangent_vector / 2**halvings)
            if reached:
                return ends
        raise GeometryError(
            "The point does not lie on the submanifold. Start from one that does, as its "
            "projection and random_point give."
        )

    def exp(self, point: Array, tangent_vector: Array) -> Array:
        self.space.checked.require_embedded("A solver's exp")
        return self.space.metric.exp(tangent_vector, point)

    def log(self, point_a: Array, point_b: Array) -> Array:
        self.space.checked.require_embedded("A solver's log")
        return self.space.metric.log(point_b, point_a)

    def dist(self, point_a: Array, point_b: Array) -> float:
        return float(self.space.metric.dist(point_a, point_b))

    def pair_mean(self, point_a: Array, point_b: Array) -> Array:
        return self.exp(point_a, self.log(point_a, point_b) / 2)

    def transport(self, point_a: Array, point_b: Array, tangent_vector_a: Array) -> Array:
        return self.projection(point_b, tangent_vector_a)

    def random_point(self) -> Array:
        return self.space.random_point(random_state=self.rng)

    def random_tangent_vector(self, point: Array) -> Array:
        vector = self.projection(point, self.rng.standard_normal(self.space.ambient_dim))
        return vector / self.norm(point, vector)

    def zero_vector(self, point: Array) -> Array:
        return np.zeros(self.space.ambient_dim)
