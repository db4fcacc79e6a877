"""Samplers: the normal-bundle bootstrap, and the baselines that it is compared with."""

from nbbgeo.sampling.base import Sampler
from nbbgeo.sampling.baselines import ManifoldParzen, SmoothBootstrap
from nbbgeo.sampling.mixing import MixingSampler
from nbbgeo.sampling.normal_bundle import NormalBundleSampler
from nbbgeo.sampling.transport import Transport

__all__ = [
    "ManifoldParzen",
    "MixingSampler",
    "NormalBundleSampler",
    "Sampler",
    "SmoothBootstrap",
    "Transport",
]
