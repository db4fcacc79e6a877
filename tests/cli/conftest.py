"""The command line, run in this process or as a child of it, in an empty folder."""

import io
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from nbbgeo.cli import main


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def table(self):
        assert self.code == 0, self.err
        return pd.read_csv(io.StringIO(self.out), dtype={"id": str})


@pytest.fixture(autouse=True)
def ring(tmp_path, monkeypatch):
    """Write a noisy unit circle to ring.csv, with each row's number and quadrant beside it."""
    monkeypatch.chdir(tmp_path)
    angle = np.linspace(0, 2 * np.pi, 80, endpoint=False)
    radius = 1 + 0.05 * np.random.default_rng(0).normal(size=80)
    frame = pd.DataFrame(
        {
            "id": [f"{row:03}" for row in range(80)],
            "y": (radius * np.sin(angle)).round(6),
            "side": np.repeat(["NE", "NW", "SW", "SE"], 20),
            "x": (radius * np.cos(angle)).round(6),
        }
    )
    frame.to_csv("ring.csv", index=False)
    return frame


@pytest.fixture
def run(capsys):
    def run(line, *more):
        code = main([*line.split(), *map(str, more)])
        return Outcome(code, *capsys.readouterr())

    return run


@pytest.fixture
def spawn():
    children = []

    def spawn(line, setup="", **options):
        """Start the command, after running the Python in ``setup``."""
        script = f"import sys; from nbbgeo.cli import main\n{setup}\nsys.exit(main())"
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        command = [sys.executable, "-c", script, *line.split()]
        children.append(subprocess.Popen(command, **pipes | options))
        return children[-1]

    yield spawn
    for child in children:
        with child:
            child.kill()
