"""Small pictures of the values along a curve: ellipses for matrices, and landmarks for shapes."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.transforms import Affine2D, ScaledTranslation

from nbbgeo import _geomstats as geomstats
from nbbgeo._arrays import Array, norm
from nbbgeo.columns.matrices import PositiveMatrices
from nbbgeo.columns.shapes import PlanarShapes
from nbbgeo.columns.table import TableTransform
from nbbgeo.geometry.manifolds.metrics import geodesic_kind
from nbbgeo.geometry.manifolds.submanifold import Submanifold
from nbbgeo.plot import style

_RADIUS = 0.065
"""The radius of the largest glyph, as a share of the shorter side of the axes."""

_MOST = 16


def glyph_kind(transform: TableTransform) -> str | None:
    """Return ``"ellipses"`` or ``"shapes"``, if the fit's values can be drawn as such."""
    space, chart = transform.space, transform.chart
    if chart is None or len(chart.shape) != 2 or transform.ambient.dim < 2:
        return None
    if isinstance(chart, PlanarShapes) or geodesic_kind(space) == "shapes":
        return "shapes" if chart.shape[1] > 1 else None
    is_positive = isinstance(chart, PositiveMatrices) or isinstance(space, geomstats.SPDMatrices)
    return "ellipses" if is_positive and chart.shape == (2, 2) else None


def draw_glyphs(
    ax: Any, ridge: Submanifold, transform: TableTransform, place: Callable[[Array], Array]
) -> None:
    """Draw values along the curves, all to one scale, which no zoom or aspect distorts."""
    if (kind := glyph_kind(transform)) is None or not len(ridge.projected_sample.usable):
        return
    points = np.concatenate([curve.points for curve in ridge.curves()])
    ax.margins(0.12)
    ax.autoscale_view()
    places, side = place(points), min(ax.bbox.size)
    chosen = _apart(ax.transData.transform(places) / side)
    assert transform.chart is not None
    values = transform.decode(points[chosen]).reshape(-1, *transform.chart.shape)
    outlines = _ellipses(values) if kind == "ellipses" else _in_plane(values)
    inches = _RADIUS * side / ax.figure.dpi / norm(outlines).max()
    look: dict[str, Any] = {"color": style.VERMILION, "zorder": style.Layer.RIDGE + 1}
    fill: dict[str, Any] = {"fc": (1, 1, 1, 0.85), "zorder": look["zorder"]}
    for outline, centre in zip(outlines, places[chosen], strict=True):
        where = Affine2D().scale(inches) + ax.figure.dpi_scale_trans
        where += ScaledTranslation(centre[0], centre[1], ax.transData)
        if kind == "ellipses":
            ax.add_artist(Polygon(outline, transform=where, lw=1.4, ec=style.VERMILION, **fill))
            continue
        backing = 1.15 * norm(outlines).max() * _ellipses(np.eye(2)[None])[0]
        ax.add_artist(Polygon(backing, transform=where, lw=0.5, ec="0.7", **fill))
        ax.add_artist(
            Line2D(
                outline[:, 0], outline[:, 1], marker="o", ms=2.2, lw=0.6, transform=where, **look
            )
        )
    label = "matrices, as ellipses" if kind == "ellipses" else "shapes"
    ax.plot([], [], "o", mfc="white" if kind == "ellipses" else None, **look, label=label)


def _apart(places: Array) -> list[int]:
    """Return the numbers of places, in order, that leave room for each other's glyphs."""
    chosen = [0]
    for number, place in enumerate(places):
        if len(chosen) < _MOST and norm(places[chosen] - place).min() > 4 * _RADIUS:
            chosen.append(number)
    return chosen


def _ellipses(matrices: Array) -> Array:
    """Return the contours ``[count, 49, 2]`` at one standard deviation."""
    angles = np.linspace(0, 2 * np.pi, 49)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    return circle @ np.linalg.cholesky(matrices).swapaxes(1, 2)


def _in_plane(shapes: Array) -> Array:
    """Return landmarks in two dimensions: as they are, or from where they all look widest."""
    if shapes.shape[2] == 2:
        return shapes
    return shapes @ np.linalg.svd(np.concatenate(shapes), full_matrices=False)[2][:2].T
