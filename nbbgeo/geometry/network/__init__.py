"""Turn the curves of a submanifold, and the rows about them, into a network.

``trace`` runs the steps in turn, on the line segments of ``polylines``. ``significance`` keeps the
stretches that hold more rows than the background. ``links`` joins loose ends, and ``gaps`` cuts
where the rows stop. ``topology`` removes short spurs and small loops, and ``polish`` fits the new
parts to the rows. Last, ``tube`` models the rows as noise about the lines plus a background.
"""
