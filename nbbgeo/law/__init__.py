"""The probability law of the rows: its density, and the law of some values given the others."""

from nbbgeo.law.density import Law

__all__ = ["Law"]
