from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nbbgeo.geometry.base.ambient import FlatSpace
from nbbgeo.geometry.network.polylines import Polylines

seeds = st.integers(0, 2**32 - 1)


def random_lines(seed):
    """Return a sparse graph with a ring beside it, as networkx has it and as lines."""
    graph = nx.disjoint_union(nx.gnm_random_graph(14, 13, seed=seed), nx.cycle_graph(6))
    points = np.random.default_rng(seed).normal(size=(20, 3))
    return graph, points, Polylines.of(points, np.array(graph.edges))


@given(seeds)
def test_branches_use_each_segment_once_and_stop_only_at_ends_and_junctions(seed):
    graph, points, lines = random_lines(seed)
    lengths = [np.linalg.norm(points[a] - points[b]) for a, b in graph.edges]
    assert np.allclose(np.sort(lines.lengths), np.sort(lengths))
    for span, is_ring in zip(lines.spans(), lines.is_ring, strict=True):
        path = lines.path(span)
        assert (lines.segments[span, 1] == path[1:]).all() and (lines.degree[path[1:-1]] == 2).all()
        assert path[0] == path[-1] if is_ring else 2 not in lines.degree[path[[0, -1]]]


@given(seeds, st.integers(0, 7))
def test_a_window_adds_the_segments_within_reach_and_wraps_round_a_ring(seed, reach):
    lines = random_lines(seed)[2]
    values = np.random.default_rng(seed).random(len(lines.segments))
    for span, is_ring in zip(lines.spans(), lines.is_ring, strict=True):
        count = span.stop - span.start
        apart = np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
        most = min(reach, (count - 1) // 2) if is_ring else reach
        within = (np.minimum(apart, count - apart) if is_ring else apart) <= most
        assert np.allclose(lines.window(values, reach)[span], within @ values[span])


@given(seeds)
def test_the_nearest_place_on_a_finely_divided_circle_is_along_the_radius(seed):
    angle = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    circle = Polylines.through([(np.column_stack([np.cos(angle), np.sin(angle)]), True)], 2)
    lines, rows = (
        circle.evenly(np.full(len(circle.segments), 0.02), FlatSpace(2)),
        np.random.default_rng(seed).normal(size=(50, 2)),
    )
    assert np.allclose(lines.nearest(rows).distance, abs(np.hypot(*rows.T) - 1), atol=2e-3)
    assert lines.lengths.sum() == pytest.approx(2 * np.pi, rel=1e-3)


def test_the_nearest_place_does_not_depend_on_how_a_metric_stretches_the_lines():
    lines = Polylines.through([(np.array([[0.0, 0.0], [2.0, 0.0]]), False)], 2)
    found = replace(lines, stretch=3.0).nearest(np.array([[0.5, 1.0]]))
    assert (found.fraction[0], found.distance[0]) == (0.25, 1.0)
