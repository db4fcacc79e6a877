"""Each step of the method as an argument."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist
from shapes import length
from sklearn.base import clone

import nbbgeo
from nbbgeo import NormalBundleBootstrap, datasets
from nbbgeo.errors import InputError, InputTypeError, NbbgeoWarning
from nbbgeo.sampling import MixingSampler, Sampler

CIRCLE = datasets.make_circle(600, noise=0.05, random_state=0)


def two_rings(seed=0):
    rng = np.random.default_rng(seed)
    large = 8 * datasets.make_circle(600, noise=0.05, random_state=rng)
    return np.vstack([CIRCLE + [14, 0], large])


def by_neighbors(points, weights):
    return cKDTree(points).query(points, 30)[0][:, -1]


class Mirrored(Sampler):
    def __init__(self, paper):
        self.paper = paper

    def sample(self, n_samples, *, random_state=None, return_indices=False):
        own = np.random.default_rng(random_state).integers(len(self.paper.rows), size=n_samples)
        rows = self.paper.bundle.add(self.paper.base_points[own], -self.paper.vectors[own])
        return (rows, self.paper.rows[own], self.paper.rows[own]) if return_indices else rows


def test_a_rule_and_a_sampler_of_ones_own_serve_the_whole_job():
    model = NormalBundleBootstrap(bandwidth=lambda points, weights: 0.15, sampler=Mirrored)
    model.fit(CIRCLE)
    assert model.bandwidth_ == 0.15 and model.choices_["refine"].value
    rows, base, _ = model.sample(50, random_state=0, return_indices=True)
    assert np.allclose(rows, 2 * model.transform(CIRCLE[base]) - CIRCLE[base])
    assert model.network().length == pytest.approx(2 * np.pi, rel=0.02)
    assert model.confidence_set().contains(CIRCLE / length(CIRCLE)[:, None]).mean() > 0.7


def test_a_bandwidth_for_each_point_serves_rings_of_two_sizes():
    X = two_rings()
    model = NormalBundleBootstrap(1, bandwidth=by_neighbors, scale=False).fit(X)
    assert model.bandwidth_ == np.median(by_neighbors(X, None))
    lengths = sorted(curve.length for curve in model.curves())
    assert lengths == pytest.approx([2 * np.pi, 16 * np.pi], rel=0.02)
    small, large = np.split(model.transform(X), 2)
    assert np.std(length(small - [14, 0])) < 0.015 and np.std(length(large)) < 8 * 0.015
    assert np.std(length(model.sample(2000, random_state=0) - [14, 0]).clip(max=1.3)) < 0.2
    assert model.confidence_set().radius.shape == (1200,)


@pytest.mark.filterwarnings("ignore::nbbgeo.errors.ReliabilityWarning")
def test_a_refit_keeps_the_bandwidth_of_each_place():
    model = NormalBundleBootstrap(1, bandwidth=by_neighbors, scale=False).fit(two_rings())
    places = [[15.0, 0.0], [8.0, 0.0]]
    found = model.bootstrap(lambda refit: refit.ridge_.resolution_at(places), 3, refit=True)
    assert np.allclose(found.distribution.T, model.ridge_.resolution_at(places), rtol=0.2)


def test_a_rule_gets_the_models_points_and_their_weights():
    seen, weights = [], np.arange(600) % 3
    model = NormalBundleBootstrap(bandwidth=lambda *given: seen.extend(given) or 0.2, scale=True)
    model.fit(CIRCLE * [1, 50], sample_weight=weights)
    assert np.array_equal(seen[0], model.encode(CIRCLE * [1, 50])[weights > 0])
    assert np.array_equal(seen[1], weights[weights > 0]) and not seen[0].flags.writeable


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bandwidth": lambda points, weights: [1, 2]}, "one for each of the 600"),
        ({"bandwidth": lambda points, weights: -1}, "bandwidth rule must be a positive"),
        ({"bandwidth": lambda points, weights: np.nan}, "bandwidth rule holds"),
        ({"bandwidth": by_neighbors, "refine": False}, "leave out refine=False"),
        ({"bandwidth": 0.2, "bw_adjust": 2}, "Leave out one"),
        ({"bw_adjust": 0}, "bw_adjust must be"),
        ({"sampler": "mixing"}, "'paper'"),
        ({"sampler": 3}, "must be a function"),
    ],
)
def test_a_step_that_cannot_work_is_refused_with_its_cause(options, message):
    with pytest.raises((InputError, InputTypeError), match=message):
        NormalBundleBootstrap(**options).fit(CIRCLE)


def test_bw_adjust_multiplies_the_bandwidth_and_keeps_the_scale_and_the_refinement():
    X = CIRCLE * [1, 100]
    usual, wider = (NormalBundleBootstrap(bw_adjust=factor).fit(X) for factor in (1, 1.5))
    assert wider.bandwidth_ == pytest.approx(1.5 * usual.bandwidth_)
    assert np.array_equal(wider.scale_, usual.scale_)
    assert wider.curves()[0].length == pytest.approx(usual.curves()[0].length, rel=0.01)


def test_the_sampler_can_change_without_a_new_fit_and_its_rows_keep_their_bounds():
    model = NormalBundleBootstrap(bounds={0: (-1, None)}).fit(CIRCLE[CIRCLE[:, 0] > -1])
    usual = model.sample(300, random_state=0)
    assert np.array_equal(
        model.set_params(sampler=MixingSampler).sample(300, random_state=0), usual
    )
    assert model.set_params(sampler=Mirrored).sample(3000, random_state=0)[:, 0].min() >= -1
    with pytest.raises(InputError, match="novelty is an argument of the default sampler"):
        model.sample(5, novelty=0.5)
    with pytest.raises(InputTypeError, match="returned a NoneType"):
        model.set_params(sampler=lambda paper: None).sample(5)


def test_a_sampler_that_gives_no_indices_is_told_so():
    class Bare(Sampler):
        def sample(self, n_samples, **options):
            return np.zeros((n_samples, 2))

    with pytest.raises(InputError, match=r"Bare.sample .* must return \(rows, base, donor\)"):
        NormalBundleBootstrap(sampler=lambda paper: Bare()).fit(CIRCLE).sample(3)


def test_a_file_keeps_all_but_the_functions_and_says_so(tmp_path):
    X = two_rings()
    model = NormalBundleBootstrap(1, bandwidth=by_neighbors, sampler=Mirrored, scale=False).fit(X)
    with pytest.warns(NbbgeoWarning, match="saved without the function") as caught:
        model.save(tmp_path / "model")
    assert ["bandwidth" in str(one.message) for one in caught] == [True, False]
    again = nbbgeo.load(tmp_path / "model")
    assert (again.bandwidth, again.sampler) == (model.bandwidth_, None)
    assert np.array_equal(again.transform(two_rings(1)), model.transform(two_rings(1)))
    rows = again.set_params(sampler=Mirrored).sample(20, random_state=0)
    assert np.array_equal(rows, model.sample(20, random_state=0))


def algorithm_1(X, oversmoothing, k):
    """The paper's algorithm for a closed curve in the plane, whose smooth frame points outward."""
    squares = cdist(X, X, "sqeuclidean") + np.diag(np.full(len(X), np.inf))

    def loss(h):
        return -np.log(np.exp(-squares / (2 * h**2)).sum(axis=1) / h**2).sum()

    h = oversmoothing * minimize_scalar(loss, bounds=(0.03, 1), options={"xatol": 1e-9}).x
    ridge = X.copy()
    for _ in range(300):
        z = (X - ridge[:, None]) / h
        p = np.exp(-(z**2).sum(-1) / 2)
        mean = np.einsum("ij,ijn->in", p := p / p.sum(axis=1, keepdims=True), z)
        covariance = np.einsum("ij,ijn,ijm->inm", p, z, z) - mean[:, :, None] * mean[:, None]
        normal = np.linalg.eigh(covariance)[1][:, :, 0]
        ridge += h * normal * (normal * mean).sum(axis=1, keepdims=True)
    frame = normal * np.sign((normal * ridge).sum(axis=1, keepdims=True))
    heights, near = (frame * (X - ridge)).sum(axis=1), cdist(ridge, ridge).argsort()[:, 1 : k + 1]
    return h, (ridge[:, None] + heights[near, None] * frame[:, None]).reshape(-1, 2)


def test_paper_is_algorithm_1(tmp_path):
    X = datasets.make_circle(150, noise=0.1, random_state=0)
    h, expected = algorithm_1(X, 3, 6)
    model = clone(NormalBundleBootstrap.paper(1, 6)).fit(X)
    assert model.bandwidth_ == pytest.approx(h, rel=1e-3)
    # Newton's steps end a hair along the ridge from those of mean shift, which can swap neighbours.
    assert np.mean(length(model.augment() - expected) < 0.01 * h) > 0.97
    model.save(tmp_path / "model")
    rows = nbbgeo.load(tmp_path / "model").sample(100, random_state=0)
    assert cKDTree(model.augment()).query(rows)[0].max() < 1e-12
