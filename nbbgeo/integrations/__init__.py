"""Bridges to other libraries. Each module needs the extra of its own name."""

import importlib
from types import ModuleType


def __getattr__(name: str) -> ModuleType:
    if name in ("anndata", "pymanopt"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
