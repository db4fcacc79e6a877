import subprocess
import sys

import numpy as np

from nbbgeo.datasets import make_circle

UNUSED = {"dask", "matplotlib", "meshio", "networkx", "skimage", "openpyxl", "geopandas"}


def test_augment_imports_no_library_that_only_other_jobs_need(tmp_path):
    np.save(tmp_path / "ring.npy", make_circle(200, random_state=0))
    code = "import sys, nbbgeo.cli; print(nbbgeo.cli.main(), *sys.modules)"
    command = [
        sys.executable,
        "-c",
        code,
        "augment",
        tmp_path / "ring.npy",
        "-o",
        tmp_path / "a.csv",
    ]
    status, *modules = subprocess.run(command, capture_output=True, text=True).stdout.split()
    assert status == "0" and "numba" in modules and not UNUSED & set(modules)
