import numpy as np
import pytest
from formulas import ring_score
from geomstats.geometry.hypersphere import Hypersphere
from scipy.integrate import solve_ivp

from nbbgeo import (
    DensityRidge,
    GaussianKDE,
    GaussianMixture,
    RefinedRidge,
    ScoreDensity,
    SubspaceConstrainedFlow,
)
from nbbgeo.datasets import make_circle, make_helix
from nbbgeo.errors import GeometryError, OffRidgeWarning

X = make_circle(150, noise=0.1, random_state=0) * [1.4, 1]
KDE = GaussianKDE(X, 0.3, algorithm="direct")
CIGAR = GaussianMixture([1], [[0, 0]], [np.diag([1, 0.25])])
CAP = np.column_stack([X, np.ones(150)]) / np.hypot(np.linalg.norm(X, axis=1), 1)[:, None]


def slopes(function, points, step=1e-5):
    axes = step * np.eye(points.shape[-1])
    return np.stack([(function(points + e) - function(points - e)) / (2 * step) for e in axes], -1)


def gradient_of_p(points):
    return np.exp(KDE.log_density(points))[..., None] * KDE.gradient(points)


@pytest.mark.parametrize(
    "density",
    [
        KDE,
        GaussianKDE(make_helix(150, random_state=0), 0.4),
        GaussianKDE(CAP, 0.2, space=Hypersphere(2)),
    ],
    ids=["plane", "space", "sphere"],
)
def test_the_points_of_a_curved_fiber_flow_to_its_base_point(density):
    ridge, h = DensityRidge(density, 1), density.length_scale
    bases = ridge.projection(density.sample_points[:2])
    vectors = h * np.array([-0.8, 1.2])[:, None] * ridge.fiber_basis(bases)[:, 0]
    points = ridge.curved_fiber(bases, vectors)

    def miss(start, base):
        def field(_, x):
            return ridge.flow.vector_field(density.ambient.projection(x))

        path = solve_ivp(field, (0, 30 * h**2), start, "DOP853", rtol=1e-8, atol=1e-9)
        return np.linalg.norm(path.y[:, -1] - base) / h

    assert max(map(miss, points, bases)) < 1e-4
    assert miss(density.ambient.exp(vectors[1], bases[1]), bases[1]) > 1e-3
    across = ridge.fiber_basis(bases) @ (density.ambient.log(points, bases) - vectors)[..., None]
    assert np.abs(across).max() < 1e-9


def test_the_fibers_of_a_ring_are_its_radii_up_to_the_centre():
    ring = DensityRidge(ScoreDensity(ring_score(width=0.5), 2, 0.5), 1)
    with pytest.warns(OffRidgeWarning, match="1 of 3"):
        points = ring.curved_fiber([1, 0], [[0.4, 7], [0, 0], [-1.7, 0]])
    assert np.allclose(points[:2], [[1.4, 0], [1, 0]], atol=1e-6)
    assert np.isnan(points[2]).all()


def test_a_refined_ridge_has_the_fibers_of_its_own_flow():
    ridge = RefinedRidge(DensityRidge(KDE, 1))
    base = ridge.projection(X[0])
    point = ridge.curved_fiber(base, 0.1 * ridge.fiber_basis(base)[0])
    assert np.allclose(ridge.flow.time_map(point, 100.0), base, 0, 3e-5)
    assert np.linalg.norm(point - base) == pytest.approx(0.1, rel=0.05)


def test_the_flow_of_p_follows_the_hessian_of_p():
    points = 1.2 * X[:20]
    across = np.linalg.eigh(slopes(gradient_of_p, points))[1][:, :, 0]
    expected = across * (across * KDE.gradient(points)).sum(axis=1, keepdims=True)
    assert np.allclose(
        SubspaceConstrainedFlow(KDE, 1, log=False).vector_field(points), expected, atol=1e-6
    )
    assert not np.allclose(SubspaceConstrainedFlow(KDE, 1).vector_field(points), expected, atol=0.1)


def test_the_ridge_of_p_has_the_same_points_and_tangents_near_the_data():
    plain, linear = DensityRidge(KDE, 1), DensityRidge(KDE, 1, log=False)
    points = linear.projection(plain.projection(X[:20]) * 1.03)
    assert plain.belongs(points).all()
    cosines = (linear.tangent_basis(points) * plain.tangent_basis(points)).sum(axis=(1, 2))
    assert np.allclose(np.abs(cosines), 1, 0, 1e-9)


def test_the_flow_of_p_has_the_smaller_basin():
    far = [0.0, 2.0]
    assert np.allclose(SubspaceConstrainedFlow(CIGAR, 1).limit(far).points, 0, atol=1e-6)
    assert np.allclose(SubspaceConstrainedFlow(CIGAR, 1, log=False).limit(far).points, far)


@pytest.mark.parametrize("log", [True, False])
def test_the_assumptions_are_the_papers_inequalities(log):
    ridge = DensityRidge(KDE, 1, log=log)
    points = DensityRidge(KDE, 1).projection(X[:40])
    found, gradient = ridge.assumptions(points), KDE.gradient if log else gradient_of_p
    size = np.ones(40) if log else np.exp(KDE.log_density(points))
    values, vectors = np.linalg.eigh(slopes(gradient, points) / size[:, None, None])
    third = np.abs(slopes(lambda x: slopes(gradient, x), points, 1e-4)).max(axis=(1, 2, 3)) / size
    beta = np.minimum(-values[:, 0], values[:, 1] - values[:, 0])
    drift = np.abs((vectors[:, :, 1] * KDE.gradient(points)).sum(axis=1)) * third
    assert np.allclose(found.beta, beta, rtol=1e-6)
    assert np.allclose(found.drift, drift, rtol=1e-4)
    assert np.array_equal(found.a2, drift < beta**2 / (2 * 2**1.5))
    assert found.a1.all()
    assert 0 < found.a2.sum() < 40


def test_a1_fails_in_a_hollow_and_has_no_meaning_without_normals():
    found = DensityRidge(KDE, 1).assumptions([0.0, 0.0])
    assert not found.a1 and not found.a2
    assert DensityRidge(KDE, 1).assumptions().beta.shape == (150,)
    with pytest.raises(GeometryError, match="fills the space"):
        DensityRidge(KDE, 2).assumptions(X)
