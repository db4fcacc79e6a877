"""Sets that cannot be trusted warn, and those that cannot be made raise."""

import warnings

import numpy as np
import pytest

from nbbgeo import NbbgeoError, NormalBundleBootstrap, datasets
from nbbgeo.errors import GeometryError, InputError, ReliabilityWarning

CIRCLE = datasets.make_circle(300, random_state=0)
PLANE = np.random.default_rng(0).random((40, 7)) * ([1] * 6 + [0.001])


def fit(X, bandwidth, dim=1):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return NormalBundleBootstrap(dim, bandwidth=bandwidth, random_state=0).fit(X)


@pytest.mark.parametrize(
    ("X", "settings", "arguments", "reason"),
    [
        (CIRCLE, (0.35,), {"n_neighbors": 8}, "only 8 neighbours"),
        (CIRCLE, (0.35,), {"method": "pooled", "n_neighbors": 3}, "only 3 neighbours"),
        (CIRCLE, (0.35,), {"target": 0.999}, "only 300 neighbours"),
        (CIRCLE, (0.35,), {"n_neighbors": 280}, "wind too much"),
        (CIRCLE, (0.35,), {"method": "pooled", "level": 0.999}, "n_resamples= to 1999"),
        (PLANE, (1.0, 6), {}, "only 40 neighbours"),
        (CIRCLE, (0.9,), {}, "collapsed"),
        (CIRCLE, (0.07,), {}, "broken up"),
        (CIRCLE, (0.07,), {"method": "bootstrap", "n_resamples": 20}, "broken up"),
        (datasets.make_two_circles(600, random_state=0), (0.35,), {}, "two modes"),
    ],
)
def test_a_doubtful_set_warns_and_says_why(X, settings, arguments, reason):
    model = fit(X, *settings)
    with pytest.warns(ReliabilityWarning) as caught:
        found = model.confidence_set(**arguments)
    assert found.doubts == tuple(str(warning.message) for warning in caught)
    assert any(reason in doubt for doubt in found.doubts)
    assert {warning.filename for warning in caught} == {__file__}
    assert np.isfinite(found.radius).all()


@pytest.mark.parametrize(
    "make", [datasets.make_circle, datasets.make_y, datasets.make_spiral, datasets.make_trefoil]
)
def test_a_sound_set_has_no_doubts(make):
    assert NormalBundleBootstrap().fit(make(random_state=0)).confidence_set().doubts == ()


def line_with(noise, size, seed=0):
    rng = np.random.default_rng(seed)
    return np.column_stack([rng.uniform(0, 4, size), 0.1 * noise(rng, size=size)])


@pytest.mark.filterwarnings("ignore::nbbgeo.NbbgeoWarning")
@pytest.mark.parametrize(
    ("noise", "target", "is_doubted"),
    [
        (np.random.Generator.exponential, "mode", True),
        (np.random.Generator.exponential, "mean", False),
        (np.random.Generator.laplace, "mode", False),
    ],
)
def test_the_mode_of_noise_that_peaks_at_an_edge_is_doubted(noise, target, is_doubted):
    doubts = fit(line_with(noise, 600), 0.25).confidence_set(target=target).doubts
    assert any("sharp edge" in doubt for doubt in doubts) == is_doubted


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"level": 90}, "write 90% as 0.9"),
        ({"level": 1.0}, "between 0 and 1"),
        ({"level": float("nan")}, "between 0 and 1"),
        ({"level": "high"}, "must be a number"),
        ({"target": "median"}, "'mean', 'mode'"),
        ({"target": None}, "must be a number"),
        ({"target": 0}, "between 0 and 1"),
        ({"method": "nbb"}, "'local', 'pooled', 'bootstrap'"),
        ({"uniform": "no"}, "True or False"),
        ({"method": "pooled", "uniform": True}, "pointwise only"),
        ({"method": "bootstrap", "target": 0.5}, "smoothed ridge alone"),
        ({"method": "bootstrap", "n_neighbors": 10}, "Leave out n_neighbors"),
        ({"n_neighbors": 301}, "from 2 to 300"),
        ({"n_neighbors": 3}, "at least 5"),
        ({"n_resamples": 0}, "n_resamples"),
        ({"random_state": -1}, "random_state"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        fit(CIRCLE, 0.35).confidence_set(**arguments)


@pytest.mark.parametrize(
    ("X", "settings", "target", "message"),
    [
        (CIRCLE, (0.35, 2), "mean", "fills the whole space"),
        (CIRCLE[:4], (2.0,), "mean", "largest piece has"),
        (datasets.make_helix(random_state=0), (0.2,), 0.5, "codimension 2"),
        (datasets.make_mobius_band(random_state=0), (0.12, 2), 0.75, "one side only"),
    ],
)
def test_a_set_that_the_geometry_rules_out_is_refused(X, settings, target, message):
    with pytest.raises(GeometryError, match=message):
        fit(X, *settings).confidence_set(target=target)


def test_an_unfitted_model_has_no_set():
    with pytest.raises(NbbgeoError, match="not fitted"):
        NormalBundleBootstrap().confidence_set()
