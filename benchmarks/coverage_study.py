"""How often confidence sets hold the truth. Each part prints a table as Markdown.

    python benchmarks/coverage_study.py [PART ...] [--replicates 100] [--figure FILE.png]

A coverage is the share of points of the true manifold that ``contains`` accepts, averaged over
replicates. Every fit and every set takes the defaults, but for the arguments that a table names.
"""

import argparse
import time
import warnings
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from coverage_shapes import REPORTED, TUNING, evenly, ring, smoothed_radius, true_ridge_radius
from scipy.special import ndtri

from nbbgeo import NbbgeoWarning, NormalBundleBootstrap

CIRCLE = REPORTED["circle"]
ANGLES = evenly(0, 2 * np.pi, 1000)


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


def levels(shapes, replicates, asked):
    """The default set on each shape, at the levels asked for and then at 90%."""
    asked = (*asked, 0.9)
    print_header("shape", "N", *(f"{level:.0%}" for level in asked), "radius at 90%", "warned")
    for name, shape in shapes.items():
        for size in shape.sizes:
            rows = [
                [trial(model, shape.truth, level=level)[0] for level in asked]
                for model in fits(shape, size, replicates)
            ]
            columns = list(zip(*rows, strict=True))
            last = mean_of(columns[-1])
            cells = map(coverage, columns)
            print_row(name, size, *cells, f"{last.radius:.4f}", f"{last.doubted:.0%}")


def targets(replicates):
    """The other targets, and the uniform set, on the circle."""
    cases = {
        "mode": (true_ridge_radius(0.2), {"target": "mode"}),
        "median": (1.0, {"target": 0.5}),
        "0.9 quantile": (1 + 0.2 * ndtri(0.9), {"target": 0.9}),
        "mean, uniform": (1.0, {"uniform": True}),
        "mode, pooled": (true_ridge_radius(0.2), {"target": "mode", "method": "pooled"}),
    }
    print_header("set", "N", "coverage at 90%", "radius", "warned")
    for size in CIRCLE.sizes:
        outcomes = defaultdict(list)
        for model in fits(CIRCLE, size, replicates):
            for name, (radius, arguments) in cases.items():
                if "method" not in arguments or size <= 512:
                    outcomes[name] += trial(model, ring(ANGLES, radius), **arguments)
        for name, found in outcomes.items():
            mean = mean_of(found)
            print_row(name, size, coverage(found), f"{mean.radius:.4f}", f"{mean.doubted:.0%}")


def methods(replicates, figure):
    """The three methods on the circle, as in the paper's figure 3."""
    print_header("method", "N", "true circle", "smoothed ridge", "radius", "CPU seconds")
    results = defaultdict(dict)
    next(fits(CIRCLE, 128, 1)).confidence_set()  # Load the compiled code before any clock starts.
    for size in CIRCLE.sizes:
        outcomes, own = defaultdict(list), []
        for model in fits(CIRCLE, size, replicates):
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
    """The default set against 200 refits, and its cost as N grows. Each starts from a new fit."""

    def seconds(size, **arguments):
        models = fits(CIRCLE, size, 3 if size < 10**5 else 1)
        return np.median([trial(model, [1.0, 0.0], **arguments)[0].seconds for model in models])

    seconds(128)
    print_header("N", "local, CPU seconds", "µs a row", "bootstrap, CPU seconds", "ratio")
    for size in (2048, 20_000, 200_000):
        local = seconds(size)
        refits = seconds(size, method="bootstrap") if size == 2048 else None
        against = (f"{refits:.2f}", f"{refits / local:.0f}") if refits else ("", "")
        print_row(size, f"{local:.3f}", f"{1e6 * local / size:.1f}", *against)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parts = {
        "reported": lambda: levels(REPORTED, options.replicates, (0.8, 0.95)),
        "targets": lambda: targets(options.replicates),
        "methods": lambda: methods(options.replicates, options.figure),
        "tuning": lambda: levels(TUNING, options.replicates, ()),
        "speed": speed,
    }
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(parts)}; by default all")
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--figure", help="where the part 'methods' draws the paper's figure 3")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no part is called {unknown.pop()}")
    warnings.simplefilter("ignore", NbbgeoWarning)  # The tables count them.
    for part in options.parts or parts:
        parts[part]()


if __name__ == "__main__":
    main()
