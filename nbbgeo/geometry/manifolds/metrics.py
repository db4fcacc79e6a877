"""Which metric a geomstats space carries, and why that cannot be served as it stands."""

from typing import Any

from nbbgeo import _geomstats as geomstats
from nbbgeo.errors import InputError

_OWN_MAP = (
    "If a map takes it into flat space or a sphere and keeps distances, pass that as an "
    "nbbgeo.IsometricChart."
)
_BY_GEODESICS = (
    "The estimator takes any space= whose metric has a working exp, log and inner_product, and "
    f"its ridge_ and bundle_ are in that metric. {_OWN_MAP}"
)
_THROUGH_CHART = (
    "Pass it to the estimator as space=. For a density or a submanifold, take chart = "
    "nbbgeo.as_chart(space), and work on chart.encode(X) in chart.ambient."
)
_SIGNATURES = (
    "As in geomstats, write exp(tangent_vec, base_point), log(point, base_point) and "
    "inner_product(tangent_vec_a, tangent_vec_b, base_point), with vectors shaped like points."
)

GEODESIC_METHODS = "exp", "log", "inner_product"


def name_of(space: Any) -> str:
    """Return what messages call a space."""
    return type(space).__name__.strip("_")


def metric_of(space: Any) -> Any:
    """Return the metric that a space is equipped with, if any."""
    return vars(space).get("metric")


def has_default_metric(space: Any) -> bool:
    """Tell whether a space has no metric, or its class's own without any weights."""
    if (metric := metric_of(space)) is None:
        return True
    try:
        expected = space.default_metric()
    except (AttributeError, NotImplementedError):
        return False
    expected = expected[0] if isinstance(expected, tuple) else expected
    return type(metric) is expected and vars(metric).get("scales") is None


def is_quotient(space: Any) -> bool:
    """Tell whether a space is a quotient, or has been equipped with one."""
    is_equipped = not {"quotient", "fiber_bundle", "aligner"}.isdisjoint(vars(space))
    return is_equipped or isinstance(metric_of(space), geomstats.QuotientMetric)


def quotient_of(space: Any) -> Any:
    """Return the quotient with which a geomstats space is equipped, or else the space."""
    return vars(space).get("quotient", space) if isinstance(space, geomstats.Manifold) else space


def measuring(space: Any) -> Any:
    """Return what has a space's ``exp``, ``log`` and ``inner_product``, if anything does."""
    for owner in (getattr(space, "metric", None), space):
        if all(callable(getattr(owner, name, None)) for name in GEODESIC_METHODS):
            return owner
    return None


def has_geodesics(space: Any) -> bool:
    """Tell whether a space can be served by the methods of its metric."""
    if isinstance(space, type) or measuring(quotient_of(space)) is None:
        return False
    # A product's metric ignores its factors' quotients, and a sphere's its intrinsic coordinates.
    return not any(
        (quotient_of(factor) is not factor and factor is not space)
        or (isinstance(factor, geomstats.Hypersphere) and factor.intrinsic)
        for factor in _factors(space)
    )


def geodesic_kind(space: Any) -> str | None:
    """Return the name of the built-in geodesics that are this space's own, if any are."""
    if type(space) is geomstats.PreShapeSpace:
        quotient = quotient_of(space)
        is_kendall = type(metric_of(quotient)) is geomstats.KendallShapeMetric
        return "shapes" if is_kendall and (quotient is space or has_default_metric(space)) else None
    kinds = {
        geomstats.SPDMatrices: "covariances",
        geomstats.FullRankCorrelationMatrices: "correlations",
    }
    if type(space) not in kinds or quotient_of(space) is not space:
        return None
    if type(metric_of(space)) is geomstats.SPDBuresWassersteinMetric:
        return "bures"
    return kinds[type(space)] if metric_of(space) and has_default_metric(space) else None


def chart_kind(space: Any) -> str | None:
    """Return the name of the built-in chart that keeps this space's distances, if one does."""
    kind = type(space)
    if kind is geomstats.PreShapeSpace:
        return geodesic_kind(space) if space.ambient_dim == 2 else None
    if not isinstance(space, geomstats.Manifold) or is_quotient(space):
        return None
    if kind is geomstats.SPDMatrices:
        metric = metric_of(space)
        is_logarithmic = type(metric) is geomstats.SPDLogEuclideanMetric
        return "spd" if is_logarithmic and has_default_metric(metric.image_space) else None
    if not has_default_metric(space):
        return None
    if kind is geomstats.SpecialEuclideanMatrices and space.n in (2, 3):
        return "motions"
    return {geomstats.SymmetricMatrices: "symmetric", geomstats.Matrices: "matrices"}.get(kind)


def metric_note(space: Any) -> str | None:
    """Return the unit of length in a space, if it is not that of the space's own metric."""
    if type(space) is geomstats.SpecialOrthogonalMatrices:
        return "rotations, Frobenius metric: lengths are √2 times the angles that geomstats gives"
    return None


def metric_doubt(space: Any) -> str | None:
    """Return how the metric that is served differs from a space's own by more than its unit."""
    factors = _factors(space)
    kinds = {type(factor) for factor in factors if metric_of(factor) is not None}
    if any(type(f) is geomstats.Stiefel and f.p > 1 and metric_of(f) is not None for f in factors):
        return (
            "A Stiefel manifold is served with the metric of its embedding, in which a turn within "
            "the frame's own span is √2 times as long as in its canonical metric."
        )
    if geomstats.SpecialOrthogonalMatrices in kinds and len(set(map(type, factors))) > 1:
        return (
            "Rotations are served with the Frobenius metric, so beside the other factors they "
            "count √2 times as much as in geomstats' product metric."
        )
    return None


def _factors(space: Any) -> list[Any]:
    if isinstance(space, geomstats.ProductManifold):
        return [leaf for factor in space.factors for leaf in _factors(factor)]
    return _factors(space.base_manifold) if isinstance(space, geomstats.NFoldManifold) else [space]


def refusal(space: Any, reason: str | None = None) -> InputError:
    """Return the error for a space that is not served, with its reason and the nearest that is."""
    cause, remedy = _diagnose(space)
    return InputError(f"{name_of(space)} cannot be served: {reason or cause}. {remedy}")


def _diagnose(space: Any) -> tuple[str, str]:
    if not isinstance(space, geomstats.Manifold):
        return "it is no geomstats space", _SIGNATURES
    if chart_kind(space):
        reason = "its rows need a change of coordinates, which only the estimator makes, and not "
        return f"{reason}within a product", _THROUGH_CHART
    if metric_of(space) is None and not is_quotient(space):
        return "it has no metric", "Give it one, with equip_with_metric."
    if not has_default_metric(space):
        return (
            f"it has a metric other than its default one, a {name_of(metric_of(space))}",
            _BY_GEODESICS,
        )
    return _diagnose_coordinates(space)


def _diagnose_coordinates(space: Any) -> tuple[str, str]:
    intrinsic = "its points are intrinsic coordinates, in which distances are not the space's"
    if isinstance(space, geomstats.ImmersedSet):
        return intrinsic, "Pass as_submanifold(space, bounds=...), and the rows' immersion."
    if isinstance(space, geomstats.Hypersphere) and space.intrinsic:
        return intrinsic, f"Pass Hypersphere({space.dim}), and the rows as unit vectors."
    if isinstance(space, geomstats.SpecialOrthogonalVectors):
        return intrinsic, f"Pass SpecialOrthogonal({space.n}), and the rows as rotation matrices."
    if isinstance(space, geomstats.SpecialEuclideanVectors):
        return intrinsic, f"Pass SpecialEuclidean({space.n}), and the rows as homogeneous matrices."
    if isinstance(space, geomstats.SpecialEuclideanMatrices):
        return (
            f"rigid motions have a chart in 2 and 3 dimensions, not {space.n}",
            "The product of SpecialOrthogonal(n) and Euclidean(n) is served with its distances.",
        )
    return "its points have no embedding that is known here to keep its distances", _BY_GEODESICS
