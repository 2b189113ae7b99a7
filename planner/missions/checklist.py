"""The autopilot's parameters that missions rely on. The operator sets them: no export changes one."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...core.helpers.text import listed
from ...core.instance import Instance
from ...core.terrain import DEFAULT_CLIMB_RATE, DEFAULT_DESCENT_RATE
from .autopilots import (
    AUTOPILOTS,
    PX4,
    RETURN_ALTITUDE,
    indicated_airspeed,
    px4_acceptance_radius,
    px4_camera_radius,
)
from .items import Mission, MissionSettings
from .patterns import GLIDE_SLOPE

_PX4_PERIOD = 10
_ASSIST_SHARE = 0.8  # of the airspeed
_MARGIN_BELOW_CEILING = 10  # metres


class Parameter(NamedTuple):
    """A value that one of the autopilot's parameters must have, or a limit on it."""

    name: str
    value: float
    reason: str
    is_minimum: bool = False
    is_maximum: bool = False

    @property
    def setting(self) -> str:
        """Its name and its value, without the reason."""
        relation = "="
        if self.is_minimum:
            relation = "at least"
        elif self.is_maximum:
            relation = "at most"
        return f"{self.name} {relation} {self.value:g}"

    def __str__(self) -> str:
        return f"{self.setting}: {self.reason}."


_PX4_WITHOUT_RANGEFINDER = (
    Parameter("FW_LND_USETER", 0, "without a rangefinder, it otherwise aborts the landing and circles"),
    Parameter("FW_LND_FLALT", 3, "without a rangefinder, it can otherwise touch down under power"),
)
_PX4_AMONG_ZONES = (
    Parameter("COM_RCL_EXCEPT", 1, "without its radio it then flies on, around the zones"),
    Parameter("NAV_DLL_ACT", 0, "so it does without its ground station"),
    Parameter("COM_FAIL_ACT_T", 0, "other failsafes otherwise hold first, and then leave the track"),
    Parameter("GF_ACTION", 2, "it then holds at the fence, and 3 makes it return"),
)
_ARDUPLANE_AMONG_ZONES = (
    Parameter("FS_SHORT_ACTN", 0, "without its radio it then keeps to the mission"),
    Parameter("FS_LONG_ACTN", 0, "and flies on, around the zones"),
    Parameter("FENCE_ENABLE", 1, "or it ignores the fence"),
)


def parameters_of(
    instance: Instance, missions: Sequence[Mission], settings: MissionSettings, returns_cross_zones: bool
) -> list[Parameter]:
    """Return the parameters that an export's missions rely on.

    `returns_cross_zones` says whether a straight return from any of them can cross a zone.
    """
    is_px4 = settings.autopilot == PX4
    returns_along_mission = returns_cross_zones if is_px4 else settings.return_path

    parameters: list[Parameter] = []
    if instance.is_timed:
        parameters += _airspeeds(missions, settings, returns_along_mission)
    parameters += _return_altitude(instance, missions, settings)
    parameters += _rates(instance, settings)
    if is_px4:
        parameters += _px4_parameters(instance, missions, settings, returns_cross_zones)
    else:
        parameters += _arduplane_parameters(instance, settings)
    if not is_px4 and any(mission.is_vertical for mission in missions):
        parameters += _quadplane_parameters(missions)
    return parameters


def _airspeeds(
    missions: Sequence[Mission], settings: MissionSettings, returns_along_mission: bool
) -> Iterator[Parameter]:
    names = AUTOPILOTS[settings.autopilot].parameter_names
    airspeeds = {}
    for mission in missions:
        tour = mission.flight.tour
        airspeeds[tour.vehicle_number] = indicated_airspeed(tour.vehicle.speed, mission.altitude_above_sea)

    fastest = math.ceil(max(airspeeds.values()))
    slowest = math.floor(min(airspeeds.values()))
    reason = "or it does not fly at the planned airspeed"
    yield Parameter(names.max_airspeed, fastest, reason, is_minimum=True)
    yield Parameter(names.min_airspeed, slowest, reason, is_maximum=True)

    if returns_along_mission:
        rounded = {number: round(airspeed, 1) for number, airspeed in airspeeds.items()}
        reason = "a return along the mission is flown at this airspeed"
        yield from _per_vehicle(names.cruise_airspeed, rounded, reason)


def _per_vehicle(name: str, values: dict[int, float], reason: str) -> Iterator[Parameter]:
    """Yield the parameter once for each distinct value, with the vehicles that it is for if they differ.

    `values` has the vehicles' numbers as its keys.
    """
    numbers_by_value: dict[float, list[str]] = {}
    for number, value in values.items():
        numbers_by_value.setdefault(value, []).append(str(number))

    for value, numbers in numbers_by_value.items():
        if len(numbers_by_value) == 1:
            yield Parameter(name, value, reason)
        else:
            yield Parameter(name, value, f"on vehicle {listed(numbers)}, {reason}")


def _rates(instance: Instance, settings: MissionSettings) -> Iterator[Parameter]:
    """Yield the rates of climb and descent that following the terrain relies on."""
    terrain = instance.flight_settings.terrain
    if terrain is None:
        return
    names = AUTOPILOTS[settings.autopilot].parameter_names
    reason = "the heights and the times are planned for this rate"
    climb_rate = terrain.climb_rate or DEFAULT_CLIMB_RATE
    descent_rate = terrain.descent_rate or DEFAULT_DESCENT_RATE
    yield Parameter(names.climb_rate, climb_rate, reason, is_minimum=terrain.climb_rate is None)
    yield Parameter(names.descent_rate, descent_rate, reason, is_minimum=terrain.descent_rate is None)


def _return_altitude(
    instance: Instance, missions: Sequence[Mission], settings: MissionSettings
) -> Iterator[Parameter]:
    """Yield another return altitude, if the default one would meet the ground, or a zone above the plan."""
    name = AUTOPILOTS[settings.autopilot].parameter_names.return_altitude
    over_ground = max(mission.return_altitude for mission in missions)
    if over_ground > RETURN_ALTITUDE:
        yield Parameter(name, over_ground, "a straight return then clears the ground")
        return

    flight_settings = instance.flight_settings
    ceiling = flight_settings.ceiling
    if ceiling is None:
        return
    lowest = max(over_ground, min(mission.altitude for mission in missions))
    rally_altitudes = [altitude for _, _, altitude in flight_settings.rally_points]
    rally_altitude = max(rally_altitudes, default=0)
    climbs_above_rally_point = settings.autopilot == PX4 and rally_altitude > 0

    if climbs_above_rally_point and rally_altitude + RETURN_ALTITUDE >= ceiling:
        max_climb = max(0, math.floor(ceiling - rally_altitude - _MARGIN_BELOW_CEILING))
        reason = "a return climbs this far above a rally point, and by default above the floor of a zone"
        yield Parameter(name, min(lowest, max_climb), reason)
    elif ceiling <= RETURN_ALTITUDE:
        reason = f"by default a return climbs to {RETURN_ALTITUDE:g} m, which is above the floor of a zone"
        yield Parameter(name, lowest, reason)


def _px4_parameters(
    instance: Instance, missions: Sequence[Mission], settings: MissionSettings, returns_cross_zones: bool
) -> Iterator[Parameter]:
    if instance.is_timed:
        yield from _px4_guidance(instance, missions, settings, returns_cross_zones)
    if settings.has_camera:
        yield Parameter("TRIG_MODE", 4, "the camera then fires by distance, when the mission tells it to")

    uses_runway = not all(mission.is_vertical for mission in missions)
    if uses_runway:
        yield from _PX4_WITHOUT_RANGEFINDER
    if settings.complete and uses_runway:
        glide_deg = math.degrees(math.atan(GLIDE_SLOPE))
        reason = "or it rejects the approach as too steep"
        yield Parameter("FW_LND_ANG", round(glide_deg, 1), reason, is_minimum=True)

    if returns_cross_zones:
        yield Parameter("RTL_TYPE", 2, "a return then follows the rest of the mission, around the zones")
    elif settings.complete:
        yield Parameter("RTL_TYPE", 1, "a return then flies straight to the descent circle, and lands")

    if instance.zones:
        yield from _PX4_AMONG_ZONES


def _px4_guidance(
    instance: Instance, missions: Sequence[Mission], settings: MissionSettings, returns_cross_zones: bool
) -> Iterator[Parameter]:
    """Yield the period of PX4's guidance, and the acceptance radius that suits it."""
    radii = {}
    for mission in missions:
        tour = mission.flight.tour
        if settings.has_camera:
            radii[tour.vehicle_number] = px4_camera_radius(tour.vehicle.speed, bool(instance.zones))
        else:
            radii[tour.vehicle_number] = px4_acceptance_radius(tour.vehicle.speed, returns_cross_zones)

    reason = "with a smaller acceptance radius it turns late"
    if settings.has_camera:
        reason = "the camera's waypoints lie this far ahead of its photographs"
    yield Parameter("NPFG_PERIOD", _PX4_PERIOD, "the acceptance radius is chosen for this guidance")
    yield from _per_vehicle("NAV_ACC_RAD", radii, reason)


def _arduplane_parameters(instance: Instance, settings: MissionSettings) -> Iterator[Parameter]:
    guidance = settings.guidance
    if instance.is_timed and guidance is not None:
        yield Parameter("NAVL1_PERIOD", guidance.period, "the waypoints are chosen for this guidance")
        yield Parameter("ARSPD_USE", 1, "without an airspeed sensor, trim it for the planned airspeed")

    if settings.has_camera:
        yield Parameter("CAM1_TYPE", 1, "set the kind of trigger, as with 0 no camera fires", is_minimum=True)

    if instance.flight_settings.terrain is not None:
        reason = "or it makes each small change of height at once. Before 4.7, its name is GLIDE_SLOPE_MIN"
        yield Parameter("ALT_SLOPE_MIN", 1, reason)
        yield Parameter("TECS_HDEM_TCONST", 1, "with its default of 3 s, it climbs and descends too late")

    if settings.return_path:
        reason = "a return then follows the mission, from ArduPlane 4.6.2 on. With 0, it does not arm"
        yield Parameter("RTL_AUTOLAND", 4, reason)
    elif settings.complete:
        yield Parameter("RTL_AUTOLAND", 0, "a return then circles over home, until the pilot lands it")

    if instance.zones:
        yield from _ARDUPLANE_AMONG_ZONES


def _quadplane_parameters(missions: Sequence[Mission]) -> Iterator[Parameter]:
    speeds = [mission.flight.tour.vehicle.speed for mission in missions if mission.is_vertical]
    assist_speed = math.floor(_ASSIST_SHARE * min(speeds))
    yield Parameter("Q_ENABLE", 1, "on a VTOL aircraft, or it does not hover")
    yield Parameter("Q_ASSIST_SPEED", assist_speed, "or the lift motors run in the cruise", is_maximum=True)
