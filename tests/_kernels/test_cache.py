"""Machine code is reused only while it is whole and no source has changed."""

import errno
import importlib
import sys
from pathlib import Path

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from nbbgeo._kernels import cache

CALLER = """
from callee import STEP
from nbbgeo._kernels.jit import kernel

@kernel()
def advance(x):
    return x + STEP
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Return a function that calls a kernel as a new process would, and says if it compiled."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    Path("caller.py").write_text(CALLER)
    Path("callee.py").write_text("STEP = 1")

    def run():
        cache.fingerprint.cache_clear()
        advance = importlib.import_module("caller").advance
        result = advance(10)
        del sys.modules["caller"], sys.modules["callee"]
        return result, "loaded" if advance.stats.cache_hits else "compiled"

    return run


def full_disk(*_, **__):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_change_in_another_kernels_source_is_seen(run):
    assert [run(), run()] == [(11, "compiled"), (11, "loaded")]
    Path("callee.py").write_text("STEP = 2")
    assert [run(), run()] == [(12, "compiled"), (12, "loaded")]


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", ["emptied", "cut", "zeroed"])
def test_a_damaged_file_is_compiled_again_and_replaced(run, ending, damage):
    run()
    (path,) = Path().rglob(f"*.{ending}")
    data = path.read_bytes()
    half = len(data) // 2
    zeroed = data[: half // 2] + bytes(half) + data[half // 2 + half :]
    path.write_bytes({"emptied": b"", "cut": data[:half], "zeroed": zeroed}[damage])
    assert [run(), run()] == [(11, "compiled"), (11, "loaded")]


def test_a_cache_that_cannot_be_written_only_costs_a_compilation(run, monkeypatch):
    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", full_disk)
    assert [run(), run()] == [(11, "compiled")] * 2


def test_kernels_run_where_no_folder_can_hold_a_cache(run, monkeypatch):
    monkeypatch.setattr("os.makedirs", full_disk)
    assert [run(), run()] == [(11, "compiled")] * 2


def test_old_code_does_not_come_back_after_a_write_that_was_cut_off(run, monkeypatch):
    run()
    Path("callee.py").write_text("STEP = 2")
    with monkeypatch.context() as patch:
        patch.setattr(IndexDataCacheFile, "_save_data", full_disk)
        run()
    assert run() == (12, "compiled")
