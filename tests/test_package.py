import subprocess
import sys

import nbbgeo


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
