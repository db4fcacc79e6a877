"""Write the files of the last release. This records how they were made, and runs on it alone."""

import contextlib
import dataclasses
import enum
import functools
import inspect
import json
import re
import shutil
import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from released import cases, interface
from released.examples import example_of, make_examples
from released.pages import read_manual
from scipy.spatial.transform import Rotation

import nbbgeo

COMMIT, DATA = "6855977", cases.RELEASES["0.2"]
ROOT = Path(nbbgeo.__file__).parents[1]
ENTRY = re.compile(r"auto(\w+):: ([\w.]+)(\(\))?")
FOREIGN_BASES = ("BaseEstimator", "Manifold", "RiemannianMetric", "Sequence", "IntEnum")
FOREIGN_METHODS = ("get_feature_names_out", "get_params", "set_output", "set_params")
COMMON_ATTRIBUTES = (
    *("dim", "codim", "ambient_dim", "metric", "length_scale", "sample_points"),
    "n_features_in_",
)

LINES = {
    "ridge --model refined.nbb --coordinates": True,
    "ridge more_cells.csv --model refined.nbb": True,
    "ridge cells.csv --refine no": True,
    "ridge cells.csv --bandwidth 0.2 --refine yes": True,
    "ridge fork.csv --weights count": True,
    "ridge quakes.csv --lonlat longitude,latitude --km --coordinates": True,
    "ridge ball.csv --coordinates": True,
    "curves fork.csv --carry count --root 1 --rows-output rows.csv": False,
    "curves --model refined.nbb --threshold 3": False,
    "curves ball.csv --dim 2": False,
    "augment --model refined.nbb": True,
    "augment --model refined.nbb --paper": True,
    "augment --model refined.nbb --rows 50 --novelty 0.5": True,
    "augment cells.csv --rows 50 --bounds x=-2:2": True,
    "augment --model refined.nbb --paper --novelty 1": True,
    "confidence --model refined.nbb": True,
    "confidence --model refined.nbb --groups side": True,
    "resample --model refined.nbb --resamples 3": True,
    "resample cells.csv --groups absent": True,
    "mesh cells.csv --dim 1": False,
}
"""Command lines, and whether the number of rows that each writes is part of the promise."""


def require_the_release():
    def git(*arguments):
        return subprocess.run(
            ["git", "-C", ROOT, *arguments], capture_output=True, text=True
        ).stdout

    if not git("rev-parse", "HEAD").startswith(COMMIT) or git("status", "--porcelain"):
        raise SystemExit(f"Only a clean checkout of {COMMIT} writes these files, and not {ROOT}.")
    if DATA.exists():
        raise SystemExit(f"{DATA} exists, and is never rewritten.")


def write_json(name, value):
    """Write a dictionary with each innermost one on a line of its own."""
    text = json.dumps(value, indent=1, ensure_ascii=False)
    text = re.sub(r'\{\n\s*"(name|kind)"[^{}]*\}', lambda leaf: " ".join(leaf[0].split()), text)
    (DATA / name).write_text(text + "\n", "utf-8")


def documented_attributes(cls):
    section = re.search(r"^Attributes\n-+\n(.*?)(\n\n|\Z)", inspect.getdoc(cls), re.M | re.S)
    entries = re.findall(r"^(\w[\w, ]*?)(?: :.*)?$", section[1], re.M) if section else []
    return {name for entry in entries for name in entry.split(", ")}


def is_private(member):
    return ":meta private:" in (inspect.getdoc(getattr(member, "__func__", member)) or "")


def promise(thing, has_constructor, public_classes, examples):
    """Cut a description down to what the reference shows."""
    found = interface.describe(thing)
    if not inspect.isclass(thing):
        return found
    found["bases"] = [
        base.__name__
        for base in thing.__mro__[1:-1]
        if base in public_classes or base.__name__ in FOREIGN_BASES or base.__module__ == "builtins"
    ]
    if issubclass(thing, enum.Enum | BaseException):
        return found
    if not has_constructor:
        del found["arguments"]
    ours = [base for base in thing.__mro__ if base.__module__.startswith("nbbgeo")]
    members = {name: member for base in ours[::-1] for name, member in vars(base).items()}
    hidden = {name for base in ours for name, member in vars(base).items() if is_private(member)}
    members = {name: member for name, member in members.items() if name not in hidden}
    found["methods"] = {
        # The arguments of an inherited method are its own library's to change.
        name: None if name in FOREIGN_METHODS else arguments
        for name, arguments in found["methods"].items()
        if name in FOREIGN_METHODS or (name in members and not name.endswith("_request"))
    }
    attributes = {name for base in ours for name in documented_attributes(base)}
    attributes |= {
        name
        for name, member in members.items()
        if isinstance(member, property | functools.cached_property)
    }
    if dataclasses.is_dataclass(thing):
        attributes |= {field.name for field in dataclasses.fields(thing)}
    kept = [*(argument["name"] for argument in found.get("arguments", [])), *COMMON_ATTRIBUTES]
    attributes |= {name for name in kept if hasattr(example_of(thing, examples), name)}
    return found | {"attributes": sorted(name for name in attributes if name[0] != "_")}


def write_interface():
    reference = "".join(page.read_text("utf-8") for page in sorted(ROOT.glob("docs/api/*.md")))
    paths = {f"nbbgeo.{name}": True for name in nbbgeo.__all__}
    paths |= {f"nbbgeo.sampling.{name}": True for name in nbbgeo.sampling.__all__}
    for kind, path, hidden_constructor in ENTRY.findall(reference):
        if kind == "module":
            paths |= {f"{path}.{name}": True for name in interface.resolve(path).__all__}
        else:
            paths[path] = not hidden_constructor
    things = {path: interface.resolve(path) for path in sorted(paths)}
    classes = [thing for thing in things.values() if inspect.isclass(thing)]
    examples = make_examples()
    names = {path: promise(things[path], paths[path], classes, examples) for path in things}
    write_json("names.json", names)
    commands = interface.commands()
    write_json("flags.json", {name: interface.describe_flags(commands[name]) for name in commands})


def generate(case, count, rng):
    if case == "table":
        rows = nbbgeo.datasets.make_helix(count, random_state=rng)
        return rows * [1, 1000, 0.1] + [0, 5000, 0]
    if case == "surface":
        return nbbgeo.datasets.make_sphere(count, noise=0.04, random_state=rng)
    if case == "globe":  # An open arc across the date line.
        lon = rng.uniform(100, 260, count)
        lat = 30 + 20 * np.sin(np.radians(2 * lon)) + rng.normal(0, 2, count)
        return np.column_stack([(lon + 180) % 360 - 180, lat])
    if case == "periodic":
        hour = rng.uniform(0, 24, count)
        return np.column_stack([hour, 3 * np.cos(hour * np.pi / 12) + rng.normal(0, 0.3, count)])
    if case == "fork":  # Three pieces, of which two end beside another.
        return nbbgeo.datasets.make_y(count, random_state=rng)
    if case in ("plain", "given"):
        return nbbgeo.datasets.make_circle(count, noise=0.05, random_state=rng) * [1.1, 0.95]
    spin = Rotation.from_rotvec(np.outer(rng.uniform(0, 2 * np.pi, count), [0, 0, 1]))
    return (spin * Rotation.from_rotvec(rng.normal(0, 0.05, (count, 3)))).as_matrix()


def fit(case, rows, rng):
    """Between them, the cases use every part of a model file."""
    X, weights, arguments = cases.as_input(case, rows), None, cases.space_arguments(case)
    if case == "table":
        X = X.assign(side=np.where(rows[:, 0] < 0, "west", "öst"))
    if case in ("fork", "plain"):
        weights = rng.integers(0, 4, len(rows))
    if case == "plain":
        arguments = {"refine": False, "bounds": {0: (-2, 2)}}
    if case == "given":
        from geomstats.geometry.hypersphere import Hypersphere

        arguments = {"manifold": Hypersphere(1), "refine": True}
    return nbbgeo.NormalBundleBootstrap(random_state=0, **arguments).fit(X, sample_weight=weights)


def write_model(case):
    rng = np.random.default_rng(0)
    count = {"table": 250, "surface": 400, "fork": 500}.get(case, 150)
    rows, new_rows = generate(case, count, rng), generate(case, 100, rng)
    if case == "table":
        rows[17], new_rows[3] = [4, 9000, 0.3], [-9, 0, 0]  # So that the statuses differ.
    model = fit(case, rows, rng)
    model.save(DATA / f"{case}.nbb")
    new, band = cases.as_input(case, new_rows), model.confidence_set()
    augmented, base, donor = model.augment(return_indices=True)
    if case == "table":
        augmented = augmented.drop(columns="side")
    found = {
        "new_rows": new_rows,
        "dim": model.dim_,
        "bandwidth": model.bandwidth_,
        "n_neighbors": model.n_neighbors_,
        "scale": model.scale_,
        "window": getattr(model.ridge_, "window", np.nan),
        "volume": model.ridge_.volume(),
        "status": model.status_,
        "projected": model.project().points,
        "new_status": model.project(new).status,
        "new_projected": model.project(new).points,
        "augmented": np.asarray(augmented)[:: cases.AUGMENT_STEP],
        "base": base.astype(np.int16),
        "donor": donor.astype(np.int16),
        "sample_columns": [str(name) for name in getattr(model.sample(2), "columns", [])],
        "set_rows": band.rows,
        "set_radius": band.radius,
    }
    if model.dim_ == 1:
        for name in ("length", "is_closed", "n_rows"):
            found[f"curve_{name}"] = [getattr(curve, name) for curve in model.curves()]
        found["curve"], found["arc_length"] = model.locate()
        found["n_branches"] = len(model.network().branches)
    np.savez_compressed(DATA / f"{case}.npz", **found)


def write_inputs():
    rng, folder = np.random.default_rng(1), DATA / "inputs"
    fork = pd.DataFrame(nbbgeo.datasets.make_y(300, random_state=rng), columns=["x", "y"])
    ball = nbbgeo.datasets.make_sphere(300, noise=0.03, random_state=rng)
    folder.mkdir()
    fork.assign(count=rng.integers(1, 4, 300)).round(4).to_csv(folder / "fork.csv", index=False)
    pd.DataFrame(ball, columns=["x", "y", "z"]).round(4).to_csv(folder / "ball.csv", index=False)
    source = cases.DATA / "inputs" / "cells.csv"
    with contextlib.chdir(folder):
        assert cases.run(f"ridge {source} --save-model refined.nbb -o out.csv") == 0
        Path("out.csv").unlink()


def write_commands():
    outcomes = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for data in cases.RELEASES.values():
            shutil.copytree(data / "inputs", folder, dirs_exist_ok=True)
        for line, has_fixed_rows in LINES.items():
            outcomes[line] = {"exit_status": cases.run(f"{line} -o out.csv")}
            if outcomes[line]["exit_status"] == 0:
                table = cases.read_output("out.csv")
                outcomes[line]["columns"] = list(table)
                outcomes[line] |= {"n_rows": len(table)} if has_fixed_rows else {}
    write_json("commands.json", outcomes)


if __name__ == "__main__":
    require_the_release()
    warnings.simplefilter("ignore", nbbgeo.NbbgeoWarning)
    DATA.mkdir()
    write_interface()
    write_json("manual.json", read_manual(ROOT))
    for case in cases.VERSION_2:
        write_model(case)
    write_inputs()
    write_commands()
