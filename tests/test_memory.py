"""Free memory is the least that the machine and any enclosing cgroup leave."""

from types import SimpleNamespace

import psutil
import pytest

from nbbgeo import _memory
from nbbgeo.errors import TooLargeError

GB = 10**9


@pytest.fixture(autouse=True)
def machine(tmp_path, monkeypatch):
    monkeypatch.setattr(_memory, "_PROCESS", tmp_path)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=9 * GB))


def assert_free(gigabytes):
    with pytest.raises(TooLargeError, match=f"but {gigabytes:.1f} GB are free"):
        _memory.require_memory(100 * GB, "This", "")


def test_a_system_without_cgroups_has_the_memory_that_is_available():
    assert_free(9)


@pytest.mark.parametrize("root", ["/", "/host"], ids=["whole tree", "a container's part"])
@pytest.mark.parametrize("version", [1, 2])
def test_a_limit_on_an_enclosing_cgroup_counts_less_what_its_members_use(tmp_path, version, root):
    line, kind, limit, use, cached, unlimited = {
        1: ("4:memory:", "cgroup", "limit_in_bytes", "usage_in_bytes", "total_inactive", 2**63),
        2: ("0::", "cgroup2", "max", "current", "inactive", "max"),
    }[version]
    tree = tmp_path / "tree"
    (tmp_path / "cgroup").write_text(f"7:cpu:/other\n{line}{root.rstrip('/')}/job/step\n")
    (tmp_path / "mountinfo").write_text(
        f"1 0 8:1 / / rw - ext4 /dev/sda rw\n2 1 0:2 {root} {tree} rw - {kind} cgroup rw,memory\n"
    )
    for group, cap, used in [("", 8 * GB, 3), ("job", 4 * GB, 3), ("job/step", unlimited, 1)]:
        (tree / group).mkdir()
        (tree / group / f"memory.{limit}").write_text(f"{cap}\n")
        (tree / group / f"memory.{use}").write_text(f"{used * GB}\n")
        (tree / group / "memory.stat").write_text(f"anon 5\n{cached}_file {GB // 2}\n")
    assert_free(4 - 3 + 0.5)
