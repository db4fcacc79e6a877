import matplotlib.pyplot as plt
import numpy as np
import pytest

from nbbgeo import NormalBundleBootstrap, datasets, loo_bandwidth, plot
from nbbgeo._warnings import holding_warnings
from nbbgeo.errors import InputError


def fit(X, *arguments, **options):
    model = NormalBundleBootstrap(*arguments, **options)
    with holding_warnings():
        model.fit(X)
    return model


def test_the_panels_show_the_fits_own_numbers(drawn):
    X = np.vstack([datasets.make_circle(300, noise=0.1, random_state=0), [[9.0, 9.0]]])
    model = fit(X, 1, bandwidth=0.25)
    _, statuses, gaps, _, bandwidth, residuals = plot.diagnosis(model)
    assert [bar.get_width() for bar in statuses.patches] == [300, 0, 1, 0]
    assert sum(bar.get_height() for bar in gaps.patches) == 301
    tried, likelihood = drawn(bandwidth, "leave-one-out").T
    assert tried[likelihood.argmax()] == pytest.approx(loo_bandwidth(X[:-1]), rel=0.3)
    assert drawn(bandwidth, "in use")[0, 0] == 0.25
    for name in ("data", "new rows"):  # The median of |noise| is 0.674 deviations.
        assert 0.25 * np.median(drawn(residuals, name)[:, 0]) == pytest.approx(0.0674, rel=0.2)


def test_a_coverage_fit_shows_its_risk():
    model = fit(datasets.make_circle(100, random_state=0), 1, bandwidth="coverage")
    assert plot.diagnosis(model)[4].get_ylabel() == "coverage risk"


@pytest.mark.parametrize(
    ("X", "dim"), [(np.ones((5, 2)), 1), (np.arange(9.0)[:, None], 0), (100 * np.eye(4, 2), 2)]
)
def test_a_fit_that_makes_no_new_rows_says_so(X, dim):
    assert "no new rows" in plot.diagnosis(fit(X, dim, bandwidth=1.0))[5].texts[0].get_text()


def test_a_doubt_heads_the_page_and_nothing_runs_off_it():
    figure = plot.diagnosis(fit(np.random.default_rng(0).standard_normal((200, 4))))[0].figure
    assert "no clear ridge" in figure.get_suptitle()
    figure.draw_without_rendering()
    left, bottom, right, top = figure.get_tightbbox().extents
    assert min(left, bottom, figure.get_figwidth() - right, figure.get_figheight() - top) >= 0


def test_the_wrong_number_of_axes_is_refused():
    with pytest.raises(InputError, match="six"):
        plot.diagnosis(fit(np.eye(3), 1, bandwidth=1.0), plt.subplots(2, 2)[1])


def test_the_new_rows_that_are_drawn_are_those_of_sample(drawn):
    model = fit(datasets.make_circle(300, noise=0.1, random_state=0).round(1))
    new = drawn(plot.diagnosis(model)[0], "new rows")
    assert np.allclose(new, new.round(1))


def test_a_round_cloud_shows_small_eigengaps_although_its_ridge_is_refined():
    model = fit(np.random.default_rng(0).standard_normal((400, 3)), 1)
    bars = plot.diagnosis(model)[2].patches
    assert model.choices_["refine"].value
    assert np.average([b.get_x() for b in bars], weights=[b.get_height() for b in bars]) < 0.15


def test_a_bandwidth_that_varies_is_drawn_against_the_noise(drawn):
    ring = datasets.make_circle(300, noise=0.05, random_state=0)
    model = fit(np.vstack([ring, 15 * ring]))
    expected = model.local_scales().query("dim == 1")[["noise", "bandwidth"]]
    assert np.allclose(drawn(plot.diagnosis(model)[4], "dimension 1"), expected)
