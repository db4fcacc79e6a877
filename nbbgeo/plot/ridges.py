"""The ridge over its data."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from nbbgeo._arrays import Array, Mask
from nbbgeo.errors import InputError, InputTypeError
from nbbgeo.estimators.bootstrap import NormalBundleBootstrap
from nbbgeo.geometry.submanifold import Submanifold
from nbbgeo.plot import style
from nbbgeo.plot.mesh import triangles
from nbbgeo.plot.view import View

_MOST_DATA = 10_000
_MOST_DATA_OVER_NEW = 3_000
_MOST_NEW = 20_000
_MOST_STRAYS = 500
_MOST_RIDGE_POINTS = 2_000


def overview(
    model: NormalBundleBootstrap,
    new_rows: Any = None,
    confidence_set: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a fit: its data, its ridge, and any new rows and confidence set."""
    if not isinstance(model, NormalBundleBootstrap):
        raise InputTypeError(
            f"model must be a fitted NormalBundleBootstrap, not {type(model).__name__}. For a "
            "ridge or another submanifold, use plot.ridge."
        )
    view, fit = View.of_model(model, ax), model._fit
    new, total = (None, 0) if new_rows is None else _encoded(model, new_rows)
    canvas = view.prepare(ax)
    most = _MOST_DATA if new is None else _MOST_DATA_OVER_NEW
    draw_data(canvas, view, fit.points, fit.flow.on_ridge, most)
    if new is not None:
        _cloud(canvas, view, new, style.ORANGE, 1, style.counted("new rows", len(new), total))
    draw_manifold(canvas, view, model.ridge_, "ridge")
    style.add_legend(canvas)
    return canvas


def ridge(source: NormalBundleBootstrap | Submanifold, ax: Axes | None = None) -> Axes:
    """Draw."""
    return overview(source, ax=ax)


def draw_data(ax: Any, view: View, points: Array, reached: Mask, most: int) -> None:
    """Draw rows, with a cross for those that miss the manifold. Each kind is thinned apart."""
    usable, strays = np.flatnonzero(reached), np.flatnonzero(~reached)
    if len(usable):
        shown = points[style.thinned(usable, most)]
        _cloud(ax, view, shown, style.BLUE, 3, style.counted("data", len(shown), len(usable)))
    if len(strays):
        places = view.place(points[style.thinned(strays, _MOST_STRAYS)])
        label = style.counted("data off the ridge", len(places), len(strays))
        ax.plot(*places.T, "x", ms=4, mew=0.9, color=style.VERMILION, zorder=4, label=label)


def draw_manifold(ax: Any, view: View, manifold: Submanifold, label: str) -> None:
    """Draw curves as lines, a surface on three axes as triangles, and all else as points."""
    if not manifold._sample_feet[1].any():
        return
    if manifold.dim == 1:
        curves = manifold.curves()
        paths = [c.points[[*range(len(c.points)), 0]] if c.is_closed else c.points for c in curves]
        width = 1.8 if len(curves) < 10 else 1.2
        ax.plot(*view.polyline(paths).T, color=style.INK, lw=width, zorder=5, label=label)
    elif manifold.dim == 2 and len(view.axes) == 3 and len(faces := _faces(view, manifold)):
        shading = {"shade": True, "facecolors": "0.97", "edgecolors": "0.55"}
        surface = Poly3DCollection(faces, **shading, linewidths=0.2, alpha=0.6, zorder=2)
        ax.add_collection3d(surface)
        ax.plot([], [], "s", color="0.7", mec="0.3", label=label)
    elif manifold.dim == 0:
        places = view.place(manifold._skeleton.nodes)
        ax.plot(*places.T, "D", color=style.INK, mec="white", ms=7, zorder=5, label="modes")
    else:
        places = view.place(style.thinned(manifold._anchors, _MOST_RIDGE_POINTS))
        ax.plot(*places.T, "+", color=style.INK, ms=3, mew=0.5, zorder=5, label=f"{label} points")


def _faces(view: View, surface: Submanifold) -> Array:
    faces = view.place(surface._skeleton.nodes)[triangles(surface._skeleton)]
    return faces[~view.jumps(faces - np.roll(faces, 1, axis=1)).any(axis=(1, 2))]


def _cloud(ax: Any, view: View, points: Array, color: str, zorder: int, label: str) -> None:
    places = view.place(points)
    if len(view.axes) > 1:
        style.dots(ax, places, color, zorder, label)
    elif len(places):
        bins = int(np.clip(np.sqrt(len(places)), 5, 60))
        kind = "step" if color == style.BLUE else "stepfilled"
        ax.hist(places[:, 0], bins, density=True, histtype=kind, color=color, label=label)
        ax.set_ylabel("density")


def _encoded(model: NormalBundleBootstrap, rows: Any) -> tuple[Array, int]:
    """Return some of the user's rows in the model's coordinates, and how many there were."""
    columns = model._fit.columns
    if isinstance(rows, pd.DataFrame) and columns is not None and list(rows.columns) != columns:
        if missing := [label for label in columns if label not in rows.columns]:
            raise InputError(
                f"new_rows lacks the column {missing[0]!r}. Pass rows from the model's sample or "
                "augment."
            )
        rows = rows[columns]
    table = np.asarray(rows)
    if table.shape[1:] not in (model._fit.point_shape, (model.n_features_in_,)):
        raise InputError(
            f"new_rows has shape {table.shape}, but the model has {model.n_features_in_} columns. "
            "Pass rows from its sample or augment."
        )
    some = style.thinned(table, _MOST_NEW)
    return model.encode(some.reshape(len(some), model.n_features_in_)), len(table)
