"""Lend geomstats ``numpy.trapz``, which it imports, and which NumPy 2.4 removed.

A program may import geomstats before nbbgeo, as sorted imports do. So ``tools/nbbgeo-trapz.pth``
installs this when Python starts. That is why it stands outside the package, and imports nothing
slow.
"""

import sys
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType

_BORROWER = "geomstats._backend.numpy"


class _Lender(SourceFileLoader):
    """Finds that one module, and runs it while NumPy has the name."""

    @classmethod
    def find_spec(cls, name: str, path: list[str], target: object = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name == _BORROWER else None
        if spec is not None and spec.origin is not None:
            spec.loader = cls(name, spec.origin)
        return spec

    def exec_module(self, module: ModuleType) -> None:
        import numpy

        names = vars(numpy)
        if "trapz" in names:
            return super().exec_module(module)
        names["trapz"] = numpy.trapezoid
        try:
            super().exec_module(module)
        finally:
            del names["trapz"]


def install() -> None:
    """Make geomstats importable from now on."""
    if _Lender not in sys.meta_path:
        sys.meta_path.insert(0, _Lender)  # type: ignore[arg-type]
