"""How many new rows each class gets, by imbalanced-learn's rules for over-sampling."""

import numbers
from collections.abc import Mapping
from typing import Any

from nbbgeo._arrays import as_choice, as_integer
from nbbgeo.errors import InputError

_WORDS = ("auto", "minority", "not minority", "not majority", "all")


def rows_wanted(strategy: Any, counts: dict[Any, int]) -> dict[Any, int]:
    """Return the number of new rows for each class that a ``sampling_strategy`` names.

    ``counts`` holds the size of each class. A callable must have been called already.
    """
    if isinstance(strategy, Mapping):
        return _by_totals(strategy, counts)
    majority, minority = max(counts, key=counts.__getitem__), min(counts, key=counts.__getitem__)
    if isinstance(strategy, numbers.Real) and not isinstance(strategy, bool):
        return _by_ratio(float(strategy), counts, majority)
    word = as_choice(strategy, "sampling_strategy, unless a ratio, dict or callable,", _WORDS)
    spared = {"auto": [majority], "not majority": [majority], "not minority": [minority], "all": []}
    labels = [minority] if word == "minority" else [c for c in counts if c not in spared[word]]
    return {label: counts[majority] - counts[label] for label in labels}


def _by_totals(totals: Mapping[Any, Any], counts: dict[Any, int]) -> dict[Any, int]:
    if unknown := [label for label in totals if label not in counts]:
        raise InputError(
            f"sampling_strategy names the classes {unknown}, but y holds only {list(counts)}."
        )
    return {
        label: as_integer(totals[label], f"sampling_strategy[{label!r}], a total,", count) - count
        for label, count in counts.items()
        if label in totals
    }


def _by_ratio(ratio: float, counts: dict[Any, int], majority: Any) -> dict[Any, int]:
    if len(counts) != 2:
        raise InputError(
            f"sampling_strategy can be a ratio only for two classes, and y holds {len(counts)}. "
            "Pass a dict with the total for each class."
        )
    (minority,) = (label for label in counts if label != majority)
    present = counts[minority] / counts[majority]
    if not present <= ratio <= 1:
        raise InputError(
            f"sampling_strategy={ratio} is the ratio of the smaller class to the larger, and no "
            f"row is ever removed. Pass a ratio from {present:.3g} to 1."
        )
    return {minority: max(0, int(ratio * counts[majority] - counts[minority]))}
