"""How the points of a model or a manifold are placed on two or three axes."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from sklearn.decomposition import PCA

from nbbgeo import _geomstats as geomstats
from nbbgeo._arrays import Array
from nbbgeo.columns.table import TableTransform
from nbbgeo.errors import InputError, InputTypeError
from nbbgeo.geometry.manifolds.submanifold import Submanifold
from nbbgeo.plot.box import shape_box
from nbbgeo.plot.glyphs import glyph_kind
from nbbgeo.plot.style import thinned

_MOST_ROWS = 2000
_MOST_STRETCH = 5.0
"""Axes in one unit keep true angles unless one would be this many times longer than another."""
_COORDINATE = re.compile(r"(?<![a-z])[xyz](?![a-z])")
_UNIT = re.compile(r"[(\[](.+)[)\]]$|[_ /]([kcmµun]?m|px|deg)$")


@dataclass(frozen=True)
class Axis:
    """One axis of a picture. With a period, it shows one turn from ``start``."""

    label: str
    unit: float = 1.0
    period: float = 0.0
    start: float = 0.0
    user_start: float = 0.0


@dataclass(frozen=True, eq=False)
class View:
    """A map from points ``[..., n]`` to places ``[..., 2]`` or ``[..., 3]``.

    Attributes
    ----------
    mapping : callable
        The map, before periodic axes are wrapped.
    axes : tuple of Axis
        There is one only for data of one column, which are drawn at height 0.
    rows : array, shape [count, n]
        Some points that show how far the picture extends.
    directions : array, shape [count, n]
        They span all that the picture shows.
    lift : callable or None
        The inverse map, for data of two columns.
    is_map : bool
        Whether the axes are longitude and latitude.
    most_stretch : float
        The ratio of the axes' lengths below which they are drawn to one scale.
    is_disc : bool
        Whether all places lie within the unit circle, which is drawn.
    """

    mapping: Callable[[Array], Array]
    axes: tuple[Axis, ...]
    rows: Array
    directions: Array
    lift: Callable[[Array], Array] | None = None
    is_map: bool = False
    most_stretch: float = _MOST_STRETCH
    is_disc: bool = False

    @classmethod
    def of_points(cls, rows: Array, dim: int, ax: Axes | None, is_flat: bool) -> "View":
        """Return a view of points near a manifold of dimension ``dim``, to suit any given axes."""
        return cls._on_axes(rows, _axis_count(rows.shape[1], dim, ax), is_flat)

    @classmethod
    def _on_axes(cls, rows: Array, count: int, is_flat: bool) -> "View":
        rows, n = thinned(rows, _MOST_ROWS), rows.shape[1]
        if n <= count:
            axes = tuple(Axis(f"$x_{i + 1}$") for i in range(n))
            return cls(
                np.asarray, axes, rows, np.eye(n), np.asarray if n == 2 and is_flat else None
            )
        with np.errstate(invalid="ignore", divide="ignore"):
            enough = np.tile(rows, (count, 1)) if len(rows) <= count else rows
            pca = PCA(count, random_state=0).fit(enough)
        shares = np.nan_to_num(pca.explained_variance_ratio_)
        name = "principal component" if count == 2 else "PC"  # A box has short sides.
        axes = tuple(Axis(f"{name} {i + 1} ({s:.0%})") for i, s in enumerate(shares))
        directions = pca.components_
        return cls(lambda points: (points - pca.mean_) @ directions.T, axes, rows, directions)

    @classmethod
    def of_fit(
        cls,
        ridge: Submanifold,
        transform: TableTransform,
        labels: Sequence[Any] | None,
        ax: Axes | None,
    ) -> "View":
        """Return a view in the user's units, of points in an estimator's ``TableTransform``."""
        assert ridge.sample_points is not None
        rows = thinned(ridge.sample_points, _MOST_ROWS)
        n, periods = len(transform.scale), dict(transform.periodic)
        count = _axis_count(n, ridge.dim, ax)
        is_hyperbolic = isinstance(transform.space, geomstats.Hyperbolic) and rows.shape[1] == 2
        if is_hyperbolic and getattr(ax, "name", "") != "3d":
            return cls._of_disc(rows, transform)
        if ax is None and ridge.dim == 1 and glyph_kind(transform) is not None:
            return cls._on_axes(rows, 2, is_flat=False)
        columns = list(range(n))
        if transform.lonlat:
            others = [column for column in columns if column not in transform.lonlat]
            columns = [*transform.lonlat, *others][: 2 if ax is None else count]
            periods[columns[0]] = 360.0
        elif n > count:
            view = cls.of_points(rows, ridge.dim, ax, transform.ambient.is_flat)
            if transform.chart is None or rows.shape[1] > len(view.axes):
                return view
            kind = "isometric" if ridge.ambient.is_embedded else "normal"
            named = (Axis(f"{kind} coordinate {i + 1}") for i in range(rows.shape[1]))
            return replace(view, axes=tuple(named))
        table, names = transform.decode(rows), _column_names(transform, labels)
        # A grid over the picture could leave a space that has an edge.
        is_plane = n == 2 and transform.ambient.dim == 2 and ridge.ambient.is_embedded
        axes = []
        for column in columns:
            period, start = periods.get(column, 0.0), transform.starts[column]
            seam = _seam(table[:, column], start, period) if period else start
            axes.append(Axis(names[column], transform.scale[column], period, seam, start))
        return cls(
            lambda points: transform.decode(points)[..., columns],
            tuple(axes),
            rows,
            np.eye(rows.shape[1]),
            (lambda places: transform.encode(places[..., columns])) if is_plane else None,
            bool(transform.lonlat),
            _most_stretch(axes, bool(transform.lonlat)),
        )

    @classmethod
    def _of_disc(cls, rows: Array, transform: TableTransform) -> "View":
        space = transform.space

        def in_disc(points: Array) -> Array:
            own = transform.decode(points.reshape(-1, 2))
            return np.reshape(space.to_coordinates(own, "ball"), points.shape)

        return cls(in_disc, (Axis("Poincaré disc"), Axis("")), rows, np.eye(2), is_disc=True)

    def place(self, points: Array) -> Array:
        """Return where points are drawn."""
        places = np.array(self.mapping(points))
        for number, axis in enumerate(self.axes):
            if axis.period:
                places[..., number] = (places[..., number] - axis.start) % axis.period + axis.start
        return places if len(self.axes) > 1 else np.concatenate([places, 0 * places], axis=-1)

    def jumps(self, steps: Array) -> Array:
        """Return the whole periods in steps between places: not 0 where they cross a seam."""
        jumps = np.zeros_like(steps)
        for number, axis in enumerate(self.axes):
            if axis.period:
                jumps[..., number] = axis.period * np.round(steps[..., number] / axis.period)
        return jumps

    def polyline(self, paths: list[Array]) -> Array:
        """Return paths as one line, broken by NaN between them and wherever one meets a seam."""
        gap = np.full((1, max(2, len(self.axes))), np.nan)
        pieces = [gap]
        for path in paths:
            places = self.place(path)
            jumps, first = self.jumps(np.diff(places, axis=0)), 0
            for last in np.flatnonzero(jumps.any(axis=1)):
                here, there = places[last], places[last + 1]
                leaving = self._edge(here, there - jumps[last])
                entering = self._edge(there, here + jumps[last])
                pieces += [places[first : last + 1], leaving, gap, entering]
                first = int(last) + 1
            pieces += [places[first:], gap]
        return np.concatenate(pieces)

    def wrapped(self, polygon: Array) -> list[Array]:
        """Return the pieces into which seams cut a small polygon of places."""
        pieces = [polygon]
        for number, axis in enumerate(self.axes):
            if not axis.period:
                continue
            turns = np.unique((polygon[:, number] - axis.start) // axis.period)
            pieces, whole = [], pieces
            for piece, turn in product(whole, turns):
                pieces.append(piece.copy())
                moved = piece[:, number] - turn * axis.period
                pieces[-1][:, number] = moved.clip(axis.start, axis.start + axis.period)
        return pieces

    def prepare(self, ax: Axes | None) -> Any:
        """Return the axes, or new ones, with labels and proportions that suit this view."""
        places = self.place(self.rows)
        spans = np.ptp(places, axis=0)[: len(self.axes)] / [axis.unit for axis in self.axes]
        is_wide = self.is_map and spans[0] > 180
        canvas: Any = ax or _new_axes(len(self.axes) == 3, (9.0, 4.9) if is_wide else (6.4, 5.6))
        for name, axis, values in zip("xyz", self.axes, places.T, strict=False):
            canvas.set(**{f"{name}label": axis.label})
            if axis.period and np.ptp(values) > 0.75 * axis.period:
                canvas.set(**{f"{name}lim": (axis.start, axis.start + axis.period)})
            if axis.start != axis.user_start:
                getattr(canvas, f"{name}axis").set_major_formatter(_in_user_range(axis))
        if len(self.axes) == 3:
            sides = spans if self.most_stretch > 1 else np.ones(3)
            shape_box(canvas, places, sides, may_turn=ax is None)
        elif self.is_disc:
            canvas.add_patch(Circle((0, 0), 1, fill=False, color="0.45", lw=1))
            canvas.set(xlim=(-1.03, 1.03), ylim=(-1.03, 1.03), aspect=1, frame_on=False)
            canvas.set(xticks=[-1, 0, 1], yticks=[-1, 0, 1])
        elif len(self.axes) == 2:
            stretch = self.axes[0].unit / self.axes[1].unit
            if self.is_map:
                canvas.grid(color="0.92")
                canvas.set_axisbelow(True)
                middle = 0.0 if is_wide else (places[:, 1].min() + places[:, 1].max()) / 2
                stretch = 1 / np.cos(np.radians(middle))
                spans[1] *= stretch
            if spans.max() < self.most_stretch * spans.min():
                canvas.set_aspect(stretch)
        return canvas

    def _edge(self, inside: Array, beyond: Array) -> Array:
        """Return where a step first leaves the range of the periodic axes."""
        share = 1.0
        for axis, a, b in zip(self.axes, inside, beyond, strict=False):
            if axis.period and a != b:
                share = min(share, (axis.start + axis.period * (b > a) - a) / (b - a))
        return (inside + share * (beyond - inside))[None]


def _most_stretch(axes: list[Axis], is_map: bool) -> float:
    """Return a view's ``most_stretch``. Only axes in one unit are worth drawing to one scale."""
    periods = {axis.period for axis in axes}
    if is_map or (len(periods) == 1 and 0 not in periods):
        return _MOST_STRETCH
    names = [axis.label for axis in axes]
    if len({re.sub("[0-9]+", "", name) for name in names}) == 1:
        return _MOST_STRETCH / 2  # Mere numbers tell nothing, so keep angles if that costs little.
    return _MOST_STRETCH if _name_one_unit(names) else 1.0


def _name_one_unit(names: list[str]) -> bool:
    """Tell whether names are coordinates of one thing, as x and y are, or end in one unit.

    >>> [_name_one_unit(n) for n in (["pos_x", "pos_y"], ["a (m)", "b (m)"], ["speed", "power"])]
    [True, True, False]
    """
    words = [re.sub("(?<=[a-z])(?=[XYZ]$)", " ", name).lower() for name in names]
    stems = {_COORDINATE.sub("", word) for word in words}
    units = {found and (found[1] or found[2]) for found in map(_UNIT.search, names)}
    return len(stems) == 1 or (len(units) == 1 and None not in units)


def _new_axes(is_3d: bool, size: tuple[float, float]) -> Axes:
    figure = plt.figure(figsize=size, layout="constrained")
    return figure.add_subplot(projection="3d" if is_3d else None)


def _axis_count(n: int, dim: int, ax: Axes | None) -> int:
    if ax is None:
        return 3 if n == 3 or (n > 3 and dim > 1) else 2
    if not isinstance(ax, Axes):
        raise InputTypeError(f"ax must be one matplotlib Axes, or None, not {type(ax).__name__}.")
    if ax.name == "3d" and n < 3:
        raise InputError(
            f"ax has three axes, but the points have {n} coordinate(s). Pass flat axes."
        )
    return 3 if ax.name == "3d" else 2


def _column_names(transform: TableTransform, labels: Sequence[Any] | None) -> list[str]:
    if labels is not None:
        return [str(label).replace("$", r"\$") for label in labels]
    places = dict(zip(transform.lonlat, ("longitude", "latitude"), strict=False))
    return [places.get(column, f"column {column}") for column in range(len(transform.scale))]


def _seam(values: Array, start: float, period: float) -> float:
    """Return where to cut a periodic axis: as the user does, unless that splits a compact cloud."""
    ordered = np.sort(values)
    gaps = np.diff(ordered, append=ordered[0] + period)
    widest = int(gaps.argmax())
    if widest == len(gaps) - 1 or gaps[widest] < period / 3:
        return start
    return float(ordered[widest] + gaps[widest] / 2)


def _in_user_range(axis: Axis) -> Callable[[float, int], str]:
    def label(value: float, position: int) -> str:
        wrapped = (value - axis.user_start) % axis.period + axis.user_start
        return f"{wrapped:.4g}".replace("-", "\N{MINUS SIGN}")

    return label
