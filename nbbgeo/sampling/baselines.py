"""The samplers that the normal-bundle bootstrap is compared with. Both add noise to the rows."""

from abc import abstractmethod
from typing import Any, final

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar
from scipy.special import logsumexp

from nbbgeo._arrays import (
    Array,
    Indices,
    Seed,
    as_generator,
    as_integer,
    as_positive,
    as_table,
    combine,
    coordinates,
    dot,
    frozen,
)
from nbbgeo._memory import require_memory
from nbbgeo._parallel import map_rows
from nbbgeo._weights import spaced
from nbbgeo.density.likelihood import loo_bandwidth
from nbbgeo.errors import InputError
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.sampling.base import Sampler
from nbbgeo.sampling.donors import usual_n_neighbors

_BLOCK_VALUES = 2**21
_MOST_SCORED = 500


class _NoisyCopies(Sampler):
    """Goes round the rows in random orders, and adds noise to each."""

    def __init__(self, X: ArrayLike) -> None:
        self.sample_points = frozen(as_table(X, min_rows=3))

    @abstractmethod
    def _noise(self, base: Indices, rng: np.random.Generator) -> Array:
        """Return one offset for each of these rows."""

    def sample(
        self, n_samples: int, *, random_state: Seed = None, return_indices: bool = False
    ) -> Any:
        """Return new rows ``[n_samples, n]``, using every row equally often.

        With ``return_indices``, return ``(rows, base, donor)``. A row is its own donor.
        """
        count, rng = as_integer(n_samples, "n_samples"), as_generator(random_state)
        size, width = self.sample_points.shape
        require_memory(
            8 * count * (3 * width + 2),
            f"{count:,} new rows of {width} columns",
            "Ask for fewer at a time, with one generator as random_state.",
        )
        rounds = np.tile(np.arange(size), (-(-count // size), 1))
        base = rng.permuted(rounds, axis=1).ravel()[:count]
        rows = self.sample_points[base] + self._noise(base, rng)
        return (rows, base, base.copy()) if return_indices else rows


@final
class SmoothBootstrap(_NoisyCopies):
    """Samples the Gaussian kernel density estimate: a row, plus round noise.

    The noise adds to that of the data, so new rows lie farther from the ridge than real ones.

    Parameters
    ----------
    X : array, shape [N, n]
    bandwidth : float, optional
        The noise's standard deviation. The default is the distinct rows' leave-one-out bandwidth.

    Examples
    --------
    >>> from nbbgeo.datasets import make_circle
    >>> SmoothBootstrap(make_circle(random_state=0)).sample(500, random_state=0).shape
    (500, 2)
    """

    def __init__(self, X: ArrayLike, bandwidth: float | None = None) -> None:
        super().__init__(X)
        if bandwidth is None:
            distinct = np.unique(self.sample_points, axis=0)
            bandwidth = loo_bandwidth(as_table(distinct, "X, without its copies,", min_rows=2))
        self.bandwidth = as_positive(bandwidth, "bandwidth")

    def _noise(self, base: Indices, rng: np.random.Generator) -> Array:
        return self.bandwidth * rng.standard_normal((len(base), self.sample_points.shape[1]))


@final
class ManifoldParzen(_NoisyCopies):
    """Samples Manifold Parzen windows (Vincent and Bengio, 2002): a row, plus flattened noise.

    Each row's window has the top ``dim`` principal axes of the offsets to its nearest
    neighbours, with their variances, plus ``noise**2`` in every direction.

    Parameters
    ----------
    X : array, shape [N, n]
    dim : int
    n_neighbors : int, optional
        At least ``dim``. The default is that of the normal-bundle bootstrap.
    noise : float, optional
        The default makes a fifth of the rows likeliest under the windows of the others.

    Attributes
    ----------
    axes : array, shape [N, dim, n]
    variances : array, shape [N, dim]

    Examples
    --------
    >>> from nbbgeo.datasets import make_circle
    >>> ManifoldParzen(make_circle(random_state=0), 1).sample(500, random_state=0).shape
    (500, 2)
    """

    def __init__(
        self, X: ArrayLike, dim: int, n_neighbors: int | None = None, noise: float | None = None
    ) -> None:
        super().__init__(X)
        rows = self.sample_points
        size, width = rows.shape
        self.dim = as_integer(dim, "dim", 1, min(width, size - 2))
        if n_neighbors is None:
            n_neighbors = max(self.dim, usual_n_neighbors(size, self.dim))
        self.n_neighbors = as_integer(n_neighbors, "n_neighbors", self.dim, size - 1)
        require_memory(
            24 * size * self.dim * width, f"The axes of {size:,} windows", "Pass fewer rows."
        )
        self.variances, self.axes = map(frozen, self._windows(rows, PointIndex(rows)))
        self.noise = self._likeliest_noise() if noise is None else as_positive(noise, "noise")

    def _windows(self, rows: Array, index: PointIndex) -> tuple[Array, Array]:
        """Return the variances and axes at rows that are among the index's points."""

        def principal(block: Array) -> Array:
            near = index.query(block, self.n_neighbors + 1)[1][:, 1:]
            offsets = index.points[near] - block[:, None]
            _, lengths, axes = np.linalg.svd(offsets, full_matrices=False)
            variances = lengths[..., None] ** 2 / near.shape[1]
            return np.concatenate([variances, axes], axis=-1)[:, : self.dim]

        block_size = max(1, _BLOCK_VALUES // (self.n_neighbors * rows.shape[1]))
        windows = map_rows(principal, rows, block_size)
        return windows[..., 0], windows[..., 1:]

    def _likeliest_noise(self) -> float:
        size, width = self.sample_points.shape
        held = spaced(size, min(-(-size // 5), _MOST_SCORED, size - self.dim - 1))
        rows, index = self.sample_points[held], PointIndex(np.delete(self.sample_points, held, 0))
        centers = index.points[index.query(rows, self.n_neighbors)[1]]
        offsets = rows[:, None] - centers
        squares = dot(offsets, offsets)
        if not squares.any():
            raise InputError(
                "The rows' neighbours are copies of them, so they show no noise. Drop the "
                "copies, raise n_neighbors, or pass noise."
            )
        variances, axes = self._windows(centers.reshape(-1, width), index)
        along = coordinates(offsets.reshape(-1, width), axes)
        across = np.maximum(squares.ravel() - dot(along, along), 0)
        # A row's copy would reward an ever thinner window.
        others, scored, unit = squares > 0, squares.any(axis=1), np.sqrt(squares.mean())

        def loss(octave: float) -> float:
            floor = (unit * 2**octave) ** 2
            energy = (along**2 / (variances + floor) + np.log(variances + floor)).sum(axis=1)
            energy += across / floor + (width - self.dim) * np.log(floor)
            terms = np.where(others, -energy.reshape(others.shape) / 2, -np.inf)
            return -float(logsumexp(terms[scored], axis=1).mean())

        return float(unit * 2 ** minimize_scalar(loss, bounds=(-30, 1)).x)

    def _noise(self, base: Indices, rng: np.random.Generator) -> Array:
        along = np.sqrt(self.variances[base]) * rng.standard_normal((len(base), self.dim))
        noise = self.noise * rng.standard_normal((len(base), self.sample_points.shape[1]))
        block_size = max(1, _BLOCK_VALUES // self.axes[0].size)
        for start in range(0, len(base), block_size):
            block = slice(start, start + block_size)
            noise[block] += combine(along[block], self.axes[base[block]])
        return noise
