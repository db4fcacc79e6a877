"""The record that every automatic rule returns."""

from dataclasses import dataclass, field
from typing import Generic, TypeVar

from nbbgeo._arrays import Array

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class Choice(Generic[Value]):
    """A setting, and why it was chosen.

    Attributes
    ----------
    value
        The setting.
    reason : str
        Why, in words.
    evidence : dict of str to ndarray
        The numbers that the rule looked at.
    doubt : str or None
        Why the setting may not serve, and what to do about it.

    Examples
    --------
    >>> from nbbgeo.selection import choose_n_neighbors
    >>> choice = choose_n_neighbors(100, dim=1)
    >>> choice.value, choice.doubt
    (10, None)
    """

    value: Value
    reason: str
    evidence: dict[str, Array] = field(default_factory=dict)
    doubt: str | None = None
