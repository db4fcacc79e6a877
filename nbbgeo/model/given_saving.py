"""The user's own density or manifold in a model file, if it is made of numbers and not code."""

from typing import Any

import numpy as np

from nbbgeo.columns.table import TableTransform
from nbbgeo.density.base import Density
from nbbgeo.density.kde import GaussianKDE
from nbbgeo.density.mixture import GaussianMixture
from nbbgeo.errors import InputTypeError
from nbbgeo.geometry.manifolds.adapters import GeomstatsSubmanifold, as_submanifold
from nbbgeo.model.settings import Settings
from nbbgeo.model.spaces import decode_space, encode_space


def describe_given(settings: Settings) -> dict[str, Any]:
    """Return the arguments ``density`` and ``manifold`` as JSON values and arrays."""
    density, manifold = settings.density, settings.manifold
    if manifold is not None and type(as_submanifold(manifold)) is GeomstatsSubmanifold:
        return {"manifold": encode_space(manifold)}
    if type(density) is GaussianMixture:
        names = "weights", "means", "covariances", "sample_points"
        return {"mixture": {name: getattr(density, name) for name in names}}
    if type(density) is GaussianKDE:
        names = "sample_points", "bandwidth", "weights", "algorithm"
        return {"kde": {name: getattr(density, name) for name in names}}
    if density is None and manifold is None:
        return {}
    name, value = ("manifold", manifold) if density is None else ("density", density)
    raise InputTypeError(
        f"The model cannot be saved: its {name}, a {type(value).__name__}, is defined by code, "
        "which a model file never holds. Pickle the model instead."
    )


def restore_given(saved: dict[str, Any], transform: TableTransform) -> dict[str, Any]:
    """Undo :func:`describe_given`."""
    ambient = transform.ambient
    density: Density | None = None
    manifold = decode_space(saved.get("manifold"), ambient.embedding_dim)
    if mixture := saved.get("mixture"):
        density = GaussianMixture(
            *(mixture[name] for name in ("weights", "means", "covariances")),
            sample_points=mixture["sample_points"],
        )
    elif kde := saved.get("kde"):
        density = GaussianKDE(
            kde["sample_points"],
            kde["bandwidth"],
            weights=kde["weights"],
            space=ambient,
            algorithm=kde["algorithm"],
        )
    sizes = [] if density is None else [density.ambient.embedding_dim]
    sizes += [] if manifold is None else [np.prod(manifold.shape)]
    if sizes not in ([], [ambient.embedding_dim]):
        raise ValueError("its density or its manifold does not suit its columns")
    return {"density": density, "manifold": manifold}
