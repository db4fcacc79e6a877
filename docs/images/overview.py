"""Draw the picture that heads the README and the manual: python docs/images/overview.py"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from geomstats.datasets.utils import load_emg
from geomstats.geometry.spd_matrices import SPDLogEuclideanMetric, SPDMatrices

from nbbgeo import NormalBundleBootstrap, datasets
from nbbgeo.plot import style


def network(ax):
    rng = np.random.default_rng(0)
    tips = rng.choice([[-16, -8], [-3, 15], [14, -12]], 700)
    fork = [-4, -3] + rng.random((700, 1)) * (tips - [-4, -3])
    ring = [10, 7] + 6 * datasets.make_circle(400, noise=0, random_state=rng)
    X = np.vstack([rng.normal(np.vstack([fork, ring]), 0.45), rng.uniform(-20, 20, (1100, 2))])
    net = NormalBundleBootstrap().fit(X).network()
    colors = np.where(net.locate()["membership"] > 0.5, style.BLUE, "#bbbbbb")
    ax.scatter(*X.T, s=6, c=colors, linewidths=0)
    for branch in net.branches:
        ax.plot(*branch.points.T, color=style.INK, lw=1.4)
    ax.set(title="A fork and a loop,\nunder background", aspect="equal")


def band(ax):
    X = datasets.make_mobius_band(2000, random_state=0)
    mesh = NormalBundleBootstrap().fit(X).ridge_.mesh()
    look = {"color": "#cfe3ef", "lw": 0.2, "ec": "0.35", "shade": False}
    ax.plot_trisurf(*mesh.vertices.T, triangles=mesh.faces, **look)
    ax.plot(*X[:500].T, "o", ms=1.8, mew=0, color=style.BLUE, zorder=5)
    ax.set_box_aspect(np.ptp(X, axis=0), zoom=1.35)
    ax.view_init(elev=35, azim=60)
    ax.set(title="A Möbius band,\nfrom its rows alone")


def covariances(ax):
    signals = load_emg().query("exp == 'mg_s1'")[["c0", "c4"]].to_numpy(float)
    windows = signals[: len(signals) // 100 * 100].reshape(-1, 100, 2)
    real = np.array([np.cov(window.T) for window in windows])
    space = SPDMatrices(2).equip_with_metric(SPDLogEuclideanMetric)
    model = NormalBundleBootstrap(space=space, random_state=0).fit(real)
    for name, matrices, color, size in (
        ("new", model.sample(len(real)), style.ORANGE, 3),
        ("real", real, style.BLUE, 1.6),
    ):
        variances = matrices[:, 0, 0], matrices[:, 1, 1]
        ax.loglog(*variances, "o", ms=size, mew=0, color=color, label=name)
    for curve in model.curves():
        ax.plot(curve.points[:, 0], curve.points[:, 3], color=style.INK, lw=1.4)
    ax.set(title="New covariance matrices\nfor real muscle signals", ylim=(0.3, 135))
    ax.set_box_aspect(1)
    ax.legend(loc="lower right", frameon=False, markerscale=3)


def main() -> None:
    figure = plt.figure(figsize=(10.5, 4), layout="constrained")
    for place, draw in enumerate((network, band, covariances), 1):
        ax = figure.add_subplot(1, 3, place, projection="3d" if draw is band else None)
        draw(ax)
        ax.set_axis_off()
    figure.savefig(Path(__file__).with_suffix(".png"), dpi=130, bbox_inches="tight")


if __name__ == "__main__":
    main()
