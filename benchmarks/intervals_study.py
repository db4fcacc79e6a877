"""How often intervals, and sets on groups or on a given manifold, hold the truth at 90%.

    python benchmarks/intervals_study.py [PART ...] [--replicates 200] [--refits 5]

Each part prints a table as Markdown. Every fit takes the defaults.
"""

import argparse
import warnings

import numpy as np
from coverage_shapes import REPORTED, TURN, evenly, ring
from coverage_study import print_header, print_row
from scipy.signal import lfilter
from scipy.spatial import ConvexHull
from scipy.special import ndtri

from nbbgeo import (
    ConstraintManifold,
    NbbgeoWarning,
    NormalBundle,
    NormalBundleBootstrap,
    confidence_set,
    datasets,
)

STATISTICS = "mean", "correlation", "90th percentile"
CIRCLE = ring(evenly(0, TURN))


def generators(size, replicates):
    return (np.random.default_rng([size, seed]) for seed in range(replicates))


def share(values):
    return f"{np.mean(values):.3f} ± {np.std(values) / np.sqrt(len(values)):.3f}"


def statistics(X):
    """The first column's mean, its correlation with the second, and the last's 90th percentile."""
    first, second = (X[:, :2] - X[:, :2].mean(axis=0)).T
    correlation = first @ second / np.sqrt((first @ first) * (second @ second))
    percentile = np.interp(0.9 * (len(X) - 1), np.arange(len(X)), np.sort(X[:, -1]))
    return X[:, 0].mean(), correlation, percentile


def tables(replicates, n_resamples=199):
    """Intervals for statistics of the table, beside the plain bootstrap's percentile intervals."""
    print_header("shape", "N", "statistic", "NBB", "plain", "NBB's width", "plain width")
    correlated = []
    for name in ("circle", "helix"):
        draw = REPORTED[name].draw
        truth = np.array(statistics(draw(2_000_000, np.random.default_rng(0))))
        for size in (100, 500):
            ends = []
            for rng in generators(size, replicates):
                X = draw(size, rng)
                model = NormalBundleBootstrap(random_state=rng).fit(X)
                plain = [statistics(X[i]) for i in rng.integers(size, size=(n_resamples, size))]
                result = model.bootstrap(statistics, n_resamples)
                correlated.append(any("successive" in doubt for doubt in result.doubts))
                ends.append(
                    [
                        result.confidence_interval,
                        np.quantile(plain, [0.05, 0.95], axis=0, method="weibull"),
                    ]
                )
            low, high = np.transpose(ends, (2, 3, 1, 0))
            for statistic, value, a, b in zip(STATISTICS, truth, low, high, strict=True):
                widths = (f"{width:.4f}" for width in (b - a).mean(axis=1))
                print_row(name, size, statistic, *map(share, (a <= value) & (value <= b)), *widths)
    print(f"\nWarned of correlation: {np.mean(correlated):.1%} of {len(correlated)} tables.")


def spiral_points(count):
    """Return points that are spread evenly over the unit sphere."""
    heights, angles = evenly(-1, 1, count), np.pi * (3 - np.sqrt(5)) * np.arange(count)
    return np.column_stack([ring(angles) * np.sqrt(1 - heights**2)[:, None], heights])


GLOBE = spiral_points(300)
HULL = ConvexHull(GLOBE)


def area(model):
    """Return the area of a mesh on the ridge, which is far quicker to find than ``volume()``."""
    a, b, c = model.project(GLOBE).points[HULL.simplices.T]
    return 2 * TURN * np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2 / HULL.area


def length(model):
    return sum(curve.length for curve in model.curves())


def noisy_sphere(count, rng):
    points = datasets.make_sphere(count, noise=0, random_state=rng)
    return points * rng.normal(1, 0.05, (count, 1))


def refits(replicates, n_resamples, name):
    """Intervals for a statistic of the refitted model."""
    draw, size, statistic, truth = {
        "length": (REPORTED["circle"].draw, 200, length, TURN),
        "area": (noisy_sphere, 200, area, 2 * TURN),
    }[name]
    print_header("statistic", "coverage", "pooled error", "width", "bias", "bias left", "warned")
    rows = []
    for rng in generators(size, replicates):
        model = NormalBundleBootstrap(random_state=rng).fit(draw(size, rng))
        found = model.bootstrap(statistic, n_resamples, refit=True)
        ends = np.subtract(found.confidence_interval, truth)
        rows.append([*ends, found.standard_error, found.estimate - truth, bool(found.doubts)])
    low, high, error, bias, warned = np.transpose(rows)
    # Few refits give a wide Student interval. The error of all replicates together needs none.
    reach, left = ndtri(0.95) * np.sqrt(np.mean(error**2) * (1 + 1 / n_resamples)), (low + high) / 2
    held = share((low <= 0) & (high >= 0)), share(np.abs(left) <= reach)
    means = f"{np.mean(high - low):.3f}", f"{bias.mean():+.3f}", f"{left.mean():+.3f}"
    print_row(name, *held, *means, f"{warned.mean():.0%}")


def given(replicates):
    """Rows about a circle of radius 1.1, on the bundle of the unit circle."""
    bundle = NormalBundle(ConstraintManifold(lambda x: (x**2).sum(-1) - 1, lambda x: 2 * x, 2))
    print_header("N", "the rows' circle", "the unit circle", "radius", "warned")
    for size in (128, 512):
        rows = []
        for rng in generators(size, replicates):
            X = ring(rng.uniform(0, TURN, size)) * rng.normal(1.1, 0.1, (size, 1))
            found = confidence_set(bundle, X)
            held = (found.contains(radius * CIRCLE).mean() for radius in (1.1, 1))
            rows.append([*held, found.radius.mean(), bool(found.doubts)])
        larger, unit, radius, warned = np.transpose(rows)
        print_row(size, share(larger), share(unit), f"{radius.mean():.4f}", f"{warned.mean():.0%}")


def repeated(rng):
    X = ring(rng.uniform(0, TURN, 128)) * rng.normal(1, 0.1, (128, 1))
    return X.repeat(4, axis=0) + rng.normal(0, 0.005, (512, 2)), np.arange(512) // 4


def laps(rng):
    steps = np.arange(20 * 50)
    noise = lfilter([np.sqrt(1 - 0.95**2)], [1, -0.95], rng.normal(0, 0.1, 200 + len(steps)))[200:]
    return ring(TURN * (steps + rng.random(len(steps))) / 50, 1 + noise), steps // 50


def independent(rng):
    """They are sorted along the circle, so that successive rows share the error of the fit."""
    return ring(np.sort(rng.uniform(0, TURN, 256)), rng.normal(1, 0.1, 256)), np.arange(256)


def groups(replicates):
    """Sets on the unit circle with radial noise 0.1, with and without ``groups=``."""
    cases = {
        "128 rows, 4 times each": repeated,
        "20 laps of 50 rows, AR(1) at 0.95": laps,
        "256 independent rows, sorted along the circle": independent,
    }
    print_header("rows", "with groups", "without", "warned of correlation")
    for name, draw in cases.items():
        rows = []
        for rng in generators(0, replicates):
            X, labels = draw(rng)
            model = NormalBundleBootstrap().fit(X)
            sets = model.confidence_set(groups=labels), model.confidence_set()
            warned = any("successive" in doubt for doubt in sets[1].doubts)
            rows.append([*(found.contains(CIRCLE).mean() for found in sets), warned])
        grouped, plain, warned = np.transpose(rows)
        print_row(name, share(grouped), share(plain), f"{warned.mean():.1%}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parts = {
        "tables": lambda: tables(options.replicates),
        "length": lambda: refits(options.replicates, options.refits, "length"),
        "area": lambda: refits(options.replicates, options.refits, "area"),
        "given": lambda: given(options.replicates),
        "groups": lambda: groups(options.replicates),
    }
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(parts)}; by default all")
    parser.add_argument("--replicates", type=int, default=200)
    parser.add_argument("--refits", type=int, default=5, help="resamples for length and area")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no part is called {unknown.pop()}")
    warnings.simplefilter("ignore", NbbgeoWarning)  # The tables count them.
    for part in options.parts or parts:
        parts[part]()


if __name__ == "__main__":
    main()
