"""A network over its rows."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from nbbgeo._arrays import Array
from nbbgeo._warnings import holding_warnings
from nbbgeo.errors import InputTypeError
from nbbgeo.estimators.bootstrap import NormalBundleBootstrap
from nbbgeo.model.network import CurveNetwork
from nbbgeo.model.support import Support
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
    *,
    roots: Any = None,
    support: Support | None = None,
) -> Axes:
    """Draw a fit's network, with the rows coloured by branch and the background in grey.

    Parameters
    ----------
    model : NormalBundleBootstrap
        A fitted one, of dimension 1.
    net : CurveNetwork, optional
        From the model's ``network``, for other arguments than the defaults. Bridges are dotted.
    root : int, label or point, optional
        Colour the rows by their pseudotime from here, and not by branch.
    ax : Axes, optional
    roots : list, optional
        Several roots, in the place of one.
    support : Support, optional
        From the network's ``support``. Each part is labelled with its own, and pale if it is low.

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
    if support is not None and tuple(map(len, support)) != (len(net.branches), len(net.junctions)):
        raise InputTypeError("support must come from this network's support(). Pass that, or None.")
    canvas, present = view.prepare(ax), np.flatnonzero(model.ridge_.projected_sample.is_present)
    shown, belongs = style.thinned(present, _MOST_ROWS), found["membership"].to_numpy() >= 0.5
    size = np.clip(75 / np.sqrt(len(shown) + 1), 1.3, 3.6)

    def dots(among: Any, name: str, **look: Any) -> Any:
        rows = shown[among[shown]]
        label = style.counted(name, len(rows), among[present].sum())
        look |= {"s": size**2, "linewidths": 0, "label": label if len(rows) else None}
        return canvas.scatter(*view.place(record.points[rows]).T, **look)

    dots(~belongs, "background", color="0.78", zorder=style.Layer.NEW_ROWS)
    is_timed = root is not None or roots is not None
    if not is_timed or not net.branches:
        hues = _HUES[found["branch"].to_numpy()[shown[belongs[shown]]] % len(_HUES)]
        dots(belongs, "rows, by branch", c=hues.tolist(), zorder=style.Layer.DATA)
    else:
        with holding_warnings():  # The legend tells of rows that the root does not reach.
            times = net.pseudotime(root, roots=roots)
        dots(belongs & np.isinf(times), "not reached", color=style.PINK, zorder=style.Layer.DATA)
        reached = belongs & np.isfinite(times)
        look = {"c": times[shown[reached[shown]]], "cmap": colormaps["viridis"], "vmin": 0}
        cloud = dots(reached, "rows", zorder=style.Layer.DATA, **look)
        canvas.figure.colorbar(cloud, ax=canvas, label=f"pseudotime ({net.unit})", shrink=0.7)
    _draw_branches(canvas, scene, net, support, is_numbered=not is_timed)
    return style.with_legend(canvas)


def _draw_branches(
    ax: Any, scene: Scene, net: CurveNetwork, support: Support | None, is_numbered: bool
) -> None:
    if not net.branches:
        return
    paths = [scene.encode(branch.points, "points") for branch in net.branches]
    look, width = {"color": style.INK, "zorder": style.Layer.RIDGE}, 1.7 if len(paths) < 10 else 1.1
    solid, weak, bridges = list[Array](), list[Array](), list[Array]()
    for number, (path, branch) in enumerate(zip(paths, net.branches, strict=True)):
        own = weak if support is not None and support.branches[number] < 0.5 else solid
        for steps in np.split(
            np.arange(len(path) - 1), np.flatnonzero(np.diff(branch.is_bridge)) + 1
        ):
            (bridges if branch.is_bridge[steps[0]] else own).append(path[steps[0] : steps[-1] + 2])
    for lines, label, kind in (
        (solid, f"branches ({len(paths)})", {}),
        (weak, "support under 0.5", {"alpha": 0.3}),
        (bridges, "bridges", {"ls": ":"}),
    ):
        if lines:
            ax.plot(*scene.view.polyline(lines).T, lw=width, **look, **kind, label=label)
    halo = [withStroke(linewidth=2.5, foreground="white")]
    size = "small" if len(paths) < 10 else "x-small"
    words = {"size": size, "ha": "left", "va": "bottom", "path_effects": halo, **look}
    if len(net.junctions):
        places = scene.view.place(scene.encode(net.junctions, "points"))
        ax.plot(*places.T, "o", ms=5, mfc="white", **look, label=f"junctions ({len(places)})")
        for number, share in enumerate(
            () if support is None else support.junctions[:_MOST_NUMBERS]
        ):
            ax.text(*places[number], f"{share:.0%}\n", **words | {"ha": "center"})
    # Numbers tell the branches apart in grey print, and where hues repeat.
    for number, path in enumerate(paths[:_MOST_NUMBERS]):
        parts = [str(number)] * (is_numbered and len(paths) > 1)
        parts += [] if support is None else [f"{support.branches[number]:.0%}"]
        if parts:
            ax.text(*scene.view.place(path[len(path) // 2]), ": ".join(parts), **words)
