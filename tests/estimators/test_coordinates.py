import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist
from shapes import Plane, fitted, grid, round_sphere, swiss_roll
from sklearn.metrics.pairwise import haversine_distances

import nbbgeo
from nbbgeo import NormalBundleBootstrap, datasets
from nbbgeo._warnings import holding_warnings
from nbbgeo.errors import GeometryError, NbbgeoWarning, OffRidgeWarning


def error(places, distances):
    return np.linalg.norm(pdist(places) - distances) / np.linalg.norm(distances)


def on(manifold, rows, weights=None):
    with holding_warnings():
        return NormalBundleBootstrap(manifold=manifold).fit(rows, sample_weight=weights)


def test_a_swiss_roll_unrolls_with_its_new_rows():
    model, (new, sheet) = fitted("swiss_roll"), swiss_roll(300, seed=1)
    places, distortion = model.coordinates(return_distortion=True)
    both = np.concatenate([places[::5], model.coordinates(new)])
    assert error(both, pdist(np.concatenate([swiss_roll()[1][::5], sheet]))) < 0.015
    assert distortion < 0.01
    assert np.allclose(model.coordinates(swiss_roll()[0][:9]), places[:9])


def test_a_row_off_the_ridge_gets_nan_and_a_warning():
    with pytest.warns(OffRidgeWarning, match="1 of 1"):
        assert np.isnan(fitted("swiss_roll").coordinates([[99.0, 99, 99]])).all()


@pytest.mark.parametrize("name", ["circle", "sphere", "cylinder", "mobius_band"])
def test_a_closed_shape_gets_a_warning_with_the_remedy(name):
    with pytest.warns(NbbgeoWarning, match="closed.*laplacian_spectrum"):
        assert np.isfinite(fitted(name).coordinates()).all()


def test_a_long_thin_tube_is_told_to_be_closed_though_its_distortion_is_small():
    tube = nbbgeo.ConstraintManifold(
        lambda x: (x[..., :2] ** 2).sum(-1) - 1, lambda x: x * [2, 2, 0], 3
    )
    model = on(tube, datasets.make_cylinder(2000, noise=0, random_state=0) * [1, 1, 30])
    with pytest.warns(NbbgeoWarning, match="closed"):
        assert model.coordinates(return_distortion=True)[1] < 0.05


def test_the_distortion_is_the_error_in_the_distances():
    X = datasets.make_sphere(900, noise=0, random_state=0)
    model, is_kept = on(round_sphere(3), X, X[:, 2] > -0.3), X[:, 2] > -0.3
    with pytest.warns(NbbgeoWarning, match="too curved"):
        places, distortion = model.coordinates(X[is_kept], return_distortion=True)
    arcs = 2 * np.arcsin(pdist(X[is_kept]) / 2)
    assert distortion == pytest.approx(error(places, arcs), rel=0.3)


@settings(max_examples=5)
@given(st.floats(0.5, 2), st.floats(0.5, 1), st.sampled_from([1e-3, 1.0, 1e3]))
def test_a_flat_sheet_keeps_its_distances_in_any_unit(width, height, unit):
    plane = Plane(unit * grid(width, height))
    places = on(plane, plane.sample_points).coordinates()
    assert error(places, pdist(plane.sample_points)) < 0.01


def test_a_solid_gets_three_coordinates():
    box = Plane(grid(2, 1, 1, step=0.2))
    assert error(on(box, box.sample_points).coordinates(), pdist(box.sample_points)) < 0.02


def test_separate_pieces_are_laid_side_by_side():
    plane = Plane(np.concatenate([grid(1, 1), grid(1, 1) + 4]))
    with pytest.warns(NbbgeoWarning, match="2 separate pieces"):
        places = on(plane, plane.sample_points).coordinates()
    low, high = sorted(np.split(places[:, 0], 2), key=min)
    assert low.max() < high.min()


def test_a_curve_gets_its_arc_length():
    model = fitted("helix")
    assert np.allclose(model.coordinates()[:, 0], model.locate()[1], atol=1e-3)


def test_a_region_of_the_globe_is_mapped_in_kilometres_and_alike_once_saved(tmp_path):
    X = np.random.default_rng(0).uniform([170, 40], [190, 55], (300, 2))
    with holding_warnings():
        model = NormalBundleBootstrap(2, lonlat=(0, 1)).fit(X)
    places = model.coordinates(unit="km")
    distances = 6371 * haversine_distances(np.radians(X[:, ::-1]))[np.triu_indices(300, 1)]
    assert error(places, distances) < 0.01
    model.save(tmp_path / "model.nbb")
    assert np.array_equal(nbbgeo.load(tmp_path / "model.nbb").coordinates(unit="km"), places)


def test_modes_have_no_coordinates():
    with holding_warnings():
        model = NormalBundleBootstrap(0, bandwidth=0.3).fit(datasets.make_circle(random_state=0))
    with pytest.raises(GeometryError, match="dim=1"):
        model.coordinates()


@pytest.mark.parametrize("name", ["swiss_roll", "circle"])
def test_from_coordinates_undoes_coordinates(name):
    model = fitted(name)
    with holding_warnings():
        places = model.coordinates()[::7]
    expected = model.project().points[::7]
    misses = np.linalg.norm(
        model.encode(model.from_coordinates(places)) - model.encode(expected), axis=1
    )
    assert np.quantile(misses, 0.95) < 1e-3 * model.bandwidth_
    assert misses.max() < 0.1 * model.bandwidth_


def test_even_coordinates_are_even_angles_on_a_circle_and_wrap_round():
    model = on(round_sphere(2), datasets.make_circle(200, random_state=0))
    points = model.from_coordinates(np.arange(-3, 10.0))
    np.testing.assert_allclose(np.linalg.norm(points, axis=1), 1, atol=1e-6)
    np.testing.assert_allclose((points[1:] * points[:-1]).sum(axis=1), np.cos(1), atol=1e-3)


def test_coordinates_outside_the_shape_get_nan_and_a_warning():
    model = fitted("swiss_roll")
    with pytest.warns(OffRidgeWarning, match="1 of 3"):
        points = model.from_coordinates([model.coordinates()[0], [-1e3, 0], [np.nan, 0]])
    assert np.isnan(points).all(axis=1).tolist() == [False, True, True]
    with pytest.raises(nbbgeo.errors.InputError, match=r"shape \[N, 2\]"):
        model.from_coordinates([1.0, 2.0])
