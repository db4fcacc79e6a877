import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.spatial.transform import Rotation
from scipy.stats import special_ortho_group

from nbbgeo.datasets import make_circle, make_closed_curve, make_helix, make_sphere, make_spiral
from nbbgeo.density import GaussianKDE
from nbbgeo.errors import InputError
from nbbgeo.geometry.base.ambient import FlatSpace, ProductSpace, Rotations, Sphere
from nbbgeo.ridge.flow import SubspaceConstrainedFlow
from nbbgeo.selection import choose_bandwidth, choose_coverage_bandwidth, choose_dim, loo_bandwidth


def auto(X, space=None):
    return choose_bandwidth(X, space or FlatSpace(X.shape[1]), "auto").value


def ridge(X, bandwidth, dim=1):
    result = SubspaceConstrainedFlow(GaussianKDE(X, bandwidth), dim, tol=1e-3).limit(X)
    return result.points[result.on_ridge]


@pytest.fixture(scope="module", params=[200, 5000], ids=["whole", "subsampled"])
def helix(request):
    X = make_helix(request.param, random_state=0)
    return X, auto(X)


def test_repeating_every_row_changes_nothing(helix):
    X, bandwidth = helix
    assert auto(np.vstack([X, X])) == pytest.approx(bandwidth, rel=1e-6)


def test_reordering_and_rotating_change_nothing(helix):
    X, bandwidth = helix
    moved = np.random.default_rng(0).permutation(X) @ special_ortho_group.rvs(3, random_state=0)
    assert auto(moved) == pytest.approx(bandwidth, rel=1e-6)


@pytest.mark.parametrize(("factor", "shift"), [(1e-12, 0), (1e12, 0), (50, [5e5, 3.5e6, 0])])
def test_the_bandwidth_follows_a_change_of_units(helix, factor, shift):
    X, bandwidth = helix
    assert auto(factor * X + shift) / factor == pytest.approx(bandwidth, rel=1e-6)


@pytest.mark.parametrize("distance", [1e3, 1e6, 1e30])
def test_one_far_row_changes_nothing(helix, distance):
    X, bandwidth = helix
    far = np.vstack([X, [distance * bandwidth, 0, 0]])
    assert auto(far) == pytest.approx(bandwidth, rel=1e-6)


def test_an_outlier_just_outside_the_data_moves_it_under_five_percent():
    X = make_circle(200, random_state=0)
    assert auto(np.vstack([X, [6, 0]])) == pytest.approx(auto(X), rel=0.05)


def test_a_constant_column_changes_nothing(helix):
    X, bandwidth = helix
    assert auto(np.column_stack([X, np.full(len(X), 7.1)])) == pytest.approx(bandwidth, rel=1e-6)


def test_copying_every_column_stretches_it_as_it_does_distances(helix):
    X, bandwidth = helix
    assert auto(np.hstack([X, X])) == pytest.approx(np.sqrt(2) * bandwidth, rel=1e-6)


def test_rounding_does_not_pull_it_to_zero():
    X = make_circle(1000, random_state=0)
    assert auto(X.round(1)) == pytest.approx(auto(X), rel=0.35)


def test_near_copies_still_leave_the_kernel_many_rows():
    X = make_circle(200, random_state=0)
    twins = np.vstack([X, X + 1e-9 * np.random.default_rng(0).standard_normal(X.shape)])
    neighbors = GaussianKDE(twins, auto(twins)).effective_neighbors(twins)
    assert np.median(neighbors) > 8


def test_a_table_that_is_nearly_all_one_row_gets_the_bandwidth_of_the_others():
    X = make_circle(50, random_state=0)
    assert auto(np.vstack([X, np.full((2000, 2), 0.7)])) == pytest.approx(auto(X), rel=0.3)


@pytest.mark.parametrize("shape", [(12, 40), (200, 50)])
def test_with_many_columns_the_kernel_still_holds_several_rows(shape):
    X = make_closed_curve(*shape, random_state=0)
    neighbors = np.median(GaussianKDE(X, auto(X)).effective_neighbors(X))
    assert neighbors > 0.95 * max(3, np.sqrt(len(X)) - 1)


def test_a_circle_with_no_noise_is_its_own_ridge():
    X = make_circle(200, noise=0, random_state=0)
    assert np.hypot(*ridge(X, auto(X)).T) == pytest.approx(1, abs=0.04)


def test_the_turns_of_a_tight_spiral_stay_apart():
    X = make_spiral(random_state=0)
    points = ridge(X, auto(X))
    turns = np.hypot(*points.T) / 0.4 - np.arctan2(points[:, 1], points[:, 0]) / (2 * np.pi)
    assert np.quantile(np.abs(turns - turns.round()), 0.95) < 0.1


def test_a_noisy_three_sphere_does_not_collapse():
    X = make_sphere(500, 3, noise=0.12, random_state=0)
    assert np.median(np.linalg.norm(ridge(X, auto(X), dim=3), axis=1)) > 0.7


def test_a_factor_multiplies_about_the_plain_bandwidth():
    X = make_circle(500, random_state=0)
    two, three = (choose_bandwidth(X, FlatSpace(2), factor).value for factor in (2, 3))
    assert three == pytest.approx(1.5 * two)
    assert three == pytest.approx(3 * loo_bandwidth(X), rel=0.2)


def test_a_small_patch_of_a_sphere_gets_the_bandwidth_of_the_plane():
    X = 0.01 * make_circle(200, random_state=0)
    patch = Sphere(2).projection(np.column_stack([X, np.ones(len(X))]))
    assert auto(patch, Sphere(2)) == pytest.approx(auto(X), rel=0.01)


def curves_in_curved_spaces():
    rng = np.random.default_rng(0)
    t, noise = rng.uniform(0, 2 * np.pi, 300), 0.05 * rng.standard_normal((3, 300))
    globe = Sphere(2).projection(np.column_stack([np.cos(t), np.sin(t), 0.5 + noise[0]]))
    a, b = t + noise[0], 2 * t + noise[1]
    torus = np.column_stack([np.cos(a), np.sin(a), np.cos(b), np.sin(b)])
    turns = Rotation.from_rotvec(np.outer(t, [0, 0, 1])) * Rotation.from_rotvec(noise.T)
    return [
        pytest.param(globe, Sphere(2), id="sphere"),
        pytest.param(torus, ProductSpace([Sphere(1), Sphere(1)]), id="torus"),
        pytest.param(turns.as_matrix().reshape(-1, 9), Rotations(), id="rotations"),
    ]


@pytest.mark.parametrize(("X", "space"), curves_in_curved_spaces())
def test_both_rules_show_a_curve_in_a_curved_space(X, space):
    for choice in (choose_bandwidth(X, space, "auto"), choose_coverage_bandwidth(X, space, 1)):
        assert 0.05 < choice.value < 0.8
        assert choice.doubt is None
        assert choose_dim(GaussianKDE(X, choice.value, space=space)).value == 1


def test_coverage_takes_the_least_risk_and_keeps_the_ring():
    X = make_circle(200, random_state=0)
    choice = choose_coverage_bandwidth(X, FlatSpace(2), 1)
    grid, risk = choice.evidence["bandwidth"], choice.evidence["criterion"]
    assert choice.value == grid[risk.argmin()]
    assert risk.min() < risk[0] / 2
    assert np.hypot(*ridge(X, choice.value).T) == pytest.approx(0.9, abs=0.2)


def test_coverage_falls_back_with_a_doubt_on_too_few_rows():
    X = make_circle(6, random_state=0)
    choice = choose_coverage_bandwidth(X, FlatSpace(2), 1)
    assert choice.value == auto(X)
    assert "unknown" in choice.doubt


def test_repeated_and_far_thefts_in_houston_do_not_sway_it(data_dir):
    X = pd.read_csv(data_dir / "houston_auto_theft.csv").to_numpy()
    distinct = np.unique(X, axis=0)
    clean = distinct[np.linalg.norm(distinct - np.median(X, axis=0), axis=1) < 1]
    assert auto(X) == pytest.approx(auto(clean), rel=0.15)


@pytest.mark.parametrize(
    ("X", "factor", "cause"),
    [
        (np.ones((9, 2)), "auto", "identical"),
        (np.eye(3) * 1e200, "auto", "too extreme"),
        (np.eye(3) * 1e-200, "auto", "too extreme"),
        (np.eye(3), 0, "oversmoothing"),
        (np.eye(3), "big", "oversmoothing"),
    ],
)
def test_an_impossible_request_names_its_cause(X, factor, cause):
    with pytest.raises(InputError, match=cause):
        choose_bandwidth(X, FlatSpace(X.shape[1]), factor)


AWKWARD = st.sampled_from([0.0, 1.0, -1.0, 2.0, 1 + 1e-15, 1e-9, 1e9, 0.1])


@given(arrays(float, st.tuples(st.integers(3, 20), st.integers(1, 4)), elements=AWKWARD))
def test_any_table_of_rows_that_differ_gets_a_bandwidth_and_a_dimension(X):
    X[0, 0] = 3.0
    bandwidth = auto(X)
    assert 0 < bandwidth < np.inf
    assert 0 <= choose_dim(GaussianKDE(X, bandwidth)).value < X.shape[1]


@pytest.mark.parametrize(("n_rows", "n_columns"), [(10_000, 50), (10_000, 75), (30_000, 35)])
def test_more_rows_in_many_noisy_columns_do_not_shrink_the_kernel_into_the_noise(n_rows, n_columns):
    X = make_closed_curve(n_rows, n_columns, noise=0.22 / n_columns**0.5, random_state=1)
    assert auto(X) == pytest.approx(auto(X[:2000]), rel=0.2)
