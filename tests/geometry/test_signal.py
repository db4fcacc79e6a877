"""The directions that stand above white noise."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from nbbgeo.geometry.base.signal import principal_flat


@given(
    seed=st.integers(0, 2**31),
    rank=st.integers(1, 4),
    shape=st.sampled_from([(400, 12), (60, 300)]),
)
def test_planted_directions_are_found_and_counted(seed, rank, shape):
    rng = np.random.default_rng(seed)
    axes = np.linalg.qr(rng.normal(size=(shape[1], rank)))[0].T
    rows = rng.normal(rng.normal(0, 3, (shape[0], rank)) @ axes + 5, 0.1)
    flat, n_signal = principal_flat(rows, None)
    assert n_signal == rank
    assert np.linalg.svd(flat.axes[:rank] @ axes.T, compute_uv=False).min() > 0.98


def test_a_spectrum_that_keeps_falling_and_a_round_cloud_are_all_signal():
    noise = np.random.default_rng(0).normal(size=(2000, 10))
    assert principal_flat(noise / 2.0 ** np.arange(10), None)[1] == 10
    assert principal_flat(noise, None)[1] == 10


def test_axes_of_equal_variance_are_signal_if_a_curve_winds_through_them():
    angle = np.linspace(0, 2 * np.pi, 72, endpoint=False)
    sizes = {1: 3, 2: 1, 3: 1, 4: 1, 5: 1}
    rows = np.column_stack([s * f(k * angle) for k, s in sizes.items() for f in (np.cos, np.sin)])
    assert principal_flat(rows, None)[1] == 10
    rows[:, 2:] = np.random.default_rng(0).permuted(rows[:, 2:], axis=0)
    assert principal_flat(rows, None)[1] == 2
