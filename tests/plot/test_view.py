from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nbbgeo import NormalBundleBootstrap, plot
from nbbgeo._warnings import holding_warnings
from nbbgeo.datasets import make_circle, make_helix
from nbbgeo.plot.view import Axis, View


def steps(line):
    moves = np.abs(np.diff(line, axis=0))
    return moves[np.isfinite(moves).all(axis=1)]


def belt(low, high):
    rng = np.random.default_rng(0)
    lon = rng.uniform(low, high, 400)
    lat = 20 * np.sin(np.radians(2 * lon)) + rng.standard_normal(400)
    return pd.DataFrame({"lat": lat, "lon": (lon + 180) % 360 - 180})


@given(st.integers(0, 2**32), st.floats(-10, 10))
def test_a_path_on_a_torus_keeps_its_length_and_stays_in_the_picture(seed, start):
    axes = (Axis("a", period=4.0, start=start), Axis("b", period=6.0))
    path = np.random.default_rng(seed).uniform(-1, 1.5, (50, 2)).cumsum(axis=0)
    line = View(np.asarray, axes, path, np.eye(2)).polyline([path])
    assert (steps(line) <= 1.5 + 1e-9).all()
    assert (np.nanmin(line, axis=0) >= np.array([start, 0]) - 1e-9).all()
    assert (np.nanmax(line, axis=0) <= np.array([start + 4, 6]) + 1e-9).all()
    # A step that cuts a corner of the picture loses the piece between its two crossings.
    assert steps(line).sum() == pytest.approx(steps(path).sum(), rel=0.05)


def test_a_curve_round_the_globe_runs_to_both_edges_and_not_across(drawn):
    ax = plot.overview(
        NormalBundleBootstrap(1, bandwidth=8, lonlat=("lon", "lat")).fit(belt(0, 360))
    )
    line = drawn(ax, "ridge")
    assert steps(line).max() < 10
    assert (np.nanmin(line[:, 0]), np.nanmax(line[:, 0])) == pytest.approx((-180, 180))
    assert (ax.get_xlabel(), ax.get_xlim()) == ("lon", (-180, 180))


def test_a_region_astride_the_date_line_is_kept_whole_with_the_users_longitudes(drawn):
    model = NormalBundleBootstrap(1, bandwidth=3, lonlat=("lon", "lat")).fit(belt(160, 200))
    ax = plot.overview(model)
    assert np.ptp(drawn(ax, "data")[:, 0]) < 40
    assert ax.xaxis.get_major_formatter()(190.0, 0) == "\N{MINUS SIGN}170"


def test_a_periodic_column_draws_no_line_across_its_seam(drawn):
    model = NormalBundleBootstrap(1, bandwidth=8, periodic={"lon": 360}).fit(belt(0, 360))
    assert steps(drawn(plot.overview(model), "ridge")).max() < 10


def test_plate_boundaries_are_drawn_with_no_line_across_the_map(data_dir, drawn):
    table = pd.read_csv(data_dir / "quakes_global.csv")[["longitude", "latitude"]]
    model = NormalBundleBootstrap(1, bandwidth=3, lonlat=(0, 1))
    with holding_warnings():
        model.fit(table)
    line = drawn(plot.overview(model), "ridge")
    assert steps(line[~(np.abs(line[:, 1]) > 75)]).max() < 10
    assert steps(line).sum() > 1000


def test_a_thin_belt_round_a_pole_is_not_drawn_as_a_sliver():
    table = belt(0, 360).assign(lat=lambda table: 85 + table["lat"] / 20)
    model = NormalBundleBootstrap(1, bandwidth=1, lonlat=("lon", "lat"))
    with holding_warnings():
        model.fit(table)
    ax = plot.overview(model)
    ax.figure.draw_without_rendering()
    assert ax.bbox.height > ax.bbox.width / 5


@pytest.mark.parametrize(
    ("names", "height", "aspect"),
    [
        (["x", "y"], 4, 1),
        (["length_mm", "depth_mm"], 4, 1),
        (["speed", "power"], 4, "auto"),
        (["speed (m/s)", "power (kW)"], 2, "auto"),
        (None, 2, 1),
        (None, 4, "auto"),
    ],
)
def test_axes_are_equal_only_for_columns_in_one_unit(names, height, aspect):
    rows = make_circle(random_state=0) * [1, height]
    model = NormalBundleBootstrap(1, bandwidth=0.5, scale=False)
    with holding_warnings():
        model.fit(rows if names is None else pd.DataFrame(rows, columns=names))
    assert plot.overview(model).get_aspect() == aspect


@pytest.mark.parametrize(
    ("size", "middle"),
    [([300, 300, 20], [512e3, 5234e3, 800]), ([0.004, 2e3, 0.03], [-0.1, -9e3, -1])],
)
def test_the_labels_of_a_box_are_apart_and_within_the_picture(size, middle):
    rows = pd.DataFrame(make_helix(random_state=0) * size + middle, columns=["a", "b", "height"])
    ax = plot.overview(NormalBundleBootstrap(1, bandwidth=0.3, scale=True).fit(rows))
    ax.figure.draw_without_rendering()
    texts = []
    for axis in (ax.xaxis, ax.yaxis, ax.zaxis):  # get_ticklabels would move the labels.
        low, high = axis.get_view_interval()
        ticks = zip(axis.majorTicks, axis.get_majorticklocs(), strict=False)
        texts += [axis.label, axis.offsetText, *(t.label1 for t, at in ticks if low <= at <= high)]
    boxes = [text.get_window_extent() for text in texts if text.get_text()]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert [c for box in boxes for c in box.corners() if not ax.figure.bbox.contains(*c)] == []
