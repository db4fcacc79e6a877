"""A network over its rows."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from nbbgeo._warnings import holding_warnings
from nbbgeo.errors import InputTypeError
from nbbgeo.estimators.bootstrap import NormalBundleBootstrap
from nbbgeo.model.network import CurveNetwork
from nbbgeo.plot import style
from nbbgeo.plot.ridges import require_model
from nbbgeo.plot.scene import Scene

_MOST_ROWS = 20_000
_MOST_NUMBERS = 30
_HUES = np.array(
    [style.BLUE, style.VERMILION, style.GREEN, style.ORANGE, style.PINK, style.SKY, "#7B3294"]
)


def network(
    model: NormalBundleBootstrap,
    net: CurveNetwork | None = None,
    root: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a fit's network, with the rows coloured by branch and the background in grey.

    Parameters
    ----------
    model : NormalBundleBootstrap
        A fitted one, of dimension 1.
    net : CurveNetwork, optional
        From the model's ``network``, for another unit or threshold than the default.
    root : int or point, optional
        Colour the rows by their pseudotime from here, and not by branch.
    ax : Axes, optional

    Examples
    --------
    >>> from nbbgeo.datasets import make_y
    >>> model = NormalBundleBootstrap().fit(make_y(random_state=0))
    >>> network(model).get_legend_handles_labels()[1][-2:]
    ['branches (3)', 'junctions (1)']
    """
    scene = Scene.of(require_model(model), ax)
    net = model.network() if net is None else net
    record, view = model.record_, scene.view
    if not isinstance(net, CurveNetwork) or len(found := net.locate()) != len(record.points):
        raise InputTypeError("net must come from this model's network(). Pass that, or None.")
    canvas, present = view.prepare(ax), np.flatnonzero(model.ridge_.projected_sample.is_present)
    shown, belongs = style.thinned(present, _MOST_ROWS), found["membership"].to_numpy() >= 0.5
    size = np.clip(75 / np.sqrt(len(shown) + 1), 1.3, 3.6)

    def dots(among: Any, name: str, **look: Any) -> Any:
        rows = shown[among[shown]]
        label = style.counted(name, len(rows), among[present].sum())
        look |= {"s": size**2, "linewidths": 0, "label": label if len(rows) else None}
        return canvas.scatter(*view.place(record.points[rows]).T, **look)

    dots(~belongs, "background", color="0.78", zorder=style.Layer.NEW_ROWS)
    if root is None or not net.branches:
        hues = _HUES[found["branch"].to_numpy()[shown[belongs[shown]]] % len(_HUES)]
        dots(belongs, "rows, by branch", c=hues.tolist(), zorder=style.Layer.DATA)
    else:
        with holding_warnings():  # The legend tells of rows that the root does not reach.
            times = net.pseudotime(root)
        dots(belongs & np.isinf(times), "not reached", color=style.PINK, zorder=style.Layer.DATA)
        reached = belongs & np.isfinite(times)
        look = {"c": times[shown[reached[shown]]], "cmap": colormaps["viridis"], "vmin": 0}
        cloud = dots(reached, "rows", zorder=style.Layer.DATA, **look)
        canvas.figure.colorbar(cloud, ax=canvas, label=f"pseudotime ({net.unit})", shrink=0.7)
    _draw_branches(canvas, scene, net, is_numbered=root is None)
    return style.with_legend(canvas)


def _draw_branches(ax: Any, scene: Scene, net: CurveNetwork, is_numbered: bool) -> None:
    if not net.branches:
        return
    paths = [scene.encode(branch.points, "points") for branch in net.branches]
    look = {"color": style.INK, "zorder": style.Layer.RIDGE}
    width, label = 1.7 if len(paths) < 10 else 1.1, f"branches ({len(paths)})"
    ax.plot(*scene.view.polyline(paths).T, lw=width, **look, label=label)
    if len(net.junctions):
        places = scene.view.place(scene.encode(net.junctions, "points"))
        ax.plot(*places.T, "o", ms=5, mfc="white", **look, label=f"junctions ({len(places)})")
    # Numbers tell the branches apart in grey print, and where hues repeat.
    for number, path in enumerate(paths[:_MOST_NUMBERS] if is_numbered and len(paths) > 1 else []):
        place = scene.view.place(path[len(path) // 2])
        box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0}
        ax.text(*place, str(number), size="small", ha="center", va="center", bbox=box, **look)
