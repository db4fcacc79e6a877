"""A confidence set in the model's coordinates: one section on each fiber of the ridge."""

from abc import ABC, abstractmethod
from typing import final

import numpy as np

from nbbgeo._arrays import Array, Indices, Mask, combine, coordinates, dot, norm
from nbbgeo._parallel import map_blocks
from nbbgeo.inference.regression import monomials
from nbbgeo.inference.stations import Stations

_THINNEST = 1e-8
"""No section is thinner than this many bandwidths, so that rounding cannot leave it."""


class Tube(ABC):
    """Sections that take their shape from the nearest station.

    Parameters
    ----------
    lengths : array, shape [S, c], or [S, 1] for balls
        The semi-axes.
    axes : array, shape [S, c, n], or None for balls

    Attributes
    ----------
    centers : array, shape [M, n]
    sizes : array, shape [M]
        The :meth:`sections` over the served base points.
    """

    def __init__(self, stations: Stations, lengths: Array, axes: Array | None) -> None:
        self.stations, self.ridge = stations, stations.ridge
        self.lengths = np.maximum(lengths, _THINNEST * self.ridge.checked.length_scale)
        self.axes = stations.fibers if axes is None and self.ridge.codim == 1 else axes
        feet = stations.sampler.base_points[stations.served]
        self.centers, self.sizes = self.sections(feet, stations.nearest)

    @abstractmethod
    def _sections(self, feet: Array, station: Indices) -> tuple[Array, Array]:
        """Return the centre over each foot, and the factor on its station's semi-axes."""

    def sections(self, feet: Array, station: Indices) -> tuple[Array, Array]:
        """Return the centres ``[count, n]`` and sizes ``[count]`` over points of the ridge."""
        parts = map_blocks(lambda b: self._sections(feet[b], station[b]), len(feet), self._block)
        centers, sizes = map(np.concatenate, zip(*parts, strict=True))
        return centers, sizes

    def contains(self, points: Array) -> Mask:
        """Tell which points lie in the section over the foot that the flow gives them."""
        feet, reached = self.ridge.checked.project(points)
        station, served = self.stations.locate(feet)
        centers, sizes = self.sections(feet, station)

        def inside(block: slice) -> Mask:
            return self._holds(points[block], centers[block], sizes[block], station[block])

        return reached & served & np.concatenate(map_blocks(inside, len(points), self._block))

    def _holds(self, points: Array, centers: Array, sizes: Array, station: Indices) -> Mask:
        log, base = self.ridge.ambient.log, self.stations.points[station]
        offsets = log(points, base) - log(centers, base)
        across = self.stations.across(offsets[:, None], station)[:, 0]
        # A flow that bent a long way says nothing of the fiber where it ended.
        is_abreast = norm(offsets - across) <= self.ridge.checked.length_scale + norm(across)
        if self.axes is not None:
            across = coordinates(across, self.axes[station])
        return is_abreast & (norm(across / self.lengths[station]) <= sizes)

    @property
    def _block(self) -> int:
        height = 16 * self.stations.planes.shape[1] + self.lengths.shape[1]
        return max(1, 2**22 // (height * self.ridge.ambient_dim))


@final
class OffsetTube(Tube):
    """Each centre is its foot, moved by the station's vector among ``offsets`` ``[S, n]``."""

    def __init__(self, stations: Stations, radii: Array, offsets: Array) -> None:
        self._offsets = offsets
        super().__init__(stations, radii[:, None], None)

    def _sections(self, feet: Array, station: Indices) -> tuple[Array, Array]:
        ambient = self.ridge.ambient
        offsets = ambient.to_tangent(self._offsets[station], feet)
        return ambient.exp(offsets, feet), np.ones(len(feet))


@final
class PatchTube(Tube):
    """Each centre lies on the station's polynomial, and grows less sure away from the station.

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
        stations: Stations,
        lengths: Array,
        axes: Array | None,
        degree: int,
        windows: Array,
        coefficients: Array,
        covariance: Array,
    ) -> None:
        self._degree, self.windows = degree, windows
        self._coefficients, self._covariance = coefficients, covariance
        super().__init__(stations, lengths, axes)

    def _sections(self, feet: Array, station: Indices) -> tuple[Array, Array]:
        ambient, base = self.ridge.ambient, self.stations.points[station]
        chords = ambient.log(feet, base)[:, None]
        places = self.stations.places(chords, station)[:, 0] / self.windows[station, None]
        terms = monomials(places, self._degree)
        along = (chords - self.stations.across(chords, station))[:, 0]
        centers = ambient.exp(along + combine(terms, self._coefficients[station]), base)
        return centers, np.sqrt(dot(terms, combine(terms, self._covariance[station])))
