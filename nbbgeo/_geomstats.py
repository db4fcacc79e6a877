"""The one door to geomstats, which undoes the side effects of importing it."""

import logging
import warnings

import _nbbgeo_trapz

_nbbgeo_trapz.install()
_root = logging.getLogger()
_level, _handlers = _root.level, list(_root.handlers)
try:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from geomstats.exceptions import AutodiffNotImplementedError
        from geomstats.geometry._hyperbolic import _Hyperbolic as Hyperbolic
        from geomstats.geometry.base import ImmersedSet, LevelSet
        from geomstats.geometry.euclidean import Euclidean
        from geomstats.geometry.full_rank_correlation_matrices import (
            EuclideanCholeskyMetric,
            FullRankCorrelationMatrices,
            LogEuclideanCholeskyMetric,
            PolyHyperbolicCholeskyMetric,
        )
        from geomstats.geometry.grassmannian import Grassmannian
        from geomstats.geometry.hyperboloid import Hyperboloid
        from geomstats.geometry.hypersphere import Hypersphere
        from geomstats.geometry.manifold import Manifold
        from geomstats.geometry.matrices import Matrices
        from geomstats.geometry.nfold_manifold import NFoldManifold
        from geomstats.geometry.poincare_ball import PoincareBall
        from geomstats.geometry.poincare_half_space import PoincareHalfSpace
        from geomstats.geometry.positive_lower_triangular_matrices import (
            PositiveLowerTriangularMatrices,
        )
        from geomstats.geometry.positive_reals import PositiveReals
        from geomstats.geometry.pre_shape import KendallShapeMetric, PreShapeSpace
        from geomstats.geometry.product_manifold import ProductManifold
        from geomstats.geometry.pullback_metric import PullbackMetric
        from geomstats.geometry.quotient_metric import QuotientMetric
        from geomstats.geometry.riemannian_metric import RiemannianMetric
        from geomstats.geometry.skew_symmetric_matrices import SkewSymmetricMatrices
        from geomstats.geometry.spd_matrices import (
            SPDBuresWassersteinMetric,
            SPDEuclideanMetric,
            SPDLogEuclideanMetric,
            SPDMatrices,
        )
        from geomstats.geometry.special_euclidean import (
            _SpecialEuclideanMatrices as SpecialEuclideanMatrices,
        )
        from geomstats.geometry.special_euclidean import (
            _SpecialEuclideanVectors as SpecialEuclideanVectors,
        )
        from geomstats.geometry.special_orthogonal import (
            _SpecialOrthogonalMatrices as SpecialOrthogonalMatrices,
        )
        from geomstats.geometry.special_orthogonal import (
            _SpecialOrthogonalVectors as SpecialOrthogonalVectors,
        )
        from geomstats.geometry.stiefel import Stiefel
        from geomstats.geometry.symmetric_matrices import SymmetricMatrices
finally:
    _root.setLevel(_level)
    _root.handlers[:] = _handlers

__all__ = [
    "AutodiffNotImplementedError",
    "Euclidean",
    "EuclideanCholeskyMetric",
    "FullRankCorrelationMatrices",
    "Grassmannian",
    "Hyperbolic",
    "Hyperboloid",
    "Hypersphere",
    "ImmersedSet",
    "KendallShapeMetric",
    "LevelSet",
    "LogEuclideanCholeskyMetric",
    "Manifold",
    "Matrices",
    "NFoldManifold",
    "PoincareBall",
    "PoincareHalfSpace",
    "PolyHyperbolicCholeskyMetric",
    "PositiveLowerTriangularMatrices",
    "PositiveReals",
    "PreShapeSpace",
    "ProductManifold",
    "PullbackMetric",
    "QuotientMetric",
    "RiemannianMetric",
    "SPDBuresWassersteinMetric",
    "SPDEuclideanMetric",
    "SPDLogEuclideanMetric",
    "SPDMatrices",
    "SkewSymmetricMatrices",
    "SpecialEuclideanMatrices",
    "SpecialEuclideanVectors",
    "SpecialOrthogonalMatrices",
    "SpecialOrthogonalVectors",
    "Stiefel",
    "SymmetricMatrices",
]
