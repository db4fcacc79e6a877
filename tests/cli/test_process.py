"""The command as a process: what it imports, and how it meets signals, pipes and limits."""

import errno
import io
import os
import signal
import subprocess
import sys
import time
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest

from nbbgeo.cli import outputs, progress, session, signals

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")
linux = pytest.mark.skipif(sys.platform != "linux", reason="reads the size of a process in /proc")

CAP = """
import resource, nbbgeo.cli.jobs
size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (size + {0} * 2**20,) * 2)
"""


def test_help_imports_nothing_slow():
    command = [sys.executable, "-X", "importtime", "-m", "nbbgeo", "augment", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "--lonlat LON,LAT" in done.stdout
    assert "click" in imported
    assert not imported & {"geomstats", "numba", "numpy", "pandas", "sklearn", "matplotlib"}


def test_a_closed_pipe_ends_quietly(spawn):
    child = spawn("augment ring.csv --rows 1e14 --quiet")
    assert child.stdout.readline() == "id,y,side,x\n"
    child.stdout.close()
    assert (child.stderr.read(), child.wait()) == ("", 0)


@pytest.mark.parametrize(
    ("system", "path", "is_pipe"),
    [("win32", None, True), ("win32", "out.csv", False), ("linux", None, False)],
)
def test_windows_calls_a_closed_pipe_an_invalid_argument(system, path, is_pipe, ring, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(outputs, "write_table", refuse)
    monkeypatch.setattr(sys, "platform", system)
    with nullcontext() if is_pipe else pytest.raises(OSError, match="Invalid"):
        assert not outputs.Output(path).write([ring], len(ring), print)


@posix
def test_ctrl_break_is_heeded_where_the_system_has_it(monkeypatch):
    monkeypatch.setattr(signal, "SIGBREAK", signal.SIGUSR1, raising=False)
    with signals.ending_at_once():
        assert (
            signal.getsignal(signal.SIGUSR1) == signal.getsignal(signal.SIGTERM) != signal.SIG_DFL
        )


@posix
def test_ctrl_c_during_a_write_leaves_the_old_file_whole(spawn):
    Path("out.csv").write_text("old")
    heed = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    child = spawn("augment ring.csv --rows 1e7 -o out.csv --quiet", heed)
    while child.poll() is None and not any(path.stat().st_size for path in Path().glob(".out*")):
        time.sleep(0.02)
    child.send_signal(signal.SIGINT)
    assert (child.stderr.read(), child.wait()) == ("\nInterrupted.\n", -signal.SIGINT)
    assert sorted(os.listdir()) == ["out.csv", "ring.csv"]
    assert Path("out.csv").read_text() == "old"


@posix
def test_a_first_run_says_that_it_compiles_and_can_be_stopped(spawn, tmp_path):
    child = spawn("ridge ring.csv", env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")})
    assert any(line.startswith("Compiling") for line in child.stderr)
    child.terminate()
    assert (child.stderr.read(), child.wait()) == ("\nInterrupted.\n", -signal.SIGTERM)


@posix
def test_a_full_disk_names_the_file_and_leaves_the_old_one_whole(run):
    import resource

    Path("out.csv").write_text("old")
    run("augment ring.csv")  # Compiled code must be cached before files are capped.
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (5000, limits[1]))
    try:
        outcome = run("augment ring.csv -o out.csv --quiet")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (outcome.code, outcome.err) == (1, "Error: out.csv: File too large.\n")
    assert sorted(os.listdir()) == ["out.csv", "ring.csv"]
    assert Path("out.csv").read_text() == "old"


@linux
def test_a_fit_too_large_for_a_memory_cap_is_refused_with_its_size(spawn):
    np.save("large.npy", np.random.default_rng(0).normal(size=(2_000_000, 2)))
    child = spawn("augment large.npy -o out.csv --quiet", CAP.format(400))
    message = child.stderr.read()
    assert child.wait() == 2
    assert message.startswith("Error: Fitting 2,000,000 rows of 2 columns would take 448.0 MB")
    assert "Fit a subsample" in message


def test_long_work_gets_a_bar_on_a_terminal_and_lines_in_a_log(run, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(session, "_BATCH_CELLS", 1)
    assert "Writing" not in run("augment ring.csv --rows 600 --quiet").err
    monkeypatch.setattr(progress, "_LOG_INTERVAL", 0)
    assert "Writing: 512 of 600 rows.\n" in run("augment ring.csv --rows 600").err
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", terminal := Terminal())
        run("augment ring.csv --rows 600")
    assert "Writing:  43%" in terminal.getvalue()
