import numpy as np
import pytest

from nbbgeo import ConstraintManifold, NormalBundle, NormalBundleBootstrap, NormalBundleSampler
from nbbgeo.datasets import make_circle
from nbbgeo.errors import InputError, ReliabilityWarning
from nbbgeo.selection import choose_n_neighbors, unimodal_n_neighbors

CIRCLE = NormalBundle(ConstraintManifold(lambda x: (x**2).sum(-1) - 1, lambda x: 2 * x, 2))


def split_ring(where):
    """Return rows round a circle, in two strands on either side of it ``where`` the angle says."""
    X, angle = make_circle(600, noise=0.02, return_parameter=True, random_state=0)
    side = np.random.default_rng(1).choice([-0.15, 0.15], 600)
    return X * (1 + where(angle) * side)[:, None], angle


@pytest.mark.parametrize(
    ("n_rows", "dim", "expected"),
    [(2, 1, 1), (3, 1, 2), (101, 1, 11), (10**6, 1, 16), (10**6, 2, 32)],
)
def test_the_count_is_the_root_of_the_rows_within_bounds(n_rows, dim, expected):
    assert choose_n_neighbors(n_rows, dim).value == expected


def test_one_row_has_no_neighbours():
    with pytest.raises(InputError, match="at least 2"):
        choose_n_neighbors(1, 1)


def test_counts_shrink_only_where_the_fiber_has_two_modes():
    X, angle = split_ring(lambda angle: angle < 2.5)
    choice = unimodal_n_neighbors(NormalBundleSampler(CIRCLE, X, 24))
    assert choice.value[(angle > 0.3) & (angle < 2.2)].mean() < 10
    assert choice.value[(angle > 2.9) & (angle < 5.9)].mean() > 23
    assert choice.value.max() == 24
    assert choice.doubt is None


def test_a_ridge_between_two_strands_is_warned_of():
    X, _ = split_ring(np.isfinite)
    with pytest.warns(ReliabilityWarning, match="two modes"):
        model = NormalBundleBootstrap(1, bandwidth=0.3, n_neighbors="unimodal").fit(X)
    assert len(model.augment()) == model.n_neighbors_.sum() < 10 * len(X)
