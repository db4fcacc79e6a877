"""The shadow that a confidence set casts on the axes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from scipy.spatial import ConvexHull

from nbbgeo._arrays import Array, Indices, norm
from nbbgeo.errors import InputTypeError
from nbbgeo.inference import ConfidenceSet
from nbbgeo.inference.tube import Tube
from nbbgeo.plot import style
from nbbgeo.plot.bundles import outline, spread
from nbbgeo.plot.scene import Scene
from nbbgeo.plot.view import View

_MOST_JOINED = 1_500
_MOST_APART = 150
_LONGEST_JOIN = 3.0
"""Sections that are more bandwidths apart than this have no rows between them, and no band."""


def confidence_band(confidence_set: ConfidenceSet, ax: Axes | None = None) -> Axes:
    """Draw a confidence set in the user's units.

    Along a curve on flat axes it is a band. Otherwise some of its sections are outlined. Where
    there are more columns than axes, each section is shown by its whole shadow.

    Parameters
    ----------
    confidence_set : ConfidenceSet
    ax : Axes, optional

    Examples
    --------
    >>> from nbbgeo import NormalBundleBootstrap
    >>> from nbbgeo.datasets import make_circle
    >>> model = NormalBundleBootstrap().fit(make_circle(512, random_state=0))
    >>> confidence_band(model.confidence_set(0.95)).get_legend_handles_labels()[1]
    ['ridge', '95% set for the mean']
    """
    ridge, units = require_set(confidence_set).tube.ridge, confidence_set.units
    scene = Scene(ridge, View.of_fit(ridge, units.embedding, units.labels, ax))
    canvas = scene.stage(ax)
    draw_band(canvas, scene.view, confidence_set)
    return style.with_legend(canvas)


def require_set(confidence_set: Any) -> ConfidenceSet:
    """Return the set, if it is one."""
    if not isinstance(confidence_set, ConfidenceSet):
        raise InputTypeError(
            f"confidence_set must be a ConfidenceSet, not {type(confidence_set).__name__}. Get "
            "one from model.confidence_set()."
        )
    return confidence_set


def draw_band(ax: Any, view: View, confidence_set: ConfidenceSet) -> None:
    """Draw the set on axes that are ready for this view."""
    tube, target = confidence_set.tube, confidence_set.target
    kind = "uniform set" if confidence_set.uniform else "set"
    name = target if isinstance(target, str) else f"{target:g} quantile"
    look = {"label": f"{100 * confidence_set.level:g}% {kind} for the {name}"}
    if tube.ridge.dim == 1 and len(view.axes) == 2:
        pieces = [copy for hull in _hulls(tube, view) for copy in view.wrapped(hull)]
        # As one path, overlapping pieces that all run anticlockwise are filled once.
        path = Path.make_compound_path(*(Path([*p, p[0]], closed=True) for p in pieces))
        ax.add_artist(PathPatch(path, fc=style.GREEN, lw=0, alpha=0.45, zorder=style.Layer.BAND))
        ax.update_datalim(path.vertices)
        ax.fill([], [], color=style.GREEN, lw=0, alpha=0.45, **look)
        ax.autoscale_view()
        return
    rims = _rims(tube, view, spread(tube.centers, _MOST_APART))
    gap = np.full((1, rims.shape[2]), np.nan)
    line = np.concatenate([p for rim in rims for copy in view.wrapped(rim) for p in (copy, gap)])
    width = 8 if len(view.axes) == 1 else 1.2
    ax.plot(*line.T, color=style.GREEN, lw=width, zorder=style.Layer.MARKS, **look)


def _hulls(tube: Tube, view: View) -> list[Array]:
    """Return the hull of each section's shadow and the next one's, along every curve."""
    curves, which = tube.evaluation.frames.sample.curves, np.arange(len(tube.centers))
    which = style.thinned(which, _MOST_JOINED)
    curve, arc = (each[which] for each in tube.locations())
    hulls: list[Array] = []
    for number in np.unique(curve):
        own = which[curve == number][np.argsort(arc[curve == number])]
        own = np.append(own, own[0] if curves[number].is_closed else own[-1])
        rims = _rims(tube, view, own)
        onward = rims[1:] - view.jumps(np.diff(rims.mean(axis=1), axis=0))[:, None]
        is_near = (
            norm(np.diff(tube.centers[own], axis=0))
            < _LONGEST_JOIN * tube.ridge.checked.length_scale
        )
        partners = np.where(is_near[:, None, None], onward, rims[:-1])
        hulls += map(_hull, np.concatenate([rims[:-1], partners], axis=1))
    return hulls


def _hull(places: Array) -> Array:
    # Joggling lets a hull be flat, and units of its own size keep the joggle small.
    spans = np.ptp(places, axis=0)
    scaled = (places - places[0]) / np.where(spans > 0, spans, 1)
    return places[ConvexHull(scaled, qhull_options="QJ").vertices]


def _rims(tube: Tube, view: View, which: Indices) -> Array:
    """Return a closed path round the shadow of each of these sections, unbroken by any seam."""
    centers, semi_axes = tube.centers[which, None], tube.semi_axes(which, view.directions)
    ambient, places = tube.ridge.ambient, view.place(centers)
    steps = view.place(ambient.exp(ambient.to_tangent(semi_axes, centers), centers)) - places
    _, lengths, directions = np.linalg.svd(steps - view.jumps(steps), full_matrices=False)
    main = (lengths[..., None] * directions)[:, :2]
    return places + outline(main.shape[1]) @ main
