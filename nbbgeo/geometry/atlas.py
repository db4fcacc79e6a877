"""The public path to the charts of a frame bundle."""

from nbbgeo.geometry.bundle.atlas import Chart, Transition

__all__ = ["Chart", "Transition"]
