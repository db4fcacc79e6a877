import numpy as np
import pytest
from scipy.spatial.distance import cdist

from nbbgeo import loo_bandwidth
from nbbgeo.datasets import make_circle, make_closed_curve
from nbbgeo.errors import InputError, TooLargeError
from nbbgeo.sampling import ManifoldParzen, Sampler, SmoothBootstrap

X = make_circle(60, random_state=0)


@pytest.fixture(params=[SmoothBootstrap, lambda X: ManifoldParzen(X, 1)], ids=["smooth", "parzen"])
def make(request):
    return request.param


def test_a_baseline_uses_every_row_equally_and_obeys_its_seed(make):
    sampler = make(X)
    rows, base, donor = sampler.sample(180, random_state=1, return_indices=True)
    assert isinstance(sampler, Sampler)
    assert (np.bincount(base) == 3).all()
    assert (donor == base).all()
    assert (rows == sampler.sample(180, random_state=1)).all()
    assert (rows != sampler.sample(180, random_state=2)).all()
    assert sampler.sample(0).shape == (0, 2)


def test_a_baseline_follows_a_change_of_units(make):
    moved = make(1e6 * X + 3).sample(50, random_state=0)
    assert (moved - 3) / 1e6 == pytest.approx(make(X).sample(50, random_state=0), abs=1e-4)


def test_a_baseline_refuses_what_it_cannot_do(make):
    with pytest.raises(InputError, match="copies"):
        make(np.ones((9, 2)))
    with pytest.raises(InputError, match="n_samples"):
        make(X).sample(-1)
    with pytest.raises(TooLargeError, match="GB"):
        make(X).sample(10**13)


def test_the_smooth_bootstrap_adds_round_noise_of_its_bandwidth():
    rows, base, _ = SmoothBootstrap(X, 0.3).sample(30_000, random_state=0, return_indices=True)
    assert np.cov((rows - X[base]).T) == pytest.approx(0.09 * np.eye(2), abs=0.003)


def test_the_default_bandwidth_ignores_copies():
    assert SmoothBootstrap(np.vstack([X, X])).bandwidth == pytest.approx(loo_bandwidth(X))


def test_a_parzen_window_has_the_top_axis_of_its_neighbours_plus_the_noise():
    sampler = ManifoldParzen(X, 1, n_neighbors=7, noise=0.05)
    rows, base, _ = sampler.sample(300_000, random_state=0, return_indices=True)
    offsets = X[np.argsort(cdist(X[:1], X)[0])[1:8]] - X[0]
    values, vectors = np.linalg.eigh(offsets.T @ offsets / 7)
    expected = values[1] * np.outer(vectors[:, 1], vectors[:, 1]) + 0.05**2 * np.eye(2)
    assert np.cov(rows[base == 0].T) == pytest.approx(expected, abs=0.06 * values[1])


@pytest.mark.parametrize("noise", [0.02, 0.05])
def test_the_default_parzen_noise_lies_between_that_of_one_row_and_of_two(noise):
    sampler = ManifoldParzen(make_closed_curve(noise=noise, random_state=0), 1)
    assert noise < sampler.noise < np.sqrt(2) * noise


@pytest.mark.parametrize("arguments", [(0,), (3,), (2, 1), (1, 60), (1, 5, 0.0)])
def test_parzen_windows_refuse_impossible_settings(arguments):
    with pytest.raises(InputError, match="must be"):
        ManifoldParzen(X, *arguments)
