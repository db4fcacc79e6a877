"""The command line as a process: start-up, Ctrl-C, and streaming under a memory cap. Linux only."""

import argparse
import os
import resource
import signal
import subprocess
import sys
import tempfile
import time

import numpy as np

from nbbgeo.datasets import make_circle, make_closed_curve

NBBGEO = [sys.executable, "-m", "nbbgeo"]
IMPORTS = [sys.executable, "-c", "import sklearn.neighbors, pandas"]
CAP = 2 * 10**9


def start(command, **options):
    return subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, **options
    )


def run(command, expected=0, **options):
    """Return the seconds taken, the peak memory in GB, and the last line of standard error."""
    began = time.perf_counter()
    with start(command, **options) as child:
        said = child.stderr.read()
        _, status, usage = os.wait4(child.pid, 0)
    if os.waitstatus_to_exitcode(status) != expected:
        raise SystemExit(said)
    return time.perf_counter() - began, usage.ru_maxrss / 1e6, said.strip().rpartition("\n")[2]


def cpu_seconds(command, **options):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    run(command, **options)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def start_up(release):
    """Time short commands with Python's bytecode cached, as it is after an install."""
    np.savetxt("ring.csv", make_circle(200, random_state=0), delimiter=",")
    os.symlink(os.devnull, "null.csv")
    warm = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": "bytecode"}
    augment = [*NBBGEO, "augment", "ring.csv", "-o", "null.csv"]
    commands = {
        "the imports": IMPORTS,
        "`nbbgeo augment`, 200 rows": augment,
        "`nbbgeo demo`": [*NBBGEO, "demo"],
        "`nbbgeo --help`": [*NBBGEO, "--help"],
    }
    rounds = [[cpu_seconds(command, env=warm) for command in commands.values()] for _ in range(4)]
    times = dict(zip(commands, np.median(rounds[1:], axis=0), strict=True))
    versions = {"first run": {}} | (
        {"first run of 0.2": {"PYTHONPATH": release}} if release else {}
    )
    for name, paths in versions.items():
        cold = warm | paths | {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=".")}
        times[f"`nbbgeo augment`, {name}"] = cpu_seconds(augment, env=cold)
    print("| command | seconds | times the imports |\n|---|---|---|")
    for name, seconds in times.items():
        print(f"| {name} | {seconds:.2f} | {seconds / times['the imports']:.2f} |")


def interruptions():
    def heed():  # A shell tells its background jobs to ignore Ctrl-C.
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    np.save("long.npy", make_closed_curve(10**6, 10, random_state=0))
    print("\n| Ctrl-C in `augment` of 1,000,000 × 10, after | seconds to end |\n|---|---|")
    for delay in (0.5, 3, 6, 12):
        with start([*NBBGEO, "augment", "long.npy"], preexec_fn=heed) as child:
            time.sleep(delay)
            sent = time.perf_counter()
            child.send_signal(signal.SIGINT)
            assert child.wait() == -signal.SIGINT
        print(f"| {delay} s | {time.perf_counter() - sent:.2f} |")


def under_a_cap():
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))

    np.save("small.npy", make_circle(1000, random_state=0))
    np.save("large.npy", make_circle(10**7, random_state=0))
    os.symlink(os.devnull, "null.npy")
    print(f"\n| under a cap of {CAP / 1e9:g} GB | peak GB | outcome |\n|---|---|---|")
    for name, arguments, code in [
        ("10⁶ new rows from 1,000", "small.npy --rows 1e6 -o null.npy", 0),
        ("10⁷ new rows from 1,000", "small.npy --rows 1e7 -o null.npy", 0),
        ("10⁸ with `--paper`, 1.6 GB of numbers", "small.npy --paper --rows 1e8 -o null.npy", 0),
        ("a fit of 10⁷ rows", "large.npy", 2),
    ]:
        _, peak, said = run([*NBBGEO, "augment", *arguments.split()], code, preexec_fn=cap)
        print(f"| {name} | {peak:.2f} | {said if code else 'written'} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", type=os.path.abspath, help="a checkout of 0.2, to compare")
    parser.add_argument("--start-up", action="store_true", help="measure nothing else")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        start_up(options.release)
        if not options.start_up:
            interruptions()
            under_a_cap()
