"""Distances, geodesics and curvature on a submanifold."""

from nbbgeo.geometry.metric.induced import InducedMetric

__all__ = ["InducedMetric"]
