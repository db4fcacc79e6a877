"""Turn the curves of a submanifold, and the rows about them, into a network.

The rows come from ``tube``s about ``polylines``, or from a ``background``. ``mixture`` has their
likelihood, and fits it with the help of ``smoothing``. ``seeds`` and ``links`` propose lines, and
``edits`` keeps those that pay their way. ``topology`` merges what the noise cannot tell apart,
``stated`` imposes what the user knows, and ``trace`` runs these in turn.
"""
