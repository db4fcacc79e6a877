"""Checks for users' own submanifolds and densities, which say which law fails."""

from nbbgeo.testing.submanifold import check_submanifold

__all__ = ["check_submanifold"]
