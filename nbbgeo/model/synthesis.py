"""New rows in the user's units, which hold only possible values."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from nbbgeo._arrays import Array, Indices
from nbbgeo._warnings import warn
from nbbgeo.columns.margins import Margins
from nbbgeo.errors import InputError
from nbbgeo.model.originals import Originals
from nbbgeo.model.own_sampler import sampler_behind
from nbbgeo.sampling.base import Batch
from nbbgeo.sampling.normal_bundle import NormalBundleSampler

_TRIES = np.minimum(1.0, 0.75 ** np.arange(-3, 9))
"""The share of the novelty at each try. Later tries keep nearer to the donor, a possible row."""

_TRIAL_ROWS, _MOST_ROUNDS = 2**12, 16
_MOST_COPIES = 0.05

NONE_WITHIN = "No row lies within the bounds. Widen them, or check their units."


class Synthesizer:
    """Decodes a sampler's rows, gives each column its kind, and draws impossible rows again.

    ``choice`` is the estimator's argument ``sampler``. If the table ``is_exact``, its residuals
    are the fit's own error and no noise, so by default they are not drawn afresh.
    """

    def __init__(
        self,
        paper: NormalBundleSampler,
        originals: Originals,
        choice: Any = None,
        is_exact: bool = False,
    ) -> None:
        self.sampler = sampler_behind(
            paper, choice, originals.strata, bool(originals.domain.signal)
        )
        self._sample = paper.frames.sample
        self.choice, self._is_exact, self._originals = choice, is_exact, originals
        self._transform, self._domain = originals.transform, originals.domain
        self._last_margins: tuple[tuple[float, bool], Margins] | None = None

    @cached_property
    def auto_novelty(self) -> float:
        """The automatic novelty, judged after rounding, which moves a row towards its donor."""
        if self._is_exact and self.choice is None:
            return 0.0
        if not any(kind.step or len(kind.levels) for kind in self._domain.kinds):
            return self.sampler.auto_novelty

        def rounded(batch: Batch) -> Array:
            values, real = self._transform.decode(batch.rows), self._originals.filled(batch.donor)
            values = self._originals.finished(values, batch.donor)
            return self._transform.encode(np.where(np.isnan(values), real, values))

        return self.sampler.least_novelty(rounded)

    def batches(
        self, count: int, novelty: float | str, fill: bool, rng: np.random.Generator
    ) -> Iterator[Batch]:
        """Yield new rows, with the numbers of the rows that each was made from."""
        given, fill = self.sampler.settle(novelty, fill)
        if self._shares is not None:
            rows = self.sampler.rows
            warn(
                f"{np.sum(self._shares[rows] == 0):,} of {len(rows):,} rows lie outside the "
                "bounds, and make no new rows. Widen the bounds if those rows are right."
            )
        share = self.auto_novelty if given is None else given
        margins, turns = self._margins(share, fill), self.sampler.donors(count, rng, self._shares)
        return (self._make(donors, share, fill, margins, rng) for donors in turns)

    def _make(
        self,
        donors: Indices,
        novelty: float,
        fill: bool,
        margins: Margins,
        rng: np.random.Generator,
    ) -> Batch:
        """Return a possible row for each donor: the donor itself, if all tries fail."""
        batch = Batch(
            np.empty((len(donors), len(self._transform.scale))), donors.copy(), donors.copy()
        )
        pending = np.arange(len(donors))
        for share in _TRIES:
            points, base, donor = self.sampler.make(donors[pending], share * novelty, fill, rng)
            batch.base[pending] = batch.donor[pending] = donor
            values = self._transform.decode(points)
            margins.apply(values)
            values = self._originals.finished(values, donor)
            good = self._domain.allows(values).all(axis=1)
            batch.rows[pending[good]], batch.base[pending[good]] = values[good], base[good]
            if not len(pending := pending[~good]):
                return batch
        batch.rows[pending] = self._originals.as_given(batch.donor[pending])
        if len(pending) > max(_MOST_COPIES * len(donors), 5):
            warn(
                f"{len(pending) / len(donors):.0%} of the new rows are copies of real ones, since "
                "no possible row was found near them. Use bounds to free any column that the "
                "summary describes wrongly."
            )
        return batch

    def _margins(self, novelty: float, fill: bool) -> Margins:
        """Return the maps of the columns that have ties, from trial rows with their own seed."""
        if (last := self._last_margins) is not None and last[0] == (novelty, fill):
            return last[1]
        margins = Margins()
        if tied := self._domain.tied_columns:
            rng, n_rows = np.random.default_rng(0), len(self.sampler.rows)
            # Whole rounds of the donors give each value exactly its share.
            rounds = min(-(-_TRIAL_ROWS // n_rows), _MOST_ROUNDS)
            count = min(rounds * n_rows, 4 * _TRIAL_ROWS)
            turns = self.sampler.donors(count, rng, self._shares)
            made, real = [], []
            for donors in turns:
                points, _, used = self.sampler.make(donors, novelty, fill, rng)
                made.append(self._transform.decode(points)[:, tied])
                real.append(self._originals.as_given(used)[:, tied])
            margins = Margins.of(np.concatenate(made), np.concatenate(real), self._domain)
        self._last_margins = (novelty, fill), margins
        return margins

    @cached_property
    def _shares(self) -> Array | None:
        """The weights, with 0 for rows outside stated bounds; ``None`` if no row is outside."""
        if not self._domain.is_stated:
            return None
        rows, shares = self.sampler.rows, np.zeros(len(self._sample.rows))
        shares[rows] = self._originals.are_possible(rows)
        if not shares.any():
            raise InputError(NONE_WITHIN)
        if shares[rows].all():
            return None
        return shares if self._sample.weights is None else shares * self._sample.weights
