import json
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.stats import spearmanr
from sklearn.metrics import adjusted_rand_score, roc_auc_score
from webs import degrees, fitted, made, quiet_fit

import nbbgeo
from nbbgeo.datasets import make_sphere, make_y
from nbbgeo.errors import FrozenError, GeometryError, InputError, ReliabilityWarning


def lines_of(net):
    return [branch.points for branch in net.branches]


@pytest.mark.parametrize("share", [0, 0.6])
def test_a_web_is_found_whole_and_nothing_else_is(share):
    case, model = fitted("web", share)
    net = model.network()
    assert (made.misses(lines_of(net), case.lines, 0.004) < 0.02).mean() > 0.93
    assert (made.misses(case.lines, lines_of(net), 0.004) < 0.02).mean() > 0.95
    assert degrees(net) == [1, 1, 1, 1, 2, 3, 3]
    assert cdist(case.junctions, net.junctions).min(axis=1).max() < 0.03
    assert net.background == pytest.approx(share, abs=0.05)
    assert f"background  {net.background:.0%}" in model.summary(network=True)


def test_the_summary_does_not_search_for_the_network_unless_asked(monkeypatch):
    model = quiet_fit(make_y(200, random_state=1))
    monkeypatch.setattr("nbbgeo.geometry.curves.sequence.trace", None)
    assert "background" not in model.summary()


def test_the_junctions_of_the_curves_are_the_true_ones_under_background():
    case, model = fitted("web", 0.6)
    curves = model.ridge_.curves()
    assert len(curves) > 10 and len(curves.junctions) == 2
    for fork in curves.junctions:
        assert cdist([fork.point], case.junctions).min() < 0.03
        for number, arc in zip(fork.curves, fork.arc_lengths, strict=True):
            place = curves[number].points[np.abs(curves[number].arc_lengths - arc).argmin()]
            assert np.linalg.norm(place - fork.point) < 4 * model.bandwidth_


def test_membership_is_a_probability_that_tells_rows_from_background():
    case, model = fitted("web", 0.6)
    membership, belongs = model.network().locate()["membership"], case.branch >= 0
    assert roc_auc_score(belongs, membership) > 0.93
    for low, high in ((0, 0.2), (0.2, 0.7), (0.7, 1)):
        some = membership.between(low, high)
        assert belongs[some].mean() == pytest.approx(membership[some].mean(), abs=0.1)


def test_background_does_not_widen_the_bandwidth():
    case, model = fitted("web", 0.6)[:2]
    scales = model.local_scales()[case.branch >= 0].median()
    assert scales["bandwidth"] < 4 * scales["noise"]


def test_uniform_noise_has_an_empty_network_that_still_answers():
    model = quiet_fit(np.random.default_rng(0).random((1500, 2)))
    with pytest.warns(ReliabilityWarning, match="network is empty"):
        net = model.network()
    assert not net.branches and not net.graph and net.junctions.shape == (0, 2)
    assert net.background == 1 and net.to_frame().empty
    assert net.locate([[0.5, 0.5]]).iloc[0].tolist()[::2] == [-1, np.inf]
    with pytest.raises(GeometryError, match="empty"):
        net.pseudotime(0)


@pytest.mark.parametrize(("count", "n_columns"), [(100, 2), (300, 2), (1000, 2), (1000, 3)])
def test_little_noise_under_a_wide_bandwidth_has_no_network_either(count, n_columns):
    for seed in range(3):
        model = quiet_fit(np.random.default_rng(seed).random((count, n_columns)), dim=1)
        with pytest.warns(ReliabilityWarning, match="network is empty"):
            model.network()


def test_the_threshold_decides_whether_a_faint_line_is_kept():
    strong = made.scatter([made.segment((0.1, 0.3), (0.9, 0.3))], [], 1600, 0.01, 0, 0.6)
    faint = made.scatter([made.segment((0.1, 0.7), (0.9, 0.7))], [], 150, 0.01, 1)
    model = quiet_fit(np.vstack([strong.rows, faint.rows]), bandwidth=0.03, refine=True)
    first, second = model.network().branches
    assert first.significance > second.significance > 4
    (kept,) = model.network(threshold=1.2 * second.significance).branches
    assert np.allclose(kept.points[:, 1], 0.3, atol=0.02)


def test_a_sparse_stretch_is_kept_where_there_is_no_background():
    rng = np.random.default_rng(0)
    x = np.r_[rng.uniform(0, 2, 600), np.linspace(2, 4, 40), rng.uniform(4, 6, 600)]
    net = quiet_fit(rng.normal(np.column_stack([x, 0 * x]), 0.04), bandwidth=0.12).network()
    assert degrees(net) == [1, 1] and net.length == pytest.approx(6, rel=0.04)


@pytest.mark.parametrize(
    ("name", "expected"),
    [("horseshoe", [1, 1]), ("crossing", [1, 1, 1, 1, 4]), ("hairpins", [1, 1])],
)
def test_the_graph_has_the_true_ends_and_junctions(name, expected):
    assert degrees(fitted(name)[1].network()) == expected


def test_a_ring_with_a_spur_keeps_its_loop():
    net = fitted("ring_with_spur")[1].network()
    ring, spur = net.branches
    assert ring.is_closed and not spur.is_closed and nx.number_of_selfloops(net.graph) == 1
    assert ring.length == pytest.approx(2 * np.pi, rel=0.03)
    around = net.pseudotime([2, 0.2], [[0, 1], [0, -1], [-1, 0]])
    assert around == pytest.approx(1.02 + np.pi * np.array([0.5, 0.5, 1]), abs=0.12)


def test_a_tree_in_many_columns_has_its_forks_its_branches_and_its_times():
    case, model = fitted("tree", 5, 12, 1500)
    net, root = model.network(), int(case.time.argmin())
    assert degrees(net) == [1, 1, 1, 1, 3, 3]
    assert adjusted_rand_score(case.branch, net.locate()["branch"]) > 0.75
    assert spearmanr(net.pseudotime(root), case.time).statistic > 0.98
    new = made.scatter(case.lines[:1], [], 200, 0.06, 1)
    assert np.abs(net.pseudotime(np.zeros(12), new.rows) - new.time).mean() < 0.07


@pytest.fixture(scope="module")
def lasso():
    return fitted("ring_with_spur")[1].network()


@given(st.lists(st.integers(0, 1499), min_size=3, max_size=3))
def test_pseudotime_is_a_distance(lasso, rows):
    ways = np.array([lasso.pseudotime(row)[rows] for row in rows])
    assert np.allclose(ways, ways.T) and np.allclose(np.diag(ways), 0)
    assert ways[0, 2] <= ways[0, 1] + ways[1, 2] + 1e-9


def test_pseudotime_between_nodes_is_the_shortest_path_of_the_graph():
    net = fitted("crossing")[1].network()
    graph = net.graph
    points = np.array([graph.nodes[node]["point"] for node in graph])
    assert np.array_equal(points[:1], net.junctions)
    for node, ways in nx.all_pairs_dijkstra_path_length(graph, weight="length"):
        assert np.allclose(net.pseudotime(points[node], points), [ways[other] for other in graph])


def test_rows_that_the_root_does_not_reach_are_infinitely_far_with_a_warning():
    case, model = fitted("web", 0)
    with pytest.warns(ReliabilityWarning, match="do not reach the root"):
        times = model.network().pseudotime([0.06, 0.1])
    assert np.array_equal(np.isinf(times), case.branch == 5)


def test_lengths_and_distances_are_in_the_users_units_when_columns_are_scaled():
    table = pd.DataFrame(make_y(random_state=0) * [1, 50], columns=["length", "b"])
    model = quiet_fit(table.set_index(table.index + 7), scale=True)
    net = model.network()
    found, frame = net.locate(table.set_index(table.index + 7)), net.to_frame()
    assert found.index[0] == 7 and net.unit == "column units"
    fine = made.evenly(lines_of(net), 0.02)
    assert np.quantile(np.abs(found["distance"] - cdist(table, fine).min(axis=1)), 0.95) < 0.03
    for number, branch in enumerate(net.branches):
        assert np.allclose(branch.arc_lengths, made.arcs(branch.points))
        inner = net.locate(pd.DataFrame(branch.points[1:-1], columns=table.columns))
        assert (inner["branch"] == number).all()
        assert np.allclose(inner["arc_length"], branch.arc_lengths[1:-1])
        assert np.allclose(frame.loc[frame["branch"] == number, "length_"], branch.length)
    scaled = model.network("model")
    assert scaled.length == pytest.approx(
        sum(made.arcs(p / model.scale_)[-1] for p in lines_of(net))
    )


def test_weights_mean_repetition_and_a_weight_of_zero_takes_a_branch_away():
    rows = made.crossing(0, 600).rows
    weights = np.random.default_rng(0).integers(1, 4, 600)
    weighted = quiet_fit(rows, weights, bandwidth=0.09).network()
    repeated = quiet_fit(rows.repeat(weights, axis=0), bandwidth=0.09).network()
    assert degrees(weighted) == degrees(repeated) == [1, 1, 1, 1, 4]
    assert weighted.length == pytest.approx(repeated.length, rel=0.02)
    level = quiet_fit(rows, made.crossing(0, 600).branch == 0, bandwidth=0.09).network()
    assert degrees(level) == [1, 1] and level.branches[0].n_rows < 350


@pytest.mark.parametrize("factor", [1e-120, 1e120])
def test_a_network_scales_with_its_rows(factor):
    net = quiet_fit(factor * make_y(300, random_state=0)).network()
    assert degrees(net) == [1, 1, 1, 3] and net.length / factor == pytest.approx(3, rel=0.08)


def test_a_network_is_the_same_after_saving_and_pickling(tmp_path):
    model = fitted("crossing")[1]
    model.save(tmp_path / "model.nbb")
    net = model.network()
    for other in (nbbgeo.load(tmp_path / "model.nbb").network(), pickle.loads(pickle.dumps(net))):
        pd.testing.assert_frame_equal(other.to_frame(), net.to_frame())
        pd.testing.assert_frame_equal(other.locate(), net.locate())


def test_a_branch_runs_across_the_seam_of_a_periodic_column():
    rows = made.scatter([made.segment((20, 0), (28, 2))], [], 400, 0.1, 0).rows
    net = quiet_fit(np.column_stack([rows[:, 0] % 24, rows[:, 1]]), periodic={0: 24}).network()
    assert degrees(net) == [1, 1] and net.length == pytest.approx(np.hypot(8, 2), rel=0.05)


@pytest.fixture(scope="module")
def pacific():
    """A fork on the equator, whose stem crosses the date line."""
    ends = [(165, 0), (195, 12), (195, -12)]
    rows = made.scatter([made.segment((185, 0), end) for end in ends], [], 700, 0.4, 0).rows
    return quiet_fit(pd.DataFrame(rows[:, ::-1], columns=["lat", "lon"]), lonlat=("lon", "lat"))


def test_on_the_globe_lengths_are_kilometres_and_the_summary_says_so(pacific):
    net = pacific.network("km")
    assert net.unit == "km" and np.allclose(net.junctions, [[0, 185]], atol=0.6)
    assert net.branches[0].length == pytest.approx(20 * 111.2, rel=0.05)
    beside = net.locate(pd.DataFrame({"lat": [10.0], "lon": [170.0]}))
    assert beside["distance"][0] == pytest.approx(1112, rel=0.03) and beside["membership"][0] < 0.01
    assert f"{pacific.curves('km')[0].length:,.6g} km" in pacific.summary("km")
    assert f"{pacific.curves()[0].length:.4g} degrees" in pacific.summary()


def test_geojson_is_cut_at_the_date_line_and_opens_in_gdal(pacific, tmp_path):
    pyogrio, net = pytest.importorskip("pyogrio"), pacific.network("km")
    collection = net.to_geojson()
    west, east = collection["features"][0]["geometry"]["coordinates"]
    assert abs(west[-1][0]) == 180 and east[0] == [-west[-1][0], west[-1][1]]
    assert max(np.abs(np.diff(np.array(part)[:, 0])).max() for part in (west, east)) < 2
    (tmp_path / "net.geojson").write_text(json.dumps(collection))
    meta, _, shapes, fields = pyogrio.raw.read(tmp_path / "net.geojson")
    lengths = fields[list(meta["fields"]).index("length")]
    assert len(shapes) == 3 and np.allclose(lengths, [branch.length for branch in net.branches])


@pytest.mark.parametrize(
    ("argument", "factor"), [({"depth": "z"}, 1), ({"height": ("z", "m")}, -1000)]
)
def test_a_line_at_depth_has_its_physical_length(argument, factor, tmp_path):
    rng = np.random.default_rng(0)
    lon, depth = rng.uniform(0, 10, 500), rng.normal(600, 10, 500)
    table = pd.DataFrame({"z": factor * depth, "lon": lon, "lat": rng.normal(0, 0.1, 500)})
    model = quiet_fit(table, lonlat=("lon", "lat"), **argument)
    model.save(tmp_path / "model.nbb")
    net = nbbgeo.load(tmp_path / "model.nbb").network("km")
    assert net.length == pytest.approx(np.radians(10) * (6371 - 600), rel=0.02)
    assert np.allclose(model.decode(model.encode(table)), table)
    heights = np.array(net.to_geojson()["features"][0]["geometry"]["coordinates"])[:, 2]
    assert np.allclose(heights, -600e3, rtol=0.02)
    transform, point, step = model.record_.transform, model.encode(table[:1]), rng.normal(size=3)
    change = (model.decode(point + 1e-6 * step) - model.decode(point - 1e-6 * step)) / 2e-6
    assert np.allclose(transform.differential(step, point), change, rtol=1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"depth": 2}, "give lonlat too"),
        ({"lonlat": (0, 1), "depth": 2, "height": 2}, "Leave one out"),
        ({"lonlat": (0, 1), "depth": 1}, "Name each once"),
        ({"lonlat": (0, 1), "depth": (2, "fathom")}, "unit of depth"),
        ({"lonlat": (0, 1), "depth": 2}, "past the centre"),
    ],
)
def test_a_depth_that_cannot_be_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        quiet_fit(np.random.default_rng(0).random((20, 3)) * [1, 1, 1e5], **arguments)


def test_bad_requests_are_refused_with_a_remedy(lasso):
    model = fitted("ring_with_spur")[1]
    for call, message in [
        (lambda: model.network(threshold=0), "threshold"),
        (lambda: model.network("km"), "lonlat"),
        (lambda: lasso.pseudotime(1500), "root"),
        (lambda: lasso.pseudotime([1, 2, 3]), "one point of 2"),
        (lambda: lasso.locate([[1, 2, 3]]), "features"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
    with pytest.raises(FrozenError):
        lasso.branches = []
    with pytest.raises(GeometryError, match="dim=1"):
        quiet_fit(make_sphere(200, random_state=0), dim=2, bandwidth=0.4).network()
    with pytest.raises(GeometryError, match="GeoJSON holds"):
        fitted("tree", 5, 12, 1500)[1].network().to_geojson()
    with pytest.warns(ReliabilityWarning, match="no lonlat"):
        lasso.to_geojson()


def test_the_motorcycle_data_are_one_branch_from_first_to_last(data_dir):
    net = quiet_fit(pd.read_csv(data_dir / "mcycle.csv")[["times", "accel"]]).network()
    (branch,) = net.branches
    assert np.ptp(branch.points[:, 0]) > 45 and branch.points[:, 1].min() < -110


def test_a_stellar_stream_is_followed_and_its_field_is_not(data_dir):
    stars = pd.read_csv(data_dir / "more" / "gd1_stream.csv")[["phi1", "phi2"]]
    (branch,) = quiet_fit(stars).network().branches
    assert branch.length > 20 and np.abs(branch.points[:, 1]).max() < 0.8


def test_a_thin_waist_between_two_clusters_is_no_gap(data_dir):
    net = quiet_fit(pd.read_csv(data_dir / "faithful.csv")[["eruptions", "waiting"]]).network()
    assert degrees(net) == [1, 1] and net.background < 0.05
