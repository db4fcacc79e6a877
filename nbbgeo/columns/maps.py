"""The points of a GeoDataFrame as plain columns, and back. Only such a frame needs geopandas."""

import sys
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from nbbgeo._arrays import Array
from nbbgeo._extras import optional_module
from nbbgeo._warnings import warn
from nbbgeo.errors import InputError


def geopandas() -> ModuleType:
    """Return that library, or name the extra that installs it."""
    return optional_module("geopandas", "GeoDataFrames", "geopandas")


def as_geodataframe(X: Any) -> Any:
    """Return a GeoDataFrame or a GeoSeries as the former, and ``None`` for anything else."""
    library = sys.modules.get("geopandas")  # Nobody has one without importing it.
    if library is not None and isinstance(X, library.GeoSeries):
        return library.GeoDataFrame(geometry=X)
    is_frame = library is not None and isinstance(X, library.GeoDataFrame)
    return X if is_frame and X.active_geometry_name in X else None


@dataclass(frozen=True, eq=False)
class Map:
    """What it takes to make a GeoDataFrame again of its plain columns.

    Attributes
    ----------
    crs : str or None
        The reference system, as well-known text.
    is_geographic : bool
    axes : list of str
        The labels of the coordinates as plain columns: those of any columns that repeat them.
    level : float or None
        A third coordinate that never varies, and is no axis.
    geometry : label
    columns : list of labels
        All those of the GeoDataFrame.
    copies : list of pairs
        Each column that repeats a coordinate, with the label of that coordinate.
    """

    crs: str | None
    is_geographic: bool
    axes: list[str]
    level: float | None
    geometry: Any
    columns: list[Any]
    copies: list[list[Any]]

    @classmethod
    def of(cls, frame: Any) -> "Map":
        """Return the map of a GeoDataFrame of points."""
        crs, points = frame.crs, _coordinates(frame, 2 + bool(frame.has_z.any()))
        is_geographic = crs is not None and crs.is_geographic
        if is_geographic and not np.isclose(crs.axis_info[0].unit_conversion_factor, np.pi / 180):
            raise InputError(f"{crs.name} does not measure in degrees. Pass X.to_crs(4326).")
        if crs is None and not (np.abs(points[:, :2]) > [360, 90]).any():
            warn(
                "X has no reference system, so its points are taken to lie in a plane. If they "
                "are longitudes and latitudes, pass X.set_crs(4326)."
            )
        level = None
        if points.shape[1] == 3 and not _varies(points[:, 2]):
            points, level = points[:, :2], float(np.nanmax(points[:, 2]))
        axes, copies = [], list[list[Any]]()
        names = ("longitude", "latitude", "z") if is_geographic else ("x", "y", "z")
        for name, values in zip(names, points.T, strict=False):
            same = [label for label, column in frame.items() if _repeats(column, values)]
            name = next((s for s in same if isinstance(s, str) and s not in axes), name)
            while (name in frame and name not in same) or name in axes:
                name += "_"
            axes.append(name)
            copies += [[label, name] for label in same]
        form = frame.active_geometry_name, list(frame.columns), copies
        return cls(crs and crs.to_wkt(), is_geographic, axes, level, *form)

    def plain(self, frame: Any) -> pd.DataFrame:
        """Return the coordinates of a GeoDataFrame in this system, and then its other columns."""
        if self.crs is not None and frame.crs is not None:
            frame = frame.to_crs(self.crs)
        points = pd.DataFrame(_coordinates(frame, len(self.axes)), frame.index, self.axes)
        left_out = [frame.active_geometry_name, *self.axes, *dict(self.copies)]
        return pd.concat(
            [points, pd.DataFrame(frame).drop(columns=left_out, errors="ignore")], axis=1
        )

    def framed(self, plain: pd.DataFrame) -> Any:
        """Undo :meth:`plain`. A row that lacks a coordinate gets no point."""
        points = plain[self.axes].to_numpy(float)
        if self.level is not None:
            points = np.column_stack([points, np.full(len(points), self.level)])
        whole = plain.copy()
        for label, axis in self.copies:
            whole[label] = plain[axis]
        shapes = geopandas().points_from_xy(*points.T, crs=self.crs)
        shapes[np.isnan(points[:, :2]).any(axis=1)] = None
        whole[self.geometry] = shapes
        columns = [label for label in self.columns if label in whole]
        return geopandas().GeoDataFrame(whole[columns], geometry=self.geometry)

    def coordinates(self, place: Any) -> Any:
        """Return the plain form of a point, a row or a GeoDataFrame. Leave all else alone."""
        if (frame := as_geodataframe(place)) is not None:
            return self.plain(frame)
        if isinstance(place, pd.Series) and self.geometry in place:
            return self.plain(geopandas().GeoDataFrame([place], geometry=self.geometry))
        shape = getattr(place, "__geo_interface__", {})
        return (
            list(shape["coordinates"][: len(self.axes)]) if shape.get("type") == "Point" else place
        )

    def unit(self) -> tuple[str, float] | None:
        """Return the name of a projected system's unit, and its length in metres."""
        if self.crs is None or self.is_geographic:
            return None
        axis = geopandas().GeoSeries(crs=self.crs).crs.axis_info[0]
        return axis.unit_name.replace("metre", "m"), axis.unit_conversion_factor

    def on_globe(self, points: Array) -> Array:
        """Return coordinates as WGS 84's longitudes and latitudes, with any heights in metres."""
        places = geopandas().points_from_xy(*points[:, :2].T, crs=self.crs).to_crs(4326)
        return np.column_stack([places.x, places.y, points[:, 2:] * (self.unit() or ("", 1))[1]])


def with_shapes(table: pd.DataFrame, geometries: list[dict[str, Any]], crs: Any) -> Any:
    """Return a table as a GeoDataFrame, given each row's geometry in the form of GeoJSON."""
    library = geopandas()
    shape = optional_module("shapely.geometry", "GeoDataFrames", "geopandas").shape
    return library.GeoDataFrame(table, geometry=list(map(shape, geometries)), crs=crs)


def other_shapes(frame: Any) -> str | None:
    """Say so, with the remedy, if a GeoDataFrame holds other shapes than points."""
    if not (others := set(frame.geom_type[~frame.is_empty].dropna()) - {"Point"}):
        return None
    remedy = "X.explode()" if others == {"MultiPoint"} else "X.centroid"
    return f"X holds a {min(others)}, and not only points. To fit its places, pass {remedy}."


def _coordinates(frame: Any, count: int) -> Array:
    """Return the coordinates of each row's point, with NaN for a row that has none."""
    if complaint := other_shapes(frame):
        raise InputError(complaint)
    shapes = frame.geometry.where(~frame.is_empty.to_numpy())
    return np.column_stack([shapes.x, shapes.y, shapes.z][:count])


def _repeats(column: pd.Series, values: Array) -> bool:
    if column.dtype.kind not in "iuf" or not _varies(values):
        return False
    return np.array_equal(column.to_numpy(float, na_value=np.nan), values, equal_nan=True)


def _varies(values: Array) -> bool:
    return bool(pd.Series(values).nunique() > 1)
