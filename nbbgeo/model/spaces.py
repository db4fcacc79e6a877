"""Spaces as their names and sizes, and back. Only the kinds that are listed here are ever built."""

from typing import Any

from nbbgeo import _geomstats as geomstats
from nbbgeo.columns.catalog import as_chart
from nbbgeo.columns.compositions import Compositions
from nbbgeo.columns.matrices import PlainMatrices, PositiveMatrices, SymmetricMatrices
from nbbgeo.columns.motions import RigidMotions
from nbbgeo.columns.shapes import PlanarShapes
from nbbgeo.errors import InputTypeError
from nbbgeo.geometry.base.ambient import AmbientSpace
from nbbgeo.geometry.manifolds.adapters import GeomstatsSubmanifold, as_submanifold
from nbbgeo.geometry.manifolds.metrics import (
    geodesic_kind,
    has_default_metric,
    metric_of,
    quotient_of,
)

_SPACES: dict[str, tuple[Any, tuple[str, ...]]] = {
    "euclidean": (geomstats.Euclidean, ("dim",)),
    "hypersphere": (geomstats.Hypersphere, ("dim",)),
    "rotations": (geomstats.SpecialOrthogonalMatrices, ("n",)),
    "stiefel": (geomstats.Stiefel, ("n", "p")),
    "grassmannian": (geomstats.Grassmannian, ("n", "p")),
    "pre_shape": (geomstats.PreShapeSpace, ("k_landmarks", "ambient_dim")),
    "matrices": (geomstats.Matrices, ("m", "n")),
    "symmetric": (geomstats.SymmetricMatrices, ("n",)),
    "motions": (geomstats.SpecialEuclideanMatrices, ("n",)),
    "positive": (geomstats.SPDMatrices, ("n",)),
    "correlations": (geomstats.FullRankCorrelationMatrices, ("n",)),
    "triangular": (geomstats.PositiveLowerTriangularMatrices, ("n",)),
    "positive_reals": (geomstats.PositiveReals, ()),
    "hyperboloid": (geomstats.Hyperboloid, ("dim",)),
    "ball": (geomstats.PoincareBall, ("dim",)),
    "half_space": (geomstats.PoincareHalfSpace, ("dim",)),
}
_METRICS: dict[str, tuple[str, Any]] = {
    "log_euclidean": ("positive", geomstats.SPDLogEuclideanMetric),
    "bures_wasserstein": ("positive", geomstats.SPDBuresWassersteinMetric),
    "frobenius": ("positive", geomstats.SPDEuclideanMetric),
    "euclidean_cholesky": ("correlations", geomstats.EuclideanCholeskyMetric),
    "log_euclidean_cholesky": ("correlations", geomstats.LogEuclideanCholeskyMetric),
    "poly_hyperbolic_cholesky": ("correlations", geomstats.PolyHyperbolicCholeskyMetric),
}
"""The spaces whose metric is not their default one. None of these has a parameter."""

_CHARTS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "compositions": (Compositions, ("n_parts", "total")),
    "rigid_motions": (RigidMotions, ("n", "radian")),
}
_CHART_TAGS: dict[type, tuple[str, int]] = {
    PlainMatrices: ("matrices", 2),
    SymmetricMatrices: ("symmetric", 1),
    PositiveMatrices: ("log_euclidean", 1),
    PlanarShapes: ("kendall", 2),
}
"""For each result of ``as_chart``: its space, and how many sizes of its shape that takes."""


def encode_space(space: Any) -> Any:
    """Return the name and sizes of a geomstats space."""
    if space is None:
        return None
    if type(space) is GeomstatsSubmanifold:
        return {"submanifold": encode_space(space.source)}
    is_usual = isinstance(space, geomstats.Manifold) and has_default_metric(space)
    is_usual = is_usual and quotient_of(space) is space
    if type(space) is geomstats.ProductManifold and is_usual:
        return {"product": [[encode_space(factor) for factor in space.factors], space.point_ndim]}
    if type(space) is geomstats.NFoldManifold and is_usual:
        return {"copies": [encode_space(space.base_manifold), int(space.n_copies)]}
    if type(space) in _CHART_TAGS:
        tag, count = _CHART_TAGS[type(space)]
        return {"chart": {tag: list(space.shape[:count])}}
    if geodesic_kind(space) == "shapes":
        return {"kendall": [int(space.k_landmarks), int(space.ambient_dim)]}
    for tag, (kind, names) in _CHARTS.items():
        if type(space) is kind:
            return {tag: [getattr(space, name) for name in names]}
    for tag, (kind, sizes) in _SPACES.items():
        if type(space) is kind and is_usual:
            return {tag: [int(getattr(space, size)) for size in sizes]}
    for tag, (name, metric) in _METRICS.items():
        is_named = type(space) is _SPACES[name][0] and type(metric_of(space)) is metric
        if is_named and (tag != "log_euclidean" or has_default_metric(space.metric.image_space)):
            return {tag: [int(space.n)]}
    if isinstance(space, AmbientSpace):
        raise InputTypeError(
            "The model cannot be saved: its space has no name, since it came with its density or "
            "from a chart. Pass the geomstats space itself as space=, or pickle the model."
        )
    raise InputTypeError(
        f"The model cannot be saved: its space, a {type(space).__name__}, is defined by code, "
        "which a model file never holds: it or its metric is not among those that a file can "
        "name. Pickle the model."
    )


def decode_space(value: Any, n_columns: int) -> Any:
    """Undo :func:`encode_space`, for a space with no more than ``n_columns`` coordinates."""
    if value is None:
        return None
    ((tag, content),) = value.items()
    if tag == "submanifold":
        return as_submanifold(decode_space(content, n_columns))
    if tag == "chart":
        return as_chart(decode_space(content, n_columns))
    if tag == "product":
        factors, point_ndim = content
        spaces = [decode_space(factor, n_columns) for factor in factors]
        return geomstats.ProductManifold(spaces, point_ndim=point_ndim)
    sizes = content[1:] if tag == "copies" else content[:1] if tag in _CHARTS else content
    if not all(type(size) is int and 0 < size <= n_columns for size in sizes):
        raise ValueError(f"a space of size {sizes} does not suit {n_columns} columns")
    if tag == "copies":
        return geomstats.NFoldManifold(decode_space(content[0], n_columns // sizes[0]), *sizes)
    name, metric = _METRICS.get(tag, ("pre_shape" if tag == "kendall" else tag, None))
    kind, names = (_SPACES | _CHARTS)[name]
    space = kind(**dict(zip(names, content, strict=True)))
    if metric is not None:
        space.equip_with_metric(metric)
    if tag == "kendall":
        space.equip_with_group_action("rotations").equip_with_quotient()
    return space
