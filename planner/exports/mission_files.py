"""Mission files for ground stations. Altitudes are relative to the home position."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.instance import Instance
from ...core.zones import KEEP_IN, Zone
from ..geography import to_lat_lon
from ..missions.autopilots import AUTOPILOTS
from ..missions.items import CHANGE_SPEED, WAYPOINT, Item, Mission

_ABSOLUTE, _NO_POSITION, _RELATIVE = 0, 2, 3  # MAV_FRAME: GLOBAL, MISSION and GLOBAL_RELATIVE_ALT
_FIXED_WING = 1  # MAV_TYPE


def _qgc_item(number: int, item: Item) -> dict[str, Any]:
    entry = {
        "type": "SimpleItem",
        "autoContinue": True,
        "command": item.command,
        "doJumpId": number,
        "frame": _RELATIVE if item.position else _NO_POSITION,
        "params": [*item.parameters, *(item.position or (0, 0, 0))],
    }
    if item.position:
        entry |= {"Altitude": item.position[2], "AltitudeMode": 1, "AMSLAltAboveTerrain": None}
    return entry


def _fence(instance: Instance, zones: Sequence[Zone]) -> dict[str, Any]:
    fence: dict[str, Any] = {"version": 2, "circles": [], "polygons": []}
    assert instance.lat_lon is not None
    for zone in zones:
        points = np.array(zone.polygon or [zone.circle[:2]])
        corners = to_lat_lon(instance.lat_lon[0], points).round(9).tolist()
        shape = "circle" if zone.circle else "polygon"
        outline = {"center": corners[0], "radius": zone.circle[2]} if zone.circle else corners
        fence[f"{shape}s"].append({"version": 1, "inclusion": zone.kind == KEEP_IN, shape: outline})
    return fence


def qgc_plan(instance: Instance, mission: Mission, fence: Sequence[Zone]) -> str:
    speed = instance.aircraft[mission.flight.tour].speed
    document = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "dubins-mtsp",
        "mission": {
            "version": 2,
            "firmwareType": AUTOPILOTS[mission.autopilot].firmware,
            "vehicleType": _FIXED_WING,
            **({"cruiseSpeed": speed} if instance.is_timed else {}),
            "plannedHomePosition": list(mission.home),
            "items": [_qgc_item(*numbered) for numbered in enumerate(mission.items, 1)],
        },
        "geoFence": _fence(instance, fence),
        "rallyPoints": {"version": 2, "points": instance.rally_points},
    }
    return json.dumps(document, indent=2) + "\n"


def waypoint_list(mission: Mission) -> str:
    """MAVLink's plain-text format, whose row 0 is home.

    PX4 would fly to that row if a tool uploaded it, so there it is a command that does nothing. It must then
    have no position, or PX4 rejects it.
    """
    if mission.autopilot == "px4":
        rows = [(Item(CHANGE_SPEED, (0, -1, -1, 0)), _NO_POSITION)]
    else:
        rows = [(Item(WAYPOINT, (0, 0, 0, 0), mission.home), _ABSOLUTE)]
    rows += [(item, _RELATIVE if item.position else _NO_POSITION) for item in mission.items]
    # An unset yaw is not a number to PX4. ArduPilot ignores it, and not all of its tools read that.
    unset = "nan" if mission.autopilot == "px4" else "0"
    lines = ["QGC WPL 110"]
    for index, (item, frame) in enumerate(rows):
        lat, lon, altitude = item.position or (0, 0, 0)
        parameters = (unset if value is None else f"{value:g}" for value in item.parameters)
        position = f"{lat:.8f}", f"{lon:.8f}", f"{altitude:.2f}"
        cells = index, int(index == 0), frame, item.command, *parameters, *position, 1
        lines.append("\t".join(map(str, cells)))
    return "\n".join(lines) + "\n"
