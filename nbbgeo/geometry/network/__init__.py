"""Turn the curves of a submanifold, and the rows about them, into a network.

``trace`` runs the steps on ``polylines``. It keeps what has ``significance``, adds ``links``, cuts
at ``gaps``, settles the ``topology``, lets ``polish`` fit the new parts to the rows, and describes
the rows as a ``tube`` in a background.
"""
