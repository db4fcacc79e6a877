"""The values that one column can hold, as its own values suggest."""

from dataclasses import dataclass, field, replace

import numpy as np

from nbbgeo._arrays import Array, Indices, Mask
from nbbgeo._weights import spaced

MOST_ROWS = 4096
"""Kinds are proposed from this many rows, and then checked on all."""

_MOST_LEVELS = 20
_SPIKE = 0.05
"""A value that this share of the rows hold is a spike."""

_FEWEST_SIGNED = 10
"""Fewer rows than this may all have one sign by chance."""

_CEILINGS = (1.0, 100.0)
"""Shares and percentages end here."""

_EXACT = 1e-13
"""Scaling a value and undoing that changes it by less than this share."""


@dataclass(frozen=True, eq=False)
class Values:
    """The kind of a column of numbers. The default allows any.

    Attributes
    ----------
    low, high : float
    step : float
        All values are multiples of it. It is 0 if they are not rounded.
    levels : array
        The only values, if there are few.
    spikes : array
        Values that far more rows hold than hold those beside them.
    has_ties : bool
        Whether values repeat so much that how often each one comes must be restored.
    wrap : (start, period), optional
        The range of a column that wraps round.
    """

    low: float = -np.inf
    high: float = np.inf
    step: float = 0.0
    levels: Array = field(default_factory=lambda: np.empty(0))
    spikes: Array = field(default_factory=lambda: np.empty(0))
    has_ties: bool = False
    wrap: tuple[float, float] | None = None

    @classmethod
    def of(cls, column: Array, distinct: Array) -> "Values":
        """Return the kind of a column. ``distinct`` is its values in rows that are not copies."""
        rounded = cls(step=_step_of(distinct) and _step_of(column))
        column, distinct = rounded.snap(column), rounded.snap(distinct)
        seen, counts = np.unique(distinct, return_counts=True)
        is_tied = 2 * len(seen) <= len(distinct)
        # The share of values that were seen once is the chance that the next one is new.
        is_closed = is_tied and np.sum(counts == 1) <= _SPIKE * len(distinct)
        # A spike alone makes ties, among values that are otherwise as smooth as any.
        repeats = is_tied and 2 * (len(seen) - 2) <= len(distinct) - counts.max()
        is_few = is_closed and len(seen) <= _MOST_LEVELS
        if len(seen) == 1 or (is_few if rounded.step else repeats):
            levels = np.unique(column)
            low, high = float(levels[0]), float(levels[-1])
            return replace(rounded, low=low, high=high, levels=levels, has_ties=low < high)
        least, most = float(column.min()), float(column.max())
        # Copies count here, since rows that are 0 in every column are copies of each other.
        seen, counts = np.unique(column[spaced(len(column), MOST_ROWS)], return_counts=True)
        piled, has_spike = seen[_are_piled(counts)], counts.max() >= max(_SPIKE * counts.sum(), 3)
        return replace(
            rounded,
            low=least if least in piled else _floor(least, len(distinct)),
            high=most if most in piled else _ceiling(least, most, distinct),
            spikes=piled,
            has_ties=bool(is_tied or len(piled) or has_spike),
        )

    @property
    def is_discrete(self) -> bool:
        """Whether :meth:`snap` changes any value."""
        return bool(self.step or len(self.levels) or len(self.spikes))

    @property
    def limits(self) -> tuple[float, float]:
        """The least and the greatest value that rounding leaves within the bounds."""
        low = self.step if self.step and self.low == _TINY else self.low
        return low, -self.step if self.step and self.high == -_TINY else self.high

    def within(self, low: float, high: float) -> "Values":
        """Return the same kind, with other bounds."""
        return replace(self, low=low, high=high)

    def snap(self, values: Array) -> Array:
        """Return the nearest levels, or the values rounded. A gap stays one."""
        if len(self.levels) and (gaps := np.isnan(values)).any():
            return np.where(gaps, np.nan, self.snap(np.nan_to_num(values)))
        if self.wrap is not None:
            start, period = self.wrap
            if len(self.levels):
                ring = np.concatenate([self.levels + turn * period for turn in (-1, 0, 1)])
                return np.tile(self.levels, 3)[_nearest(ring, values)]
            values = self._rounded(values)
            return self._rounded(np.where(values >= start + period, values - period, values))
        if len(self.levels):
            return self.levels[_nearest(self.levels, values)]
        for spike in self.spikes:  # Undoing a column's scale can miss it in the last digit.
            values = np.where(np.abs(values - spike) <= _EXACT * abs(spike), spike, values)
        return self._rounded(values)

    def allows(self, values: Array) -> Mask:
        """Tell which values are possible."""
        slack = 10 * _EXACT * np.abs(values)
        misses = np.abs(self.snap(values) - values)
        if self.wrap is not None:
            misses = np.minimum(misses, np.abs(misses - self.wrap[1]))
        # Single precision holds a rounded value only nearly.
        is_snapped = misses <= np.maximum(slack, np.minimum(1e-7 * abs(values), self.step / 100))
        is_within = (values >= self.low - slack) & (values <= self.high + slack)
        return (is_snapped & is_within) | np.isnan(values)

    def describe(self) -> list[str]:
        """Return what is special about the column, in words."""
        if len(self.levels):
            return ["constant" if len(self.levels) == 1 else f"{len(self.levels):,} levels"]
        words = []
        if self.step:
            words += ["whole numbers" if self.step == 1 else f"multiples of {self.step:g}"]
        if np.isfinite(self.low):
            words += ["positive" if self.low == _TINY else f"at least {self.low:g}"]
        if np.isfinite(self.high):
            words += ["negative" if self.high == -_TINY else f"at most {self.high:g}"]
        if len(self.spikes):
            words += ["often exactly " + " or ".join(f"{spike:g}" for spike in self.spikes[:3])]
        return words

    def _rounded(self, values: Array) -> Array:
        if not self.step:
            return values
        # Dividing by a whole number gives the float that the decimal is read as. Adding 0 ends -0.
        if self.step < 1:
            return np.rint(values * round(1 / self.step)) / round(1 / self.step) + 0.0
        return np.rint(values / self.step) * self.step + 0.0


_TINY = float(np.finfo(float).tiny)


def _step_of(column: Array) -> float:
    """Return the largest of 1, 2, 2.5 or 5 times a power of ten that divides all values, or 0."""
    some = np.unique(column[:: max(1, len(column) // 200)])
    if not (largest := float(np.abs(column).max())) or not 1e-100 < largest < 2**53:
        return 0.0
    is_single = bool((some == some.astype(np.float32)).all()) if largest < 1e38 else False
    top = int(np.floor(np.log10(largest)))

    def divides(step: float, values: Array) -> bool:
        slack = 1e-7 if is_single and step > 1e-5 * largest else _EXACT / 100
        return bool((np.abs(Values(step=step).snap(values) - values) <= slack * abs(values)).all())

    for power in range(top, min(top - 12, -1), -1):
        if divides(unit := 10.0**power, some) and divides(unit, column):
            # A coarser step than the digits show must be too unlikely to be chance.
            coarser = [k * unit for k in (50, 25, 5, 2) if len(some) * np.log10(k) >= 4]
            return next((s for s in coarser if divides(s, some) and divides(s, column)), unit)
    return 0.0


def _are_piled(counts: Indices) -> Mask:
    """Tell which values come far more often than those beside them, as at a sensor's limit."""
    padded = np.pad(counts, 3)
    beside = np.max([padded[k : k + len(counts)] for k in (0, 1, 2, 4, 5, 6)], axis=0)
    is_end = np.isin(np.arange(len(counts)), [0, len(counts) - 1])
    is_common = is_end | (counts >= _SPIKE * counts.sum())
    return is_common & (counts >= beside + 3 * np.sqrt(beside))


def _floor(least: float, count: int) -> float:
    if least < 0 or count < _FEWEST_SIGNED:
        return -np.inf
    return _TINY if least else 0.0


def _ceiling(least: float, most: float, values: Array) -> float:
    """Return a sign's bound, or that of shares if the values come up to it without thinning out."""
    if most <= 0:
        return -_floor(-most, len(values)) + 0.0
    if least < 0 or len(values) < 2 * _FEWEST_SIGNED:
        return np.inf
    tenth = np.sort(values)[-10]
    near = (top for top in _CEILINGS if 0 <= top - most <= min(0.05 * top, (top - tenth) / 3))
    return next(near, np.inf)


def _nearest(levels: Array, values: Array) -> Indices:
    return np.searchsorted((levels[1:] + levels[:-1]) / 2, values)
