"""From a file's polygons and lines to shapes on an instance's plane."""

from typing import Any

import numpy as np
import shapely

from ...core.coverage import polygons_in
from ...core.errors import InputError
from ..geography import MAX_RANGE_METRES, check_degrees, projected
from .crs import NONE, WGS84, is_in_degrees, to_wgs84
from .drawn_areas import DrawnArea
from .parts import InstanceParts
from .zones.rings import positions

_LARGEST_DEGREES = 360


def shapes_of(area: DrawnArea, parts: InstanceParts, notes: list[str]) -> list[Any]:
    """Return the area's line or polygon. An outline that crosses itself gives a polygon for each loop."""
    if not isinstance(area.rings, list) or not area.rings:
        raise InputError("it has no corners")
    rings = [_on_the_plane(ring, area.crs, parts, notes) for ring in area.rings]
    least = 2 if area.is_line else 3
    if any(len(np.unique(ring, axis=0)) < least for ring in rings):
        raise InputError(f"it needs {least} or more different corners")
    if area.is_line:
        return [shapely.linestrings(rings[0])]

    outline, *holes = rings
    polygon = shapely.Polygon(outline, holes)
    if polygon.is_valid:
        return [polygon]
    loops = polygons_in(shapely.make_valid(polygon, method="structure"))
    if not loops:
        raise InputError("it has no room for a lane, as its corners lie on one line")
    notes.append(f"the outline of {area.name or area.where} crosses itself, so each of its loops is mapped")
    return loops


def _on_the_plane(ring: Any, crs: str | None, parts: InstanceParts, notes: list[str]) -> np.ndarray:
    points, is_whole = positions(ring)
    if not is_whole:
        raise InputError("its positions must be pairs of numbers")
    lat_lon = parts.sites.lat_lon
    if lat_lon is None:
        if crs is not None and is_in_degrees(crs):
            raise InputError("it is in latitude and longitude, and the sites in plain x, y: see --crs")
        return points

    # A file that names no system shares the sites', unless it is in degrees.
    if crs is None and parts.crs not in (None, NONE) and np.abs(points).max() > _LARGEST_DEGREES:
        crs = parts.crs
    lon_lat = to_wgs84(points, crs or WGS84, notes)
    for lon, lat in lon_lat.tolist():
        check_degrees(lat, lon, ": areas are written longitude first")

    points = projected(lat_lon[0], np.fliplr(lon_lat))
    farthest = np.hypot(*points.T).max()
    if not farthest <= MAX_RANGE_METRES:
        raise InputError(
            f"it is {farthest / 1000:,.0f} km from the depot, and the limit is "
            f"{MAX_RANGE_METRES // 1000} km: areas are written longitude first"
        )
    return points
