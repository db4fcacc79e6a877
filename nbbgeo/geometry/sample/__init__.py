"""Rows with their base points, and the part of a submanifold that they support."""
