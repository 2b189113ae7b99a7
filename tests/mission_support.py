"""A small plan on a map, and its mission read back without the project's readers."""

import json

import numpy as np
import pyproj
import pytest

from dubins_mtsp.planner import export, read_instance, solve
from dubins_mtsp.planner.missions.items import MissionSettings, mission_of

PLANE = pyproj.Proj(proj="aeqd", lat_0=47, lon_0=8, ellps="WGS84")
SITES = [(0, 0), (900, 500), (300, 900), (1000, -600), (700, 100)]
WAYPOINT, LAND, TAKE_OFF, CIRCLE, SPEED, RETURN_PATH, LAND_START = 16, 21, 22, 31, 178, 188, 189


def planned(sites=SITES, **settings):
    lat_lon = np.array([PLANE(*site, inverse=True)[::-1] for site in sites])
    usual = {"vehicles": 1, "speed": 18, "bank": 20, "launch_bearing": 90}
    return solve(read_instance(lat_lon, geographic=True, **usual | settings), iterations=50)


def items_of(plan, kind="waypoints", **settings):
    """Rows of the command, four parameters, x, y and altitude."""
    (path,) = export(plan, kind, "out", **{"altitude": 90, "complete": True} | settings)
    if kind == "qgc":
        listed = json.loads(path.read_text())["mission"]["items"]
        rows = np.array([[item["command"], *item["params"]] for item in listed], float)
    else:
        loader = pytest.importorskip("pymavlink.mavwp").MAVWPLoader()
        listed = [loader.wp(index) for index in range(1, loader.load(str(path)))]
        rows = np.array([[i.command, i.param1, i.param2, i.param3, i.param4, i.x, i.y, i.z] for i in listed])
    rows[:, 5:7] = np.column_stack(PLANE(rows[:, 6], rows[:, 5]))
    return rows


def mission_for(plan, autopilot, complete=True, altitude=90, tour=0):
    return mission_of(
        plan, tour, altitude, MissionSettings(autopilot, None, 500, complete, None, None, False)
    )


def flown_radius(written, autopilot, height):
    """ArduPlane widens a circle by the standard atmosphere's density."""
    if autopilot == "px4":
        return written
    return written / (1 - 0.0065 * height / 288.15) ** 4.256
