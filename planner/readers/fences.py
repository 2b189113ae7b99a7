"""The fence and the rally points of a mission."""

import re
from typing import Any, NamedTuple

from ...core.errors import InputError, finite_number, located
from ...core.helpers.decoding import member
from ...core.zones import KEEP_IN, KEEP_OUT
from ..geography import check_degrees
from .numerals import plain_number
from .outlines import UNSTATED, Outline

# MAVLink's commands.
_RETURN_POINT = 5000
_CORNERS = {5001: KEEP_IN, 5002: KEEP_OUT}
_CIRCLES = {5003: KEEP_IN, 5004: KEEP_OUT}
_RALLY_POINT = 5100
FENCE_AND_RALLY = (_RETURN_POINT, _RALLY_POINT, *_CORNERS, *_CIRCLES)

# MAVLink's frames.
_ABOVE_THE_SEA = (0, 5)
_ABOVE_THE_TERRAIN = (10, 11)

_RETURN_NOTE = "the fence's return point is not exported: add it again in the ground station"


class Item(NamedTuple):
    """One command of a mission, as its file gives it."""

    where: str
    command: int
    frame: Any = None
    first: Any = None  # its first parameter, such as a waypoint's seconds
    position: tuple[Any, ...] = ()  # latitude, longitude and perhaps altitude


def qgc_fence(document: dict[str, Any], notes: list[str]) -> list[Outline]:
    """Return the polygons and circles of a QGroundControl plan's fence."""
    outlines = []
    for number, entry in enumerate(_qgc_list(document, "geoFence", "polygons"), 1):
        outlines.append(_qgc_polygon(f"fence polygon {number}", entry))
    for number, entry in enumerate(_qgc_list(document, "geoFence", "circles"), 1):
        outlines.append(_qgc_circle(f"fence circle {number}", entry))

    # The format's first version has a single polygon, to stay within.
    corners = _qgc_list(document, "geoFence", "polygon")
    if corners:
        outlines.append(Outline("the fence", KEEP_IN, rings=[_ring(corners)]))

    if _qgc_list(document, "geoFence", "breachReturn"):
        notes.append(_RETURN_NOTE)
    return outlines


def _qgc_list(document: dict[str, Any], section_key: str, list_key: str) -> list[Any]:
    """Return a list in a section of a plan. Either may be missing."""
    if not document.get(section_key):
        return []
    section = member(document, section_key, dict, "the plan")
    if not section.get(list_key):
        return []
    return member(section, list_key, list, section_key)


def _qgc_polygon(where: str, entry: Any) -> Outline:
    kind = _qgc_kind(where, entry)
    corners = member(entry, "polygon", list, where)
    return Outline(where, kind, rings=[_ring(corners)])


def _qgc_circle(where: str, entry: Any) -> Outline:
    kind = _qgc_kind(where, entry)
    circle = member(entry, "circle", dict, where)
    centre = member(circle, "center", list, where)
    radius = member(circle, "radius", int | float, where)
    return Outline(where, kind, rings=[_ring([centre])], radius=radius)


def _qgc_kind(where: str, entry: Any) -> str:
    is_inclusion = member(entry, "inclusion", bool, where)
    return KEEP_IN if is_inclusion else KEEP_OUT


def _ring(positions: list[Any]) -> list[Any]:
    return [_lon_lat(position) for position in positions]


def _lon_lat(position: Any) -> Any:
    """Return a position's longitude and latitude. A faulty one is passed on, to be reported as its ring's."""
    if not isinstance(position, list | tuple):
        return position
    lat_lon = position[:2]
    return list(reversed(lat_lon))


def listed_fence(items: list[Item], notes: list[str]) -> list[Outline]:
    """Return the fence in a list of items.

    An item's first parameter is the number of its polygon's corners, or its circle's radius.
    """
    outlines: list[Outline] = []
    missing_corners = 0
    polygon_command = None
    for item in items:
        point = _lon_lat(item.position)
        if missing_corners:
            if item.command != polygon_command:
                break
            outlines[-1].rings[0].append(point)
            missing_corners -= 1
        elif item.command in _CORNERS:
            outlines.append(Outline(item.where, _CORNERS[item.command], rings=[[point]]))
            missing_corners = item.first - 1
            polygon_command = item.command
        elif item.command in _CIRCLES:
            outlines.append(Outline(item.where, _CIRCLES[item.command], rings=[[point]], radius=item.first))
        elif item.command == _RETURN_POINT:
            notes.append(_RETURN_NOTE)

    if missing_corners:
        raise InputError(f"{outlines[-1].where}: the fence's polygon has other corners than it states")
    return outlines


def corner_list(text: str, is_fence: bool, notes: list[str]) -> Outline:
    """Return the polygon of Mission Planner's .poly file, or of its .fen, which has a return point first."""
    corners = []
    for number, line in enumerate(text.split("\n"), 1):
        content = line.partition("#")[0].strip()
        if content:
            with located(f"line {number}"):
                corners.append(_corner(content))
    if len(corners) < 3:
        raise InputError("a polygon needs three corners or more")

    closes_on_second_line = corners[1] == corners[-1] != corners[0]
    if is_fence or closes_on_second_line:
        notes.append(_RETURN_NOTE)
        return Outline("the fence", KEEP_IN, rings=[corners[1:]])
    return Outline("the polygon", UNSTATED, rings=[corners])


def _corner(line: str) -> list[float]:
    """Return a line's longitude and latitude. Where spaces part its numbers, a comma is a decimal one."""
    is_parted_by_spaces = re.search(r"\d\s+[-\d]", line)
    cells = line.replace(",", ".").split() if is_parted_by_spaces else line.split(",")
    if len(cells) < 2:
        raise InputError("a corner is a latitude and a longitude")
    lat, lon = cells[:2]
    return [plain_number(lon), plain_number(lat)]


def qgc_rally_points(document: dict[str, Any]) -> list[tuple[float, ...]]:
    """Return the latitude, longitude and altitude of each rally point of a QGroundControl plan."""
    points = _qgc_list(document, "rallyPoints", "points")
    return [_rally_point(f"rally point {number}", point) for number, point in enumerate(points, 1)]


def listed_rally_points(items: list[Item], home_elevation: Any, notes: list[str]) -> list[tuple[float, ...]]:
    """Return the rally points among the items, with their metres above home whichever frame the file has."""
    is_home_known = isinstance(home_elevation, int | float) and home_elevation != 0
    points: list[tuple[float, ...]] = []
    for item in items:
        if item.command != _RALLY_POINT:
            continue

        lat, lon, altitude = _rally_point(item.where, item.position)
        if item.frame in _ABOVE_THE_SEA:
            if not is_home_known or altitude <= home_elevation:
                notes.append(
                    f"{item.where}: the rally point is left out, as its altitude is above the sea, and "
                    "home's is not given or not below it: add it again in the ground station"
                )
                continue
            altitude = round(altitude - home_elevation, 2)
        elif item.frame in _ABOVE_THE_TERRAIN:
            notes.append("a rally point's altitude above the terrain is taken as above home")
        points.append((lat, lon, altitude))
    return points


def _rally_point(where: str, point: Any) -> tuple[float, ...]:
    with located(where):
        if not isinstance(point, list | tuple) or len(point) != 3:
            raise InputError("it needs a latitude, a longitude and an altitude")
        lat, lon, altitude = (finite_number("a coordinate", value) for value in point)
        check_degrees(lat, lon)
    return lat, lon, altitude
