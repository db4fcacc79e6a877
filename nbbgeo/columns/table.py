"""The transform of a whole table: that of each kind of column, side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, final

import numpy as np

from nbbgeo._arrays import SQUARABLE, Array, Indices, Mask, as_integer, as_positive
from nbbgeo._warnings import holding_warnings
from nbbgeo.columns.catalog import chart_of, needs_normal_chart
from nbbgeo.columns.charts import Chart
from nbbgeo.columns.compositions import Compositions, require_positive
from nbbgeo.columns.kinds import GLOBE_RADIUS, Angle, ColumnTransform, Numbers, Place
from nbbgeo.columns.normal_chart import NormalChart
from nbbgeo.columns.positions import EARTH_RADIUS, Position
from nbbgeo.errors import InputError, InputTypeError
from nbbgeo.geometry.base.ambient import AmbientSpace, FlatSpace, ProductSpace
from nbbgeo.geometry.manifolds.spaces import as_ambient

KILOMETRES_A_DEGREE = EARTH_RADIUS / GLOBE_RADIUS

_DWARFING = 1e4
"""A constant column is shifted to 0 if it is this many times the widest range of any other."""


class Block(NamedTuple):
    """Some columns that have a meaning only together, and their coordinates in the model."""

    columns: Indices
    coordinates: Indices


class _Factor(NamedTuple):
    transform: ColumnTransform
    columns: Indices
    coordinates: slice


@final
@dataclass(frozen=True, eq=False)
class TableTransform(ColumnTransform):
    """Embeds places and angles, and scales the other columns.

    The model's coordinates are, in order: three for the globe, two for each periodic column,
    a composition's log-ratios, and the other columns. Circles have their period as circumference,
    before scaling.

    Attributes
    ----------
    scale : array, shape [n_columns]
        Each column's divisor.
    constants : array, shape [n_columns]
        The value of each column that never varies, and NaN for the others.
    shift : array, shape [n_columns]
        Subtracted first. It is 0 but for a constant so large that it would swamp the rest.
    lonlat : tuple of int
        The columns of longitude and latitude, or none.
    periodic : tuple of (int, float)
        Columns and their periods.
    starts : array, shape [n_columns]
        Where the range of a longitude or a periodic column begins.
    space : geomstats space, submanifold or chart, or None
    composition : tuple of int
        The columns that are parts of a whole, or none.
    gauge : array or None
        What the chart must know to decode: a composition's total, the shape to face, or the frame
        of normal coordinates.
    vertical : (int, float) or None
        The column of depth or height beside ``lonlat``, and the kilometres upwards in its unit.
    point_shape : tuple of int
        The shape in which rows were given, for a space that does not state its own.
    """

    scale: Array
    constants: Array
    shift: Array
    lonlat: tuple[int, ...]
    periodic: tuple[tuple[int, float], ...]
    starts: Array
    space: Any
    composition: tuple[int, ...] = ()
    gauge: Array | None = None
    vertical: tuple[int, float] | None = None
    point_shape: tuple[int, ...] = ()

    @classmethod
    def of(
        cls,
        table: Array,
        names: Sequence[str] | None,
        space: Any,
        lonlat: Any,
        periodic: Any,
        composition: Any = None,
        vertical: tuple[str, Any, float] | None = None,
        point_shape: tuple[int, ...] = (),
    ) -> "TableTransform":
        """Return the unscaled transform for a table, from the estimator's arguments."""
        n = table.shape[1]
        globe, circles = curved_columns(n, names, lonlat, periodic)
        parts = composition_columns(n, names, composition, [*globe, *dict(circles)])
        third = vertical_column(n, names, vertical, globe, [*dict(circles), *parts])
        if space is not None and (globe or circles or parts):
            raise InputError(
                "Pass either space, or lonlat and periodic and composition, which build a space."
            )
        if space is not None and chart_of(space) is None and not needs_normal_chart(space):
            as_ambient(space, n)  # Any warning about its metric is given here, and only here.
        low, high = np.array([(column.min(), column.max()) for column in table.T]).T
        starts = np.zeros(n)
        for column, period in circles:
            starts[column] = _range_start(low[column], high[column], period)
        if globe:
            starts[globe[0]] = 0.0 if high[globe[0]] > 180 and low[globe[0]] >= 0 else -180.0
        plain = cls(
            np.ones(n), np.full(n, np.nan), np.zeros(n), globe, circles, starts, space, parts
        )
        plain = replace(plain, vertical=third, point_shape=point_shape)
        if isinstance(plain.chart, Compositions):
            own = list(parts or range(n))
            require_positive(low[None, own], [f"column {names[c] if names else c!r}" for c in own])
        constant = (low == high) & plain.is_flat
        swamps = constant & (np.abs(low) > _DWARFING * (high - low).max())
        return replace(plain, constants=np.where(constant, low, np.nan), shift=swamps * low)

    @cached_property
    def is_flat(self) -> Mask:
        """Which of the user's columns are plain numbers."""
        flat = np.zeros(len(self.scale), bool)
        for transform, columns, _ in self._parts:
            if isinstance(transform, Numbers):
                flat[columns] = _flat_columns(transform.ambient)
        return flat

    @cached_property
    def chart(self) -> Chart | None:
        """The map through which the composition, or the whole space, is served."""
        if needs_normal_chart(self.space):
            return NormalChart(self.space, self.point_shape or self.scale.shape, self.gauge)
        chart = Compositions(len(self.composition)) if self.composition else chart_of(self.space)
        return chart if chart is None or self.gauge is None else chart.with_gauge(self.gauge)

    @cached_property
    def ambient(self) -> AmbientSpace:
        factors = [part.transform.ambient for part in self._parts]
        if len(factors) > 1 and all(factor.is_flat for factor in factors):
            return FlatSpace(sum(factor.dim for factor in factors))
        return factors[0] if len(factors) == 1 else ProductSpace(factors)

    @cached_property
    def stretch(self) -> Array:
        return np.concatenate([part.transform.stretch for part in self._parts])

    @property
    def scalable(self) -> Mask:
        """Which of the model's coordinates are plain numbers."""
        kinds = [part.transform for part in self._parts]
        return np.concatenate([_flat_columns(k.ambient) & isinstance(k, Numbers) for k in kinds])

    @cached_property
    def blocks(self) -> list[Block]:
        """The columns of the globe, of each angle, and of a composition or a curved space."""
        every = np.arange(self.ambient.embedding_dim)
        found = (
            Block(columns[~self.is_flat[columns]], every[own][~self.scalable[own]])
            for _, columns, own in self._parts
        )
        return [block for block in found if len(block.columns)]

    def with_gauge_of(self, rows: Array, weights: Array | None) -> "TableTransform":
        """Return the transform whose chart has taken its ``gauge`` from these rows."""
        if self.chart is None:
            return self
        own = rows[:, list(self.composition)] if self.composition else rows
        return replace(self, gauge=self.chart.gauge_of(own, weights))

    def with_equal_circles(self) -> "TableTransform":
        """Return the transform in which every angle has the period of the first."""
        scale = self.scale.copy()
        for column, period in self.periodic:
            scale[column] = period / (360.0 if self.lonlat else self.periodic[0][1])
        return replace(self, scale=scale)

    def with_divisors(self, divisors: Array) -> "TableTransform":
        """Return the transform that divides plain numbers by these, one for each coordinate."""
        scale = self.scale.copy()
        scale[self.is_flat] = divisors[self.scalable]
        return replace(self, scale=scale)

    def encode(self, values: Array) -> Array:
        if not self._is_embedded:
            return self._parts[0].transform.encode(values)
        points = [transform.encode(values[..., columns]) for transform, columns, _ in self._parts]
        return np.concatenate(points, axis=-1)

    def decode(self, points: Array) -> Array:
        if not self._is_embedded:
            return self._parts[0].transform.decode(points)
        return self._joined(
            [part.transform.decode(points[..., part.coordinates]) for part in self._parts]
        )

    def differential(self, vectors: Array, points: Array) -> Array:
        return self._joined(
            [each.differential(vectors[..., own], points[..., own]) for each, _, own in self._parts]
        )

    def sensitivity(self, points: Array) -> Array:
        return self._joined(
            [part.transform.sensitivity(points[..., part.coordinates]) for part in self._parts]
        )

    def length_factor(self, unit: str | None) -> float:
        """Return how many of ``unit`` make one of the model's lengths."""
        if unit is None:
            return 1.0
        if not isinstance(unit, str) or unit != "km" or not self.is_geographic:
            raise InputError(
                "unit must be None, or 'km' for a model whose only columns are those of lonlat, "
                "and a depth or a height."
            )
        return KILOMETRES_A_DEGREE

    @property
    def is_geographic(self) -> bool:
        """Whether rows are positions on or in the Earth, and nothing else."""
        return bool(self.lonlat) and np.isnan(self.constants).sum() == 2 + bool(self.vertical)

    def length_name(self, unit: str | None = None) -> str:
        """Return the name of ``unit``, or that of the model's lengths."""
        if unit is not None or self.is_geographic:
            return unit or "degrees"
        is_plain = (self.stretch == 1).all() and self.chart is None and not self.lonlat
        return "column units" if is_plain else "model units"

    def measure(self, unit: str | None) -> tuple[Array, str]:
        """Return what each coordinate is multiplied by for lengths in a unit, and the unit's name.

        ``None`` is the user's own units, and ``"model"`` the model's.
        """
        if isinstance(unit, str) and unit == "model":
            return np.ones(len(self.stretch)), self.length_name()
        if unit is not None or self.is_geographic or self.chart is not None:
            return self.length_factor(unit) * self.stretch, self.length_name(unit)
        return self.stretch, "column units"

    def _joined(self, values: list[Array]) -> Array:
        """Return the values of the parts in the order of the user's columns."""
        table = np.empty((*values[0].shape[:-1], len(self.scale)))
        for part, own in zip(self._parts, values, strict=True):
            table[..., part.columns] = own
        return table

    @property
    def _is_embedded(self) -> bool:
        return bool(self.lonlat or self.periodic or self.composition)

    @cached_property
    def _parts(self) -> list[_Factor]:
        kinds: list[tuple[ColumnTransform, Any]] = []
        if self.lonlat:
            place = Place(self.starts[self.lonlat[0]])
            kinds += [
                (Position(place, self.vertical[1]), [*self.lonlat, self.vertical[0]])
                if self.vertical
                else (place, self.lonlat)
            ]
        kinds += [
            (Angle(period, self.starts[c], self.scale[c]), [c]) for c, period in self.periodic
        ]
        if self.chart is not None:
            columns = self.composition or range(len(self.scale))
            if len(columns) != self.chart.n_columns:
                raise InputError(
                    f"The space holds {self.chart.description}, with {self.chart.n_columns} "
                    f"numbers each, but the rows have {len(columns)}. Pass an array of shape "
                    f"[N, {', '.join(map(str, self.chart.shape))}], or name a DataFrame's other "
                    "columns in carry=."
                )
            kinds += [(self.chart, columns)]
        rest = np.setdiff1d(np.arange(len(self.scale)), [c for _, own in kinds for c in own])
        if len(rest):
            with holding_warnings():
                space = FlatSpace(len(rest)) if kinds else as_ambient(self.space, len(rest))
            kinds += [
                (Numbers(space, self.scale[rest], self.shift[rest], self.constants[rest]), rest)
            ]
        ends = np.cumsum([kind.ambient.embedding_dim for kind, _ in kinds]).tolist()
        return [
            _Factor(kind, np.array(own), slice(end - kind.ambient.embedding_dim, end))
            for (kind, own), end in zip(kinds, ends, strict=True)
        ]


def _flat_columns(ambient: AmbientSpace) -> Mask:
    if isinstance(ambient, ProductSpace):
        return np.concatenate([_flat_columns(factor) for factor in ambient.factors])
    return np.full(ambient.embedding_dim, ambient.is_flat)


def _range_start(low: float, high: float, period: float) -> float:
    """Return the start of the usual range that holds the values, or else the least of them."""
    return next((s for s in (0.0, -period / 2) if s <= low and high <= s + period), low)


def column_number(column: Any, argument: str, n: int, labels: Sequence[Any] | None) -> int:
    """Return the place of a column that an argument gives by its name or its number."""
    if not isinstance(column, str):
        return as_integer(column, f"A column number in {argument}", 0, n - 1)
    names = None if labels is None else [str(label) for label in labels]
    if names is None or column not in names:
        known = "X has no column names" if names is None else f"X has {', '.join(names)}"
        raise InputError(f"{argument} names the column {column!r}, but {known}.")
    return names.index(column)


def composition_columns(
    n: int, names: Sequence[str] | None, composition: Any, taken: Sequence[int]
) -> tuple[int, ...]:
    """Return the numbers of the columns in ``composition``, which must not be ``taken``."""
    if composition is None:
        return ()
    if np.ndim(composition) != 1 or len(composition) < 2:
        raise InputTypeError("composition must list two or more columns, the parts of one whole.")
    parts = tuple(column_number(column, "composition", n, names) for column in composition)
    if len({*parts, *taken}) < len(parts) + len(taken):
        raise InputError("composition names a column twice, or one of the angles. Name each once.")
    return parts


def vertical_column(
    n: int,
    names: Sequence[str] | None,
    vertical: tuple[str, Any, float] | None,
    globe: Sequence[int],
    taken: Sequence[int],
) -> tuple[int, float] | None:
    """Return the number of the column that ``vertical_of`` found, with its kilometres upwards."""
    if vertical is None:
        return None
    argument, column, rise = vertical
    if not globe:
        raise InputError(f"{argument} is measured from the Earth's surface, so give lonlat too.")
    if (number := column_number(column, argument, n, names)) in (*globe, *taken):
        raise InputError(f"{argument} names a column that has another part. Name each once.")
    return number, rise


def curved_columns(
    n: int, names: Sequence[str] | None, lonlat: Any, periodic: Any
) -> tuple[tuple[int, ...], tuple[tuple[int, float], ...]]:
    """Return the numbers of the columns in ``lonlat``, and those in ``periodic`` with periods."""
    if lonlat is not None and (isinstance(lonlat, str) or np.shape(lonlat) != (2,)):
        raise InputTypeError("lonlat must be a pair of columns, such as ('longitude', 'latitude').")
    if periodic is not None and not isinstance(periodic, Mapping):
        raise InputTypeError("periodic must map columns to periods, such as {'angle': 360}.")
    globe = (
        ()
        if lonlat is None
        else tuple(column_number(column, "lonlat", n, names) for column in lonlat)
    )
    circles = sorted(
        (
            column_number(column, "periodic", n, names),
            as_positive(period, f"The period of {column!r}"),
        )
        for column, period in (periodic or {}).items()
    )
    if not all(1 / SQUARABLE < period < SQUARABLE for _, period in circles):
        raise InputError("A period in periodic is too extreme to be squared. Change the units.")
    if len({*globe, *(column for column, _ in circles)}) < len(globe) + len(circles):
        raise InputError("A column is named twice in lonlat and periodic. Name each once.")
    return globe, tuple(circles)
