import numpy as np
import pandas as pd
import pytest

from nbbgeo import NormalBundleBootstrap, datasets
from nbbgeo._warnings import holding_warnings
from nbbgeo.columns.families import is_one_family
from nbbgeo.datasets import make_circle, make_helix, make_mobius_band
from nbbgeo.errors import InputError
from nbbgeo.geometry.base.ambient import FlatSpace
from nbbgeo.selection import choose_scale


def divisors(X, scale="auto", scalable=None):
    scalable = np.ones(X.shape[1], bool) if scalable is None else np.array(scalable)
    return choose_scale(X, scale, FlatSpace(X.shape[1]), scalable).value


@pytest.mark.parametrize("n_rows", [100, 60_000])
def test_columns_in_units_far_apart_are_standardised(n_rows):
    X = make_helix(n_rows, random_state=0) * [1, 1000, 1e-3]
    assert divisors(X) == pytest.approx(X.std(axis=0))


@pytest.mark.parametrize("seed", range(5))
def test_columns_that_hold_only_noise_are_not_inflated(seed):
    X = np.column_stack([make_circle(200, noise=0, random_state=seed), np.zeros((200, 6))])
    X += 0.05 * np.random.default_rng(seed).standard_normal(X.shape)
    assert (divisors(X) == 1).all()


@pytest.mark.parametrize("seed", range(5))
def test_a_small_circle_is_not_standardised_by_chance(seed):
    assert (divisors(make_circle(40, random_state=seed)) == 1).all()


@pytest.mark.parametrize("seed", range(10))
def test_a_solid_bar_is_not_made_a_cube(seed):
    assert (divisors(np.random.default_rng(seed).random((300, 3)) * [10, 1, 1]) == 1).all()


@pytest.mark.parametrize("seed", range(10))
def test_a_line_with_skewed_noise_is_not_made_a_cloud(seed):
    rng = np.random.default_rng(seed)
    X = np.column_stack([rng.uniform(0, 4, 200), rng.exponential(0.1, 200)])
    assert (divisors(X) == 1).all()


@pytest.mark.parametrize("correlation", [0.0, 0.6, 0.9])
def test_the_dependence_of_gaussian_columns_is_a_little_over_their_squared_correlation(correlation):
    covariance = [[1, correlation], [correlation, 1]]
    X = np.random.default_rng(0).multivariate_normal([0, 0], covariance, 1000) * [1, 1000]
    evidence = choose_scale(X, "auto", FlatSpace(2), np.ones(2, bool)).evidence
    assert -0.03 < evidence["dependence"] - correlation**2 < 0.2


@pytest.mark.parametrize("quiet", [0.01, 0.03])
def test_many_quiet_columns_are_not_raised_to_drown_a_circle(quiet):
    noise = np.random.default_rng(0).normal(0, quiet, (300, 38))
    assert (divisors(np.hstack([make_circle(300, noise=0.1, random_state=0), noise])) == 1).all()


def test_the_reason_says_that_the_choice_was_close_only_if_it_was():
    def reason(X):
        return choose_scale(X, "auto", FlatSpace(3), np.ones(3, bool)).reason

    bar, helix = np.random.default_rng(0).random((300, 3)) * [10, 1, 1], make_helix(random_state=0)
    assert "close, so compare scale=True" in reason(bar)
    assert "close" not in reason(helix) + reason(helix * [1, 1000, 1])


def test_every_large_part_of_the_wind_table_is_standardised(data_dir):
    X = pd.read_csv(data_dir / "more" / "wind_power.csv").to_numpy()
    assert all((divisors(np.delete(X, np.s_[start::5], 0)) != 1).all() for start in range(5))


def test_true_and_false_are_obeyed():
    X = make_circle(random_state=0)
    assert divisors(X, True) == pytest.approx(X.std(axis=0))
    assert (divisors(X * [1, 1000], False) == 1).all()


def test_constant_and_reserved_columns_keep_their_units():
    X = np.column_stack([make_helix(100, random_state=0) * [1, 1000, 5], np.full(100, 0.1)])
    expected = [*X[:, :2].std(axis=0), 1, 1]
    assert divisors(X, scalable=[True, True, False, True]) == pytest.approx(expected)


def test_a_far_value_in_the_small_column_does_not_set_its_scale():
    X = make_helix(200, random_state=0) * [1, 1e6, 1]
    assert divisors(np.vstack([X, [1e4, 0, 0]])) == pytest.approx(X.std(axis=0))


@pytest.mark.parametrize("factor", [1e-12, 1e12])
def test_the_decision_ignores_a_common_unit_an_offset_and_repeated_rows(factor):
    X = make_helix(200, random_state=0)
    assert (divisors(factor * (np.vstack([X, X]) + 1e6)) == 1).all()
    uneven = factor * (np.vstack([X, X]) + 1e6) * [1, 100, 1]
    assert divisors(uneven) == pytest.approx(uneven.std(axis=0), rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("name", "is_scaled"),
    [("faithful", True), ("mcycle", True), ("shapley_galaxies", True), ("wheel_train", False)],
)
def test_real_tables_are_scaled_where_their_units_differ(data_dir, name, is_scaled):
    X = pd.read_csv(data_dir / f"{name}.csv").to_numpy(float)
    assert (divisors(X) != 1).all() == is_scaled


def test_an_unknown_setting_is_refused():
    with pytest.raises(InputError, match="scale must be"):
        divisors(np.eye(3), "yes")


@pytest.mark.parametrize("seed", range(4))
def test_a_shape_that_is_turned_into_more_columns_keeps_its_units(seed):
    axes = np.linalg.qr(np.random.default_rng(seed).normal(size=(10, 3)))[0].T
    assert (divisors(make_mobius_band(500, random_state=seed) @ axes) == 1).all()


@pytest.mark.parametrize(
    ("labels", "is_family"),
    [
        (["x", "y", "z"], True),
        (["Pos_X (m)", "Pos_Y (m)"], True),
        (["easting", "northing"], True),
        (["PC1", "PC2", "PC3"], True),
        ([850, 852.5, 855], True),
        ([0, 1, 2], False),
        (["x1", "x2"], False),
        (["x", "price"], False),
        (["mass_kg", "height_m"], False),
    ],
)
def test_names_tell_a_family_of_columns(labels, is_family):
    assert is_one_family(labels) == is_family


def test_a_family_keeps_its_unit_unless_its_spreads_are_far_apart():
    X = datasets.make_helix(300, random_state=0)
    for factor, is_kept in ((20, True), (1000, False)):
        table = pd.DataFrame(X * [1, factor, 1], columns=["x", "y", "z"])
        with holding_warnings():
            assert (NormalBundleBootstrap().fit(table).scale_ == 1).all() == is_kept


def test_a_long_tube_that_is_sharp_as_given_is_not_standardised():
    rng = np.random.default_rng(0)
    along, angle = rng.uniform(0, [[30], [2 * np.pi]], (2, 4000))
    X = rng.normal(np.column_stack([along, np.cos(angle), np.sin(angle)]), 0.01)
    assert (choose_scale(X, "auto", FlatSpace(3), np.ones(3, bool)).value == 1).all()


@pytest.mark.parametrize("factor", [1 / 60, 1, 4, 12, 60, 3600])
def test_in_any_unit_old_faithful_is_standardised_or_nearly_so_or_is_called_close(data_dir, factor):
    X = pd.read_csv(data_dir / "faithful.csv")[["eruptions", "waiting"]].to_numpy() * [factor, 1]
    choice = choose_scale(X, "auto", FlatSpace(2), np.ones(2, bool))
    spreads = X.std(axis=0) / choice.value
    assert spreads.max() < 2 * spreads.min() or "close" in choice.reason


def test_columns_with_noise_of_one_size_share_a_unit_even_if_it_varies_from_row_to_row():
    rng = np.random.default_rng(0)
    X = np.pad(3 * datasets.make_circle(1000, noise=0, random_state=0), ((0, 0), (0, 18)))
    X = rng.normal(X, 0.1 * 2 ** X[:, :1].clip(-2, 1))
    assert (choose_scale(X, "auto", FlatSpace(20), np.ones(20, bool)).value == 1).all()
