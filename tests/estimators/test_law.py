"""The fitted law in the user's units: scores, guesses for gaps, and rows with given values."""

import pickle

import numpy as np
import pandas as pd
import pytest
from geomstats.geometry.special_orthogonal import SpecialOrthogonal
from scipy import stats
from scipy.spatial.transform import Rotation
from sklearn.model_selection import GridSearchCV, KFold

import nbbgeo
from nbbgeo import NormalBundleBootstrap
from nbbgeo._warnings import holding_warnings
from nbbgeo.errors import GeometryError, InputError, InputTypeError, NbbgeoWarning
from nbbgeo.testing import check_density


def fit(X, weights=None, **options):
    with holding_warnings():
        return NormalBundleBootstrap(**{"dim": 1} | options, random_state=0).fit(X, None, weights)


def on_ellipse(turns):
    return np.column_stack([30 * np.cos(turns), 10 * np.sin(turns)])


def ellipse(count, seed):
    rng = np.random.default_rng(seed)
    return rng.normal(on_ellipse(rng.uniform(0, 2 * np.pi, count)), 1.0)


def midpoints(*ranges):
    """Return the centres of a grid of cells, and the size of one."""
    axes = [low + (np.arange(n) + 0.5) * (high - low) / n for low, high, n in ranges]
    size = np.prod([(high - low) / n for low, high, n in ranges])
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes)), size


@pytest.fixture(scope="module")
def oval():
    return fit(ellipse(1000, 0), scale=True)


@pytest.fixture(scope="module")
def jobs():
    rng = np.random.default_rng(0)
    size, is_far = rng.uniform(0, 10, 400), rng.random(400) < 0.3
    table = pd.DataFrame(
        {
            "site": pd.Categorical(np.where(is_far, "far", "near")),
            "hours": (4 * size + 5 + rng.normal(0, 1, 400)).round(),
            "overtime": np.maximum(size - 4 + rng.normal(0, 0.3, 400), 0).round(1),
            "parts": 100 + 10 * size + rng.normal(0, 3, 400),
            "travel": 20 + 15 * is_far + rng.normal(0, 2, 400),
            "day": pd.date_range("2020-01-01", periods=400),
        }
    )
    return table.assign(cost=table["parts"] + table["travel"])


@pytest.fixture(scope="module")
def planner(jobs):
    return fit(jobs)


def test_the_density_is_normalised_in_the_users_units_and_gaps_are_integrated_out(oval):
    grid, size = midpoints((-45, 45, 120), (-25, 25, 80))
    density = np.exp(oval.score_samples(grid)).reshape(80, 120)
    assert density.sum() * size == pytest.approx(1, abs=0.003)
    margin = np.exp(oval.score_samples(grid[:120] * [1, np.nan]))
    np.testing.assert_allclose(margin, density.sum(axis=0) * 50 / 80, rtol=0.01)
    assert oval.score_samples([[np.nan, np.nan]])[0] == pytest.approx(0, abs=1e-12)


def test_the_score_is_near_that_of_the_true_law(oval):
    test, curve = ellipse(3000, 1), on_ellipse(np.linspace(0, 2 * np.pi, 400, endpoint=False))
    truth = np.log(stats.norm.pdf(test[:, None] - curve).prod(axis=2).mean(axis=1)).mean()
    assert 0 < truth - oval.score(test) < 0.08
    assert oval.score(test[:2], sample_weight=[0, 3]) == pytest.approx(oval.score(test[1:2]))


def test_fitted_rows_are_scored_as_new_ones_would_be():
    rng = np.random.default_rng(0)
    rows = rng.normal(rng.normal(size=(1060, 1)), 0.3, (1060, 12))
    model, new = fit(np.tile(rows[:60], (2, 1))), rows[60:]
    assert model.score(rows[:60]) > model.score(new) + 1
    assert model.score_samples().mean() == pytest.approx(model.score(new), abs=1)


def test_fitted_rows_are_held_out_even_if_the_law_needed_only_one_fold(monkeypatch):
    monkeypatch.setattr("nbbgeo.law.learning._ENOUGH_HELD", 10)  # As a table of 15,000 rows does.
    rng = np.random.default_rng(0)
    rows = rng.normal(rng.normal(size=(1060, 1)), 0.3, (1060, 12))
    model, new = fit(rows[:60]), rows[60:]
    assert model.score(rows[:60]) > model.score(new) + 0.8
    assert model.score_samples().mean() == pytest.approx(model.score(new), abs=0.3)


def test_tails_fall_as_a_power(oval):
    near, far = oval.score_samples([[1e4, 0], [1e5, 0]])
    assert 2 < (near - far) / np.log(10) < 30


def test_the_law_is_a_density_in_the_models_coordinates(oval):
    check_density(oval.law_)
    rows = ellipse(5, 2)
    logs = oval.law_.log_density(oval.encode(rows)) - np.log(oval.scale_).sum()
    np.testing.assert_allclose(logs, oval.score_samples(rows))


def test_a_plain_fit_does_not_learn_the_law():
    assert "law" not in vars((model := fit(ellipse(100, 0))).record_)
    assert model.law_ is model.law_


def test_on_the_globe_the_density_is_normalised_even_across_a_pole():
    rng = np.random.default_rng(0)
    turns = rng.uniform(-1, 1, 200)
    x, y, z = rng.normal([np.sin(turns), 0 * turns, np.cos(turns)], 0.08)
    model = fit(np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).T, lonlat=(0, 1))
    grid, size = midpoints((-180, 180, 150), (-90, 90, 90))
    masses = np.exp(model.score_samples(grid)) * np.cos(np.radians(grid[:, 1])) * size
    assert masses.sum() == pytest.approx(1, abs=0.003)
    check_density(model.law_)
    with pytest.raises(InputError, match="all of them, or none"):
        model.score_samples([[10.0, np.nan]])


def test_an_angle_wraps_round():
    rng = np.random.default_rng(0)
    load = rng.uniform(-4, 4, 200)
    model = fit(np.column_stack([rng.normal(load, 0.3) % 24, load]), periodic={0: 24})
    grid, size = midpoints((0, 24, 120), (-8, 8, 100))
    assert np.exp(model.score_samples(grid)).sum() * size == pytest.approx(1, abs=0.01)
    hours = model.impute([[np.nan, -2.0], [np.nan, 0.0], [np.nan, 2.0]])[:, 0]
    np.testing.assert_allclose((hours + 12) % 24 - 12, [-2, 0, 2], atol=0.2)
    assert model.impute([[22.0, np.nan]], quantile=0.5)[0, 1] == pytest.approx(-2, abs=0.2)
    with pytest.raises(InputError, match="no order"):
        model.impute([[np.nan, 0.0]], quantile=0.5)


def test_a_compositions_density_is_that_of_all_its_parts_but_one():
    rng = np.random.default_rng(0)
    parts = np.exp(rng.normal(np.outer(rng.uniform(-1, 1, 150), [1, 0, -1]), 0.2))
    model = fit(100 * parts / parts.sum(axis=1, keepdims=True), composition=[0, 1, 2])
    grid, size = midpoints((0, 100, 120), (0, 100, 121))
    rows = np.column_stack([grid, 100 - grid.sum(axis=1)])
    assert np.exp(model.score_samples(rows[rows[:, 2] > 0])).sum() * size == pytest.approx(1, 0.01)


def test_a_density_with_depth_is_in_the_unit_of_that_depth():
    rng = np.random.default_rng(0)
    along = rng.uniform(-3, 3, 150)
    rows = np.column_stack(rng.normal([along, 0 * along, 8e5 + 0 * along], [[0.3], [0.3], [3e4]]))
    model = fit(rows, lonlat=(0, 1), depth=(2, "m"))
    grid, size = midpoints((-7, 7, 40), (-2, 2, 24), (6e5, 1e6, 24))
    assert np.exp(model.score_samples(grid)).sum() * size == pytest.approx(1, abs=0.01)


def test_a_space_of_unknown_volume_is_refused():
    rng = np.random.default_rng(0)
    turns = rng.normal(np.outer(rng.uniform(-1, 1, 60), [1, 0, 0]), 0.05)
    model = fit(X := Rotation.from_rotvec(turns).as_matrix(), space=SpecialOrthogonal(3))
    with pytest.raises(GeometryError, match="volume of the whole space"):
        model.score(X)


def test_a_weight_of_two_is_two_copies_and_a_weight_of_zero_none():
    rows, counts = ellipse(150, 0), np.random.default_rng(0).integers(0, 3, 150)
    options = {"bandwidth": 3.0, "n_neighbors": 5}
    weighted, copied = fit(rows, counts, **options), fit(rows.repeat(counts, 0), **options)
    np.testing.assert_allclose(weighted.score_samples(rows), copied.score_samples(rows), atol=1e-4)


def test_the_law_is_the_same_after_saving_and_on_more_threads(jobs, planner, tmp_path):
    planner.save(tmp_path / "jobs.nbb")
    for twin in nbbgeo.load(tmp_path / "jobs.nbb"), pickle.loads(pickle.dumps(planner)):
        twin.set_params(n_jobs=2)
        np.testing.assert_allclose(twin.score_samples(jobs), planner.score_samples(jobs))
        pd.testing.assert_frame_equal(*(m.sample(700, given={"hours": 9}) for m in (twin, planner)))


@pytest.mark.filterwarnings("ignore::nbbgeo.errors.NbbgeoWarning")
def test_a_search_finds_that_a_column_wraps_round():
    rng = np.random.default_rng(0)
    load = rng.uniform(-1, 1, 60)
    rows = np.column_stack([rng.normal(0.3 * load, 0.5) % 24, load])
    model = NormalBundleBootstrap(1, bandwidth=1.0)
    search = GridSearchCV(model, {"periodic": [None, {0: 24}]}, cv=KFold(2)).fit(rows)
    assert search.best_params_ == {"periodic": {0: 24}}


def test_constant_and_tiny_tables_have_a_finite_score():
    rows = np.column_stack([ellipse(100, 0), np.full(100, 7.0)])
    model = fit(rows)
    assert model.score(rows) > model.score(rows + np.array([0, 0, 0.1])) > -np.inf
    assert (model.impute(rows * [1, 1, np.nan])[:, 2] == 7).all()
    assert np.isfinite(fit(rows[:3], bandwidth=50.0).score(rows))


def test_impute_gives_the_regression_and_intervals_that_cover():
    rng = np.random.default_rng(0)
    x = rng.uniform(-2, 2, 1500)
    rows = np.column_stack([x, rng.normal(x**2, 0.2)])
    model, gappy = fit(rows[:500]), rows[500:] * [1, np.nan]
    low, mean, high = (model.impute(gappy, q) for q in (0.05, None, 0.95))
    assert np.isnan(gappy[:, 1]).all() and (mean[:, 0] == x[500:]).all()
    assert np.std(mean[:, 1] - x[500:] ** 2) < 0.07
    assert 0.87 < np.mean((low < rows[500:]) & (rows[500:] < high), axis=0)[1] < 0.94


def test_a_mistyped_value_is_not_extrapolated_from():
    rng = np.random.default_rng(0)
    model = fit(rng.normal(rng.normal(size=(200, 1)), 0.05, (200, 4)))
    assert abs(model.impute([[0.0, 0.0, 6.0, np.nan]])[0, 3]) < 0.5


def test_impute_keeps_a_frames_form_and_heeds_its_categories(jobs):
    gappy = jobs.set_axis(jobs.index[::-1]).copy()
    gappy.iloc[::4, [4, 6]] = np.nan
    filled = fit(gappy).impute(gappy)
    pd.testing.assert_frame_equal(filled.mask(gappy.isna()), gappy)
    assert np.std((filled["travel"].to_numpy() - jobs["travel"])[::4]) < 2.6


@pytest.mark.parametrize("quantile", [0, 1, 95, "0.5", [0.1, 0.9], np.nan])
def test_a_quantile_is_one_share(oval, quantile):
    with pytest.raises(InputError, match="between 0 and 1"):
        oval.impute([[0.0, np.nan]], quantile)


def test_given_x_on_a_ring_both_branches_come_in_their_shares():
    rng = np.random.default_rng(0)
    turns = rng.uniform(0, np.pi, 1200) * np.where(np.arange(1200) % 4, 1, -1)
    model = fit(rng.normal(np.column_stack([np.cos(turns), np.sin(turns)]), 0.05))
    x = rng.uniform(-0.7, 0.7, 4000)
    new = model.sample(4000, given={0: x})
    assert (new[:, 0] == x).all()
    assert np.mean(new[:, 1] > 0) == pytest.approx(0.75, abs=0.04)
    assert np.median(np.abs(np.hypot(*new.T) - 1)) == pytest.approx(0.05 * 0.674, rel=0.2)


def test_given_rows_are_possible_and_follow_their_category(jobs, planner):
    new = planner.sample(1000, given={"site": "far", "hours": 13})
    assert (new["site"] == "far").all() and (new["hours"] == 13).all()
    assert new.dtypes.equals(jobs.dtypes)
    assert new["travel"].mean() == pytest.approx(35, abs=1)
    assert new["parts"].mean() == pytest.approx(120, abs=2.5)
    assert np.mean(new["overtime"] == 0) > 0.9 and (new["overtime"] >= 0).all()
    np.testing.assert_allclose(new["cost"], new["parts"] + new["travel"])


def test_categories_that_are_not_given_agree_with_the_numbers(planner):
    assert np.mean(planner.sample(300, given={"travel": 35})["site"] == "far") > 0.95


def test_the_terms_of_a_given_sum_add_up_to_it(planner):
    for given in {"cost": 170.0}, {"cost": 170.0, "travel": 21.0}, {"parts": 150.0}:
        new = planner.sample(200, given=given)
        assert (new[list(given)] == given).all(axis=None)
        np.testing.assert_allclose(new["cost"], new["parts"] + new["travel"])


def test_each_row_may_have_values_of_its_own(jobs, planner):
    wanted = jobs[["site", "hours"]].iloc[:60].copy()
    wanted.iloc[:10, 1], wanted.iloc[5:15, 0] = np.nan, np.nan
    new, _, donors = planner.sample(60, given=wanted, return_indices=True)
    pd.testing.assert_frame_equal(new[list(wanted)].mask(wanted.isna()), wanted)
    assert not new.isna().any(axis=None) and (new["day"] == jobs["day"][donors].to_numpy()).all()
    pd.testing.assert_frame_equal(pd.concat(planner.iter_sample(60, 25, given=wanted)), new)


def test_given_samples_of_a_normalised_signal_stay_and_the_rest_make_up_its_size():
    rng, times = np.random.default_rng(0), np.linspace(0, 1, 20)
    rows = stats.zscore(rng.normal(np.sin(6 * times + rng.random((80, 1))), 0.05), axis=1)
    new = fit(rows).sample(50, given=dict(enumerate(rows[0, :8])))
    assert (new[:, :8] == rows[0, :8]).all()
    np.testing.assert_allclose(new, stats.zscore(new, axis=1), atol=1e-9)


@pytest.mark.parametrize("given", [{"hours": 500}, {"site": "near", "travel": 36.0}])
def test_a_value_far_from_the_data_gets_a_warning(planner, given):
    with pytest.warns(NbbgeoWarning, match="far from all the data"):
        planner.sample(5, given=given)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"site": "moon"}, "Give one of 'near', 'far'|Give one of 'far', 'near'"),
        ({"hour": 3}, "but X has site, hours"),
        ({"hours": [1, 2]}, "one for each of the 5"),
        ({"hours": "many"}, "column 'hours'"),
        ({"hours": np.inf}, "column 'hours'"),
        ({"hours": 9, 1: 9}, "twice"),
        ({"day": "2020-01-01"}, "holds dates"),
        ([13.0], "must be a dict"),
    ],
)
def test_bad_conditions_are_refused_with_their_cause(planner, given, message):
    with pytest.raises((InputError, InputTypeError), match=message):
        planner.sample(5, given=given)


def test_novelty_does_not_go_with_given(planner):
    with pytest.raises(InputError, match="Leave them out"):
        planner.sample(5, given={"hours": 13}, novelty=0)
