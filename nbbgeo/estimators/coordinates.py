"""The map between a user's table and the coordinates in which the model lives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from nbbgeo._arrays import Array, Mask, as_integer, as_positive
from nbbgeo.errors import InputError, InputTypeError
from nbbgeo.geometry.ambient import AmbientSpace, FlatSpace, ProductSpace, Sphere
from nbbgeo.geometry.spaces import as_ambient, onto_space

GLOBE_RADIUS = 180 / np.pi
"""On a sphere of this radius, lengths are degrees of arc."""

KILOMETRES_A_DEGREE = 6371.0088 / GLOBE_RADIUS
"""From the mean radius of the Earth."""

_DWARFING = 1e4


@dataclass(frozen=True, eq=False)
class Coordinates:
    """Embeds places and angles, and scales the other columns.

    The model's coordinates are, in order: three for the globe, two for each periodic column,
    and the other columns. Circles have their period as circumference, before scaling.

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
    space : geomstats space or submanifold, or None
    """

    scale: Array
    constants: Array
    shift: Array
    lonlat: tuple[int, ...]
    periodic: tuple[tuple[int, float], ...]
    starts: Array
    space: Any

    @classmethod
    def of(
        cls, table: Array, names: Sequence[str] | None, space: Any, lonlat: Any, periodic: Any
    ) -> "Coordinates":
        """Return unscaled coordinates for a table, from the estimator's arguments."""
        n = table.shape[1]
        globe, circles = _curved_columns(n, names, lonlat, periodic)
        if space is not None and (globe or circles):
            raise InputError("Pass either space, or lonlat and periodic, which build a space.")
        low, high = np.array([(column.min(), column.max()) for column in table.T]).T
        starts = np.zeros(n)
        for column, period in circles:
            starts[column] = _range_start(low[column], high[column], period)
        if globe:
            starts[globe[0]] = 0.0 if high[globe[0]] > 180 and low[globe[0]] >= 0 else -180.0
        plain = cls(np.ones(n), np.full(n, np.nan), np.zeros(n), globe, circles, starts, space)
        constant = (low == high) & plain.is_flat
        swamps = constant & (np.abs(low) > _DWARFING * (high - low).max())
        return replace(plain, constants=np.where(constant, low, np.nan), shift=swamps * low)

    @cached_property
    def is_flat(self) -> Mask:
        """Which of the user's columns are plain numbers."""
        if self.space is not None:
            return _flat_columns(self.ambient)
        curved = [*self.lonlat, *(column for column, _ in self.periodic)]
        return ~np.isin(np.arange(len(self.scale)), curved)

    @cached_property
    def ambient(self) -> AmbientSpace:
        """The space that holds the model's points."""
        factors: list[AmbientSpace] = [Sphere(2, GLOBE_RADIUS)] if self.lonlat else []
        factors += [Sphere(1, period / self.scale[c] / (2 * np.pi)) for c, period in self.periodic]
        if not factors:
            return as_ambient(self.space, len(self.scale))
        factors += [FlatSpace(int(self.is_flat.sum()))] if self.is_flat.any() else []
        return factors[0] if len(factors) == 1 else ProductSpace(factors)

    @property
    def scalable(self) -> Mask:
        """Which of the model's coordinates are plain numbers."""
        return _flat_columns(self.ambient)

    def with_equal_circles(self) -> "Coordinates":
        """Return coordinates in which every angle has the period of the first."""
        scale = self.scale.copy()
        for column, period in self.periodic:
            scale[column] = period / (360.0 if self.lonlat else self.periodic[0][1])
        return replace(self, scale=scale)

    def with_divisors(self, divisors: Array) -> "Coordinates":
        """Return coordinates whose plain numbers are divided by these, one for each coordinate."""
        scale = self.scale.copy()
        scale[self.is_flat] = divisors[self.scalable]
        return replace(self, scale=scale)

    def encode(self, table: Array) -> Array:
        """Return the model's points ``[..., n]`` for rows in the user's units."""
        scaled = table if self._is_identity else (table - self.shift) / self.scale
        if not self.lonlat and not self.periodic:
            return onto_space(self.ambient, scaled, "X")
        parts = []
        if self.lonlat:
            if (worst := np.abs(table[..., self.lonlat[1]]).max(initial=0)) > 90:
                raise InputError(
                    f"Latitudes lie within 90 degrees of the equator, but one is {worst:g} from "
                    "it. Name the longitude first in lonlat, and give both in degrees."
                )
            lon, lat = (np.radians(table[..., column]) for column in self.lonlat)
            parts += [
                GLOBE_RADIUS * x for x in (np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon))
            ]
            parts += [GLOBE_RADIUS * np.sin(lat)]
        for column, period in self.periodic:
            angle = 2 * np.pi * (table[..., column] % period) / period
            radius = period / self.scale[column] / (2 * np.pi)
            parts += [radius * np.cos(angle), radius * np.sin(angle)]
        return np.concatenate([np.stack(parts, axis=-1), scaled[..., self.is_flat]], axis=-1)

    def decode(self, points: Array) -> Array:
        """Return new rows in the user's units and ranges, for the model's points ``[..., n]``."""
        if not self.lonlat and not self.periodic:
            table = points.copy() if self._is_identity else points * self.scale + self.shift
        else:
            table = np.empty((*points.shape[:-1], len(self.scale)))
            table[..., self.is_flat] = points[..., self.scalable] * self.scale[self.is_flat]
            circles, first = list(self.periodic), 0
            if self.lonlat:
                x, y, z = np.moveaxis(points[..., :3], -1, 0)
                table[..., self.lonlat[0]] = self._angle(x, y, self.lonlat[0], 360.0)
                table[..., self.lonlat[1]] = np.degrees(np.arctan2(z, np.hypot(x, y)))
                first = 3
            for place, (column, period) in enumerate(circles):
                x, y = points[..., first + 2 * place], points[..., first + 2 * place + 1]
                table[..., column] = self._angle(x, y, column, period)
        constant = ~np.isnan(self.constants)
        table[..., constant] = self.constants[constant]
        return table

    def length_factor(self, unit: str | None) -> float:
        """Return how many of ``unit`` make one of the model's lengths."""
        if unit is None:
            return 1.0
        if unit != "km" or not self.lonlat or np.isnan(self.constants).sum() > 2:
            raise InputError(
                "unit must be None, or 'km' for a model whose only columns are those of lonlat."
            )
        return KILOMETRES_A_DEGREE

    def _angle(self, x: Array, y: Array, column: int, period: float) -> Array:
        start = self.starts[column]
        return (np.arctan2(y, x) * period / (2 * np.pi) - start) % period + start

    @property
    def _is_identity(self) -> bool:
        return not self.shift.any() and bool((self.scale == 1).all())


def _flat_columns(ambient: AmbientSpace) -> Mask:
    if isinstance(ambient, ProductSpace):
        return np.concatenate([_flat_columns(factor) for factor in ambient.factors])
    return np.full(ambient.embedding_dim, ambient.is_flat)


def _range_start(low: float, high: float, period: float) -> float:
    """Return the start of the usual range that holds the values, or else the least of them."""
    return next((s for s in (0.0, -period / 2) if s <= low and high <= s + period), low)


def _curved_columns(
    n: int, names: Sequence[str] | None, lonlat: Any, periodic: Any
) -> tuple[tuple[int, ...], tuple[tuple[int, float], ...]]:
    def number(column: Any, argument: str) -> int:
        if not isinstance(column, str):
            return as_integer(column, f"A column number in {argument}", 0, n - 1)
        if names is None or column not in names:
            known = "X has no column names" if names is None else f"X has {', '.join(names)}"
            raise InputError(f"{argument} names the column {column!r}, but {known}.")
        return list(names).index(column)

    if lonlat is not None and (isinstance(lonlat, str) or np.shape(lonlat) != (2,)):
        raise InputTypeError("lonlat must be a pair of columns, such as ('longitude', 'latitude').")
    if periodic is not None and not isinstance(periodic, Mapping):
        raise InputTypeError("periodic must map columns to periods, such as {'angle': 360}.")
    globe = () if lonlat is None else tuple(number(column, "lonlat") for column in lonlat)
    circles = sorted(
        (number(column, "periodic"), as_positive(period, f"The period of {column!r}"))
        for column, period in (periodic or {}).items()
    )
    if not all(1e-140 < period < 1e140 for _, period in circles):
        raise InputError("A period in periodic is too extreme to be squared. Change the units.")
    if len({*globe, *(column for column, _ in circles)}) < len(globe) + len(circles):
        raise InputError("A column is named twice in lonlat and periodic. Name each once.")
    return globe, tuple(circles)
