"""What missions rely on of each autopilot: its default parameters, and how its simulated airframe flies."""

import math
from typing import NamedTuple

from ..geography import turning_radius

PX4 = "px4"
ARDUPILOT = "ardupilot"
RETURN_ALTITUDE = 100.0  # metres above home: RTL_RETURN_ALT on PX4, and RTL_ALTITUDE on ArduPlane
_ORBIT_BANK = 40  # degrees, for a circle a little wider than the tightest that PX4 flies
_PX4_SWITCH_SECONDS = 2.2  # before a waypoint, where its guidance has to move on


class Guidance(NamedTuple):
    """How an autopilot steers for the line to its next waypoint, which is like a damped spring."""

    period: float
    damping: float
    roll_seconds: float
    turning_share: float  # of the acceleration that a bank stands for; the rest is lost to sideslip


class Hovering(NamedTuple):
    """How an airframe takes off and lands vertically."""

    lift_rate: float  # means, in metres a second
    lowering_rate: float
    transition_seconds: float  # from the hover to flight on the wing
    braking_seconds: float  # and back to the hover
    speed_share: float  # of the planned airspeed: the most for the mean speeds at both ends


class Performance(NamedTuple):
    """How fast an airframe climbs, sinks, takes off and lands. Its rates are metres a second, in a circle."""

    climb_rate: float
    sink_rate: float
    altitude_tolerance: float  # within which it may leave a circle
    circle_stretch: float  # the time of its whole circles, over that of those asked for
    take_off_speed: float  # means through the air, which do not depend on the planned airspeed
    landing_speed: float
    timing_error: float  # the share by which flights took longer or less than predicted, at most
    hovering: Hovering | None = None


class ParameterNames(NamedTuple):
    """What an autopilot calls the parameters that both have."""

    min_airspeed: str
    max_airspeed: str
    cruise_airspeed: str
    return_altitude: str
    climb_rate: str
    descent_rate: str


class FenceStorage(NamedTuple):
    """The size of a fence and what a shape takes of it, in points on PX4 and in bytes on ArduPlane."""

    size: int
    per_circle: int
    per_polygon: int
    per_corner: int
    in_words: str


class Autopilot(NamedTuple):
    """The facts about one autopilot."""

    title: str
    firmware: int  # MAV_AUTOPILOT
    loiter_radius: float
    guidance: Guidance | None  # None if a mission cannot set the acceptance radii, and so cannot steer
    widens_circles: bool  # in thin air, so that their bank stays the same
    performance: Performance
    vtol_performance: Performance
    fence_storage: FenceStorage
    parameter_names: ParameterNames
    safe_return: str  # how to keep a return out of the zones


AUTOPILOTS = {
    PX4: Autopilot(
        title="PX4",
        firmware=12,
        loiter_radius=80,
        guidance=None,
        widens_circles=False,
        performance=Performance(
            climb_rate=3,
            sink_rate=2,
            altitude_tolerance=10,
            circle_stretch=1.05,
            take_off_speed=14.6,
            landing_speed=9.5,
            timing_error=0.025,
        ),
        vtol_performance=Performance(
            climb_rate=3,
            sink_rate=2,
            altitude_tolerance=10,
            circle_stretch=1.05,
            take_off_speed=12,
            landing_speed=13.4,
            timing_error=0.06,
            hovering=Hovering(
                lift_rate=1.7, lowering_rate=1.4, transition_seconds=10, braking_seconds=12, speed_share=0.76
            ),
        ),
        fence_storage=FenceStorage(
            size=64,  # DM_KEY_FENCE_POINTS_MAX
            per_circle=1,
            per_polygon=0,
            per_corner=1,
            in_words="PX4 holds 64",
        ),
        parameter_names=ParameterNames(
            min_airspeed="FW_AIRSPD_MIN",
            max_airspeed="FW_AIRSPD_MAX",
            cruise_airspeed="FW_AIRSPD_TRIM",
            return_altitude="RTL_RETURN_ALT",
            climb_rate="FW_T_CLMB_R_SP",
            descent_rate="FW_T_SINK_R_SP",
        ),
        safe_return="set RTL_TYPE to 2",
    ),
    ARDUPILOT: Autopilot(
        title="ArduPlane",
        firmware=3,
        loiter_radius=60,
        # The guidance is a compromise, so that no aircraft misses by much. The simulated airframe gets 0.74
        # of its bank's acceleration, and a well coordinated one all.
        guidance=Guidance(period=17.0, damping=0.75, roll_seconds=0.17, turning_share=0.84),
        widens_circles=True,
        performance=Performance(
            climb_rate=5,
            sink_rate=4.6,
            altitude_tolerance=5,
            circle_stretch=1.13,
            take_off_speed=19,
            landing_speed=18.3,
            timing_error=0.01,
        ),
        vtol_performance=Performance(
            climb_rate=5,
            sink_rate=4.6,
            altitude_tolerance=5,
            circle_stretch=1.13,
            take_off_speed=15,
            landing_speed=16.4,
            timing_error=0.015,
            hovering=Hovering(
                lift_rate=2.35, lowering_rate=0.915, transition_seconds=10, braking_seconds=13, speed_share=1
            ),
        ),
        # As in AC_PolyFence_loader::fence_storage_space_required.
        fence_storage=FenceStorage(
            size=672 - 5,  # a header and an end mark take 5 bytes
            per_circle=13,
            per_polygon=2,
            per_corner=8,
            in_words="ArduPlane holds at most 83",
        ),
        parameter_names=ParameterNames(
            min_airspeed="AIRSPEED_MIN",
            max_airspeed="AIRSPEED_MAX",
            cruise_airspeed="AIRSPEED_CRUISE",
            return_altitude="RTL_ALTITUDE",
            climb_rate="TECS_CLMB_MAX",
            descent_rate="TECS_SINK_MAX",
        ),
        safe_return="export with --complete --return-path",
    ),
}

# For a tour alone, and for maps, so that every format gives the same closest approach.
MAX_TIMING_ERROR = max(autopilot.performance.timing_error for autopilot in AUTOPILOTS.values())


def px4_acceptance_radius(speed: float, may_return_along_mission: bool) -> float:
    """Return the NAV_ACC_RAD that suits this airspeed.

    Versions from 2025 to mid 2026 move on only at this radius, and the others at 2.2 s at the latest.
    """
    radius = _PX4_SWITCH_SECONDS * speed
    if may_return_along_mission:  # with less, that return can circle a waypoint for ever
        radius = max(radius, turning_radius(speed, _ORBIT_BANK))
    return float(math.ceil(radius))


def px4_camera_radius(speed: float, has_zones: bool) -> float:
    """Return the NAV_ACC_RAD of missions with a camera, whose waypoints are placed for it.

    That is before it is known whether a return has to follow the mission, so among zones it allows for one.
    """
    return px4_acceptance_radius(speed, may_return_along_mission=has_zones)


def air_density(elevation: float) -> float:
    """Return the standard atmosphere's density, as a share of that at the sea."""
    temperature_ratio = max(1 - 2.25577e-5 * elevation, 0.5)
    return temperature_ratio**4.256


def indicated_airspeed(airspeed: float, elevation: float) -> float:
    """Return what an airspeed sensor shows, which is what autopilots hold."""
    density = air_density(elevation)
    return round(airspeed * math.sqrt(density), 2)
