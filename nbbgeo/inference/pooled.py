"""The paper's set: bootstrap the normal vectors that a point's neighbours lend to its fiber."""

from typing import NamedTuple

import numpy as np

from nbbgeo._arrays import Array, norm
from nbbgeo._parallel import thread_count
from nbbgeo.inference.arguments import require_room_for_resamples
from nbbgeo.inference.evaluation import EvaluationPoints
from nbbgeo.inference.groups import renumbered
from nbbgeo.inference.targets import Target
from nbbgeo.inference.tube import OffsetTube


class _Discs(NamedTuple):
    radii: Array
    offsets: Array


def pooled_tube(
    evaluation: EvaluationPoints,
    target: Target,
    wanted: Array,
    level: float,
    n_resamples: int,
    rng: np.random.Generator,
) -> OffsetTube:
    """Return a disc about the target of the ``wanted`` ``[S]`` vectors nearest to each point.

    Its radius is the ``level`` quantile of how far the target moves when those are resampled.
    Every vector, or group of them, is as likely to be drawn as any other, and keeps its weight.
    """
    sizes, sampler = np.minimum(wanted, evaluation.sizes), evaluation.sampler
    most, seed = int(sizes.max()), int(rng.integers(2**63))
    groups, n = evaluation.table_groups, evaluation.ridge.ambient_dim
    require_room_for_resamples(n_resamples, 160 * (most + n) * thread_count())

    def discs(block: slice) -> _Discs:
        donors = evaluation.window(block, most)[0]
        vectors = evaluation.frames.transport(sampler.vectors_at(donors), donors, donors[:, :1])
        is_held = np.arange(most) < sizes[block, None]
        if groups is None:
            counts = _resampled(sizes[block], most, n_resamples, [seed, block.start])
        else:
            numbers = renumbered(groups[sampler.rows[np.where(is_held, donors, donors[:, :1])]])
            drawn = _resampled(numbers.max(axis=1) + 1, most, n_resamples, [seed, block.start])
            counts = np.take_along_axis(drawn, numbers[:, None], axis=2) * is_held[:, None]
        weights = counts * evaluation.weights[donors][:, None]
        estimates = target.pool(vectors, weights, evaluation, block)
        moves = norm(estimates[:, 1:] - estimates[:, :1])
        return _Discs(np.quantile(moves, level, axis=1), estimates[:, 0])

    _ = evaluation.frames.atlas  # Built once here, rather than by each thread.
    return OffsetTube(evaluation, *evaluation.map(discs, (n_resamples + most) * (most + n)))


def _resampled(sizes: Array, most: int, n_resamples: int, seed: list[int]) -> Array:
    """Return how often each vector is in the pool, and then in each resample: ``[S, 1 + B, k]``."""
    held = np.arange(most) < sizes[:, None, None]
    shape = (len(sizes), n_resamples, most)
    draws = (np.random.default_rng(seed).random(shape) * sizes[:, None, None]).astype(np.intp)
    cells = draws + most * np.arange(len(sizes) * n_resamples).reshape(*shape[:2], 1)
    counts = np.bincount(cells[np.broadcast_to(held, shape)], minlength=cells.size)
    return np.concatenate([held, counts.reshape(shape)], axis=1, dtype=np.float64)
