"""A small plan on a map, and its mission read back without the project's readers."""

import json

import numpy as np
import pyproj
import pytest

from dubins_mtsp.planner import export, read_instance, solve
from dubins_mtsp.planner.missions.items import MissionSettings, mission_of

PLANE = pyproj.Proj(proj="aeqd", lat_0=47, lon_0=8, ellps="WGS84")
SITES = [(0, 0), (900, 500), (300, 900), (1000, -600), (700, 100)]
RING = [(0, 0), (1500, 0), (2500, 1000), (2500, 2500), (1000, 2500), (0, 1500)]

# MAVLink's commands.
WAYPOINT = 16
LAND = 21
TAKE_OFF = 22
CIRCLE = 31
SPEED = 178
RETURN_PATH = 188
LAND_START = 189

# The columns of `items_of`. The second parameter is a radius or an airspeed, depending on the command.
COMMAND = 0
SPEED_TYPE = 1
RADIUS = AIRSPEED = 2
XY = slice(5, 7)
ALTITUDE = 7
POSITION = slice(5, 8)


def lat_lon_of(x, y):
    lon, lat = PLANE(x, y, inverse=True)
    return lat, lon


def xy_of(lat, lon):
    return PLANE(lon, lat)


def planned(sites=SITES, **settings):
    """Return a plan for sites that are given in metres."""
    lat_lon = np.array([lat_lon_of(x, y) for x, y in sites])
    settings = {"vehicles": 1, "speed": 18, "bank": 20, "launch_bearing": 90} | settings
    instance = read_instance(lat_lon, geographic=True, **settings)
    return solve(instance, iterations=50)


def export_complete(plan, kind, **settings):
    """Export complete missions at 90 m, unless the settings say otherwise."""
    settings = {"altitude": 90, "complete": True} | settings
    return export(plan, kind, "out", **settings)


def items_of(plan, kind="waypoints", **settings):
    """Export the plan's one mission, and return rows of the command, four parameters, x, y and altitude."""
    (path,) = export_complete(plan, kind, **settings)
    if kind == "qgc":
        items = json.loads(path.read_text())["mission"]["items"]
        rows = np.array([[item["command"], *item["params"]] for item in items], float)
    else:
        fields = ("command", "param1", "param2", "param3", "param4", "x", "y", "z")
        rows = np.array([[getattr(item, field) for field in fields] for item in mavlink_items(path)])
    lat, lon = rows[:, XY].T
    rows[:, XY] = np.column_stack(xy_of(lat, lon))
    return rows


def mavlink_items(path):
    """Return the items of a .waypoints file as pymavlink reads them, without the home position."""
    loader = pytest.importorskip("pymavlink.mavwp").MAVWPLoader()
    count = loader.load(str(path))
    return [loader.wp(index) for index in range(1, count)]


def with_command(rows, command):
    return rows[rows[:, COMMAND] == command]


def other_commands(rows):
    """Return the commands that are no waypoints, in their order."""
    return [command for command in rows[:, COMMAND] if command != WAYPOINT]


def circle_indices(rows):
    return np.flatnonzero(rows[:, COMMAND] == CIRCLE)


def mission_for(plan, autopilot, complete=True, altitude=90, tour=0):
    settings = MissionSettings(
        autopilot=autopilot,
        tolerance=None,
        max_items=500,
        complete=complete,
        guidance_period=None,
        home_elevation=None,
        return_path=False,
    )
    return mission_of(plan, tour, altitude, settings)


def flown_radius(written, autopilot, height):
    """Return a circle's true radius. ArduPlane widens it by the standard atmosphere's density."""
    if autopilot == "px4":
        return written
    density = (1 - 0.0065 * height / 288.15) ** 4.256
    return written / density
