"""Confidence sets for the manifold that the rows are spread about."""

from nbbgeo.inference.result import ConfidenceSet

__all__ = ["ConfidenceSet"]
