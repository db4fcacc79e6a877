"""How well the network finds known curves, forks and times.

    python benchmarks/networks.py [STUDY ...] [--seeds 10] [--peer SEEDS] [--shared FOLDER]

Fits take all their defaults. ElPiGraph (``pip install elpigraph-python``) gets the first ``--peer``
seeds of the webs and trees. ``real`` and ``stability`` read tables from ``--shared``.
"""

import argparse
import contextlib
import io
import json
import tempfile
import time
import warnings
from pathlib import Path

import network_shapes as shapes
import networkx as nx
import numpy as np
import pandas as pd
import pyogrio
from scipy.spatial.distance import cdist
from scipy.stats import spearmanr
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score, roc_auc_score

from nbbgeo import NormalBundleBootstrap

PEER_NODES = 30


def fit(rows, **arguments):
    model = NormalBundleBootstrap(**arguments).fit(rows)
    return model, model.network()


def lines_of(net):
    return [branch.points for branch in net.branches]


def table(*columns):
    print(f"\n| {' | '.join(columns)} |\n{'|---' * len(columns)}|")


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def spread(values, form=".3f", worst=np.min):
    return f"{np.mean(values):{form}} ({worst(values):{form}})"


def count(flags):
    return f"{int(np.sum(flags))} of {len(flags)}"


def same_junctions(found, true, tolerance):
    if len(found) != len(true):
        return False
    return not len(true) or cdist(true, found).min(axis=1).max() < tolerance


def elastic_tree(rows):
    """Return ElPiGraph's nodes and edges. Its defaults have no number of nodes."""
    import elpigraph

    with contextlib.redirect_stdout(io.StringIO()):
        found = elpigraph.computeElasticPrincipalTree(rows, NumNodes=PEER_NODES)[0]
    return found["NodePositions"], found["Edges"][0]


def on_elastic_tree(rows, root):
    """Return the number of forks of ElPiGraph's tree, and each row's branch and pseudotime."""
    nodes, edges = elastic_tree(rows)
    starts, chords = nodes[edges[:, 0]], nodes[edges[:, 1]] - nodes[edges[:, 0]]
    lengths = np.linalg.norm(chords, axis=1)
    along = np.clip((rows @ chords.T - (starts * chords).sum(1)) / lengths, 0, lengths)
    squares = cdist(rows, starts, "sqeuclidean") + along**2
    edge = (squares - 2 * along * (rows @ chords.T - (starts * chords).sum(1)) / lengths).argmin(1)
    along, graph = along[np.arange(len(rows)), edge], nx.Graph()
    graph.add_weighted_edges_from(zip(*edges.T.tolist(), lengths, strict=True))
    ways = nx.floyd_warshall_numpy(graph, range(len(nodes)))
    to_ends = np.column_stack([along, lengths[edge] - along])
    from_root = (ways[edges[edge[root]]] + to_ends[root, :, None]).min(axis=0)
    times = (from_root[edges[edge]] + to_ends).min(axis=1)
    times = np.where(edge == edge[root], np.abs(along - along[root]), times)
    branches = nx.utils.UnionFind(range(len(edges)))
    for node in (node for node, degree in graph.degree if degree == 2):
        branches.union(*np.flatnonzero((edges == node).any(axis=1)).tolist())
    labels = np.array([branches[number] for number in range(len(edges))])
    return sum(degree > 2 for _, degree in graph.degree), labels[edge], times


def webs(options):
    columns = "length that is true", "truth found", "junctions right"
    table("background", "method", *columns, "background found", "AUC of membership", "bandwidth")

    def scores(lines, junctions, case):
        near = [
            (shapes.misses(a, b, 0.004) < 0.02).mean()
            for a, b in ((lines, case.lines), (case.lines, lines))
        ]
        return *near, same_junctions(junctions, case.junctions, 0.05)

    def show(share, name, results, *more):
        true, found, right = np.transpose(results)
        row(f"{share:.0%}", name, spread(true), spread(found), count(right), *more)

    for share in (0, 0.3, 0.6):
        ours, plain, theirs, more = [], [], [], []
        for seed in range(options.seeds):
            case = shapes.web(seed, share)
            model, net = fit(case.rows)
            ours.append(scores(lines_of(net), net.junctions, case))
            curves = [curve.points for curve in model.curves() if len(curve.points) > 1]
            plain.append(scores(curves, [], case)[:2])
            membership = net.locate()["membership"]
            auc = roc_auc_score(case.branch >= 0, membership) if share else np.nan
            more.append((net.background, auc, model.bandwidth_))
            if seed < options.peer and share in (0, 0.6):
                nodes, edges = elastic_tree(case.rows)
                theirs.append(scores(nodes[edges], nodes[np.bincount(edges.ravel()) > 2], case))
        show(share, "network", ours, *(f"{x:.3f}".replace("nan", "") for x in np.mean(more, 0)))
        row(f"{share:.0%}", "`curves()`", *map(spread, np.transpose(plain)), "", "", "", "")
        if theirs:
            show(share, "ElPiGraph", theirs, "", "", "")
    noises = (np.random.default_rng(seed).random((3000, 2)) for seed in range(options.seeds))
    empty = [not fit(rows)[1].branches for rows in noises]
    print(f"\nUniform noise gives an empty network in {count(empty)}.")


def streams(options):
    table("background", "one branch", "error of the network", "error of the ridge")
    for share in (0, 0.5):
        results = []
        for seed in range(options.seeds):
            case = shapes.stream(seed, share)
            model, net = fit(case.rows)
            bases = model.project(case.rows[case.branch >= 0]).points
            truth = shapes.evenly(case.lines, 0.004)
            errors = shapes.misses(lines_of(net), case.lines, 0.01), cdist(bases, truth).min(axis=1)
            results.append((len(net.branches) == 1, *(np.sqrt(np.mean(e**2)) for e in errors)))
        whole, *errors = np.transpose(results)
        row(f"{share:.0%}", count(whole), *(spread(each, ".4f", np.max) for each in errors))


def trees(options):
    table("branches", "columns", "method", "forks right", "rank correlation", "adjusted Rand index")
    for n_branches, n_columns in ((3, 10), (5, 20), (7, 10), (7, 50)):
        ours, theirs = [], []
        for seed in range(options.seeds):
            case = shapes.tree(seed, n_branches, n_columns)
            net, root = fit(case.rows)[1], int(case.time.argmin())
            found = [(ours, (len(net.junctions), net.locate()["branch"], net.pseudotime(root)))]
            if seed < options.peer:
                found.append((theirs, on_elastic_tree(case.rows, root)))
            for results, (forks, labels, times) in found:
                order, agreement = (
                    spearmanr(times, case.time)[0],
                    adjusted_rand_score(case.branch, labels),
                )
                results.append((forks == len(case.junctions), order, agreement))
        named = {"network": ours, "network, same seeds": ours[: len(theirs)], "ElPiGraph": theirs}
        for name, results in named.items():
            if results:
                right, order, agreement = np.transpose(results)
                row(n_branches, n_columns, name, count(right), spread(order), spread(agreement))


def topologies(options):
    table("shape", "what must hold", "holds", "error of the length")

    def degrees(net):
        return sorted(degree for _, degree in net.graph.degree)

    def ring(net):
        return sum(branch.length for branch in net.branches if branch.is_closed) / (2 * np.pi)

    for make, claim, expected in (
        (shapes.horseshoe, "one open branch", [1, 1]),
        (shapes.ring_with_spur, "a loop and a spur; the length is the loop's", [1, 3]),
        (shapes.crossing, "one junction, of degree 4", [1, 1, 1, 1, 4]),
        (shapes.hairpins, "one open branch", [1, 1]),
    ):
        results = []
        for seed in range(options.seeds):
            case = make(seed)
            net = fit(case.rows)[1]
            ratio = ring(net) or net.length / sum(shapes.arcs(line)[-1] for line in case.lines)
            results.append((degrees(net) == expected, abs(ratio - 1)))
        holds, errors = np.transpose(results)
        row(make.__name__.replace("_", " "), claim, count(holds), spread(errors, ".1%", np.max))


def real(options):
    def read(name, **arguments):
        return pd.read_csv(options.shared / "data" / f"{name}.csv", **arguments)

    table("table", "result")
    net = fit(read("mcycle")[["times", "accel"]])[1]
    times = np.vstack(lines_of(net))[:, 0]
    row("mcycle", f"{len(net.branches)} branch(es), from {times.min():.0f} to {times.max():.0f} ms")

    net = fit(read("more/gd1_stream")[["phi1", "phi2"]])[1]
    along, across = np.vstack(lines_of(net)).T
    row(
        "GD-1",
        f"{len(net.branches)} branch(es), from phi1 = {along.min():.0f}° to {along.max():.0f}°, "
        f"within {np.abs(across).max():.2f}° of phi2 = 0; {net.background:.0%} background",
    )

    genes = read("more/embryo_qpcr", index_col=0)
    cells = np.array([int(str(label).split()[0]) for label in genes.index])
    rows, root = PCA(10, svd_solver="full").fit_transform(genes), int(cells.argmin())
    text = f"{spearmanr(fit(rows)[1].pseudotime(root), cells)[0]:.3f}"
    if options.peer:
        text += f"; ElPiGraph, {spearmanr(on_elastic_tree(rows, root)[2], cells)[0]:.3f}"
    row("embryo", f"rank correlation with the number of cells, {text}")

    model, net = fit(read("quakes_global")[["longitude", "latitude"]], lonlat=(0, 1))
    plates = json.loads((options.shared / "reference" / "plate_boundaries.geojson").read_text())
    truth = [model.encode(np.array(f["geometry"]["coordinates"])) for f in plates["features"]]
    for name, parts in (("network", net.branches), ("`curves()`", model.curves())):
        lines = [model.encode(part.points) for part in parts if len(part.points) > 1]
        true, found = (
            (shapes.misses(a, b, 0.1) < 200 / 111.195).mean()
            for a, b in ((lines, truth), (truth, lines))
        )
        row(f"earthquakes, {name}", f"within 200 km: precision {true:.3f}, recall {found:.3f}")

    document = net.to_geojson()
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "network.geojson").write_text(json.dumps(document))
        bounds = pyogrio.read_bounds(path)[1]
    geometries = [feature["geometry"] for feature in document["features"]]
    parts = [
        part
        for g in geometries
        for part in (g["coordinates"] if g["type"].startswith("Multi") else [g["coordinates"]])
    ]
    step = max(np.abs(np.diff(np.array(part)[:, 0])).max() for part in parts)
    text = f"GDAL reads {bounds.shape[1]} of {len(net.branches)} branches"
    row("earthquakes, GeoJSON", f"{text}; the longest step in longitude is {step:.1f}°")


def support(options):
    """Trees with few rows, and with strays that may pass for twigs."""
    table("forks", "count", "median support", "above 0.8", "below 0.5")
    shares, is_true = [], []
    for seed in range(2 * options.seeds):
        case = shapes.tree(seed, 5, 3, count=600)
        strays = np.random.default_rng(seed).standard_t(2, (150, 3)) * 0.1
        net = fit(np.vstack([case.rows, case.rows[:150] + strays]), dim=1, scale=False)[1]
        shares += net.support().junctions.tolist()
        is_true += (cdist(net.junctions, case.junctions).min(axis=1) < 0.3).tolist()
    for name, wanted in (("true", True), ("false", False)):
        own = np.array(shares)[np.equal(is_true, wanted)]
        row(name, len(own), f"{np.median(own):.2f}", count(own > 0.8), count(own < 0.5))


def stability(options):
    def read(name):
        return pd.read_csv(options.shared / "data" / f"{name}.csv")

    table("table", "change", "result")
    rows = read("mcycle")[["times", "accel"]]
    nets = [fit(rows.drop(number))[1] for number in rows.index]
    whole = [len(net.branches) == 1 and net.background < 0.25 for net in nets]
    row("mcycle", "each row left out in turn", f"one branch in {count(whole)}")
    rows = read("truth/gps_athens")[["x", "y"]]
    lengths = [fit(rows, bw_adjust=factor)[1].length / 1000 for factor in (0.95, 1, 1.05)]
    row("Athens", "`bw_adjust` 0.95, 1 and 1.05", ", ".join(f"{x:.1f}" for x in lengths) + " km")
    nets = [fit(shapes.pool(seed), dim=1)[1] for seed in range(options.seeds)]
    whole = [len(net.branches) == 3 and net.length > 16 for net in nets]
    row("a pool with three thin arms", "the sample", f"three arms in {count(whole)}")


def costs(options):
    table("table", "N", "fit (CPU s)", "network, `locate` and `pseudotime`", "growth")
    makers = {
        "web, 30% background": lambda size: shapes.web(0, 0.3, size),
        "tree, 20 columns": lambda size: shapes.tree(0, count=size),
    }
    for name, make in makers.items():
        fit(make(1000).rows)  # Kernels compile or load here.
        before = None
        for size in (size for size in (3000, 30_000, 300_000) if size <= options.most):
            rows, start = make(size).rows, time.process_time()
            model = NormalBundleBootstrap().fit(rows)
            middle, net = time.process_time(), model.network()
            net.locate(), net.pseudotime(0)
            end = time.process_time()
            ratio = "" if before is None else f"{(end - start) / before:.1f}"
            row(name, f"{size:,}", f"{middle - start:.1f}", f"{end - middle:.1f}", ratio)
            before = end - start


STUDIES = {
    study.__name__: study
    for study in (webs, streams, trees, topologies, real, support, stability, costs)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=", ".join(STUDIES))
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--peer", type=int, default=0)
    parser.add_argument("--most", type=int, default=300_000, help="rows, in the study of costs")
    parser.add_argument(
        "--shared", type=Path, default=Path(__file__).resolve().parents[2] / "shared"
    )
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in options.studies or STUDIES:
        STUDIES[name](options)
