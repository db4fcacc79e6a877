"""The public path to the forks of curves."""

from nbbgeo.geometry.curves.junctions import Junction

__all__ = ["Junction"]
