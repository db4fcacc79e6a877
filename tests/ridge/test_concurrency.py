import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import nbbgeo
from nbbgeo import GaussianKDE, NormalBundleBootstrap, SubspaceConstrainedFlow
from nbbgeo._parallel import reporting, using_threads
from nbbgeo.datasets import make_circle, make_closed_curve, make_sphere
from nbbgeo.ridge import Stepper

TABLES = {
    "grid": make_circle(9000, random_state=0),
    "tree": make_sphere(1000, random_state=0),
    "direct": make_closed_curve(600, 6, random_state=0),
    "subspace": make_closed_curve(300, 30, random_state=0),
}


def ridge(algorithm, n_jobs=None):
    with using_threads(n_jobs):
        kde = GaussianKDE(TABLES[algorithm], 0.3, algorithm=algorithm)
        return SubspaceConstrainedFlow(kde, 1, max_iter=20).limit(TABLES[algorithm]).points


@pytest.mark.parametrize("algorithm", TABLES)
def test_any_number_of_threads_gives_the_same_bits(algorithm):
    assert np.array_equal(ridge(algorithm, 1), ridge(algorithm, 3))


def test_four_threads_at_once_get_what_each_gets_alone():
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(ridge, [*TABLES, *TABLES]))
    for algorithm, points in zip([*TABLES, *TABLES], together, strict=True):
        assert np.array_equal(points, ridge(algorithm))


def test_four_fits_at_once_with_any_n_jobs_give_one_seeds_rows():
    def rows(n_jobs):
        return NormalBundleBootstrap(n_jobs=n_jobs, random_state=0).fit(TABLES["grid"]).sample(500)

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(rows, [1, 2, 3, None]))
    assert np.array_equal(together, [rows(1)] * 4)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_an_interrupt_drops_the_blocks_that_have_not_started(n_jobs):
    class Counting(Stepper):
        started = []

        def start(self, points, dim):
            self.started.append(len(points))

        def step(self, spectrum, dim, rows, state):
            shift = np.einsum("ra,ran->rn", spectrum.slopes[:, dim:], spectrum.vectors[:, dim:])
            return shift, np.linalg.norm(shift, axis=1)

    X = make_closed_curve(20_000, 6, random_state=0)
    flow = SubspaceConstrainedFlow(GaussianKDE(X, 0.5), 1, method=Counting())
    interrupting = reporting(lambda *_: signal.raise_signal(signal.SIGINT))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), using_threads(n_jobs), interrupting:
            flow.limit(X)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert 0 < sum(Counting.started) < len(X) / 4


def test_kernels_run_where_no_folder_can_hold_their_cache(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(Path(nbbgeo.__file__).parent, tmp_path / "nbbgeo", ignore=ignored)
    # A file in a folder's place stops even root from writing there.
    for blocker in (package / "_kernels" / "__pycache__", tmp_path / "home"):
        blocker.touch()
    env = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    script = (
        "import numpy; from nbbgeo._kernels import grid; keys = numpy.empty(1, numpy.intp);"
        "grid.cell_keys(numpy.zeros((1, 1)), keys); print(keys[0], grid.__file__)"
    )
    env |= {"HOME": str(tmp_path / "home"), "PYTHONPATH": str(tmp_path)}
    command = [sys.executable, "-W", "error", "-c", script]
    output = subprocess.run(command, env=env, cwd=tmp_path, capture_output=True, text=True)
    assert output.stdout.startswith(f"{2**20} {package}"), output.stderr
    assert not list(tmp_path.rglob("*.nbi"))
