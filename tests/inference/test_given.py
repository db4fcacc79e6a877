"""Sets over a manifold that the user gives, and distances between manifolds."""

import numpy as np
import pandas as pd
import pytest
from geomstats.geometry.hypersphere import Hypersphere

from nbbgeo import (
    ConstraintManifold,
    DensityRidge,
    GaussianKDE,
    NormalBundle,
    NormalBundleBootstrap,
    confidence_set,
    datasets,
    hausdorff_distance,
)
from nbbgeo.errors import GeometryError, InputError


def sphere(radius=1.0, n=2, center=0.0, rows=None):
    return ConstraintManifold(
        lambda x: ((x - center) ** 2).sum(-1) - radius**2,
        lambda x: 2 * (x - center),
        n,
        sample_points=rows,
    )


def ring(angles, radii=1.0):
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])


def larger(seed, size=200):
    rng = np.random.default_rng(seed)
    return ring(rng.uniform(0, 2 * np.pi, size), rng.normal(1.1, 0.06, size))


RING, BUNDLE = ring(np.linspace(0, 2 * np.pi, 100, endpoint=False)), NormalBundle(sphere())


@pytest.mark.filterwarnings("ignore::nbbgeo.NbbgeoWarning")
def test_the_set_holds_the_middle_of_the_rows_and_not_the_given_circle():
    sets = [confidence_set(BUNDLE, larger(seed)) for seed in range(20)]
    assert 0.86 < np.mean([found.contains(1.1 * RING) for found in sets]) < 0.95
    assert np.mean([found.contains(RING) for found in sets]) < 0.05


@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_the_set_does_not_depend_on_the_unit_of_length(unit):
    found = confidence_set(NormalBundle(sphere(unit)), unit * larger(0))
    np.testing.assert_allclose(found.radius, unit * confidence_set(BUNDLE, larger(0)).radius, 1e-3)


def test_windows_keep_to_the_bends_of_a_long_manifold():
    wave = ConstraintManifold(
        lambda x: x[..., 1] - np.sin(x[..., 0]),
        lambda x: np.stack([-np.cos(x[..., 0]), np.ones(x.shape[:-1])], axis=-1),
        2,
    )
    rng = np.random.default_rng(0)
    t = rng.uniform(0, 100, 2000)
    truth = np.column_stack([t, np.sin(t)])
    found = confidence_set(NormalBundle(wave), truth + rng.normal(0, 0.03, (2000, 2)))
    assert found.radius.mean() < 0.03 and found.contains(truth).mean() > 0.8


def test_a_geomstats_sphere_serves_as_the_base():
    X = 1.1 * datasets.make_sphere(400, noise=0.03, random_state=0)
    found = confidence_set(NormalBundle(Hypersphere(2)), X)
    assert np.mean(np.abs(np.linalg.norm(found.center, axis=1) - 1.1) < found.radius) > 0.75


def test_the_bundle_of_a_fit_on_the_globe_gives_the_fits_own_set():
    rng = np.random.default_rng(0)
    places = np.column_stack([rng.uniform(-180, 180, 200), rng.normal(60, 1.5, 200)])
    model = NormalBundleBootstrap(lonlat=(0, 1)).fit(places)
    found = confidence_set(model.bundle_, model.encode(places))
    np.testing.assert_allclose(model.decode(found.center), model.confidence_set().center, atol=1e-4)


def test_a_restriction_and_a_weight_of_zero_both_leave_rows_out():
    X = pd.DataFrame(np.vstack([larger(0), 3 * RING[::10]]), columns=["u", "v"])
    expected = confidence_set(BUNDLE, X[:200]).to_frame()
    assert list(expected)[:3] == ["u", "v", "radius"]
    restricted = confidence_set(BUNDLE.restrict(radius=1), X)
    weighted = confidence_set(BUNDLE, X, weights=np.arange(210) < 200)
    pd.testing.assert_frame_equal(restricted.to_frame(), expected)
    pd.testing.assert_frame_equal(weighted.to_frame(), expected)


def test_the_resampling_methods_work_where_they_can():
    X = larger(0)
    pooled = confidence_set(BUNDLE, X, method="pooled", random_state=0)
    assert np.linalg.norm(pooled.center, axis=1).mean() == pytest.approx(1.1, abs=0.02)
    ridge = NormalBundle(DensityRidge(GaussianKDE(X, 0.3), 1))
    found = confidence_set(ridge, X, method="bootstrap", n_resamples=20, random_state=0)
    assert found.target == "smoothed ridge"


@pytest.mark.parametrize(
    ("bundle", "arguments", "error", "message"),
    [
        (sphere(), {}, InputError, "NormalBundle"),
        (NormalBundle(sphere(n=3)), {}, InputError, "3"),
        (BUNDLE, {"method": "bootstrap"}, InputError, "not made from X"),
        (NormalBundle(sphere(rows=larger(0))), {"method": "bootstrap"}, InputError, "has none"),
        (BUNDLE.restrict(radius=1e-9), {}, GeometryError, "Hardly any rows"),
    ],
)
def test_a_set_that_cannot_be_made_says_why(bundle, arguments, error, message):
    with pytest.raises(error, match=message):
        confidence_set(bundle, larger(0), **arguments)


def test_shifted_circles_are_as_far_apart_as_their_centres():
    shift = np.array([0.03, 0.04])
    a, b = sphere(rows=RING), sphere(center=shift, rows=RING + shift)
    assert hausdorff_distance(a, b) == pytest.approx(0.05, abs=1e-6)
    assert hausdorff_distance(a, a) < 1e-6


def test_only_the_supported_part_counts_and_the_order_does_not():
    whole, half = sphere(rows=RING), sphere(rows=RING[:51])
    assert hausdorff_distance(whole, half) == pytest.approx(np.sqrt(2), abs=2e-3)
    assert hausdorff_distance(half, whole) == hausdorff_distance(whole, half)


def test_concentric_spheres_differ_by_their_radii():
    rows = datasets.make_sphere(600, random_state=0)
    found = hausdorff_distance(sphere(1, 3, rows=rows), sphere(1.1, 3, rows=rows))
    assert found == pytest.approx(0.1, abs=1e-3)


def test_parallels_on_the_globe_are_apart_by_degrees_of_arc():
    longitudes = np.linspace(-180, 180, 200, endpoint=False)
    a, b = (
        NormalBundleBootstrap(1, bandwidth=4.0, lonlat=(0, 1))
        .fit(np.column_stack([longitudes, np.full(200, latitude)]))
        .ridge_
        for latitude in (30, -30)
    )
    assert hausdorff_distance(a, b) == pytest.approx(60, abs=0.5)


def test_a_distance_needs_one_space_and_sample_points():
    with pytest.raises(InputError, match="different spaces"):
        hausdorff_distance(sphere(), sphere(n=3))
    with pytest.raises(GeometryError, match="with_sample_points"):
        hausdorff_distance(sphere(), sphere(rows=RING))
