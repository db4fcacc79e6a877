"""Submanifolds of dimension 1, as ordered curves."""

from nbbgeo.geometry.curves.curve import Curve
from nbbgeo.geometry.curves.sequence import Curves

__all__ = ["Curve", "Curves"]
