"""The paper's figure 3, redrawn for all three methods."""

import numpy as np
from coverage_shapes import TURN, ring
from matplotlib.figure import Figure

COLORS = {"local": "tab:green", "pooled": "tab:orange", "bootstrap": "tab:blue"}


def draw(model, results):
    """Draw each method's set for one model, above its coverage, radius and time over replicates.

    ``results[method][N]`` lists the outcomes of the replicates.
    """
    figure = Figure(figsize=(10, 6.4), layout="constrained")
    top, bottom = figure.subplots(2, 3, height_ratios=[1.15, 1])
    for ax, method in zip(top, COLORS, strict=True):
        _draw_set(ax, model, method)
    top[0].legend(loc="center", frameon=False, fontsize="small")
    titles = "share of the true circle held", "mean radius", "CPU seconds"
    for column, (ax, title) in enumerate(zip(bottom, titles, strict=True)):
        for method, by_size in results.items():
            sizes = list(by_size)
            values = [np.array(outcomes)[:, column] for outcomes in by_size.values()]
            ax.plot(sizes, list(map(np.mean, values)), "o-", color=COLORS[method], label=method)
            spread = np.transpose([np.quantile(each, [0.05, 0.95]) for each in values])
            ax.fill_between(sizes, *spread, color=COLORS[method], alpha=0.2, linewidth=0)
        ax.set(title=title, xlabel="N", xscale="log")
        ax.set_xticks(sizes, sizes)
        ax.set_xticks([], minor=True)
    bottom[0].axhline(0.9, color="black", linestyle=":", linewidth=1)
    bottom[1].set_ylim(bottom=0)
    bottom[1].legend(frameon=False)
    bottom[2].set_yscale("log")
    return figure


def _draw_set(ax, model, method):
    table = model.confidence_set(method=method).to_frame().sort_values("arc_length")
    for number, piece in table.groupby("curve"):
        order = np.arange(len(piece) + model.curves()[number].is_closed) % len(piece)
        lower, upper = (piece.filter(like=end).to_numpy()[order] for end in ("lower", "upper"))
        ax.fill(*np.concatenate([lower, upper[::-1]]).T, color=COLORS[method], alpha=0.45, lw=0)
    ax.plot(*model.decode(model.ridge_.sample_points).T, ".", color="0.45", markersize=3)
    ax.plot(*ring(np.linspace(0, TURN, 200)).T, color="black", linewidth=1, label="true circle")
    curve = model.curves()[0]
    points = np.concatenate([curve.points, curve.points[: int(curve.is_closed)]])
    ax.plot(*points.T, color="tab:red", linewidth=1, label="fitted ridge")
    ax.set(title=f"{method}, 90%, N = {len(model.status_)}", aspect="equal", xticks=[], yticks=[])
