"""Draw the picture that heads the README and the manual: python docs/images/overview.py"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from nbbgeo import NormalBundleBootstrap
from nbbgeo.plot import style


def main() -> None:
    rng = np.random.default_rng(0)
    angle = rng.uniform(0, 2 * np.pi, 300)
    spread = 0.065 + 0.045 * np.cos(angle)
    radius = 1 + 0.2 * np.cos(3 * angle) + spread * rng.standard_normal(len(angle))
    X = radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    model = NormalBundleBootstrap(random_state=0).fit(X)

    figure, axes = plt.subplots(
        1, 3, figsize=(10.5, 3.7), sharex=True, sharey=True, layout="constrained"
    )
    data, split, new = axes
    data.plot(*X.T, "o", ms=3.5, mew=0, color=style.BLUE)
    split.plot(*np.transpose([X, model.transform(X)], (2, 0, 1)), color="0.55", lw=0.7)
    split.plot(*X.T, "o", ms=2.5, mew=0, color=style.BLUE)
    new.plot(*model.sample(6000, fill=True).T, "o", ms=1.8, mew=0, color=style.VERMILION, alpha=0.6)
    for curve in model.curves():
        points = np.concatenate([curve.points, curve.points[: int(curve.is_closed)]])
        split.plot(*points.T, color=style.INK, lw=1.6)
    titles = "300 rows", "their ridge and residuals", "6,000 new rows"
    for ax, title in zip(axes, titles, strict=True):
        ax.set(title=title, aspect="equal")
        ax.set_axis_off()
    figure.savefig(Path(__file__).with_suffix(".png"), dpi=130)


if __name__ == "__main__":
    main()
