import numpy as np
import pytest
from geomstats.geometry.hypersphere import Hypersphere
from hypothesis import given
from hypothesis import strategies as st
from scipy import special
from shapes import Torus, length, normalize, ridge_of, round_sphere

from nbbgeo import DensityRidge, GaussianKDE, NormalBundle, NormalBundleSampler, datasets
from nbbgeo.errors import GeometryError, InputError, OffRidgeWarning


@given(st.integers(0, 2**31))
def test_add_undoes_trivialize(seed):
    for manifold in (Torus(), ridge_of("helix", 1, 0.2)):
        bundle, rng = NormalBundle(manifold), np.random.default_rng(seed)
        X = manifold.random_point(6, random_state=rng).reshape(2, 3, 3) + rng.normal(0, 0.03, 3)
        base, vector = bundle.trivialize(X)
        assert manifold.belongs(base).all()
        assert np.allclose(bundle.add(base, vector), X, atol=1e-12)


def test_a_fiber_has_coordinates_and_projects_to_its_base_point():
    torus = Torus()
    fiber = NormalBundle(torus).fiber([1.4, 0, 0])
    points = fiber.point([[-0.2], [0.3]])
    assert np.allclose(torus.projection(points), [1.4, 0, 0])
    assert np.allclose(fiber.coordinates(points), [[-0.2], [0.3]])
    with pytest.raises(GeometryError, match="do not lie on"):
        NormalBundle(torus).fiber([3, 0, 0])


def test_a_sampler_on_a_restricted_bundle_uses_only_its_rows():
    X = datasets.make_circle(400, random_state=0)
    part = NormalBundle(round_sphere(2)).restrict(lambda p: p[:, 0] > 0).restrict(radius=0.15)
    inside = (X[:, 0] > 0) & (np.abs(length(X) - 1) <= 0.15)
    assert np.array_equal(part.contains(X), inside)
    with pytest.warns(OffRidgeWarning, match="not in the bundle"):
        sampler = NormalBundleSampler(part, X, 5)
    assert np.array_equal(sampler.rows, np.flatnonzero(inside))
    assert part.contains(sampler.sample(500, fill=True, random_state=0)).all()
    with pytest.warns(OffRidgeWarning, match="restriction"):
        part.trivialize([-1, 0])


def test_the_tubular_radius_sees_both_bends_and_close_strands():
    assert NormalBundle(round_sphere(3, 2.0, 300)).tubular_radius() == pytest.approx(2.0)
    torus = Torus().with_sample_points(np.random.default_rng(0).normal(size=(3000, 3)))
    assert NormalBundle(torus).tubular_radius() == pytest.approx(0.4, rel=1e-3)
    circles = NormalBundle(ridge_of("two_circles", 1, 0.1, noise=0.01))
    outer = circles.base.projection([1.5, 0])
    assert circles.tubular_radius(outer) == pytest.approx(0.25, rel=0.05)


def test_the_marginal_of_a_gaussian_on_a_circle_is_the_projected_normal():
    mean, angles = np.array([1.0, 0.0]), np.linspace(-0.8, 0.8, 5)
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    along = points @ mean / 0.4
    tail = along * special.ndtr(along) * np.exp(along**2 / 2) * np.sqrt(2 * np.pi)
    expected = np.exp(-0.5 / 0.4**2) / (2 * np.pi) * (1 + tail)
    found = NormalBundle(round_sphere(2)).marginal_density(points, GaussianKDE([mean], 0.4))
    assert np.allclose(found, expected, rtol=2e-3)


def small_circle_ridge():
    t, rng = np.random.default_rng(0).uniform(0, 2 * np.pi, 400), np.random.default_rng(1)
    X = np.column_stack([np.cos(t), np.sin(t), 1 + 0 * t]) + rng.normal(0, 0.05, (400, 3))
    return DensityRidge(GaussianKDE(normalize(X), 0.15, space=Hypersphere(2)), 1)


@pytest.mark.parametrize(
    "make",
    [
        lambda: ridge_of("circle", 1, 0.2, n_samples=400, noise=0.1),
        lambda: ridge_of("trefoil", 1, 0.2, n_samples=500),
        small_circle_ridge,
    ],
)
def test_the_marginal_density_integrates_to_one_along_a_closed_ridge(make):
    ridge = make()
    (curve,) = ridge.curves()
    step = max(1, len(curve.points) // 50)
    marginal = NormalBundle(ridge).marginal_density(curve.points[::step])
    arcs = np.append(curve.arc_lengths[::step], curve.length)
    assert np.trapezoid(np.append(marginal, marginal[0]), arcs) == pytest.approx(1, abs=0.03)


def test_the_conditional_density_integrates_to_one_and_peaks_on_the_ridge():
    ridge = ridge_of("circle", 1, 0.2, n_samples=400, noise=0.1)
    base, heights = ridge.projection([0.6, 0.8]), np.linspace(-2.5, 2.5, 501)
    values = NormalBundle(ridge).conditional_density(
        heights[:, None] * ridge.fiber_basis(base), base
    )
    assert np.trapezoid(values, heights) == pytest.approx(1, abs=2e-3)
    assert heights[values.argmax()] == 0
    across_the_centre = heights * (ridge.fiber_basis(base) @ base) < -1.5
    assert not values[across_the_centre].any()


def test_a_bundle_with_no_density_asks_for_one():
    with pytest.raises(InputError, match="density="):
        NormalBundle(Torus()).marginal_density([1.4, 0, 0])
