"""A user's sampler, in the place of the one that mixes residuals."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from nbbgeo._arrays import Array, Indices, as_choice, as_floats, as_indices
from nbbgeo._weights import spaced
from nbbgeo.columns.signals import find_signal
from nbbgeo.errors import InputError, InputTypeError
from nbbgeo.sampling.base import Batch, Sampler
from nbbgeo.sampling.mixing import MixingSampler
from nbbgeo.sampling.normal_bundle import NormalBundleSampler
from nbbgeo.sampling.novelty import as_novelty

_BATCH = 2**16


def check_sampler(sampler: Any) -> None:
    """Refuse a value that the argument ``sampler`` does not take."""
    if isinstance(sampler, str):
        as_choice(sampler, "sampler, unless None or a function,", ("paper",))
    elif sampler is not None and not callable(sampler):
        raise InputTypeError(
            f"sampler must be a function that takes the paper's sampler, and returns a Sampler, "
            f"not a {type(sampler).__name__}. Pass one such as lambda paper: MixingSampler(paper)."
        )


def sampler_behind(
    paper: NormalBundleSampler, choice: Any, categories: Any, has_signal: bool
) -> "MixingSampler | OwnSampler":
    """Return what makes new rows, for a value of the argument ``sampler``."""
    check_sampler(choice)
    if choice is None:
        # A mix of many signals would smooth their features away.
        n_lenders = 2 if has_signal and _has_features(paper) else None
        return MixingSampler(paper, categories, n_lenders)
    made = paper if isinstance(choice, str) else choice(paper)
    if not isinstance(made, Sampler):
        raise InputTypeError(
            f"The function given as sampler returned a {type(made).__name__}. Return an object of "
            "a subclass of nbbgeo.sampling.Sampler."
        )
    return made if isinstance(made, MixingSampler) else OwnSampler(made, paper)


def _has_features(paper: NormalBundleSampler) -> bool:
    """Tell whether the residuals are signals themselves, and not white noise."""
    vectors = paper.vectors_at(spaced(len(paper.rows), 256))
    return bool(len(find_signal(vectors, np.arange(vectors.shape[1]))))


class OwnSampler:
    """Gives any sampler the methods by which :class:`MixingSampler` is asked for rows.

    It chooses its own donors, and uses those that it is given only to know how many rows to make.
    """

    auto_novelty = np.nan

    def __init__(self, sampler: Sampler, paper: NormalBundleSampler) -> None:
        self._sampler, self._shape = sampler, paper.frames.sample.rows.shape
        self._name, self.rows = type(sampler).__name__, paper.rows

    def least_novelty(self, finish: Callable[[Batch], Array]) -> float:
        return np.nan

    def settle(self, novelty: float | str, fill: bool) -> tuple[float, bool]:
        can_fill = isinstance(self._sampler, NormalBundleSampler)
        if as_novelty(novelty) is not None or (fill and not can_fill):
            raise InputError(
                f"{'novelty' if not fill or can_fill else 'fill'} is an argument of the default "
                f"sampler, and this model's is a {self._name}. Leave it out, or use sampler=None."
            )
        return 0.0, bool(fill)

    def donors(self, count: int, rng: np.random.Generator, shares: Any = None) -> Iterator[Indices]:
        return (np.zeros(min(_BATCH, count - done), np.intp) for done in range(0, count, _BATCH))

    def make(self, donors: Indices, novelty: float, fill: bool, rng: np.random.Generator) -> Batch:
        count, (n_rows, n) = len(donors), self._shape
        options: dict[str, Any] = {"fill": True} if fill else {}
        made = self._sampler.sample(count, random_state=rng, return_indices=True, **options)
        shapes = [np.shape(part) for part in made] if isinstance(made, tuple) else np.shape(made)
        if shapes != (wanted := [(count, n), (count,), (count,)]):
            raise InputError(
                f"{self._name}.sample gave the shape(s) {shapes}. With return_indices=True it must "
                f"return (rows, base, donor), of the shapes {wanted}."
            )
        base, donor = (
            as_indices(part, n_rows, f"{self._name}'s base and donor") for part in made[1:]
        )
        return Batch(as_floats(made[0], f"The result of {self._name}.sample"), base, donor)
