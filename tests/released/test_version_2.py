"""The model files of release 0.2 give the results that they gave."""

import functools
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from released import cases

import nbbgeo

pytestmark = pytest.mark.filterwarnings("ignore::nbbgeo.NbbgeoWarning")

every_case = pytest.mark.parametrize("case", cases.VERSION_2)
every_curve = pytest.mark.parametrize("case", sorted(set(cases.VERSION_2) - {"surface"}))


@functools.cache
def opened(case):
    model = nbbgeo.load(cases.RELEASES["0.2"] / f"{case}.nbb")
    return model, SimpleNamespace(**cases.read_arrays(case, "0.2"))


def misses(points, expected, released):
    """Return the distances in bandwidths."""
    assert np.shape(points) == expected.shape
    offsets = (np.asarray(points) - expected).reshape(-1, len(released.scale)) / released.scale
    return np.linalg.norm(offsets, axis=1) / released.bandwidth


@every_case
def test_the_settings_and_the_fitted_rows_are_as_they_were(case):
    model, released = opened(case)
    assert (model.dim_, model.n_neighbors_) == (released.dim, released.n_neighbors)
    assert model.bandwidth_ == released.bandwidth
    assert isinstance(model.ridge_, nbbgeo.RefinedRidge) == (case != "plain")
    assert_allclose(getattr(model.ridge_, "window", np.nan), released.window)
    assert_array_equal(model.scale_, released.scale)
    assert_array_equal(model.status_, released.status)
    assert_allclose(model.project().points, released.projected, rtol=1e-12, atol=1e-12)


@every_case
@pytest.mark.parametrize("is_saved_again", [False, True])
def test_new_rows_go_where_they_went(case, is_saved_again, tmp_path):
    model, released = opened(case)
    if is_saved_again:
        model.save(tmp_path / "again.nbb")
        model = nbbgeo.load(tmp_path / "again.nbb")
    result, reached = (
        model.project(cases.as_input(case, released.new_rows)),
        released.new_status == 0,
    )
    assert_array_equal(result.status, released.new_status)
    moved = misses(result.points, released.new_projected, released)
    assert moved[reached].max() < cases.MIGRATED_TOLERANCE


@every_case
def test_the_ridge_keeps_its_volume(case):
    model, released = opened(case)
    assert model.ridge_.volume() == pytest.approx(released.volume, rel=0.005)


@every_curve
def test_the_curves_and_the_rows_places_along_them_are_as_they_were(case):
    model, released = opened(case)
    curves, tolerance = model.curves(), cases.MIGRATED_TOLERANCE * released.bandwidth
    assert_array_equal([curve.n_rows for curve in curves], released.curve_n_rows)
    assert_array_equal([curve.is_closed for curve in curves], released.curve_is_closed)
    assert_allclose([curve.length for curve in curves], released.curve_length, 0, tolerance)
    curve, arc_length = model.locate()
    assert_array_equal(curve, released.curve)
    assert_allclose(arc_length, released.arc_length, 0, tolerance)
    assert len(model.network().branches) == released.n_branches


@every_case
def test_augment_pairs_the_same_rows_and_gives_the_same_new_ones(case):
    model, released = opened(case)
    rows, base, donor = model.augment(return_indices=True)
    assert_array_equal(base, released.base)
    assert np.mean(donor == released.donor) >= cases.SAME_DONORS
    numbers = rows.drop(columns="side") if case == "table" else rows
    moved = misses(np.asarray(numbers)[:: cases.AUGMENT_STEP], released.augmented, released)
    assert moved[(donor == released.donor)[:: cases.AUGMENT_STEP]].max() < cases.MIGRATED_TOLERANCE


@every_case
def test_sample_keeps_its_columns(case):
    model, released = opened(case)
    rows = model.sample(40)
    assert len(rows) == 40
    assert list(getattr(rows, "columns", [])) == released.sample_columns.tolist()


@every_case
def test_a_confidence_set_keeps_its_rows_and_roughly_its_radii(case):
    model, released = opened(case)
    band = model.confidence_set()
    assert_array_equal(band.rows, released.set_rows)
    cases.assert_roughly_the_radii(band.radius, released.set_radius)
