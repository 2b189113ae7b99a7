"""Coordinate reference systems: from a file's x and y to WGS84 latitude and longitude."""

import functools
import re
from typing import Any

import numpy as np

from ...core.errors import InputError, located
from ..geography import check_degrees
from .sites import SiteList

WGS84, NONE = "EPSG:4326", "none"
_ROUGH_METRES = 5
_AREA_MARGIN = 1.0  # degrees


def named_in_file(text: str) -> str:
    """The code in a name, URN or URL. A file's own text never reaches PROJ, which can open files."""
    if re.search(r"CRS:?84", text, re.IGNORECASE):
        return WGS84
    code = r"\b(EPSG|ESRI)\b\D{0,40}(?:[\d.]{1,12}[:/])?(\d{4,6})\b"
    if match := re.search(code, text[:500], re.IGNORECASE):
        return f"{match[1].upper()}:{match[2]}"
    raise InputError(f"its crs {text[:80]} has no EPSG code: name one with --crs")


def is_in_degrees(crs: str) -> bool:
    return crs == WGS84 or (crs != NONE and _parsed(crs).is_geographic)


def _parsed(crs: str) -> Any:
    import pyproj  # slow to import, and plain x, y instances do without it

    try:
        system = pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(
            f"the crs {crs[:80]!r} is unknown: give a code such as EPSG:32631, or none"
        ) from None
    if not (system.is_geographic or system.is_projected):
        raise InputError(f"the crs {crs[:80]} ({system.name}) gives no position on a map")
    return system


def degrees_of(sites: SiteList, crs: str | None) -> np.ndarray | None:
    """Rows of WGS84 latitude and longitude, or None for plain x, y. The user's `crs` overrides the file's."""
    pairs = np.array([site.pair for site in sites.points])
    if sites.geographic:
        if crs and not is_in_degrees(crs):
            raise InputError(f"the file gives latitude and longitude, so --crs {crs} does not apply")
        pairs, crs = pairs[:, ::-1], crs or WGS84
    elif crs and sites.crs not in (None, WGS84, crs):
        sites.notes.append(f"--crs {crs} is used in place of the file's {sites.crs}")
    crs = crs or sites.crs
    if crs in (None, NONE):
        return None
    assert crs is not None
    if is_in_degrees(crs):
        hint = "" if sites.geographic else ": if x and y are projected, name their system with --crs"
        for site, (lon, lat) in zip(sites.points, pairs.tolist(), strict=True):
            with located(site.where):
                check_degrees(lat, lon, hint)
        pairs = np.column_stack([pairs[:, 0] - 360 * (pairs[:, 0] > 180), pairs[:, 1]])
    lon_lat = to_wgs84(pairs, crs, sites.notes)
    if len(faulty := np.flatnonzero(~np.isfinite(lon_lat).all(axis=1))):
        raise InputError(f"{sites.points[faulty[0]].where}: the position lies outside {_parsed(crs).name}")
    return lon_lat[:, ::-1]


@functools.lru_cache(8)
def transformer_of(crs: str) -> Any:
    """Its `transform` takes x and y in this system, and gives WGS84 longitude and latitude."""
    import pyproj

    system = _parsed(crs)
    try:
        return pyproj.Transformer.from_crs(system, WGS84, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"the crs {crs[:80]} ({system.name}) cannot be converted to WGS84") from None


def to_wgs84(pairs: np.ndarray, crs: str, notes: list[str]) -> np.ndarray:
    """Rows of longitude and latitude, which are not finite for positions that the system does not have."""
    if crs == WGS84:
        return pairs
    system = _parsed(crs)
    transformer = transformer_of(crs)
    lon, lat = transformer.transform(*pairs.T)
    if not (is_valid := np.isfinite(lon) & np.isfinite(lat)).any():
        return np.column_stack([lon, lat])
    accuracy = _accuracy(transformer)
    if not 0 <= accuracy <= _ROUGH_METRES:
        error = f"up to {accuracy:g} m" if accuracy > 0 else "an unknown distance"
        notes.append(f"the shift from {system.name} to WGS84 may be off by {error}: check it on a map")
    middle_lon, middle_lat = np.median(lon[is_valid]), np.median(lat[is_valid])
    if area := system.area_of_use:
        width = (area.east - area.west) % 360 or 360
        is_within = (middle_lon - area.west + _AREA_MARGIN) % 360 <= width + 2 * _AREA_MARGIN
        if not (is_within and area.south - _AREA_MARGIN <= middle_lat <= area.north + _AREA_MARGIN):
            notes.append(
                f"the points lie near {middle_lat:.2f}, {middle_lon:.2f}, outside the area of {system.name}: "
                "check the crs, and that x is east"
            )
    return np.column_stack([lon, lat])


def _accuracy(transformer: Any) -> float:
    """In metres, and negative if it is not known."""
    import pyproj

    try:
        return transformer.get_last_used_operation().accuracy
    except pyproj.exceptions.ProjError:  # there was no choice of operations
        return transformer.accuracy


def looks_like_degrees(pairs: np.ndarray) -> bool:
    """Fractional numbers within the globe's range, in a patch away from the origin and the unit square."""
    spread, (least, most) = np.ptp(pairs, axis=0).max(), np.sort(np.abs(pairs).max(axis=0))
    is_fine = (pairs != pairs.round(0 if spread < 15 else 2)).any()
    return bool(is_fine and least <= 90 and max(1.0, 1.3 * spread) < most <= 360)
