"""Released model files, and fresh fits at their bandwidths, give the released results."""

import functools
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from released import cases

import nbbgeo

pytestmark = pytest.mark.filterwarnings("ignore::nbbgeo.NbbgeoWarning")

every_case = pytest.mark.parametrize("case", cases.COLUMNS)
every_curve = pytest.mark.parametrize("case", [one for one in cases.COLUMNS if one != "surface"])


@functools.cache
def results(case):
    return SimpleNamespace(**cases.read_arrays(case))


@functools.cache
def loaded(case):
    return nbbgeo.load(cases.DATA / f"{case}.nbb")


@functools.cache
def refitted(case):
    released = results(case)
    return nbbgeo.NormalBundleBootstrap(
        int(released.dim),
        bandwidth=float(released.bandwidth),
        n_neighbors=int(released.n_neighbors),
        scale=True if case == "table" else "auto",
        random_state=0,
        **cases.space_arguments(case),
    ).fit(cases.as_input(case, released.rows))


@pytest.fixture(params=[loaded, refitted])
def model(request, case):
    return request.param(case)


@pytest.fixture
def released(case):
    return results(case)


def assert_same_points(points, expected, released):
    assert np.shape(points) == expected.shape
    offsets = (np.asarray(points) - expected).reshape(-1, len(released.scale)) / released.scale
    assert_allclose(offsets / released.bandwidth, 0, atol=cases.POINT_TOLERANCE)


def assert_same_lengths(lengths, expected, bandwidth):
    assert_allclose(lengths, expected, rtol=0, atol=cases.LENGTH_TOLERANCE * bandwidth)


def assert_released_form(rows, count, case):
    assert rows.shape == (count, *results(case).rows.shape[1:])
    if cases.COLUMNS[case] is None:
        assert isinstance(rows, np.ndarray) and rows.dtype == np.float64
    else:
        assert list(rows.dtypes.items()) == [(name, np.float64) for name in cases.COLUMNS[case]]
        assert rows.index.equals(pd.RangeIndex(count))
    assert np.isfinite(np.asarray(rows)).all()


@every_case
def test_the_settings_are_the_released_ones(model, released):
    assert (model.dim_, model.n_neighbors_) == (released.dim, released.n_neighbors)
    assert_allclose(model.bandwidth_, released.bandwidth, rtol=1e-9)
    assert_allclose(model.scale_, released.scale, rtol=1e-9)
    for name in ("dim", "bandwidth", "n_neighbors", "scale"):
        choice = model.choices_[name]
        assert_array_equal(choice.value, getattr(model, f"{name}_"))
        assert choice.reason and isinstance(choice.doubt, str | None)
        assert all(isinstance(key, str) for key in choice.evidence)


@every_case
def test_the_fitted_rows_have_their_released_statuses_and_ridge_points(model, released):
    assert_array_equal(model.status_, released.status)
    assert_same_points(model.project().points, released.projected, released)


@every_case
def test_new_rows_go_where_they_went(case, model, released):
    rows, reached = cases.as_input(case, released.new_rows), released.new_status == 0
    assert_array_equal(model.project(rows).status, released.new_status)
    assert_same_points(model.transform(rows)[reached], released.new_projected[reached], released)


@every_case
def test_the_ridge_lives_in_the_released_coordinates(model, released):
    count, reached = len(released.new_rows), released.new_status == 0
    assert_allclose(
        model.encode(released.new_rows.reshape(count, -1)), released.new_encoded, 0, 1e-8
    )
    assert isinstance(model.ridge_, nbbgeo.DensityRidge)
    points = model.decode(model.ridge_.flow.limit(released.new_encoded[reached]).points)
    assert_same_points(points, released.new_projected.reshape(count, -1)[reached], released)


@every_curve
def test_the_curves_have_their_released_lengths_and_ends(model, released):
    curves = model.curves()
    assert_array_equal([curve.n_rows for curve in curves], released.curve_n_rows)
    assert_array_equal([curve.is_closed for curve in curves], released.curve_is_closed)
    lengths = [curve.length for curve in curves]
    assert_same_lengths(lengths, released.curve_length, released.bandwidth)
    ends = np.concatenate([curve.ends for curve in curves])
    assert_same_points(ends, released.curve_ends, released)


@every_curve
def test_rows_have_their_released_places_along_the_curves(case, model, released):
    curve, arc_length = model.locate()
    assert_array_equal(curve, released.curve)
    assert_same_lengths(arc_length, released.arc_length, released.bandwidth)
    curve, arc_length = model.locate(cases.as_input(case, released.new_rows))
    assert_array_equal(curve, released.new_curve)
    assert_same_lengths(arc_length, released.new_arc_length, released.bandwidth)


@pytest.mark.parametrize("case", ["globe"])
def test_lengths_on_the_globe_are_the_released_kilometres(model, released):
    bandwidth = 111.2 * released.bandwidth
    lengths = [curve.length for curve in model.curves(unit="km")]
    assert_same_lengths(lengths, released.curve_length_km, bandwidth)
    assert_same_lengths(model.locate(unit="km")[1], released.arc_length_km, bandwidth)


@every_case
def test_augment_is_still_the_papers_algorithm(case, model, released):
    rows, base, donor = model.augment(return_indices=True)
    assert_released_form(rows, len(released.base), case)
    assert_array_equal(base, released.base)
    assert np.mean(donor == released.donor) >= cases.SAME_DONORS
    same = (donor == released.donor)[:: cases.AUGMENT_STEP]
    stored = np.asarray(rows)[:: cases.AUGMENT_STEP]
    assert_same_points(stored[same], released.augmented[same], released)


@every_case
@pytest.mark.parametrize("fill", [False, True])
def test_sample_keeps_its_shape_columns_and_dtypes(case, model, fill):
    assert_released_form(model.sample(40, fill=fill), 40, case)


@every_case
def test_a_confidence_set_keeps_its_rows_and_centres_and_roughly_its_radii(model, released):
    band = model.confidence_set()
    assert_array_equal(band.rows, released.set_rows)
    assert [str(name) for name in band.to_frame()] == released.set_columns.tolist()
    assert_same_points(band.center, released.set_center, released)
    cases.assert_roughly_the_radii(band.radius, released.set_radius)


@every_case
def test_a_released_file_that_is_saved_again_keeps_its_ridge(case, released, tmp_path):
    loaded(case).save(tmp_path / "again.nbb")
    points = nbbgeo.load(tmp_path / "again.nbb").transform(cases.as_input(case, released.new_rows))
    reached = released.new_status == 0
    assert_same_points(points[reached], released.new_projected[reached], released)
