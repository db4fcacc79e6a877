import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial.distance import cdist

from nbbgeo import ConstraintManifold, NormalBundleBootstrap
from nbbgeo.datasets import make_closed_curve
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.bundle import planes
from nbbgeo.geometry.graph.net import evenly_spaced
from nbbgeo.geometry.graph.skeleton import Skeleton
from nbbgeo.geometry.graph.trees import ShortestPaths, nearest_nodes


@pytest.mark.parametrize(("n", "spacing"), [(1, 0.02), (2, 0.2), (3, 0.5), (7, 1.7)])
def test_the_net_is_the_one_that_comparing_all_pairs_gives(n, spacing):
    points = np.random.default_rng(n).standard_normal((800, n))
    spacing = spacing * np.exp(points[:, 0] / 3)
    distances, kept = cdist(points, points), []
    for row in range(len(points)):
        if (distances[row, kept] > spacing[row]).all():
            kept.append(row)
    nodes, node_of, _ = evenly_spaced(points, spacing)
    assert nodes.tolist() == kept
    assert np.array_equal(node_of, distances[:, kept].argmin(axis=1))


@given(seed=st.integers(0, 2**31))
def test_the_nearest_nodes_along_a_graph_are_those_of_scipys_dijkstra(seed):
    half = sparse.random(30, 30, 0.06, random_state=seed, format="csr")
    near, distances = nearest_nodes(graph := (half + half.T).tocsr(), 8, 1.2)
    expected, is_found = csgraph.dijkstra(graph, limit=1.2), np.isfinite(distances)
    assert np.allclose(distances, np.sort(expected, axis=1)[:, :8])
    assert np.allclose(np.take_along_axis(expected, near, 1)[is_found], distances[is_found])


class Graded(ConstraintManifold):
    """A unit circle or sphere whose resolution is six times finer at one pole than at the other."""

    def __init__(self, n):
        rows = np.random.default_rng(0).standard_normal((3000, n))
        super().__init__(lambda x: (x**2).sum(-1) - 1, lambda x: 2 * x, n, sample_points=rows)

    def resolution_at(self, point):
        return 0.2 * 6 ** (point[..., 0] / 2)


def test_a_curves_nodes_follow_a_resolution_that_varies():
    (curve,) = Graded(2).curves()
    steps = np.diff(curve.arc_lengths) / Graded(2).resolution_at(curve.points[:-1])
    assert steps.min() > 0.2 and steps.max() < 0.6
    assert curve.length == pytest.approx(2 * np.pi, rel=1e-4)


def test_a_mesh_and_its_metric_follow_a_resolution_that_varies():
    sphere = Graded(3)
    mesh = sphere.mesh()
    assert (mesh.euler_characteristic, len(mesh.boundaries)) == (2, 0)
    assert np.sum(mesh.vertices[:, 0] < -0.5) > 5 * np.sum(mesh.vertices[:, 0] > 0.5)
    p, q = sphere.projection(np.random.default_rng(1).standard_normal((2, 20, 3)))
    assert np.allclose(sphere.metric.dist(p, q), np.arccos((p * q).sum(1)), atol=1e-3)


def test_a_long_curve_keeps_its_spacing():
    line = ConstraintManifold(lambda x: x[..., 1], lambda x: x * 0 + [0, 1], 2, resolution=1.0)
    points = np.column_stack([0.3 * np.arange(30_000), np.zeros(30_000)])
    graph = Skeleton(line.checked, points)
    assert (len(graph.nodes), len(graph.edges)) == (30_000, 29_999)


@pytest.mark.parametrize("limit", [1.0, np.inf])
def test_trees_hold_the_shortest_paths_that_scipy_finds(limit):
    one_way = sparse.triu(sparse.random(400, 400, 0.01, random_state=0), 1)
    graph, roots = (one_way + one_way.T).tocsr(), np.arange(400)
    distances, before = csgraph.dijkstra(graph, limit=limit, return_predecessors=True)
    trees = ShortestPaths(graph).trees(roots, np.full(400, limit))
    for root, tree in zip(roots, trees, strict=True):
        reached = np.argsort(distances[root])[: np.isfinite(distances[root]).sum()]
        assert np.array_equal(tree.nodes, reached)
        assert np.allclose(tree.distance, distances[root, reached])
        assert np.array_equal(tree.nodes[tree.parent[1:]], before[root, reached[1:]])
        assert np.array_equal(tree.depth[1:], tree.depth[tree.parent[1:]] + 1)


@pytest.mark.parametrize(("count", "n"), [(5, 4), (333, 10), (333, 50), (2000, 50), (5000, 50)])
def test_the_index_finds_the_nearest_point_in_any_number_of_columns(count, n):
    points = make_closed_curve(count, n, noise=1e-4, random_state=0)
    queries = make_closed_curve(100, n, random_state=0)
    distances, indices = PointIndex(points).nearest(queries)
    assert np.array_equal(indices, cdist(queries, points).argmin(axis=1))
    assert np.allclose(distances, cdist(queries, points).min(axis=1))


def test_planes_that_are_not_kept_give_the_same_new_rows(monkeypatch):
    def rows():
        # A plane of one vector is always kept, and an angle adds a second.
        model = NormalBundleBootstrap(1, bandwidth=0.1, random_state=0, periodic={0: 100})
        model.fit(make_closed_curve(150, 5, noise=0.02, random_state=0))
        assert len(model.frames_.sample.graph.nodes) > model.frames_.sample.graph.node_of.max() + 1
        return model.sampler_.sample(
            100, fill=True, random_state=0
        ), model.frames_.connection.planes

    kept, table = rows()
    monkeypatch.setattr(planes, "_ALWAYS_KEPT", 0)
    computed, lazy = rows()
    assert np.array_equal(kept, computed)
    assert "_all" in vars(table)
    assert "_all" not in vars(lazy)
