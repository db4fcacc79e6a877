"""How many neighbours lend their normal vectors to each row."""

from functools import cache

import numpy as np

from nbbgeo._arrays import Array, Indices, Mask, combine, coordinates, unit
from nbbgeo._parallel import map_blocks
from nbbgeo.errors import InputError
from nbbgeo.sampling.donors import usual_n_neighbors
from nbbgeo.sampling.normal_bundle import NormalBundleSampler
from nbbgeo.selection.choice import Choice

_FEWEST_TESTED = 6
_LEVEL = 0.05
_BLOCK_VALUES = 2**20


def choose_n_neighbors(n_usable_rows: int, dim: int) -> Choice[int]:
    """Return ``√N`` neighbours, but at most 16 on a curve and 32 on anything larger.

    More neighbours give more varied rows, and fewer follow noise that changes along the ridge.
    The bound keeps the cost of ``N k`` new rows linear in ``N``.
    """
    if n_usable_rows < 2:
        raise InputError(
            f"Only {n_usable_rows} row(s) reached the ridge, and new rows need at least 2. "
            "Raise the bandwidth, or pass more rows."
        )
    count = usual_n_neighbors(n_usable_rows, dim)
    if count**2 < n_usable_rows and count < n_usable_rows - 1:
        return Choice(count, f"the most that is chosen for a ridge of dimension {dim}")
    return Choice(count, f"the square root of {n_usable_rows} usable rows")


def unimodal_n_neighbors(sampler: NormalBundleSampler) -> Choice[Indices]:
    """Shrink each row's count of neighbours until their normal vectors have one mode.

    The vectors are carried to the row's fiber and read along their main direction. They have
    two modes if some cut leaves more of their variance between its sides than it would for
    95% of uniform samples, the flattest law with one mode. Each failure drops the farthest
    quarter of the neighbours. Fewer than 6 cannot be tested.

    Returns
    -------
    Choice
        One count for each of ``sampler.rows``, never above the sampler's own.
    """
    count, width = sampler.vectors.shape
    start = np.broadcast_to(sampler.n_neighbors, count).astype(np.intp)
    most = int(start.max())

    def shrink(block: slice) -> Indices:
        rows = np.arange(block.start, block.stop)
        donors = sampler.frames.neighbors(most, rows, distance=sampler.distance)
        found = donors >= 0
        targets = np.broadcast_to(rows[:, None], donors.shape)[found]
        fibers = np.zeros((*donors.shape, width))
        fibers[found] = sampler.frames.transport(
            sampler.vectors[donors[found]], donors[found], targets
        )
        available = np.minimum(start[block], found.sum(axis=1))
        counts = _shrunk(fibers, available)
        return np.where(counts < available, counts, start[block])

    block_size = max(1, _BLOCK_VALUES // (most * width))
    counts = np.concatenate(map_blocks(shrink, count, block_size, "Counting modes"))
    return shrunk_choice(counts, start)


def shrunk_choice(counts: Indices, start: Indices) -> Choice[Indices]:
    """Return the choice of counts that :func:`unimodal_n_neighbors` shrank from ``start``."""
    share = float(np.mean(counts < start))
    reason = (
        f"at most {start.max()}, and fewer at the {share:.0%} of rows whose fiber had two modes"
    )
    doubt = None
    if share > 0.5:
        doubt = (
            f"The residuals have two modes at {share:.0%} of the rows, as when one ridge runs "
            "between two strands. Lower the bandwidth."
        )
    return Choice(counts, reason, {"start": start.astype(float)}, doubt)


def _shrunk(fibers: Array, counts: Indices) -> Indices:
    """Return how many of each fiber's vectors, ``[rows, k, n]``, can be kept with one mode."""
    counts = counts.copy()
    for size in range(int(counts.max(initial=0)), _FEWEST_TESTED - 1, -1):
        rows = np.flatnonzero(counts == size)
        if len(rows):
            counts[rows[has_two_modes(fibers[rows, :size])]] = 3 * size // 4
    return counts


def has_two_modes(vectors: Array) -> Mask:
    """Tell which sets of vectors, ``[sets, k, n]``, have two modes along their main direction."""
    centred = vectors - vectors.mean(axis=1, keepdims=True)
    longest = (centred**2).sum(axis=-1).argmax(axis=1)
    direction = unit(centred[np.arange(len(centred)), longest])
    for _ in range(8):  # Power iteration: two modes make the main direction stand out.
        direction = unit(combine(coordinates(direction, centred), centred))
    return _separation(coordinates(direction, centred)) > _chance_separation(vectors.shape[1])


def _separation(values: Array) -> Array:
    """Return the largest share of each row's variance that lies between the sides of a cut."""
    size = values.shape[1]
    centred = np.sort(values - values.mean(axis=1, keepdims=True), axis=1)
    least = max(2, size // 8)  # An outlier or two is no mode.
    left = np.arange(least, size - least + 1)
    between = np.cumsum(centred, axis=1)[:, left - 1] ** 2 * size / (left * (size - left))
    total = (centred**2).sum(axis=1)
    return between.max(axis=1) / np.where(total > 0, total, 1.0)


@cache
def _chance_separation(size: int) -> float:
    uniform = np.random.default_rng(0).random((2000, size))
    return float(np.quantile(_separation(uniform), 1 - _LEVEL))
