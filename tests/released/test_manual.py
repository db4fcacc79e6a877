"""The code of the released manual still runs, with its own assertions."""

import shlex
import shutil
import sys
import types
from pathlib import Path

import matplotlib.pyplot as plt
import meshio
import numpy as np
import pandas as pd
import pytest
from released.cases import RELEASES, read_json, run
from released.pages import not_run_elsewhere, read_manual

pytestmark = [
    pytest.mark.filterwarnings("ignore::nbbgeo.NbbgeoWarning"),
    pytest.mark.filterwarnings("ignore::ImportWarning"),  # geomstats raises one on import.
]

MANUALS = {release: read_json("manual.json", release) for release in reversed(RELEASES)}
PAGES = not_run_elsewhere(
    {
        f"{release}:{page}": blocks
        for release, manual in MANUALS.items()
        for page, blocks in manual["python"].items()
    },
    read_manual(Path(__file__).parents[2])["python"],
)
SHELL = list(dict.fromkeys(line for manual in MANUALS.values() for line in manual["shell"]))

OUTPUT_FLAGS = ("-o", "--plot", "--rows-output")

FEWER_REPEATS = {
    "tutorials/3-confidence-sets.ipynb": ("for seed in range(20)", "for seed in range(2)"),
    "tutorials/4-augmenting-a-regression.ipynb": ("arange(200, 5001, 200)", "arange(2, 11, 2)"),
}
"""Two long loops are cut short. They make the same calls to nbbgeo."""


def test_a_page_is_left_out_only_if_a_newer_one_has_all_its_code():
    released = {"same": ["a", "b"], "changed": ["a", "c"], "older": ["c"], "split": ["b", "d"]}
    current = {"one": ["a", "b", "e"], "two": ["d"]}
    assert list(not_run_elsewhere(released, current)) == ["changed", "split"]


@pytest.mark.parametrize("page", PAGES)
def test_the_python_of_a_released_page_runs(page, tmp_path, monkeypatch):
    if "TangentPCA" in str(PAGES[page]):  # It does not import with scikit-learn 1.10.
        pytest.importorskip("geomstats.learning.pca", exc_type=ImportError)
    script = types.ModuleType("__page__")
    monkeypatch.setitem(sys.modules, script.__name__, script)
    monkeypatch.chdir(tmp_path)
    for number, lines in enumerate(PAGES[page], 1):
        code = "\n".join(lines).replace(*FEWER_REPEATS.get(page.partition(":")[2], ("", "")))
        # A file of its own lets a traceback show the line that failed.
        source = tmp_path / f"block_{number}.py"
        source.write_text(code, "utf-8")
        try:
            exec(compile(code, source, "exec"), vars(script))
        finally:
            plt.close("all")


@pytest.mark.parametrize("line", SHELL)
def test_a_released_shell_command_writes_its_files(line, tables):
    for name in ("data.csv", "table.csv"):
        shutil.copy("cells.csv", name)
    if "long,lat" in line:
        places = pd.read_csv("quakes.csv").set_axis(["long", "lat"], axis="columns")
        places.assign(long=places["long"] % 360).to_csv("quakes.csv", index=False)
    rng = np.random.default_rng(0)
    angles = rng.uniform(0, 2 * np.pi, (150, 1)) + rng.normal(0, 0.1, (150, 2))
    pd.DataFrame(angles % (2 * np.pi), columns=["phi", "psi"]).to_csv("angles.csv", index=False)
    shutil.copy("ball.csv", "roll.csv")
    scan = pd.read_csv("ball.csv").to_numpy()
    np.savetxt("scan.xyz", scan)
    meshio.write_points_cells("scan.ply", scan, [])
    words = shlex.split(line.replace("--rows 1e6", "--rows 1e3"))[1:]
    written = [words[i + 1] for i, word in enumerate(words) if word in OUTPUT_FLAGS]
    if "--save-model" in words:
        Path("cells.nbb").unlink()
        written.append("cells.nbb")
    if words == ["demo"]:
        written = [f"nbbgeo-demo/{name}" for name in ("data.csv", "new.csv", "new.png")]
    assert run(shlex.join(words)) == 0
    assert written and all(Path(name).stat().st_size for name in written)
