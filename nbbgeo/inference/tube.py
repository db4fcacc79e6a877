"""A confidence set in the model's coordinates: one section on each fiber of the ridge."""

from abc import ABC, abstractmethod
from typing import final

import numpy as np

from nbbgeo._arrays import (
    Array,
    Indices,
    Mask,
    combine,
    component,
    coordinates,
    dot,
    monomials,
    norm,
)
from nbbgeo._parallel import map_blocks
from nbbgeo.inference.evaluation import EvaluationPoints

_THINNEST = 1e-8
"""No section is thinner than this many bandwidths, so that rounding cannot leave it."""


class Tube(ABC):
    """Sections that take their shape from the nearest evaluation point.

    Parameters
    ----------
    evaluation : EvaluationPoints
    lengths : array, shape [S, c], or [S, 1] for balls
        The semi-axes.
    axes : array, shape [S, c, n], or None for balls

    Attributes
    ----------
    centers : array, shape [M, n]
    sizes : array, shape [M]
        The :meth:`sections` over the served base points.
    """

    def __init__(self, evaluation: EvaluationPoints, lengths: Array, axes: Array | None) -> None:
        self.evaluation, self.ridge = evaluation, evaluation.ridge
        self.lengths = np.maximum(lengths, _THINNEST * self.ridge.checked.length_scale)
        self.axes = evaluation.fibers if axes is None and self.ridge.codim == 1 else axes
        base_points = evaluation.sampler.base_points[evaluation.served]
        self.centers, self.sizes = self.sections(base_points, evaluation.nearest)

    @abstractmethod
    def _sections(self, base_points: Array, nearest: Indices) -> tuple[Array, Array]:
        """Return the centre over each base point, and the factor on its section's semi-axes."""

    def sections(self, base_points: Array, nearest: Indices) -> tuple[Array, Array]:
        """Return the centres ``[count, n]`` and sizes ``[count]`` over points of the ridge."""
        parts = map_blocks(
            lambda b: self._sections(base_points[b], nearest[b]), len(base_points), self._block
        )
        centers, sizes = map(np.concatenate, zip(*parts, strict=True))
        return centers, sizes

    def contains(self, points: Array) -> Mask:
        """Tell which points lie in the section over the base point that the flow gives them."""
        base_points, reached = self.ridge.checked.project(points)
        nearest, served = self.evaluation.locate(base_points)
        centers, sizes = self.sections(base_points, nearest)

        def inside(block: slice) -> Mask:
            return self._holds(points[block], centers[block], sizes[block], nearest[block])

        return reached & served & np.concatenate(map_blocks(inside, len(points), self._block))

    def semi_axes(self, which: Indices, directions: Array) -> Array:
        """Return the semi-axes ``[len(which), count, n]`` of the sections with these numbers.

        A ball has no axes of its own. It gets those that span the parts of ``directions``
        ``[any, n]`` in its fiber, which are all that show in a view along these directions.
        """
        nearest = self.evaluation.nearest[which]
        if self.axes is None:
            seen = directions - component(directions, self.evaluation.planes[nearest, None])
            _, spans, axes = np.linalg.svd(seen, full_matrices=False)
            axes = axes * (spans > 1e-8)[..., None]
        else:
            axes = self.axes[nearest]
        return (self.sizes[which, None] * self.lengths[nearest])[..., None] * axes

    def locations(self) -> tuple[Indices, Array]:
        """For dimension 1, return the curve of each section, and its arc length along it."""
        layout, served = self.evaluation.frames.sample.layout, self.evaluation.served
        return layout.row_curves[served], layout.row_arcs[served]

    def _holds(self, points: Array, centers: Array, sizes: Array, nearest: Indices) -> Mask:
        log, base = self.ridge.ambient.log, self.evaluation.points[nearest]
        offsets = log(points, base) - log(centers, base)
        across = self.evaluation.across(offsets[:, None], nearest)[:, 0]
        # A point whose flow bent a long way is far from the fiber on which it ended.
        is_abreast = norm(offsets - across) <= self.evaluation.bandwidths[nearest] + norm(across)
        if self.axes is not None:
            across = coordinates(across, self.axes[nearest])
        return is_abreast & (norm(across / self.lengths[nearest]) <= sizes)

    @property
    def _block(self) -> int:
        height = 16 * self.evaluation.planes.shape[1] + self.lengths.shape[1]
        return max(1, 2**22 // (height * self.ridge.ambient_dim))


@final
class OffsetTube(Tube):
    """Each centre is its base point, moved by the nearest of the ``offsets`` ``[S, n]``."""

    def __init__(self, evaluation: EvaluationPoints, radii: Array, offsets: Array) -> None:
        self._offsets = offsets
        super().__init__(evaluation, radii[:, None], None)

    def _sections(self, base_points: Array, nearest: Indices) -> tuple[Array, Array]:
        ambient = self.ridge.ambient
        offsets = ambient.to_tangent(self._offsets[nearest], base_points)
        return ambient.exp(offsets, base_points), np.ones(len(base_points))


@final
class RegressionTube(Tube):
    """Each centre lies on the nearest evaluation point's polynomial, and has its standard error.

    Parameters
    ----------
    windows : array, shape [S]
        The length that is each polynomial's unit of place.
    coefficients : array, shape [S, p, n]
    covariance : array, shape [S, p, p]
        That of the coefficients, for noise of variance 1.
    """

    def __init__(
        self,
        evaluation: EvaluationPoints,
        lengths: Array,
        axes: Array | None,
        degree: int,
        windows: Array,
        coefficients: Array,
        covariance: Array,
    ) -> None:
        self._degree, self.windows = degree, windows
        self._coefficients, self._covariance = coefficients, covariance
        super().__init__(evaluation, lengths, axes)

    def _sections(self, base_points: Array, nearest: Indices) -> tuple[Array, Array]:
        ambient, base = self.ridge.ambient, self.evaluation.points[nearest]
        chords = ambient.log(base_points, base)[:, None]
        places = self.evaluation.places(chords, nearest)[:, 0] / self.windows[nearest, None]
        terms = monomials(places, self._degree)
        along = (chords - self.evaluation.across(chords, nearest))[:, 0]
        centers = ambient.exp(along + combine(terms, self._coefficients[nearest]), base)
        return centers, np.sqrt(dot(terms, combine(terms, self._covariance[nearest])))
