"""Bootstrap intervals for any statistic."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from nbbgeo._arrays import Array, frozen
from nbbgeo._parallel import checkpoint, map_blocks
from nbbgeo.errors import InputError, InputTypeError
from nbbgeo.inference.arguments import require_room_for_resamples, too_few_resamples

METHODS = ("percentile", "basic", "normal")

TASK = "Resampling"
"""The name under which progress is reported."""

_MOST_BLOCKS = 200

_OFF_CENTER = 1.0, 4.0
"""The bias, in standard errors, that an interval can bear: as it is, and once it is mirrored."""


class ConfidenceInterval(NamedTuple):
    """The ends of an interval. Each has the shape of the statistic."""

    low: Any
    high: Any


@dataclass(frozen=True, eq=False, repr=False)
class BootstrapResult:
    """What :meth:`NormalBundleBootstrap.bootstrap` finds, shaped like the result of SciPy's.

    Attributes
    ----------
    estimate : float or array
        The statistic of the fitted table, or of the fitted model.
    confidence_interval : named tuple of ``low`` and ``high``
    distribution : array, shape [..., n_resamples]
        The statistic of each replicate. It is also called ``bootstrap_distribution``.
    standard_error : float or array
    level : float
    method : str
    doubts : tuple of str
        The reasons, if any, not to trust the interval. Each was also a warning.

    Examples
    --------
    >>> from nbbgeo import NormalBundleBootstrap
    >>> from nbbgeo.datasets import make_circle
    >>> nbb = NormalBundleBootstrap(random_state=0).fit(make_circle(500, random_state=0))
    >>> result = nbb.bootstrap(lambda X: X.mean(axis=0))
    >>> result.distribution.shape, result.standard_error.round(2)
    ((2, 999), array([0.03, 0.03]))
    """

    estimate: Any
    confidence_interval: ConfidenceInterval
    distribution: Array
    standard_error: Any
    level: float
    method: str
    doubts: tuple[str, ...]

    def __repr__(self) -> str:
        estimate, low, high = (
            np.array2string(np.asarray(value), precision=4, threshold=6)
            for value in (self.estimate, *self.confidence_interval)
        )
        return f"BootstrapResult({estimate}, {100 * self.level:g}% interval from {low} to {high})"

    @property
    def bootstrap_distribution(self) -> Array:
        """SciPy's name for ``distribution``."""
        return self.distribution


def as_statistic(value: Any) -> Array:
    """Return what a statistic gave, as an array of its own."""
    try:
        if np.asarray(value).dtype.kind in "biuf":
            return np.array(value, dtype=np.float64)
    except ValueError:
        pass
    raise InputTypeError(
        f"The statistic must return a real number or an array of them, but it gave a "
        f"{type(value).__name__} that is neither."
    )


def replicate_statistic(
    of_replicate: Callable[[np.random.Generator], Any],
    estimate: Array,
    n_resamples: int,
    rng: np.random.Generator,
) -> Array:
    """Return the statistics ``[..., n_resamples]``. Each replicate has a generator of its own."""
    require_room_for_resamples(n_resamples, 32 * max(estimate.size, 1))
    seed, values = int(rng.integers(2**63)), np.empty((*estimate.shape, n_resamples))

    def run(block: slice) -> None:
        for number in range(block.start, block.stop):
            checkpoint()
            try:
                value = as_statistic(of_replicate(np.random.default_rng([seed, number])))
            except Exception as error:
                error.add_note(f"This was in replicate {number + 1} of {n_resamples}.")
                raise
            if value.shape != estimate.shape:
                raise InputError(
                    f"The statistic has shape {estimate.shape} for the data, but {value.shape} for "
                    "a replicate. Return as many numbers for each: a total length, say, and not "
                    "one for each curve."
                )
            values[..., number] = value

    map_blocks(run, n_resamples, -(-n_resamples // _MOST_BLOCKS), TASK)
    return values


def interval(
    estimate: Array, values: Array, level: float, method: str, doubts: list[str | None]
) -> BootstrapResult:
    """Return the interval, with its own doubts after those that are given."""
    count = values.shape[-1]
    with np.errstate(invalid="ignore"):
        error = values.std(axis=-1, ddof=1)
        if method == "normal":
            # Student's interval for one more replicate allows for the few that there may be.
            reach = stdtrit(count - 1, (1 + level) / 2) * np.sqrt(1 + 1 / count) * error
            low, high = values.mean(axis=-1) - reach, values.mean(axis=-1) + reach
        else:
            # The k-th of B ordered values has the share k / (B + 1) below it, for any B.
            shares = (1 - level) / 2, (1 + level) / 2
            low, high = np.quantile(values, shares, axis=-1, method="weibull")
            doubts = [*doubts, too_few_resamples(count, level, 1.899)]
        if method != "percentile":
            low, high = 2 * estimate - high, 2 * estimate - low
        limit = _OFF_CENTER[method != "percentile"]
        found = [*doubts, _doubt_of_values(estimate, values, error, limit)]
    told = tuple(f"The interval may not keep its level. {doubt}" for doubt in found if doubt)
    ends = ConfidenceInterval(low[()], high[()])
    return BootstrapResult(estimate[()], ends, frozen(values), error[()], level, method, told)


def _doubt_of_values(estimate: Array, values: Array, error: Array, limit: float) -> str | None:
    if bad := (~np.isfinite(values)).reshape(-1, values.shape[-1]).any(axis=0).sum():
        return (
            f"The statistic is not finite for {bad:,} of {values.shape[-1]:,} replicates. Choose "
            "one that is defined for every table."
        )
    varies = error > 1e-12 * np.abs(estimate)
    if not varies.any():
        return "The statistic is the same for every replicate. Choose one that varies smoothly."
    if (varies & (np.abs(values.mean(axis=-1) - estimate) > limit * error)).any():
        return (
            "The replicates lie well to one side of the estimate, as they do for a statistic that "
            "is biased, or that depends on extremes or on ties. Choose a smoother one."
        )
    return None
