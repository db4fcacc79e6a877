"""The estimator for tables that are spread over workers."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import dask.array as da
import numpy as np
from dask.dataframe.dispatch import make_meta
from dask.delayed import Delayed

from nbbgeo._arrays import Array, Seed, as_generator, as_integer, check_seed
from nbbgeo._parallel import using_threads
from nbbgeo.columns.domain import Domain
from nbbgeo.columns.table import TableTransform
from nbbgeo.distributed.executor import DaskExecutor
from nbbgeo.distributed.tables import as_rows, join, shares, task
from nbbgeo.errors import GeometryError, InputError
from nbbgeo.estimators.base import BaseBootstrap
from nbbgeo.model.chunks import Chunk, Projection, encode, project
from nbbgeo.model.fit import fit, warn_of_doubts
from nbbgeo.model.originals import Originals
from nbbgeo.model.record import Part
from nbbgeo.model.settings import Settings
from nbbgeo.model.synthesis import NONE_WITHIN, Synthesizer
from nbbgeo.ridge.flow import FlowStatus
from nbbgeo.sampling.base import gather
from nbbgeo.sampling.novelty import as_novelty


class DistributedBootstrap(BaseBootstrap):
    """Find the ridge of a Dask array or DataFrame, and make new rows as lazy Dask tables.

    It runs on Dask's current client or scheduler. The ridge is that of all the rows. A new row's
    base and donor come from one chunk, so chunks should hold thousands of rows. The automatic
    settings are chosen on a draw of at most 50,000 rows, the only ones that the client receives.

    It takes the arguments of :class:`~nbbgeo.NormalBundleBootstrap`. ``n_jobs`` counts the
    client's threads; each task keeps to one. All columns must hold numbers, with none missing.

    Attributes
    ----------
    dim_, bandwidth_, n_neighbors_, scale_, choices_
        As for :class:`~nbbgeo.NormalBundleBootstrap`.
    status_ : Dask array, shape [N]
        Each row's :class:`~nbbgeo.FlowStatus`.

    Examples
    --------
    >>> import dask.array as da
    >>> from nbbgeo.datasets import make_circle
    >>> X = da.from_array(make_circle(4000, random_state=0), chunks=(1000, 2))
    >>> nbb = DistributedBootstrap(dim=1, bandwidth=0.3, random_state=0).fit(X)
    >>> nbb.transform(X).shape, nbb.sample(10_000).compute().shape
    ((4000, 2), (10000, 2))
    """

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Choose the settings and take each row to the ridge. The results stay on the workers.

        ``sample_weight`` is an array, which is matched to the rows by position. For a DataFrame
        it may be a Series, which is matched by label, as the rows of a shuffled table must be.
        Where the rows' labels repeat, as after ``dd.read_csv``, a pandas Series that has a weight
        for each row goes by position.
        """
        check_seed(self.random_state)
        if self.carry or self.dtypes != "float":
            raise InputError(
                "A Dask table's new rows are made as arrays of floats, so carry and dtypes do not "
                "apply. Pass only the columns of the shape, and convert the result with astype."
            )
        if self.missing not in ("auto", "error"):
            raise InputError(
                "missing must be 'error' for a Dask table, whose chunks keep their sizes. Drop "
                "the rows first, as X.dropna() does."
            )
        with using_threads(self.n_jobs):
            record = fit(as_rows(X, sample_weight), Settings.of(self), DaskExecutor())
        self.adopt(record)
        statuses = (part.projection.limits.status for part in record.parts)
        pairs = zip(statuses, record.sizes.tolist(), strict=True)
        self.status_ = da.concatenate([da.from_delayed(s, (size,), np.int8) for s, size in pairs])
        warn_of_doubts(record)
        return self

    def fit_transform(self, X: Any, y: Any = None, sample_weight: Any = None) -> Any:
        """Fit, and return the rows moved onto the ridge, without running the flow again."""
        parts = self.fit(X, y, sample_weight).record_.parts
        return self._ridge_points([part.projection for part in parts], X)

    def transform(self, X: Any) -> Any:
        """Return the lazy rows of a Dask table, each where the flow leaves it."""
        record, rows = self.record_, as_rows(X)
        is_renamed = None not in (rows.labels, record.labels) and rows.labels != record.labels
        if X.shape[1] != len(self.scale_) or is_renamed:
            fitted = record.labels or f"{len(self.scale_)} columns"
            raise InputError(f"The fit was on {fitted}. Pass the same columns, in that order.")
        points = (task(encode, chunk, record.transform) for chunk in rows.chunks)
        return self._ridge_points([task(project, p, record.ridge) for p in points], X)

    def augment(self) -> Any:
        """Return ``n_neighbors_`` lazy new rows for each usable row, chunk by chunk.

        After a fit with weights there are as many, drawn by weight.
        """
        parts, weights = self._usable_parts()
        if weights is not None:
            count = sum(DaskExecutor().gather([part.sampler.n_pairs for part in parts]))
            return self._drawn(_draw_pairs, count, weights, self.random_state)
        seeds = as_generator(self.random_state).integers(2**63, size=len(parts)).tolist()
        chunks = [
            task(_augment, *pair, self.record_.transform) for pair in zip(parts, seeds, strict=True)
        ]
        return join(chunks, [np.nan] * len(parts), len(self.scale_), self.record_.labels)

    def sample(
        self,
        n_samples: int,
        *,
        novelty: float | str = "auto",
        fill: bool = False,
        random_state: Seed = None,
    ) -> Any:
        """Return any number of lazy new rows. Each chunk gives its share, from its own seed.

        Each also finds its own automatic ``novelty``.
        """
        as_novelty(novelty)
        count, domain = as_integer(n_samples, "n_samples"), self.record_.domain
        seed = self.random_state if random_state is None else random_state
        parts, transform = self._usable_parts()[0], self.record_.transform
        masses = [task(_possible_mass, part, transform, domain) for part in parts]
        if not (weights := np.array(DaskExecutor().gather(masses))).any():
            raise InputError(NONE_WITHIN)
        arguments = domain, novelty, fill, self.sampler, self.inputs is not None
        return self._drawn(_sample, count, weights, seed, *arguments)

    def _drawn(
        self, draw: Callable[..., Chunk], count: int, weights: Array, seed: Seed, *arguments: Any
    ) -> Any:
        """Return the rows that ``draw`` makes of each usable part, in proportion to its weight."""
        parts, sizes = self._usable_parts()[0], shares(count, weights).tolist()
        seeds = as_generator(seed).integers(2**63, size=len(sizes)).tolist()
        triples = zip(parts, sizes, seeds, strict=True)
        chunks = [task(draw, *triple, self.record_.transform, *arguments) for triple in triples]
        return join(chunks, sizes, len(self.scale_), self.record_.labels)

    def _usable_parts(self) -> tuple[list[Delayed], Array | None]:
        """Return the parts that can make rows, and their total weights if the rows have any."""
        record = self.record_
        if not record.can_sample:
            raise GeometryError(
                "No chunk has 2 rows on the ridge, which new rows need. Raise the bandwidth, or "
                "use larger chunks."
            )
        numbers = np.flatnonzero(record.tallies[:, FlowStatus.ON_RIDGE] > 1)
        totals = None if record.totals is None else record.totals[numbers]
        return [record.parts[number] for number in numbers], totals

    def _ridge_points(self, projections: Sequence[Delayed], X: Any) -> Any:
        chunks = [task(_decoded, each, self.record_.transform) for each in projections]
        if isinstance(X, da.Array):
            return join(chunks, X.chunks[0], len(self.scale_), None)
        return join(chunks, [], len(self.scale_), list(X.columns), make_meta(X).index)


def _decoded(projection: Projection, transform: TableTransform) -> Chunk:
    return Chunk(transform.decode(projection.limits.points), None, projection.chunk.index)


def _augment(part: Part, seed: int, transform: TableTransform) -> Chunk:
    return Chunk(transform.decode(part.sampler.augment(random_state=seed)))


def _draw_pairs(part: Part, count: int, seed: int, transform: TableTransform) -> Chunk:
    return Chunk(transform.decode(part.sampler.sample(count, random_state=seed)))


def _possible_mass(part: Part, transform: TableTransform, domain: Domain) -> float:
    """Return the weight of a chunk's donors: its rows that lie within any stated bounds."""
    chunk = part.projection.chunk
    rows = np.arange(len(chunk.rows))
    if domain.is_stated:
        rows = rows[Originals(chunk.rows, transform, domain).are_possible(rows)]
    return float(len(rows) if chunk.weights is None else chunk.weights[rows].sum())


def _sample(
    part: Part,
    count: int,
    seed: int,
    transform: TableTransform,
    domain: Domain,
    novelty: float | str,
    fill: bool,
    sampler: Any,
    is_exact: bool,
) -> Chunk:
    if not count:
        return Chunk(np.empty((0, len(transform.scale))))
    originals = Originals(part.projection.chunk.rows, transform, domain)
    synthesizer = Synthesizer(part.sampler, originals, sampler, is_exact)
    batches = synthesizer.batches(count, novelty, fill, as_generator(seed))
    return Chunk(gather(batches, count, len(transform.scale), "more chunks").rows)
