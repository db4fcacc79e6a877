"""The command line on a cluster."""

import sys

import numpy as np
import pytest

from nbbgeo.datasets import make_circle


def test_the_workers_of_a_scheduler_find_the_same_ridge(run):
    distributed = pytest.importorskip("dask.distributed")
    np.save("in.npy", make_circle(600, random_state=0))
    settings = {"processes": False, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, protocol="tcp", **settings) as cluster:
        remote = run("ridge in.npy --scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks > 0
    assert (remote.code, remote.out) == (0, run("ridge in.npy").out)


def test_a_scheduler_without_dask_names_the_extra(run, monkeypatch):
    monkeypatch.delitem(sys.modules, "nbbgeo.distributed", raising=False)
    monkeypatch.setitem(sys.modules, "dask.array", None)
    outcome = run("ridge ring.csv --scheduler", "")
    assert (outcome.code, "nbbgeo[dask]" in outcome.err) == (2, True)
