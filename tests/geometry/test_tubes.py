"""The parts of a network's likelihood, each against a plain slow version."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from nbbgeo.geometry.base.ambient import FlatSpace
from nbbgeo.geometry.network import edits
from nbbgeo.geometry.network.background import Background
from nbbgeo.geometry.network.mixture import Mixture
from nbbgeo.geometry.network.polylines import Polylines
from nbbgeo.geometry.network.rows import WeightedRows
from nbbgeo.geometry.network.tours import tour
from nbbgeo.geometry.network.tube import TAILS, Tubes

seeds = st.integers(0, 2**32 - 1)


def straight(count, length=1.0, height=0.0):
    points = np.column_stack([np.linspace(0, length, count + 1), np.full(count + 1, height)])
    return Polylines.through([(points, False)], 2)


def spread_of(dim, along, across):
    tubes = Tubes(straight(1), dim, 1.0, *np.array([[1.0], [0.3], [1.0], [0.0]]))
    along, across = np.broadcast_arrays(np.atleast_1d(along), across)
    return tubes.spread(np.zeros(along.shape, int), along, across**2, np.ones(along.shape))


def mixture_of(points, lines, width):
    rows = WeightedRows.of(FlatSpace(2), points, None, lambda x: np.full(len(x), width), 1)
    tubes = Tubes.about(lines, rows, np.full(len(lines.segments), width))
    return Mixture(tubes, rows, Background())


@pytest.mark.parametrize(("dim", "sphere"), [(1, 2), (2, 2 * np.pi), (3, 4 * np.pi)])
def test_a_tube_holds_as_many_rows_as_its_rate_times_its_length(dim, sphere):
    along, across = np.meshgrid(np.linspace(-5, 6, 500), np.linspace(0, 5, 600))
    density = spread_of(dim, along, across).density * sphere * across ** (dim - 1)
    total = integrate.simpson(integrate.simpson(density, x=along[0]), x=across[:, 0])
    assert total == pytest.approx(1, abs=1e-4)


@given(st.floats(-1.5, 2.5), st.floats(0, 1))
def test_where_a_row_came_from_is_a_truncated_normal_law(along, across):
    blur = np.sqrt((TAILS * 0.3**2 + across**2) / (TAILS + 1))
    law = stats.truncnorm(-along / blur, (1 - along) / blur, along, blur)
    spread = spread_of(1, along, across)
    assert spread.place[0] == pytest.approx(law.mean(), abs=1e-6)
    assert spread.doubt[0] == pytest.approx(law.var(), abs=1e-6)


def test_the_fit_finds_a_lines_place_ends_noise_and_rate_and_the_field_about_it():
    rng = np.random.default_rng(0)
    line = rng.normal(np.column_stack([rng.uniform(0, 10, 4000), np.zeros(4000)]), 0.1)
    points = np.vstack([line, rng.uniform([-2, -2], [12, 2], (5600, 2))])
    first = mixture_of(points, straight(36, 9.8, 0.1), 0.3).improved(10)
    tubes = Mixture(first.tubes, first.rows, Background()).improved(20).tubes
    assert np.abs(tubes.lines.points[:, 1]).max() < 0.03
    assert np.allclose(tubes.lines.points[[0, -1], 0], [0, 10], atol=0.1)
    assert np.median(tubes.noise) == pytest.approx(0.1, rel=0.1)
    assert np.median(tubes.rate) == pytest.approx(400, rel=0.08)
    assert np.median(tubes.level) / 0.3**2 == pytest.approx(100, rel=0.1)


def test_a_line_through_a_field_is_worthless():
    points = np.random.default_rng(0).uniform([-2, 0], [12, 4], (20_000, 2))
    assert edits.significance(mixture_of(points, straight(36, 10, 2), 0.3).improved(12)) < 2


def test_at_the_edge_of_a_field_its_level_is_not_underrated():
    points = np.random.default_rng(0).uniform([-2, 0], [12, 4], (5600, 2))
    levels = mixture_of(points, straight(36, 10, 0.3), 0.3).tubes.level / 0.3**2
    assert 95 < np.median(levels) < 135


@given(st.lists(st.floats(-9, 9), min_size=1, max_size=8))
def test_the_stretches_that_are_kept_beat_every_other_choice(values):
    def total(kept):
        return np.dot(values, kept) - edits.END * np.abs(np.diff(np.r_[0, kept, 0])).sum()

    best = max(map(total, itertools.product((0, 1), repeat=len(values))))
    assert total(edits.best_stretches(straight(len(values)), np.array(values))) == pytest.approx(
        best
    )


@given(seeds, st.booleans())
def test_a_tour_of_a_few_points_is_nearly_the_shortest(seed, is_closed):
    points = np.random.default_rng(seed).random((6, 2))

    def length(order):
        path = points[[*order, order[0]] if is_closed else list(order)]
        return np.linalg.norm(np.diff(path, axis=0), axis=1).sum()

    order = tour(points, is_closed)
    assert sorted(order) == list(range(6))
    assert length(order) <= 1.05 * min(map(length, itertools.permutations(range(6))))
