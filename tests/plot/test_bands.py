import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from nbbgeo import NormalBundleBootstrap, datasets, plot
from nbbgeo.errors import InputError


def painted(band, places):
    """Tell at which places the picture of a band has its colour."""
    canvas = FigureCanvasAgg(Figure(figsize=(8, 8)))
    ax = plot.confidence_band(band, canvas.figure.add_subplot())
    ax.set(xlim=(places[:, 0].min(), places[:, 0].max()))
    ax.set(ylim=(places[:, 1].min(), places[:, 1].max()), frame_on=False, xticks=[], yticks=[])
    canvas.draw()
    x, y = ax.transData.transform(places).astype(int).T
    return np.asarray(canvas.buffer_rgba())[799 - y, x, 0] < 200


def agreement(band, places):
    inside, colored = band.contains(places), painted(band, places)
    return (inside & colored).sum() / (inside | colored).sum()


def test_the_band_is_painted_where_the_set_contains_points():
    X = datasets.make_circle(400, random_state=0) * [100, 1]
    band = NormalBundleBootstrap(1, bandwidth=0.45, scale=True).fit(X).confidence_set()
    assert agreement(band, np.random.default_rng(0).uniform(-1.3, 1.3, (5000, 2)) * [100, 1]) > 0.9


def test_a_band_is_cut_at_a_seam():
    rng = np.random.default_rng(0)
    hour = rng.uniform(0, 24, 400)
    X = np.column_stack([hour, 2 * np.sin(hour * np.pi / 12) + 0.5 * rng.standard_normal(400)])
    band = NormalBundleBootstrap(1, bandwidth=1.0, periodic={0: 24}).fit(X).confidence_set()
    assert agreement(band, rng.uniform([0, -2.5], [24, 2.5], (5000, 2))) > 0.85


def test_the_shadow_of_a_ball_is_as_wide_as_the_ball():
    X = datasets.make_circle(300, noise=0, random_state=0) @ np.eye(2, 40)
    X += 0.05 * np.random.default_rng(0).standard_normal(X.shape)
    band = NormalBundleBootstrap(1, bandwidth=0.3).fit(X).confidence_set()
    ray = np.linspace(0.5, 1.5, 400)[:, None]
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    places = (ray * np.exp(1j * angles)).ravel()
    width = painted(band, np.column_stack([places.real, places.imag])).mean()
    assert width == pytest.approx(2 * band.radius.mean(), rel=0.1)


def test_sections_in_space_are_rims_on_the_edge_of_the_set(drawn):
    model = NormalBundleBootstrap(1, bandwidth=0.25).fit(datasets.make_helix(random_state=0))
    band = model.confidence_set()
    rims = drawn(plot.overview(model, confidence_set=band), "90% set").reshape(-1, 34, 3)[:, :32]
    centers = rims.mean(axis=1, keepdims=True)
    assert band.contains(centers + 0.8 * (rims - centers)).mean() > 0.95
    assert band.contains(centers + 1.2 * (rims - centers)).mean() < 0.05


def test_the_set_of_another_fit_is_refused():
    tables = (datasets.make_circle(300, noise=0.1, random_state=seed) for seed in (0, 1))
    first, second = (NormalBundleBootstrap(1, bandwidth=0.3).fit(X) for X in tables)
    with pytest.raises(InputError, match="other rows"):
        plot.overview(first, confidence_set=second.confidence_set())
