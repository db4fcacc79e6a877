"""Refuse work that cannot fit in memory, before it starts."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

from nbbgeo.errors import TooLargeError

_ALWAYS_FITS = 2**26
_PROCESS = Path("/proc/self")
_CGROUP_FILES = {  # The limit, the use, and the prefix of the statistics that count subgroups.
    "cgroup2": ("memory.max", "memory.current", ""),
    "cgroup": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}


def require_memory(n_bytes: float, what: str, remedy: str) -> None:
    """Raise unless ``n_bytes`` more are free for this process."""
    if n_bytes > _ALWAYS_FITS and n_bytes > (free := _free_bytes()):
        raise TooLargeError(
            f"{what} would take {in_bytes(n_bytes)} of memory, but {in_bytes(free)} are free. "
            f"{remedy}"
        )


def in_bytes(size: float) -> str:
    """Return a size in the largest unit, up to GB, of which it has one.

    >>> in_bytes(2.5e6), in_bytes(4e12)
    ('2.5 MB', '4,000.0 GB')
    """
    for unit, factor in (("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if size >= factor:
            return f"{size / factor:,.1f} {unit}"
    return f"{size:.0f} bytes"


def _free_bytes() -> float:
    """Return the tightest limit that the system shows: memory, container, or address space."""
    limits = [float("inf")]
    for source in (_room_in_the_machine, _room_in_cgroups, _room_under_ulimit):
        with suppress(OSError, ValueError, psutil.Error):  # A sandbox may hide any of them.
            limits.extend(source())
    return max(0.0, min(limits))


def _room_in_the_machine() -> Iterator[int]:
    yield psutil.virtual_memory().available


def _room_under_ulimit() -> Iterator[int]:
    if sys.platform == "linux":
        process = psutil.Process()
        used = process.memory_info()
        for limit, size in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            if (cap := process.rlimit(limit)[0]) != psutil.RLIM_INFINITY:
                yield cap - size


def _room_in_cgroups() -> Iterator[int]:
    """Yield what is left under each cgroup's limit, of which psutil knows nothing."""
    for folder, kind in _cgroups():
        limit, use, prefix = _CGROUP_FILES[kind]
        with suppress(OSError, ValueError):  # A group without a limit has no file, or says "max".
            room = int((folder / limit).read_text()) - int((folder / use).read_text())
            sizes = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
            # Cached files count as used, but are given up on demand.
            yield room + sum(int(sizes.get(f"{prefix}{a}_file", 0)) for a in ("active", "inactive"))


def _cgroups() -> Iterator[tuple[Path, str]]:
    """Yield the folder and the version of this process's cgroup, and of each that holds it."""
    groups = {}
    for line in (_PROCESS / "cgroup").read_text().splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in (_PROCESS / "mountinfo").read_text(errors="replace").splitlines():
        mount, _, system = line.partition(" - ")
        if (kind := system.partition(" ")[0]) in groups:
            root, place = mount.split()[3:5]  # A container mounts only its own part of the tree.
            group = groups[kind]
            inner = group.relative_to(root) if group.is_relative_to(root) else PurePosixPath()
            yield from ((Path(place, part), kind) for part in (inner, *inner.parents))
