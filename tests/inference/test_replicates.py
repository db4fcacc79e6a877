"""Replicates vary as new tables would, and intervals from them keep their level."""

import threading
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from geomstats.geometry.special_orthogonal import SpecialOrthogonal
from scipy import stats
from scipy.spatial.transform import Rotation

import nbbgeo
from nbbgeo import NormalBundleBootstrap, datasets
from nbbgeo.errors import InputError, InputTypeError, ReliabilityWarning, TooLargeError
from nbbgeo.inference import pooled, replicates

X = datasets.make_parabola(150, random_state=0)


@pytest.fixture(scope="module")
def model():
    return NormalBundleBootstrap(random_state=0).fit(X)


def mean(table):
    return np.asarray(table).mean(axis=0)


def length(model):
    return sum(curve.length for curve in model.curves())


def test_the_mean_of_replicates_has_the_textbook_standard_error(model):
    result = model.bootstrap(mean)
    np.testing.assert_allclose(result.estimate, X.mean(axis=0), atol=1e-12)
    np.testing.assert_allclose(result.standard_error, stats.sem(X), rtol=0.1)
    expected = stats.norm.interval(0.9, X.mean(axis=0), stats.sem(X))
    assert (np.abs(np.subtract(result.confidence_interval, expected)) < 0.3 * stats.sem(X)).all()
    assert result.distribution.shape == (2, 999)
    assert result.bootstrap_distribution is result.distribution


def test_a_loop_gives_different_replicates_that_are_mostly_new_rows(model):
    first, second = model.resample(), model.resample()
    assert first.shape == X.shape and not np.array_equal(first, second)
    table, base, donor = model.resample(0, return_indices=True)
    np.testing.assert_array_equal(table, model.resample(0))
    np.testing.assert_allclose(table[base == donor], X[base[base == donor]], atol=1e-9)
    assert np.mean(np.abs(table - X[base]).max(axis=1) > 1e-6) > 0.6


def test_rows_at_the_ends_of_a_curve_lend_their_noise_as_often_as_others(model):
    donors = np.concatenate([model.resample(s, return_indices=True)[2] for s in range(600)])
    assert stats.chisquare(np.bincount(donors, minlength=len(X))).pvalue > 1e-4


def test_a_table_too_large_for_a_pool_gets_the_same_replicate(model, monkeypatch):
    expected = model.resample(1)
    monkeypatch.setattr(replicates, "_LARGEST_POOL", 0)
    np.testing.assert_allclose(NormalBundleBootstrap().fit(X).resample(1), expected, atol=1e-12)


def test_a_row_off_the_ridge_is_drawn_as_it_is():
    with pytest.warns(nbbgeo.NbbgeoWarning):
        fitted = NormalBundleBootstrap(1, bandwidth=0.2).fit(np.vstack([X, [50.0, 50.0]]))
    counts = fitted.bootstrap(lambda table: (table[:, 0] == 50).sum(), random_state=0).distribution
    assert counts.mean() == pytest.approx(1, abs=0.15)


def test_whole_groups_are_drawn_and_give_the_error_of_their_means():
    rows = X.repeat(4, axis=0) + np.random.default_rng(0).normal(0, 0.002, (600, 2))
    fitted = NormalBundleBootstrap(1, bandwidth=0.2, random_state=0).fit(rows)
    labels = [f"subject {row // 4}" for row in range(600)]
    table, base, _ = fitted.resample(0, groups=labels, return_indices=True)
    np.testing.assert_allclose(table, rows[base])
    assert not np.ptp(np.bincount(base, minlength=600).reshape(-1, 4), axis=1).any()
    result = fitted.bootstrap(mean, groups=labels)
    np.testing.assert_allclose(result.standard_error, stats.sem(X), rtol=0.1)
    with pytest.warns(ReliabilityWarning, match="successive rows"):
        fitted.resample(0)
    with pytest.warns(ReliabilityWarning, match="successive rows"):
        fitted.bootstrap(mean, 50)


def test_weights_that_depend_on_the_noise_stay_with_it():
    rows = datasets.make_circle(400, noise=0.1, random_state=0)
    radii = np.linalg.norm(rows, axis=1)
    weights = np.exp(5 * radii) * (np.arange(400) >= 20)
    fitted = NormalBundleBootstrap(random_state=0).fit(rows, sample_weight=weights)

    def radius(table, sample_weight):
        return np.average(np.linalg.norm(table, axis=1), weights=sample_weight)

    result = fitted.bootstrap(radius, 400)
    sandwich = np.linalg.norm(weights * (radii - result.estimate)) / weights.sum()
    assert result.estimate == pytest.approx(np.average(radii, weights=weights))
    assert result.distribution.mean() == pytest.approx(result.estimate, abs=sandwich)
    assert result.standard_error == pytest.approx(sandwich, rel=0.2)
    table, own = fitted.resample(0, return_weights=True)
    assert len(table) == 380 and own.min() > 0
    assert fitted.bootstrap(length, 3, refit=True).standard_error > 0
    with pytest.raises(InputError, match="return_weights=True"):
        fitted.resample()
    with pytest.raises(InputTypeError, match="sample_weight"):
        fitted.bootstrap(mean)


def test_a_refit_holds_the_settings_and_leaves_the_model_alone():
    frame = pd.DataFrame(X * [1, 1000], columns=["a", "b"])
    fitted = NormalBundleBootstrap(scale=True, random_state=0).fit(frame)
    record, held = fitted.record_, [*fitted.scale_, fitted.bandwidth_, fitted.dim_, True]

    def settings(model):
        model.transform(frame[:2])
        refined = isinstance(model.ridge_, nbbgeo.RefinedRidge)
        return [*model.scale_, model.bandwidth_, model.dim_, refined, length(model)]

    values = fitted.bootstrap(settings, 4, refit=True).distribution
    np.testing.assert_array_equal(values[:-1].T, [held] * 4)
    assert len(set(values[-1])) == 4 and fitted.record_ is record
    assert list(fitted.resample(0)) == ["a", "b"]


def ring_score(points):
    radii = np.linalg.norm(points, axis=-1, keepdims=True)
    return (1 - radii) / 0.1**2 * points / radii


@pytest.mark.parametrize(
    "shape",
    [
        {"density": nbbgeo.ScoreDensity(ring_score, 2, 0.1), "dim": 1},
        {"manifold": nbbgeo.ConstraintManifold(lambda x: (x**2).sum(-1) - 1, None, 2)},
    ],
    ids=["density", "manifold"],
)
def test_refits_of_a_given_shape_hold_its_bandwidth_and_move_it_only_if_it_is_refined(shape):
    rows = 1.1 * datasets.make_circle(200, noise=0.05, random_state=0)

    def measures(model):
        return model.bandwidth_, length(model)

    refined = NormalBundleBootstrap(**shape, refine=True, random_state=0).fit(rows)
    bandwidths, lengths = refined.bootstrap(measures, 4, refit=True).distribution
    assert (bandwidths == refined.bandwidth_).all() and np.ptp(lengths) > 0.005
    np.testing.assert_allclose(lengths, 2.2 * np.pi, atol=0.15)
    fixed = NormalBundleBootstrap(**shape, random_state=0).fit(rows)
    with pytest.warns(ReliabilityWarning) as caught:
        lengths = fixed.bootstrap(length, 3, refit=True).distribution
    assert "refine=True" in str(caught[0].message)
    np.testing.assert_allclose(lengths, 2 * np.pi, atol=0.01)


@pytest.mark.filterwarnings("ignore::nbbgeo.errors.ReliabilityWarning")
def test_refits_show_the_bias_of_a_smoothed_length_and_the_interval_takes_it_out():
    rows = datasets.make_circle(400, noise=0.1, random_state=0)
    result = (
        NormalBundleBootstrap(1, bandwidth=0.3)
        .fit(rows)
        .bootstrap(length, 10, refit=True, random_state=0)
    )
    assert result.estimate < 2 * np.pi - 0.25
    assert np.mean(result.confidence_interval) == pytest.approx(2 * np.pi, abs=0.15)


@pytest.mark.parametrize(("method", "sign"), [("percentile", 1), ("basic", -1), ("normal", -1)])
def test_each_method_places_the_interval_as_its_formula_says(model, method, sign):
    result = model.bootstrap(lambda table: table[:, 0].var(), 399, method=method)
    moves = sign * (result.distribution - result.estimate)
    reach = stats.t.ppf(0.95, 398) * np.sqrt(400 / 399) * moves.std(ddof=1)
    ends = moves.mean() + [-reach, reach] if method == "normal" else np.sort(moves)[[19, 379]]
    np.testing.assert_allclose(result.confidence_interval, result.estimate + ends)


def test_one_seed_gives_one_result_on_any_number_of_threads(model):
    threads, reports = set(), []

    def noting(table):
        threads.add(threading.get_ident())
        return mean(table)

    alone = model.bootstrap(noting, 50, progress=lambda *report: reports.append(report))
    assert threads == {threading.get_ident()} and reports[-1] == ("Resampling", 50, 50)
    shared = model.bootstrap(noting, 50, n_jobs=2)
    assert len(threads) > 1
    np.testing.assert_array_equal(alone.distribution, shared.distribution)


def test_a_bar_is_drawn_only_when_it_is_asked_for(model, capsys):
    model.bootstrap(mean, 30)
    assert capsys.readouterr() == ("", "")
    model.bootstrap(mean, 30, progress=True)
    out, err = capsys.readouterr()
    assert not out and "30/30" in err


def test_a_statistic_that_writes_to_its_table_harms_nothing(model):
    def spoiling(table):
        value = mean(table)
        table[:] = 0
        return value

    expected = model.bootstrap(mean, 30).distribution
    np.testing.assert_array_equal(model.bootstrap(spoiling, 30).distribution, expected)


def test_places_are_resampled_across_the_date_line_and_after_loading(tmp_path):
    rng = np.random.default_rng(0)
    places = pd.DataFrame({"lon": rng.uniform(-180, 180, 200), "lat": rng.normal(60, 1.5, 200)})
    fitted = NormalBundleBootstrap(lonlat=("lon", "lat"), random_state=0).fit(places)
    fitted.save(tmp_path / "model.nbb")
    loaded = nbbgeo.load(tmp_path / "model.nbb")
    pd.testing.assert_frame_equal(loaded.resample(0), fitted.resample(0))
    latitude = loaded.bootstrap(lambda table: table.lat.mean(), 300)
    assert latitude.standard_error == pytest.approx(places.lat.sem(), rel=0.2)
    assert loaded.bootstrap(length, 3, refit=True).distribution == pytest.approx(180, rel=0.03)


def test_replicates_of_rotations_are_rotations():
    rng = np.random.default_rng(0)
    turns = Rotation.from_rotvec(np.outer(rng.uniform(0, 6.28, 150), [0.6, 0, 0.8]))
    rows = (turns * Rotation.from_rotvec(rng.normal(0, 0.06, (150, 3)))).as_matrix()
    new = NormalBundleBootstrap(space=SpecialOrthogonal(3)).fit(rows).resample(0)
    np.testing.assert_allclose(new @ new.swapaxes(1, 2), np.tile(np.eye(3), (150, 1, 1)), atol=1e-9)


@pytest.mark.parametrize(
    ("statistic", "arguments", "reason"),
    [
        (mean, {"n_resamples": 10}, "n_resamples= to 19"),
        (mean, {"groups": np.arange(150) % 4}, "only 4 groups"),
        (len, {}, "same for every replicate"),
        (lambda table: np.inf if table[0, 0] > 0 else 1, {}, "not finite"),
        (lambda table: len(np.unique(table.round(9), axis=0)), {}, "to one side"),
    ],
)
def test_a_doubtful_interval_warns_and_says_why(model, statistic, arguments, reason):
    with pytest.warns(ReliabilityWarning, match=reason) as caught:
        result = model.bootstrap(statistic, **{"n_resamples": 50} | arguments)
    assert result.doubts == tuple(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("statistic", "arguments", "message"),
    [
        ("mean", {}, "must be a function"),
        (lambda table: None, {}, "real number"),
        (lambda table: table[table[:, 0] > 0], {}, "as many numbers"),
        (mean, {"level": 90}, "write 90% as 0.9"),
        (mean, {"n_resamples": 1}, "at least 2"),
        (mean, {"method": "bca"}, "'percentile'"),
        (mean, {"refit": "no"}, "True or False"),
        (mean, {"progress": "bar"}, "progress must be True"),
        (mean, {"groups": "subject"}, "the column itself"),
        (mean, {"groups": [1, 2]}, "150 rows"),
        (mean, {"groups": [7] * 150}, "one group"),
        (mean, {"groups": [*range(149), None]}, "position 149"),
    ],
)
def test_a_bad_argument_is_named(model, statistic, arguments, message):
    with pytest.raises(InputError, match=message):
        model.bootstrap(statistic, **arguments)


def test_too_many_resamples_are_refused_before_any_is_drawn(model):
    with pytest.raises(TooLargeError, match="Lower n_resamples"):
        model.bootstrap(lambda table: pytest.fail("It ran."), 10**13)
    with pytest.raises(TooLargeError, match="Lower n_resamples"):
        model.bootstrap(lambda table: np.zeros(10**6), 10**7)
    for method in ("pooled", "bootstrap"):
        with pytest.raises(TooLargeError, match="Lower n_resamples"):
            model.confidence_set(method=method, n_resamples=10**12)


@pytest.mark.filterwarnings("ignore::nbbgeo.NbbgeoWarning")
def test_the_pooled_set_takes_no_more_memory_than_it_asks_for(monkeypatch):
    asked = []
    monkeypatch.setattr(
        pooled, "require_room_for_resamples", lambda count, each: asked.append(count * each)
    )
    fitted = NormalBundleBootstrap(1, bandwidth=0.3, n_jobs=1).fit(X[:15])
    tracemalloc.start()
    try:
        fitted.confidence_set(method="pooled", target="mode", n_neighbors=15, n_resamples=20_000)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < asked[0]
