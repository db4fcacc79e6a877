"""What a confidence set offers, in the user's units."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import ortho_group

from nbbgeo import NormalBundleBootstrap, datasets
from nbbgeo._arrays import unit
from nbbgeo.errors import InputError, OffRidgeWarning


def fit(X, bandwidth, dim=1, **arguments):
    return NormalBundleBootstrap(dim, bandwidth=bandwidth, random_state=0, **arguments).fit(X)


@pytest.fixture(scope="module")
def parabola():
    return fit(pd.DataFrame(datasets.make_parabola(random_state=0), columns=["t", "y"]), 0.12)


def steps_to_rim(found):
    """Return steps ``[M, count, n]`` from each centre to random points of its section's rim."""
    tube, evaluation = found.tube, found.tube.evaluation
    axes = evaluation.fibers if tube.axes is None else tube.axes
    turns = unit(np.random.default_rng(0).standard_normal((60 * axes.shape[1] - 56, axes.shape[1])))
    vectors = (
        tube.sizes[:, None, None] * turns @ (tube.lengths[..., None] * axes)[evaluation.nearest]
    )
    rims = evaluation.ridge.ambient.exp(vectors, tube.centers[:, None])
    return found.units.embedding.decode(rims) - found.center[:, None]


def flat_helix():
    """A helix whose noise is four times as wide upward as across."""
    X = datasets.make_helix(800, noise=0.02, random_state=0)
    return X + np.outer(np.random.default_rng(1).standard_normal(800), [0, 0, 0.08])


@pytest.mark.parametrize("method", ["local", "pooled", "bootstrap"])
@pytest.mark.parametrize(
    "X", [datasets.make_parabola(random_state=0), flat_helix()[::2]], ids=["plane", "space"]
)
def test_a_sections_rim_is_where_contains_turns_false(X, method):
    found = fit(X, 0.2).confidence_set(method=method, n_resamples=20)
    center, steps = found.center[:, None], steps_to_rim(found)[:, :4]
    assert found.contains(found.center).all()
    assert found.contains(center + 0.8 * steps).mean() > 0.97
    assert found.contains(center + 1.2 * steps).mean() < 0.03


def test_the_set_runs_between_the_rows_and_stops_soon_after_them(parabola):
    found = parabola.confidence_set(0.99)
    center = found.to_frame().sort_values("arc_length")[["t", "y"]].to_numpy()
    assert found.contains((center[1:] + center[:-1]) / 2).all()
    assert not found.contains([[1.3, 1.69], [-2.0, 4.0], [0.0, 50.0], [1e9, 1e9]]).any()


def test_contains_takes_one_row_any_batch_or_a_frame_by_column_name(parabola):
    found = parabola.confidence_set()
    assert found.contains(found.center[0]) is np.True_
    assert found.contains(found.center[:6].reshape(2, 3, 2)).shape == (2, 3)
    assert found.contains(np.empty((0, 2))).shape == (0,)
    assert found.contains(found.to_frame()[["radius", "y", "t"]]).all()
    with pytest.raises(InputError, match="no column 't'"):
        found.contains(found.to_frame()[["y"]])
    with pytest.raises(InputError, match="2 coordinates"):
        found.contains([1.0, 2.0, 3.0])
    with pytest.raises(InputError, match="NaN"):
        found.contains([1.0, np.nan])


def test_the_table_gives_each_segment_with_its_upper_end_above_an_open_curve(parabola):
    table = parabola.confidence_set().to_frame()
    ends = ["t_lower", "y_lower", "t_upper", "y_upper"]
    assert list(table.columns) == ["t", "y", "radius", *ends, "curve", "arc_length"]
    assert (table.y_lower < table.y).all() and (table.y < table.y_upper).all()
    length = np.hypot(table.t_upper - table.t_lower, table.y_upper - table.y_lower)
    np.testing.assert_allclose(length, 2 * table.radius)
    np.testing.assert_allclose(table.arc_length, parabola.locate()[1])


def test_an_upper_quantile_lies_above_an_open_curve(parabola):
    x, y = parabola.confidence_set(target=0.75).center.T
    assert np.mean((y - x**2) / np.hypot(1, 2 * x)) == pytest.approx(0.674 * 0.05, abs=0.01)


def test_the_tables_own_columns_give_way_to_the_users():
    X = pd.DataFrame(datasets.make_parabola(random_state=0), columns=["radius", "curve"])
    found = fit(X, 0.12).confidence_set()
    np.testing.assert_array_equal(found.to_frame()[["radius", "curve"]], found.center)
    np.testing.assert_array_equal(found.to_frame()["radius_"], found.radius)


def test_rows_off_the_ridge_have_no_section_and_disturb_no_other():
    X = datasets.make_circle(200, noise=0.1, random_state=0)
    with pytest.warns(OffRidgeWarning):
        found = fit(np.insert(X, 3, 1e3, axis=0), 0.3).confidence_set()
    assert found.to_frame().index.tolist() == [0, 1, 2, *range(4, 201)]
    np.testing.assert_allclose(found.center, fit(X, 0.3).confidence_set().center, atol=1e-5)


def test_rows_in_the_tail_count_towards_the_mean_though_they_miss_the_ridge():
    line = np.column_stack([np.linspace(0, 4, 400), np.zeros(400)])
    found = fit(np.vstack([line, [2.0, 0.39], [2.05, 0.39]]), 0.1).confidence_set()
    assert found.rows.max() == 399
    # Against the 20 rows on either side of them, the two have a weight of about 2.6.
    assert found.center[200, 1] == pytest.approx(0.39 * 2.6 / 22.6, rel=0.15)
    assert abs(found.center[100, 1]) < 0.002


def test_strands_that_pass_close_by_keep_their_own_sets():
    X, radius = datasets.make_two_circles(600, return_parameter=True, random_state=0)
    found = fit(X, 0.1).confidence_set()
    np.testing.assert_allclose(np.linalg.norm(found.center, axis=1), radius, atol=0.1)


def test_an_ellipsoid_is_longest_where_the_noise_is():
    widths = np.median(fit(flat_helix(), 0.25).confidence_set().half_widths, axis=0)
    assert 3 < widths[2] / widths[:2].max() < 6


def test_sections_are_balls_until_the_neighbours_can_show_a_covariance():
    model = fit(datasets.make_closed_curve(300, 8, random_state=0), 0.25)
    for count, is_round in ((20, True), (40, False)):
        lengths = np.linalg.norm(steps_to_rim(model.confidence_set(n_neighbors=count)), axis=2)
        assert np.allclose(lengths, lengths[:, :1]) == is_round


@pytest.mark.parametrize("method", ["local", "pooled"])
def test_scaled_columns_come_back_in_the_users_units(method):
    X, factors = flat_helix(), np.array([1000.0, 1.0, 0.01])
    plain, scaled = (
        fit(table, 0.25, scale=True).confidence_set(method=method, n_resamples=20)
        for table in (X, X * factors)
    )
    np.testing.assert_allclose(scaled.center / factors, plain.center, atol=1e-6)
    np.testing.assert_allclose(scaled.half_widths / factors, plain.half_widths, rtol=1e-4)
    np.testing.assert_array_equal(scaled.contains(X * factors), plain.contains(X))
    for found in (plain, scaled):
        steps = steps_to_rim(found)
        np.testing.assert_allclose(np.abs(steps).max(axis=1), found.half_widths, rtol=0.03)
        np.testing.assert_allclose(np.linalg.norm(steps, axis=2).max(1), found.radius, rtol=0.03)


@pytest.mark.parametrize("method", ["local", "pooled"])
def test_places_and_angles_come_back_in_their_own_columns(method):
    rng = np.random.default_rng(0)
    t, noise = rng.uniform(0, 1, 400), rng.standard_normal((4, 400))
    columns = 20 * t, 50 + 10 * t, 150 + 60 * t, 12 + 24 * t
    X = np.column_stack(columns) + noise.T * [0.5, 0.5, 1.0, 0.5]
    X[:, 2], X[:, 3] = (X[:, 2] + 180) % 360 - 180, X[:, 3] % 48
    found = fit(X, 2.5, lonlat=(2, 1), periodic={3: 48}).confidence_set(method=method)
    assert found.contains(found.center + [0, 0, 360, -48]).all()
    assert np.abs(found.center[:, 2]).max() <= 180
    reach = np.abs((steps_to_rim(found) + 12) % 24 - 12).max(axis=1)
    np.testing.assert_allclose(reach, found.half_widths, rtol=0.1)


@settings(max_examples=8)
@given(st.integers(0, 2**16), st.sampled_from(["mean", "mode"]))
def test_the_centre_moves_with_the_rows(seed, target):
    X, turn = datasets.make_helix(200, random_state=seed), ortho_group.rvs(3, random_state=seed)
    still = fit(X, 0.3).confidence_set(target=target, n_neighbors=23)
    moved = fit(7 * X @ turn + 100, 2.1).confidence_set(target=target, n_neighbors=23)
    np.testing.assert_allclose((moved.center - 100) @ turn.T / 7, still.center, atol=1e-3)
    np.testing.assert_allclose(moved.radius / 7, still.radius, rtol=1e-2)


def test_higher_levels_and_uniform_sets_are_wider(parabola):
    arguments = {"level": 0.5}, {"level": 0.9}, {"level": 0.9, "uniform": True}
    radii = [parabola.confidence_set(**each).radius for each in arguments]
    assert (np.diff(radii, axis=0) > 0).all()


def test_rows_without_noise_give_a_thin_set_that_holds_them():
    X = np.outer(np.random.default_rng(0).random(100), [1.0, 2.0, 0.0])
    found = fit(X, 0.2).confidence_set()
    assert found.contains(X).all() and not found.contains(X + [0, 0, 1e-6]).any()


def test_a_set_is_frozen_and_survives_pickling_and_refitting():
    X = datasets.make_circle(200, noise=0.1, random_state=0)
    model = fit(X, 0.3)
    found = model.confidence_set()
    inside = found.contains(X)
    model.fit(X + 5)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(found)).contains(X), inside)
    with pytest.raises(ValueError, match="read-only"):
        found.radius[0] = 1
    assert "90% pointwise, local, for the mean: 200 sections" in repr(found)


def test_the_upper_side_of_a_closed_surface_is_its_outside():
    found = fit(datasets.make_sphere(400, random_state=0), 0.3, dim=2).confidence_set()
    table = found.to_frame()
    lower, upper = (np.linalg.norm(table.filter(like=end), axis=1) for end in ("lower", "upper"))
    assert (lower < upper).all() and "curve" not in table
