import numpy as np
import pandas as pd
import pytest

from nbbgeo import ConstraintManifold, NormalBundleBootstrap, fidelity_report
from nbbgeo.datasets import make_circle, make_closed_curve, make_helix
from nbbgeo.errors import InputError, ReliabilityWarning
from nbbgeo.sampling import SmoothBootstrap

CIRCLE = ConstraintManifold(lambda x: (x**2).sum(-1) - 1, lambda x: 2 * x, 2)
TRAIN, TEST, FRESH = (make_circle(400, noise=0.1, random_state=seed) for seed in range(3))


def test_fresh_data_get_the_stated_values():
    report = fidelity_report(FRESH, TRAIN, TEST, random_state=0)
    assert report.spread == pytest.approx(1, abs=0.12)
    assert report.separability == pytest.approx(0.5, abs=0.04)
    assert report.novelty == pytest.approx(1, abs=0.15)
    assert report.near_copies == pytest.approx(0.05, abs=0.04)
    assert f"{report.spread:.2f}" in str(report)


def test_the_spread_about_a_given_circle_is_the_ratio_of_radial_errors():
    wide = make_circle(300, noise=0.2, random_state=3)
    errors = [np.sqrt(np.mean((np.hypot(*rows.T) - 1) ** 2)) for rows in (wide, TEST)]
    report = fidelity_report(wide, TRAIN, TEST, ridge=CIRCLE, random_state=0)
    assert report.spread == pytest.approx(errors[0] / errors[1])
    assert report.p_value < 0.05


@pytest.mark.study
def test_the_test_rejects_fresh_data_no_more_than_its_level():
    tables = (np.split(make_circle(100, noise=0.1, random_state=seed), 2) for seed in range(40))
    p = [fidelity_report(a, TRAIN, b, ridge=CIRCLE, random_state=0).p_value for a, b in tables]
    assert np.mean(np.less_equal(p, 0.1)) <= 0.2
    assert np.mean(p) == pytest.approx(0.5, abs=0.15)


def test_copies_are_shown_as_copies():
    report = fidelity_report(TRAIN, TRAIN, TEST, ridge=CIRCLE, random_state=0)
    assert (report.novelty, report.near_copies) == (0, 1)


def test_tied_rows_do_not_pass_for_a_difference():
    a, b = TRAIN[np.random.default_rng(0).integers(8, size=(2, 200))]
    report = fidelity_report(a, TRAIN, b, ridge=CIRCLE, random_state=0)
    assert report.separability == pytest.approx(0.5, abs=0.06)


def test_the_report_tells_the_bootstrap_from_added_noise():
    train, test = (make_closed_curve(random_state=seed) for seed in range(2))
    ours = fidelity_report(NormalBundleBootstrap().fit(train), train, test, random_state=0)
    noisy = fidelity_report(SmoothBootstrap(train), train, test, random_state=0)
    assert ours.spread == pytest.approx(1, abs=0.05)
    assert noisy.spread > 1.3
    assert noisy.p_value < 0.01 and ours.auc < 0.6 < noisy.auc
    assert ours.novelty == pytest.approx(1, abs=0.1)


def test_the_units_of_the_columns_do_not_matter_and_the_model_is_untouched():
    def report(units):
        train, test = (pd.DataFrame(make_helix(200, random_state=s) * units) for s in range(2))
        model = NormalBundleBootstrap(scale=True).fit(train)
        result = fidelity_report(model, train, test, n_samples=300, random_state=0)
        assert len(model.status_) == 200
        figures = dict(vars(result))
        return figures.pop("column_distances") | figures

    assert report([1, 1000, 0.01]) == pytest.approx(report([1, 1, 1]), rel=1e-3, nan_ok=True)


def test_a_spread_about_no_ridge_is_warned_of():
    with pytest.warns(ReliabilityWarning, match="doubtful ridge"):
        fidelity_report(*np.random.default_rng(0).standard_normal((3, 150, 5)))


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        ((FRESH, TRAIN, TEST[:5]), {}, "at least 10"),
        ((FRESH[:, :1], TRAIN, TEST), {}, "2 coordinates"),
        ((object(), TRAIN, TEST), {}, "sampler"),
        ((FRESH, TRAIN, TEST), {"ridge": "circle"}, "ridge must be"),
        ((FRESH, pd.DataFrame(TRAIN), pd.DataFrame(TEST, columns=[1, 0])), {}, "same order"),
    ],
)
def test_bad_input_names_its_cause(arguments, options, cause):
    with pytest.raises(InputError, match=cause):
        fidelity_report(*arguments, **options)


def test_fractions_in_a_column_of_counts_are_seen_though_distances_miss_them():
    counts = [np.column_stack([rows, np.rint(rows[:, 0])]) for rows in (TRAIN, TEST, FRESH)]
    blurred = counts[2] + np.random.default_rng(0).normal(0, [0, 0, 0.003], (400, 3))
    good, bad = (fidelity_report(new, *counts[:2], random_state=0) for new in (counts[2], blurred))
    assert (good.n_impossible, bad.n_impossible) == (0, 400)
    assert good.auc < 0.6 and bad.auc > 0.9 and bad.p_value > 0.05
    assert max(bad.column_distances, key=bad.column_distances.get) == 2
    assert "400 values" in str(bad)


def test_rows_that_stand_between_the_same_two_real_rows_do_not_fail_the_test():
    train, test = (make_closed_curve(300, random_state=seed) for seed in range(2))
    model = NormalBundleBootstrap().fit(train)
    reports = [
        fidelity_report(model, train, test, ridge=model.ridge_, n_samples=500, random_state=seed)
        for seed in range(6)
    ]
    assert all(report.n_tested <= len(train) / 2 for report in reports)
    assert np.mean([report.separability for report in reports]) == pytest.approx(0.5, abs=0.02)
