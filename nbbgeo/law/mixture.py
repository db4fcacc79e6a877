"""A mixture of Student's t laws, each in a chart of its own, with shares of some labels."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import gammaln

from nbbgeo._arrays import Array, Indices, Mask
from nbbgeo._parallel import map_blocks, map_rows
from nbbgeo.law.charts import LocalCharts
from nbbgeo.law.conditional import Conditional, log_total

LABEL_DOUBT = 0.5
"""For a row that was not seen, each component is taken to hold this many rows of any label."""

_PARTS = ("means", "whiteners", "tallies", "sizes")

_BLOCK = 2**19
"""A thread takes at once as many points as have this many coordinates in all the charts."""


@dataclass(frozen=True, eq=False)
class Mixture:
    """``K`` components in a space of dimension ``d``.

    Attributes
    ----------
    charts : LocalCharts
    df : float
        The degrees of freedom.
    log_weights : array, shape [K]
    means : array, shape [K, d]
    whiteners : array, shape [K, d, d]
        The inverses of the Cholesky factors of the scale matrices.
    tallies : array, shape [K, labels]
        How many of each component's rows have each label. All columns' labels are numbered as one.
    sizes : array, shape [K]
        How many rows each has in all.
    """

    charts: LocalCharts
    df: float
    log_weights: Array
    means: Array
    whiteners: Array
    tallies: Array
    sizes: Array

    @classmethod
    def joined(cls, mixtures: Sequence["Mixture"], shares: Array) -> "Mixture":
        """Return the mixture of some mixtures, in proportion to their shares."""
        origins = np.concatenate([each.charts.origins for each in mixtures])
        pairs = zip(mixtures, np.log(shares / shares.sum()), strict=True)
        return cls(
            LocalCharts(mixtures[0].charts.ambient, origins),
            mixtures[0].df,
            np.concatenate([each.log_weights + share for each, share in pairs]),
            *(np.concatenate([getattr(each, name) for each in mixtures]) for name in _PARTS),
        )

    @property
    def block_size(self) -> int:
        """The number of points to take at once."""
        return max(16, _BLOCK // self.means.size)

    def label_logs(self, labels: Indices, doubt: float) -> Array:
        """Return each component's log chance ``[K, M]`` of labels ``[M, columns]``; -1 is any.

        ``doubt`` rows with the labels of the whole table are added to each component.
        """
        seen, which = np.unique(labels, return_inverse=True)
        tallies = np.where(seen < 0, 0.0, self.tallies[:, seen])
        common = tallies.sum(axis=0) / self.sizes.sum()
        shares = (tallies + doubt * common) / (self.sizes + doubt)[:, None]
        logs = np.log(np.where(common > 0, shares + 1e-300, 1.0))
        return (indicators(which, len(seen)) @ logs.T).T

    def logs(self, squares: Array, n_known: int) -> Array:
        """Return weighted log densities ``[K, M]`` in the charts, at squared whitened distances."""
        df, power = self.df, (self.df + n_known) / 2
        peak = gammaln(power) - gammaln(df / 2) - n_known / 2 * np.log(np.pi) + df / 2 * np.log(df)
        return (peak + self._log_scales) - power * np.log(df + squares)

    def offsets(self, points: Array) -> tuple[Array, Array]:
        """Return the places of points less the means, and the charts' log gain in volume."""
        places, gain = self.charts.places(points)
        places -= self.means[..., None]
        return places, gain

    def log_density(self, points: Array, labels: Indices | None = None) -> Array:
        """Return the log density of the known coordinates of points, jointly with any labels."""
        return self.map(lambda law, _: law.log_density, points, labels, shape=())

    def gradient(self, points: Array) -> Array:
        """Return the gradient ``[M, n]`` of the log density: see :meth:`LocalCharts.gradients`."""

        def at(rows: Array) -> Array:
            offsets, gain = self.offsets(rows)
            squares = squared_lengths(white := self.whiteners @ offsets)
            logs = self.logs(squares, dim := self.means.shape[1]) + gain
            pulls = (self.df + dim) / (self.df + squares)
            slopes = -pulls[:, None] * (self.whiteners.swapaxes(1, 2) @ white)
            each = self.charts.gradients(slopes, offsets + self.means[..., None])
            return np.einsum("km,knm->mn", np.exp(logs - log_total(logs)), each)

        return map_rows(at, points, self.block_size)

    def draws(
        self,
        points: Array,
        rng: np.random.Generator,
        labels: Indices | None = None,
        doubt: float = LABEL_DOUBT,
    ) -> Array:
        """Return points with each NaN drawn from its law, given the rest."""
        keys = points if labels is None else np.hstack([points, labels])
        if len(keys) and np.array_equal(keys[1:], keys[:-1], equal_nan=True):
            first, shape = None if labels is None else labels[:1], points.shape
            return self.map(
                lambda law, _: law.draw(rng, shape[0]), points[:1], first, doubt, shape
            )[0]
        seed = int(rng.integers(2**63))
        return self.map(
            lambda law, rows: law.draw(np.random.default_rng([seed, rows[0]])),
            points,
            labels,
            doubt,
        )

    def map(
        self,
        function: Callable[[Conditional, Indices], Array],
        points: Array,
        labels: Indices | None = None,
        doubt: float = LABEL_DOUBT,
        shape: tuple[int, ...] | None = None,
    ) -> Array:
        """Apply a function to the law of the NaNs of some points, and to those points' numbers.

        It gives a point for each, or else a value of some ``shape``. The coordinates of a sphere
        must be NaN together. ``labels`` and ``doubt`` are as for :meth:`label_logs`.
        """
        result = np.empty(points.shape if shape is None else (len(points), *shape))
        gaps = np.isnan(points)

        def fill(rows: Indices) -> None:
            given = self._conditioner(gaps[rows[0]])

            def run(block: slice) -> None:
                law = given(points[own := rows[block]])
                if labels is not None and labels.size:
                    law = law.weighted(self.label_logs(labels[own], doubt))
                result[own] = function(law, own)

            map_blocks(run, len(rows), self.block_size)

        for rows in alike(np.packbits(gaps, axis=1)):
            fill(rows)
        return result

    def _conditioner(self, is_gap: Mask) -> Callable[[Array], Conditional]:
        """Return what takes points with these gaps to the law of what they lack."""
        is_free = np.concatenate(
            [is_gap[own][: space.dim] for space, own, _ in self.charts.factors]
        )
        free, n_known = np.flatnonzero(is_free), int(np.sum(~is_free))
        columns = self.whiteners[:, :, free]
        roots = np.linalg.inv(np.linalg.cholesky(columns.swapaxes(1, 2) @ columns)).swapaxes(1, 2)
        basis = columns @ roots
        widening = np.log(np.diagonal(roots, 0, 1, 2)).sum(axis=1, keepdims=True)

        def given(points: Array) -> Conditional:
            offsets, gain = self.offsets(points)
            offsets[:, free] = 0.0
            white = self.whiteners @ offsets
            along = basis.swapaxes(1, 2) @ white
            squares = squared_lengths(white - basis @ along if len(free) else white)
            return Conditional(
                self.charts,
                points,
                free,
                self.logs(squares, n_known) + (gain + widening),
                self.df + n_known,
                self.means[:, free, None] - roots @ along,
                roots,
                self.df + squares,
            )

        return given

    @cached_property
    def _log_scales(self) -> Array:
        determinants = np.log(np.diagonal(self.whiteners, 0, 1, 2)).sum(axis=1)
        return (self.log_weights + determinants)[:, None]


def alike(keys: NDArray[Any]) -> Iterator[Indices]:
    """Yield the numbers of the rows ``[M, columns]`` that are equal, one set at a time."""
    order = np.lexsort(keys.T) if keys.size else np.arange(len(keys))
    starts = np.flatnonzero((keys[order[1:]] != keys[order[:-1]]).any(axis=1)) + 1
    yield from np.split(order, starts) if len(keys) else ()


def indicators(labels: Indices, n_labels: int) -> sparse.csr_array:
    """Return the matrix ``[M, n_labels]`` that marks each row's labels ``[M, columns]``."""
    starts = labels.shape[1] * np.arange(len(labels) + 1)
    return sparse.csr_array((np.ones(labels.size), labels.ravel(), starts), (len(labels), n_labels))


def squared_lengths(vectors: Array) -> Array:
    """Return the squared lengths ``[K, M]`` of vectors ``[K, d, M]``."""
    return np.einsum("kdm,kdm->km", vectors, vectors)
