"""A density, the trajectories of its flow, and the basin of its ridge."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, as_integer
from nbbgeo.density.base import Density
from nbbgeo.errors import InputError
from nbbgeo.plot import style
from nbbgeo.plot.bundles import spread
from nbbgeo.plot.scene import Scene
from nbbgeo.ridge.density_ridge import DensityRidge
from nbbgeo.ridge.flow import FlowResult

_STARTS = 60
_STRIPES = 40
_PATH_TOL = 1e-4
_BASIN_COLORS = (style.SKY, style.ORANGE, style.GREEN, style.PINK, style.BLUE, style.VERMILION)


def density(source: Any, ax: Axes | None = None, *, resolution: int = 150) -> Axes:
    """Shade a density of two columns, darker where it is higher.

    Parameters
    ----------
    source : Density, DensityRidge or NormalBundleBootstrap
    ax : Axes, optional
        The shading fills any limits that were set on it, and else surrounds the data.
    resolution : int
        The number of grid points along each axis.

    Examples
    --------
    >>> from nbbgeo import GaussianKDE
    >>> from nbbgeo.datasets import make_circle
    >>> density(GaussianKDE(make_circle(random_state=0), 0.3)).get_xlabel()
    '$x_1$'
    """
    is_bare = isinstance(source, Density)
    scene = Scene.of(DensityRidge(source, 0) if is_bare else source, ax, _corners(ax))
    x, y, points = _grid(scene, ax, resolution)
    logs = scene.ridge.density.log_density(points)
    heights, levels = np.exp(logs - logs.max()), np.linspace(0.05, 1, 9)
    canvas = scene.view.prepare(ax) if is_bare else scene.stage(ax)
    greys = [str(grey) for grey in np.linspace(0.96, 0.62, len(levels) - 1)]
    canvas.contourf(x, y, heights, levels, colors=greys, zorder=style.Layer.GROUND)
    return style.with_legend(canvas)


def trajectories(source: Any, starts: ArrayLike | None = None, ax: Axes | None = None) -> Axes:
    """Draw the paths along which the flow takes points to the ridge, with a ring at each start.

    Parameters
    ----------
    source : SubspaceConstrainedFlow, DensityRidge or NormalBundleBootstrap
    starts : array, shape [..., n], optional
        The default is 60 of the sample points, evenly spread.
    ax : Axes, optional

    Examples
    --------
    >>> from nbbgeo import DensityRidge, GaussianKDE
    >>> from nbbgeo.datasets import make_circle
    >>> ridge = DensityRidge(GaussianKDE(make_circle(random_state=0), 0.3), dim=1)
    >>> trajectories(ridge, [[1.5, 0.0], [0.0, 0.4]]).get_legend_handles_labels()[1]
    ['ridge', 'trajectories']
    """
    scene = Scene.of(source, ax, starts)
    rows = scene.view.rows
    points = rows[spread(rows, _STARTS)] if starts is None else scene.encode(starts, "starts")
    paths = list(scene.ridge.flow.trajectory(points, tol=_PATH_TOL))
    canvas, look = scene.stage(ax), {"color": style.VERMILION, "zorder": style.Layer.MARKS}
    canvas.plot(*scene.view.polyline(paths).T, lw=0.9, **look, label="trajectories")
    canvas.plot(*scene.view.place(points).T, "o", ms=3.5, mfc="white", mew=0.8, **look)
    return style.with_legend(canvas)


def basin(source: Any, ax: Axes | None = None, *, resolution: int = 200) -> Axes:
    """Colour the plane by the piece of the ridge to which each point flows.

    Over a curve, a stripe is all that flows to one short arc, so its edges are true fibers.
    Points that reach the ridge beyond the data are white, and those that never do are hatched.

    Parameters
    ----------
    source : SubspaceConstrainedFlow, DensityRidge or NormalBundleBootstrap
        Of two columns.
    ax : Axes, optional
        The colours fill any limits that were set on it, and else surround the data.
    resolution : int
        The number of grid points along each axis. The flow is run from each.

    Examples
    --------
    >>> from nbbgeo import DensityRidge, GaussianKDE
    >>> modes = DensityRidge(GaussianKDE([[0, 0], [0.2, 0], [3, 3], [3.2, 3]], 1.0), dim=0)
    >>> basin(modes, resolution=40).get_legend_handles_labels()[1]
    ['modes', 'basin']
    """
    scene = Scene.of(source, ax, _corners(ax))
    x, y, points = _grid(scene, ax, resolution)
    result = scene.ridge.flow.limit(points)
    colors = np.ones((*result.on_ridge.shape, 3))
    colors[result.on_ridge] = _basin_colors(scene.ridge, result)
    canvas, ground = scene.stage(ax), style.Layer.GROUND
    frame = {"extent": (*x[[0, -1]], *y[[0, -1]]), "aspect": canvas.get_aspect(), "origin": "lower"}
    canvas.imshow(colors, **frame, interpolation="bilinear", zorder=ground)
    canvas.fill([], [], color=_tint(to_rgb(style.SKY), 0.5), label="basin")
    if not result.on_ridge.all():
        missed = (~result.on_ridge).astype(float)
        hatched = canvas.contourf(x, y, missed, [0.5, 1.5], colors="none", hatches=["////"])
        hatched.set(zorder=ground, edgecolor="0.5", linewidth=0.3)
        canvas.fill([], [], fc="white", ec="0.5", hatch="////", label="outside the basin")
    return style.with_legend(canvas)


def _basin_colors(ridge: DensityRidge, result: FlowResult) -> Array:
    """Return a colour for each limit that is on the ridge."""
    base_points = result.points[result.on_ridge]
    piece, strength = np.zeros(len(base_points), int), np.full(len(base_points), 0.5)
    if ridge.sample_points is not None and len(ridge.projected_sample.usable) and len(base_points):
        if ridge.dim == 1:
            piece, strength = _stripes(ridge, base_points)
        elif ridge.dim == 0:
            distance, piece = ridge.projected_sample.graph.index.nearest(base_points)
            strength = np.where(
                distance <= ridge.checked.length_scale / 2, 0.3 + 0.3 * (piece % 2 == 0), 0.0
            )
    palette = np.array([to_rgb(color) for color in _BASIN_COLORS])
    return _tint(palette[piece % len(palette)], strength[:, None])


def _stripes(ridge: DensityRidge, base_points: Array) -> tuple[Any, Array]:
    """Return each point's curve, and a strength that alternates an even number of times."""
    curves = ridge.curves()
    piece, arc = ridge.projected_sample.layout.locate(base_points)
    lengths = np.array([curve.length for curve in curves]) + 1e-9 * ridge.checked.length_scale
    counts = 2 * np.ceil(_STRIPES / 2 * lengths / lengths.sum())
    share = np.nan_to_num(arc / lengths[piece], nan=-1.0)
    is_dark = np.floor(share * counts[piece]) % 2 == 0
    return piece, np.where((share >= 0) & (share <= 1), 0.25 + 0.3 * is_dark, 0.0)


def _tint(color: ArrayLike, strength: ArrayLike) -> Array:
    return 1 - np.multiply(strength, np.subtract(1, color))


def _corners(ax: Axes | None) -> Array | None:
    """Return two opposite corners of flat axes whose limits were set."""
    if not isinstance(ax, Axes) or ax.get_autoscalex_on() or ax.get_autoscaley_on():
        return None
    return np.column_stack([ax.get_xlim(), ax.get_ylim()])


def _grid(scene: Scene, ax: Axes | None, resolution: int) -> tuple[Array, Array, Array]:
    """Return the two axes of a grid over the picture, and the point ``[y, x, n]`` at each node."""
    view, count = scene.view, as_integer(resolution, "resolution", low=2)
    if view.lift is None:
        raise InputError(
            "This picture covers a plane, so it needs data of exactly two columns. Use "
            "plot.trajectories, which serves any number."
        )
    corners = _corners(ax)
    if corners is None:
        places = view.place(view.rows)
        units = np.array([axis.unit for axis in view.axes])
        margin = 0.1 * np.ptp(places, axis=0) + scene.manifold.checked.length_scale * units
        corners = np.stack([places.min(axis=0) - margin, places.max(axis=0) + margin])
    for number, axis in enumerate(view.axes):
        if axis.period:
            corners[:, number] = corners[:, number].clip(axis.start, axis.start + axis.period)
    if view.is_map:
        corners[:, 1] = corners[:, 1].clip(-90, 90)
    x, y = np.linspace(corners[0], corners[1], count).T
    return x, y, view.lift(np.stack(np.meshgrid(x, y), axis=-1))
