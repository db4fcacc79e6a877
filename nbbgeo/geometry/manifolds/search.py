"""The parameters of the nearest point of an immersion's image."""

from typing import final

import numpy as np

from nbbgeo._arrays import Array, Indices, combine, coordinates, dot, norm
from nbbgeo._parallel import checkpoint, map_rows
from nbbgeo.errors import InputError
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.manifolds.immersion import Immersion, lattice

_GRID_SIZES = (2**11, 2**13, 2**15)
"""About how many nodes the grid has, in dimension 1, in dimension 2, and above."""

_START_COUNTS = (8, 64, 512)
_MOST_STEPS = 60
_FIRST_RADIUS = 2.0
"""Of the trust region, in cells."""


@final
class NearestSearch:
    """Newton's method, from every node of a grid that could lie beside the nearest point.

    Attributes
    ----------
    points : array, shape [M, n]
        The images of the nodes, about evenly spaced.
    spacing : float
        The length of the longest edge between them.
    is_coarse : bool
        Whether the image bends too sharply for the grid to follow.
    """

    def __init__(self, immersion: Immersion) -> None:
        self._map = immersion
        self._axes = _even_axes(immersion)
        self._cell = immersion.span / [len(axis) - 1 for axis in self._axes]
        mesh = immersion(lattice(self._axes)).reshape(*map(len, self._axes), -1)
        edges = np.array([norm(np.diff(mesh, axis=a)).max() for a in range(immersion.dim)])
        self.spacing, self._cover = float(edges.max()), float(edges.sum()) / 2
        bends = np.array([_sag(immersion, self._axes, mesh, a) for a in range(immersion.dim)])
        self._sag = float(np.sqrt(bends).sum() ** 2)
        self.is_coarse = bool((bends > edges / 8).any())
        flags, nodes = immersion.periodic, lattice(self._axes)
        self.points = immersion(nodes[~(flags & (nodes == immersion.high)).any(axis=1)])
        # All nodes at a pole have one image. Just beside it, the nearest has the right bearing.
        self._starts = nodes + 1e-3 * self._cell * immersion.inward(nodes) * ~flags
        self._index = PointIndex(immersion(self._starts))
        self._noise = 4 * immersion.precision * float(norm(self.points).max())
        self._require_closed()

    def parameters(self, rows: Array) -> Array:
        """Return the parameters ``[rows, dim]``, within the bounds, of the nearest points."""
        if not len(rows):
            return np.empty((0, self._map.dim))
        size = max(64, 2**17 // (self._map.dim * self._map.ambient_dim))
        return map_rows(self._search, rows, size)

    def _search(self, rows: Array) -> Array:
        best, distance = self._descend(rows, self._starts[self._index.nearest(rows)[1]])
        active, seen = np.arange(len(rows)), 1
        for count in _START_COUNTS:
            gaps, near = self._index.query(rows[active], count)
            # The node beside the nearest point is no farther than this, by Taylor's theorem.
            limit = np.sqrt(distance[active] ** 2 + self._cover**2 + distance[active] * self._sag)
            row, rank = np.nonzero(gaps[:, seen:] <= limit[:, None])
            row, starts = active[row], self._starts[near[row, seen + rank]]
            is_apart = (np.abs(self._place(starts) - self._place(best[row])) > 2).any(axis=1)
            self._try_starts(rows, best, distance, row[is_apart], starts[is_apart])
            active, seen = active[gaps[:, -1] <= limit], count
            if not len(active):
                break
        return best

    def _try_starts(
        self, rows: Array, best: Array, distance: Array, row: Indices, starts: Array
    ) -> None:
        """Descend from further starts, and keep in ``best`` whatever ends nearer."""
        found, gaps = self._descend(rows[row], starts)
        order = np.lexsort((gaps, row))
        first = order[np.unique(row[order], return_index=True)[1]]
        wins = first[gaps[first] < distance[row[first]] - self._noise]
        best[row[wins]], distance[row[wins]] = found[wins], gaps[wins]

    def _place(self, parameters: Array) -> Array:
        """Return the parameters as positions in the grid, counted in nodes."""
        pairs = zip(parameters.T, self._axes, strict=True)
        return np.column_stack([np.interp(own, axis, np.arange(len(axis))) for own, axis in pairs])

    def _descend(self, rows: Array, starts: Array) -> tuple[Array, Array]:
        """Return the parameters of locally nearest points within the box, and the distances.

        The box's two periodic faces may be glued with a twist, as on a Möbius band. A search
        that reaches one therefore stops there, and a start by the other face takes over.
        """
        immersion, parameters = self._map, starts.copy()
        offsets, radius = immersion(parameters) - rows, np.full(len(rows), _FIRST_RADIUS)
        active = np.arange(len(rows))
        for _ in range(_MOST_STEPS):
            if not len(active):
                break
            checkpoint()
            step = self._newton(parameters[active], offsets[active])
            step *= np.minimum(1, radius[active] / (norm(step) + 1e-300))[:, None]
            trial = np.clip(parameters[active] + step * self._cell, immersion.low, immersion.high)
            after, before = immersion(trial) - rows[active], offsets[active]
            held = norm(after) <= norm(before) * (1 + 1e-15) + self._noise
            parameters[active[held]], offsets[active[held]] = trial[held], after[held]
            radius[active] = np.where(held, np.maximum(radius[active], 2 * norm(step)), 0)
            radius[active[~held]] = norm(step[~held]) / 4
            active = active[norm(after - before) > 1e-7 * self.spacing + self._noise]
        return parameters, norm(offsets)

    def _newton(self, parameters: Array, offsets: Array) -> Array:
        """Return a step, in cells, down half the squared distance; bounds that press stay put."""
        immersion, cell, identity = self._map, self._cell, np.eye(self._map.dim)
        slopes = immersion.slopes(parameters)
        nudges = immersion.steps * immersion.inward(parameters)
        moved = (parameters[:, None] + nudges[:, None] * identity).reshape(-1, immersion.dim)
        change = immersion.slopes(moved).reshape(-1, immersion.dim, *slopes.shape[1:])
        bending = dot(change - slopes[:, None], offsets[:, None, None]) / nudges[..., None]
        hessian = slopes @ slopes.swapaxes(1, 2) + (bending + bending.swapaxes(1, 2)) / 2
        gradient = coordinates(offsets, slopes) * cell
        is_free = np.where(gradient > 0, parameters > immersion.low, parameters < immersion.high)
        hessian = hessian * np.outer(cell, cell) * (is_free[:, None] & is_free[..., None])
        values, axes = np.linalg.eigh(hessian + self.spacing**2 * ~is_free[:, None] * identity)
        axes = axes.swapaxes(1, 2)
        stiffness = np.maximum(np.abs(values), 1e-12 * self.spacing**2)
        return -combine(coordinates(gradient * is_free, axes) / stiffness, axes)

    def _require_closed(self) -> None:
        """Refuse a periodic parameter whose last face is not the first one again."""
        immersion = self._map
        for axis in np.flatnonzero(immersion.periodic):
            beyond = immersion.scattered(16)
            beyond[:, axis] = immersion.high[axis] + self._cell[axis]
            points = immersion(beyond)
            miss = norm(immersion(self.parameters(points)) - points).max()
            if miss > 1e-2 * self.spacing + 100 * self._noise:
                raise InputError(
                    f"Parameter {axis} is marked as periodic, but the immersion does not close up "
                    f"between {immersion.low[axis]:g} and {immersion.high[axis]:g}. Give it one "
                    "whole period in bounds, or mark it as not periodic."
                )


def _even_axes(immersion: Immersion) -> list[Array]:
    """Return each parameter's nodes, at equal steps of the longest way between them."""
    dim = immersion.dim
    size = _GRID_SIZES[min(dim, len(_GRID_SIZES)) - 1]
    count = max(3, int((4 * size) ** (1 / dim)))
    coarse = list(np.linspace(immersion.low, immersion.high, count).T)
    mesh = immersion(lattice(coarse)).reshape(*[count] * dim, -1)
    arcs = []
    for axis in range(dim):
        chords = np.moveaxis(norm(np.diff(mesh, axis=axis)), axis, 0).reshape(count - 1, -1).max(1)
        arcs.append(np.append(0, np.cumsum(chords + 0.05 * chords.mean())))
    lengths = np.array([arc[-1] for arc in arcs])
    counts = lengths * (size / lengths.prod()) ** (1 / dim)
    counts = np.clip(counts, min(count, 9), size).astype(int)
    return [
        np.interp(np.linspace(0, arc[-1], own), arc, nodes)
        for arc, nodes, own in zip(arcs, coarse, counts, strict=True)
    ]


def _sag(immersion: Immersion, axes: list[Array], mesh: Array, axis: int) -> float:
    """Return twice the most that the image departs from the middle of an edge along an axis."""
    middles = [(own[1:] + own[:-1]) / 2 if a == axis else own for a, own in enumerate(axes)]
    chords = (np.delete(mesh, 0, axis) + np.delete(mesh, -1, axis)) / 2
    return 2 * float(norm(immersion(lattice(middles)).reshape(chords.shape) - chords).max())
