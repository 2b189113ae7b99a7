"""What missions rely on of each autopilot: its default parameters, and how its simulated airframe flies."""

from typing import NamedTuple

RETURN_ALTITUDE = 100.0  # metres above home: RTL_RETURN_ALT on PX4, and RTL_ALTITUDE on ArduPlane


class Guidance(NamedTuple):
    """It steers for the line to its next waypoint like a damped spring."""

    period: float
    damping: float
    switch_seconds: float  # how long before a waypoint it moves on, or 0 if the mission says where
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
    most_airspeed: str
    guidance_period: str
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
    guidance: Guidance
    pace: Pace
    fence_storage: FenceStorage
    parameters: ParameterNames
    safe_return: str  # how to keep a return out of the zones


# The guidance is a compromise, so that no aircraft misses by much. The simulated airframes get 0.81 (PX4)
# and 0.74 of their bank's acceleration, and a well coordinated one all. PX4 moves on 2.2 s before a waypoint,
# except in versions from 2025 to mid 2026, which do so at 10 m.
AUTOPILOTS = {
    "px4": Autopilot(
        12,
        80,
        Guidance(10.0, 0.7, 1.0, 0.2, 0.85),
        Pace(3, 2, 10, 1.05, 14.6, 9.5, 0.025),
        FenceStorage(64, 1, 0, 1, "PX4 holds 64"),  # DM_KEY_FENCE_POINTS_MAX
        ParameterNames("FW_AIRSPD_MAX", "NPFG_PERIOD", "RTL_RETURN_ALT"),
        "set RTL_TYPE to 2",
    ),
    "ardupilot": Autopilot(
        3,
        60,
        Guidance(17.0, 0.75, 0.0, 0.17, 0.84),
        Pace(5, 4.6, 5, 1.13, 19, 18.3, 0.01),
        # As in AC_PolyFence_loader::fence_storage_space_required. A header and an end mark take 5 bytes.
        FenceStorage(672 - 5, 13, 2, 8, "ArduPlane holds at most 83"),
        ParameterNames("AIRSPEED_MAX", "NAVL1_PERIOD", "RTL_ALTITUDE"),
        "export with --complete --return-path",
    ),
}
