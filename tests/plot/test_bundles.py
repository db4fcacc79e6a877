import numpy as np
import pytest

from nbbgeo import ConstraintManifold, FrameBundle, NormalBundle, NormalBundleBootstrap, plot
from nbbgeo._warnings import holding_warnings
from nbbgeo.datasets import make_circle, make_mobius_band
from nbbgeo.errors import GeometryError, InputError, InputTypeError

CIRCLE = ConstraintManifold(lambda x: (x**2).sum(-1) - 1, lambda x: 2 * x, 2)


def pieces(line):
    parts = np.split(line, np.flatnonzero(np.isnan(line[:, 0])))
    return np.array([part[1:] for part in parts if len(part) > 1])


def test_the_fibers_of_a_circle_are_radial_and_evenly_spread(drawn):
    circle = CIRCLE.with_sample_points(make_circle(500, random_state=0))
    ends = pieces(drawn(plot.fibers(NormalBundle(circle), radius=0.3), "fibers"))[:, [0, -1]]
    np.testing.assert_allclose(np.sort(np.linalg.norm(ends, axis=2)), [[0.7, 1.3]] * 40)
    assert np.diff(np.sort(np.arctan2(*ends[:, 0].T))).max() < 2 * 2 * np.pi / 40


def test_a_fiber_of_a_line_in_space_is_a_circle_across_it(drawn):
    axis = ConstraintManifold(
        lambda x: x[..., :2], lambda x: np.broadcast_to(np.eye(2, 3), (len(x), 2, 3)), 3
    )
    (ring,) = pieces(drawn(plot.fibers(axis, [0, 0, 2], radius=0.5), "fibers"))
    np.testing.assert_allclose(np.hypot(ring[:, 0], ring[:, 1]), 0.5)
    np.testing.assert_allclose(ring[:, 2], 2)


def test_the_pins_of_a_circle_all_point_to_one_side(drawn):
    bundle = FrameBundle(NormalBundle(CIRCLE), make_circle(200, noise=0, random_state=0))
    radii = np.linalg.norm(drawn(plot.frames(bundle, count=30, length=0.2), "chart 0"), axis=1)
    assert len(radii) == 30
    assert np.allclose(radii, 1.2) or np.allclose(radii, 0.8)


def test_the_charts_of_a_mobius_band_differ_in_colour_and_shape_and_overlap(drawn):
    model = NormalBundleBootstrap(2, bandwidth=0.15).fit(make_mobius_band(random_state=0))
    ax = plot.frames(model)
    heads = [line for line in ax.lines if line.get_label().startswith("chart")]
    assert len({h.get_color() for h in heads}) == len({h.get_marker() for h in heads}) > 1
    assert len(drawn(plot.frames(model, chart=1), "chart")) > len(drawn(ax, "chart 1"))


def test_what_has_no_fibers_or_frames_is_refused():
    with pytest.raises(GeometryError, match="do not lie on"):
        plot.fibers(CIRCLE, [2.0, 0.0])
    with pytest.raises(InputError, match="is empty"):
        plot.fibers(CIRCLE, np.empty((0, 2)))
    with pytest.raises(InputTypeError, match="has no frames"):
        plot.frames(CIRCLE)
    model = NormalBundleBootstrap(2, bandwidth=0.5)
    with holding_warnings():
        model.fit(make_circle(random_state=0))
    with pytest.raises(GeometryError, match="fills its space"):
        plot.fibers(model)
