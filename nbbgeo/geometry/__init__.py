"""Submanifolds, the spaces that hold them, and their bundles. Knows no density."""
