"""What users may tell a network, and ask of it."""

import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import spearmanr
from webs import degrees, fitted, made, quiet_fit

import nbbgeo
from nbbgeo.datasets import make_y
from nbbgeo.errors import GeometryError, InputError, ReliabilityWarning

STATED = ["connected", "tree", "path", "loop"]


def bridged(net):
    return sum(np.diff(branch.arc_lengths) @ branch.is_bridge for branch in net.branches)


def has_topology(net, topology):
    return {
        "connected": nx.is_connected(net.graph),
        "tree": nx.is_tree(net.graph),
        "path": degrees(net) == [1, 1],
        "loop": degrees(net) == [2],
    }[topology]


@pytest.fixture(scope="module")
def broken():
    """Two stretches of one line, with a gap from 2 to 3."""
    lines = [made.segment((0, 0), (2, 0)), made.segment((3, 0), (5, 0))]
    rows = made.scatter(lines, [], 600, 0.05, 0).rows
    return rows, quiet_fit(rows, scale=False)


@pytest.fixture(scope="module")
def labelled():
    table = pd.DataFrame(make_y(600, random_state=0), columns=["a", "b"])
    table = table.set_axis([f"cell {k}" for k in table.index]).sort_values("b")
    return table, quiet_fit(table)


@pytest.mark.parametrize("topology", STATED[:3])
def test_a_gap_stays_open_until_a_topology_is_stated_and_is_then_marked(broken, topology):
    rows, model = broken
    assert degrees(model.network()) == [1, 1, 1, 1] and bridged(model.network()) == 0
    net = model.network(topology=topology)
    (branch,) = net.branches
    assert spearmanr(net.pseudotime([0, 0]), rows[:, 0]).statistic > 0.999
    middles = (branch.points[1:, 0] + branch.points[:-1, 0])[branch.is_bridge] / 2
    assert 1.9 < middles.min() < 2.35 and 2.65 < middles.max() < 3.1
    assert net.to_frame()["is_bridge"].sum() == branch.is_bridge.sum()


def test_a_loop_closes_a_horseshoe_and_a_tree_opens_a_ring():
    net = fitted("horseshoe")[1].network(topology="loop")
    assert degrees(net) == [2] and net.length == pytest.approx(2 * np.pi, rel=0.02)
    assert 0.1 < bridged(net) < 0.5
    net = fitted("ring_with_spur")[1].network(topology="tree")
    assert nx.is_tree(net.graph) and net.length == pytest.approx(2 * np.pi + 1.02, rel=0.06)


def test_a_path_follows_hairpins_in_their_order():
    case, model = fitted("hairpins")
    net = model.network(topology="path")
    assert spearmanr(net.pseudotime([0, 0]), case.time).statistic > 0.999 and not bridged(net)


def test_a_loop_orders_few_rows_whose_two_turns_lie_closer_than_the_bandwidth():
    angle = np.random.default_rng(0).permutation(np.linspace(0, 2 * np.pi, 72, endpoint=False))
    waves = [size * f(k * angle) for k, size in ((2, 1), (1, 0.13)) for f in (np.cos, np.sin)]
    net = quiet_fit(np.column_stack(waves), dim=1, bandwidth=0.3).network(topology="loop")
    phase = 2 * np.pi * net.locate()["arc_length"].to_numpy() / net.length
    assert max(abs(np.exp(1j * (phase + sign * angle)).mean()) for sign in (1, -1)) > 0.99


@settings(max_examples=12)
@given(st.integers(0, 999), st.integers(4, 80), st.integers(2, 5), st.sampled_from(STATED))
def test_any_rows_get_a_stated_topology_and_finite_times(seed, count, n_columns, topology):
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(count, n_columns)) + 6 * rng.integers(0, 2, (count, n_columns))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ReliabilityWarning)
        net = quiet_fit(rows, dim=1).network(topology=topology)
        assert has_topology(net, topology) and np.isfinite(net.pseudotime(0)).all()


def test_rows_that_are_left_out_without_a_field_get_a_warning_whose_remedy_works():
    line = made.scatter([made.segment((0, 0), (4, 0))], [], 600, 0.08, 0).rows
    rows = np.vstack([line, np.random.default_rng(0).normal([2, 2], 0.08, (300, 2))])
    model = quiet_fit(rows, dim=1, scale=False)
    with pytest.warns(ReliabilityWarning, match="no even field.*background=False"):
        assert model.network().background == pytest.approx(1 / 3, abs=0.03)
    net = model.network(background=False)
    found = net.locate()
    assert (
        net.background == 0 and (found["membership"] == 1).all() and found["distance"].max() < 0.4
    )


def test_a_faint_strand_beside_a_dense_one_is_found_although_the_ridge_misses_it():
    dense, faint = ([made.segment((0, y), (6, y))] for y in (0, 0.32))
    rows = [made.scatter(dense, [], 3000, 0.05, 0).rows, made.scatter(faint, [], 300, 0.03, 1).rows]
    model = quiet_fit(np.vstack(rows), bandwidth=0.14, refine=True)
    assert (made.misses(faint, [c.points for c in model.curves()], 0.02) < 0.05).mean() < 0.5
    found = [branch.points for branch in model.network().branches]
    assert (made.misses(faint, found, 0.02) < 0.05).mean() > 0.9


def test_the_radius_follows_the_noise_along_a_branch():
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 10, 4000)
    rows = np.column_stack([x, rng.normal(0, 0.05 + 0.01 * x, (2, 4000)).T])
    (branch,) = quiet_fit(rows, scale=False).network().branches
    ratios = branch.radius / (np.sqrt(2) * (0.05 + 0.01 * branch.points[:, 0]))
    assert ratios.min() > 0.8 and ratios.max() < 1.2


@given(st.integers(0, 1499), st.integers(0, 1499))
def test_a_path_is_as_long_as_the_pseudotime_and_runs_between_its_places(start, end):
    case, model = fitted("ring_with_spur")
    net = model.network()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ReliabilityWarning)
        path, time = net.path(start, end), net.pseudotime(start)[end]
    assert path.length == pytest.approx(time, abs=1e-9)
    assert np.allclose(path.arc_lengths, made.arcs(path.points))
    assert np.linalg.norm(path.points[[0, -1]] - case.rows[[start, end]], axis=1).max() < 0.25
    assert len(path.radius) == len(path.points) == len(path.is_bridge) + 1


def test_there_is_no_path_across_a_gap_until_it_is_bridged(broken):
    with pytest.raises(GeometryError, match="topology='connected'"):
        broken[1].network().path([1, 0], [4, 0])
    path = broken[1].network(topology="connected").path([1, 0], [4, 0])
    assert path.length == pytest.approx(3, rel=0.02) and path.is_bridge.any()


def test_several_roots_give_the_time_from_the_nearest(broken):
    rows, model = broken
    times = model.network().pseudotime(roots=[[0.0, 0.0], int(rows[:, 0].argmax())])
    assert np.abs(times - np.minimum(rows[:, 0], 5 - rows[:, 0])).mean() < 0.05


def test_a_root_or_a_query_off_the_network_gets_a_warning(labelled):
    net = labelled[1].network()
    with pytest.warns(ReliabilityWarning, match=r"read as a point.*roots=\[3, 17\]"):
        net.pseudotime([3, 17])
    with pytest.warns(ReliabilityWarning, match="1 of 2 rows lie off the network"):
        net.pseudotime([0, -1], pd.DataFrame({"a": [0.0, 5.0], "b": 0.0}))
    with pytest.warns(ReliabilityWarning, match="The end lies off"):
        net.path([0, -1], [0, 4.5])


def test_fitted_rows_keep_their_labels_and_a_root_may_be_one(labelled):
    table, model = labelled
    net = model.network()
    pd.testing.assert_frame_equal(net.locate(), net.locate(table))
    assert model.local_scales().index.equals(table.index)
    assert np.array_equal(net.pseudotime(table.index[40]), net.pseudotime(40))
    assert net.path(table.index[40], table.index[500]).length == net.path(40, 500).length


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(5, 125, 2),
        pd.Index(np.arange(60)[::-1], name="id"),
        pd.Index([f"r{k}" for k in range(60)]),
        pd.date_range("2020-01-01", periods=60, tz="Europe/Paris"),
        pd.MultiIndex.from_product([["a", "b"], range(30)], names=["batch", None]),
    ],
)
def test_the_index_is_saved_without_the_rows_that_were_dropped(index, tmp_path):
    table = pd.DataFrame(made.scatter([made.segment((0, 0), (1, 1))], [], 60, 0.02, 0).rows, index)
    table.iloc[0, 0] = np.nan
    quiet_fit(table, missing="drop").save(tmp_path / "model.nbb")
    net = nbbgeo.load(tmp_path / "model.nbb").network()
    assert net.locate().index.equals(index[1:]) and net.locate().index.names == index.names
    assert np.array_equal(net.pseudotime(8), net.pseudotime(index[9] if index.dtype != int else 8))


def test_labels_that_no_file_holds_are_saved_as_text_with_a_warning(tmp_path):
    table = pd.DataFrame(make_y(60, random_state=0), [frozenset([k]) for k in range(60)])
    with pytest.warns(ReliabilityWarning, match="saved as text"):
        quiet_fit(table).save(tmp_path / "model.nbb")
    assert nbbgeo.load(tmp_path / "model.nbb").local_scales().index[3] == "frozenset({3})"


def test_encode_refuses_swapped_columns(labelled):
    table, model = labelled
    with pytest.raises(InputError, match="same order"):
        model.encode(table[["b", "a"]])
    assert np.array_equal(model.encode(table), model.encode(table.to_numpy()))


def test_a_true_fork_has_support_and_one_that_rests_on_a_few_rows_has_less():
    stray = np.column_stack([np.linspace(0.15, 0.65, 8), np.full(8, -0.6)])
    rows = np.vstack([make_y(600, random_state=0), stray])
    net = quiet_fit(rows, scale=False).network()
    support, is_true = net.support(10), np.linalg.norm(net.junctions, axis=1) < 0.2
    assert sorted(is_true) == [False, True] and net.branches[-1].n_rows < 25
    assert support.junctions[is_true] == 1 and support.junctions[~is_true] < 0.8
    assert support.branches[:-1].min() > 0.8 > support.branches[-1]


def test_what_cannot_be_meant_is_refused_with_a_remedy(labelled):
    model = labelled[1]
    net = model.network()
    for call, message in [
        (lambda: model.network(topology="star"), "'tree'"),
        (lambda: model.network(background=0.1), "unless False"),
        (lambda: net.pseudotime(), "Pass a root"),
        (lambda: net.pseudotime(0, roots=[1]), "not both"),
        (lambda: net.pseudotime(roots=3), "list of places"),
        (lambda: net.pseudotime([1, 2, 3]), "roots="),
        (lambda: net.pseudotime("cell 600"), "labels none"),
        (lambda: net.support(0), "n_resamples"),
    ]:
        with pytest.raises(InputError, match=message):
            call()


@pytest.mark.parametrize("n_columns", [10, 30])
def test_real_cells_are_ordered_by_their_time_and_few_are_background(data_dir, n_columns):
    cells = pd.read_csv(data_dir / "truth" / "cells_hayashi.csv")
    net = quiet_fit(cells.iloc[:, :n_columns], dim=1).network(topology="tree")
    times = net.pseudotime(cells[cells["time"] == cells["time"].min()].iloc[:, :n_columns].median())
    assert spearmanr(times, cells["time"]).statistic > 0.85 and net.background < 0.15
