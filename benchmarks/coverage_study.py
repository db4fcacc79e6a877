"""How often confidence sets hold the truth. Each part prints a table as Markdown.

    python benchmarks/coverage_study.py [PART ...] [--replicates 30] [--figure FILE.png]

A coverage is the share of points of the true manifold that ``contains`` accepts, averaged over
replicates. Every fit and every set takes the defaults, but for the arguments that a table names.
``--replicates`` is for 128 rows. A larger table has more windows, so it gets fewer replicates.
"""

import argparse
import time
import warnings
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from coverage_shapes import (
    FRESH,
    HARD,
    REPORTED,
    TUNING,
    evenly,
    ring,
    smoothed_radius,
    true_ridge_radius,
)
from scipy.special import ndtri

from nbbgeo import NbbgeoWarning, NormalBundleBootstrap

CIRCLE = REPORTED["circle"]
ANGLES = evenly(0, 2 * np.pi, 1000)
COLUMNS = "N", "replicates", "coverage", "radius", "warned", "coverage if not warned"


class Outcome(NamedTuple):
    """One replicate of one set."""

    coverage: float
    radius: float
    seconds: float
    doubted: bool


def fits(shape, size, replicates):
    for seed in range(replicates):
        rows = shape.draw(size, np.random.default_rng([size, seed]))
        yield NormalBundleBootstrap(random_state=seed).fit(rows)


def scaled(replicates, size):
    """Return the number of replicates that gives a table of this size about the same error."""
    return max(round(replicates * np.sqrt(128 / size)), 2)


def trial(model, *truths, **arguments):
    """Return the outcome of one set against each truth. A uniform set must hold all of it."""
    start = time.process_time()
    found = model.confidence_set(**arguments)
    seconds = time.process_time() - start
    summary = np.all if found.uniform else np.mean
    return [
        Outcome(summary(found.contains(truth)), found.radius.mean(), seconds, bool(found.doubts))
        for truth in truths
    ]


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*cells):
    print()
    print_row(*cells)
    print_row(*["---"] * len(cells))


def coverage(outcomes):
    """Return the mean coverage with its standard error."""
    shares = np.array([outcome.coverage for outcome in outcomes], float)
    return f"{shares.mean():.3f} ± {shares.std() / np.sqrt(len(shares)):.3f}"


def mean_of(outcomes):
    return Outcome(*np.mean(outcomes, axis=0))


def print_outcomes(name, size, outcomes):
    mean, quiet = mean_of(outcomes), [outcome for outcome in outcomes if not outcome.doubted]
    rest = coverage(quiet) if 0 < len(quiet) < len(outcomes) else ""
    cells = coverage(outcomes), f"{mean.radius:.3f}", f"{mean.doubted:.0%}", rest
    print_row(name, size, len(outcomes), *cells)


def default_sets(shapes, replicates):
    print_header("shape", *COLUMNS)
    for name, shape in shapes.items():
        for size in shape.sizes:
            models = fits(shape, size, scaled(replicates, size))
            print_outcomes(name, size, [trial(model, shape.truth)[0] for model in models])


def targets(replicates):
    """Other levels and targets, and the uniform set, on the circle; and a mode at an edge."""
    cases = {
        "mean, at 80%": (1.0, {"level": 0.8}),
        "mean, at 95%": (1.0, {"level": 0.95}),
        "mode": (true_ridge_radius(0.2), {"target": "mode"}),
        "median": (1.0, {"target": 0.5}),
        "0.9 quantile": (1 + 0.2 * ndtri(0.9), {"target": 0.9}),
    }
    print_header("set", *COLUMNS)
    models = {size: list(fits(CIRCLE, size, scaled(replicates, size))) for size in (128, 2048)}
    for name, (radius, arguments) in cases.items():
        for size, each in models.items():
            truth = ring(ANGLES, radius)
            print_outcomes(name, size, [trial(model, truth, **arguments)[0] for model in each])
    # A uniform set either holds or fails as a whole, so it needs more replicates at any size.
    for size, count in (64, 5 * replicates), (512, 2 * replicates):
        found = [trial(model, ring(ANGLES), uniform=True)[0] for model in fits(CIRCLE, size, count)]
        print_outcomes("mean, uniform", size, found)
    line = HARD["line, exponential noise"]
    for size in line.sizes:
        each = fits(line, size, scaled(replicates, size))
        found = [trial(model, line.truth - [0, 0.1], target="mode")[0] for model in each]
        print_outcomes("mode, on the line with exponential noise", size, found)


def methods(replicates, figure):
    """The three methods on the circle, as in the paper's figure 3."""
    print_header("method", "N", "true circle", "smoothed ridge", "radius", "CPU seconds")
    results = defaultdict(dict)
    next(fits(CIRCLE, 128, 1)).confidence_set()  # Load the compiled code before any clock starts.
    for size in CIRCLE.sizes:
        outcomes, own = defaultdict(list), []
        for model in fits(CIRCLE, size, scaled(replicates, size)):
            for method in ("local", "pooled"):
                outcomes[method] += trial(model, CIRCLE.truth, method=method)
            smoothed = model.decode(smoothed_radius(0.2, model.bandwidth_) * CIRCLE.truth)
            of_truth, of_own = trial(model, CIRCLE.truth, smoothed, method="bootstrap")
            outcomes["bootstrap"].append(of_truth)
            own.append(of_own)
        for method, found in outcomes.items():
            mean, results[method][size] = mean_of(found), found
            cells = coverage(found), coverage(own) if method == "bootstrap" else ""
            print_row(method, size, *cells, f"{mean.radius:.4f}", f"{mean.seconds:.3f}")
    if figure:
        from coverage_figure import draw

        draw(next(fits(CIRCLE, 128, 1)), results).savefig(figure, dpi=90)


def speed():
    """The cost of the default set as N grows. Each starts from a new fit."""
    next(fits(CIRCLE, 128, 1)).confidence_set()
    print_header("N", "CPU seconds", "µs a row")
    for size in (20_000, 200_000):
        seconds = trial(next(fits(CIRCLE, size, 1)), [1.0, 0.0])[0].seconds
        print_row(size, f"{seconds:.2f}", f"{1e6 * seconds / size:.0f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parts = {
        "design": lambda: default_sets(REPORTED | TUNING, options.replicates),
        "fresh": lambda: default_sets(FRESH, options.replicates),
        "hard": lambda: default_sets(HARD, options.replicates),
        "targets": lambda: targets(options.replicates),
        "methods": lambda: methods(options.replicates, options.figure),
        "speed": speed,
    }
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(parts)}; by default all")
    parser.add_argument("--replicates", type=int, default=30)
    parser.add_argument("--figure", help="where the part 'methods' draws the paper's figure 3")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no part is called {unknown.pop()}")
    warnings.simplefilter("ignore", NbbgeoWarning)  # The tables count them.
    for part in options.parts or parts:
        parts[part]()


if __name__ == "__main__":
    main()
