"""A fit to other rows, with all that an earlier fit chose held fixed."""

from dataclasses import replace

import numpy as np

from nbbgeo._arrays import Indices
from nbbgeo.model.chunks import Chunk
from nbbgeo.model.executor import LocalExecutor
from nbbgeo.model.fit import InputTable, fit
from nbbgeo.model.record import Fit
from nbbgeo.ridge.refinement.ridge import RefinedRidge


def refit(record: Fit, chunk: Chunk, donors: Indices) -> Fit:
    """Return the fit of rows in the user's units, in the coordinates of ``record``.

    ``donors`` are the fitted rows whose carried columns go with the new ones.
    """
    counts, held = np.atleast_1d(record.choices["n_neighbors"].value), record.held_arguments
    if isinstance(ridge := record.ridge, RefinedRidge) and np.ptp(ridge.patches.scale):
        held["bandwidth"] = lambda points, weights: ridge.resolution_at(points)
    held["n_neighbors"] = int(np.clip(np.median(counts), 1, max(len(chunk.rows) - 1, 1)))
    settings = replace(record.settings, dim=record.choices["dim"].value, **held)
    rows = InputTable([chunk], record.labels, record.point_shape)
    # The held settings count the numeric columns already, so the fit must not see the others.
    carried = None if record.carried is None else record.carried.take(donors)
    found = fit(rows, settings, LocalExecutor(), record.transform)
    return replace(found, carried=carried, map=record.map)
