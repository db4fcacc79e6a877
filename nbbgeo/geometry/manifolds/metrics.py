"""Which metric a geomstats space carries, and why that cannot be served as it stands."""

from typing import Any

from nbbgeo import _geomstats as geomstats
from nbbgeo.errors import InputError

_OWN_MAP = (
    "If a map takes it into flat space or a sphere and keeps distances, pass that as an "
    "nbbgeo.IsometricChart."
)
_THROUGH_CHART = (
    "Pass it to the estimator as space=. For a density or a submanifold, take chart = "
    "nbbgeo.as_chart(space), and work on chart.encode(X) in chart.ambient."
)
_LOG_EUCLIDEAN = (
    "The nearest that works is the log-Euclidean metric: pass "
    "SPDMatrices(n).equip_with_metric(SPDLogEuclideanMetric) to the estimator."
)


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


def chart_kind(space: Any) -> str | None:
    """Return the name of the built-in chart that keeps this space's distances, if one does."""
    kind = type(space)
    if kind is geomstats.PreShapeSpace:
        quotient = vars(space).get("quotient", space)
        is_kendall = type(metric_of(quotient)) is geomstats.KendallShapeMetric
        is_usual = quotient is space or has_default_metric(space)
        return "shapes" if is_kendall and is_usual and space.ambient_dim == 2 else None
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
    metric = metric_of(space)
    if chart_kind(space):
        reason = "its rows need a change of coordinates, which only the estimator makes, and not "
        return f"{reason}within a product", _THROUGH_CHART
    if isinstance(space, geomstats.SPDMatrices):
        return _diagnose_spd(metric)
    if is_quotient(space):
        if isinstance(space, geomstats.PreShapeSpace):
            return (
                "its quotient is served only for landmarks in the plane, with Kendall's metric; in "
                "more dimensions the space of shapes has singular points",
                "Align the shapes by Procrustes' method, and pass the space with no quotient.",
            )
        return (
            "its quotient would make one point of several rows, and no embedding of it is known",
            f"Align the rows, and pass the space without its quotient. {_OWN_MAP}",
        )
    if isinstance(space, geomstats.Hyperbolic | geomstats.Minkowski):
        return (
            "its metric is hyperbolic or indefinite, and not one that flat coordinates induce",
            "The nearest that works is flat space: take metric.log of the rows at their mean, "
            "which keeps distances well near it, and leave space=None.",
        )
    is_vectors = isinstance(
        space, geomstats.SpecialOrthogonalVectors | geomstats.SpecialEuclideanVectors
    )
    if not has_default_metric(space) and not is_vectors:
        return (
            f"it has been given a metric other than its default one, a {name_of(metric)}",
            f"Only the metric that it inherits from its coordinates is served. {_OWN_MAP}",
        )
    return _diagnose_coordinates(space)


def _diagnose_spd(metric: Any) -> tuple[str, str]:
    if metric is None:
        return "it has no metric, and SPD matrices have several", _LOG_EUCLIDEAN
    if type(metric) is geomstats.SPDEuclideanMetric:
        return (
            "its Euclidean metric lets new rows leave the positive matrices",
            f"Pass SymmetricMatrices(n) to allow that. {_LOG_EUCLIDEAN}",
        )
    return (
        f"its metric, a {name_of(metric)}, has no built-in distance-keeping map into flat space",
        _LOG_EUCLIDEAN,
    )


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
    return (
        "its points have no embedding that is known here to keep its distances",
        "If its coordinates' own distances will do, leave space=None. If it is a set of zeros or "
        f"has a parametrisation, use ConstraintManifold or ParametricManifold. {_OWN_MAP}",
    )
