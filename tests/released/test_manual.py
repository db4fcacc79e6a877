"""The code of the released manual still runs, with its own assertions."""

import shlex
import shutil
import sys
import types
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from released.cases import read_json, run

pytestmark = [
    pytest.mark.filterwarnings("ignore::nbbgeo.NbbgeoWarning"),
    pytest.mark.filterwarnings("ignore::ImportWarning"),  # geomstats raises one on import.
]

MANUAL = read_json("manual.json")

FEWER_REPEATS = {
    "tutorials/3-confidence-sets.ipynb": ("for seed in range(20)", "for seed in range(2)"),
    "tutorials/4-augmenting-a-regression.ipynb": ("arange(200, 5001, 200)", "arange(2, 11, 2)"),
}
"""Two long loops are cut short. They make the same calls to nbbgeo."""


@pytest.mark.parametrize("page", MANUAL["python"])
def test_the_python_of_a_released_page_runs(page, tmp_path, monkeypatch):
    script = types.ModuleType("__page__")
    monkeypatch.setitem(sys.modules, script.__name__, script)
    monkeypatch.chdir(tmp_path)
    for number, lines in enumerate(MANUAL["python"][page], 1):
        code = "\n".join(lines).replace(*FEWER_REPEATS.get(page, ("", "")))
        # A file of its own lets a traceback show the line that failed.
        source = tmp_path / f"block_{number}.py"
        source.write_text(code, "utf-8")
        try:
            exec(compile(code, source, "exec"), vars(script))
        finally:
            plt.close("all")


@pytest.mark.parametrize("line", MANUAL["shell"])
def test_a_released_shell_command_writes_its_files(line, tables):
    for name in ("data.csv", "table.csv"):
        shutil.copy("cells.csv", name)
    if "long,lat" in line:
        places = pd.read_csv("quakes.csv").set_axis(["long", "lat"], axis="columns")
        places.assign(long=places["long"] % 360).to_csv("quakes.csv", index=False)
    rng = np.random.default_rng(0)
    angles = rng.uniform(0, 2 * np.pi, (150, 1)) + rng.normal(0, 0.1, (150, 2))
    pd.DataFrame(angles % (2 * np.pi), columns=["phi", "psi"]).to_csv("angles.csv", index=False)
    words = shlex.split(line.replace("--rows 1e6", "--rows 1e3"))[1:]
    written = [words[i + 1] for i, word in enumerate(words) if word in ("-o", "--plot")]
    if "--save-model" in words:
        Path("cells.nbb").unlink()
        written.append("cells.nbb")
    if words == ["demo"]:
        written = [f"nbbgeo-demo/{name}" for name in ("data.csv", "new.csv", "new.png")]
    assert run(shlex.join(words)) == 0
    assert written and all(Path(name).stat().st_size for name in written)
