"""Mission files for ground stations. Altitudes are relative to the home position."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.instance import Instance
from ...core.zones import KEEP_IN, Zone
from ..missions.autopilots import AUTOPILOTS, PX4
from ..missions.commands import NO_CHANGE, WAYPOINT, Item, Position, airspeed_item
from ..missions.items import Mission
from ..missions.segments import mission_degrees

# MAV_FRAME
_FRAME_GLOBAL = 0
_FRAME_MISSION = 2  # for an item without a position
_FRAME_GLOBAL_RELATIVE_ALT = 3

_FIXED_WING = 1  # MAV_TYPE
_VTOL = 20
_AUTOCONTINUE = 1
_NO_POSITION = Position(0, 0, 0)


def qgc_plan(instance: Instance, mission: Mission, fence: Sequence[Zone]) -> str:
    """Return the text of a .plan file for QGroundControl."""
    document = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "dubins-mtsp",
        "mission": _qgc_mission(instance, mission),
        "geoFence": _qgc_fence(instance, fence),
        "rallyPoints": {"version": 2, "points": mission.flight_settings.rally_points},
    }
    return json.dumps(document, indent=2) + "\n"


def _qgc_mission(instance: Instance, mission: Mission) -> dict[str, Any]:
    entry: dict[str, Any] = {
        "version": 2,
        "firmwareType": AUTOPILOTS[mission.autopilot].firmware,
        "vehicleType": _VTOL if mission.is_vertical else _FIXED_WING,
    }
    if instance.is_timed:
        entry["cruiseSpeed"] = mission.flight.tour.vehicle.speed
    entry["plannedHomePosition"] = list(mission.home)
    entry["items"] = [_qgc_item(number, item) for number, item in enumerate(mission.items, 1)]
    return entry


def _qgc_item(number: int, item: Item) -> dict[str, Any]:
    position = item.position or _NO_POSITION
    entry = {
        "type": "SimpleItem",
        "autoContinue": True,
        "command": item.command,
        "doJumpId": number,
        "frame": _frame_of(item),
        "params": [*item.parameters, *position],
    }
    if item.position is not None:
        entry["Altitude"] = position.altitude
        entry["AltitudeMode"] = 1  # above home
        entry["AMSLAltAboveTerrain"] = None
    return entry


def _qgc_fence(instance: Instance, zones: Sequence[Zone]) -> dict[str, Any]:
    circles = []
    polygons = []
    for zone in zones:
        entry: dict[str, Any] = {"version": 1, "inclusion": zone.kind == KEEP_IN}
        if zone.circle:
            x, y, radius = zone.circle
            (centre,) = mission_degrees(instance, np.array([[x, y]])).tolist()
            entry["circle"] = {"center": centre, "radius": radius}
            circles.append(entry)
        else:
            entry["polygon"] = mission_degrees(instance, np.array(zone.polygon)).tolist()
            polygons.append(entry)
    return {"version": 2, "circles": circles, "polygons": polygons}


def waypoint_list(mission: Mission) -> str:
    """Return the mission in MAVLink's plain-text format, whose row 0 is home.

    PX4 would fly to that row if a tool uploaded it, so there it is a command that does nothing. It must then
    have no position, or PX4 rejects it.
    """
    if mission.autopilot == PX4:
        home = airspeed_item(NO_CHANGE)
        home_frame = _FRAME_MISSION
        unset = "nan"  # an unset yaw is not a number to PX4
    else:
        home = Item(WAYPOINT, (0, 0, 0, 0), mission.home)
        home_frame = _FRAME_GLOBAL
        unset = "0"  # ArduPilot ignores the yaw, and not all of its tools read "nan"

    lines = ["QGC WPL 110", _waypoint_line(0, home, home_frame, unset)]
    for index, item in enumerate(mission.items, 1):
        lines.append(_waypoint_line(index, item, _frame_of(item), unset))
    return "\n".join(lines) + "\n"


def _waypoint_line(index: int, item: Item, frame: int, unset: str) -> str:
    """Return the item's row. `unset` stands for a parameter that has no value."""
    is_current = int(index == 0)
    cells: list[object] = [index, is_current, frame, item.command]
    for value in item.parameters:
        cells.append(unset if value is None else f"{value:g}")
    lat, lon, altitude = item.position or _NO_POSITION
    cells += [f"{lat:.8f}", f"{lon:.8f}", f"{altitude:.2f}", _AUTOCONTINUE]
    return "\t".join(map(str, cells))


def _frame_of(item: Item) -> int:
    return _FRAME_MISSION if item.position is None else _FRAME_GLOBAL_RELATIVE_ALT
