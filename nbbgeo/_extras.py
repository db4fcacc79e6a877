"""Libraries that only an extra installs."""

import importlib
from types import ModuleType

from nbbgeo.errors import MissingDependencyError


def optional_module(name: str, purpose: str, extra: str = "formats") -> ModuleType:
    """Import a module, or name the extra that has it. ``purpose`` is a plural noun."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise MissingDependencyError(
            f"{purpose} need {name.split('.')[0]}. Install it: pip install 'nbbgeo[{extra}]'"
        ) from error
