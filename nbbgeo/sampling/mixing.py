"""The normal-bundle bootstrap with residuals that are partly fresh."""

import copy
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, final

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, Indices, Seed, as_generator, as_integer
from nbbgeo._objects import Frozen
from nbbgeo._parallel import map_blocks
from nbbgeo._warnings import warn
from nbbgeo.errors import InputTypeError
from nbbgeo.sampling.base import Batch, Sampler, gather, rebatch
from nbbgeo.sampling.cells import Cells, cell_size, stratify
from nbbgeo.sampling.normal_bundle import NormalBundleSampler
from nbbgeo.sampling.novelty import as_novelty, least_novelty
from nbbgeo.sampling.pipeline import Anchors
from nbbgeo.sampling.pool import DonorPool
from nbbgeo.sampling.residuals import residual_mixer
from nbbgeo.sampling.turns import Neighbors, as_categories, take_turns

_BLOCK = 2**18
"""The numbers in the rows that one thread mixes at once."""


@final
class MixingSampler(Frozen, Sampler):
    """Makes rows that are as new as fresh data, from every part of the table.

    The rows take turns as the donor. The donor's residual ``v`` is mixed with those of the ``k``
    rows of its cell, whose mean is ``m``: at novelty ``s``, with standard normal ``g``, it becomes

    ``m + sqrt(1 - s²) (v - m) + s Σ g_j (v_j - m) / sqrt(k)``.

    That keeps each cell's mean and covariance, and every linear relation. The result is carried
    towards the base point of one of the donor's neighbours. The part of a residual that leans out
    of the fiber is kept, and rows that stop short of the submanifold lend theirs too. A
    residual that is far longer than the others of its cell stays as it is, and is lent to none.

    Parameters
    ----------
    sampler : NormalBundleSampler
        It gives the bundle, the rows, their weights, their neighbours and the transport.
    categories : array, shape [N] or [N, columns], optional
        Labels of the rows. A row is mixed only with those that share them, where 10 or more do.
    n_lenders : int, optional
        Sum over only so many rows of the cell, with random signs as ``g``. A feature that few rows
        have, such as a spike in a signal, then stays rare, but new rows lie nearer to real ones.

    Examples
    --------
    >>> from nbbgeo import ConstraintManifold, NormalBundle, NormalBundleSampler
    >>> from nbbgeo.datasets import make_circle
    >>> circle = ConstraintManifold(lambda x: (x**2).sum(-1) - 1, lambda x: 2 * x, 2)
    >>> paper = NormalBundleSampler(NormalBundle(circle), make_circle(100, random_state=0), 5)
    >>> MixingSampler(paper).sample(7, novelty=0.5, random_state=0).shape
    (7, 2)
    """

    defined_by = ("sampler", "categories", "n_lenders")

    def __init__(
        self,
        sampler: NormalBundleSampler,
        categories: ArrayLike | None = None,
        n_lenders: int | None = None,
    ) -> None:
        if not isinstance(sampler, NormalBundleSampler):
            raise InputTypeError(
                "sampler must be a NormalBundleSampler: pass NormalBundleSampler(bundle, X, k)."
            )
        self.sampler = sampler
        self.categories = as_categories(categories, len(sampler.frames.sample.rows))
        self.n_lenders = None if n_lenders is None else as_integer(n_lenders, "n_lenders", low=1)
        self._frames = sampler.frames
        self._pool = DonorPool.of(sampler.frames)

    @property
    def rows(self) -> Indices:
        """The numbers in ``X`` of the rows that serve as donors."""
        return self._pool.rows

    @cached_property
    def auto_novelty(self) -> float:
        """The least novelty at which new rows lie as far from the rows as those from each other."""
        return self.least_novelty(lambda batch: batch.rows)

    def least_novelty(self, finish: Callable[[Batch], Array]) -> float:
        """Return :attr:`auto_novelty` for the points that ``finish`` makes of new rows.

        :meta private:
        """

        def prepare(donors: Indices) -> Callable[[float], Array]:
            near, anchors = self._anchors(donors, True, np.random.default_rng(0))
            mix = self._mixer(donors, rng := np.random.default_rng(1))

            def make(novelty: float) -> Array:
                rows = self._placed(donors, anchors, mix(novelty), copy.deepcopy(rng))
                return finish(Batch(rows, self.rows[near], self.rows[donors]))

            return make

        return least_novelty(prepare, self._pool, self._cells, self._weights)

    def sample(
        self,
        n_samples: int,
        *,
        novelty: float | str = "auto",
        fill: bool = False,
        random_state: Seed = None,
        return_indices: bool = False,
    ) -> Any:
        """Return new rows. Each row is a donor equally often, or in proportion to its weight.

        Parameters
        ----------
        n_samples : int
        novelty : float or "auto"
            From 0, the donor's own residual, to 1, a fresh one. See :attr:`auto_novelty`.
        fill : bool
            Whether, even with ``novelty=0``, rows stand between the base points and not on them.
        random_state : int or generator, optional
        return_indices : bool
            Return ``(rows, base, donor)``, with the last two as row numbers in ``X``.
        """
        count = as_integer(n_samples, "n_samples")
        batches = self._sampled(count, novelty, fill, as_generator(random_state))
        whole = gather(batches, count, self._frames.base_points.shape[1], "iter_sample")
        return tuple(whole) if return_indices else whole.rows

    def iter_sample(
        self,
        n_samples: int,
        batch_size: int = 2**16,
        *,
        novelty: float | str = "auto",
        fill: bool = False,
        random_state: Seed = None,
    ) -> Iterator[Batch]:
        """Yield the result of :meth:`sample` in batches of ``(rows, base, donor)``."""
        count, size = as_integer(n_samples, "n_samples"), as_integer(batch_size, "batch_size", 1)
        rng = as_generator(random_state)
        return rebatch(self._sampled(count, novelty, fill, rng), size)

    def settle(self, novelty: float | str, fill: bool) -> tuple[float | None, bool]:
        """Return any given novelty and whether to fill, and warn if rows will be copies.

        :meta private:
        """
        given, bundle = as_novelty(novelty), self.sampler.bundle
        fills = bool(fill) or given != 0
        if (bundle.base.dim == 0 and given == 0) or (bundle.rank == 0 and not fills):
            warn(
                f"With dim={bundle.base.dim} in a space of dimension {bundle.base.ambient.dim} "
                "and a novelty of 0, new rows are copies of the data. Raise the novelty."
            )
        return given, fills

    def donors(
        self, count: int, rng: np.random.Generator, shares: Array | None = None
    ) -> Iterator[Indices]:
        """Yield donors, as rows of ``X``, in proportion to ``shares`` ``[N]`` or else the weights.

        :meta private:
        """
        # Seeded results depend on this size, so it is no argument.
        size = int(np.clip(2**20 // self._frames.base_points.shape[1], 256, 2**16))
        weights = self._weights if shares is None else shares[self.rows]
        return (self.rows[turn] for turn in take_turns(self._cells, weights, count, size, rng))

    def make(self, donors: Indices, novelty: float, fill: bool, rng: np.random.Generator) -> Batch:
        """Return a new row for each of these donors, which are rows of ``X``.

        :meta private:
        """
        members, width = self._pool.numbers(donors), self._frames.base_points.shape[1]
        order = np.argsort(self._cells.cell_of[members], kind="stable")
        batch = Batch(np.empty((len(donors), width)), np.empty_like(donors), donors)
        seed = int(rng.integers(2**63))
        _ = self._frames.atlas, self.sampler.pipeline, self._neighbors  # Before the threads start.

        def run(block: slice) -> None:
            own, some = np.random.default_rng([seed, block.start]), members[order[block]]
            near, anchors = self._anchors(some, fill, own)
            batch.base[order[block]] = self.rows[near]
            parts = self._mixer(some, own)(novelty) if novelty else self._pool.residuals(some)[:2]
            batch.rows[order[block]] = self._placed(some, anchors, parts, own)

        # A few donors that are spread over many cells need all the rows of those cells.
        n_mixed = self._cells.sizes[np.unique(self._cells.cell_of[members])].sum()
        share = min(1.0, len(donors) / max(n_mixed, 1))
        map_blocks(run, len(donors), int(np.clip(share * _BLOCK / width, 16, 2**13)))
        return batch

    def _sampled(
        self, count: int, novelty: float | str, fill: bool, rng: np.random.Generator
    ) -> Iterator[Batch]:
        given, fill = self.settle(novelty, fill)
        share = self.auto_novelty if given is None else given
        return (self.make(donors, share, fill, rng) for donors in self.donors(count, rng))

    def _anchors(
        self, donors: Indices, fill: bool, rng: np.random.Generator
    ) -> tuple[Indices, Anchors]:
        """Draw a neighbour of each donor, with its base point or one on the way to the donor's."""
        near, bases = self._neighbors.draw(donors, rng), self._pool.bases
        if not fill or not (dim := self.sampler.bundle.base.dim):
            return near, self.sampler.pipeline.anchors_at(bases[near])
        # Chords alone would keep close to the base points of a surface.
        corners = [near, donors, *([self._neighbors.draw(donors, rng)] if dim > 1 else [])]
        return near, self.sampler.pipeline.anchors_among(bases[np.column_stack(corners)], rng)

    def _mixer(
        self, donors: Indices, rng: np.random.Generator
    ) -> Callable[[float], tuple[Array, Array]]:
        return residual_mixer(self._pool, self._cells, self._weights, donors, self.n_lenders, rng)

    def _placed(
        self,
        donors: Indices,
        anchors: Anchors,
        residuals: tuple[Array, Array],
        rng: np.random.Generator,
    ) -> Array:
        (normal, leaning), pipeline = residuals, self.sampler.pipeline
        carried = pipeline.carry(normal, self._pool.bases[donors], anchors.base, rng)
        return pipeline.place(carried, anchors, leaning)

    @cached_property
    def _weights(self) -> Array | None:
        weights = self._frames.sample.weights
        return None if weights is None else weights[self.rows] / weights[self.rows].max()

    @cached_property
    def _strata(self) -> Indices:
        return stratify(self.categories[self.rows])

    @cached_property
    def _cells(self) -> Cells:
        size = cell_size(len(self.rows), self._frames.base_points.shape[1])
        return Cells.of(self._pool.places, size, self._strata)

    @cached_property
    def _neighbors(self) -> Neighbors:
        return Neighbors(self.sampler, self._pool, self._strata, self._weights)
