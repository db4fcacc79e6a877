"""The networks of the benchmark, and their fits, each made once."""

import runpy
from functools import cache
from pathlib import Path
from types import SimpleNamespace

from nbbgeo import NormalBundleBootstrap
from nbbgeo._warnings import holding_warnings

made = SimpleNamespace(
    **runpy.run_path(str(Path(__file__).resolve().parents[1] / "benchmarks" / "network_shapes.py"))
)


def quiet_fit(X, sample_weight=None, **arguments):
    with holding_warnings():
        return NormalBundleBootstrap(**arguments).fit(X, sample_weight=sample_weight)


@cache
def fitted(name, *arguments):
    """Return a case at the seed 0, and its default fit."""
    case = getattr(made, name)(0, *arguments)
    return case, quiet_fit(case.rows)


def degrees(net):
    return sorted(degree for _, degree in net.graph.degree)
