"""How every kernel is compiled."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from nbbgeo._kernels.cache import KernelCache
from nbbgeo.errors import NbbgeoError

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(**options: Any) -> Callable[[Function], Function]:
    """Compile a function that releases the GIL, and cache it where a folder is writable.

    One whose name begins with an underscore is for other kernels to call, and gets no entry from
    Python. That shortens the first run, as does ``_nrt=False`` for a kernel that makes no array.
    """
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}

    def compile_lazily(function: Function) -> Function:
        if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            return cast(Function, _refuse_to_interpret)
        if function.__name__.startswith("_"):
            return register_jitable(**options)(function)
        dispatcher = numba.njit(**options)(function)
        with suppress(OSError, RuntimeError):  # Neither the install nor the home can hold a cache.
            dispatcher._cache = KernelCache(function)  # As cache=True does with numba's own.
        return cast(Function, dispatcher)

    return compile_lazily


def _refuse_to_interpret(*_: Any, **__: Any) -> None:
    raise NbbgeoError(
        "NUMBA_DISABLE_JIT is set, but nbbgeo's kernels use vector instructions that exist only "
        "in compiled code. Unset that variable for this process."
    )


class _FirstCompilation(event.Listener):
    def __init__(self, callback: Callable[[], object]) -> None:
        self._pending = [callback]

    def on_start(self, _: event.Event) -> None:
        # numba holds its compiler's lock here, so two threads cannot both get in.
        if self._pending:
            self._pending.pop()()

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def on_compile(callback: Callable[[], object]) -> Iterator[None]:
    """Call ``callback()`` once, when work inside first compiles; loading from the cache is not."""
    with event.install_listener("numba:compile", _FirstCompilation(callback)):
        yield
