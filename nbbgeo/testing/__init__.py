"""Checks for users' own submanifolds and densities, which say which law fails."""

from nbbgeo.testing.density import check_density
from nbbgeo.testing.submanifold import check_submanifold

__all__ = ["check_density", "check_submanifold"]
