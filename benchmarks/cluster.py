"""A network of ten million rows on two small workers, and the level of sets from sums."""

import argparse
import os
import resource
import signal
import sys
import tempfile
import threading
import time

import dask
import dask.array as da
import numpy as np
import psutil
from dask.distributed import Client, LocalCluster

from nbbgeo import NormalBundleBootstrap
from nbbgeo.datasets import make_circle, make_sphere, make_y
from nbbgeo.distributed import DistributedBootstrap

N_COLUMNS, CHUNK, NOISE = 12, 100_000, 0.04
CAP = 800 * 10**6
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}


def fork(n_rows, seed):
    """Return three arms of length 1 under round noise, in a slanted plane."""
    noise = np.random.default_rng([seed, 1]).normal(0, NOISE, (n_rows, N_COLUMNS - 2))
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(N_COLUMNS, N_COLUMNS)))[0]
    return np.hstack([make_y(n_rows, noise=NOISE, random_state=seed), noise]) @ turn


def peak_gigabytes(who):
    return resource.getrusage(who).ru_maxrss * 1024 / 1e9


def distance(first, second):
    """Return the largest distance from a point of either network to the other's lines."""
    points = [np.concatenate([b.points for b in net.branches]) for net in (first, second)]
    return max(first.locate(points[1]).distance.max(), second.locate(points[0]).distance.max())


def lost_worker(n_rows):
    """Yield the name, the value and the limit of each figure."""
    blocks = (dask.delayed(fork)(CHUNK, seed) for seed in range(n_rows // CHUNK))
    X = da.concatenate([da.from_delayed(block, (CHUNK, N_COLUMNS), float) for block in blocks])
    options = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": CAP}
    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": "120s"}),  # Time to restart.
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(**options, **LOOPBACK, local_directory=folder, silence_logs=50) as cluster,
        Client(cluster) as client,
    ):
        workers, began = set(client.run(os.getpid).values()), time.perf_counter()
        model = DistributedBootstrap().fit(X)
        fitted = time.perf_counter()
        threading.Timer(2, os.kill, (min(workers), signal.SIGKILL)).start()
        net = model.network()
        yield "seconds for the fit", fitted - began, np.inf
        yield "seconds for the network, with the loss", time.perf_counter() - fitted, np.inf
        n_members = int((net.locate().membership >= 0.5).sum().compute())
        n_lost = sum(not psutil.pid_exists(pid) for pid in workers)
    yield "workers lost, with the one that was killed", n_lost, 1
    yield "GB in the table", X.nbytes / 1e9, np.inf
    yield "peak GB of a worker", peak_gigabytes(resource.RUSAGE_CHILDREN), CAP / 1e9
    yield (
        "peak GB of the client, with the scheduler",
        peak_gigabytes(resource.RUSAGE_SELF),
        CAP / 1e9,
    )
    local = NormalBundleBootstrap().fit(fork(CHUNK, n_rows)).network()
    shapes = [(len(each.branches), len(each.junctions)) for each in (net, local)]
    yield "networks that are not 3 branches at 1 junction", 2 - shapes.count((3, 1)), 0
    yield "distance from the local network, in deviations", distance(net, local) / NOISE, 1
    yield "difference in length, in %", 100 * abs(net.length / local.length - 1), 2
    counted = sum(branch.n_rows for branch in net.branches)
    yield "rows that `n_rows` and `locate` count differently", abs(counted - n_members), 0
    yield "rows on no branch, in %", 100 * (1 - counted / n_rows), 1


def coverage(make, dim, n_rows, n_tables):
    """Return the mean coverage of a 90% set of a circle or a sphere, and its relative width."""
    radius = np.linalg.norm(make(4 * 10**6, noise=0.1, random_state=n_tables), axis=1).mean()
    truth, held = radius * make(2000, noise=0.0, random_state=0), []
    for seed in range(n_tables):
        X = make(n_rows, noise=0.1, random_state=seed)
        band = DistributedBootstrap(dim).fit(da.from_array(X, (CHUNK, -1))).confidence_set()
        held.append(band.contains(truth).mean())
    local = NormalBundleBootstrap(dim).fit(X).confidence_set()
    return np.mean(held), local.contains(truth).mean(), band.radius.mean() / local.radius.mean()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["network", "coverage"])
    parser.add_argument("--rows", type=float, default=1e7, help="for the network")
    options = parser.parse_args()
    if options.study == "coverage":
        print("| shape | N | coverage | local coverage | width over local |\n" + "|---" * 5 + "|")
        for make, dim in (make_circle, 1), (make_sphere, 2):
            figures = " | ".join(f"{x:.2f}" for x in coverage(make, dim, 3 * CHUNK, 2))
            print(f"| {make.__name__[5:]} | {3 * CHUNK:,} | {figures} |", flush=True)
        return 0
    print("| figure | measured | at most |\n|---|---|---|")
    missed = []
    for name, value, most in lost_worker(int(options.rows)):
        print(f"| {name} | {value:.3g} | {most if most < np.inf else ''} |", flush=True)
        missed += [name] * bool(value > most)
    return "Targets that were missed:\n  " + "\n  ".join(missed) if missed else 0


if __name__ == "__main__":
    sys.exit(main())
