"""The check behind ``make lint`` finds each kind of fault, and passes sound code."""

import runpy
from pathlib import Path

import pytest

faults = runpy.run_path(Path(__file__).parents[1] / "tools" / "check_structure.py")["faults"]

LOWER = """
_LIMIT = 1
class Base:
    def __init__(self):
        self._cache = self.size = _LIMIT
    def _hook(self):
        return self._cache
"""


def check(tmp_path, upper, lower=LOWER):
    (package := tmp_path / "pack").mkdir()
    for name, text in {"__init__": "", "lower": lower, "upper": upper}.items():
        (package / f"{name}.py").write_text(text)
    return faults(package)


def test_public_use_and_a_modules_own_private_names_pass(tmp_path):
    upper = "from pack.lower import Base\nclass A(Base):\n def _own(self, b): return b._own, b.size"
    assert check(tmp_path, upper) == []


@pytest.mark.parametrize(
    "upper",
    [
        "from pack.lower import _LIMIT",
        "from pack import lower\nlower._LIMIT",
        "def read(thing): return thing._cache",
        "def write(thing): thing._cache = 2",
        "def read(thing): return getattr(thing, '_cache')",
        "from pack.lower import Base\nclass A(Base):\n def size(self): return self._hook()",
        "from pack.lower import Base\nclass A(Base):\n def _hook(self): pass",
    ],
)
def test_each_way_to_reach_a_private_name_is_refused(tmp_path, upper):
    (fault,) = check(tmp_path, upper)
    assert "private" in fault


@pytest.mark.parametrize(
    "back",
    [
        "import pack.upper",
        "if TYPE_CHECKING:\n from pack import upper",
        "def f():\n from pack.upper import g",
    ],
)
def test_a_cycle_is_refused_wherever_its_import_stands(tmp_path, back):
    (fault,) = check(tmp_path, "from pack.lower import f", back)
    assert "cycle" in fault
