"""The flow of a density, and the ridge that attracts it."""

from nbbgeo.ridge.assumptions import Assumptions
from nbbgeo.ridge.steppers import Stepper

__all__ = ["Assumptions", "Stepper"]
