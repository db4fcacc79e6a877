"""Ask a fit's law about a user's table, and answer in that table's form."""

import numbers
from typing import Any

import numpy as np
import pandas as pd

from nbbgeo._arrays import Array
from nbbgeo.errors import InputError
from nbbgeo.estimators import tables
from nbbgeo.model.record import Fit


def imputed(estimator: Any, record: Fit, X: Any, quantile: Any) -> Any:
    """Return a copy of ``X`` whose missing numbers are filled in."""
    is_share = isinstance(quantile, numbers.Real) and 0 < float(quantile) < 1
    if quantile is not None and not is_share:
        raise InputError(
            f"quantile must be None or one number between 0 and 1, such as 0.95, not {quantile!r}."
        )
    known = tables.numbers_with_gaps(estimator, record, X)
    is_frame = isinstance(X, pd.DataFrame)
    filled = record.law.imputed(known, X if is_frame else None, quantile)
    if (mapped := tables.moved_points(record, X, filled, None)) is not None:
        return mapped
    if not is_frame:
        whole = tables.with_numbers(record, X, filled, None)
        return whole.reshape(np.shape(X))
    frame, places = X.copy(), np.arange(X.shape[1])
    if record.carried is not None and X.shape[1] > known.shape[1]:
        places = np.array(record.carried.other_places(known.shape[1]))
    for column in np.flatnonzero(np.isnan(known).any(axis=0)):
        frame.isetitem(places[column], filled[:, column])
    return frame


def log_densities(estimator: Any, record: Fit, X: Any) -> Array:
    """Return each row's log density; by default, those of the fitted rows as if they were new."""
    if X is None:
        return record.law.held_out_log_density(record.table(), record.points)
    return record.law.log_density(tables.numbers_with_gaps(estimator, record, X))
