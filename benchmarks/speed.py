"""Time a point of the flow against sconce, and measure how well the results agree.

Our time covers building the density and taking every row to the ridge, with all defaults.
sconce is timed on the first rows, as its time a point does not depend on how many there are.
Each time is the best of a few runs. It needs ``pip install --no-deps sconce-scms``.
"""

import contextlib
import io
import sys
import time
from pathlib import Path

import numpy as np
from sconce.DirSCMS import DirSCMSLog
from sconce.EucSCMS import SCMSLog

from nbbgeo import GaussianKDE, SubspaceConstrainedFlow, datasets
from nbbgeo._geomstats import Hypersphere

QUAKES = Path(__file__).resolve().parents[2] / "shared" / "reference" / "globe.input.csv"
"""A catalogue in which 1% of the rows need 60 steps or more. It is not part of the project."""


def globe(n_rows):
    """Rows on the unit sphere, along a wavy ring."""
    rng = np.random.default_rng(0)
    angle = rng.uniform(0, 2 * np.pi, n_rows)
    rows = np.column_stack([np.cos(angle), np.sin(angle), 0.3 * np.sin(3 * angle)])
    rows += 0.05 * rng.standard_normal(rows.shape)
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def cases():
    """Yield each name, table, dimension, bandwidth, space and least ratio."""
    yield "circle", datasets.make_circle(2000, random_state=0), 1, 0.2, None, 1000
    yield "circle", datasets.make_circle(10_000, random_state=0), 1, 0.15, None, 10_000
    yield "sphere", datasets.make_sphere(5000, random_state=0), 2, 0.2, None, 600
    yield "closed curve", datasets.make_closed_curve(2000, 20, random_state=0), 1, 0.3, None, 60
    yield "closed curve", datasets.make_closed_curve(2000, 100, random_state=0), 1, 0.3, None, 100
    yield "ring on the globe", globe(2000), 1, 0.1, Hypersphere(2), 100
    if QUAKES.exists():
        quakes = np.loadtxt(QUAKES, delimiter=",", skiprows=1)
        yield "earthquakes on the globe", quakes, 1, 0.1, Hypersphere(2), 120


def best_time(function, repeats):
    """Return the shortest time of some runs, and the result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return min(times), result


def peer(starts, X, dim, h, space):
    with contextlib.redirect_stdout(io.StringIO()):
        # Its directional version stops on the gradient, which is the step over h².
        solver, eps, rule = (
            (DirSCMSLog, 1e-6 / h, "proj_grad") if space else (SCMSLog, 1e-6 * h, "pts_diff")
        )
        return solver(starts, X, d=dim, h=h, eps=eps, max_iter=1000, stop_cri=rule)[:, :, -1]


def measure(name, X, dim, h, space, least):
    """Print one line of the table, and return whether it meets its targets."""

    def flow(table=X, algorithm="auto"):
        return SubspaceConstrainedFlow(GaussianKDE(table, h, space=space, algorithm=algorithm), dim)

    def distance(a, b):
        return np.linalg.norm(a - b, axis=1).max() / h

    flow().limit(X[:8])
    ours, result = best_time(lambda: flow().limit(X), 7 if X.shape[1] < 50 else 3)
    starts = X[:30]
    theirs, limits = best_time(lambda: peer(starts, X, dim, h, space), 2)
    ours, theirs = ours / len(X), theirs / len(starts)

    checked = X[: 200 if X.shape[1] > 50 else None]
    exact = distance(flow(algorithm="direct").limit(checked).points, result.points[: len(checked)])
    far = X[:3] + h * np.array([[30.0], [1e3], [1e6]])
    spoiled = X if space else np.vstack([X, far])
    rows = np.vstack([X[:200], spoiled[-3:]])
    robust = distance(*(flow(spoiled, kind).limit(rows).points for kind in ("auto", "direct")))
    print(
        f"| {name} | {len(X):,} | {X.shape[1]} | {dim} | {h} | {flow().density.algorithm} "
        f"| {1e3 * theirs:.1f} ms | {1e6 * ours:,.1f} µs | **{theirs / ours:,.0f}×** | {least:,}× "
        f"| {distance(limits, result.points[: len(starts)]):.0e} | {exact:.0e} "
        f"| {'' if space else f'{robust:.0e}'} |",
        flush=True,
    )
    return theirs / ours >= least and max(exact, robust) <= 1e-5


def main():
    print(
        "| case | N | n | d | h | engine | sconce | nbbgeo | ratio | target | from sconce "
        "| from direct | with outliers |\n" + "|---" * 13 + "|"
    )
    met = [measure(*case) for case in cases()]
    print("\nThe last three columns give the largest distance between limits, in bandwidths.")
    return 0 if all(met) else "A target was missed. Is the machine busy?"


if __name__ == "__main__":
    sys.exit(main())
