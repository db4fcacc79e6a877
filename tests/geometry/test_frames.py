from functools import cache
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import orthogonal_procrustes
from shapes import length, normalize, ridge_of, round_sphere

from nbbgeo import (
    ConstraintManifold,
    FrameBundle,
    NormalBundle,
    NormalBundleBootstrap,
    NormalBundleSampler,
    datasets,
)
from nbbgeo._kernels.transport import hop
from nbbgeo.errors import GeometryError, InputError
from nbbgeo.geometry.bundle.atlas import Atlas


@cache
def sampler_of(name, dim, bandwidth, n_neighbors=16, **options):
    ridge = ridge_of(name, dim, bandwidth, **options)
    return NormalBundleSampler(NormalBundle(ridge), ridge.sample_points, n_neighbors)


def procrustes(vector, frames):
    """The paper's way: keep coordinates in frames that are aligned one to the next."""
    frame = frames[0]
    for following in frames[1:]:
        frame = orthogonal_procrustes(following.T, frame.T)[0].T @ following
    return vector @ frames[0].T @ frame


@given(st.integers(0, 2**31), st.integers(1, 4), st.integers(1, 4))
def test_a_hop_between_planes_is_the_procrustes_alignment_of_their_fibers(seed, dim, codim):
    rng, n = np.random.default_rng(seed), dim + codim
    a, b = (np.linalg.qr(np.eye(n) + rng.normal(0, 0.15, (n, n)))[0].T for _ in range(2))
    vector = rng.normal(size=codim) @ a[dim:]
    carried = vector[None, None].copy()
    hop(carried, a[None, :dim].copy(), b[None, :dim].copy())
    assert np.allclose(carried[0, 0], procrustes(vector, [a[dim:], b[dim:]]), atol=1e-10)


@pytest.mark.filterwarnings("ignore::nbbgeo.errors.OffRidgeWarning")
@pytest.mark.parametrize("name", ["mobius_band", "cylinder", "sphere", "trefoil"])
@pytest.mark.study
def test_only_the_mobius_band_is_not_orientable_on_each_of_five_seeds(name):
    for seed in range(5):
        X = getattr(datasets, f"make_{name}")(random_state=seed)
        frames = NormalBundleBootstrap().fit(X).frames_
        assert frames.is_orientable == (name != "mobius_band"), seed


def test_a_bundle_with_no_seam_has_one_chart_for_each_component():
    assert len(sampler_of("sphere", 2, 0.25).frames.charts) == 1
    assert len(sampler_of("helix", 1, 0.2).frames.charts) == 1
    circles = sampler_of("two_circles", 1, 0.1).frames
    assert len(circles.charts) == circles.components.max() + 1


@pytest.mark.parametrize("case", [("mobius_band", 2, 0.15), ("trefoil", 1, 0.25)])
def test_every_base_point_has_a_chart_that_holds_its_donors(case):
    sampler = sampler_of(*case)
    frames, (base, donor) = sampler.frames, sampler.pairs()
    assert len(frames.charts) > 1
    for number, chart in enumerate(frames.charts):
        assert nx.is_tree(chart.spanning_tree)
        assert all(frames.graph.has_edge(*edge) for edge in chart.spanning_tree.edges)
        at_home = frames.home_charts[base] == number
        assert np.isin([base[at_home], donor[at_home]], chart.indices).all()


def test_a_reach_that_ends_exactly_at_a_seam_lies_within_the_home_chart():
    connection = sampler_of("trefoil", 1, 0.25).frames.connection
    graph, seam = connection.skeleton, connection.tree(0).nodes[-1:]
    trees = [connection.tree(node) for node in range(len(graph.nodes))]
    reach = np.concatenate([tree.distance[tree.position(seam)] for tree in trees])
    reach[0] *= 0.6  # The first chart then grows as far as the seam.
    atlas = Atlas(connection, reach.copy)
    for tree, home, limit in zip(trees, atlas.home, reach, strict=True):
        held = atlas.charts[home].spanning_tree
        assert all(label in held for label in graph.labels[tree.nodes[tree.distance <= limit]])


def test_transitions_are_orthogonal_and_obey_the_cocycle_law():
    frames = sampler_of("trefoil", 1, 0.25, 450).frames
    triples = 0
    for a, b, c in combinations(range(min(len(frames.charts), 5)), 3):
        steps = frames.transition(a, b), frames.transition(b, c), frames.transition(a, c)
        shared = np.intersect1d(steps[0].indices, steps[1].indices)
        ab, bc, ac = (step.matrices[np.isin(step.indices, shared)] for step in steps)
        assert np.allclose(ab @ ab.swapaxes(1, 2), np.eye(2))
        assert np.allclose(bc @ ab, ac)
        triples += len(shared)
    assert triples


def test_a_transition_takes_one_charts_coordinates_to_the_others():
    sampler = sampler_of("trefoil", 1, 0.25)
    (a, b, *_), step = sampler.frames.charts, sampler.frames.transition(0, 1)
    rows, vectors = step.indices, sampler.vectors[step.indices]
    first, second = a.coordinates(vectors, rows), b.coordinates(vectors, rows)
    assert np.allclose(np.einsum("rij,rj->ri", step.matrices, first), second)
    assert np.allclose(a.vectors(first, rows), np.einsum("ra,ran->rn", first, a.frames(rows)))
    with pytest.raises(InputError, match="not in this chart"):
        a.frames(np.setdiff1d(b.indices, a.indices))


def test_transport_around_a_mobius_band_flips_the_normal():
    frames = sampler_of("mobius_band", 2, 0.15).frames
    t = np.linspace(0, 2 * np.pi, 6, endpoint=False)
    stops = np.column_stack([np.cos(t), np.sin(t), 0 * t])
    loop = length(frames.base_points - stops[:, None]).argmin(axis=1)
    assert np.allclose(frames.holonomy(loop), -1)
    assert np.allclose(frames.holonomy(loop[:2]), 1)


def test_on_a_mobius_band_every_normal_stays_on_the_side_that_a_short_path_gives():
    sampler = sampler_of("mobius_band", 2, 0.15)
    base, donor = sampler.pairs()
    normals = sampler.bundle.base.fiber_basis(sampler.base_points)[:, 0]
    carried = sampler.frames.transport(normals[donor], donor, base)
    assert (carried * normals[donor]).sum(axis=1).min() > 0.5


def test_on_a_trefoil_transport_follows_the_curve_also_where_one_tree_is_cut():
    sampler = sampler_of("trefoil", 1, 0.25)
    ridge, frames, (base, donor) = sampler.bundle.base, sampler.frames, sampler.pairs()
    curves = ridge.curves()
    arc, period = curves.locate(sampler.base_points)[1], curves[0].length
    way = (arc[base] - arc[donor] + period / 2) % period - period / 2
    vectors = ridge.fiber_basis(sampler.base_points)[donor, 0]
    expected, forward = (
        vectors,
        ridge.projected_sample.arc_length.locate(sampler.base_points).forward[donor],
    )
    for share in np.linspace(0, 1, 21)[1:]:
        points = ridge.metric.exp(share * way[:, None] * forward, sampler.base_points[donor])
        along = ridge.horizontal_basis(points)[:, 0]
        expected = normalize(expected - (expected * along).sum(1, keepdims=True) * along)
    cosines = (frames.transport(vectors, donor, base) * expected).sum(axis=1)
    assert np.degrees(np.arccos(cosines.min())) < 5
    (loop,) = nx.cycle_basis(frames.graph)
    assert np.degrees(np.arccos(np.trace(frames.holonomy(loop)) / 2)) > 90
    assert nx.is_tree(frames.spanning_tree)


def test_over_one_turn_of_a_helix_the_fiber_turns_by_the_total_torsion():
    t = np.linspace(0, 2 * np.pi, 400)
    helix = ConstraintManifold(
        lambda x: np.stack([x[..., 0] - np.cos(x[..., 2]), x[..., 1] - np.sin(x[..., 2])], -1),
        lambda x: np.stack(
            [
                np.stack([1 + 0 * x[..., 2], 0 * x[..., 2], np.sin(x[..., 2])], -1),
                np.stack([0 * x[..., 2], 1 + 0 * x[..., 2], -np.cos(x[..., 2])], -1),
            ],
            -2,
        ),
        3,
    )
    frames = FrameBundle(NormalBundle(helix), np.column_stack([np.cos(t), np.sin(t), t]))
    carried = frames.transport([1.0, 0, 0], 0, 399)
    assert carried[0] == pytest.approx(np.cos(2 * np.pi / np.sqrt(2)), abs=2e-3)


def test_no_donor_crosses_between_close_circles():
    X, radius = datasets.make_two_circles(1200, return_parameter=True, random_state=0)
    model = NormalBundleBootstrap(1, bandwidth=0.1, n_neighbors=200).fit(X)
    _, base, donor = model.augment(return_indices=True)
    assert len(base) >= 1195 * 200
    assert np.array_equal(radius[base], radius[donor])
    inner, outer = np.argmin(radius), np.argmax(radius)
    with pytest.raises(GeometryError, match="different components"):
        model.frames_.transport([0.0, 1.0], inner, outer)


def test_donors_on_a_tight_spiral_stay_on_their_own_turn():
    X, angle = datasets.make_spiral(return_parameter=True, random_state=0)
    _, base, donor = NormalBundleBootstrap(1, bandwidth=0.09, n_neighbors=150).fit(X).augment(True)
    assert np.abs(angle[base] - angle[donor]).max() < 2 * np.pi


def test_donors_on_a_rolled_sheet_stay_on_their_own_layer():
    flat, angle = datasets.make_spiral(6000, noise=0.02, return_parameter=True, random_state=0)
    X = np.column_stack([flat, np.random.default_rng(0).uniform(0, 0.6, 6000)])
    _, base, donor = NormalBundleBootstrap(2, bandwidth=0.09, n_neighbors=300).fit(X).augment(True)
    assert np.abs(angle[base] - angle[donor]).max() < 4


@pytest.mark.parametrize("n", [2, 3])
def test_neighbours_on_a_sphere_are_the_nearest_by_angle(n):
    points = normalize(np.random.default_rng(0).normal(size=(300, n)))
    found = FrameBundle(NormalBundle(round_sphere(n)), points).neighbors(12)
    angles = np.arccos(np.clip(points @ points.T, -1, 1))
    assert np.allclose(
        np.take_along_axis(angles, found, 1), np.sort(angles, axis=1)[:, 1:13], atol=1e-3
    )


@given(st.integers(0, 2**31))
def test_transport_is_an_isometry_that_the_way_back_undoes(seed):
    frames, rng = sampler_of("helix", 1, 0.2).frames, np.random.default_rng(seed)
    source, target = rng.integers(500, size=(2, 8))
    fibers = frames.bundle.base.fiber_basis(frames.base_points[source])
    vectors = np.einsum("ra,ran->rn", rng.normal(size=(8, 2)), fibers)
    carried = frames.transport(vectors, source, target)
    assert np.allclose(length(carried), length(vectors))
    assert np.allclose(frames.transport(carried, target, source), vectors)


def test_raw_data_are_refused_as_base_points():
    with pytest.raises(InputError, match="Project them first"):
        FrameBundle(NormalBundle(round_sphere(2)), datasets.make_circle(random_state=0))
