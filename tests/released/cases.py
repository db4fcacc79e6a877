"""The pinned models and command lines, and how their files are read."""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd

from nbbgeo.cli import main

DATA = Path(__file__).parent / "data"
RELEASES = {"0.1": DATA, "0.2": DATA.with_name("data-0.2")}

COLUMNS = {
    "table": ["metres", "millimetres", "seconds"],
    "surface": None,
    "globe": ["lon", "lat"],
    "rotations": None,
    "periodic": ["hour", "load"],
}
"""The models that Python saved, with the columns of those that were fitted to a DataFrame."""

VERSION_2 = ("table", "surface", "globe", "rotations", "periodic", "fork", "plain", "given")
"""The models that release 0.2 saved. All but ``plain`` are refined."""

AUGMENT_STEP = 7
"""Of the rows of ``augment``, one in this many is stored."""

GIVEN = "cells.csv --dim 1 --bandwidth 0.2 --neighbors 5"
GLOBE = "quakes.csv --lonlat longitude,latitude --dim 1 --bandwidth 9 --km"
OUTPUTS = {
    "ridge-saved": "ridge --model cells.nbb",
    "ridge-saved-new-rows": "ridge more_cells.csv --model cells.nbb",
    "ridge-given": f"ridge {GIVEN}",
    "ridge-globe": f"ridge {GLOBE}",
    "confidence-saved": "confidence --model cells.nbb",
    "confidence-globe": f"confidence {GLOBE}",
    "confidence-helix": "confidence helix.csv --dim 1 --bandwidth 0.3",
    "augment-saved": "augment --model cells.nbb",
    "augment-given": f"augment {GIVEN}",
}
"""The command lines whose whole output is stored."""


def read_json(name, release):
    return json.loads((RELEASES[release] / name).read_text("utf-8"))


def of_every_release(name):
    """Return a file's entries as ``(key, value)``. One that no release changed comes once."""
    entries = {}
    for release in RELEASES:
        for key, value in read_json(name, release).items():
            entries.setdefault(json.dumps([key, value]), (f"{release}-{key}", (key, value)))
    return dict(entries.values())


def read_output(path):
    """Read a command's table, keeping the leading zeros of its identifiers."""
    return pd.read_csv(path, dtype={"id": str})


def read_arrays(case, release="0.1"):
    with np.load(RELEASES[release] / f"{case}.npz") as arrays:
        return dict(arrays)


def as_input(case, rows):
    """Return stored rows in the form in which the model was given them."""
    return rows if COLUMNS.get(case) is None else pd.DataFrame(rows, columns=COLUMNS[case])


def space_arguments(case):
    """Return the arguments that say where a case's rows lie."""
    if case == "rotations":
        from geomstats.geometry.special_orthogonal import SpecialOrthogonal

        return {"space": SpecialOrthogonal(3)}
    return {"globe": {"lonlat": ("lon", "lat")}, "periodic": {"periodic": {"hour": 24}}}.get(
        case, {}
    )


def run(line):
    """Run a command line in this process, and return its exit status."""
    return main(shlex.split(line))


POINT_TOLERANCE = 1e-4
"""In bandwidths. The flow stops within about 1e-6 of its limit."""

MIGRATED_TOLERANCE = 0.02
"""In bandwidths: how far a point may land from where it did, if the ridge has been migrated."""

LENGTH_TOLERANCE = 1e-2
"""In bandwidths. A length is summed over the whole curve, from vertices that rounding may pick."""

SAME_DONORS = 0.99
"""Rounding may swap two neighbours that are almost equally near."""


def assert_roughly_the_radii(radii, released):
    """Allow for revised corrections, which move the radii of a set by some 15%."""
    ratios = np.asarray(radii) / np.asarray(released)
    assert 0.8 < np.median(ratios) < 1.2
    assert ratios.min() > 2 / 3 and ratios.max() < 3 / 2
