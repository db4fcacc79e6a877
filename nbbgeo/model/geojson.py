"""Lines on a map: as GeoJSON (RFC 7946), or in the fit's own reference system."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nbbgeo._arrays import Array
from nbbgeo._warnings import warn
from nbbgeo.columns.axes import horizontal_axes, in_map_order, is_height, lonlat_among
from nbbgeo.errors import GeometryError
from nbbgeo.model.record import Fit

Geometry = dict[str, Any]

_NO_POSITIONS = (
    "GeoJSON holds longitudes and latitudes, or two or three plain coordinates, and these rows are "
    "neither, so they make no map. Fit with lonlat, or write the branches as a table."
)


def geometries(record: Fit, lines: Sequence[Array], is_geojson: bool) -> list[Geometry]:
    """Return the geometry of each line through points in the user's units."""
    transform, places = record.transform, record.map
    if transform.lonlat:
        lines = [_lonlat_and_height(record, points) for points in lines]
    elif places is not None:
        lines = [points[:, : len(places.axes)] for points in lines]
    elif transform.is_flat.all():
        columns = map_columns(record.labels, record.table(), is_geojson)
        lines = [points[:, columns] for points in lines]
    else:
        raise GeometryError(_NO_POSITIONS)
    is_on_globe = bool(transform.lonlat)
    if is_geojson and places is not None and places.crs is not None:
        lines, is_on_globe = [places.on_globe(points) for points in lines], True
    if is_geojson and not is_on_globe:
        warn(
            "The model has no lonlat, so its coordinates are written as they are. A GeoJSON reader "
            "takes them for longitude and latitude, unless it is told of another coordinate system."
        )
    return [_geometry(_cut_at_date_line(line) if is_on_globe else [line]) for line in lines]


def map_columns(labels: list[Any] | None, table: Array, is_geojson: bool = True) -> list[int]:
    """Return plain columns in a map's order: east, north, up. Refuse what it would misread."""
    n, names = table.shape[1], labels or []
    pair = lonlat_among(names, np.nan_to_num(table)) if labels else []
    rest = [j for j in range(n) if j not in pair]
    if is_geojson and pair and (pair != [0, 1] or not all(is_height(names[j]) for j in rest)):
        lon, lat = (names[j] for j in pair)
        raise GeometryError(
            f"{lon!r} and {lat!r} look like a longitude and a latitude, but are not named as such. "
            f"GeoJSON holds just those, in that order. Fit with lonlat=({lon!r}, {lat!r})."
        )
    if n not in (2, 3):
        raise GeometryError(_NO_POSITIONS)
    columns = in_map_order(names, n)
    if labels and n == 3 and not is_height(third := labels[columns[2]]):
        is_whole = not np.nansum(table[:, columns[2]].round(9) % 1)
        if horizontal_axes(names) or is_whole:
            raise GeometryError(
                f"A map would take {third!r} for the altitude. Fit with carry=[{third!r}] or, if "
                "it is one, name the column z."
            )
    return columns


def _lonlat_and_height(record: Fit, points: Array) -> Array:
    positions = points[:, list(record.transform.lonlat)]
    if record.transform.vertical is None:
        return positions
    column, rise = record.transform.vertical
    return np.column_stack([positions, 1000 * rise * points[:, column]])


def _geometry(parts: list[Array]) -> Geometry:
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": parts[0].tolist()}
    return {"type": "MultiLineString", "coordinates": [part.tolist() for part in parts]}


def _cut_at_date_line(positions: Array) -> list[Array]:
    """Return the parts of a line that begins with longitudes, each within 180 degrees of 0."""
    positions = positions.copy()
    positions[:, 0] = (positions[:, 0] + 180) % 360 - 180
    parts, first, entry = [], 0, positions[:0]
    for last in np.flatnonzero(np.abs(np.diff(positions[:, 0])) > 180):
        here, there = positions[last], positions[last + 1].copy()
        edge = np.copysign(180, here[0])
        there[0] += 2 * edge
        crossing = here + (there - here) * ((edge - here[0]) / (there[0] - here[0] or 1.0))
        crossing[0] = edge
        parts.append(np.vstack([entry, positions[first : last + 1], crossing]))
        first, entry = int(last) + 1, np.r_[-edge, crossing[1:]]
    return [*parts, np.vstack([entry, positions[first:]])]
