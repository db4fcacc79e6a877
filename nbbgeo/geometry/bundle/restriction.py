"""The part of a normal bundle that is kept: over some of the base, and out to some radius."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, Mask, norm
from nbbgeo.errors import InputError
from nbbgeo.geometry.base.manifold import CheckedManifold


@dataclass(frozen=True, eq=False)
class Restriction:
    """Vectors up to a ``radius``, over the base points that meet all the ``conditions``."""

    radius: float = np.inf
    conditions: tuple[Callable[[Array], ArrayLike], ...] = ()

    @property
    def is_whole(self) -> bool:
        """Whether nothing is cut off."""
        return self.radius == np.inf and not self.conditions

    def keeps(self, base_points: Array) -> Mask:
        """Tell which base points meet the conditions."""
        kept = np.ones(len(base_points), bool)
        for where in self.conditions:
            answer = np.asarray(where(base_points.copy()))
            if answer.shape != kept.shape or answer.dtype != bool:
                raise InputError(
                    f"where gave {answer.dtype} of shape {answer.shape} for {len(kept)} base "
                    "points. It must return one True or False for each."
                )
            kept &= answer
        return kept

    def holds(self, base_points: Array, vectors: Array, reached: Mask) -> Mask:
        """Tell which of the rows that reached the base are within the restriction."""
        inside = reached & (norm(vectors) <= self.radius)
        if self.conditions:
            inside[inside] = self.keeps(base_points[inside])
        return inside

    def in_fiber(
        self, base: CheckedManifold, base_points: Array, vectors: Array, points: Array
    ) -> Mask:
        """Tell which points are kept, and project back to about the base points that they left."""
        ends, reached = base.project(points)
        is_home = norm(ends - base_points) <= norm(vectors) / 2 + 1e-3 * base.length_scale
        return self.holds(base_points, vectors, reached & is_home)
