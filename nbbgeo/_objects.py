"""Two rules for geometric objects: they do not change, and their subclasses are obeyed."""

import numbers
from functools import cached_property
from typing import Any, ClassVar

from nbbgeo.errors import FrozenError


class Frozen:
    """Refuses to change the attributes named in ``defined_by``, once they are set.

    What an object computes is derived from them and kept, so a change would go unseen or give
    nonsense. Any other attribute may be set. A user's subclass may also replace its sample points,
    which only say where to look.
    """

    defined_by: ClassVar[tuple[str, ...]] = ()

    def __setattr__(self, name: str, value: Any) -> None:
        if self._is_fixed(name):
            old = vars(self)[name]
            if value is old or (isinstance(value, numbers.Real | str) and _equal(old, value)):
                return
            raise self._refusal(name)
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        if self._is_fixed(name):
            raise self._refusal(name)
        super().__delattr__(name)

    def _is_fixed(self, name: str) -> bool:
        if name not in self.defined_by:
            return False
        if isinstance(getattr(type(self), name, None), cached_property):
            getattr(self, name, None)  # What is computed on first use is guarded like the rest.
        if name not in vars(self):
            return False
        return name != "sample_points" or "defined_by" in vars(type(self))

    def _refusal(self, name: str) -> FrozenError:
        kind = type(self).__name__
        return FrozenError(
            f"{name} defines this {kind}, and cannot be changed. Make a new {kind} with the "
            f"{name} that you want."
        )


def _equal(old: Any, new: Any) -> bool:
    return isinstance(old, numbers.Real | str) and bool(old == new)


def is_overridden_since(instance: object, shortcut: str, *methods: str) -> bool:
    """Tell whether a subclass replaces one of ``methods``, but inherits the ``shortcut`` to them.

    Such a shortcut still computes what the parent's methods did, so it must not be taken.
    """
    for kind in type(instance).__mro__:
        if shortcut in vars(kind):
            return False
        if any(method in vars(kind) for method in methods):
            return True
    return False
