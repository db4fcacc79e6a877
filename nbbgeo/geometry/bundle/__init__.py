"""The normal bundle of a submanifold, and its frames."""

from nbbgeo.geometry.bundle.normal import Fiber, NormalBundle

__all__ = ["Fiber", "NormalBundle"]
