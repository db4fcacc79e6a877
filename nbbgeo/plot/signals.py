"""Rows that are signals or images, real beside new."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from nbbgeo._arrays import Array
from nbbgeo.model.record import Fit
from nbbgeo.plot import style

_MOST_CURVES = 30
_ACROSS, _DOWN = 6, 2


def draw_signals(record: Fit, new_points: Array | None, n_new: int, ax: Axes | None) -> Axes:
    """Draw some fitted rows and some of ``n_new`` new ones, as curves or as a sheet of images."""
    ax = plt.subplots(figsize=(7, 5), layout="constrained")[1] if ax is None else ax
    is_image = len(record.point_shape) == 2 and record.settings.inputs is None
    most, n_rows = _ACROSS * _DOWN if is_image else _MOST_CURVES, len(record.points)
    real = record.table(style.thinned(np.arange(n_rows), most))
    kinds = {style.counted("data", len(real), n_rows): real}
    if new_points is not None:
        new = record.transform.decode(style.thinned(new_points, most))
        kinds[style.counted("new rows", len(new), n_new)] = new
    return (_images if is_image else _curves)(record, kinds, ax)


def _curves(record: Fit, kinds: dict[str, Array], ax: Axes) -> Axes:
    columns = np.array(record.domain.signal)
    for (label, rows), color in zip(kinds.items(), (style.BLUE, style.VERMILION), strict=False):
        lines = np.stack(np.broadcast_arrays(columns, rows[:, columns]), axis=-1)
        ax.add_collection(LineCollection(list(lines), color=color, lw=0.7, alpha=0.6, label=label))
    ax.autoscale_view()
    ax.set(xlabel="column", ylabel="value")
    if record.labels is not None:
        ticks = np.intersect1d(MaxNLocator(6).tick_values(columns[0], columns[-1]), columns)
        ax.set_xticks(ticks, [str(record.labels[int(j)]) for j in ticks], parse_math=False)
    return style.with_legend(ax)


def _images(record: Fit, kinds: dict[str, Array], ax: Axes) -> Axes:
    """Tile the images on one colour scale, with a band for each kind."""
    height, width = record.point_shape
    rim = 1 + max(height, width) // 24
    bands = []
    for rows in kinds.values():
        tiles = np.full((_DOWN * _ACROSS, height + rim, width + rim), np.nan)
        tiles[: len(rows), :height, :width] = rows.reshape(-1, height, width)
        lines = [np.hstack(list(line)) for line in np.split(tiles, _DOWN)]
        bands.append(np.pad(np.vstack(lines), ((0, 2 * rim), (0, 0)), constant_values=np.nan))
    ax.imshow(np.vstack(bands), interpolation="nearest")
    middles = (np.arange(len(bands)) + 0.5) * len(bands[0]) - 1.5 * rim
    ax.set_yticks(middles, [label.replace(" (", "\n(") for label in kinds])
    ax.set(xticks=[], frame_on=False)
    ax.tick_params(length=0)
    return ax
