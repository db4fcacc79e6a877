"""Colours, layers, thinning and legends that all pictures share."""

from enum import IntEnum
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import AbstractPathEffect, withStroke
from numpy.typing import NDArray

# After the colour-blind palette of Okabe and Ito, from dark to light.
INK = "#000000"
BLUE = "#0065A0"
VERMILION = "#D55E00"
GREEN = "#009E73"
PINK = "#CC79A7"
SKY = "#56B4E9"
ORANGE = "#F4B942"


class Layer(IntEnum):
    """What lies over what, in whatever order it is drawn."""

    GROUND = 0
    SURFACE = 1
    NEW_ROWS = 2
    BAND = 3
    DATA = 4
    MARKS = 5
    RIDGE = 6


def thinned(rows: NDArray[Any], most: int) -> NDArray[Any]:
    """Return at most so many rows, in order. A stride could fall in step with sorted rows."""
    if len(rows) <= most:
        return rows
    return rows[np.sort(np.random.default_rng(0).choice(len(rows), most, replace=False))]


def edged(width: float, color: str) -> list[AbstractPathEffect]:
    """Return the effect that sets a stroke of this width off from what lies under it."""
    return [withStroke(linewidth=width + 1, foreground=color)]


def counted(name: str, shown: int, total: int) -> str:
    """Return a legend's entry that says how many rows there are, and how many are drawn."""
    return f"{name} ({total:,})" if shown == total else f"{name} ({shown:,} of {total:,})"


def with_legend(ax: Axes) -> Axes:
    """Put the legend under the axes, where it hides nothing, with each label once."""
    handles, labels = ax.get_legend_handles_labels()
    if not labels:
        return ax
    entries = dict(zip(labels, handles, strict=True))
    legend = ax.legend(
        entries.values(),
        entries,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=2.0 if ax.name == "3d" else 4.4,
        ncols=2 if len(entries) == 4 or sum(map(len, entries)) > 16 * len(entries) else 3,
        frameon=False,
        fontsize="small",
        columnspacing=1.2,
        handletextpad=0.4,
    )
    for line in legend.get_lines():
        line.set(markersize=5, linewidth=min(line.get_linewidth(), 3))
    return ax
