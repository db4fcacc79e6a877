"""Time ``fit`` with all defaults, then ``sample(N)``, against the numbers of rows and columns.

Each case runs in a process of its own, whose peak memory is reported. ``--quick`` leaves out the
cases that take minutes, and ``--plot FILE`` draws the curves.
"""

import argparse
import multiprocessing
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from scipy.spatial import cKDTree

import nbbgeo
from nbbgeo.datasets import make_circle, make_closed_curve

PEER_IMPORT = "import geomstats.learning.frechet_mean, matplotlib.pyplot"


class Run(NamedTuple):
    n_rows: int
    n_columns: int
    engine: str
    fit: float
    sample: float
    gigabytes: float

    @property
    def seconds(self):
        return self.fit + self.sample


def table(n_rows, n_columns):
    if n_columns == 2:
        return make_circle(n_rows, random_state=0)
    # The length of the noise stays near 0.22, a fifth of the curve's radius.
    return make_closed_curve(n_rows, n_columns, noise=0.22 / n_columns**0.5, random_state=0)


def fit_and_sample(n_rows, n_columns):
    warnings.simplefilter("ignore", nbbgeo.NbbgeoWarning)
    # Compile, or load from the cache, before the clock starts.
    nbbgeo.NormalBundleBootstrap().fit(table(1000, min(n_columns, 30))).sample(10)
    X, start = table(n_rows, n_columns), time.perf_counter()
    model = nbbgeo.NormalBundleBootstrap(random_state=0).fit(X)
    fitted = time.perf_counter()
    model.sample(n_rows)
    times = fitted - start, time.perf_counter() - fitted
    unit = 1 if sys.platform == "darwin" else 1024
    peak = unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9
    return Run(n_rows, n_columns, model.ridge_.density.algorithm, *times, peak)


def neighbor_seconds(n_rows):
    X, start = table(n_rows, 2), time.perf_counter()
    cKDTree(X).query(X, 16, workers=1)
    return time.perf_counter() - start


def apart(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def measure(n_rows, n_columns):
    run = apart(fit_and_sample, n_rows, n_columns)
    print(
        f"| {n_rows:,} | {n_columns} | {run.engine} | {run.fit:.2f} s | {run.sample:.2f} s "
        f"| {run.gigabytes:.2f} GB |",
        flush=True,
    )
    return run


def command_seconds(*arguments):
    """Return the best time of a few runs, after one that fills the compile cache."""
    times = []
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(4):
            start = time.perf_counter()
            subprocess.run(
                [sys.executable, *arguments], cwd=folder, capture_output=True, check=True
            )
            times.append(time.perf_counter() - start)
    return min(times[1:])


def draw(by_rows, by_columns, path):
    import matplotlib

    matplotlib.use("Agg")
    from matplotlib import pyplot as plt

    figure, axes = plt.subplots(2, 2, figsize=(8, 5.5), sharex="col", layout="constrained")
    sides = (by_rows, 0, "rows of a circle"), (by_columns, 1, "columns of a curve of 2,000 rows")
    for runs, side, label in sides:
        sizes = [run[side] for run in runs]
        axes[0, side].loglog(sizes, [run.seconds for run in runs], "o-")
        axes[1, side].semilogx(sizes, [run.gigabytes for run in runs], "o-")
        axes[1, side].set(xlabel=label, ylim=(0, 1.1 * max(run.gigabytes for run in runs)))
    axes[0, 0].set_ylabel("fit and sample (s)")
    axes[1, 0].set_ylabel("peak memory (GB)")
    figure.savefig(path, dpi=120)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--plot", metavar="FILE")
    options = parser.parse_args()
    print("| N | n | engine | fit | sample | peak memory |\n" + "|---" * 6 + "|")
    by_rows = {power: measure(10**power, 2) for power in range(2, 7 if options.quick else 8)}
    by_columns = [measure(2000, n) for n in (4, 10, 20, 100, 300, 784)[: 4 if options.quick else 6]]
    if not options.quick:
        measure(100_000, 10)
    if options.plot:
        draw(list(by_rows.values()), by_columns, options.plot)

    peer, million = apart(neighbor_seconds, 10**6), by_rows[6]
    demo, bare = command_seconds("-m", "nbbgeo", "demo"), command_seconds("-c", PEER_IMPORT)
    growth = max(by_rows[p].seconds / by_rows[p - 1].seconds for p in list(by_rows)[1:])
    checks = [
        (f"10⁶ rows, over cKDTree's {peer:.1f} s for 16 neighbours", million.seconds / peer, 3),
        ("10⁶ rows, peak GB", million.gigabytes, 2),
        ("ten times the rows, largest growth in time", growth, 13),
        (f"`nbbgeo demo`, over {bare:.1f} s to import geomstats and pyplot", demo / bare, 3),
    ]
    print("\n| figure | measured | at most |\n|---|---|---|")
    for name, value, most in checks:
        print(f"| {name} | {value:.2f} | {most} |")
    met = all(value <= most for _, value, most in checks)
    return 0 if met else "A target was missed. Is the machine busy?"


if __name__ == "__main__":
    sys.exit(main())
