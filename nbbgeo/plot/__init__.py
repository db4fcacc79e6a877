"""Pictures of fits and of their geometry, on matplotlib.

Each function takes axes, or makes them, and returns them, so that pictures can be layered. Given
a fitted estimator, it draws in the user's units; given a geometric object, in that object's
coordinates. More than three coordinates are shown by their principal components. Marks differ
in lightness or shape as well as in hue, so that they survive grey print and colour blindness.
"""

from nbbgeo.plot.bands import confidence_band
from nbbgeo.plot.bundles import fibers, frames
from nbbgeo.plot.flows import basin, density, trajectories
from nbbgeo.plot.networks import network
from nbbgeo.plot.report import diagnosis
from nbbgeo.plot.ridges import overview, ridge

__all__ = [
    "basin",
    "confidence_band",
    "density",
    "diagnosis",
    "fibers",
    "frames",
    "network",
    "overview",
    "ridge",
    "trajectories",
]
