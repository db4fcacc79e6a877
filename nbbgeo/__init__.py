"""Density ridges as Riemannian manifolds, and the normal-bundle bootstrap on them.

Examples
--------
>>> import nbbgeo
>>> X = nbbgeo.datasets.make_circle(random_state=0)
>>> nbbgeo.NormalBundleBootstrap().fit(X).sample(1000).shape
(1000, 2)
"""

import importlib
from typing import TYPE_CHECKING, Any

from nbbgeo._version import __version__
from nbbgeo.errors import NbbgeoError, NbbgeoWarning

if TYPE_CHECKING:
    from nbbgeo.columns.catalog import as_chart
    from nbbgeo.columns.charts import IsometricChart
    from nbbgeo.columns.compositions import Compositions
    from nbbgeo.columns.motions import RigidMotions
    from nbbgeo.density.base import Density
    from nbbgeo.density.kde import GaussianKDE
    from nbbgeo.density.likelihood import loo_bandwidth
    from nbbgeo.density.mixture import GaussianMixture
    from nbbgeo.density.score import ScoreDensity
    from nbbgeo.estimators.augmenter import NormalBundleAugmenter
    from nbbgeo.estimators.bootstrap import NormalBundleBootstrap
    from nbbgeo.estimators.fidelity import FidelityReport, fidelity_report
    from nbbgeo.estimators.persistence import load
    from nbbgeo.geometry.bundle import NormalBundle
    from nbbgeo.geometry.bundle.frames import FrameBundle
    from nbbgeo.geometry.manifolds.adapters import as_submanifold
    from nbbgeo.geometry.manifolds.constraint import ConstraintManifold
    from nbbgeo.geometry.manifolds.parametric import ParametricManifold
    from nbbgeo.geometry.manifolds.submanifold import Submanifold
    from nbbgeo.inference import BootstrapResult, ConfidenceSet
    from nbbgeo.inference.given import confidence_set
    from nbbgeo.inference.hausdorff import hausdorff_distance
    from nbbgeo.model.network import CurveNetwork
    from nbbgeo.ridge.density_ridge import DensityRidge
    from nbbgeo.ridge.flow import FlowResult, FlowStatus, SubspaceConstrainedFlow
    from nbbgeo.ridge.refinement.method import Refinement
    from nbbgeo.ridge.refinement.ridge import RefinedRidge
    from nbbgeo.sampling import NormalBundleSampler

# Names load on first use: geomstats and numba take a second, which `nbbgeo --help` should not.
_HOMES = {
    "BootstrapResult": "inference",
    "Compositions": "columns.compositions",
    "ConfidenceSet": "inference",
    "ConstraintManifold": "geometry.manifolds.constraint",
    "CurveNetwork": "model.network",
    "Density": "density.base",
    "DensityRidge": "ridge.density_ridge",
    "FidelityReport": "estimators.fidelity",
    "FlowResult": "ridge.flow",
    "FlowStatus": "ridge.flow",
    "FrameBundle": "geometry.bundle.frames",
    "GaussianKDE": "density.kde",
    "GaussianMixture": "density.mixture",
    "IsometricChart": "columns.charts",
    "NormalBundle": "geometry.bundle",
    "NormalBundleAugmenter": "estimators.augmenter",
    "NormalBundleBootstrap": "estimators.bootstrap",
    "NormalBundleSampler": "sampling",
    "ParametricManifold": "geometry.manifolds.parametric",
    "RefinedRidge": "ridge.refinement.ridge",
    "Refinement": "ridge.refinement.method",
    "RigidMotions": "columns.motions",
    "ScoreDensity": "density.score",
    "Submanifold": "geometry.manifolds.submanifold",
    "SubspaceConstrainedFlow": "ridge.flow",
    "as_chart": "columns.catalog",
    "as_submanifold": "geometry.manifolds.adapters",
    "confidence_set": "inference.given",
    "fidelity_report": "estimators.fidelity",
    "hausdorff_distance": "inference.hausdorff",
    "load": "estimators.persistence",
    "loo_bandwidth": "density.likelihood",
}
_MODULES = ("datasets", "distributed", "integrations", "io", "plot", "sampling", "testing")

__all__ = [
    "BootstrapResult",
    "Compositions",
    "ConfidenceSet",
    "ConstraintManifold",
    "CurveNetwork",
    "Density",
    "DensityRidge",
    "FidelityReport",
    "FlowResult",
    "FlowStatus",
    "FrameBundle",
    "GaussianKDE",
    "GaussianMixture",
    "IsometricChart",
    "NbbgeoError",
    "NbbgeoWarning",
    "NormalBundle",
    "NormalBundleAugmenter",
    "NormalBundleBootstrap",
    "NormalBundleSampler",
    "ParametricManifold",
    "RefinedRidge",
    "Refinement",
    "RigidMotions",
    "ScoreDensity",
    "Submanifold",
    "SubspaceConstrainedFlow",
    "__version__",
    "as_chart",
    "as_submanifold",
    "confidence_set",
    "fidelity_report",
    "hausdorff_distance",
    "load",
    "loo_bandwidth",
]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return importlib.import_module(f"nbbgeo.{name}")
    if name in _HOMES:
        return getattr(importlib.import_module(f"nbbgeo.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'nbbgeo' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
