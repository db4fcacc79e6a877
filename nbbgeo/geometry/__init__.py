"""Manifolds, and all that stands on them. Nothing here knows a density.

The sub-packages are layers, lowest first: ``base``, ``graph``, ``network``, ``curves``, ``sample``,
``meshes``, ``metric``, ``manifolds`` and ``bundle``.
"""
