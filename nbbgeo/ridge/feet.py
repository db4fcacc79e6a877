"""Slide points along a ridge until their rows lie normal to it, in the metric of the space."""

from typing import Protocol

import numpy as np

from nbbgeo._arrays import Array, dot, norm
from nbbgeo._parallel import map_blocks
from nbbgeo.density.base import Density
from nbbgeo.geometry.base.normal_coordinates import NormalCoordinates
from nbbgeo.ridge.result import FlowResult

_MOST_STEPS, _TOL = 12, 1e-5
_GAINS = 0.1, 3.0
"""The range of the factor on a step. A bend shortens the way to a foot, or lengthens it."""


class _Flow(Protocol):
    density: Density

    def limit_in_coordinates(self, x: Array) -> FlowResult: ...

    def horizontal_basis(self, x: Array) -> Array: ...


def normal_feet(flow: _Flow, space: NormalCoordinates, rows: Array, starts: Array) -> Array:
    """Return the points of the ridge, near ``starts``, from which geodesics to rows are normal.

    Each step is that of Gauss and Newton, times the gain that the secant rule gives. A point
    whose row lies past an end stays at that end.
    """
    feet, scale = np.array(starts), flow.density.length_scale

    def slide(block: slice) -> None:
        points, steps_towards = feet[block], space.approach(rows[block])
        going, gains = np.arange(len(points)), np.ones(len(points))
        moves, before = np.zeros((2, *points.shape))
        for number in range(_MOST_STEPS):
            steps = steps_towards(going, points[going], flow.horizontal_basis(points[going]))
            if number:
                gains = dot(moves, moves) / np.maximum(dot(moves, before - steps), 1e-300)
            aims = gains.clip(*_GAINS)[:, None] * steps
            aims *= scale / np.maximum(norm(aims), scale)[:, None]
            landed = flow.limit_in_coordinates(points[going] + aims)
            moves = (landed.points - points[going]) * landed.on_ridge[:, None]
            points[going] += moves
            has_moved = norm(moves) > _TOL * scale
            going, moves, before = going[has_moved], moves[has_moved], steps[has_moved]
            if not len(going):
                break

    if len(rows):
        map_blocks(slide, len(rows), max(16, 2**15 // rows.shape[1]))
    return feet
