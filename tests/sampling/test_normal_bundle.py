import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from shapes import length, normalize, ridge_of, round_sphere

from nbbgeo import (
    ConstraintManifold,
    DensityRidge,
    GaussianKDE,
    NormalBundle,
    NormalBundleBootstrap,
    NormalBundleSampler,
    datasets,
)
from nbbgeo.errors import InputError, ReliabilityWarning, TooLargeError
from nbbgeo.sampling import donors

X = datasets.make_circle(60, noise=0.1, random_state=0)
CIRCLE = NormalBundle(round_sphere(2))


def test_the_authors_constructed_wheel_points_are_reproduced(reference_dir):
    rows = pd.read_csv(reference_dir / "wheel_ext.input.csv")
    theirs = pd.read_csv(reference_dir / "wheel_authors_nbb.csv").sort_values(["i", "k"])
    bandwidth = 0.60143173405555617
    model = NormalBundleBootstrap(1, bandwidth=bandwidth, n_neighbors=16, distance="euclidean")
    ours = model.fit(rows).augment()
    distances = length(ours.to_numpy() - theirs[rows.columns].to_numpy())
    assert np.median(distances) < 0.01 * bandwidth
    # Farther donors of theirs lie on the next turn of the wheel, which the default never takes.
    ours = model.set_params(distance="geodesic").fit(rows).augment()
    distances = length(ours.to_numpy() - theirs[rows.columns].to_numpy())
    assert np.median(distances[theirs["k"] <= 5]) < 0.01 * bandwidth


@pytest.mark.parametrize("transport", ["frame", "projected", "raw"])
def test_each_transport_matches_its_closed_form_on_a_circle(transport):
    new, base, donor = NormalBundleSampler(CIRCLE, X, 7, transport=transport).augment(True)
    base_points, height = normalize(X), length(X)[:, None] - 1
    cosines = base_points @ base_points.T
    vectors = {
        "frame": height[donor] * base_points[base],
        "projected": height[donor] * cosines[base, donor, None] * base_points[base],
        "raw": height[donor] * base_points[donor],
    }
    assert np.array_equal(base, np.repeat(np.arange(60), 7))
    assert np.array_equal(donor, np.argsort(-cosines, axis=1)[:, 1:8].ravel())
    assert np.allclose(new, base_points[base] + vectors[transport])


def test_each_row_may_have_its_own_number_of_neighbours():
    counts = np.arange(60) % 4
    sampler = NormalBundleSampler(CIRCLE, X, counts)
    assert np.array_equal(np.bincount(sampler.augment(True)[1]), counts)
    assert counts[sampler.sample(200, random_state=0, return_indices=True)[1]].all()


def test_a_base_in_a_small_component_uses_the_neighbours_that_it_has():
    line = np.column_stack([np.linspace(0, 3, 40), np.tile([0.01, -0.01], 20)])
    rows = np.vstack([line, line[:4] + [0, 5]])
    _, base, donor = NormalBundleBootstrap(1, bandwidth=0.2, n_neighbors=10).fit(rows).augment(True)
    assert np.bincount(base).tolist() == [10] * 40 + [3] * 4
    assert np.array_equal(base < 40, donor < 40)


def test_many_rows_with_no_donor_are_counted_in_a_warning():
    angles = np.concatenate([np.linspace(0, 0.1, 20), [1.5, 3.0, 4.5]])
    circle = ConstraintManifold(lambda x: (x**2).sum(-1) - 1, lambda x: 2 * x, 2, resolution=0.05)
    rows = np.column_stack([np.cos(angles), np.sin(angles)])
    with pytest.warns(ReliabilityWarning, match="3 of 23 rows are alone"):
        assert len(NormalBundleSampler(NormalBundle(circle), rows, 4).augment()) == 80


@given(st.integers(0, 700), st.integers(0, 2**31))
def test_a_sample_uses_bases_evenly_and_repeats_no_row_before_it_must(count, seed):
    sampler = NormalBundleSampler(CIRCLE, X, 5)
    new, base, donor = sampler.sample(count, random_state=seed, return_indices=True)
    assert new.shape == (count, 2)
    assert np.ptp(np.bincount(base, minlength=60)) <= 1
    assert len(set(zip(base, donor, strict=True))) == min(count, 300)
    assert np.allclose(new, normalize(X)[base] * length(X)[donor, None])


@given(st.integers(1, 400), st.booleans())
def test_batches_join_up_to_the_whole(batch_size, fill):
    sampler = NormalBundleSampler(CIRCLE, X, 5)
    for batches, whole in [
        (sampler.iter_augment(batch_size), sampler.augment()),
        (
            sampler.iter_sample(333, batch_size, fill=fill, random_state=1),
            sampler.sample(333, fill=fill, random_state=1),
        ),
    ]:
        parts = [rows for rows, _, _ in batches]
        assert all(len(part) == batch_size for part in parts[:-1])
        assert np.array_equal(np.concatenate(parts), whole)


def test_a_large_table_takes_the_same_path_in_pieces(monkeypatch):
    whole = NormalBundleSampler(CIRCLE, X, 5).augment()
    monkeypatch.setattr(donors, "LARGEST_TABLE", 0)
    monkeypatch.setattr(NormalBundleSampler, "_chunk", 17)
    sampler = NormalBundleSampler(CIRCLE, X, 5)
    assert np.array_equal(sampler.augment(), whole)
    assert np.array_equal(np.unique(sampler.sample(300), axis=0), np.unique(whole, axis=0))


@pytest.mark.parametrize("n", [2, 3])
def test_filled_rows_leave_the_spokes_and_keep_the_distribution_along_the_shape(n):
    rng = np.random.default_rng(0)
    rows = normalize(rng.normal(size=(800, n)) + np.eye(n)[0]) * rng.normal(1, 0.05, (800, 1))
    sampler = NormalBundleSampler(NormalBundle(round_sphere(n)), rows, 8)
    new, _, donor = sampler.sample(8000, fill=True, random_state=0, return_indices=True)
    assert len(np.unique(normalize(new).round(9), axis=0)) > 7990
    assert np.allclose(length(new), length(rows)[donor], atol=1e-4)
    assert stats.ks_2samp(normalize(new)[:, 0], normalize(rows)[:, 0]).statistic < 0.02


def test_a_subframe_keeps_the_leading_coordinate_and_scatters_the_rest():
    rng, n = np.random.default_rng(0), 30
    rows = rng.normal(0, 0.01, (400, n))
    rows[:, 0], rows[:, 1] = rng.uniform(0, 5, 400), rng.exponential(0.1, 400)
    bundle = NormalBundle(DensityRidge(GaussianKDE(rows, 0.4), 1))
    sampler = NormalBundleSampler(bundle, rows, 8, n_leading=1)
    new, base, donor = sampler.augment(True, random_state=0)
    made, lent = new - sampler.base_points[base], sampler.vectors[donor]
    assert np.allclose(length(made), length(lent), rtol=1e-2)
    assert np.corrcoef(made[:, 1], lent[:, 1])[0, 1] > 0.99
    assert abs(np.corrcoef(made[:, 2:].ravel(), lent[:, 2:].ravel())[0, 1]) < 0.05
    assert (
        np.abs(bundle.base.horizontal_basis(sampler.base_points)[base] @ made[..., None]).max()
        < 1e-6
    )


def test_a_subframe_crosses_the_gaps_in_sparse_data():
    rows = np.column_stack([X, np.random.default_rng(0).normal(0, 0.02, 60)])
    model = NormalBundleBootstrap(1, bandwidth=0.3, n_leading=1, random_state=0).fit(rows)
    assert max(model.frames_.graph) >= len(rows)
    assert length(model.augment()[:, :2]).std() == pytest.approx(length(X).std(), rel=0.2)


def test_a_subframe_of_every_direction_is_the_frame():
    ridge = ridge_of("helix", 1, 0.2)
    plain, full = (
        NormalBundleSampler(NormalBundle(ridge), ridge.sample_points, 4, n_leading=count).augment()
        for count in (None, 2)
    )
    assert np.array_equal(plain, full)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"n_neighbors": 60}, "too many for 60 rows"),
        ({"n_neighbors": 0}, "at least 1"),
        ({"n_neighbors": [1, 2]}, "each of the 60 rows"),
        ({"n_neighbors": 3, "transport": "tree"}, "'frame', 'projected', 'raw'"),
        ({"n_neighbors": 3, "n_leading": 2}, "from 0 to 1"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        NormalBundleSampler(CIRCLE, X, **arguments)


def test_a_sample_too_large_for_memory_is_refused_with_the_way_to_stream_it():
    with pytest.raises(TooLargeError, match=r"32,000\.0 GB.*iter_sample"):
        NormalBundleSampler(CIRCLE, X, 3).sample(10**12)
