"""Ambient spaces, and the little that the other layers need of a manifold."""
