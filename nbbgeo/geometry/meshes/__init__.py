"""Triangles on surfaces."""
