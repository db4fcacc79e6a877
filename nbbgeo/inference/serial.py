"""Whether the noise of each row resembles that of the next, as it does in a time series."""

import numpy as np

from nbbgeo._arrays import Array, Indices, component, dot, norm, unit
from nbbgeo._parallel import map_blocks
from nbbgeo.geometry.bundle.connection import rotated
from nbbgeo.sampling.normal_bundle import NormalBundleSampler

_MOST_PAIRS = 256
_MOST_NEIGHBORS = 48

_CLEAR = 3.0
"""In standard errors. Independent rows pass it about once in 700 tables."""

_NOISELESS = 1e-3
"""In bandwidths. Residuals this short are the smooth error of the fit, and not noise."""


def serial_doubt(sampler: NormalBundleSampler) -> str | None:
    """Return a doubt if the residuals of successive rows clearly point the same way.

    Only their directions count, so neither heavy tails nor uneven noise can mislead the test.
    """
    ridge, count = sampler.bundle.base, len(sampler.rows)
    first = np.random.default_rng(0).choice(count - 1, min(count - 1, _MOST_PAIRS), replace=False)
    rows, place = np.unique([first, first + 1], return_inverse=True)
    size = max(1, 2**19 // (_MOST_NEIGHBORS * sampler.vectors.shape[1]))
    _ = sampler.frames.search, sampler.frames.connection  # Built once, rather than by each thread.
    residuals = np.concatenate(map_blocks(lambda b: _residuals(sampler, rows[b]), len(rows), size))
    if np.median(norm(residuals)) < _NOISELESS * ridge.checked.length_scale:
        return None
    cosines = dot(*unit(residuals)[place.reshape(2, -1)])
    if cosines.sum() <= _CLEAR * np.sqrt(cosines @ cosines):
        return None
    return (
        "The noise of successive rows is correlated (the mean cosine between their residuals is "
        f"{cosines.mean():.2f}), as in repeated measurements or a time series. Name the "
        "independent units, such as subjects or laps, with groups=."
    )


def _residuals(sampler: NormalBundleSampler, rows: Indices) -> Array:
    """Return each row's normal vector, less the mean of its neighbours'.

    Rows that are merely sorted along the ridge share its error, which that mean takes out.
    """
    frames, connection = sampler.frames, sampler.frames.connection
    near = frames.neighbors(min(int(2 * np.sqrt(len(sampler.rows))), _MOST_NEIGHBORS), rows)
    near = np.where(near < 0, rows[:, None], near)
    planes = connection.planes[near.ravel()]
    lent = sampler.vectors[near.ravel()]
    targets = connection.planes[rows.repeat(near.shape[1])]
    carried = rotated(lent - component(lent, planes), planes, targets)
    residuals = sampler.vectors[rows] - carried.reshape(*near.shape, -1).mean(axis=1)
    return residuals - component(residuals, connection.planes[rows])
