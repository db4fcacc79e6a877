"""The statuses of a batch of rows, in words."""

import numpy as np
from numpy.typing import NDArray

from nbbgeo._arrays import Indices
from nbbgeo.ridge.result import FlowStatus

STATUS_WORDS = {
    FlowStatus.ON_RIDGE: "on the ridge",
    FlowStatus.OFF_RIDGE: "at a fixed point off the ridge",
    FlowStatus.ISOLATED: "isolated",
    FlowStatus.NOT_CONVERGED: "not converged",
}
_REMEDIES = {
    FlowStatus.OFF_RIDGE: "raise the bandwidth or dim",
    FlowStatus.ISOLATED: "raise the bandwidth, or drop them",
    FlowStatus.NOT_CONVERGED: "raise the bandwidth",
}
_NO_RIDGE = (
    "rows that fill space evenly, as a lattice does, have no ridge; "
    "if they are far apart instead, raise the bandwidth"
)


def count_statuses(status: NDArray[np.int8]) -> Indices:
    """Return the number of rows with each status."""
    return np.bincount(np.ravel(status), minlength=len(FlowStatus))


def describe_failures(counts: Indices) -> str | None:
    """Say how many rows are not on the ridge, and what to change; ``None`` if all are."""
    is_bare = counts[FlowStatus.ISOLATED] == counts.sum() > 2
    remedies = _REMEDIES | ({FlowStatus.ISOLATED: _NO_RIDGE} if is_bare else {})
    parts = [
        f"{counts[kind]:,} {STATUS_WORDS[kind]} ({remedy})"
        for kind, remedy in remedies.items()
        if counts[kind]
    ]
    failed = counts.sum() - counts[FlowStatus.ON_RIDGE]
    if not parts:
        return None
    return f"{failed:,} of {counts.sum():,} rows did not reach the ridge: {'; '.join(parts)}."
