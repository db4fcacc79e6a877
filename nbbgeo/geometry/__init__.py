"""Manifolds, and all that stands on them. A density is known here only as a protocol.

The sub-packages are layers, lowest first: ``base``, ``graph``, ``network``, ``curves``, ``sample``,
``meshes``, ``metric``, ``manifolds`` and ``bundle``.
"""
