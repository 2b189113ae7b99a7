"""Coordinate reference systems: from a file's x and y to WGS84 latitude and longitude."""

import functools
import re
from typing import TYPE_CHECKING

import numpy as np

from ...core.errors import InputError, located
from ..geography import check_degrees
from .sites import SiteList

if TYPE_CHECKING:
    import pyproj

WGS84 = "EPSG:4326"
NONE = "none"  # x and y are plain numbers
_CODE = re.compile(r"\b(EPSG|ESRI)\b\D{0,40}(?:[\d.]{1,12}[:/])?(\d{4,6})\b", re.IGNORECASE)
_ROUGH_METRES = 5
_AREA_MARGIN = 1.0  # degrees


def tidy_crs(crs: object) -> str | None:
    """Return the user's crs as text, with `WGS84` and `NONE` in one spelling."""
    if crs is None:
        return None
    text = str(crs).strip()
    for known in (NONE, WGS84):
        if text.lower() == known.lower():
            return known
    return text


def named_in_file(text: str) -> str:
    """Return the code in a name, URN or URL. A file's own text never reaches PROJ, which can open files."""
    if re.search(r"CRS:?84", text, re.IGNORECASE):
        return WGS84
    match = _CODE.search(text[:500])
    if match is None:
        raise InputError(f"its crs {text[:80]} has no EPSG code: name one with --crs")
    authority, number = match.groups()
    return f"{authority.upper()}:{number}"


def check_crs(crs: str) -> None:
    """Raise unless the crs is `NONE`, or a system that gives positions on a map."""
    if crs not in (WGS84, NONE):
        _parsed(crs)


def is_in_degrees(crs: str) -> bool:
    """Tell whether x and y are longitude and latitude in this system."""
    if crs == NONE:
        return False
    return crs == WGS84 or _parsed(crs).is_geographic


def _parsed(crs: str) -> "pyproj.CRS":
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


def degrees_of(sites: SiteList, user_crs: str | None) -> np.ndarray | None:
    """Return rows of WGS84 latitude and longitude, or None for plain x, y."""
    crs = _crs_in_force(sites, user_crs)
    if crs is None or crs == NONE:
        return None

    pairs = np.array([point.pair for point in sites.points])
    if sites.geographic:
        pairs = pairs[:, ::-1]  # x is the longitude
    if is_in_degrees(crs):
        _check_all_degrees(sites, pairs)
        pairs[pairs[:, 0] > 180, 0] -= 360

    lon_lat = to_wgs84(pairs, crs, sites.notes)
    is_valid = np.isfinite(lon_lat).all(axis=1)
    if not is_valid.all():
        faulty = sites.points[is_valid.argmin()]
        raise InputError(f"{faulty.where}: the position lies outside {_parsed(crs).name}")
    return lon_lat[:, ::-1]


def _crs_in_force(sites: SiteList, user_crs: str | None) -> str | None:
    """Return the user's crs, or else the file's."""
    if not user_crs:
        return WGS84 if sites.geographic else sites.crs
    if sites.geographic:
        if not is_in_degrees(user_crs):
            raise InputError(f"the file gives latitude and longitude, so --crs {user_crs} does not apply")
    elif sites.crs not in (None, WGS84, user_crs):
        sites.notes.append(f"--crs {user_crs} is used in place of the file's {sites.crs}")
    return user_crs


def _check_all_degrees(sites: SiteList, lon_lat: np.ndarray) -> None:
    hint = "" if sites.geographic else ": if x and y are projected, name their system with --crs"
    for point, (lon, lat) in zip(sites.points, lon_lat.tolist(), strict=True):
        with located(point.where):
            check_degrees(lat, lon, hint)


@functools.lru_cache(8)
def transformer_of(crs: str) -> "pyproj.Transformer":
    """Return the transformer from x and y in this system to WGS84 longitude and latitude."""
    import pyproj

    system = _parsed(crs)
    try:
        return pyproj.Transformer.from_crs(system, WGS84, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"the crs {crs[:80]} ({system.name}) cannot be converted to WGS84") from None


def to_wgs84(pairs: np.ndarray, crs: str, notes: list[str]) -> np.ndarray:
    """Return rows of longitude and latitude, which are not finite for positions that the system lacks."""
    if crs == WGS84:
        return pairs
    system = _parsed(crs)
    transformer = transformer_of(crs)
    lon, lat = transformer.transform(pairs[:, 0], pairs[:, 1])

    is_valid = np.isfinite(lon) & np.isfinite(lat)
    if is_valid.any():
        _note_rough_shift(system, transformer, notes)
        middle_lon = np.median(lon[is_valid])
        middle_lat = np.median(lat[is_valid])
        if not _is_in_area_of_use(system, middle_lon, middle_lat):
            notes.append(
                f"the points lie near {middle_lat:.2f}, {middle_lon:.2f}, outside the area of {system.name}: "
                "check the crs, and that x is east"
            )
    return np.column_stack([lon, lat])


def _note_rough_shift(system: "pyproj.CRS", transformer: "pyproj.Transformer", notes: list[str]) -> None:
    accuracy = _accuracy(transformer)
    if 0 <= accuracy <= _ROUGH_METRES:
        return
    error = f"up to {accuracy:g} m" if accuracy > 0 else "an unknown distance"
    notes.append(f"the shift from {system.name} to WGS84 may be off by {error}: check it on a map")


def _accuracy(transformer: "pyproj.Transformer") -> float:
    """Return the latest transformation's accuracy in metres, which is negative if it is not known."""
    import pyproj

    try:
        return transformer.get_last_used_operation().accuracy
    except pyproj.exceptions.ProjError:  # there was no choice of operations
        return transformer.accuracy


def _is_in_area_of_use(system: "pyproj.CRS", lon: float, lat: float) -> bool:
    area = system.area_of_use
    if not area:
        return True
    # An area may lie across the 180th meridian, or reach all around.
    width = (area.east - area.west) % 360 or 360
    degrees_east = (lon - area.west + _AREA_MARGIN) % 360
    has_longitude = degrees_east <= width + 2 * _AREA_MARGIN
    has_latitude = area.south - _AREA_MARGIN <= lat <= area.north + _AREA_MARGIN
    return has_longitude and has_latitude


def looks_like_degrees(pairs: np.ndarray) -> bool:
    """Tell whether these are fractional numbers within the globe's range, in a patch away from the origin."""
    extent = np.ptp(pairs, axis=0).max()
    decimals = 0 if extent < 15 else 2
    is_fractional = (pairs != pairs.round(decimals)).any()

    # Either column may be the latitude.
    largest_lat, largest_lon = np.sort(np.abs(pairs).max(axis=0))
    is_on_globe = largest_lat <= 90 and largest_lon <= 360
    is_off_origin = largest_lon > max(1.0, 1.3 * extent)  # which the unit square is not
    return bool(is_fractional and is_on_globe and is_off_origin)
