"""The estimator for tables that are spread over workers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import dask
import dask.array as da
import numpy as np
from sklearn.base import BaseEstimator

from nbbgeo import selection
from nbbgeo._arrays import Indices, Seed, as_choice, as_generator, as_integer
from nbbgeo.distributed import chunk
from nbbgeo.distributed.density import lazy_density
from nbbgeo.distributed.tables import join, split, task, values
from nbbgeo.errors import GeometryError, InputError, OffRidgeWarning, _warn
from nbbgeo.estimators import fitting
from nbbgeo.estimators.coordinates import Coordinates
from nbbgeo.estimators.validation import NotFittedError
from nbbgeo.ridge.flow import FlowStatus
from nbbgeo.ridge.report import STATUS_WORDS
from nbbgeo.sampling.normal_bundle import TRANSPORTS, NormalBundleSampler

_PILOT = 50_000
_PROBES = 500


class DistributedBootstrap(BaseEstimator):
    """Find the ridge of a Dask array or DataFrame, and make new rows as lazy Dask tables.

    It runs on Dask's current client or scheduler. The ridge is that of all the rows. A new row's
    base and donor come from one chunk, so chunks should hold thousands of rows. The automatic
    settings are chosen on a draw of at most 50,000 rows, the only ones that the client receives.

    Parameters
    ----------
    dim, bandwidth, oversmoothing, scale, space, lonlat, periodic, transport, random_state
        As for :class:`~nbbgeo.NormalBundleBootstrap`.
    n_neighbors : int or "auto"
        How many rows of its chunk lend their residuals to each row.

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

    algorithm = "auto"

    def __init__(
        self,
        dim: int | str = "auto",
        *,
        bandwidth: float | str = "auto",
        oversmoothing: float | str = "auto",
        n_neighbors: int | str = "auto",
        scale: bool | str = "auto",
        space: Any = None,
        lonlat: Sequence[str | int] | None = None,
        periodic: Mapping[Any, float] | None = None,
        transport: str = "frame",
        random_state: Seed = None,
    ) -> None:
        self.dim = dim
        self.bandwidth = bandwidth
        self.oversmoothing = oversmoothing
        self.n_neighbors = n_neighbors
        self.scale = scale
        self.space = space
        self.lonlat = lonlat
        self.periodic = periodic
        self.transport = transport
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        """Choose the settings and take each row to the ridge. The results stay on the workers."""
        pieces, columns = split(X)
        as_choice(self.transport, "transport", tuple(TRANSPORTS))
        if isinstance(self.n_neighbors, str):
            as_choice(self.n_neighbors, "n_neighbors, unless a number,", ("auto",))
        else:
            as_integer(self.n_neighbors, "n_neighbors", low=1)
        tables = dask.persist(*(task(values, piece) for piece in pieces))
        counts, extremes = zip(*dask.compute(*(task(chunk.extent, t) for t in tables)), strict=True)
        sizes, n_rows = np.array(counts), sum(counts)
        if n_rows < 3:
            raise InputError(f"X has {n_rows} row(s), but at least 3 are needed. Pass more.")
        names = None if columns is None else [str(label) for label in columns]
        bounds = np.vstack(extremes)
        coordinates = Coordinates.of(bounds, names, self.space, self.lonlat, self.periodic)
        fitting.check_settings(self, coordinates, n_rows)

        shares = _shares(min(_PILOT, n_rows), sizes)
        pilot = np.vstack(dask.compute(*map(task, [chunk.draw] * len(tables), tables, shares)))
        coordinates, scale = fitting.settle_scale(self, coordinates, pilot)
        rough, bandwidth, dim = fitting.settle_density(self, coordinates, coordinates.encode(pilot))
        probe = chunk.limit(rough, dim.value, rough.sample_points[:: 1 + len(pilot) // _PROBES])
        dim = replace(dim, doubt=dim.doubt or selection.ridge_doubt(rough, dim.value, probe))

        parts = [task(coordinates.encode, table) for table in tables]
        density = lazy_density(parts, n_rows, bandwidth.value, coordinates.ambient, rough._center)
        flows = [task(chunk.limit, density, dim.value, part) for part in parts]
        density, parts, flows = dask.persist(density, parts, flows)
        tallies = np.array(dask.compute(*(task(chunk.tally, flow) for flow in flows)))

        usable = tallies[:, FlowStatus.ON_RIDGE]
        neighbors = self._settle_neighbors(int(usable.max()), dim.value)
        self.choices_ = {
            "scale": scale,
            "bandwidth": bandwidth,
            "dim": dim,
            "n_neighbors": neighbors,
        }
        self.scale_, self.bandwidth_, self.dim_, self.n_neighbors_ = (
            choice.value for choice in self.choices_.values()
        )
        statuses = zip((flow.status for flow in flows), counts, strict=True)
        self.status_ = da.concatenate(
            [da.from_delayed(s, (size,), np.int8) for s, size in statuses]
        )
        self._coordinates, self._columns, self._density = coordinates, columns, density
        self._parts, self._flows, self._usable = parts, flows, np.where(usable > 1, usable, 0)
        _warn_of_failures(tallies.sum(axis=0))
        for choice in self.choices_.values():
            if choice.doubt:
                _warn(choice.doubt)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Fit, and return the rows moved onto the ridge, without running the flow again."""
        return self.fit(X)._decoded(self._flows, X)

    def transform(self, X: Any) -> Any:
        """Return the lazy rows of a Dask table, each where the flow leaves it."""
        self._require_fit()
        pieces, columns = split(X)
        is_renamed = None not in (columns, self._columns) and columns != self._columns
        if X.shape[1] != len(self.scale_) or is_renamed:
            fitted = self._columns or f"{len(self.scale_)} columns"
            raise InputError(f"The fit was on {fitted}. Pass the same columns, in that order.")
        parts = (task(self._coordinates.encode, task(values, piece)) for piece in pieces)
        return self._decoded(
            [task(chunk.limit, self._density, self.dim_, part) for part in parts], X
        )

    def augment(self) -> Any:
        """Return ``n_neighbors_`` lazy new rows for each usable row, chunk by chunk."""
        samplers = self._samplers()
        parts = [task(NormalBundleSampler.augment, sampler) for sampler in samplers.values()]
        return self._new_rows(parts, [np.nan] * len(parts))

    def sample(self, n_samples: int, *, fill: bool = False, random_state: Seed = None) -> Any:
        """Return any number of lazy new rows. Each chunk gives its share, from its own seed."""
        samplers, count = self._samplers(), as_integer(n_samples, "n_samples")
        rng = as_generator(self.random_state if random_state is None else random_state)
        sizes = _shares(count, self._usable[list(samplers)]).tolist()
        seeds = rng.integers(2**63, size=len(sizes)).tolist()
        triples = zip(samplers.values(), sizes, seeds, strict=True)
        return self._new_rows([task(chunk.sample, *triple, fill) for triple in triples], sizes)

    def _settle_neighbors(self, most_usable: int, dim: int) -> selection.Choice[int]:
        if isinstance(self.n_neighbors, str):
            return selection.choose_n_neighbors(max(most_usable, 2), dim)
        return selection.Choice(int(self.n_neighbors), "as given")

    def _require_fit(self) -> None:
        if "_density" not in vars(self):
            raise NotFittedError("This DistributedBootstrap is not fitted yet. Call fit(X) first.")

    def _samplers(self) -> dict[int, Any]:
        """Return the lazy sampler of each chunk that can make rows."""
        self._require_fit()
        if not self._usable.any():
            raise GeometryError(
                "No chunk has 2 rows on the ridge, which new rows need. Raise the bandwidth, or "
                "use larger chunks."
            )
        settings = self._density, self.dim_, self.n_neighbors_, self.transport
        return {
            at: task(chunk.sampler, *settings, self._parts[at], self._flows[at])
            for at in np.flatnonzero(self._usable).tolist()
        }

    def _decoded(self, flows: Sequence[Any], X: Any) -> Any:
        parts = [task(self._coordinates.decode, flow.points) for flow in flows]
        if isinstance(X, da.Array):
            return join(parts, X.chunks[0], len(self.scale_), None)
        return join(parts, [], len(self.scale_), list(X.columns), like=X)

    def _new_rows(self, parts: Sequence[Any], sizes: Sequence[float]) -> Any:
        decoded = [task(self._coordinates.decode, part) for part in parts]
        return join(decoded, sizes, len(self.scale_), self._columns)


def _warn_of_failures(counts: Indices) -> None:
    kinds = [kind for kind in FlowStatus if kind != FlowStatus.ON_RIDGE and counts[kind]]
    if kinds:
        _warn(
            f"{counts[kinds].sum():,} of {counts.sum():,} rows did not reach the ridge "
            f"({', '.join(f'{counts[kind]:,} {STATUS_WORDS[kind]}' for kind in kinds)}), and make "
            "no new rows. See status_; a larger bandwidth leaves fewer.",
            OffRidgeWarning,
        )


def _shares(total: int, sizes: Indices) -> Indices:
    """Split a total in proportion to sizes."""
    ends = [total * end // int(sizes.sum()) for end in np.cumsum(sizes).tolist()]
    return np.diff(ends, prepend=0)
