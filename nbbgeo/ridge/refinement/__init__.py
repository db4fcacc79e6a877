"""Move a pilot manifold to the middle of the rows, and make the result a density ridge again.

The pilot gives ``nodes``. The rows fall into their ``cells``. A ``regression`` on the cells' means
moves the nodes, and a small kernel density of ``support`` points has its ridge through them.
"""
