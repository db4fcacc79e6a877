"""Move a pilot manifold to the middle of the rows, and keep the result as local patches.

The pilot gives ``nodes``, and the rows fall into their ``cells``. A ``regression`` on the cells'
means moves the nodes. The quadratic ``patches`` at those ``blend`` into one smooth manifold, onto
which a ``flow`` takes any point.
"""
