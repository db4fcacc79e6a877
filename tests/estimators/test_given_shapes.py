import pickle

import numpy as np
import pytest
from formulas import TURN, circle, ring_score, surface
from geomstats.geometry.hypersphere import Hypersphere
from matplotlib.figure import Figure
from sklearn import mixture
from sklearn.base import clone

import nbbgeo
from nbbgeo import (
    ConstraintManifold,
    GaussianKDE,
    GaussianMixture,
    NormalBundleBootstrap,
    ParametricManifold,
    RefinedRidge,
    ScoreDensity,
)
from nbbgeo.datasets import make_circle, make_torus
from nbbgeo.errors import GeometryError, InputError, InputTypeError, OffRidgeWarning

X = make_circle(600, noise=0.1, random_state=0)
RADII = np.linalg.norm(X, axis=1)
RING = ScoreDensity(ring_score(np.float32), 2, 0.1)
GIVEN = {
    "formula": {"manifold": ParametricManifold(circle, [TURN], [True])},
    "constraint": {"manifold": ConstraintManifold(lambda x: (x**2).sum(-1) - 1, None, 2)},
    "geomstats": {"manifold": Hypersphere(1)},
    "score": {"density": RING},
}


@pytest.mark.parametrize("name", GIVEN)
def test_a_given_circle_has_new_rows_a_curve_and_a_confidence_set(name):
    model = clone(NormalBundleBootstrap(**GIVEN[name], random_state=0)).fit(X)
    assert model.dim_ == 1
    assert np.allclose(model.transform(X), X / RADII[:, None], atol=1e-3)
    (curve,) = model.curves()
    assert curve.is_closed
    assert curve.length == pytest.approx(2 * np.pi, rel=2e-3)
    assert np.linalg.norm(model.sample(3000), axis=1).std() == pytest.approx(RADII.std(), rel=0.05)
    gap = np.ptp(model.locate([[2, 0], [0, 0.5]])[1])
    assert min(gap, 2 * np.pi - gap) == pytest.approx(np.pi / 2, rel=3e-3)
    band = model.confidence_set(0.99)
    assert band.contains(X / RADII[:, None]).mean() > 0.8
    assert not band.contains(1.2 * X / RADII[:, None]).any()
    assert "is as given" in model.summary()


@pytest.mark.parametrize("name", ["formula", "score"])
def test_a_given_shape_is_refined_only_when_asked(name):
    model = NormalBundleBootstrap(**GIVEN[name])
    assert model.fit(1.1 * X).curves()[0].length == pytest.approx(2 * np.pi, rel=2e-3)
    model.set_params(refine=True).fit(1.1 * X)
    assert isinstance(model.ridge_, RefinedRidge)
    assert np.linalg.norm(model.transform(X), axis=1).mean() == pytest.approx(1.1, abs=0.02)


@pytest.mark.parametrize("name", ["formula", "score"])
def test_weights_choose_the_rows_that_count_on_a_given_shape(name):
    model = NormalBundleBootstrap(**GIVEN[name], random_state=0)
    model.fit(X, sample_weight=(X[:, 1] > 0) * np.where(X[:, 0] > 0, 3, 1))
    (curve,) = model.curves()
    assert not curve.is_closed
    assert curve.length == pytest.approx(np.pi, rel=0.05)
    assert np.mean(model.sample(2000)[:, 0] > 0) == pytest.approx(0.75, abs=0.08)


@pytest.mark.parametrize("name", ["formula", "score"])
def test_a_fit_to_a_given_shape_is_diagnosed(name):
    from nbbgeo import plot

    model = NormalBundleBootstrap(**GIVEN[name]).fit(X[:200])
    panels = plot.diagnosis(model, Figure().subplots(2, 3))
    assert panels[5].get_legend_handles_labels()[1] == ["new rows", "data"]
    with pytest.raises((GeometryError, InputTypeError), match=r"only its gradient|no density"):
        plot.density(model, Figure().subplots())


def test_new_rows_about_a_given_torus_keep_their_distance_from_it():
    rows, torus = make_torus(1000, random_state=0), surface("torus")
    new = NormalBundleBootstrap(manifold=torus, random_state=0).fit(rows).sample(2000)
    real, made = (np.linalg.norm(Y - torus.projection(Y), axis=1).mean() for Y in (rows, new))
    assert made == pytest.approx(real, rel=0.06)


def test_a_given_kernel_estimate_gives_the_fit_at_its_bandwidth():
    given = NormalBundleBootstrap(density=GaussianKDE(X, 0.25), random_state=0).fit(X)
    usual = NormalBundleBootstrap(bandwidth=0.25, random_state=0).fit(X)
    assert (given.dim_, given.bandwidth_) == (1, 0.25)
    assert np.allclose(given.augment(), usual.augment())


def test_the_dimension_is_read_from_the_density():
    rows = np.random.default_rng(0).normal(size=(200, 4))
    for dim in 1, 2, 3:
        widths = np.where(np.arange(4) < dim, 1, 0.05)
        law = GaussianMixture([1], np.zeros((1, 4)), [np.diag(widths**2)])
        assert NormalBundleBootstrap(density=law).fit(rows * widths).dim_ == dim


def test_the_rows_take_the_space_of_the_manifold():
    def equator(angle):
        return np.concatenate([circle(angle), 0 * angle], -1)

    rows = np.column_stack([X / RADII[:, None], RADII - 1])[:200]
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    within = ParametricManifold(equator, [TURN], [True], space=Hypersphere(2))
    new = NormalBundleBootstrap(manifold=within).fit(rows).sample(100)
    assert np.allclose(np.linalg.norm(new, axis=1), 1)
    assert new[:, 2].std() > 0.05
    flat = ParametricManifold(equator, [TURN], [True])
    with pytest.raises(InputError, match="another space"):
        NormalBundleBootstrap(manifold=flat, space=Hypersphere(2)).fit(rows)


def test_a_constant_column_is_projected_like_any_other():
    rows = np.column_stack([np.linspace(-1, 1, 50), np.ones(50)])
    points = NormalBundleBootstrap(manifold=Hypersphere(1)).fit_transform(rows)
    assert np.allclose(np.linalg.norm(points, axis=1), 1)


def test_a_row_with_no_projection_is_reported_with_a_remedy_that_applies():
    with pytest.warns(OffRidgeWarning, match="1 of 101 rows did not reach the manifold"):
        model = NormalBundleBootstrap(**GIVEN["constraint"]).fit(np.vstack([X[:100], [0, 0]]))
    assert model.status_.nonzero()[0].tolist() == [100]


def test_a_shape_that_is_made_of_numbers_is_saved(tmp_path):
    law = GaussianMixture.from_sklearn(mixture.GaussianMixture(1).fit(X * [1, 0.1]))
    for given in GIVEN["geomstats"], {"density": law}, {"density": GaussianKDE(X[::2], 0.3)}:
        model = NormalBundleBootstrap(**given, random_state=0).fit(X)
        model.save(tmp_path / "model.nbb")
        twin = nbbgeo.load(tmp_path / "model.nbb")
        assert np.allclose(twin.sample(20), model.sample(20), atol=1e-12)
        assert np.allclose(twin.transform(X[:9] + 0.01), model.transform(X[:9] + 0.01))


def test_a_shape_that_is_code_is_pickled_instead(tmp_path):
    model = NormalBundleBootstrap(**GIVEN["formula"], random_state=0).fit(X)
    with pytest.raises(InputTypeError, match="ParametricManifold, is defined by code"):
        model.save(tmp_path / "model.nbb")
    assert np.array_equal(pickle.loads(pickle.dumps(model)).sample(5), model.sample(5))


def test_a_given_shape_works_on_dask():
    import dask.array as da

    from nbbgeo.distributed import DistributedBootstrap

    for name in "formula", "score":
        model = DistributedBootstrap(**GIVEN[name], random_state=0)
        points = model.fit_transform(da.from_array(X, (300, 2))).compute()
        assert np.allclose(points, X / RADII[:, None], atol=1e-3)
        assert model.sample(10).compute().shape == (10, 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"density": RING, "manifold": Hypersphere(1)}, "not both"),
        ({"density": RING, "scale": True}, "scale=True"),
        ({"density": RING, "bandwidth": 0.2}, "length_scale"),
        ({"density": ring_score()}, "Wrap a score"),
        ({"manifold": circle}, "Wrap a formula"),
        ({"manifold": Hypersphere(1), "dim": 0}, "Leave dim out"),
        ({"manifold": Hypersphere(2)}, "3 coordinates, but X has 2"),
    ],
)
def test_arguments_that_contradict_a_given_shape_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        NormalBundleBootstrap(**arguments).fit(X)


def test_a_given_shape_cannot_be_refitted_to_resamples():
    with pytest.raises(InputError, match="cannot refit"):
        NormalBundleBootstrap(density=RING).fit(X).confidence_set(method="bootstrap")
