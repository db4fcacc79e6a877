"""The distance of the ridge from the truth as rows are added, beside two peers.

    python benchmarks/accuracy.py [SHAPE ...] [--seeds 5] [--peers] [--most 20000]

An error is the root mean square distance from the true shape of all the rows' projections, averaged
over seeds. Fits take all their defaults. The peers are told more: ElPiGraph the topology, and the
smoothing spline each row's true place. ``--peers`` needs ``pip install elpigraph-python``.
"""

import argparse
import contextlib
import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_smoothing_spline
from scipy.spatial import cKDTree

from nbbgeo import NbbgeoWarning, NormalBundleBootstrap, datasets

TURN = 2 * np.pi


@dataclass(frozen=True)
class Shape:
    """``draw(count, rng)`` gives rows and their true places. A closed shape has a ``volume``."""

    draw: Callable
    distance: Callable
    sizes: tuple = (200, 2000, 20_000)
    volume: float | None = None
    is_curve: bool = True


def curve(formula, end, noise, is_closed=False):
    """Return a curve with round noise. An open one is judged against its continuation too."""
    margin = 0.0 if is_closed else 1.0
    fine = formula(np.linspace(-margin, end + margin, 50_000))
    basis = np.linalg.svd(fine - fine[0], full_matrices=False)[2][:4]
    tree = cKDTree((fine - fine[0]) @ basis.T)

    def draw(count, rng):
        t = rng.uniform(0, end, count)
        return formula(t) + noise * rng.standard_normal((count, fine.shape[1])), t

    def distance(points):
        inside = (points - fine[0]) @ basis.T
        return np.hypot(tree.query(inside)[0], length(points - fine[0] - inside @ basis))

    return Shape(draw, distance, volume=length(np.diff(fine, axis=0)).sum() if is_closed else None)


def length(vectors):
    return np.linalg.norm(vectors, axis=-1)


def in_twenty_columns(t):
    axes = np.linalg.qr(np.random.default_rng(0).standard_normal((20, 4)))[0].T
    return np.column_stack([np.cos(t), np.sin(t), np.cos(2 * t) / 2, np.sin(2 * t) / 2]) @ axes


def torus(count, rng):
    around, across = rng.uniform(0, TURN, (2, count))
    radius = 2 + 0.8 * np.cos(across)
    rows = np.column_stack([radius * np.cos(around), radius * np.sin(around), 0.8 * np.sin(across)])
    return rows + 0.05 * rng.standard_normal(rows.shape), None


SHAPES = {
    "circle": Shape(
        lambda count, rng: datasets.make_circle(count, return_parameter=True, random_state=rng),
        lambda points: length(points) - 1,
        volume=TURN,
    ),
    "wave": curve(lambda t: np.column_stack([t, np.sin(1.5 * t)]), 8, 0.12),
    "helix": curve(lambda t: np.column_stack([np.cos(t), np.sin(t), t / 4]), 2 * TURN, 0.1),
    "loop": curve(in_twenty_columns, TURN, 0.05, is_closed=True),
    "sphere": Shape(
        lambda count, rng: (datasets.make_sphere(count, noise=0.1, random_state=rng), None),
        lambda points: length(points) - 1,
        (600, 2000, 20_000),
        2 * TURN,
        is_curve=False,
    ),
    "torus": Shape(
        torus,
        lambda points: np.hypot(length(points[:, :2]) - 2, points[:, 2]) - 0.8,
        (600, 2000, 20_000),
        TURN**2 * 2 * 0.8,
        is_curve=False,
    ),
}


def elastic(X, is_closed):
    """Return the rows projected onto ElPiGraph's curve or circle of 40 nodes."""
    import elpigraph

    compute = (
        elpigraph.computeElasticPrincipalCircle
        if is_closed
        else elpigraph.computeElasticPrincipalCurve
    )
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        graph = compute(X, NumNodes=40)[0]
    starts, ends = graph["NodePositions"][graph["Edges"][0].T]
    chords = ends - starts
    shares = np.clip((X @ chords.T - (starts * chords).sum(1)) / (chords**2).sum(1), 0, 1)
    candidates = starts + shares[..., None] * chords
    return candidates[np.arange(len(X)), length(candidates - X[:, None]).argmin(axis=1)]


def spline(X, t):
    """Return each column's smoothing spline in the true parameter, on the means of 200 runs."""
    runs = np.array_split(np.argsort(t), min(200, len(t) // 4))
    places, means = (np.array([values[run].mean(axis=0) for run in runs]) for values in (t, X))
    return np.column_stack([make_smoothing_spline(places, column)(t) for column in means.T])


def trial(shape, size, seed, with_peers):
    """Return the errors of the rows and of each method, and the relative error of the volume."""
    X, t = shape.draw(size, np.random.default_rng([size, seed]))
    model = NormalBundleBootstrap().fit(X)
    results = {"rows": X, "refined": model.project().points}
    if with_peers:
        results["plain"] = NormalBundleBootstrap(refine=False).fit_transform(X)
    if with_peers and shape.is_curve:
        results |= {"ElPiGraph": elastic(X, shape.volume is not None), "spline": spline(X, t)}
    errors = {name: np.sqrt(np.mean(shape.distance(p) ** 2)) for name, p in results.items()}
    if shape.volume and size == 2000:
        errors["volume"] = model.ridge_.volume() * np.prod(model.scale_) ** (
            model.dim_ / X.shape[1]
        )
        errors["volume"] = errors["volume"] / shape.volume - 1
    return errors


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("shapes", nargs="*", help=f"some of {', '.join(SHAPES)}; by default all")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--most", type=int, default=20_000, help="the largest table to try")
    parser.add_argument("--peers", action="store_true", help="add the plain ridge and the peers")
    options = parser.parse_args()
    warnings.simplefilter("ignore", NbbgeoWarning)
    columns = ["rows", "refined", *["plain", "ElPiGraph", "spline"] * options.peers]
    print(f"| shape | N | {' | '.join(columns)} | length or area |\n{'|---' * (len(columns) + 3)}|")
    for name in options.shapes or SHAPES:
        for size in (size for size in SHAPES[name].sizes if size <= options.most):
            trials = [
                trial(SHAPES[name], size, seed, options.peers) for seed in range(options.seeds)
            ]
            cells = [
                f"{np.mean([t[c] for t in trials]):.4f}" if c in trials[0] else "" for c in columns
            ]
            volumes = [t["volume"] for t in trials if "volume" in t]
            spread = (
                f"{np.mean(volumes):+.1%} ({min(volumes):+.1%} to {max(volumes):+.1%})"
                if volumes
                else ""
            )
            print(f"| {name} | {size:,} | {' | '.join(cells)} | {spread} |", flush=True)


if __name__ == "__main__":
    main()
