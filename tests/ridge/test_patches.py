"""The blend of patches, against its definition in plain NumPy and against finite differences."""

import functools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from shapes import length, normalize

from nbbgeo import NormalBundleBootstrap, datasets
from nbbgeo.ridge.refinement.blend import Blend
from nbbgeo.ridge.refinement.patches import blend_radii, local_quadratics


def on_the_globe(random_state):
    rng = np.random.default_rng(random_state)
    lon = rng.uniform(-180, 180, 600)
    return np.column_stack([lon, 30 + 20 * np.sin(np.radians(2 * lon)) + rng.normal(0, 2, 600)])


TABLES = {
    "helix": (datasets.make_helix, {}),
    "torus": (datasets.make_torus, {}),
    "globe": (on_the_globe, {"lonlat": (0, 1)}),
}


@functools.cache
def fitted(name):
    make, options = TABLES[name]
    return NormalBundleBootstrap(**options).fit(make(random_state=0))


def plain_blend(patches, x):
    """Return the mean offset of a point from all the patches, and their mean plane there."""
    chords = x - patches.centers
    u = np.einsum("jin,jn->ji", patches.planes, chords)
    bends = np.einsum("jikn,jk->jin", patches.forms, u)
    offsets = chords - np.einsum("ji,jin->jn", u, patches.planes + bends / 2)
    room = 1 - (length(chords) / blend_radii(patches.extent, patches.dim)) ** 2
    weights = np.maximum(room - (length(offsets) / patches.scale) ** 2, 0) ** 4
    slopes = patches.planes + bends
    axes = np.linalg.eigh(np.einsum("j,jin,jim->nm", weights, slopes, slopes))[1]
    return weights @ offsets / weights.sum(), axes.T[-patches.dim :]


def test_a_foot_has_no_offset_across_its_plane_and_its_row_lies_square_to_that():
    model = fitted("torus")
    for row, foot in zip(model.record_.points[:60], model.record_.limits.points, strict=False):
        offset, plane = plain_blend(model.ridge_.patches, foot)
        assert length(offset - plane.T @ (plane @ offset)) < 1e-6 * model.bandwidth_
        assert length(plane @ (row - foot)) < 1e-5 * model.bandwidth_


@pytest.mark.parametrize("name", TABLES)
def test_tangents_are_the_differences_of_the_projection_across_seams_too(name):
    ridge = fitted(name).ridge_
    centers, step = ridge.patches.centers, 2e-3 * fitted(name).bandwidth_
    # Halfway between neighbouring centres, the nearest patch changes.
    middles = (centers + centers[ridge.patches.index.query(centers, 2)[1][:, 1]]) / 2
    points = ridge.projection(ridge.ambient.projection(middles))
    tangents = ridge.tangent_basis(points)
    ahead, behind = (
        ridge.projection(ridge.ambient.projection(points[:, None] + side * tangents))
        for side in (step, -step)
    )
    nearest = [ridge.patches.index.nearest(side[:, 0])[1] for side in (ahead, behind)]
    assert np.mean(nearest[0] != nearest[1]) > 0.2
    chords = normalize(ahead - behind)
    sines = length(chords - chords @ tangents.swapaxes(1, 2) @ tangents)
    assert np.degrees(sines.max()) < 0.1


@pytest.mark.parametrize("name", TABLES)
def test_the_flow_follows_its_field_along_one_fiber(name):
    model = fitted(name)
    flow, rows, time = model.ridge_.flow, model.record_.points[:50], model.bandwidth_**2
    early, late = flow.time_map(rows, 0.999 * time), flow.time_map(rows, 1.001 * time)
    field = flow.vector_field(middle := flow.time_map(rows, time))
    assert np.allclose((late - early) / 0.002, time * field, atol=1e-4 * model.bandwidth_)
    moved = flow.limit(middle).points - flow.limit(rows).points
    assert np.median(length(moved)) < 1e-6 * model.bandwidth_


@given(seed=st.integers(0, 2**31), count=st.integers(1, 40))
def test_a_foot_is_the_same_to_the_last_bit_in_any_batch(seed, count):
    record = fitted("torus").record_
    rows = np.random.default_rng(seed).integers(len(record.points), size=count)
    points = record.ridge.flow.limit(record.points[rows]).points
    assert np.array_equal(points, record.limits.points[rows])


def test_a_lone_patch_keeps_the_plane_that_it_was_given():
    points, guesses = np.array([[0.0, 0, 0], [9, 9, 9]]), np.eye(3)[[[2], [1]]]
    planes = local_quadratics(points, guesses, np.arange(2), np.ones(2), np.ones(2))[1]
    assert np.allclose(np.abs(planes), guesses)


def test_the_patches_of_a_sphere_have_its_tangents_and_curvature():
    points = 2 * datasets.make_sphere(800, noise=0, random_state=0)
    extent, one = np.full(800, 0.35), np.zeros(800, np.intp)
    centers, planes, forms = local_quadratics(points, np.zeros((800, 2, 3)), one, extent, extent)
    assert np.allclose(centers, points, atol=1e-3)
    assert np.abs(planes @ points[..., None]).max() < 0.01
    assert np.allclose(forms, -np.eye(2)[..., None] * points[:, None, None] / 4, atol=0.02)


def test_each_patch_holds_the_mass_and_the_noise_of_its_rows():
    rng = np.random.default_rng(0)
    x = np.r_[rng.uniform(0, 5, 3000), rng.uniform(5, 10, 1000)]
    X = np.column_stack([x, rng.normal(0, np.where(x < 5, 0.03, 0.09))])
    patches = NormalBundleBootstrap(1, bandwidth=0.2, refine=True).fit(X).ridge_.patches
    is_left = patches.centers[:, 0] < 5
    assert patches.mass.sum() == pytest.approx(4000)
    assert patches.mass[is_left].sum() == pytest.approx(3000, rel=0.02)
    assert np.median(patches.noise[~is_left]) > 1.7 * np.median(patches.noise[is_left])


def test_a_ridge_among_many_noisy_columns_is_searched_in_its_flat_with_the_same_result():
    X = datasets.make_closed_curve(400, 60, noise=0.03, random_state=0)
    flow = NormalBundleBootstrap(dim=1).fit(X).ridge_.flow
    assert len(flow.patches.flat().axes) <= 30
    plain = Blend(flow.patches, flow.ambient)
    feet = plain.feet(X, flow.patches.index.nearest(X)[1])[0]
    np.testing.assert_allclose(flow.limit(X).points, feet.points, atol=1e-7)
    np.testing.assert_allclose(flow.tangent_basis(X), plain.tangents(feet), atol=1e-5)
    assert (flow.limit(X[7:8]).points == flow.limit(X).points[7]).all()
