"""An exported file as the lists of items that a ground station sends to the autopilot."""

import json
import math
from pathlib import Path
from typing import Any, NamedTuple

from pymavlink import mavwp
from pymavlink.dialects.v20 import all as MAV


class Item(NamedTuple):
    """One of MAVLink's mission items."""

    frame: int
    command: int
    param1: float = 0
    param2: float = 0
    param3: float = 0
    param4: float = 0
    lat: float = 0
    lon: float = 0
    altitude: float = 0


class Uploads(NamedTuple):
    """The two lists of a file. The fence may be empty."""

    mission: list[Item]
    fence: list[Item]


def uploads(path: Path, autopilot: str) -> Uploads:
    """Return a .waypoints file row for row, or a .plan as QGroundControl sends it."""
    if path.suffix == ".waypoints":
        return Uploads(_listed_mission(path), fence=[])
    document = json.loads(path.read_text())
    return Uploads(_qgc_mission(document["mission"], autopilot), _qgc_fence(document["geoFence"]))


def _listed_mission(path: Path) -> list[Item]:
    loader = mavwp.MAVWPLoader()
    count = loader.load(str(path))
    items = []
    for index in range(count):
        row = loader.wp(index)
        parameters = (row.param1, row.param2, row.param3, row.param4)
        items.append(Item(row.frame, row.command, *parameters, lat=row.x, lon=row.y, altitude=row.z))
    return items


def _qgc_mission(mission: dict[str, Any], autopilot: str) -> list[Item]:
    items = []
    if autopilot == "ardupilot":  # whose first item is home
        lat, lon, altitude = mission["plannedHomePosition"]
        home = Item(MAV.MAV_FRAME_GLOBAL, MAV.MAV_CMD_NAV_WAYPOINT, lat=lat, lon=lon, altitude=altitude)
        items.append(home)

    for item in mission["items"]:
        values = [math.nan if value is None else value for value in item["params"]]
        items.append(Item(item["frame"], item["command"], *values))
    return items


def _qgc_fence(fence: dict[str, Any]) -> list[Item]:
    items = []
    for area in fence["polygons"]:
        if area["inclusion"]:
            command = MAV.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION
        else:
            command = MAV.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION
        corners = area["polygon"]
        for lat, lon in corners:
            items.append(Item(MAV.MAV_FRAME_GLOBAL, command, param1=len(corners), lat=lat, lon=lon))

    for area in fence["circles"]:
        if area["inclusion"]:
            command = MAV.MAV_CMD_NAV_FENCE_CIRCLE_INCLUSION
        else:
            command = MAV.MAV_CMD_NAV_FENCE_CIRCLE_EXCLUSION
        circle = area["circle"]
        lat, lon = circle["center"]
        items.append(Item(MAV.MAV_FRAME_GLOBAL, command, param1=circle["radius"], lat=lat, lon=lon))
    return items
