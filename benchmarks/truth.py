"""nbbgeo on real data with a known truth, as Markdown tables with a line for each method.

    python benchmarks/truth.py FOLDER [PART ...] [--peers]

The folder holds the files that docs/figures/truth.md names, at any depth. A set whose file is
absent is skipped. ``--peers`` needs ``pip install elpigraph-python pymeshlab pyplom scanpy``.
"""

import argparse
import itertools
import sys
import warnings
from collections import defaultdict
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import table_peers
import tables as numeric
import truth_measures as measures
import truth_peers as peers
from real_tables import FILES
from scipy.stats import spearmanr
from surfaces import Scan, row, screened_poisson, table

from nbbgeo import NormalBundleBootstrap


class Table(NamedTuple):
    """What a table's cells hold, the format of each figure, and what picks its worst, if any."""

    title: str
    formats: tuple
    worst: tuple = ()


def farthest_from_one(values):
    return max(values, key=lambda value: abs(value - 1))


LINES = Table("precision, recall", (".2f", ".2f"))
ORDER = Table("rank correlation", (".2f",), (min,))
NETWORK = Table("branches, background", ("d", ".0%"))
OBJECTS = Table("turning objects", (".0f",))
CYCLE = Table("cell cycle", (".0f",))
POINTS = Table("error of the points", (".3f",))
MESH = Table("mesh: error, covered, holes, Euler characteristic", (".3f", ".1%", "d", "d"))
MIXED = Table("AUC, error in the share of gaps", (".2f", ".2f"), (max, max))
NUMBERS = Table("AUC, novelty, R²", (".2f",) * 3, (max, farthest_from_one, min))
SIGNALS = Table("AUC, novelty", (".2f", ".2f"), (max, farthest_from_one))

PLOMS = {"PLoM": peers.plom} | {
    f"PLoM with {variance} of the variance and a width of {width}": partial(
        peers.plom, pca_cum_energy=variance, dmaps_epsilon=width
    )
    for variance, width in itertools.product((0.99, 0.9999), ("auto", 1, 5))
}


def note(message):
    print(message, file=sys.stderr)


def present(folder, names, *patterns):
    """Yield each name with the paths of its files, or say which of them is absent."""
    for name in names:
        files = [pattern.format(name) for pattern in patterns or ["{}.csv"]]
        paths = {file: min(folder.rglob(file), default=None) for file in files}
        if absent := [file for file, path in paths.items() if path is None]:
            note(f"Skipping {name}: {folder} has no {' or '.join(absent)}.")
        else:
            yield name, *paths.values()


def fit(rows, dim="auto"):
    return NormalBundleBootstrap(dim, random_state=0).fit(rows)


def line_figures(name, points, judge, pixel, rasters):
    """Judge the network, and the best of the rasters, which are pairs of a radius and a count."""
    yield LINES, "nbbgeo", name, judge(measures.segments_of(fit(points).network()))
    if tried := {
        setting: judge(peers.thinned_raster(points.to_numpy(), pixel, *setting))
        for setting in rasters
    }:
        best = max(tried, key=lambda setting: np.prod(tried[setting]))
        note(f"The best raster of {name} has a radius of {best[0]} and a count of {best[1]}.")
        yield LINES, "thinned raster, tuned", name, tried[best]


def roads(folder, with_peers):
    reaches = {"chicago": 15, "athens": 25}
    rasters = (
        list(itertools.product((10, 15, 20, 30, 40), (1, 2, 3, 5, 8, 12))) if with_peers else []
    )
    for city, track_file, map_file in present(folder, reaches, "gps_{}.csv", "gps_{}_truth.csv"):
        fixes = pd.read_csv(track_file)[["x", "y"]]
        ends = pd.read_csv(map_file)[["x1", "y1", "x2", "y2"]].to_numpy()
        truth = measures.marks(ends.reshape(-1, 2, 2), 2)
        judge = partial(
            measures.precision_and_recall,
            truth=truth,
            findable=measures.travelled(truth, fixes, reaches[city]),
            spacing=2,
            tolerance=15,
        )
        yield from line_figures(city.title(), fixes, judge, 4, rasters)


def neuron(folder, with_peers):
    rasters = [(radius, 1) for radius in (0.3, 0.37, 0.45, 0.6)] if with_peers else []
    for name, point_file, node_file in present(folder, ["neuron"], "{}.csv", "{}_truth.csv"):
        nodes = pd.read_csv(node_file, index_col="id")
        links = nodes["parent"][nodes["parent"] > 0]
        ends = [nodes.loc[ids, ["x", "y", "z"]] for ids in (links.index, links)]
        truth = measures.marks(np.stack(ends, axis=1), 0.1)
        judge = partial(
            measures.precision_and_recall, truth=truth, findable=truth, spacing=0.1, tolerance=0.5
        )
        yield from line_figures(name, pd.read_csv(point_file), judge, 0.3, rasters)


def cells(folder, with_peers):
    others = {
        "diffusion pseudotime": peers.diffusion_pseudotime,
        "ElPiGraph": peers.elastic_pseudotime,
        "straight distance from the root": peers.straight_distance,
    }
    for name, path in present(folder, ("hayashi", "chu", "bcell", "olsson"), "cells_{}.csv"):
        course = pd.read_csv(path)
        for count in (10, 30):
            components, times = course.iloc[:, :count], course["time"].to_numpy()
            rows, column = components.to_numpy().copy(), f"{name}, {count}"
            root = measures.central_early_cell(rows, times)
            for method, net in (
                ("nbbgeo", fit(components).network()),
                ("nbbgeo, as a tree", fit(components, 1).network(topology="tree")),
            ):
                agreement = spearmanr(net.pseudotime(root), times)[0] if net.branches else 0
                yield ORDER, method, column, [agreement]
                yield NETWORK, method, column, [len(net.branches), net.background]
            for method, pseudotime in others.items() if with_peers else ():
                yield ORDER, method, column, [spearmanr(pseudotime(rows, root), times)[0]]


def network_phases(rows, dim="auto", **stated):
    """Return each row's phase on the network, or None if that is not one loop."""
    if (model := fit(rows, dim)).dim_ != 1:
        return None
    net = model.network(**stated)
    if [branch.is_closed for branch in net.branches] != [True]:
        return None
    return net.locate()["arc_length"].to_numpy() * (2 * np.pi / net.length)


def loops(folder, with_peers):
    methods = {"nbbgeo, as a loop": partial(network_phases, dim=1, topology="loop")}
    if with_peers:
        methods |= {
            "ElPiGraph": lambda rows: peers.elastic_circle(rows.to_numpy().copy()),
            "eigenmap, tuned": lambda rows: peers.eigenmap(rows.to_numpy(), n_neighbors=4),
            "short tour": lambda rows: peers.short_tour(rows.to_numpy()),
        }
    for _, path in present(folder, ["coil20"]):
        objects = pd.read_csv(path).groupby("object")
        for method, phases in ({"nbbgeo": network_phases} | methods).items():
            errors = [
                measures.degrees_off(phases(views.iloc[:, :10]), np.radians(views["angle"].values))
                for _, views in objects
            ]
            yield OBJECTS, method, f"within 15°, of {len(errors)}", [np.less(errors, 15).sum()]
            yield OBJECTS, method, "median error, °", [np.median(errors)]
            yield OBJECTS, method, "worst error, °", [max(errors)]
    for _, path in present(folder, ["cells_fucci"]):
        cycle = pd.read_csv(path)
        for method, phases in methods.items():
            error = measures.degrees_off(phases(cycle.iloc[:, :10]), cycle["theta"].to_numpy())
            yield CYCLE, method, "error, °", [error]


def scans(folder, with_peers):
    for name, path in present(folder, ("bunny", "rocker"), "{}.ply"):
        scan = Scan(path)
        model = fit(points := scan.rows(20_000, 0.5, seed=0))
        yield POINTS, "as given", name, [scan.error(points)]
        yield POINTS, "nbbgeo", name, [scan.error(model.transform(points))]
        for method, closed in (("nbbgeo", False), ("nbbgeo, closed", True)):
            mesh = model.ridge_.mesh(closed=closed)
            yield MESH, method, name, scan.measure(model.decode(mesh.vertices), mesh.faces)[:4]
        if with_peers:
            moved = {k: peers.moving_least_squares(points, k) for k in (30, 45, 70, 100, 150, 220)}
            best = min(moved, key=lambda k: scan.error(moved[k]))
            note(f"Moving least squares is best on {name} with {best} neighbours.")
            yield POINTS, "moving least squares, tuned", name, [scan.error(moved[best])]
            for method, given in (
                ("screened Poisson", points),
                ("moving least squares, tuned, then screened Poisson", moved[best]),
            ):
                yield MESH, method, name, scan.measure(*screened_poisson(given))[:4]


def tables(folder, with_peers):
    rng = np.random.default_rng(0)
    for name, path in present(folder, ("titanic", "horse_colic", "adult", "taxis")):
        whole = pd.read_csv(path, parse_dates=["pickup", "dropoff"] if name == "taxis" else False)
        train, test = measures.split(whole, 2000, rng)
        made = {"nbbgeo": fit(train).sample(len(test))}
        if with_peers:
            made["CART"] = peers.mixed_cart(train).head(len(test))
        for method, new in made.items():
            yield MIXED, method, name, measures.table_figures(new, train, test)


def with_tuned_plom(name, results):
    """Return the figures by method, with PLoM at its defaults and at the setting of least AUC."""
    kept = {method: results[method] for method in results if not method.startswith("PLoM with")}
    if "PLoM" in results:
        best = min(PLOMS, key=lambda method: results[method][0])
        note(f"On {name} the best setting is {best}.")
        kept["PLoM, tuned"] = results[best]
    return kept


def numbers(folder, with_peers):
    """The splits and the measures of ``tables.py``, on tables that PLoM can take."""
    targets = {Path(name).name: target for name, target in FILES.items()}
    names = "tecator", "concrete", "abalone", "mpg", "quakes_fiji", "single_cell_pcs"
    for name, path in present(folder, names):
        whole = pd.read_csv(path).select_dtypes("number").dropna().astype(float)
        train, test = numeric.halves(whole, seed=0)
        made = {"nbbgeo": fit(train).sample(len(train)).to_numpy()}
        for method, draw in PLOMS.items() if with_peers else ():
            made[method] = table_peers.tidied(draw(train), train)
        results = {}
        for method, new in made.items():
            figures = numeric.judge(new, train, test, whole, targets[name], seed=0)
            results[method] = [figures[key] for key in ("AUC", "novelty", "R²")]
        for method, figures in with_tuned_plom(name, results).items():
            yield NUMBERS, method, name, figures


def signals(folder, with_peers):
    rng, others = np.random.default_rng(0), {"SMOTE": partial(table_peers.smote, seed=0)} | PLOMS
    for name, path in present(folder, ("ecg200", "gunpoint", "arrowhead", "fermentation")):
        whole, results = pd.read_csv(path).drop(columns="label", errors="ignore"), defaultdict(list)
        for _ in range(5):
            train, test = map(np.array, measures.split(whole, 100, rng))
            made = {"nbbgeo": fit(train).sample(len(test))}
            for method, draw in others.items() if with_peers else ():
                made[method] = peers.rescaled(draw(pd.DataFrame(train)), train)
            for method, new in made.items():
                results[method].append(measures.signal_figures(new, train, test))
        means = {method: np.mean(figures, axis=0) for method, figures in results.items()}
        for method, figures in with_tuned_plom(name, means).items():
            yield SIGNALS, method, name, figures


def show(results):
    """Print a part's tables, from tuples of a table, a method, a column and a cell's figures."""
    found = defaultdict(lambda: defaultdict(dict))
    for kind, method, column, figures in results:
        found[kind][method][column] = figures
    for kind, methods in found.items():
        columns = list(next(iter(methods.values())))
        table(kind.title, *columns, *(["mean", "worst"] if kind.worst else []))
        for method, by_column in methods.items():
            line = [by_column[column] for column in columns]
            if kind.worst:
                worst = [pick(v) for pick, v in zip(kind.worst, np.transpose(line), strict=True)]
                line += [np.mean(line, axis=0), worst]
            row(method, *(", ".join(map(format, cell, kind.formats)) for cell in line))


PARTS = {f.__name__: f for f in (roads, neuron, cells, loops, scans, tables, numbers, signals)}


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--peers", action="store_true", help="add the lines of the peers")
    options = parser.parse_intermixed_args()
    if not options.folder.is_dir():
        parser.error(f"{options.folder} is not a folder")
    if unknown := [part for part in options.parts if part not in PARTS]:
        parser.error(f"there is no part {unknown[0]}; choose from {', '.join(PARTS)}")
    absent = [package for module, package in peers.PACKAGES.items() if not find_spec(module)]
    if options.peers and absent:
        parser.error(f"--peers needs: pip install {' '.join(absent)}")
    warnings.simplefilter("ignore")
    for part in options.parts or PARTS:
        print(f"\n## {part}", flush=True)
        show(PARTS[part](options.folder, options.peers))


if __name__ == "__main__":
    main()
