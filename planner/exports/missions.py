"""Mission files for ground stations. Altitudes are relative to the home position."""

import json

from ...core.instance import Instance
from .flights import Flight

FIRMWARE = {"px4": 12, "ardupilot": 3}  # MAV_AUTOPILOT
_WAYPOINT = 16  # MAV_CMD_NAV_WAYPOINT
_ABSOLUTE, _RELATIVE = 0, 3  # MAV_FRAME_GLOBAL and MAV_FRAME_GLOBAL_RELATIVE_ALT
_FIXED_WING = 1  # MAV_TYPE


def qgc_plan(instance: Instance, flight: Flight, autopilot: str) -> str:
    items = [
        {
            "type": "SimpleItem",
            "autoContinue": True,
            "command": _WAYPOINT,
            "doJumpId": number,
            "frame": _RELATIVE,
            "params": [0, 0, 0, None, lat, lon, flight.altitude],
            "Altitude": flight.altitude,
            "AltitudeMode": 1,
            "AMSLAltAboveTerrain": None,
        }
        for number, (lat, lon) in enumerate(flight.lat_lon.tolist(), 1)
    ]
    mission = {
        "version": 2,
        "firmwareType": FIRMWARE[autopilot],
        "vehicleType": _FIXED_WING,
        **({"cruiseSpeed": instance.speed} if instance.speed else {}),
        "plannedHomePosition": [*flight.lat_lon[0].tolist(), 0],
        "items": items,
    }
    document = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "dubins-mtsp",
        "mission": mission,
        "geoFence": {"version": 2, "circles": [], "polygons": []},
        "rallyPoints": {"version": 2, "points": []},
    }
    return json.dumps(document, indent=2) + "\n"


def waypoint_list(flight: Flight) -> str:
    """MAVLink's plain-text format, whose row 0 is home."""
    lines = ["QGC WPL 110"]
    for index, (lat, lon) in enumerate([flight.lat_lon[0], *flight.lat_lon]):
        current, frame, altitude = (0, _RELATIVE, flight.altitude) if index else (1, _ABSOLUTE, 0)
        cells = index, current, frame, _WAYPOINT, 0, 0, 0, 0, f"{lat:.8f}", f"{lon:.8f}", f"{altitude:.2f}", 1
        lines.append("\t".join(map(str, cells)))
    return "\n".join(lines) + "\n"
