"""MAVLink's mission items."""

from typing import NamedTuple

# MAV_CMD
WAYPOINT = 16
LAND = 21
TAKE_OFF = 22
LOITER_TO_ALTITUDE = 31
VTOL_TAKE_OFF = 84
VTOL_LAND = 85
CHANGE_SPEED = 178
RETURN_PATH_START = 188
LAND_START = 189
CAMERA_DISTANCE = 206

LANDINGS = (LAND, VTOL_LAND)
NO_CHANGE = -1  # for an airspeed or a throttle


class Position(NamedTuple):
    """A point in the air, or on the ground."""

    lat: float
    lon: float
    altitude: float  # metres above home, and for home itself above the sea


class Item(NamedTuple):
    """One command of a mission."""

    command: int
    parameters: tuple[float | None, ...]  # four; None is not a number
    position: Position | None = None
    target: str = ""  # the id of the site, lane or base that it is at, or leads to


def airspeed_item(airspeed: float) -> Item:
    """Return the command to hold this indicated airspeed."""
    return Item(CHANGE_SPEED, (0, airspeed, NO_CHANGE, 0))


def marker_item(command: int) -> Item:
    """Return an item that marks where a return joins the mission.

    At its default parameters, ArduPlane does not arm with either kind.
    """
    return Item(command, (0, 0, 0, 0))


def camera_item(photo_distance: float, target: str) -> Item:
    """Return the command to take a photograph at once, and then every so many metres, or at 0 no more."""
    return Item(CAMERA_DISTANCE, (round(photo_distance, 2), 0, 1, 0), target=target)
