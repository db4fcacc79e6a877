"""Confidence sets for the manifold that the rows are spread about, and bootstrap intervals."""

from nbbgeo.inference.intervals import BootstrapResult
from nbbgeo.inference.result import ConfidenceSet

__all__ = ["BootstrapResult", "ConfidenceSet"]
