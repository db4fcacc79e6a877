"""Take each correction out of the local set, and check that its test then fails.

    python benchmarks/coverage_ablation.py [WORD ...]

It prints a table as Markdown, for the corrections whose names hold one of the words, or for all.
The exit status is 1 if a test fails with its correction, or passes without it.
"""

import importlib
import inspect
import sys
import textwrap
import warnings
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from unittest import mock

from coverage_study import print_header, print_row

from nbbgeo import NbbgeoWarning
from nbbgeo.inference import evaluation, local, regression, sections, tails, targets, turning

TESTS = Path(__file__).resolve().parents[1] / "tests" / "inference" / "test_coverage.py"


@contextmanager
def edited(owner, name, old, new):
    """Run with one piece of a function's source replaced."""
    function = getattr(owner, name)
    source, made = textwrap.dedent(inspect.getsource(function)), {}
    if old not in source:
        raise SystemExit(f"{name} no longer holds {old!r}. Update this list of corrections.")
    exec(source.replace(old, new), function.__globals__, made)
    original, function.__code__ = function.__code__, made[name].__code__
    try:
        yield
    finally:
        function.__code__ = original


# Each has a name, a part of its test's name, and what takes it out.
CORRECTIONS = [
    (
        "the fibers' own error",
        "much_noise",
        edited(local, "_fit", "fiber_response(ridge, evaluation.points[block])", "np.zeros_like"),
    ),
    (
        "a plain ridge's fibers turn twice as much",
        "plain_ridge_whose",
        mock.patch.object(turning, "_PLAIN_TURNING", 1.0),
    ),
    ("the tube formula", "whole_circle", edited(local, "local_tube", "if uniform:", "if False:")),
    (
        "the uniform set's second factor",
        "turn_most",
        edited(local, "_fit", "2 if uniform else 1", "1"),
    ),
    (
        "foreshortened noise",
        "far_from_its_plane",
        mock.patch.object(local, "_foreshortening", lambda *_: 1.0),
    ),
    (
        "places that keep the chord's length",
        "little_noise",
        mock.patch.object(evaluation.EvaluationPoints, "places", evaluation.EvaluationPoints.along),
    ),
    ("windows of at most two bandwidths", "winds", mock.patch.object(local, "_WIDEST", 1e3)),
    ("tail rows", "long_tail", mock.patch.object(tails, "OUTLIER_DISTANCE", 0)),
    ("outliers left out", "outliers", mock.patch.object(tails, "OUTLIER_DISTANCE", 1e9)),
    (
        "Satterthwaite's degrees of freedom",
        "ellipsoid",
        edited(regression, "_satterthwaite", "trace**2 /", "1e6 * trace**2 /"),
    ),
    ("Hotelling's law", "ellipsoid", edited(sections, "as_ellipsoid", " - rank + 1", "")),
    (
        "Huynh and Feldt's rank",
        "many_columns",
        edited(sections, "as_ball", "np.clip(rank,", "np.clip(1 / squares,"),
    ),
    (
        "the mode's parallel fibers",
        "inside_the_bend",
        edited(local, "_fit", "evaluation.along(offsets - chords, block)", "0"),
    ),
    ("the mode's extrapolation", "skewed", mock.patch.object(targets, "_DAMPING", 1e9)),
    ("its damping", "mode_of_few_rows", mock.patch.object(targets, "_DAMPING", 0)),
    ("more rows for the mode", "of_a_mode", mock.patch.object(targets.Mode, "window_factor", 1)),
    (
        "more rows for a quantile",
        "of_a_quantile",
        mock.patch.object(targets.Quantile, "window_factor", 1),
    ),
    ("more bandwidths for both", "more_bandwidths", edited(local, "_fit", "**0.25", "**0")),
]


def main():
    warnings.simplefilter("ignore", NbbgeoWarning)
    sys.path.append(str(TESTS.parent))
    names = vars(importlib.import_module(TESTS.stem))

    @cache
    def test_with(word):
        (test,) = (each for name, each in names.items() if name[:5] == "test_" and word in name)
        return test

    def figure(word):
        """Return a test's lower bound, its figure and its upper bound."""
        names["assert_between"] = check = mock.Mock()
        test_with(word)()
        return check.call_args.args

    intact, is_sound = cache(figure), True
    print_header("correction", "test", "bounds", "with", "without")
    for name, word, removal in CORRECTIONS:
        if sys.argv[1:] and not any(wanted in name for wanted in sys.argv[1:]):
            continue
        low, value, high = intact(word)
        with removal:
            without = figure(word)[1]
        is_sound &= low < value < high and not low < without < high
        print_row(name, f"`{word}`", f"{low:g} to {high:g}", f"{value:.3f}", f"{without:.3f}")
    sys.exit(not is_sound)


if __name__ == "__main__":
    main()
