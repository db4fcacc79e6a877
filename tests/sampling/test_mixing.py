from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import cKDTree
from shapes import length, round_sphere

from nbbgeo import ConstraintManifold, NormalBundle, NormalBundleSampler, Submanifold, datasets
from nbbgeo.errors import InputError, InputTypeError, OffRidgeWarning
from nbbgeo.sampling import MixingSampler, Transport, turns
from nbbgeo.sampling.cells import Cells, cell_size, stratify
from nbbgeo.sampling.turns import take_turns

X = datasets.make_circle(200, noise=0.1, random_state=0)
CIRCLE = NormalBundle(round_sphere(2))
ON_CIRCLE = MixingSampler(NormalBundleSampler(CIRCLE, X, 10))


def on_the_axis(residuals, **options):
    """Return rows with these residuals about the first axis, and their sampler."""
    n = residuals.shape[1] + 1
    axis = ConstraintManifold(
        lambda x: x[..., 1:], lambda x: np.zeros((*x.shape[:-1], 1, 1)) + np.eye(n)[1:], n
    )
    rows = np.column_stack([np.linspace(0, 10, len(residuals)), residuals])
    categories = options.pop("categories", None)
    return rows, MixingSampler(
        NormalBundleSampler(NormalBundle(axis), rows, 8, **options), categories
    )


@cache
def with_a_sum():
    mixing = np.array([[1.0, 1.0, 2.0], [0.0, 1.0, 1.0]]) / 100
    return on_the_axis(np.random.default_rng(0).standard_normal((300, 2)) @ mixing)


@pytest.mark.parametrize("fill", [False, True])
def test_with_no_novelty_a_row_has_its_donors_residual(fill):
    new, base, donor = ON_CIRCLE.sample(400, novelty=0, fill=fill, return_indices=True)
    assert length(new) == pytest.approx(length(X[donor]), abs=1e-4)
    assert (np.bincount(donor) == 2).all() and (base != donor).all()
    is_over_base = length(new / length(new)[:, None] - X[base] / length(X[base])[:, None]) < 1e-6
    assert is_over_base.mean() == pytest.approx(0 if fill else 1, abs=0.01)


@given(st.floats(0, 1))
def test_any_novelty_keeps_the_covariance_and_its_share_of_the_donor(novelty):
    rows, sampler = with_a_sum()
    new, _, donor = sampler.sample(3000, novelty=novelty, random_state=0, return_indices=True)
    assert np.cov(new[:, 1:].T) == pytest.approx(np.cov(rows[:, 1:].T), rel=0.12)
    assert new[:, 1] + new[:, 2] == pytest.approx(new[:, 3], abs=1e-12)
    likeness = np.corrcoef(new[:, 1], rows[donor, 1])[0, 1]
    assert likeness == pytest.approx(np.sqrt(1 - novelty**2), abs=0.15)


def test_two_lenders_keep_the_covariance_and_leave_a_rare_feature_rare():
    rng = np.random.default_rng(0)
    residuals = np.column_stack([rng.normal(0, 0.01, 400), 0.02 * (np.arange(400) % 40 == 0)])
    rows, every = on_the_axis(residuals)
    few = MixingSampler(every.sampler, n_lenders=2).sample(8000, novelty=1, random_state=0)
    assert few[:, 1:].var(axis=0) == pytest.approx(rows[:, 1:].var(axis=0), rel=0.15)
    smeared = every.sample(8000, novelty=1, random_state=0)
    assert np.mean(np.abs(few[:, 2]) > 0.005) < 0.6 * np.mean(np.abs(smeared[:, 2]) > 0.005)


def test_noise_that_grows_along_the_curve_stays_where_it_is():
    widths = np.repeat([0.002, 0.02], 200)[:, None]
    _, sampler = on_the_axis(widths * np.random.default_rng(0).standard_normal((400, 1)))
    new = sampler.sample(4000, novelty=1, random_state=0)
    assert new[new[:, 0] < 4.5, 1].std() == pytest.approx(0.002, rel=0.2)
    assert new[new[:, 0] > 5.5, 1].std() == pytest.approx(0.02, rel=0.2)


def test_auto_is_about_the_least_novelty_that_is_as_new_as_fresh_data():
    residuals, fresh = 0.3 * np.random.default_rng(0).standard_normal((2, 2000, 2))
    rows, sampler = on_the_axis(residuals)
    tree = cKDTree(rows)
    usual = np.median(tree.query(np.column_stack([rows[:, 0], fresh]))[0])

    def novelty(share):
        return np.median(tree.query(sampler.sample(2000, novelty=share, random_state=0))[0]) / usual

    assert 0.9 < novelty("auto") < 1.05
    assert sampler.auto_novelty < 0.9 and novelty(sampler.auto_novelty / 2) < 0.8


def test_rows_are_mixed_within_their_category_unless_it_is_rare():
    kinds = np.resize(["low", "high"], 200).astype(object)
    residuals = np.where(kinds == "low", -0.05, 0.05) + np.random.default_rng(0).normal(
        0, 0.005, 200
    )
    kinds[100] = "rare"
    rows, sampler = on_the_axis(residuals[:, None], categories=kinds)
    new, base, donor = sampler.sample(1000, novelty=1, random_state=0, return_indices=True)
    assert np.mean(kinds[base] == kinds[donor]) > 0.98
    assert np.mean(np.abs(new[:, 1] - rows[donor, 1]) < 0.03) > 0.97
    assert (donor == 100).sum() == 5 and (base[donor == 100] != 100).all()


def test_weights_set_the_donors_and_the_fresh_residuals():
    weights = np.resize([1.0, 3.0, 0.0], 300)
    residuals = np.resize([0.01, -0.01, 0.5], 300)[:, None]
    _, sampler = on_the_axis(residuals, weights=weights)
    new, base, donor = sampler.sample(4000, novelty=1, random_state=0, return_indices=True)
    assert (np.bincount(donor, minlength=300) == 10 * weights).all()
    assert weights[base].all()
    assert (new[:, 1].mean(), new[:, 1].std()) == pytest.approx((-0.005, 0.0087), abs=0.001)


def test_rows_that_miss_the_manifold_are_donors_and_a_far_one_lends_to_no_other():
    class Near(Submanifold):
        def tangent_basis(self, point):
            return (point[..., ::-1] * [-1, 1])[..., None, :]

        def projection(self, point):
            is_near = np.abs(length(point) - 1) < 0.2
            return np.where(is_near[..., None], point / length(point)[..., None], np.nan)

    rows = np.vstack([X, [[40.0, 0.0]]])
    circle = Near(dim=1, ambient_dim=2)
    with pytest.warns(OffRidgeWarning):
        paper = NormalBundleSampler(NormalBundle(circle), rows, 10)
    new, _, donor = MixingSampler(paper).sample(4020, random_state=0, return_indices=True)
    assert len(paper.rows) < 195 and (np.bincount(donor) == 20).all()
    assert length(new[donor == 200]) == pytest.approx(40, rel=0.02)
    assert length(new[donor < 200]).std() == pytest.approx(length(X).std(), rel=0.05)


def test_rows_stay_in_a_restricted_bundle():
    half = CIRCLE.restrict(lambda points: points[:, 1] > 0, radius=0.1)
    sampler = MixingSampler(NormalBundleSampler(half, X[half.contains(X)], 5))
    assert half.contains(sampler.sample(1000, novelty=1, random_state=0)).all()


def test_a_transport_of_ones_own_is_applied_once():
    class Halved(Transport):
        def carry(self, frames, vectors, source, target, rng):
            return frames.transport(vectors, source, target) / 2

    sampler = MixingSampler(NormalBundleSampler(CIRCLE, X, 10, transport=Halved()))
    spread = length(sampler.sample(2000, novelty=0.7, random_state=0)).std()
    assert spread == pytest.approx(length(X).std() / 2, rel=0.08)


@given(st.integers(0, 300), st.integers(1, 200))
def test_batches_of_any_size_join_to_the_same_rows(count, size):
    batches = [b.rows for b in ON_CIRCLE.iter_sample(count, size, novelty=0.5, random_state=1)]
    assert all(len(batch) == size for batch in batches[:-1])
    whole = ON_CIRCLE.sample(count, novelty=0.5, random_state=1)
    assert np.array_equal(np.vstack([X[:0], *batches]), whole)


@given(st.integers(2, 400), st.integers(0, 900), st.integers(1, 4), st.integers(0, 99))
def test_cells_divide_the_strata_and_each_row_gets_its_fair_turns(n_rows, count, n_kinds, seed):
    rng = np.random.default_rng(seed)
    points, weights = rng.integers(3, size=(n_rows, 2)) * 1.0, rng.random(n_rows)
    strata = stratify(rng.integers(n_kinds, size=(n_rows, 2)))
    cells = Cells.of(points.__getitem__, cell_size(len(points), 2), strata)
    assert sorted(cells.members) == list(range(n_rows))
    assert all(np.ptp(strata[cells.cell_of == cell]) == 0 for cell in range(len(cells)))
    assert np.bincount(strata).min() >= min(10, n_rows)
    turns = np.concatenate([strata[:0], *take_turns(cells, weights, count, 64, rng)])
    assert np.abs(np.bincount(turns, minlength=n_rows) - count * weights / weights.sum()).max() < 1


@pytest.mark.parametrize("novelty", [-0.1, 1.5, np.nan, "high", True, None])
def test_a_bad_novelty_is_refused_before_any_batch_is_asked_for(novelty):
    with pytest.raises(InputError, match="from 0 to 1"):
        ON_CIRCLE.iter_sample(5, novelty=novelty)


def test_other_bad_arguments_are_named():
    with pytest.raises(InputTypeError, match="NormalBundleSampler"):
        MixingSampler(CIRCLE)
    with pytest.raises(InputError, match="there are 200 rows"):
        MixingSampler(ON_CIRCLE.sampler, ["a", "b"])


def test_neighbours_that_are_found_as_needed_give_the_same_rows_as_a_table(monkeypatch):
    rows = np.vstack([X, [[0.0, 0.0]]])  # The centre has no base point, but lends its residual.
    with pytest.warns(OffRidgeWarning):
        paper = NormalBundleSampler(CIRCLE, rows[::-1], np.arange(201) % 9 + 2)
    kept = MixingSampler(paper).sample(500, random_state=0)
    monkeypatch.setattr(turns, "LARGEST_TABLE", 0)
    assert np.array_equal(MixingSampler(paper).sample(500, random_state=0), kept)
