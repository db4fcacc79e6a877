"""Densities: the interface, the kernel estimate, Gaussian mixtures and scores."""

from nbbgeo.density.base import Density
from nbbgeo.density.evaluator import Evaluator
from nbbgeo.density.kde import GaussianKDE
from nbbgeo.density.mixture import GaussianMixture
from nbbgeo.density.score import ScoreDensity
from nbbgeo.density.spectrum import Spectrum

__all__ = ["Density", "Evaluator", "GaussianKDE", "GaussianMixture", "ScoreDensity", "Spectrum"]
