"""Fibers of a normal bundle, and the frames of its atlas."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, Indices, as_integer, as_positive, combine, norm
from nbbgeo.errors import GeometryError, InputTypeError
from nbbgeo.estimators.bootstrap import NormalBundleBootstrap
from nbbgeo.geometry.bundle.frames import FrameBundle
from nbbgeo.geometry.graph.net import farthest_points
from nbbgeo.geometry.manifolds.submanifold import Submanifold
from nbbgeo.plot import style
from nbbgeo.plot.scene import Scene

_FIBERS = 40
_MOST_CANDIDATES = 3_000
_MOST_NAMED_CHARTS = 12
_CHART_COLORS = (style.BLUE, style.ORANGE, style.GREEN, style.VERMILION, style.SKY, style.PINK)
_CHART_TIPS = "o^sDv"


def fibers(
    source: Any,
    base_points: ArrayLike | None = None,
    ax: Axes | None = None,
    *,
    radius: float | None = None,
) -> Axes:
    """Draw fibers: as segments in codimension 1, and else as circles in two of their directions.

    Parameters
    ----------
    source : NormalBundle, Submanifold or NormalBundleBootstrap
    base_points : array, shape [..., n], optional
        Points of the manifold. The default is 40 that are evenly spread over it.
    ax : Axes, optional
    radius : float, optional
        How far to draw each fiber, in the manifold's coordinates. The default reaches nine in
        ten of the sample points.

    Examples
    --------
    >>> from nbbgeo import ConstraintManifold
    >>> circle = ConstraintManifold(lambda x: (x**2).sum(-1) - 1, lambda x: 2 * x, 2)
    >>> ax = fibers(circle, [[1.0, 0.0], [0.0, 1.0]], radius=0.5)
    >>> float(ax.dataLim.xmax)
    1.5
    """
    scene = Scene.of(source, ax, base_points)
    manifold = _with_fibers(scene.manifold)
    reach = _usual_radius(manifold) if radius is None else as_positive(radius, "radius")
    if base_points is None:
        points = manifold.projected_sample.usable_points[
            spread(manifold.projected_sample.usable_points, _FIBERS)
        ]
    else:
        points = manifold.checked.require(scene.encode(base_points, "base_points"), "base_points")
    basis = manifold.checked.leading_fiber(points, min(manifold.codim, 2))
    vectors = reach * combine(outline(basis.shape[1]), basis[:, None])
    line = scene.view.polyline(list(manifold.ambient.exp(vectors, points[:, None])))
    canvas = scene.stage(ax)
    canvas.plot(*line.T, color=style.GREEN, lw=1, zorder=style.Layer.MARKS, label="fibers")
    return style.with_legend(canvas)


def frames(
    source: Any,
    ax: Axes | None = None,
    *,
    chart: int | None = None,
    count: int = 150,
    length: float | None = None,
) -> Axes:
    """Draw frames as pins, with a colour and a pinhead for each chart.

    The pin is the frame's first vector, and a thin stroke is its second.

    Parameters
    ----------
    source : FrameBundle or NormalBundleBootstrap
    ax : Axes, optional
    chart : int, optional
        Draw the whole of this chart. By default each point shows the frame of its home chart.
    count : int
        About how many frames to draw over the whole manifold.
    length : float, optional
        The length of the pins, in the manifold's coordinates.

    Examples
    --------
    >>> from nbbgeo import NormalBundleBootstrap
    >>> from nbbgeo.datasets import make_helix
    >>> model = NormalBundleBootstrap().fit(make_helix(random_state=0))
    >>> frames(model).get_legend_handles_labels()[1]
    ['ridge', 'chart 0']
    """
    bundle = source.frames_ if isinstance(source, NormalBundleBootstrap) else source
    if not isinstance(bundle, FrameBundle):
        raise InputTypeError(
            f"A {type(source).__name__} has no frames. Pass a FrameBundle, or a fitted "
            "NormalBundleBootstrap."
        )
    scene, charts = Scene.of(source, ax), bundle.charts
    ambient = _with_fibers(scene.manifold).ambient
    rows = spread(bundle.base_points, as_integer(count, "count", low=1))
    extent = norm(np.ptp(bundle.base_points[rows], axis=0)) or scene.manifold.checked.length_scale
    size = 0.06 * extent if length is None else as_positive(length, "length")
    owner = bundle.home_charts[rows]
    if chart is not None:
        number = as_integer(chart, "chart", 0, len(charts) - 1)
        owner = np.where(np.isin(rows, charts[number].indices), number, -1)
    canvas = scene.stage(ax)
    looks = zip(range(len(charts)), cycle(_CHART_COLORS), cycle(_CHART_TIPS))
    for number, color, tip in looks:
        if not len(own := rows[owner == number]):
            continue
        axes = size * charts[number].frames(own)[:, :2, None]
        pins = ambient.exp(
            axes * np.linspace(0, 1, 4)[:, None], bundle.base_points[own, None, None]
        )
        look = {"color": color, "zorder": style.Layer.MARKS}
        lines = [scene.view.polyline(list(vector)).T for vector in pins.swapaxes(0, 1)]
        for second in lines[1:]:
            canvas.plot(*second, lw=0.7, **look)
        canvas.plot(*lines[0], lw=0.9, path_effects=style.edged(0.7, "0.25"), **look)
        label = f"chart {number}" if len(set(owner)) <= _MOST_NAMED_CHARTS else None
        heads = scene.view.place(pins[:, 0, -1])
        canvas.plot(*heads.T, tip, ms=4, mec=style.INK, mew=0.4, **look, label=label)
    return style.with_legend(canvas)


def spread(points: Array, count: int) -> Indices:
    """Return the numbers of at most ``count`` points that are spread evenly among them all."""
    candidates = style.thinned(np.arange(len(points)), _MOST_CANDIDATES)
    return candidates[farthest_points(points[candidates], count)]


def outline(rank: int) -> Array:
    """Return a path ``[count, rank]`` along the unit interval, or round the unit circle."""
    if rank == 1:
        return np.linspace(-1, 1, 9)[:, None]
    angles = np.linspace(0, 2 * np.pi, 33)
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _with_fibers(manifold: Submanifold) -> Submanifold:
    if manifold.codim == 0:
        raise GeometryError(
            f"With dim={manifold.dim} the manifold fills its space, so its fibers are points, and "
            "there is nothing to draw. Use a lower dim."
        )
    return manifold


def _usual_radius(manifold: Submanifold) -> float:
    if manifold.sample_points is None:
        return manifold.checked.length_scale / 4
    sample = manifold.projected_sample
    some = style.thinned(sample.usable, _MOST_CANDIDATES)
    lengths = norm(sample.rows[some] - sample.base_points[some])
    radius = float(np.quantile(lengths, 0.9)) if len(some) else 0.0
    return (
        radius
        if radius > 1e-3 * manifold.checked.length_scale
        else manifold.checked.length_scale / 4
    )
