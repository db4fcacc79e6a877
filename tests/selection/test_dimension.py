from functools import partial

import numpy as np
import pytest
from scipy.stats import special_ortho_group

from nbbgeo import NormalBundleBootstrap, datasets
from nbbgeo.density import GaussianKDE
from nbbgeo.geometry.base.ambient import FlatSpace
from nbbgeo.selection import choose_bandwidth, choose_dim, ridge_doubt


def default_kde(X):
    return GaussianKDE(X, choose_bandwidth(X, FlatSpace(X.shape[1]), "auto").value)


def doubt(kde, dim):
    return ridge_doubt(kde, dim)


@pytest.mark.parametrize("n_columns", [4, 50])
@pytest.mark.parametrize(
    ("make", "dim"),
    [
        (partial(datasets.make_helix, 300), 1),
        (partial(datasets.make_trefoil, 300), 1),
        (partial(datasets.make_sphere, 400), 2),
        (partial(datasets.make_cylinder, 500), 2),
        (partial(datasets.make_sphere, 500, 3), 3),
    ],
    ids=["helix", "trefoil", "sphere", "cylinder", "3-sphere"],
)
def test_the_dimension_of_a_known_shape_is_found(make, dim, n_columns):
    shape = make(noise=0, random_state=0)
    X = shape @ special_ortho_group.rvs(n_columns, random_state=0)[: shape.shape[1]]
    X += 0.05 * np.random.default_rng(1).standard_normal(X.shape)
    choice = choose_dim(default_kde(X))
    assert choice.value == dim == 1 + choice.evidence["gaps"].argmax()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("make", [datasets.make_cylinder, datasets.make_mobius_band])
def test_a_narrow_band_under_much_noise_is_a_surface(make, seed):
    X = np.hstack([make(500, noise=0, random_state=seed), np.zeros((500, 7))])
    assert NormalBundleBootstrap().fit(np.random.default_rng(seed).normal(X, 0.1)).dim_ == 2


@pytest.mark.parametrize(("n_rows", "n_quiet"), [(500, 38), (5000, 1)])
def test_noise_that_is_wider_one_way_is_no_further_dimension(n_rows, n_quiet):
    quiet = np.random.default_rng(1).normal(0, 0.01, (n_rows, n_quiet))
    X = np.hstack([datasets.make_circle(n_rows, random_state=0), quiet])
    assert NormalBundleBootstrap(scale=False).fit(X).dim_ == 1


def test_the_gap_of_a_gaussian_matches_its_closed_form():
    spreads = np.array([3.0, 2.0, 0.1])
    X = spreads * np.random.default_rng(0).standard_normal((4000, 3))
    eigenvalues = [spreads**2 / (spreads**2 + h**2) for h in (2.0, 1.6, 1.26)]
    expected = np.max(-np.diff(eigenvalues), axis=0)
    assert choose_dim(GaussianKDE(X, 2.0)).evidence["gaps"] == pytest.approx(expected, abs=0.04)


def test_weights_count_in_the_dimension():
    sphere = datasets.make_sphere(900, random_state=0)
    X = np.vstack([sphere, datasets.make_helix(300, random_state=0) + 4])
    weights = np.repeat([0.0, 1.0], [900, 300])
    assert choose_dim(GaussianKDE(X, 0.25)).value == 2
    assert choose_dim(GaussianKDE(X, 0.25, weights=weights)).value == 1


def test_a_table_too_large_to_read_whole_gets_the_same_dimension():
    assert choose_dim(GaussianKDE(datasets.make_sphere(60_000, random_state=0), 0.2)).value == 2


def test_constant_and_copied_columns_are_no_room_for_a_ridge():
    X = datasets.make_circle(300, random_state=0)
    assert choose_dim(default_kde(np.column_stack([X, X[:, 0], np.ones(300)]))).value == 1


@pytest.mark.parametrize(("dim", "n_columns"), [(1, 2), (1, 6), (2, 3), (2, 8)])
def test_rows_that_fill_a_line_or_a_plane_exactly_get_it_and_stay_where_they_are(dim, n_columns):
    rng = np.random.default_rng(0)
    X = rng.random((300, dim)) @ np.linalg.qr(rng.normal(size=(n_columns, dim)))[0].T + 32
    model = NormalBundleBootstrap(random_state=0).fit(X)
    assert model.dim_ == dim and np.allclose(model.transform(X), X, rtol=0, atol=1e-6)
    assert np.linalg.matrix_rank(model.sample(50) - X[0], 1e-5) == dim


@pytest.mark.parametrize("shape", [(300, 2), (300, 5), (300, 20), (10_000, 3)])
def test_a_round_cloud_is_doubted(shape):
    kde = default_kde(np.random.default_rng(0).standard_normal(shape))
    assert "no clear ridge" in doubt(kde, choose_dim(kde).value)


@pytest.mark.parametrize("n_rows", [64, 500, 10_000])
def test_a_noisy_circle_is_not_doubted(n_rows):
    assert doubt(default_kde(datasets.make_circle(n_rows, random_state=0)), 1) is None


def test_a_kernel_that_holds_one_row_is_doubted():
    assert "holds only" in doubt(GaussianKDE(datasets.make_circle(random_state=0), 0.005), 1)


def test_a_ridge_that_fills_the_space_is_doubted():
    assert "copies" in doubt(default_kde(datasets.make_circle(random_state=0)), 2)
