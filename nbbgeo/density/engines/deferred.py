"""An engine that is built when it is first used."""

from collections.abc import Callable
from functools import cached_property
from typing import final

from nbbgeo._arrays import Array
from nbbgeo.density.engines.base import Engine, EngineArrays, Moments
from nbbgeo.density.spectrum import Accuracy, Spectrum


@final
class DeferredEngine(Engine):
    """Stands for what ``make()`` gives. An engine copies the rows, and may never be needed."""

    def __init__(self, make: Callable[[], Engine]) -> None:
        self._make = make

    @cached_property
    def _engine(self) -> Engine:
        return self._make()

    @cached_property
    def name(self) -> str:  # type: ignore[override]
        return self._engine.name

    @cached_property
    def cost(self) -> float:  # type: ignore[override]
        return self._engine.cost

    def moments(self, points: Array, with_covariance: bool = True) -> Moments:
        return self._engine.moments(points, with_covariance)

    def skews(self, points: Array, directions: Array) -> Array:
        return self._engine.skews(points, directions)

    def spectrum_size(self, n: int) -> int:
        return self._engine.spectrum_size(n)

    def leading_spectrum(
        self, points: Array, dim: int, accuracy: Accuracy, guess: Array | None = None
    ) -> Spectrum:
        return self._engine.leading_spectrum(points, dim, accuracy, guess)

    def tables(self) -> EngineArrays | None:
        return self._engine.tables()
