"""Time the estimator, with all defaults, against the numbers of rows and columns.

Each case runs in a process of its own: ``fit``, then ``sample(N)``, whose peak memory is reported,
then ``sample(N, fill=True)``, ``locate`` of the table as new rows, ``confidence_set``, ``network``
and ``score_samples``. ``--quick`` stops at 100,000 rows and 100 columns, and ``--plot FILE``
draws the curves. The peer needs ``pip install elpigraph-python``.
"""

import argparse
import multiprocessing
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

import nbbgeo
from nbbgeo.datasets import make_circle, make_closed_curve

STAGES = ("fit", "sample", "fill", "locate", "confidence_set", "network", "score_samples")
MOST_GROWTH = 13

SHORTEST = 0.1
"""Times below this many seconds are too noisy to divide by, and count as this."""


class Run(NamedTuple):
    shape: str
    n_rows: int
    n_columns: int
    times: dict
    gigabytes: float

    @property
    def seconds(self):
        return self.times["fit"] + self.times.get("sample", 0.0)

    @property
    def table_gigabytes(self):
        return 8 * self.n_rows * self.n_columns / 1e9


def curve(n_rows, n_columns):
    if n_columns == 2:
        return make_circle(n_rows, random_state=0)
    # The length of the noise stays near 0.22, a fifth of the curve's radius: 0.07 in 10 columns.
    noise = round(0.22 / n_columns**0.5, 3)
    return make_closed_curve(n_rows, n_columns, noise=noise, random_state=0)


def rings(n_rows, _):
    ring = np.random.default_rng(1).integers(500, size=n_rows)
    return make_circle(n_rows, noise=0.05, random_state=0) + 4 * np.column_stack(divmod(ring, 25))


def noise(n_rows, n_columns):
    return np.random.default_rng(0).random((n_rows, n_columns))


def lattice(n_rows, _):
    return np.column_stack(divmod(np.arange(float(n_rows)), round(n_rows**0.5)))


SHAPES = {"curve": curve, "500 rings": rings, "uniform noise": noise, "lattice": lattice}


def peak_gigabytes():
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def run_stages(X, stages):
    """Return the seconds of each stage that the fit allows, and the peak memory after sampling."""
    model, times = nbbgeo.NormalBundleBootstrap(random_state=0), {}
    calls = {
        "fit": lambda: model.fit(X),
        "sample": lambda: model.sample(len(X)),
        "fill": lambda: model.sample(len(X), fill=True),
        "locate": lambda: model.locate(X),
        "confidence_set": lambda: model.confidence_set(),
        "network": lambda: model.network(),
        "score_samples": lambda: model.score_samples(X),
    }
    for stage in stages:
        if stage != "fit" and not model.record_.can_sample:  # A lattice may have no ridge at all.
            break
        if stage in ("locate", "network") and model.dim_ != 1:
            continue
        if stage == "confidence_set" and model.dim_ == X.shape[1]:
            continue
        start = time.perf_counter()
        calls[stage]()
        times[stage] = time.perf_counter() - start
        if stage in ("fit", "sample"):
            peak = peak_gigabytes()
    return times, peak


def run_case(shape, n_rows, n_columns, stages):
    warnings.simplefilter("ignore", nbbgeo.NbbgeoWarning)
    # Compile, or load from the cache, before the clock starts.
    run_stages(curve(1000, min(n_columns, 30)), stages)
    return Run(shape, n_rows, n_columns, *run_stages(SHAPES[shape](n_rows, n_columns), stages))


def neighbor_seconds(n_rows):
    X, start = curve(n_rows, 2), time.perf_counter()
    cKDTree(X).query(X, 16, workers=1)
    return time.perf_counter() - start


def elastic_seconds(n_rows, n_columns):
    """Return the time that ElPiGraph takes for a circle of 40 nodes, once it has compiled."""
    from elpigraph import computeElasticPrincipalCircle

    warnings.simplefilter("ignore")
    computeElasticPrincipalCircle(curve(200, n_columns), NumNodes=6)
    X, start = curve(n_rows, n_columns), time.perf_counter()
    computeElasticPrincipalCircle(X, NumNodes=40)
    return time.perf_counter() - start


def apart(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def measure(shape, n_rows, n_columns, stages=STAGES):
    run = apart(run_case, shape, n_rows, n_columns, stages)
    times = " | ".join(f"{run.times[s]:.2f} s" if s in run.times else "" for s in STAGES)
    print(
        f"| {shape} | {n_rows:,} | {n_columns} | {times} | {run.gigabytes:.2f} GB "
        f"| {run.gigabytes - run.table_gigabytes:.2f} GB |",
        flush=True,
    )
    return run


def series_checks(runs):
    """Yield the name, value and limit of each target for one shape at growing sizes."""
    last = runs[-1]
    name = f"{last.shape}, {last.n_columns} columns"
    series = {"fit and sample": [run.seconds for run in runs]}
    series |= {s: [run.times[s] for run in runs if s in run.times] for s in STAGES[2:]}
    for stage, times in series.items():
        if growths := [b / max(a, SHORTEST) for a, b in pairwise(times)]:
            yield f"{name}: growth of {stage} for ten times the rows", max(growths), MOST_GROWTH
    if last.shape == "curve":
        # The model's rows, their ridge points and directions, and the new rows take a table each.
        own, most = last.gigabytes - last.table_gigabytes, 4.5 * last.table_gigabytes + 0.6
        yield f"{name}: peak GB at {last.n_rows:,} rows, beside the table", own, most


def draw(by_rows, by_columns, path):
    import matplotlib

    matplotlib.use("Agg")
    from matplotlib import pyplot as plt

    figure, axes = plt.subplots(2, 2, figsize=(8, 5.5), sharex="col", layout="constrained")
    sides = (by_rows, 0, "rows of a circle"), (by_columns, 1, "columns of a curve of 2,000 rows")
    for runs, side, label in sides:
        sizes = [(run.n_rows, run.n_columns)[side] for run in runs]
        axes[0, side].loglog(sizes, [run.seconds for run in runs], "o-")
        axes[0, side].set_yticks([0.1, 0.3, 1, 3, 10], ["0.1", "0.3", "1", "3", "10"])
        axes[1, side].semilogx(sizes, [run.gigabytes for run in runs], "o-")
        axes[1, side].set(xlabel=label, ylim=(0, 1.1 * max(run.gigabytes for run in runs)))
    axes[0, 0].set_ylabel("fit and sample (s)")
    axes[1, 0].set_ylabel("peak memory (GB)")
    figure.savefig(path, dpi=120)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--plot", metavar="FILE")
    parser.add_argument("--release", metavar="FOLDER", help="a checkout of 0.2, to compare")
    options = parser.parse_args()
    header = ["table", "N", "n", *STAGES, "peak memory", "less the table"]
    print(f"| {' | '.join(header)} |\n" + "|---" * len(header) + "|")
    sizes = [10**4, 10**5, 10**6][: 2 if options.quick else 3]
    series = {("curve", n): [measure("curve", size, n) for size in sizes] for n in (2, 10, 50)}
    for shape in list(SHAPES)[1:]:
        series[shape, 2] = [measure(shape, size, 2, STAGES[:4]) for size in sizes]
    widths = (4, 20, 100, 784)[: 3 if options.quick else 4]
    by_columns = [measure("curve", 2000, n, STAGES[:2]) for n in widths]
    if options.plot:
        draw(series["curve", 2], by_columns, options.plot)

    largest, peer = series["curve", 2][-1], apart(neighbor_seconds, sizes[-1])
    ours, elastic = series["curve", 10][1].seconds, apart(elastic_seconds, sizes[1], 10)
    checks = [
        *(check for runs in series.values() for check in series_checks(runs)),
        (f"100,000 × 10, fit and sample, over ElPiGraph's {elastic:.1f} s", ours / elastic, 0.1),
        (
            f"{sizes[-1]:,} × 2, over cKDTree's {peer:.1f} s for 16 neighbours",
            largest.seconds / peer,
            3,
        ),
    ]
    if options.release:
        sys.path.insert(0, options.release)  # The next process takes its path from this one.
        old = apart(run_case, "curve", 2000, widths[-1], STAGES[:2]).seconds
        name = f"2,000 × {widths[-1]}, fit and sample, over the {old:.1f} s of 0.2"
        checks.append((name, by_columns[-1].seconds / old, 0.2))
    print("\n| figure | measured | at most |\n|---|---|---|")
    for name, value, most in checks:
        print(f"| {name} | {value:.3g} | {most:.3g} |")
    missed = [name for name, value, most in checks if value > most]
    return "Targets that were missed:\n  " + "\n  ".join(missed) if missed else 0


if __name__ == "__main__":
    sys.exit(main())
