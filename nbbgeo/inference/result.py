"""A confidence set, in the user's units."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nbbgeo._arrays import Array, Indices, Mask, frozen
from nbbgeo._parallel import using_threads
from nbbgeo.inference.tube import Tube
from nbbgeo.inference.units import Units


@dataclass(frozen=True, eq=False, repr=False)
class ConfidenceSet:
    """A tube that holds a manifold: one section across the ridge at each of its points.

    A section is a segment in codimension 1, and otherwise an ellipsoid or a ball. The arrays
    describe those at the fitted rows. Get a set from :meth:`NormalBundleBootstrap.confidence_set`,
    or over any bundle from :func:`confidence_set`.

    Attributes
    ----------
    rows : array, shape [M]
        The fitted rows that have a section: those of some weight, on a piece of the ridge with
        enough others.
    center : array, shape [M, n_columns]
    radius : array, shape [M]
        The longest semi-axis, in the columns' own units; on the globe, in degrees of arc.
    level : float
    target : "mean", "mode", "smoothed ridge" or float
    method : str
    uniform : bool
    doubts : tuple of str
        The reasons, if any, not to trust the set. Each was also a warning.
    tube, units
        The sections in the model's coordinates, and the map between those and the user's columns.
        They serve :mod:`nbbgeo.plot`, and their own attributes may change between releases.

    Examples
    --------
    >>> from nbbgeo import NormalBundleBootstrap
    >>> from nbbgeo.datasets import make_circle
    >>> band = NormalBundleBootstrap().fit(make_circle(512, random_state=0)).confidence_set()
    >>> band.center.shape, round(float(band.radius.mean()), 1)
    ((512, 2), 0.1)
    >>> band.contains([[0.0, 1.0], [0.0, 1.3]])
    array([ True, False])
    """

    rows: Indices
    center: Array
    radius: Array
    level: float
    target: str | float
    method: str
    uniform: bool
    doubts: tuple[str, ...]
    tube: Tube
    units: Units
    _n_jobs: int | None

    def __repr__(self) -> str:
        target = self.target if isinstance(self.target, str) else f"{self.target:g} quantile"
        return (
            f"ConfidenceSet({100 * self.level:g}% {'uniform' if self.uniform else 'pointwise'}, "
            f"{self.method}, for the {target}: {len(self.rows):,} sections of mean radius "
            f"{self.radius.mean():.3g})"
        )

    def contains(self, points: Any) -> Mask:
        """Tell which points lie in the set: one row, any batch ``[..., n]``, or a DataFrame.

        The flow takes each point to the ridge, and the section there is the one that counts. The
        set stops within a bandwidth of where the rows do.
        """
        rows = self.units.encode(points)
        with using_threads(self._n_jobs):
            inside = self.tube.contains(rows.reshape(-1, rows.shape[-1]))
        return inside.reshape(rows.shape[:-1])[()]

    @cached_property
    def half_widths(self) -> Array:
        """How far each section reaches from its centre along each column, ``[M, n_columns]``."""
        tube, evaluation = self.tube, self.tube.evaluation
        if tube.axes is None:
            reach = tube.lengths * self.units.changes_across(evaluation.planes, evaluation.points)
        else:
            changes = self.units.changes(tube.lengths[..., None] * tube.axes, evaluation.points)
            reach = np.linalg.norm(changes, axis=1)
        return frozen(tube.sizes[:, None] * reach[evaluation.nearest])

    def to_frame(self) -> pd.DataFrame:
        """Return a table with a row for each section, indexed by :attr:`rows`.

        The centre comes under the columns' own names, and then ``radius``. In codimension 1,
        ``NAME_lower`` and ``NAME_upper`` give the segment's ends, which are named for the sides of
        the ridge; otherwise there is ``NAME_half_width``. For dimension 1, ``curve`` and
        ``arc_length`` are as :meth:`NormalBundleBootstrap.locate` gives them.
        """
        names, evaluation = self.units.names, self.tube.evaluation
        if evaluation.ridge.codim == 1:
            extents = {"lower": self._end(-1), "upper": self._end(1)}
        else:
            extents = {"half_width": self.half_widths}
        extras: list[tuple[str, Array | Indices]] = [("radius", self.radius)]
        for suffix, table in extents.items():
            extras += [(f"{name}_{suffix}", table[:, i]) for i, name in enumerate(names)]
        if evaluation.ridge.dim == 1:
            extras += zip(("curve", "arc_length"), self.tube.locations(), strict=True)
        center = self.center.reshape(len(self.rows), -1)
        frame = pd.DataFrame(center, pd.Index(self.rows, name="row"), names, copy=True)
        added = {}
        for name, values in extras:
            while name in frame or name in added:  # The user's own columns keep their names.
                name += "_"
            added[name] = values
        return pd.concat([frame, pd.DataFrame(added, frame.index)], axis=1)

    def _end(self, side: int) -> Array:
        """Return the lower (-1) or the upper (1) end of each segment."""
        tube, evaluation = self.tube, self.tube.evaluation
        ambient, base = evaluation.ridge.ambient, evaluation.points[evaluation.nearest]
        semi_axes = tube.sizes[:, None] * (tube.lengths * evaluation.upward)[evaluation.nearest]
        ends = ambient.exp(ambient.log(tube.centers, base) + side * semi_axes, base)
        return self.units.embedding.decode(ends)


def section_radii(tube: Tube, units: Units) -> Array:
    """Return the longest semi-axis of each row's section, in the user's units."""
    if tube.axes is None:
        radii = tube.lengths[:, 0] * units.longest_across(tube.evaluation.planes)
    else:
        radii = units.longest(tube.lengths[..., None] * tube.axes)
    return tube.sizes * radii[tube.evaluation.nearest]
