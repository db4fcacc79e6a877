"""Density ridges as Riemannian manifolds, and the normal-bundle bootstrap on them."""
