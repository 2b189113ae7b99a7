"""What missions rely on of each autopilot: its default parameters, and how its simulated airframe flies."""

import math
from typing import NamedTuple

RETURN_ALTITUDE = 100.0  # metres above home: RTL_RETURN_ALT on PX4, and RTL_ALTITUDE on ArduPlane


class Guidance(NamedTuple):
    """It steers for the line to its next waypoint like a damped spring."""

    period: float
    damping: float
    roll_seconds: float
    turning_share: float  # of the acceleration that a bank stands for; the rest is lost to sideslip


class Pace(NamedTuple):
    """Rates are metres a second, in a circle."""

    climb_rate: float
    sink_rate: float
    altitude_tolerance: float  # within which it may leave a circle
    circle_stretch: float  # the time of its whole circles, over that of those asked for
    take_off_speed: float  # means through the air, which do not depend on the planned airspeed
    landing_speed: float
    drift: float  # the share by which flights took longer or less than predicted, at most


class ParameterNames(NamedTuple):
    least_airspeed: str
    most_airspeed: str
    usual_airspeed: str
    return_altitude: str


class FenceStorage(NamedTuple):
    """Its size and what a shape takes of it, in points on PX4 and in bytes on ArduPlane."""

    size: int
    per_circle: int
    per_polygon: int
    per_corner: int
    in_words: str


class Autopilot(NamedTuple):
    firmware: int  # MAV_AUTOPILOT
    loiter_radius: float
    guidance: Guidance | None  # None if a mission cannot set the acceptance radii, and so cannot steer
    widens_circles: bool  # in thin air, so that their bank stays the same
    pace: Pace
    fence_storage: FenceStorage
    parameters: ParameterNames
    safe_return: str  # how to keep a return out of the zones


# ArduPlane's guidance is a compromise, so that no aircraft misses by much. Its simulated airframe gets 0.74
# of its bank's acceleration, and a well coordinated one all.
AUTOPILOTS = {
    "px4": Autopilot(
        12,
        80,
        None,
        False,
        Pace(3, 2, 10, 1.05, 14.6, 9.5, 0.025),
        FenceStorage(64, 1, 0, 1, "PX4 holds 64"),  # DM_KEY_FENCE_POINTS_MAX
        ParameterNames("FW_AIRSPD_MIN", "FW_AIRSPD_MAX", "FW_AIRSPD_TRIM", "RTL_RETURN_ALT"),
        "set RTL_TYPE to 2",
    ),
    "ardupilot": Autopilot(
        3,
        60,
        Guidance(17.0, 0.75, 0.17, 0.84),
        True,
        Pace(5, 4.6, 5, 1.13, 19, 18.3, 0.01),
        # As in AC_PolyFence_loader::fence_storage_space_required. A header and an end mark take 5 bytes.
        FenceStorage(672 - 5, 13, 2, 8, "ArduPlane holds at most 83"),
        ParameterNames("AIRSPEED_MIN", "AIRSPEED_MAX", "AIRSPEED_CRUISE", "RTL_ALTITUDE"),
        "export with --complete --return-path",
    ),
}
# For a tour alone, and for maps, so that every format gives the same closest approach.
MOST_DRIFT = max(autopilot.pace.drift for autopilot in AUTOPILOTS.values())


def air_density(elevation: float) -> float:
    """Return the standard atmosphere's, as a share of that at the sea."""
    return max(1 - 2.25577e-5 * elevation, 0.5) ** 4.256


def indicated_airspeed(airspeed: float, elevation: float) -> float:
    """Return what an airspeed sensor shows, which is what autopilots hold."""
    return round(airspeed * math.sqrt(air_density(elevation)), 2)
