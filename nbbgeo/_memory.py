"""Refuse work that cannot fit in memory, before it starts."""

import contextlib
import os
from pathlib import Path

from nbbgeo.errors import TooLargeError

_ALWAYS_FITS = 2**26


def require_memory(n_bytes: float, what: str, remedy: str) -> None:
    """Raise unless ``n_bytes`` more are free for this process."""
    if n_bytes > _ALWAYS_FITS and n_bytes > (free := _free_bytes()):
        raise TooLargeError(
            f"{what} would take {n_bytes / 1e9:,.1f} GB of memory, but {free / 1e9:,.1f} GB "
            f"are free. {remedy}"
        )


def _free_bytes() -> float:
    """Return the tightest limit that the system shows: memory, container, or address space."""
    limits = [float("inf")]
    unknown = (AttributeError, ImportError, KeyError, OSError, ValueError)
    with contextlib.suppress(*unknown):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with contextlib.suppress(*unknown):
        limits.append(_kilobytes("/proc/meminfo", "MemAvailable"))
    for file in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(*unknown):
            cap = int(Path("/sys/fs/cgroup", file).read_text())
            limits.append(cap - _kilobytes("/proc/self/status", "VmRSS"))
    with contextlib.suppress(*unknown):
        import resource

        for limit, field in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
            if (cap := resource.getrlimit(limit)[0]) != resource.RLIM_INFINITY:
                limits.append(cap - _kilobytes("/proc/self/status", field))
    return max(0.0, min(limits))


def _kilobytes(file: str, field: str) -> int:
    """Return, in bytes, a field that the kernel lists in kilobytes."""
    fields = dict(line.split(":", 1) for line in Path(file).read_text().splitlines())
    return 1024 * int(fields[field].split()[0])
