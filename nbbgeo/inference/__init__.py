"""Confidence sets for the manifold that the rows are spread about."""

from nbbgeo.inference.result import Band, ConfidenceSet

__all__ = ["Band", "ConfidenceSet"]
