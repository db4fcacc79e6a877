import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nbbgeo.columns.domain import Domain
from nbbgeo.columns.margins import Margin
from nbbgeo.columns.table import TableTransform
from nbbgeo.columns.values import Values
from nbbgeo.errors import InputError

A, B, C = np.random.default_rng(0).standard_normal((3, 300))
UNIFORM = np.random.default_rng(1).random(300)


def domain_of(*columns, bounds="auto", periodic=None):
    table = np.column_stack(columns)
    return Domain.of(table, TableTransform.of(table, None, None, None, periodic), bounds, None)


@pytest.mark.parametrize(
    ("column", "words"),
    [
        (A, ""),
        (np.exp(A), "positive"),
        (-np.exp(A), "negative"),
        (np.rint(100 * A), "whole numbers"),
        (A.round(2), "multiples of 0.01"),
        (A.round(3).astype(np.float32).astype(float), "multiples of 0.001"),
        (25 * np.rint(40 * A), "multiples of 25"),
        (np.resize([4.0, 6.0, 8.0], 300), "3 levels"),
        (np.resize([1 / 3, np.pi], 300), "2 levels"),
        (np.full(300, 7.5), "constant"),
        (np.maximum(A, 0), "at least 0, often exactly 0"),
        (np.minimum(A, 1), "at most 1, often exactly 1"),
        (np.where(B > 1, 0.25, A), "often exactly 0.25"),
        (UNIFORM, "positive, at most 1"),
        (96 + 4 * (A - A.max()), "positive"),
    ],
)
def test_a_columns_kind_is_named(column, words):
    assert domain_of(column, C).describe(["x", "other"]) == ([f"x: {words}"] if words else [])


@given(st.integers(-3, 6), st.floats(0.1, 1e4), st.integers(3, 200), st.integers(0, 99))
def test_real_rows_are_possible_and_rounding_is_idempotent(digits, scale, n_rows, seed):
    rng = np.random.default_rng(seed)
    a, b = (scale * rng.standard_normal((2, n_rows))).round(digits)
    table = np.column_stack([a, np.maximum(b, 0), a + np.maximum(b, 0), np.sign(b)])
    domain = domain_of(*table.T)
    assert domain.allows(table).all()
    moved = domain.rounded(table + scale * rng.standard_normal(table.shape))
    assert np.array_equal(domain.rounded(moved), moved)
    assert moved[:, 0].round(digits) == pytest.approx(moved[:, 0], rel=1e-12)


def test_rows_that_are_zero_throughout_make_a_spike():
    domain = domain_of(*np.where(C > 0, np.exp([A, B]), 0))
    assert domain.describe(["x", "y"]) == ["x, y: at least 0, often exactly 0"]


def test_a_sum_is_worked_out_from_the_columns_that_have_spikes():
    parts = np.maximum(A, 0).round(1), np.abs(B).round(1)
    domain = domain_of(100 - parts[0] - parts[1], *parts, C)
    table = np.array([[90.0, 1.23, 2.0, 0.5]])
    assert domain.snap(table, table)[0] == pytest.approx([96.8, 1.2, 2.0, 0.5], abs=1e-12)
    assert domain.allows(np.array([[90.0, 1.2, 2.0, 0.5]])).tolist() == [[False, True, True, True]]


def test_a_rounded_product_follows_its_factors():
    mass, height = (70 + 10 * A).round(1), (1.7 + 0.1 * B).round(2)
    columns = mass, height, (mass / height**2).round(3), np.exp(C)
    new = domain_of(*columns).snap(np.array([[80, 2, 25, 1.0]]), np.column_stack(columns)[:1])
    assert new[0, 2] == pytest.approx(20, abs=0.002)


def test_an_order_counts_only_where_the_columns_overlap():
    assert domain_of(A, A + np.abs(B), C + 50).orders == ((0, 1),)
    assert domain_of(A, B, C).orders == ()


def test_an_angle_is_rounded_within_its_period():
    domain = domain_of(np.floor(360 * UNIFORM), periodic={0: 360})
    assert domain.rounded(np.array([[359.7], [10.2]])).tolist() == [[0], [10]]


def test_bounds_replace_or_free_what_the_data_suggest():
    counts, table = np.rint(50 + 10 * A), np.array([[-3.0], [0.5], [200.0]])

    def allowed(bounds):
        return domain_of(counts, bounds=bounds).allows(table).ravel().tolist()

    assert allowed("auto") == [False, False, True]
    assert allowed({0: (None, 100)}) == [True, False, False]
    assert allowed({0: None}) == allowed(None) == [True, True, True]


@pytest.mark.parametrize(
    ("bounds", "cause"),
    [
        ("none", "'auto', None, or a dict"),
        ({0: (2, 1)}, "lower and then the upper"),
        ({0: (np.nan, 1)}, "lower and then the upper"),
        ({0: 3}, "lower and then the upper"),
        ({4: (0, 1)}, "from 0 to 0"),
        ({"age": (0, 1)}, "no column names"),
    ],
)
def test_bad_bounds_are_named(bounds, cause):
    with pytest.raises(InputError, match=cause):
        domain_of(A, bounds=bounds)


def test_a_margin_restores_a_spike_and_leaves_an_open_end_open():
    real = np.maximum(A, 0)
    margin = Margin.of(B, real, Values.of(real, real))
    assert np.mean(margin(B) == 0) == np.mean(real == 0)
    assert margin(np.array([-9, B.max() + 1])) == pytest.approx([0, real.max() + 1])


def test_a_signal_keeps_an_order_only_if_all_of_it_rises_or_falls():
    rng, times = np.random.default_rng(0), np.linspace(-2, 2, 40)
    levels, heights = rng.normal(size=(200, 1)), rng.uniform(1, 2, (200, 1))
    bumps, growth = (levels + heights * f for f in (np.exp(-(times**2)), np.tanh(times)))
    assert domain_of(*bumps.T).orders == ()
    assert domain_of(*growth.T).orders == tuple((j, j + 1) for j in range(39))
