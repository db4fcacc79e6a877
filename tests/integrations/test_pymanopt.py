"""pymanopt's own solvers, on submanifolds whose optima are known."""

import importlib
import sys

import numpy as np
import pymanopt
import pytest
from pymanopt import optimizers
from shapes import ridge_of

from nbbgeo import ConstraintManifold, NormalBundleBootstrap
from nbbgeo._geomstats import Hypersphere
from nbbgeo.errors import InputError, MissingDependencyError
from nbbgeo.integrations.pymanopt import as_manifold

MATRIX = np.array([[2.0, 1, 0], [1, -1, 3], [0, 3, 1]])


def quadratic(manifold, matrix, centre=0.0):
    function = pymanopt.function.numpy(manifold)
    return pymanopt.Problem(
        manifold,
        function(lambda x: (x - centre) @ matrix @ (x - centre)),
        euclidean_gradient=function(lambda x: 2 * matrix @ (x - centre)),
        euclidean_hessian=function(lambda x, v: 2 * matrix @ v),
    )


@pytest.mark.parametrize("solver", ["SteepestDescent", "ConjugateGradient", "TrustRegions"])
def test_a_solver_finds_the_least_eigenvalue_on_a_sphere(solver):
    sphere = ConstraintManifold(lambda x: (x**2).sum(-1) - 1, lambda x: 2 * x[..., None, :], 3)
    problem = quadratic(as_manifold(sphere, random_state=0), MATRIX)
    result = getattr(optimizers, solver)(verbosity=0, min_gradient_norm=1e-4).run(problem)
    assert result.cost == pytest.approx(np.linalg.eigvalsh(MATRIX)[0], abs=1e-7)


def test_the_geometry_is_that_of_pymanopts_own_sphere():
    ours, theirs = as_manifold(Hypersphere(2), random_state=0), pymanopt.manifolds.Sphere(3)
    p, q = ours.random_point(), ours.random_point()
    v, (gradient, hessian) = ours.random_tangent_vector(p), MATRIX[:2]
    for name, arguments in {
        "euclidean_to_riemannian_gradient": (p, gradient),
        "euclidean_to_riemannian_hessian": (p, gradient, hessian, v),
        "retraction": (p, v),
        "exp": (p, v),
        "log": (p, q),
        "dist": (p, q),
        "pair_mean": (p, q),
        "transport": (p, q, v),
    }.items():
        found, expected = getattr(ours, name)(*arguments), getattr(theirs, name)(*arguments)
        assert np.allclose(found, expected, atol=1e-5), name


@pytest.mark.parametrize("solver", ["ConjugateGradient", "TrustRegions"])
def test_a_solver_finds_the_nearest_point_of_a_fitted_ridge(solver):
    ridge, target = ridge_of("sphere", 2, 0.25), np.array([0.0, 3, 4])
    problem = quadratic(as_manifold(ridge, random_state=0), np.eye(3), target)
    point = getattr(optimizers, solver)(verbosity=0, min_gradient_norm=1e-4).run(problem).point
    others = ridge.projection(ridge.sample_points)
    assert ridge.belongs(point)
    assert np.linalg.norm(point - target) <= np.linalg.norm(others - target, axis=1).min()


def test_a_model_is_told_to_give_its_ridge():
    with pytest.raises(InputError, match="ridge_"):
        as_manifold(NormalBundleBootstrap())


def test_without_pymanopt_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymanopt.manifolds.manifold", None)
    monkeypatch.delitem(sys.modules, "nbbgeo.integrations.pymanopt")
    with pytest.raises(MissingDependencyError, match=r"nbbgeo\[pymanopt\]"):
        importlib.import_module("nbbgeo.integrations.pymanopt")
