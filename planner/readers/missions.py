"""Missions of QGroundControl (.plan) and Mission Planner (.waypoints). The home position is the depot."""

import io
import re
from collections.abc import Iterator, Sequence
from typing import Any

from ...core.errors import InputError, located
from ...core.helpers.decoding import member
from ..missions.commands import LANDINGS
from .fences import FENCE_AND_RALLY, Item, listed_fence, listed_rally_points, qgc_fence, qgc_rally_points
from .numerals import plain_number
from .qgc_surveys import is_survey, qgc_areas
from .sites import UNSET, SiteList

WAYPOINTS_TITLE = "QGC WPL"  # how a .waypoints file begins

# MAVLink's commands and frames.
_NO_COMMAND = 0
_WAYPOINT = 16
_LOITERS = (17, 18, 19, 31)
_SPLINE_WAYPOINT = 82
_CHANGE_SPEED = 178
_BEYOND_COMMANDS = 2**16
_GLOBAL_FRAMES = (0, 3, 5, 6, 10, 11)

# The columns of a .waypoints file.
_COLUMN_COUNT = 12
_FRAME_COLUMN = 2
_COMMAND_COLUMN = 3
_FIRST_PARAMETER_COLUMN = 4
_POSITION_COLUMNS = slice(8, 11)


def read_qgc(document: dict[str, Any]) -> SiteList:
    """Return the home, waypoints, surveys, fence and rally points of a .plan file."""
    mission = member(document, "mission", dict, "the QGroundControl plan")
    home = member(mission, "plannedHomePosition", list, "the mission")
    entries = member(mission, "items", list, "the mission")
    sites = _sites_of(home, list(plan_items(entries)))
    sites.areas += qgc_areas(entries, sites.notes)
    sites.fence += qgc_fence(document, sites.notes)
    sites.rally_points += qgc_rally_points(document)
    return sites


def plan_items(items: list[Any]) -> Iterator[Item]:
    """Yield the items of a .plan file's mission, but for its surveys."""
    for number, entry in enumerate(items, 1):
        where = f"mission item {number}"
        if is_survey(entry):
            continue
        if member(entry, "type", str, where) == "ComplexItem":
            yield _landing_pattern(entry, where)
        else:
            yield _simple_item(entry, where)


def _landing_pattern(entry: dict[str, Any], where: str) -> Item:
    kind = member(entry, "complexItemType", str, where)
    if "landing" not in kind.lower():
        raise InputError(f"{where} is a {kind[:30]} pattern, which has no single point: use plain waypoints")
    return Item(where, _NO_COMMAND)


def _simple_item(entry: dict[str, Any], where: str) -> Item:
    parameters = []
    if "params" in entry:
        parameters = member(entry, "params", list, where)
    position = parameters[4:]
    if "coordinate" in entry:  # older files keep the position apart from the first four parameters
        position = member(entry, "coordinate", list, where)
    command = member(entry, "command", int, where)
    first_parameter = parameters[0] if parameters else 0
    return Item(where, command, entry.get("frame"), first_parameter, tuple(position))


def read_waypoints(text: str) -> SiteList:
    """Return the home, waypoints, fence and rally points of a .waypoints file."""
    items = list(listed_items(text))
    if not items:
        raise InputError("the mission has no items")
    first, *others = items
    if first.command != _CHANGE_SPEED or any(first.position):
        return _sites_of(first.position, others)

    # A file for PX4 has no home. It lands there, or else its tour begins there.
    landings = [item for item in others if item.command in LANDINGS]
    candidates = [*landings, *others, first]
    lat_lon = candidates[0].position[:2]
    return _sites_of(lat_lon, others)


def listed_items(text: str) -> Iterator[Item]:
    """Yield the items of a .waypoints file."""
    for number, line in enumerate(io.StringIO(text), 1):
        line = line.strip()
        if not line or line.upper().startswith(("#", WAYPOINTS_TITLE)):
            continue
        where = f"line {number}"
        with located(where):
            item = _listed_item(line, where)
        yield item


def _listed_item(line: str, where: str) -> Item:
    # With a decimal comma, the cells are still apart.
    has_spaces = re.search(r"\d\s+\d", line)
    cells = line.replace(",", ".").split() if has_spaces else line.split(",")
    if len(cells) != _COLUMN_COUNT:
        raise InputError(f"a mission item has {_COLUMN_COUNT} numbers, not {len(cells)}")

    frame = _number(cells[_FRAME_COLUMN])
    command = _number(cells[_COMMAND_COLUMN])
    first_parameter = _number(cells[_FIRST_PARAMETER_COLUMN])
    position = tuple(_number(cell) for cell in cells[_POSITION_COLUMNS])
    command = min(max(command, _NO_COMMAND), _BEYOND_COMMANDS)
    return Item(where, int(command), frame, first_parameter, position)


def _number(cell: str) -> float:
    if cell.strip().lower() == "nan":
        return 0
    return plain_number(cell)


def _sites_of(home: Sequence[Any], items: list[Item]) -> SiteList:
    sites = SiteList(geographic=True, is_mission=True)
    sites.add("the home position", *_lat_lon(home, "the home position"))
    left_out = 0
    holds = 0
    for item in items:
        if item.command in (_WAYPOINT, _SPLINE_WAYPOINT, *_LOITERS):
            lat_lon = _lat_lon(item.position, item.where)
            if lat_lon != UNSET and item.frame not in _GLOBAL_FRAMES:
                raise InputError(f"{item.where} is not given in latitude and longitude")
            sites.add(item.where, *lat_lon)
            if lat_lon != UNSET and (item.command in _LOITERS or item.first):
                holds += 1
        elif item.command not in FENCE_AND_RALLY:
            left_out += 1

    notes = sites.notes
    notes.append("the mission's order and altitudes are not kept")
    if left_out:
        notes.append(f"other items than waypoints, such as take-off and landing, are left out: {left_out}")
    if holds:
        notes.append(f"loiters and holds become targets to fly over, with no time spent there: {holds}")

    home_elevation = home[2] if len(home) > 2 else None
    sites.fence = listed_fence(items, notes)
    sites.rally_points = listed_rally_points(items, home_elevation, notes)
    return sites


def _lat_lon(position: Sequence[Any], where: str) -> tuple[Any, Any]:
    """Return a position's first two values, or `UNSET`, for which QGroundControl also writes null."""
    if len(position) < 2:
        raise InputError(f"{where} has no latitude and longitude")
    lat, lon = position[:2]
    if lat is None and lon is None:
        return UNSET
    return lat, lon
