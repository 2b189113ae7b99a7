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
_RETURN_POINT, _RALLY_POINT = 5000, 5100
_CORNERS, _CIRCLES = {5001: KEEP_IN, 5002: KEEP_OUT}, {5003: KEEP_IN, 5004: KEEP_OUT}
FENCE_AND_RALLY = (_RETURN_POINT, _RALLY_POINT, *_CORNERS, *_CIRCLES)
_ABOVE_THE_SEA = (0, 5)  # MAV_FRAME
_ABOVE_THE_TERRAIN = (10, 11)
_RETURN_NOTE = "the fence's return point is not exported: add it again in the ground station"


class Item(NamedTuple):
    where: str
    command: int
    frame: Any = None
    first: Any = None  # its first parameter, such as a waypoint's seconds
    position: tuple[Any, ...] = ()  # latitude, longitude and perhaps altitude


def _part(document: dict[str, Any], key: str, listed: str) -> list[Any]:
    part = member(document, key, dict, "the plan") if document.get(key) else {}
    return member(part, listed, list, key) if part.get(listed) else []


def _lon_lat(pair: Any) -> Any:
    return list(pair[1::-1]) if isinstance(pair, list | tuple) else pair


def qgc_fence(document: dict[str, Any], notes: list[str]) -> list[Outline]:
    outlines = []
    for shape in ("polygon", "circle"):
        for number, entry in enumerate(_part(document, "geoFence", f"{shape}s"), 1):
            where = f"fence {shape} {number}"
            kind = KEEP_IN if member(entry, "inclusion", bool, where) else KEEP_OUT
            if shape == "polygon":
                corners, radius = member(entry, shape, list, where), None
            else:
                circle = member(entry, shape, dict, where)
                corners = [member(circle, "center", list, where)]
                radius = member(circle, "radius", int | float, where)
            outlines.append(Outline(where, kind, "", [list(map(_lon_lat, corners))], radius))
    if corners := _part(document, "geoFence", "polygon"):  # the first version has one, to stay within
        outlines.append(Outline("the fence", KEEP_IN, "", [list(map(_lon_lat, corners))]))
    notes += [_RETURN_NOTE] * bool(_part(document, "geoFence", "breachReturn"))
    return outlines


def listed_fence(items: list[Item], notes: list[str]) -> list[Outline]:
    outlines: list[Outline] = []
    missing, command = 0, None
    for item in items:
        corner = _lon_lat(item.position)
        if missing and item.command != command:
            break
        if missing:
            outlines[-1].rings[0].append(corner)
            missing -= 1
        elif item.command in _CORNERS:
            outlines.append(Outline(item.where, _CORNERS[item.command], "", [[corner]]))
            missing, command = item.first - 1, item.command
        elif item.command in _CIRCLES:
            outlines.append(Outline(item.where, _CIRCLES[item.command], "", [[corner]], item.first))
        notes += [_RETURN_NOTE] * (item.command == _RETURN_POINT)
    if missing:
        raise InputError(f"{outlines[-1].where}: the fence's polygon has other corners than it states")
    return outlines


def corner_list(text: str, is_fence: bool, notes: list[str]) -> Outline:
    """Mission Planner's .poly file, or its .fen, whose first line is the return point."""
    corners = []
    for number, line in enumerate(text.split("\n"), 1):
        if content := line.partition("#")[0].strip():
            # With a decimal comma, the cells are still apart.
            cells = (
                content.replace(",", ".").split() if re.search(r"\d\s+[-\d]", content) else content.split(",")
            )
            with located(f"line {number}"):
                if len(cells) < 2:
                    raise InputError("a corner is a latitude and a longitude")
                corners.append([plain_number(cells[1]), plain_number(cells[0])])
    if len(corners) < 3:
        raise InputError("a polygon needs three corners or more")
    if is_fence or corners[1] == corners[-1] != corners[0]:
        notes.append(_RETURN_NOTE)
        return Outline("the fence", KEEP_IN, "", [corners[1:]])
    return Outline("the polygon", UNSTATED, "", [corners])


def qgc_rally_points(document: dict[str, Any]) -> list[tuple[float, ...]]:
    listed = enumerate(_part(document, "rallyPoints", "points"), 1)
    return [_rally_point(f"rally point {number}", point) for number, point in listed]


def listed_rally_points(items: list[Item], home_elevation: Any, notes: list[str]) -> list[tuple[float, ...]]:
    """Return them with their metres above home, whichever frame the file has."""
    points: list[tuple[float, ...]] = []
    for item in items:
        if item.command != _RALLY_POINT:
            continue
        lat, lon, altitude = _rally_point(item.where, item.position)
        if item.frame in _ABOVE_THE_SEA:
            if (
                not isinstance(home_elevation, int | float)
                or not home_elevation
                or altitude <= home_elevation
            ):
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
