"""A fit to other rows, with all that an earlier fit chose held fixed."""

from dataclasses import replace

import numpy as np

from nbbgeo._arrays import Indices
from nbbgeo.model.chunks import Chunk
from nbbgeo.model.executor import LocalExecutor
from nbbgeo.model.fit import Rows, fit
from nbbgeo.model.record import Fit


def refit(record: Fit, chunk: Chunk, donors: Indices) -> Fit:
    """Return the fit of rows in the user's units, in the coordinates of ``record``.

    ``donors`` are the fitted rows whose carried columns go with the new ones.
    """
    chosen = {name: choice.value for name, choice in record.choices.items()}
    counts = np.atleast_1d(chosen["n_neighbors"])
    held = replace(
        record.settings,
        dim=chosen["dim"],
        bandwidth=chosen["bandwidth"],
        refine=chosen["refine"],
        n_neighbors=int(np.clip(np.median(counts), 1, max(len(chunk.rows) - 1, 1))),
    )
    rows = Rows([chunk], record.labels, record.point_shape)
    # The held settings count the numeric columns already, so the fit must not see the others.
    carried = None if record.carried is None else record.carried.take(donors)
    return replace(fit(rows, held, LocalExecutor(), record.transform), carried=carried)
