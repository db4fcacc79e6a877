"""numba's cache of machine code, made safe against upgrades, damage and full disks."""

import hashlib
import inspect
import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from nbbgeo._version import __version__


@cache
def fingerprint(folder: Path) -> bytes:
    """Return a digest of all the Python sources under a folder."""
    digest = hashlib.sha256()
    # An editor's lock file, such as .#lanes.py, is no module, and may be a broken link.
    for path in sorted(path for path in folder.rglob("*.py") if path.stem.isidentifier()):
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.digest()


class KernelCache(FunctionCache):
    """A cache that holds only while no kernel's source changes, and whose failure is a miss.

    numba looks at a function's own file alone, though it compiles in all that the function calls.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        folders = (Path(__file__).parent, Path(inspect.getfile(function)).parent)
        stamp = (__version__, numba.__version__, *map(fingerprint, folders))
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba would first import all that it can compile. Machine code needs only the runtime.
        rtsys.initialize(target_context)
        with suppress(Exception):  # Unpickling a damaged file can raise anything.
            return self._load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


class _CheckedFiles(IndexDataCacheFile):
    """Files of code that each say what they were compiled from, under a checksum.

    numba writes its index first and reuses the names of the files. So after a write that was
    cut off, a fresh index points to old code.
    """

    def save(self, key: Any, data: Any) -> None:
        content = dumps((self._source_stamp, key, data))
        super().save(key, (zlib.crc32(content), content))

    def load(self, key: Any) -> Any:
        entry = super().load(key)
        if entry is None or entry[0] != zlib.crc32(entry[1]):
            return None
        stamp, saved_key, data = pickle.loads(entry[1])
        return data if (stamp, saved_key) == (self._source_stamp, key) else None

    def _load_index(self) -> dict[Any, str]:
        with suppress(Exception):  # The next save then replaces the damaged index.
            return super()._load_index()
        return {}
