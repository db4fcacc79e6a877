"""Densities: the interface, the kernel estimate and Gaussian mixtures."""

from nbbgeo.density.base import Density
from nbbgeo.density.kde import GaussianKDE
from nbbgeo.density.mixture import GaussianMixture

__all__ = ["Density", "GaussianKDE", "GaussianMixture"]
