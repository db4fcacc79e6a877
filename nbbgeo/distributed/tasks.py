"""Lazy calls, and ways to get large values to the workers and sums back from them."""

from collections.abc import Callable, Sequence
from dataclasses import fields, is_dataclass
from typing import Any
from uuid import uuid4

import cloudpickle
import numpy as np
from dask.delayed import Delayed, delayed
from dask.sizeof import sizeof
from numpy.typing import NDArray

from nbbgeo._arrays import Array, Indices
from nbbgeo._parallel import using_threads
from nbbgeo.columns.carried import Carried
from nbbgeo.model.chunks import Chunk
from nbbgeo.ridge.flow import FlowResult

MESSAGE = 2**22
"""The most bytes that one task carries. Dask warns of larger ones."""

_FAN_IN = 8


def task(function: Callable[..., Any], *arguments: Any) -> Delayed:
    """Return a lazy call that keeps to one thread, since Dask runs a task on each core."""
    key = f"nbbgeo-{function.__name__.strip('_')}-{uuid4().hex}"
    # Dask would take a record apart in search of lazy values, and build it anew.
    whole = (delayed(a, traverse=False) if is_dataclass(a) else a for a in arguments)
    return delayed(_alone)(function, *whole, dask_key_name=key)


def _alone(function: Callable[..., Any], *arguments: Any) -> Any:
    with using_threads(1):
        return function(*arguments)


def in_pieces(value: Any) -> list[bytes]:
    """Return a value as pieces that one task each can carry, for :func:`from_pieces`."""
    stream = cloudpickle.dumps(value)
    return [stream[start : start + MESSAGE] for start in range(0, len(stream), MESSAGE)]


def from_pieces(*pieces: bytes) -> Any:
    """Undo :func:`in_pieces`."""
    return cloudpickle.loads(b"".join(pieces))


def shipped(value: Any) -> Delayed:
    """Return a lazy copy of a large value. Unlike scattered data, it outlives any worker."""
    return task(from_pieces, *(task(bytes, piece).persist() for piece in in_pieces(value)))


def reduced(function: Callable[..., Any], parts: list[Delayed]) -> Delayed:
    """Return what a function of a list makes of all the parts, a few at a time."""
    while len(parts) > 1:
        parts = [task(function, parts[at : at + _FAN_IN]) for at in range(0, len(parts), _FAN_IN)]
    return parts[0]


def added(function: Callable[..., Array], handles: Sequence[Delayed], *shared: Any) -> Array:
    """Return the sum over the handles of a function of each, and of the same further arguments."""
    total: Array = reduced(sum, [task(function, each, *shared) for each in handles]).compute()
    return total


def shares(total: int, sizes: NDArray[Any]) -> Indices:
    """Split a total in proportion to sizes."""
    ends = np.cumsum(sizes)
    return np.diff(np.rint(total * (ends / ends[-1])).astype(np.intp), prepend=0)


@sizeof.register(Chunk)
@sizeof.register(Carried)
@sizeof.register(FlowResult)
def _size_of_record(record: Any) -> int:
    """Tell a worker how much a record holds, so that it moves some to disk in time."""
    return sum(sizeof(getattr(record, field.name)) for field in fields(record))
