"""Colours, thinning and legends that all pictures share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# The colour-blind palette of Okabe and Ito, from dark to light.
INK = "#000000"
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
PINK = "#CC79A7"
SKY = "#56B4E9"
ORANGE = "#F0B030"
GREY = "#BBBBBB"


def thinned(rows: NDArray[Any], most: int) -> NDArray[Any]:
    """Return at most so many rows, in order. A stride could fall in step with sorted rows."""
    if len(rows) <= most:
        return rows
    return rows[np.sort(np.random.default_rng(0).choice(len(rows), most, replace=False))]


def counted(name: str, shown: int, total: int) -> str:
    """Return a legend's entry that says how many rows there are, and how many are drawn."""
    return f"{name} ({total:,})" if shown == total else f"{name} ({shown:,} of {total:,})"


def dots(ax: Any, places: NDArray[Any], color: str, zorder: int, label: str | None = None) -> None:
    """Draw a cloud of points, the smaller the more there are."""
    size = float(np.clip(90 / np.sqrt(len(places) + 1), 1.2, 4.0))
    ax.plot(*places.T, "o", ms=size, mew=0, color=color, zorder=zorder, label=label)


def add_legend(ax: Any) -> None:
    """Put the legend under the axes, where it hides nothing, with each label once."""
    handles, labels = ax.get_legend_handles_labels()
    if not labels:
        return
    entries = dict(zip(labels, handles, strict=True))
    legend = ax.legend(
        entries.values(),
        entries,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=2.0 if ax.name == "3d" else 4.2,
        ncols=2 if len(entries) > 3 else 3,
        frameon=False,
        fontsize="small",
        columnspacing=1.2,
        handletextpad=0.4,
    )
    for line in legend.get_lines():
        line.set_markersize(5)
