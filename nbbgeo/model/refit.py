"""A fit to other rows, with all that an earlier fit chose held fixed."""

from dataclasses import replace

import numpy as np

from nbbgeo.model.chunks import Chunk
from nbbgeo.model.executor import LocalExecutor
from nbbgeo.model.fit import Rows, fit
from nbbgeo.model.record import Fit


def refit(record: Fit, chunk: Chunk) -> Fit:
    """Return the fit of rows in the user's units, in the coordinates of ``record``."""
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
    return fit(rows, held, LocalExecutor(), record.transform)
