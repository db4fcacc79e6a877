"""Checks of the arguments that sets and intervals share."""

import numbers
from typing import Any

import numpy as np

from nbbgeo._arrays import as_integer
from nbbgeo._memory import require_memory
from nbbgeo.errors import InputError, InputTypeError


def as_share(value: Any, name: str) -> float:
    """Return a number that lies strictly between 0 and 1."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputTypeError(f"{name} must be a number between 0 and 1, not {value!r}.")
    if not 0 < float(value) < 1:
        raise InputError(f"{name}={value} must lie between 0 and 1: write 90% as 0.9.")
    return float(value)


def as_resamples(value: Any) -> int:
    """Return a number of resamples that has a spread."""
    return as_integer(value, "n_resamples", low=2)


def require_room_for_resamples(n_resamples: int, bytes_each: float) -> None:
    """Refuse more resamples than memory can hold the results of."""
    require_memory(
        min(n_resamples, 2**200) * float(bytes_each),
        f"{n_resamples:,} resamples",
        "Lower n_resamples=: a few thousand are enough for a level of 0.99.",
    )


def too_few_resamples(n_resamples: int, level: float, beyond: float) -> str | None:
    """Return a doubt if fewer than ``beyond`` resamples are expected outside the level."""
    if n_resamples * (1 - level) >= beyond:
        return None
    return (
        f"{n_resamples} resamples cannot show a level of {level:g}. Raise n_resamples= to "
        f"{np.ceil(beyond / (1 - level)):.0f} or more."
    )
