"""Curves, networks, sets and files of a table that is larger than its draw."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

pytest.importorskip("distributed")

import dask
import dask.array as da
import dask.dataframe as dd

from nbbgeo import NormalBundleBootstrap, load
from nbbgeo.datasets import make_circle, make_sphere, make_y
from nbbgeo.distributed import DistributedBootstrap, executor
from nbbgeo.errors import GeometryError, InputError, ReliabilityWarning

DRAW = 1000
CIRCLE = make_circle(20_000, noise=0.1, random_state=0)
CIRCLE = CIRCLE[np.argsort(np.arctan2(*CIRCLE.T))]  # No chunk has the whole ring.
FORK = pd.DataFrame(make_y(5000, random_state=0), columns=["x", "y"]).rename("cell {}".format)
FORK = FORK.sort_index()


@pytest.fixture(scope="module", autouse=True)
def small_draws():
    with pytest.MonkeyPatch.context() as patch, dask.config.set(scheduler="synchronous"):
        patch.setattr(executor, "_DRAW", DRAW)
        yield


def chunked(X, count=4):
    return da.from_array(X, chunks=(-(-len(X) // count), -1))


@pytest.fixture(scope="module")
def ring():
    return DistributedBootstrap(random_state=0).fit(chunked(CIRCLE))


@pytest.fixture(scope="module")
def fork():
    frame = dd.from_pandas(FORK, npartitions=3)
    return DistributedBootstrap().fit(dd.concat([frame, frame[frame.x > 99]]))


def test_every_row_is_counted_and_located_on_a_ring(ring):
    (curve,) = ring.curves()
    assert (curve.is_closed, curve.n_rows) == (True, len(CIRCLE))
    assert curve.length == pytest.approx(2 * np.pi, rel=0.01)
    numbers, arcs = dask.compute(*ring.locate(chunked(CIRCLE[::20])))
    turns, places = np.exp(2j * np.pi * arcs / curve.length), CIRCLE[::20] @ [1, 1j]
    agreement = max(abs(np.mean(each * places / abs(places))) for each in (turns, turns.conj()))
    assert not numbers.any() and agreement > 0.999
    assert np.allclose(ring.locate(CIRCLE[::20])[1], arcs)


def test_an_open_curve_ends_at_the_outermost_of_all_the_rows():
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.uniform(0, 5, 8000), rng.normal(0, 0.05, 8000)])
    model = DistributedBootstrap(1, bandwidth=0.2, refine=True).fit(chunked(X))
    (curve,), arcs = model.curves(), model.locate()[1].compute()
    assert (arcs.min(), arcs.max()) == pytest.approx((0, curve.length), abs=1e-6)


def test_the_network_is_the_local_one_and_counts_all_the_rows(fork):
    net, local = fork.network(), NormalBundleBootstrap().fit(FORK).network()
    assert len(net.branches) == 3 and np.allclose(net.junctions, local.junctions, atol=0.05)
    assert net.length == pytest.approx(local.length, rel=0.04)
    places = net.locate().compute()
    pd.testing.assert_frame_equal(places, net.locate(FORK), check_index_type=False)
    members = places[places.membership >= 0.5]
    assert [b.n_rows for b in net.branches] == members.groupby("branch").size().tolist()
    radius = np.median(np.concatenate([branch.radius for branch in net.branches]))
    assert radius == pytest.approx(np.sqrt(np.mean(members.distance**2)), rel=0.1)


@pytest.mark.filterwarnings("ignore:.*rows lie off the network")
def test_a_root_is_any_row_of_the_whole_table(fork):
    net, row = fork.network(), int(FORK.y.argmin())
    expected = net.pseudotime(FORK.iloc[row], FORK)
    for times in (net.pseudotime(row), net.pseudotime(roots=[FORK.index[row]])):
        assert np.allclose(times.compute().loc[FORK.index], expected)
    assert net.path(row, FORK.index[-1]).length == pytest.approx(expected[-1], abs=1e-3)
    assert net.to_swc(root=row) == net.to_swc(root=FORK.iloc[row])
    with pytest.raises(InputError, match="labels none"):
        net.pseudotime("cell -1")


def test_a_frames_places_keep_its_labels(fork):
    curve, arc = dask.compute(*fork.locate())
    assert list(arc.index) == list(FORK.index) and curve.dtype == np.intp
    assert np.allclose(arc, fork.locate(FORK)[1], equal_nan=True)


def test_the_set_for_the_mean_narrows_with_all_the_rows_and_holds_the_truth(ring):
    band, local = ring.confidence_set(), NormalBundleBootstrap().fit(CIRCLE).confidence_set()
    assert 0.9 < band.radius.mean() / local.radius.mean() < 1.3  # The draw alone gives over 2.
    angles = np.linspace(0, 2 * np.pi, 500)
    truth = np.column_stack([np.cos(angles), np.sin(angles)])
    assert 0.8 < band.contains(truth).mean() < 0.99
    rows = CIRCLE[band.rows]
    assert np.abs(np.angle((rows @ [1, 1j]) / (band.center @ [1, 1j]))).max() < 0.1


def test_noise_that_successive_rows_share_is_found_though_the_draw_skips_them():
    angles, noise = np.arange(20_000) / 300, np.random.default_rng(0).normal(0, 0.1, 10_000)
    X = (1 + noise.repeat(2)[:, None]) * np.column_stack([np.cos(angles), np.sin(angles)])
    model = DistributedBootstrap(1, bandwidth=0.3, refine=True).fit(chunked(X))
    with pytest.warns(ReliabilityWarning, match="successive rows"):
        assert len(model.confidence_set().doubts) == 1


def test_other_sets_rest_on_the_draw(ring):
    upper = ring.confidence_set(target=0.8413)
    assert np.hypot(*upper.center.T).mean() == pytest.approx(1.1, abs=0.02)
    grouped = ring.confidence_set(groups=da.arange(len(CIRCLE)))
    assert grouped.radius.mean() > 1.5 * ring.confidence_set().radius.mean()
    with pytest.raises(InputError, match="20000 in all"):
        ring.confidence_set(groups=np.arange(DRAW))


def test_rows_and_their_gaps_are_scored_near_the_true_density(ring):
    fresh = make_circle(2000, noise=0.1, random_state=1)
    radii = np.hypot(*fresh.T)
    truth = norm.logpdf(radii, 1, 0.1) - np.log(2 * np.pi * radii)
    assert ring.score(chunked(fresh)) == pytest.approx(truth.mean(), abs=0.1)
    fresh[::7, 0] = np.nan
    assert np.allclose(ring.score_samples(chunked(fresh)).compute(), ring.score_samples(fresh))


def test_a_file_holds_the_ridge_of_all_the_rows_and_only_the_draw(ring, tmp_path):
    ring.save(tmp_path / "ring.nbb")
    loaded = load(tmp_path / "ring.nbb")
    assert len(loaded.status_) == DRAW and loaded.curves()[0].length == ring.curves()[0].length
    expected = ring.transform(chunked(CIRCLE[::99])).compute()
    assert np.array_equal(loaded.transform(CIRCLE[::99]), expected)


def test_saving_a_plain_ridge_says_that_it_is_that_of_the_draw(tmp_path):
    model = DistributedBootstrap(1, bandwidth=0.3).fit(chunked(CIRCLE[::10]))
    with pytest.warns(ReliabilityWarning, match="1,000 drawn"):
        model.save(tmp_path / "plain.nbb")
    moved = load(tmp_path / "plain.nbb").transform(CIRCLE[:99])
    assert np.allclose(moved, model.transform(chunked(CIRCLE[:99])).compute(), atol=0.05)


def test_a_surface_has_no_curves():
    model = DistributedBootstrap(2, bandwidth=0.3).fit(chunked(make_sphere(500, random_state=0)))
    for method in (model.curves, model.locate, model.network):
        with pytest.raises(GeometryError, match="dimension"):
            method()
