"""Missions of QGroundControl (.plan) and Mission Planner (.waypoints). The home position is the depot."""

import io
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from ...core.errors import InputError, located
from ...core.helpers.decoding import member
from .numerals import plain_number
from .sites import Sites

_WAYPOINT, _LOITERS, _SPLINE = 16, (17, 18, 19, 31), 82  # MAVLink's commands
_FENCE_COMMANDS, _RALLY_POINT = range(5000, 5005), 5100
_GLOBAL_FRAMES = (0, 3, 5, 6, 10, 11)
_FENCE_NOTE = "the file's geofence is not obeyed, and is not exported: check the tours against it"
_RALLY_NOTE = "the file's rally points are not exported: add them again in the ground station"


class _Item(NamedTuple):
    where: str
    command: int
    frame: Any = None
    hold: Any = None  # a waypoint's seconds
    position: tuple[Any, ...] = ()  # latitude, longitude and perhaps altitude


def read_qgc(document: dict[str, Any]) -> Sites:
    mission = member(document, "mission", dict, "the QGroundControl plan")
    home = member(mission, "plannedHomePosition", list, "the mission")
    sites = _sites_of(home, _plan_items(member(mission, "items", list, "the mission")))
    for key, note in (("geoFence", _FENCE_NOTE), ("rallyPoints", _RALLY_NOTE)):
        part = document.get(key)
        if isinstance(part, dict) and any(map(part.get, ("circles", "polygons", "polygon", "points"))):
            sites.notes.append(note)
    return sites


def _plan_items(items: list[Any]) -> Iterator[_Item]:
    for number, item in enumerate(items, 1):
        where = f"mission item {number}"
        if member(item, "type", str, where) == "ComplexItem":
            kind = member(item, "complexItemType", str, where)
            if "landing" not in kind.lower():
                raise InputError(
                    f"{where} is a {kind[:30]} pattern, which has no single point: use plain waypoints"
                )
            yield _Item(where, 0)
            continue
        params = member(item, "params", list, where) if "params" in item else []
        # Older files keep the position apart from the first four parameters.
        position = member(item, "coordinate", list, where) if "coordinate" in item else params[4:]
        command = member(item, "command", int, where)
        yield _Item(where, command, item.get("frame"), params[0] if params else 0, tuple(position))


def read_waypoints(text: str) -> Sites:
    items = _listed_items(text)
    if (home := next(items, None)) is None:
        raise InputError("the mission has no items")
    return _sites_of(home.position, items)


def _listed_items(text: str) -> Iterator[_Item]:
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
            yield _Item(where, int(min(max(command, 0), 2**16)), frame, hold, tuple(position))


def _sites_of(home: Iterable[Any], items: Iterable[_Item]) -> Sites:
    sites, others, waits = Sites(geographic=True, is_mission=True), list[int](), 0
    sites.add("the home position", *_position(home, "the home position"))
    for item in items:
        if item.command not in (_WAYPOINT, _SPLINE, *_LOITERS):
            others.append(item.command)
            continue
        position = _position(item.position, item.where)
        if item.frame not in _GLOBAL_FRAMES and position != (0, 0):
            raise InputError(f"{item.where} is not given in latitude and longitude")
        sites.add(item.where, *position)
        waits += position != (0, 0) and (item.command in _LOITERS or bool(item.hold))
    notes = {
        "the mission's order and altitudes are not kept": True,
        f"other items than waypoints, such as take-off and landing, are left out: {len(others)}": others,
        f"loiters and holds become targets to fly over, with no time spent there: {waits}": waits,
        _FENCE_NOTE: any(command in _FENCE_COMMANDS for command in others),
        _RALLY_NOTE: _RALLY_POINT in others,
    }
    sites.notes += [note for note, applies in notes.items() if applies]
    return sites


def _position(values: Iterable[Any], where: str) -> tuple[Any, Any]:
    """0, 0 where it is not set, for which QGroundControl also writes null."""
    pair = list(values)[:2]
    if len(pair) < 2:
        raise InputError(f"{where} has no latitude and longitude")
    return (0, 0) if pair == [None, None] else (pair[0], pair[1])
