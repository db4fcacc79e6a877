import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import special_ortho_group

from nbbgeo import NormalBundleBootstrap, datasets
from nbbgeo.errors import GeometryError, InputError

X = datasets.make_helix(300, random_state=0)
TURN, ORDER = special_ortho_group.rvs(3, random_state=0), np.random.default_rng(0).permutation(300)


@pytest.fixture(scope="module")
def plain():
    return NormalBundleBootstrap().fit(X)


@pytest.mark.parametrize(
    "move",
    [
        lambda rows: 50 * rows + [5e5, 3.5e6, 0],
        lambda rows: rows @ TURN,
        lambda rows: rows * 1e-12,
        lambda rows: rows * 1e12,
    ],
)
def test_a_similarity_moves_the_ridge_and_the_new_rows_with_the_data(plain, move):
    model = NormalBundleBootstrap().fit(move(X))
    slack = 1e-3 * model.bandwidth_
    assert np.abs(model.project().points - move(plain.project().points)).max() < slack
    assert np.abs(model.augment() - move(plain.augment())).max() < slack


def test_the_order_of_the_rows_does_not_matter(plain):
    model = NormalBundleBootstrap().fit(X[ORDER])
    assert np.allclose(model.project().points, plain.project().points[ORDER], atol=1e-5)
    assert np.allclose(model.locate()[1], plain.locate()[1][ORDER], atol=5e-3)


@pytest.mark.parametrize("value", [0.0, 0.1, -7e15])
def test_a_constant_column_stays_constant_and_changes_nothing(plain, value):
    model = NormalBundleBootstrap().fit(np.insert(X, 1, value, axis=1))
    assert (model.sample(500, fill=True)[:, 1] == value).all()
    assert np.allclose(np.delete(model.augment(), 1, axis=1), plain.augment(), atol=1e-4)


def test_a_copied_column_stays_a_copy():
    model = NormalBundleBootstrap().fit(X[:, [0, 1, 2, 0]])
    new = model.sample(500, fill=True)
    assert model.dim_ == 1
    assert np.allclose(new[:, 0], new[:, 3], atol=1e-9)


def test_with_more_columns_than_rows_new_rows_stay_in_the_span_of_the_data():
    rng = np.random.default_rng(0)
    rows = np.outer(np.linspace(0, 1, 12), rng.normal(size=40)) + rng.normal(0, 0.02, (12, 40))
    model = NormalBundleBootstrap().fit(rows)
    both = np.vstack([rows, model.augment()])
    assert model.dim_ == 1 and len(both) > 24
    assert np.linalg.matrix_rank(both - rows[0], tol=1e-6) == 11


@pytest.mark.parametrize(
    "convert",
    [
        lambda rows: rows.astype(np.int32),
        lambda rows: rows.astype(np.float32),
        lambda rows: rows.astype(">f8"),
        lambda rows: rows.tolist(),
        lambda rows: np.broadcast_to(rows, rows.shape),
        lambda rows: np.repeat(rows, 2, axis=1)[:, ::2],
        np.asfortranarray,
    ],
)
def test_every_kind_of_array_gives_the_same_rows(convert):
    rows = np.round(1000 * X)
    expected = NormalBundleBootstrap().fit(rows).augment()
    assert np.allclose(NormalBundleBootstrap().fit(convert(rows)).augment(), expected, atol=1e-6)


def test_identical_rows_get_a_clear_message():
    with pytest.raises(InputError, match="identical"):
        NormalBundleBootstrap().fit(np.ones((20, 3)))


def test_data_with_no_noise_give_new_rows_on_their_curve():
    new = NormalBundleBootstrap().fit(datasets.make_circle(200, noise=0, random_state=0)).augment()
    assert np.abs(np.hypot(*new.T) - 1).max() < 0.01


def small_table(seed, n_rows, n_columns, levels):
    """Return Gaussian rows, rounded to this many levels a unit so that some are tied."""
    return np.round(levels * np.random.default_rng(seed).normal(size=(n_rows, n_columns))) / levels


def assert_finite_results(rows, dim, bandwidth):
    model = NormalBundleBootstrap(dim, bandwidth=bandwidth, random_state=0).fit(rows)
    model.summary()
    for result in model.transform(rows), model.augment(), model.sample(9, fill=True):
        assert len(result) and np.isfinite(result).all()


@pytest.mark.filterwarnings("ignore::nbbgeo.NbbgeoWarning")
@settings(max_examples=75)
@given(
    seed=st.integers(0, 2**31),
    n_rows=st.integers(12, 40),
    n_columns=st.integers(2, 6),
    levels=st.sampled_from([1, 3, 1000]),
    dim=st.sampled_from(["auto", 0, 1, 2]),
    bandwidth=st.sampled_from(["auto", "coverage", 1.0]),
)
def test_a_dozen_rows_at_a_fitting_bandwidth_always_give_finite_rows(
    seed, n_rows, n_columns, levels, dim, bandwidth
):
    assert_finite_results(small_table(seed, n_rows, n_columns, levels), dim, bandwidth)


@pytest.mark.filterwarnings("ignore::nbbgeo.NbbgeoWarning")
@settings(max_examples=100)
@given(
    seed=st.integers(0, 2**31),
    n_rows=st.integers(3, 40),
    n_columns=st.integers(1, 6),
    levels=st.sampled_from([1, 3, 1000]),
    dim=st.sampled_from(["auto", 0, 1, 2]),
    bandwidth=st.sampled_from(["auto", "coverage", 0.01, 1.0, 1e4]),
)
def test_any_small_table_gives_finite_rows_or_is_refused_for_a_true_reason(
    seed, n_rows, n_columns, levels, dim, bandwidth
):
    rows = small_table(seed, n_rows, n_columns, levels)
    try:
        assert_finite_results(rows, dim, bandwidth)
    except InputError:
        is_dim_too_high = dim != "auto" and dim > np.count_nonzero(np.ptp(rows, axis=0))
        assert is_dim_too_high or len(np.unique(rows, axis=0)) < 3
    except GeometryError as error:
        assert bandwidth in (0.01, 1e4) or n_rows < 12
        assert "bandwidth" in str(error)
