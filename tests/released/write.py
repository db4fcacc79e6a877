"""Write ``data/``. This is the record of how it was made, and runs on the release alone."""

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
import textwrap
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from released import cases, interface
from released.cases import DATA
from released.examples import make_examples
from scipy.spatial.transform import Rotation

import nbbgeo

COMMIT = "d4dc4cb"
ROOT = Path(nbbgeo.__file__).parents[1]
FENCE = re.compile(r"^ *(?P<fence>`{3,})(?P<language>.*)\n(?P<code>(?s:.*?))^ *(?P=fence) *$", re.M)
ENTRY = re.compile(r"auto(\w+):: ([\w.]+)(\(\))?")
FOREIGN_BASES = ("BaseEstimator", "Manifold", "RiemannianMetric", "Sequence", "IntEnum")
FOREIGN_METHODS = ("get_feature_names_out", "get_params", "set_output", "set_params")
COMMON_ATTRIBUTES = (
    *("dim", "codim", "ambient_dim", "metric", "length_scale", "sample_points"),
    "n_features_in_",
)

LINES = [
    "ridge cells.csv",
    "ridge helix.csv --dim 2 --bandwidth 0.3",
    "augment --model cells.nbb --rows 37",
    "augment --model cells.nbb --rows 1e3 --fill --seed 3",
    "augment helix.csv --carry b --dim 1 --bandwidth 0.3 --neighbors 4",
    "confidence --model cells.nbb --level 95% --uniform",
    "confidence --model cells.nbb --target 0.75",
    "confidence --model cells.nbb --method pooled --target mode --resamples 20",
    "confidence --model cells.nbb --method bootstrap --resamples 20",
    "ridge gaps.csv --missing drop --dim 1 --bandwidth 0.2",
    "ridge gaps.csv",
    "ridge absent.csv",
    "ridge",
    "ridge cells.csv --columns x,absent",
    "ridge cells.csv --columns x,side",
    "ridge cells.csv --bandwidth -1",
    "ridge cells.csv --no-such-flag",
    "ridge --model cells.csv",
    "ridge --model cells.nbb --km",
    "augment more_cells.csv --model cells.nbb",
    "augment --model cells.nbb --rows 0",
    "confidence --model cells.nbb --level 2",
]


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
    attributes |= {name for name in kept if hasattr(examples.get(thing.__name__), name)}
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


def write_manual():
    code, shell = {}, []
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]:
        text = page.read_text("utf-8")
        for match in FENCE.finditer(text):
            language, block = match["language"].strip(), textwrap.dedent(match["code"])
            if language in ("python", "{code-cell} python"):
                code.setdefault(page.relative_to(ROOT).as_posix(), []).append(block.splitlines())
            elif language in ("sh", "console"):
                shell += re.findall(r"^(?:\$ )?(nbbgeo (?!.*\bIN\b).*)", block, re.M)
        shell += re.findall(r"`(nbbgeo \w+ \w+\.csv.*?)`", text)
    for notebook in sorted(ROOT.glob("tutorials/*.ipynb")):
        cells = json.loads(notebook.read_text("utf-8"))["cells"]
        code[f"tutorials/{notebook.name}"] = [
            "".join(cell["source"]).splitlines() for cell in cells if cell["cell_type"] == "code"
        ]
    write_json("manual.json", {"python": code, "shell": list(dict.fromkeys(shell))})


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
    spin = Rotation.from_rotvec(np.outer(rng.uniform(0, 2 * np.pi, count), [0, 0, 1]))
    return (spin * Rotation.from_rotvec(rng.normal(0, 0.05, (count, 3)))).as_matrix()


def write_model(case):
    rng = np.random.default_rng(0)
    count = {"table": 250, "surface": 300}.get(case, 150)
    rows, new_rows = generate(case, count, rng), generate(case, 25, rng)
    if case == "table":
        rows[17], new_rows[3] = [4, 9000, 0.3], [-9, 0, 0]  # So that the statuses differ.
    model = nbbgeo.NormalBundleBootstrap(random_state=0, **cases.space_arguments(case))
    model.fit(cases.as_input(case, rows)).save(DATA / f"{case}.nbb")
    new = cases.as_input(case, new_rows)
    augmented, base, donor = model.augment(return_indices=True)
    band = model.confidence_set()
    found = {
        "rows": rows,
        "new_rows": new_rows,
        "dim": model.dim_,
        "bandwidth": model.bandwidth_,
        "n_neighbors": model.n_neighbors_,
        "scale": model.scale_,
        "status": model.status_,
        "projected": model.project().points,
        "new_status": model.project(new).status,
        "new_projected": model.transform(new),
        "new_encoded": model.encode(new_rows.reshape(len(new_rows), -1)),
        "augmented": np.asarray(augmented)[:: cases.AUGMENT_STEP],
        "base": base.astype(np.int16),
        "donor": donor.astype(np.int16),
        "set_rows": band.rows,
        "set_center": band.center,
        "set_radius": band.radius,
        "set_columns": [str(name) for name in band.to_frame()],
    }
    if model.dim_ == 1:
        curves = model.curves()
        for name in ("length", "is_closed", "n_rows"):
            found[f"curve_{name}"] = [getattr(curve, name) for curve in curves]
        found["curve_ends"] = np.concatenate([curve.ends for curve in curves])
        found["curve"], found["arc_length"] = model.locate()
        found["new_curve"], found["new_arc_length"] = model.locate(new)
    if case == "globe":
        found["curve_length_km"] = [curve.length for curve in model.curves(unit="km")]
        found["arc_length_km"] = model.locate(unit="km")[1]
    np.savez_compressed(DATA / f"{case}.npz", **found)


def write_inputs():
    def cells(count):
        x, y = nbbgeo.datasets.make_circle(count, noise=0.05, random_state=rng).T
        return pd.DataFrame(
            {
                "id": [f"{row:03}" for row in range(count)],
                "y": y,
                "side": np.where(x < 0, "west, or left", "öst"),
                "x": x,
                "day": pd.date_range("2024-01-01", periods=count).strftime("%Y-%m-%d"),
            }
        )

    rng, folder = np.random.default_rng(1), DATA / "inputs"
    fitted, lon_lat = cells(100), generate("globe", 100, rng)
    fitted.loc[11, ["x", "y"]] = 3.0, 3.0
    helix = nbbgeo.datasets.make_helix(120, random_state=rng)
    tables = {
        "cells": fitted,
        "more_cells": cells(15)[["x", "id", "y", "side"]],
        "gaps": cells(60).assign(x=lambda frame: frame["x"].mask(frame.index % 20 == 5)),
        "quakes": pd.DataFrame(lon_lat, columns=["longitude", "latitude"]),
        "helix": pd.DataFrame(helix, columns=["a", "b", "c"]),
    }
    folder.mkdir()
    for name, table in tables.items():
        table.round(5).to_csv(folder / f"{name}.csv", index=False)
    with contextlib.chdir(folder):
        assert cases.run("ridge cells.csv --neighbors 6 --save-model cells.nbb -o out.csv") == 0
        Path("out.csv").unlink()


def write_commands():
    (DATA / "outputs").mkdir()
    outcomes = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(DATA / "inputs", folder, dirs_exist_ok=True)
        for name, line in cases.OUTPUTS.items():
            assert cases.run(f"{line} -o out.csv") == 0
            cases.read_output("out.csv").round(7).to_csv(DATA / f"outputs/{name}.csv", index=False)
        for line in LINES:
            outcomes[line] = {"exit_status": cases.run(f"{line} -o out.csv")}
            if outcomes[line]["exit_status"] == 0:
                table = cases.read_output("out.csv")
                outcomes[line] |= {"columns": list(table), "n_rows": len(table)}
    write_json("commands.json", outcomes)


if __name__ == "__main__":
    require_the_release()
    warnings.simplefilter("ignore", nbbgeo.NbbgeoWarning)
    DATA.mkdir()
    write_interface()
    write_manual()
    for case in cases.COLUMNS:
        write_model(case)
    write_inputs()
    write_commands()
