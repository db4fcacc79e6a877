"""The ridge over its data, with new rows and a confidence set."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from nbbgeo._arrays import Array, as_floats
from nbbgeo.errors import InputError, InputTypeError
from nbbgeo.estimators.bootstrap import NormalBundleBootstrap
from nbbgeo.inference import ConfidenceSet
from nbbgeo.plot import style
from nbbgeo.plot.bands import draw_band, require_set
from nbbgeo.plot.glyphs import draw_glyphs
from nbbgeo.plot.scene import Scene
from nbbgeo.plot.signals import draw_signals

_MOST_DATA = 20_000
_MOST_DATA_OVER_NEW = 3_000
_MOST_NEW = 20_000
_SHARE_OVER_SURFACE = 0.1
"""Full clouds would hide a surface, which lies among them and not on top."""


def overview(
    model: NormalBundleBootstrap,
    new_rows: Any = None,
    confidence_set: ConfidenceSet | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a fit in the user's units: its data, its ridge, and any new rows and confidence set.

    One column gives a histogram, two a plane, three a box, and more their principal components.
    ``lonlat`` gives a map, and the hyperbolic plane Poincaré's disc. Along a curve, positive 2 × 2
    matrices are drawn as ellipses, and shapes as their landmarks. Rows that are signals or images
    are drawn as such, unless there is a confidence set or the axes are 3-D. Large tables are
    thinned at random, and the legend says by how much.

    Parameters
    ----------
    model : NormalBundleBootstrap
        A fitted one.
    new_rows : array or DataFrame, optional
        From the model's ``sample`` or ``augment``.
    confidence_set : ConfidenceSet, optional
        From the model's ``confidence_set``.
    ax : Axes, optional
        Flat or 3-D axes to draw on. The default is a new figure that suits the data.

    Examples
    --------
    >>> from nbbgeo import NormalBundleBootstrap
    >>> from nbbgeo.datasets import make_circle
    >>> model = NormalBundleBootstrap().fit(make_circle(random_state=0))
    >>> ax = overview(model, model.sample(1000))
    >>> ax.get_legend_handles_labels()[1]
    ['data (128)', 'new rows (1,000)', 'ridge']
    """
    scene = Scene.of(require_model(model), ax)
    new, total = (None, 0) if new_rows is None else _encoded(model, new_rows, _share(scene))
    if model.record_.domain.signal and confidence_set is None and getattr(ax, "name", "") != "3d":
        return draw_signals(model.record_, new, total, ax)
    if confidence_set is not None:
        _require_same_fit(model, require_set(confidence_set))
    canvas = scene.view.prepare(ax)
    scene.draw_data(canvas, int(_share(scene) * (_MOST_DATA_OVER_NEW if total else _MOST_DATA)))
    if new is not None:
        scene.draw_cloud(canvas, new, style.counted("new rows", len(new), total), is_new=True)
    scene.draw_manifold(canvas)
    _draw_values(scene, canvas)
    if confidence_set is not None:
        draw_band(canvas, scene.view, confidence_set)
    return style.with_legend(canvas)


def ridge(source: Any, ax: Axes | None = None, *, data: bool = True) -> Axes:
    """Draw a ridge, or any submanifold that has sample points, over those points.

    Modes are diamonds, curves are lines, and a surface on 3-D axes is shaded. Anything else is
    shown by its points.

    Parameters
    ----------
    source : Submanifold or NormalBundleBootstrap
        Or a flow or a bundle, which stand for their manifolds.
    ax : Axes, optional
    data : bool
        Whether to draw the sample points.

    Examples
    --------
    >>> from nbbgeo import DensityRidge, GaussianKDE
    >>> from nbbgeo.datasets import make_helix
    >>> ridge(DensityRidge(GaussianKDE(make_helix(random_state=0), 0.2), dim=1)).name
    '3d'
    """
    scene = Scene.of(source, ax)
    canvas = scene.view.prepare(ax)
    if data:
        scene.draw_data(canvas, int(_share(scene) * _MOST_DATA))
    scene.draw_manifold(canvas)
    _draw_values(scene, canvas)
    return style.with_legend(canvas)


def require_model(model: Any) -> NormalBundleBootstrap:
    """Return the model, if it is one."""
    if not isinstance(model, NormalBundleBootstrap):
        raise InputTypeError(
            f"model must be a fitted NormalBundleBootstrap, not {type(model).__name__}. For a "
            "ridge or another submanifold, use plot.ridge."
        )
    return model


def _require_same_fit(model: NormalBundleBootstrap, confidence_set: ConfidenceSet) -> None:
    points = confidence_set.tube.ridge.sample_points
    if points is None or not np.array_equal(points, model.record_.points):
        raise InputError(
            "confidence_set comes from a fit to other rows, or in other scales. Pass this model's "
            "own, or add the other with plot.confidence_band(confidence_set, ax)."
        )


def _draw_values(scene: Scene, ax: Any) -> None:
    if scene.model is not None and scene.manifold.dim == 1 and len(scene.view.axes) == 2:
        draw_glyphs(ax, scene.manifold, scene.model.record_.transform, scene.view.place)


def _share(scene: Scene) -> float:
    is_surface = scene.manifold.dim == 2 and len(scene.view.axes) == 3
    return _SHARE_OVER_SURFACE if is_surface else 1.0


def _encoded(model: NormalBundleBootstrap, rows: Any, share: float) -> tuple[Array, int]:
    """Return some of the user's rows in the model's coordinates, and how many there were."""
    rows = rows if model.record_.map is None else model.record_.map.coordinates(rows)
    columns = model.record_.labels
    if isinstance(rows, pd.DataFrame) and columns is not None and list(rows.columns) != columns:
        if missing := [label for label in columns if label not in rows.columns]:
            raise InputError(
                f"new_rows lacks the column {missing[0]!r}. Pass rows from the model's sample or "
                "augment."
            )
        rows = rows[columns]
    table = rows if isinstance(rows, np.ndarray) else as_floats(rows, "new_rows", gaps=True)
    if table.shape[1:] not in (model.record_.point_shape, (len(model.scale_),)):
        raise InputError(
            f"new_rows has shape {table.shape}, but the model has {len(model.scale_)} columns. "
            "Pass rows from its sample or augment."
        )
    some = as_floats(style.thinned(table, int(share * _MOST_NEW)), "new_rows", gaps=True)
    return model.encode(some.reshape(len(some), len(model.scale_))), len(table)
