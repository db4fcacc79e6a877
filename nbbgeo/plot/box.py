"""The proportions of three axes, and room for their labels."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from nbbgeo._arrays import Array

_DIGIT_WIDTH = 6.2  # In points.


class _InnerTicks(MaxNLocator):
    """Round numbers, but none in a corner, where two axes would write over each other."""

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self.count = count

    def tick_values(self, vmin: float, vmax: float) -> Any:
        for count in range(self.count, 10):
            ticks = np.asarray(MaxNLocator(count, steps=[1, 2, 2.5, 5]).tick_values(vmin, vmax))
            inner = ticks[np.abs(ticks - (vmin + vmax) / 2) <= 0.44 * abs(vmax - vmin)]
            if len(inner) > 1:
                return inner
        return ticks


def _whole_number(value: float, position: int | None = None) -> str:
    """Write a tick in full: in a box, a common factor is put where it hits the axis' name."""
    value = float(f"{value:.12g}")
    plain = np.format_float_positional(value, trim="-")
    short = np.format_float_scientific(value, trim="-", exp_digits=1).replace("+", "")
    return (plain if len(plain) <= len(short) + 3 else short).replace("-", "\N{MINUS SIGN}")


def shape_box(ax: Any, places: Array, spans: Array, may_turn: bool) -> None:
    """Give a box sides in the ratio of ``spans``, and set its labels clear of each other."""
    ax.computed_zorder = False  # Otherwise whole clouds hide the ridge.
    sides = np.maximum(spans / (spans.max() or 1), 0.3)
    ax.set_box_aspect(sides, zoom=0.85 if sides[2] > 0.55 else 0.76)
    if sides[2] < 0.5:  # A low, wide shape hides itself from the side.
        ax.view_init(elev=45 if may_turn else ax.elev, azim=ax.azim)
    for j, axis in enumerate((ax.xaxis, ax.yaxis, ax.zaxis)):
        locator = _InnerTicks(4 if sides[j] > 0.55 else 2)
        axis.set_major_locator(locator)
        if isinstance(axis.get_major_formatter(), ScalarFormatter):
            axis.set_major_formatter(_whole_number)
        ticks = locator.tick_values(places[:, j].min(), places[:, j].max())
        width = _DIGIT_WIDTH * max(len(axis.get_major_formatter()(t, 0)) for t in ticks)
        if "$" not in (name := axis.get_label_text()):
            axis.set_label_text(textwrap.fill(name, 28 if sides[j] > 0.55 else 20))
        # matplotlib moves a label along the other two sides, by its pad times their lengths.
        reach = np.sqrt(1.5 * (1 - sides[j] ** 2 / (sides**2).sum()))
        clearance = (7 + 0.15 * width, 6 + 0.3 * width, 4 + 0.45 * width)[j]
        name_height = 11 + 5 * axis.get_label_text().count("\n")
        axis.set_tick_params(pad=clearance / reach - 8)
        axis.labelpad = (2 * clearance + name_height - 5 * (j == 2)) / reach - 21
