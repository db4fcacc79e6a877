import subprocess
import sys

import numba
import pytest

import nbbgeo
from nbbgeo._kernels.jit import kernel


def run(code):
    return subprocess.run(
        [sys.executable, "-W", "error", "-c", code], capture_output=True, text=True
    )


def test_every_public_name_loads():
    assert {*nbbgeo._HOMES} < {*nbbgeo.__all__}
    assert all(getattr(nbbgeo, name) is not None for name in nbbgeo.__all__)


def test_importing_is_light_and_leaves_logging_alone():
    result = run(
        "import logging, sys, nbbgeo\n"
        "assert not {'geomstats', 'numba', 'sklearn'} & set(sys.modules)\n"
        "nbbgeo.DensityRidge\n"
        "assert (logging.root.level, logging.root.handlers) == (logging.WARNING, [])"
    )
    assert (result.returncode, result.stdout, result.stderr) == (0, "", "")


def test_geomstats_imports_on_a_numpy_without_trapz_and_leaves_it_so():
    result = run(
        "import numpy, nbbgeo\n"
        "vars(numpy).pop('trapz', None)\n"
        "numpy.__all__ = [name for name in numpy.__all__ if name != 'trapz']\n"
        "nbbgeo.DensityRidge\n"
        "import geomstats.backend\n"
        "assert geomstats.backend.trapz([0, 1, 4]) == 3 and 'trapz' not in vars(numpy)"
    )
    assert (result.returncode, result.stderr) == (0, "")


def test_a_kernel_says_that_it_cannot_run_without_the_compiler(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    disabled = kernel()(lambda x: x)
    with pytest.raises(nbbgeo.NbbgeoError, match="NUMBA_DISABLE_JIT is set.*Unset"):
        disabled(1)


def test_a_program_may_import_geomstats_before_nbbgeo():
    result = run("import warnings; warnings.simplefilter('ignore'); import geomstats")
    assert result.returncode == 0, result.stderr
