"""The one door to geomstats, which undoes the side effects of importing it."""

import logging
import warnings

_root = logging.getLogger()
_level, _handlers = _root.level, list(_root.handlers)
try:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from geomstats.geometry.euclidean import Euclidean
        from geomstats.geometry.grassmannian import Grassmannian
        from geomstats.geometry.hypersphere import Hypersphere
        from geomstats.geometry.manifold import Manifold
        from geomstats.geometry.nfold_manifold import NFoldManifold
        from geomstats.geometry.pre_shape import PreShapeSpace
        from geomstats.geometry.product_manifold import ProductManifold
        from geomstats.geometry.riemannian_metric import RiemannianMetric
        from geomstats.geometry.special_orthogonal import (
            _SpecialOrthogonalMatrices as SpecialOrthogonalMatrices,
        )
        from geomstats.geometry.stiefel import Stiefel
finally:
    _root.setLevel(_level)
    _root.handlers[:] = _handlers

__all__ = [
    "Euclidean",
    "Grassmannian",
    "Hypersphere",
    "Manifold",
    "NFoldManifold",
    "PreShapeSpace",
    "ProductManifold",
    "RiemannianMetric",
    "SpecialOrthogonalMatrices",
    "Stiefel",
]
