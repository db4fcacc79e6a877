import numpy as np
import pytest
from shapes import length

from nbbgeo import datasets
from nbbgeo.errors import InputError

EQUATIONS = {
    "circle": lambda x, t: x - np.column_stack([np.cos(t), np.sin(t)]),
    "helix": lambda x, t: x - np.column_stack([np.cos(t), np.sin(t), t / 4]),
    "spiral": lambda x, t: length(x) - 0.4 * t / (2 * np.pi),
    "two_circles": lambda x, radius: length(x) - radius,
    "y": lambda x, place: length(x) - place[:, 1],
    "closed_curve": lambda x, _: length(x) ** 2 - 1.25,
    "sphere": lambda x, _: length(x) - 1,
    "cylinder": lambda x, _: length(x[:, :2]) - 1,
    "mobius_band": lambda x, place: np.hypot(length(x[:, :2]) - 1, x[:, 2]) - np.abs(place[:, 1]),
    "torus": lambda x, _: np.hypot(length(x[:, :2]) - 2, x[:, 2]) - 0.75,
}


@pytest.mark.parametrize("name", EQUATIONS)
def test_with_no_noise_rows_lie_on_their_shape(name):
    X, parameter = getattr(datasets, f"make_{name}")(50, noise=0, return_parameter=True)
    assert np.allclose(EQUATIONS[name](X, parameter), 0)


@pytest.mark.parametrize("name", datasets.__all__)
def test_a_seed_fixes_the_rows(name):
    first, again, other = (getattr(datasets, name)(40, random_state=seed) for seed in (1, 1, 2))
    assert len(first) == 40
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_the_papers_circle_has_radial_noise_of_the_stated_size():
    radii = length(datasets.make_circle(20_000, random_state=0))
    assert (radii.mean(), radii.std()) == pytest.approx((1, 0.2), abs=0.005)


@pytest.mark.parametrize("name", datasets.__all__)
def test_negative_noise_is_refused(name):
    with pytest.raises(InputError, match="at least 0"):
        getattr(datasets, name)(noise=-1)
