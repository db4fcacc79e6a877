import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from scipy.spatial import KDTree

from nbbgeo import ConstraintManifold, NormalBundleBootstrap, datasets, plot
from nbbgeo._warnings import holding_warnings
from nbbgeo.errors import NbbgeoError
from nbbgeo.plot import style

UNITS = np.array([1000.0, 0.01])


@pytest.fixture(scope="module")
def table():
    rows = datasets.make_circle(300, noise=0.05, random_state=0) * UNITS + [5000, 0]
    return pd.DataFrame(rows, columns=["cost in $_$", "rate"])


@pytest.fixture(scope="module")
def model(table):
    return NormalBundleBootstrap(1, bandwidth=0.25, scale=True, random_state=0).fit(table)


def fit(X, *arguments, **options):
    model = NormalBundleBootstrap(*arguments, **options)
    with holding_warnings():
        model.fit(X)
    return model


def test_data_ridge_and_new_rows_are_in_the_users_units(model, table, drawn):
    new = model.sample(500)
    ax = plot.overview(model, new[["rate", "cost in $_$"]])
    np.testing.assert_allclose(drawn(ax, "data"), table)
    np.testing.assert_allclose(drawn(ax, "new rows"), new)
    line = drawn(ax, "ridge")
    line = line[np.isfinite(line).all(axis=1)]
    np.testing.assert_allclose(np.hypot(*((line - [5000, 0]) / UNITS).T), 1, atol=0.06)
    np.testing.assert_array_equal(line[0], line[-1])
    assert (ax.get_xlabel(), ax.get_ylabel()) == (r"cost in \$_\$", "rate")


def test_a_million_sorted_rows_are_thinned_evenly_and_counted(model, drawn):
    new = np.column_stack([np.arange(10**6), np.arange(10**6) % 50])
    ax = plot.overview(model, new)
    shown = drawn(ax, "new rows (20,000 of 1,000,000)")
    assert np.histogram(shown[:, 0], 10, (0, 10**6))[0].min() > 1800
    assert len(np.unique(shown[:, 1].round())) == 50


def test_a_row_off_the_ridge_is_shown_however_many_are_on_it(drawn):
    X = np.vstack([datasets.make_circle(4000, noise=0.05, random_state=0), [[9.0, 9.0]]])
    model = fit(X, 1, bandwidth=0.2)
    ax = plot.overview(model, model.sample(10))
    np.testing.assert_allclose(drawn(ax, "data off the ridge (1)"), [[9, 9]])


def test_many_columns_are_shown_by_their_principal_components(drawn):
    X = datasets.make_closed_curve(200, 12, random_state=0)
    ax = plot.overview(fit(X, 1, bandwidth=0.3))
    left, values, _ = np.linalg.svd(X - X.mean(axis=0), full_matrices=False)
    np.testing.assert_allclose(abs(drawn(ax, "data")), abs(left * values)[:, :2], atol=1e-8)
    assert f"{values[0] ** 2 / (values**2).sum():.0%}" in ax.get_xlabel()


@pytest.mark.parametrize(
    ("n", "dim", "kind"),
    [(1, 0, "rectilinear"), (1, 1, "rectilinear"), (2, 0, "rectilinear"), (2, 2, "rectilinear")]
    + [(3, 1, "3d"), (3, 2, "3d"), (3, 3, "3d"), (5, 1, "rectilinear"), (5, 2, "3d"), (5, 4, "3d")],
)
def test_every_dimension_is_drawn_on_axes_that_suit_it(n, dim, kind):
    X = np.random.default_rng(0).standard_normal((60, n))
    ax = plot.overview(fit(X, dim, bandwidth=1.0), X + 0.1)
    assert ax.name == kind
    assert len(ax.get_legend().get_texts()) >= 3


@pytest.mark.parametrize(
    "X", [np.ones((5, 2)), np.ones((5, 6)), np.eye(3, 7), np.c_[np.arange(9.0), np.ones((9, 2))]]
)
def test_degenerate_tables_show_all_their_rows(X):
    ax = plot.overview(fit(X, 1, bandwidth=1.0))
    assert sum(len(line.get_xdata()) for line in ax.lines if "data" in line.get_label()) == len(X)


def test_given_axes_are_used_and_pyplot_is_left_alone(drawn):
    ax = Figure().add_subplot()
    assert plot.overview(fit(datasets.make_helix(random_state=0), 1, bandwidth=0.2), ax=ax) is ax
    assert drawn(ax, "data").shape == (500, 2)
    assert not plt.get_fignums()


def test_a_surface_is_drawn_as_its_mesh():
    points = datasets.make_sphere(300, noise=0, random_state=0)
    sphere = ConstraintManifold(lambda x: (x**2).sum(-1) - 1, lambda x: 2 * x, 3)
    sphere = sphere.with_sample_points(points)
    (surface,) = plot.ridge(sphere).collections
    assert len(surface.get_facecolor()) == len(sphere.mesh().faces)


def test_new_rows_lie_along_both_trenches_of_fiji(data_dir, drawn):
    table = pd.read_csv(data_dir / "quakes_fiji.csv")[["long", "lat"]]
    model = fit(table)
    new = drawn(plot.overview(model, model.augment()), "new rows")
    assert np.mean(new[:, 0] < 175) == pytest.approx(np.mean(table["long"] < 175), abs=0.02)
    assert np.quantile(KDTree(table).query(new)[0], 0.95) < 1


def test_data_new_rows_and_ridge_differ_in_grey():
    colors = np.array([to_rgb(c) for c in (style.INK, style.BLUE, style.ORANGE, "white")])
    assert np.diff(colors @ [0.299, 0.587, 0.114]).min() > 0.2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: plot.overview(np.eye(2)), "must be a fitted"),
        (lambda m: plot.overview(NormalBundleBootstrap()), "not fitted"),
        (lambda m: plot.overview(m, np.ones((4, 3))), "has 2 columns"),
        (lambda m: plot.overview(m, [[1.0, np.inf]]), "new_rows holds 1 value"),
        (lambda m: plot.overview(m, pd.DataFrame({"rate": [1]})), "lacks the column"),
        (lambda m: plot.overview(m, confidence_set=0.9), "must be a ConfidenceSet"),
        (lambda m: plot.overview(m, ax=Figure()), "one matplotlib Axes"),
        (lambda m: plot.overview(m, ax=Figure().add_subplot(projection="3d")), "flat axes"),
        (lambda m: plot.ridge(np.eye(2)), "cannot be drawn"),
        (lambda m: plot.ridge(ConstraintManifold(lambda x: x[..., 0], np.ones_like, 2)), "sample_"),
    ],
)
def test_bad_input_is_named_and_leaves_no_figure_behind(model, call, message):
    with pytest.raises(NbbgeoError, match=message):
        call(model)
    assert not plt.get_fignums()


def test_a_picture_needs_no_display(tmp_path):
    script = (
        "import os; os.environ['DISPLAY'] = ''; import nbbgeo;"
        "X = nbbgeo.datasets.make_circle(random_state=0);"
        "nbbgeo.plot.overview(nbbgeo.NormalBundleBootstrap().fit(X)).figure.savefig('a.png')"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert plt.imread(tmp_path / "a.png").std() > 0.05
