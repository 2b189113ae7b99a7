"""Missions of QGroundControl (.plan) and Mission Planner (.waypoints). The home position is the depot."""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from ...core.errors import InputError, located
from ...core.helpers.decoding import member
from .fences import FENCE_AND_RALLY, Item, listed_fence, listed_rally_points, qgc_fence, qgc_rally_points
from .numerals import plain_number
from .sites import SiteList

_WAYPOINT, _LOITERS, _SPLINE = 16, (17, 18, 19, 31), 82  # MAVLink's commands
_LAND, _CHANGE_SPEED = 21, 178
_GLOBAL_FRAMES = (0, 3, 5, 6, 10, 11)


def read_qgc(document: dict[str, Any]) -> SiteList:
    mission = member(document, "mission", dict, "the QGroundControl plan")
    home = member(mission, "plannedHomePosition", list, "the mission")
    sites = _sites_of(home, list(plan_items(member(mission, "items", list, "the mission"))))
    sites.fence += qgc_fence(document, sites.notes)
    sites.rally_points += qgc_rally_points(document)
    return sites


def plan_items(items: list[Any]) -> Iterator[Item]:
    for number, item in enumerate(items, 1):
        where = f"mission item {number}"
        if member(item, "type", str, where) == "ComplexItem":
            kind = member(item, "complexItemType", str, where)
            if "landing" not in kind.lower():
                raise InputError(
                    f"{where} is a {kind[:30]} pattern, which has no single point: use plain waypoints"
                )
            yield Item(where, 0)
            continue
        params = member(item, "params", list, where) if "params" in item else []
        # Older files keep the position apart from the first four parameters.
        position = member(item, "coordinate", list, where) if "coordinate" in item else params[4:]
        command = member(item, "command", int, where)
        yield Item(where, command, item.get("frame"), params[0] if params else 0, tuple(position))


def read_waypoints(text: str) -> SiteList:
    items = listed_items(text)
    if (home := next(items, None)) is None:
        raise InputError("the mission has no items")
    others = list(items)
    if home.command == _CHANGE_SPEED and not any(home.position):
        # A file for PX4 has no home. It lands there, or else its tour begins there.
        landings = [item for item in others if item.command == _LAND]
        home = next(iter(landings + others), home)
        return _sites_of(home.position[:2], others)
    return _sites_of(home.position, others)


def listed_items(text: str) -> Iterator[Item]:
    lines = ((number, line.strip()) for number, line in enumerate(io.StringIO(text), 1))
    for number, line in lines:
        if line and not line.upper().startswith(("#", "QGC WPL")):
            with located(where := f"line {number}"):
                # With a decimal comma, the cells are still apart.
                cells = line.replace(",", ".").split() if re.search(r"\d\s+\d", line) else line.split(",")
                if len(cells) != 12:
                    raise InputError(f"a mission item has 12 numbers, not {len(cells)}")
                frame, command, hold, *position = (
                    0 if cells[at].strip().lower() == "nan" else plain_number(cells[at])
                    for at in (2, 3, 4, 8, 9, 10)
                )
            yield Item(where, int(min(max(command, 0), 2**16)), frame, hold, tuple(position))


def _sites_of(home: Sequence[Any], items: list[Item]) -> SiteList:
    sites, others, waits = SiteList(geographic=True, is_mission=True), 0, 0
    sites.add("the home position", *_position(home, "the home position"))
    for item in items:
        if item.command not in (_WAYPOINT, _SPLINE, *_LOITERS):
            others += item.command not in FENCE_AND_RALLY
            continue
        position = _position(item.position, item.where)
        if item.frame not in _GLOBAL_FRAMES and position != (0, 0):
            raise InputError(f"{item.where} is not given in latitude and longitude")
        sites.add(item.where, *position)
        waits += position != (0, 0) and (item.command in _LOITERS or bool(item.first))
    notes = {
        "the mission's order and altitudes are not kept": True,
        f"other items than waypoints, such as take-off and landing, are left out: {others}": others,
        f"loiters and holds become targets to fly over, with no time spent there: {waits}": waits,
    }
    sites.notes += [note for note, applies in notes.items() if applies]
    sites.fence = listed_fence(items, sites.notes)
    sites.rally_points = listed_rally_points(items, home[2] if len(home) > 2 else None, sites.notes)
    return sites


def _position(values: Iterable[Any], where: str) -> tuple[Any, Any]:
    """0, 0 where it is not set, for which QGroundControl also writes null."""
    pair = list(values)[:2]
    if len(pair) < 2:
        raise InputError(f"{where} has no latitude and longitude")
    return (0, 0) if pair == [None, None] else (pair[0], pair[1])
