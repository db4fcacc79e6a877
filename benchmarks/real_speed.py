"""Time the whole job on real tables: a fit with all defaults, its network or mesh, and new rows.

Run ``python benchmarks/real_speed.py FOLDER [NAME ...]``, for every CSV and PLY file in the folder
but those named ``*_truth``. A table's numeric columns are fitted, less the labels of its truth.
Times are CPU seconds on one thread, once all has compiled. The yardstick is the time to import
``sklearn.neighbors`` and pandas. Tables of cells also get ElPiGraph's tree of 50 nodes, which needs
``pip install elpigraph-python``.
"""

import argparse
import os
import subprocess
import sys
import time
import warnings
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from nbbgeo import NormalBundleBootstrap
from nbbgeo.errors import GeometryError
from nbbgeo.io import read_table

MOST_IMPORTS = 8
TRUTHS = ["time", "theta", "object", "angle", "singular", "t", "trip", "label"]


def timed(function):
    start = time.process_time()
    result = function()
    return time.process_time() - start, result


def import_seconds():
    command, times = [sys.executable, "-c", "import sklearn.neighbors, pandas"], []
    for _ in range(3):
        before = os.times()
        subprocess.run(command, check=True, env=os.environ | {"OMP_NUM_THREADS": "1"})
        times.append(sum(os.times()[2:4]) - sum(before[2:4]))
    return min(times)


def rows_of(path):
    if path.suffix == ".ply":
        return read_table(path).numbers
    truths = TRUTHS if path.parent.name == "truth" else []
    table = pd.read_csv(path).drop(columns=truths, errors="ignore")
    return table.select_dtypes("number").dropna(axis=1, how="all")


def shape_of(model):
    """Build the network of a curve or the mesh of a surface, if enough rows are on it."""
    try:
        return model.network() if model.dim_ == 1 else model.dim_ == 2 and model.ridge_.mesh()
    except GeometryError:
        return None


def whole_job(rows):
    fit, model = timed(lambda: NormalBundleBootstrap(n_jobs=1, random_state=0).fit(rows))
    shape, sample = timed(lambda: shape_of(model))[0], timed(lambda: model.sample(len(rows)))[0]
    return model.dim_, fit, shape, sample


def elastic_seconds(rows):
    from elpigraph import computeElasticPrincipalTree

    computeElasticPrincipalTree(rows.to_numpy()[:100], NumNodes=8)
    return timed(lambda: computeElasticPrincipalTree(rows.to_numpy(), NumNodes=50))[0]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", metavar="NAME")
    options, unit, missed = parser.parse_args(), import_seconds(), []
    paths = sorted(p for p in options.folder.rglob("*") if p.suffix in (".csv", ".ply"))
    paths = [p for p in paths if p.stem in (options.names or [p.stem]) and "_truth" not in p.stem]
    if not paths:
        return print(f"There is no such table in {options.folder}, so none is timed.")
    print(f"The import takes {unit:.2f} s.\n")
    header = ["table", "N", "n", "d", "fit", "shape", "sample", "imports", "ElPiGraph"]
    print(f"| {' | '.join(header)} |\n" + "|---" * len(header) + "|")
    warnings.simplefilter("ignore")
    threadpool_limits(1)
    for path in paths:
        rows = rows_of(path)
        dim, fit, shape, sample = whole_job(rows)
        is_cells = path.stem.startswith(("cells_", "single_cell"))
        peer = elastic_seconds(rows) if is_cells else float("inf")
        if fit + shape > min(MOST_IMPORTS * unit, peer) or path == paths[0]:
            dim, fit, shape, sample = whole_job(rows)  # The first run may have compiled something.
        missed += [path.stem] * (fit + shape > min(MOST_IMPORTS * unit, peer))
        print(
            f"| {path.stem} | {len(rows):,} | {rows.shape[1]} | {dim} | {fit:.2f} | {shape:.2f} "
            f"| {sample:.2f} | {(fit + shape) / unit:.1f} | {f'{peer:.2f}' * is_cells} |",
            flush=True,
        )
    slow = f"Slower than {MOST_IMPORTS} imports, or than ElPiGraph: {', '.join(missed)}"
    return slow if missed else 0


if __name__ == "__main__":
    sys.exit(main())
