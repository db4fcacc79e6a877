"""The public path to the charts of a frame bundle."""

from nbbgeo.geometry.bundle.atlas import FrameChart, Transition

Chart = FrameChart  # Its released name. Elsewhere in the source, a Chart is that of a data space.

__all__ = ["Chart", "Transition"]
