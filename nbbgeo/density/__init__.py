"""Densities: the interface, the kernel estimate and Gaussian mixtures."""

from nbbgeo.density.base import Density
from nbbgeo.density.kde import GaussianKDE

__all__ = ["Density", "GaussianKDE"]
