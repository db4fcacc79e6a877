import os
import pickle
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

pytest.importorskip("distributed")

import dask.array as da
import dask.dataframe as dd
from dask.distributed import Client, LocalCluster

from nbbgeo import FlowStatus, GaussianKDE, NormalBundleBootstrap, SubspaceConstrainedFlow
from nbbgeo._parallel import reporting
from nbbgeo.datasets import make_circle, make_closed_curve, make_sphere
from nbbgeo.distributed import DistributedBootstrap, executor, using_cluster
from nbbgeo.errors import InputError, OffRidgeWarning
from nbbgeo.model import fit

CIRCLE = make_circle(6000, noise=0.1, random_state=0)
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "silence_logs": 50, **LOOPBACK}
    with LocalCluster(**options) as cluster, Client(cluster) as connection:
        yield connection


def local(X, bandwidth, dim=1):
    return SubspaceConstrainedFlow(GaussianKDE(X, bandwidth, algorithm="direct"), dim).limit(X)


def chunked(X, count=5):
    return da.from_array(X, chunks=(-(-len(X) // count), -1))


def kill_a_worker(client):
    """End one of this cluster's worker processes without warning; its nanny starts another."""
    client.wait_for_workers(2)
    os.kill(next(iter(client.run(os.getpid).values())), signal.SIGKILL)


@pytest.mark.parametrize(
    ("X", "dim"),
    [
        (CIRCLE, 1),
        (CIRCLE[np.argsort(CIRCLE[:, 0])], 1),
        (make_sphere(2000, random_state=0), 2),
        (make_closed_curve(600, 20, random_state=0), 1),
    ],
    ids=["circle", "sorted", "sphere", "20 columns"],
)
def test_the_ridge_is_the_local_one(client, X, dim):
    model, expected = DistributedBootstrap(dim, bandwidth=0.3), local(X, 0.3, dim)
    points = model.fit_transform(chunked(X))
    assert isinstance(points, da.Array) and points.shape == X.shape
    assert np.abs(points.compute() - expected.points).max() < 1e-5 * 0.3
    assert np.array_equal(model.status_.compute(), expected.status)


def test_outliers_get_their_local_results(client):
    outliers = [[3.0, 0.0], [9.0, 9.0], [9.1, 9.0], [9.3, 9.1], [1e5, 0.0], [1e12, 1e12]]
    X = np.vstack([outliers[::2], CIRCLE[:2000], outliers[1::2]])
    model, expected = DistributedBootstrap(1, bandwidth=0.2), local(X, 0.2)
    with pytest.warns(OffRidgeWarning, match="3 of 2,006 rows .*3 isolated"):
        points = model.fit_transform(chunked(X)).compute()
    assert np.allclose(points, expected.points, rtol=1e-14, atol=1e-5 * 0.2)
    assert np.array_equal(model.status_.compute(), expected.status)


def test_new_points_get_their_local_results_and_far_ones_stay_finite(client):
    edge = CIRCLE[np.linalg.norm(CIRCLE, axis=1).argmax()]
    starts = edge + 0.1 * np.array([[0], [2], [4], [1000]]) * edge / np.linalg.norm(edge)
    model = DistributedBootstrap(1, bandwidth=0.1).fit(chunked(CIRCLE))
    found = model.transform(da.from_array(starts)).compute()
    flow = SubspaceConstrainedFlow(GaussianKDE(CIRCLE, 0.1, algorithm="direct"), 1)
    assert np.abs(found - flow.limit(starts).points)[:3].max() < 1e-5 * 0.1
    assert np.isfinite(found).all()


@pytest.mark.parametrize(("n_columns", "refine"), [(2, False), (2, True), (8, True)])
def test_no_process_holds_all_the_rows(client, monkeypatch, n_columns, refine):
    monkeypatch.setattr(executor, "_DRAW", 500)
    X = make_circle(60_000, noise=0.1, random_state=0)
    X = np.hstack([X, np.random.default_rng(0).normal(0, 0.05, (len(X), n_columns - 2))])
    sizes, settle = [], fit.settle_density
    spy = lambda *arguments: sizes.append(len(arguments[2].rows)) or settle(*arguments)  # noqa: E731
    monkeypatch.setattr(fit, "settle_density", spy)
    model = DistributedBootstrap(refine=refine).fit(chunked(X, 10))
    assert sizes == [500] and model.dim_ == 1
    assert len(pickle.dumps(model.record_.ridge.compute())) < X.nbytes / 4
    if refine:  # The pilot saw 500 rows, but all of them moved it.
        radii = np.linalg.norm(model.transform(chunked(X[:500], 1)).compute(), axis=1)
        assert np.sqrt(np.mean((radii - 1) ** 2)) < 0.004


def test_new_rows_are_lazy_seeded_and_keep_the_spread(client):
    model = DistributedBootstrap(1, bandwidth=0.3, n_neighbors=4, random_state=0)
    model.fit(chunked(CIRCLE, 3))
    rows, augmented = model.sample(10_001), model.augment().compute()
    assert isinstance(rows, da.Array) and rows.shape == (10_001, 2)
    assert np.array_equal(rows.compute(), model.sample(10_001).compute())
    assert augmented.shape == (4 * len(CIRCLE), 2)
    for table in (rows.compute(), augmented, model.sample(3000, fill=True).compute()):
        radii = np.linalg.norm(table, axis=1)
        assert (radii.mean(), radii.std()) == pytest.approx((1, 0.1), abs=0.01)


def test_new_rows_keep_their_columns_kinds(client):
    model = DistributedBootstrap(1, bandwidth=0.3, bounds={1: (-2, 2)}, random_state=0)
    rows = model.fit(chunked(CIRCLE[:900].round(2), 2)).sample(500, novelty=0.5).compute()
    assert np.array_equal(rows, rows.round(2)) and len(np.unique(rows, axis=0)) > 450


def test_a_dataframe_keeps_its_columns_index_and_units(client):
    angle = np.random.default_rng(0).uniform(-180, 180, 1500)
    latitude = 20 * np.sin(np.radians(angle)) + 20 * (np.linalg.norm(CIRCLE[:1500], axis=1) - 1)
    table = pd.DataFrame({"lon": angle, "lat": latitude}, index=np.arange(1500) + 7)
    settings = {"dim": 1, "bandwidth": 8.0, "lonlat": ("lon", "lat")}
    frame = dd.from_pandas(table, npartitions=3)
    frame = dd.concat([frame, frame[frame.lat > 1000]])  # The last partitions are empty.
    model = DistributedBootstrap(**settings).fit(frame)
    found = model.transform(frame).compute()
    assert list(found.columns) == ["lon", "lat"] and found.index.equals(table.index)
    assert np.allclose(found, NormalBundleBootstrap(**settings).fit_transform(table), 0, 1e-5 * 8)
    new = model.sample(100).compute()
    assert list(new.columns) == ["lon", "lat"] and len(new) == 100
    with pytest.raises(InputError, match="same columns"):
        model.transform(frame[["lat", "lon"]])


def shuffled(table):
    """Return a frame whose rows come in another order each time that it is computed."""
    frame = dd.from_pandas(table, npartitions=4).shuffle("x")
    return frame.map_partitions(lambda rows: rows.sample(frac=1), meta=table.iloc[:0])


@pytest.mark.parametrize("is_weighted", [False, True])
def test_every_row_keeps_its_own_label_and_weight_after_a_shuffle(client, is_weighted):
    table = pd.DataFrame(CIRCLE[:2000], columns=["x", "y"], index=np.arange(2000) + 7)
    table["w"] = np.where(np.hypot(table.x, table.y) > 1, 5.0, 1.0)
    frame, settings = shuffled(table), {"dim": 1, "bandwidth": 0.3}
    model, local = DistributedBootstrap(**settings), NormalBundleBootstrap(**settings)
    expected = local.fit_transform(
        table[["x", "y"]], sample_weight=table.w if is_weighted else None
    )
    found = model.fit_transform(frame[["x", "y"]], sample_weight=frame.w if is_weighted else None)
    for result in (found, model.transform(frame[["x", "y"]])):
        assert np.allclose(result.compute().loc[table.index], expected, 0, 1e-5)


@pytest.mark.parametrize("X", [CIRCLE, make_closed_curve(1500, 5, random_state=0)], ids=len)
def test_weights_give_the_local_fit_and_the_weighted_law(client, X):
    X = X[np.argsort(X[:, 0])]
    is_right = X[:, 0] > np.median(X[:, 0])
    weights = np.where(is_right, 3.0, 1.0) * np.random.default_rng(0).integers(0, 3, len(X))
    local = NormalBundleBootstrap().fit(X, sample_weight=weights)
    model = DistributedBootstrap(random_state=0)
    found = model.fit_transform(chunked(X, 3), sample_weight=da.from_array(weights, chunks=700))
    assert model.bandwidth_ == pytest.approx(local.bandwidth_)
    assert np.allclose(found.compute(), local.project().points, 0, 1e-4 * local.bandwidth_)
    for new in (model.sample(8000), model.augment()):
        share = np.mean(new.compute()[:, 0] > np.median(X[:, 0]))
        assert share == pytest.approx(np.average(is_right, weights=weights), abs=0.03)


@pytest.mark.parametrize(
    ("weights", "message"),
    [(-np.ones(6000), "at least 0"), (np.zeros(6000), "all zero"), (np.ones(5), "6000 in all")],
)
def test_bad_weights_are_refused_on_the_workers_too(weights, message):
    with pytest.raises(InputError, match=message):
        DistributedBootstrap().fit(chunked(CIRCLE, 3), sample_weight=weights)


@pytest.mark.parametrize(
    "settings",
    [
        {"distance": "euclidean", "algorithm": "tree"},
        {"n_neighbors": "unimodal"},
        {"n_neighbors": np.arange(600) % 5, "transport": "projected"},
        {"n_leading": 1, "n_jobs": 1},
    ],
)
def test_one_chunk_gives_the_local_rows_with_any_of_the_local_arguments(settings):
    local = NormalBundleBootstrap(**settings).fit(CIRCLE[:600])
    model = DistributedBootstrap(**settings).fit(chunked(CIRCLE[:600], 1))
    assert model.get_params().keys() == local.get_params().keys()
    assert np.allclose(model.augment().compute(), local.augment(), 0, 1e-5)


def test_using_a_cluster_changes_no_bit_of_an_estimators_rows(client):
    def rows():
        return NormalBundleBootstrap(1, bandwidth=0.3, random_state=0).fit(CIRCLE).sample(100)

    def flows_run():
        events = client.run_on_scheduler(lambda dask_scheduler: list(dask_scheduler.transition_log))
        return sum(str(event[0]).startswith("_run-") for event in events)

    with using_cluster(client.scheduler.address):
        remote = rows()
    count = flows_run()
    assert count > 0 and np.array_equal(remote, rows())


def test_a_worker_lost_during_a_flow_changes_nothing(client):
    flow, reports = SubspaceConstrainedFlow(GaussianKDE(CIRCLE, 0.3, algorithm="direct"), 1), []

    def kill_at_first_report(task, done, total):
        reports.append(done)
        if len(reports) == 1:
            kill_a_worker(client)

    with using_cluster(client), reporting(kill_at_first_report):
        found = flow.limit(CIRCLE)
    assert reports[0] < reports[-1] == len(CIRCLE)
    assert np.array_equal(found.points, flow.limit(CIRCLE).points)


def test_a_worker_lost_with_part_of_a_fit_changes_nothing(client):
    client.wait_for_workers(2)
    model = DistributedBootstrap(1, bandwidth=0.3)
    points = model.fit_transform(chunked(CIRCLE, 12))
    assert all(client.has_what().values())
    kill_a_worker(client)
    assert np.abs(points.compute() - local(CIRCLE, 0.3).points).max() < 1e-5 * 0.3
    assert np.all(model.status_.compute() == FlowStatus.ON_RIDGE)


@pytest.mark.parametrize(
    ("X", "options", "cause"),
    [
        (CIRCLE, {}, "must be a Dask array"),
        (da.ones(5), {}, "rows and columns"),
        (da.ones((2, 2)), {}, "at least 3"),
        (da.full((9, 2), np.nan), {}, "NaN"),
        (dd.from_pandas(pd.DataFrame({"a": ["x"] * 5}), 2), {}, "only text"),
        (chunked(CIRCLE), {"dim": 3}, "exceeds"),
        (chunked(CIRCLE), {"n_neighbors": "bimodal"}, "n_neighbors"),
    ],
)
def test_bad_input_gets_an_error_that_names_the_cause(client, X, options, cause):
    with pytest.raises(InputError, match=cause):
        DistributedBootstrap(**options).fit(X)


def test_use_before_fit_is_refused():
    with pytest.raises(ValueError, match="not fitted"):
        DistributedBootstrap().sample(1)


def test_a_cluster_without_workers_and_a_malformed_address_are_named():
    cluster = LocalCluster(n_workers=0, silence_logs=50, **LOOPBACK)
    with cluster, pytest.raises(InputError, match="no workers"):
        using_cluster(cluster.scheduler_address, timeout=1).__enter__()
    with pytest.raises(InputError, match="must be a Dask client"):
        using_cluster(8786).__enter__()


def test_without_dask_the_error_names_the_extra():
    script = "import sys; sys.modules['dask'] = None; import nbbgeo.distributed"
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "MissingDependencyError: Work on a cluster needs Dask" in output.stderr


def test_rings_of_two_sizes_each_get_their_own_bandwidth(client):
    radii = np.repeat([1, 0.05], 1500)
    X = radii[:, None] * make_circle(3000, noise=0.04, random_state=0)
    points = np.asarray(DistributedBootstrap().fit_transform(chunked(X)))
    assert np.sqrt(np.mean((np.hypot(*points.T) / radii - 1) ** 2)) < 0.012


@pytest.mark.filterwarnings("ignore:.*outside the bounds")
def test_stated_bounds_leave_sorted_chunks_their_true_shares(client):
    X = CIRCLE[np.argsort(CIRCLE[:, 0])][::3]
    model = DistributedBootstrap(1, bandwidth=0.3, bounds={0: (-0.4, None)}).fit(chunked(X, 4))
    new, within = model.sample(2000, random_state=0).compute(), X[X[:, 0] > -0.4]
    assert new[:, 0].min() >= -0.4
    assert np.mean(new[:, 0] < 0) == pytest.approx(np.mean(within[:, 0] < 0), abs=0.02)


def test_a_series_of_weights_goes_by_position_where_labels_repeat(client, tmp_path):
    table = pd.DataFrame(CIRCLE[:1200], columns=["x", "y"])
    for number in range(3):
        table[400 * number : 400 * number + 400].to_csv(tmp_path / f"{number}.csv", index=False)
    weights = pd.Series(np.where(table["x"] > 0, 3.0, 1.0))
    model = DistributedBootstrap(1, bandwidth=0.3)
    model.fit(dd.read_csv(tmp_path / "*.csv"), sample_weight=weights)
    new = np.asarray(model.sample(2000, random_state=0).compute())
    assert np.mean(new[:, 0] > 0) == pytest.approx(0.75, abs=0.04)
