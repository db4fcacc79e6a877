"""The topology, distances, spectra and coordinates of fitted surfaces, as Markdown tables.

    python benchmarks/surfaces.py [STUDY ...] [--released FOLDER] [--shared FOLDER]

``--released`` is a checkout of the last release, against which the study ``speed`` is timed. The
studies ``scans``, ``scan_times`` and ``crossings`` read ``--shared``, and the first two need
pymeshlab.
"""

import argparse
import json
import os
import subprocess
import sys
import time
import warnings
from functools import cache, partial
from pathlib import Path

import meshio
import numpy as np
from numpy.linalg import norm
from scipy.optimize import minimize
from scipy.spatial import cKDTree
from scipy.spatial.distance import pdist
from scipy.stats import ortho_group
from sklearn.datasets import make_swiss_roll
from sklearn.manifold import Isomap

from nbbgeo import NbbgeoWarning, NormalBundleBootstrap, datasets
from nbbgeo.geometry.meshes import topology as faces_of  # Release 0.2 must import this file too.

SEEDS = range(10)
TOPOLOGIES = {
    "sphere": (2, 0, True),
    "torus": (0, 0, True),
    "mobius_band": (0, 1, False),
    "cylinder": (0, 2, True),
    "swiss_roll": (1, 1, True),
}


def rows(name, seed):
    if name == "swiss_roll":
        return make_swiss_roll(3000, noise=0.3, random_state=seed)[0]
    return getattr(datasets, f"make_{name}")(random_state=seed)


def fitted(name, seed=0, n_columns=None):
    return fit_once(name, seed, n_columns)


@cache
def fit_once(name, seed, n_columns):
    X = rows(name, seed)
    if n_columns:
        X = X @ ortho_group.rvs(n_columns, random_state=seed)[: X.shape[1]]
    return NormalBundleBootstrap(n_jobs=1).fit(X)


def unit(vectors):
    return vectors / norm(vectors, axis=-1, keepdims=True)


def table(*header):
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def topology():
    table("shape", "truth", "right, in 3 columns", "in 10 columns", "most faces on an edge")
    for name, truth in TOPOLOGIES.items():
        counts, most = [], 0
        for n_columns in (None, 10):
            wrong = []
            for seed in SEEDS:
                if (ridge := fitted(name, seed, n_columns).ridge_).dim != 2:
                    wrong.append(f"seed {seed} has dimension {ridge.dim}")
                    continue
                mesh = ridge.mesh()
                edges = np.sort(mesh.faces[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2))
                most = max(most, np.unique(edges, axis=0, return_counts=True)[1].max())
                found = mesh.euler_characteristic, len(mesh.boundaries), mesh.is_orientable
                wrong += [f"seed {seed} gives {found}"] * (found != truth)
            counts.append("; ".join([f"{len(SEEDS) - len(wrong)} of {len(SEEDS)}", *wrong]))
        row(name, truth, *counts, most)


def distances():
    table("distances", "result")
    errors = []
    for seed in SEEDS[:3]:
        ridge = fitted("sphere", seed).ridge_
        points = ridge.projection(datasets.make_sphere(2000, noise=0, random_state=100))
        arcs = norm(points, axis=1).mean() * 2 * np.arcsin(pdist(unit(points)) / 2)
        found = ridge.metric.dist_pairwise(points, exact=False)[np.triu_indices(2000, 1)]
        errors.append(np.quantile(np.abs(found / arcs - 1), [0.5, 0.95]))
    row(
        "sphere, all pairs of 2,000 points, `exact=False`: median and 95th percentile of the error",
        ", ".join(f"{error:.2%}" for error in np.max(errors, axis=0)),
    )
    model = fitted("swiss_roll")
    a, b = model.ridge_.random_point(20_000, random_state=0).reshape(2, -1, 3)
    exact = model.ridge_.metric.dist(a, b)
    row("swiss roll, 10,000 random pairs: infinite distances", np.isinf(exact).sum())
    quick = model.ridge_.metric.dist(a[:1000], b[:1000], exact=False)
    error = np.quantile(np.abs(quick / exact[:1000] - 1), 0.95)
    row("1,000 of those, `exact=False` against exact: 95th percentile of the error", f"{error:.2%}")


def spectra():
    table("first 8 non-zero eigenvalues", "largest error: median over the seeds", "worst seed")
    truths = {"sphere": np.repeat([2, 6], [3, 5]), "circle": np.repeat([1, 4, 9, 16], 2)}
    for name, truth in truths.items():
        errors = []
        for seed in SEEDS:
            ridge = fitted(name, seed).ridge_
            radius = norm(ridge.random_point(1000, random_state=0), axis=1).mean()
            errors.append(np.abs(ridge.laplacian_spectrum(9)[0][1:] * radius**2 / truth - 1).max())
        row(name, f"{np.median(errors):.2%}", f"{max(errors):.2%}")


def unrolling():
    def error(places, seed):
        clean, t = make_swiss_roll(3000, random_state=seed)
        truth = pdist(np.column_stack([(t * np.hypot(1, t) + np.arcsinh(t)) / 2, clean[:, 1]]))
        return norm(pdist(places) - truth) / norm(truth)

    ours = [error(fitted("swiss_roll", seed).coordinates(), seed) for seed in SEEDS]
    table("seed", "`coordinates`", "Isomap, 10 neighbours", "Isomap, 30 neighbours")
    for seed in SEEDS[:3]:
        X = rows("swiss_roll", seed)
        theirs = [error(Isomap(n_neighbors=k).fit_transform(X), seed) for k in (10, 30)]
        row(seed, *(f"{value:.2%}" for value in (ours[seed], *theirs)))
    row(f"worst of {len(SEEDS)}", f"{np.max(ours):.2%}", "", "")


def timed(function, *arguments):
    start = time.process_time()
    result = function(*arguments)
    return time.process_time() - start, result


def caps(ridge, count):
    """Return points about three axes in turn."""
    noise = np.random.default_rng(0).normal(scale=0.25, size=(count, 3))
    return ridge.projection(unit(np.eye(3)[np.arange(count) % 3] + noise))


def kmeans(ridge, points):
    from geomstats.learning.kmeans import RiemannianKMeans

    return RiemannianKMeans(ridge, 3, init=points[:3].copy()).fit(points).cluster_centers_


def timings():
    """Return seconds of CPU, for work that the last release can do too."""
    times = {}
    for name in ("sphere", "swiss_roll"):
        ridge = fitted(name).ridge_
        metric, (a, b) = ridge.metric, ridge.random_point(200, random_state=0).reshape(2, 100, 3)
        metric.log(b[:1], a[:1])
        times[f"{name}: `dist`, a pair of the first 100"] = timed(metric.dist, a, b)[0] / len(a)
        # The way back crosses the same polynomials, but is not remembered as the last paths are.
        times[f"{name}: `dist`, a pair"] = timed(metric.dist, b, a)[0] / len(a)
        if name == "sphere":
            seconds, velocity = timed(metric.log, b[:50], a[:50])
            times["sphere: `log`, a pair"] = seconds / 50
            times["sphere: `exp`, a pair"] = timed(metric.exp, velocity, a[:50])[0] / 50
            times["sphere: k-means of 20 points"] = timed(kmeans, ridge, caps(ridge, 20))[0]
    return times


def centre(points, power):
    """Return the direction whose arcs to the points have the least sum of this power."""

    def cost(x):
        return (np.arccos(np.clip(unit(points) @ unit(x), -1, 1)) ** power).sum()

    return unit(minimize(cost, points.mean(axis=0), method="Nelder-Mead", tol=1e-8).x)


def speed(released):
    from geomstats.learning.frechet_mean import FrechetMean
    from geomstats.learning.geometric_median import GeometricMedian

    command, env = [sys.executable, __file__, "--timings"], os.environ | {"PYTHONPATH": released}
    old = json.loads(subprocess.run(command, env=env, stdout=subprocess.PIPE, check=True).stdout)
    new, ridge = timings(), fitted("sphere").ridge_
    table("task", "last release, ms", "now, ms", "times faster")
    everywhere = ridge.random_point(2000, random_state=0)
    quick = timed(partial(ridge.metric.dist_pairwise, exact=False), everywhere)[0] / 1_999_000
    name = "sphere: `dist_pairwise(exact=False)` of 2,000 points, a pair, against `dist`"
    old[name], new[name] = old["sphere: `dist`, a pair"], quick
    for task, seconds in new.items():
        row(task, *(f"{1e3 * s:.4g}" for s in (old[task], seconds)), f"{old[task] / seconds:,.0f}")
    table("learner, on 200 points", "time, over the release's k-means of 20", "error, in radians")
    spread, cap = caps(ridge, 200), caps(ridge, 600)[::3]

    def estimate(learner, points):
        return learner(ridge).fit(points).estimate_[None]

    for name, learn, points in (
        ("`FrechetMean`, three caps", partial(estimate, FrechetMean), spread),
        ("`RiemannianKMeans`, three caps", partial(kmeans, ridge), spread),
        ("`GeometricMedian`, one cap", partial(estimate, GeometricMedian), cap),
        ("`GeometricMedian`, three caps", partial(estimate, GeometricMedian), spread),
    ):
        seconds, found = timed(learn, points)
        label, power = (unit(points) @ unit(found).T).argmax(axis=1), 2 - ("Median" in name)
        truth = [centre(points[label == k], power) for k in range(len(found))]
        share = seconds / old["sphere: k-means of 20 points"]
        row(name, f"{share:.2f}", f"{norm(unit(found) - truth, axis=1).max():.3f}")


def first_use():
    table("seconds of CPU", "fit", "`mesh`", "`coordinates`", "`laplacian_spectrum`", "`dist`")
    for name in ("sphere", "swiss_roll"):
        seconds, model = timed(NormalBundleBootstrap(n_jobs=1).fit, rows(name, 0))
        ridge, points = model.ridge_, model.project().points
        tasks = [
            ridge.mesh,
            model.coordinates,
            partial(ridge.laplacian_spectrum, 9),
            partial(ridge.metric.dist, points[0], points[1]),
        ]
        row(name, *(f"{value:.1f}" for value in (seconds, *(timed(task)[0] for task in tasks))))


def on_faces(vertices, faces, count, rng):
    """Return uniform points of a mesh, and its normals there."""
    corners = vertices[faces]
    vectors = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    chosen = rng.choice(len(faces), count, p=norm(vectors, axis=1) / norm(vectors, axis=1).sum())
    shares = rng.dirichlet([1, 1, 1], count)[..., None]
    return (shares * corners[chosen]).sum(axis=1), unit(vectors[chosen])


class Scan:
    """A scanned model, scaled to a diagonal of 100."""

    def __init__(self, path):
        mesh = meshio.read(path)
        vertices = mesh.points.astype(float)
        self.mesh = 100 * vertices / norm(np.ptp(vertices, axis=0)), mesh.cells_dict["triangle"]
        self.points, self.normals = on_faces(*self.mesh, 400_000, np.random.default_rng(100))
        self.tree = cKDTree(self.points)

    def rows(self, count, noise, seed):
        rng = np.random.default_rng(seed)
        return on_faces(*self.mesh, count, rng)[0] + rng.normal(0, noise, (count, 3))

    def error(self, points):
        """Return the root mean square distance from the model, along its normal where near."""
        distance, nearest = self.tree.query(points)
        heights = ((points - self.points[nearest]) * self.normals[nearest]).sum(axis=1)
        return np.sqrt(np.mean(np.where(distance < 0.3, heights, distance) ** 2))

    def measure(self, vertices, faces):
        """Return a mesh's error, the share of the model within 1 of it, and its topology."""
        found = on_faces(vertices, faces, 100_000, np.random.default_rng(101))[0]
        covered = np.mean(cKDTree(found).query(self.points[:30_000])[0] < 1)
        counts = len(faces_of.boundaries(faces)), faces_of.euler_characteristic(faces)
        n_pieces, is_orientable = faces_of.pieces(faces).max() + 1, faces_of.oriented(faces)[1]
        return self.error(found), covered, *counts, n_pieces, is_orientable


def screened_poisson(X):
    import pymeshlab

    meshes = pymeshlab.MeshSet()
    meshes.add_mesh(pymeshlab.Mesh(X))
    meshes.compute_normal_for_point_clouds(k=20)
    meshes.generate_surface_reconstruction_screened_poisson(threads=1)
    return meshes.current_mesh().vertex_matrix(), meshes.current_mesh().face_matrix().astype(int)


def span(values, style=""):
    low, high = (format(value, style) for value in (min(values), max(values)))
    return low if low == high else f"{low} to {high}"


def scans(shared, n_seeds):
    counts = "holes", "Euler characteristic", "pieces"
    table("scan", "noise", "mesh", "error", "covered", *counts, "orientable")
    for name in ("bunny", "rocker"):
        scan = Scan(shared / "data" / "truth" / f"{name}.ply")
        for noise, count in ((0.5, n_seeds), (0, 1)):
            results = {"default": [], "`closed=True`": [], "screened Poisson": []}
            for seed in range(count):
                model = NormalBundleBootstrap(n_jobs=1).fit(X := scan.rows(20_000, noise, seed))
                ours = [model.ridge_.mesh(closed) for closed in (False, True)]
                meshes = [(model.decode(mesh.vertices), mesh.faces) for mesh in ours]
                for found, mesh in zip(
                    results.values(), [*meshes, screened_poisson(X)], strict=True
                ):
                    found.append(scan.measure(*mesh))
            for kind, found in results.items():
                *columns, sided = zip(*found, strict=True)
                spans = map(span, columns, [".3f", ".1%", "", "", ""])
                row(name, noise, kind, *spans, f"{sum(sided)} of {count}")


def scan_times(shared):
    def seconds(X):
        fitting, model = timed(NormalBundleBootstrap(n_jobs=1).fit, X)
        closing, mesh = timed(model.ridge_.mesh, True)
        return fitting, closing, mesh.euler_characteristic

    ratios = "over screened Poisson", "over 20,000 points"
    table("scan", "points", "noise", "fit, s", "closed mesh, s", *ratios, "Euler characteristic")
    for name in ("bunny", "rocker"):
        scan, usual = Scan(shared / "data" / "truth" / f"{name}.ply"), None
        seconds(scan.rows(20_000, 0.5, 1))  # This loads or compiles the kernels.
        for count, noise in ((20_000, 0.5), (20_000, 0), (200_000, 0.5)):
            *ours, euler = seconds(X := scan.rows(count, noise, 0))
            usual, peer = usual or sum(ours), timed(screened_poisson, X)[0]
            figures = [f"{value:.1f}" for value in (*ours, sum(ours) / peer, sum(ours) / usual)]
            row(name, f"{count:,}", noise, *figures[:3], figures[3] * (count > 20_000), euler)


def crossings(shared):
    cells = np.loadtxt(shared / "data" / "truth" / "cyclooctane.csv", delimiter=",", skiprows=1)
    X, published = cells[:, :-1], cells[cells[:, -1] == 1, :-1]
    model = NormalBundleBootstrap(n_jobs=1).fit(X)
    mesh, step = model.ridge_.mesh(), np.median(cKDTree(X).query(X, 2)[0][:, 1])
    found = model.decode(mesh.vertices[mesh.singular])
    print(f"\n{len(found)} singular vertices, {len(mesh.boundaries)} holes; a step is {step:.3f}")
    table("within", "singular vertices near a published row", "published rows near one of them")
    for count in (1, 2, 3):
        gaps = (cKDTree(a).query(b)[0] for a, b in ((published, found), (found, published)))
        row(f"{count} step(s)", *(f"{np.mean(gap < count * step):.1%}" for gap in gaps))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*")
    parser.add_argument("--released")
    parser.add_argument(
        "--shared", type=Path, default=Path(__file__).resolve().parents[2] / "shared"
    )
    parser.add_argument("--scan-seeds", type=int, default=3)
    parser.add_argument("--timings", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", NbbgeoWarning)
    if arguments.timings:
        return print(json.dumps(timings()))
    studies = {each.__name__: each for each in (topology, distances, spectra, unrolling, first_use)}
    if arguments.shared.is_dir():
        studies["scans"] = partial(scans, arguments.shared, arguments.scan_seeds)
        studies |= {f.__name__: partial(f, arguments.shared) for f in (scan_times, crossings)}
    if arguments.released:
        studies["speed"] = partial(speed, arguments.released)
    for name in arguments.studies or studies:
        studies[name]()


if __name__ == "__main__":
    main()
