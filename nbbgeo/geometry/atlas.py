"""The public path to the charts of a frame bundle."""

from nbbgeo.geometry.bundle.atlas import FrameChart, Transition

Chart = FrameChart  # Its public name, which in the source is kept for the charts of data spaces.

__all__ = ["Chart", "Transition"]
