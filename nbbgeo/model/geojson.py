"""Lines as GeoJSON (RFC 7946)."""

from typing import Any

import numpy as np

from nbbgeo._arrays import Array
from nbbgeo._warnings import warn
from nbbgeo.columns.table import TableTransform
from nbbgeo.errors import GeometryError


def check_mappable(transform: TableTransform) -> None:
    """Refuse rows that are not positions, and warn of positions that are not on the globe."""
    if transform.lonlat:
        return
    if len(transform.scale) not in (2, 3) or not transform.is_flat.all():
        raise GeometryError(
            "GeoJSON holds longitudes and latitudes, or two or three plain coordinates, and these "
            "rows are neither. Fit with lonlat, or write the branches as a table."
        )
    warn(
        "The model has no lonlat, so its columns are written as they are. A GeoJSON reader takes "
        "them for longitude and latitude, unless it is told of another coordinate system."
    )


def feature(points: Array, transform: TableTransform, properties: dict[str, Any]) -> dict[str, Any]:
    """Return the feature of a line through points in the user's units."""
    parts = [points]
    if transform.lonlat:
        positions = points[:, list(transform.lonlat)]
        if transform.vertical:
            column, rise = transform.vertical
            positions = np.column_stack([positions, 1000 * rise * points[:, column]])
        parts = _cut_at_date_line(positions)
    lines = [part.tolist() for part in parts]
    kind, coordinates = ("LineString", lines[0]) if len(lines) == 1 else ("MultiLineString", lines)
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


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
        first, entry = last + 1, np.r_[-edge, crossing[1:]]
    return [*parts, np.vstack([entry, positions[first:]])]
