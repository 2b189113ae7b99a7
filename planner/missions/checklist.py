"""The autopilot's parameters that missions rely on. The operator sets them: no export changes one."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...core.helpers.text import listed
from ...core.instance import Instance
from ..geography import turning_radius
from .autopilots import AUTOPILOTS, RETURN_ALTITUDE, indicated_airspeed
from .items import Mission, MissionSettings
from .patterns import GLIDE_SLOPE

_ORBIT_BANK = 40  # degrees, for a circle a little wider than the tightest that PX4 flies
_PX4_PERIOD = 10
_PX4_SWITCH_SECONDS = 2.2  # before a waypoint, where its guidance has to move on at that period
_BELOW_A_FLOOR = 10  # metres


class Parameter(NamedTuple):
    name: str
    value: float
    reason: str
    is_minimum: bool = False
    is_maximum: bool = False

    def __str__(self) -> str:
        relation = "="
        if self.is_minimum:
            relation = "at least"
        elif self.is_maximum:
            relation = "at most"
        return f"{self.name} {relation} {self.value:g}: {self.reason}."


def parameters_of(
    instance: Instance, missions: Sequence[Mission], settings: MissionSettings, returns_cross_zones: bool
) -> list[Parameter]:
    is_px4 = settings.autopilot == "px4"
    returns_along_the_mission = returns_cross_zones if is_px4 else settings.return_path
    parameters: list[Parameter] = []
    if instance.is_timed:
        parameters += _airspeeds(instance, missions, settings, returns_along_the_mission)
    if instance.ceiling:
        parameters += _return_altitude(instance, missions, settings, instance.ceiling)
    if is_px4:
        parameters += _of_px4(instance, missions, settings, returns_cross_zones)
    else:
        parameters += _of_arduplane(instance, settings)
    return parameters


def _airspeeds(
    instance: Instance,
    missions: Sequence[Mission],
    settings: MissionSettings,
    returns_along_the_mission: bool,
) -> Iterator[Parameter]:
    names = AUTOPILOTS[settings.autopilot].parameters
    by_vehicle = {}
    for mission in missions:
        tour = mission.flight.tour
        height = mission.home[2] + (mission.flight.altitude or 0)
        by_vehicle[instance.flown_by[tour]] = indicated_airspeed(instance.aircraft[tour].speed, height)
    reason = "or it does not fly at the planned airspeed"
    yield Parameter(names.most_airspeed, math.ceil(max(by_vehicle.values())), reason, is_minimum=True)
    yield Parameter(names.least_airspeed, math.floor(min(by_vehicle.values())), reason, is_maximum=True)
    if returns_along_the_mission:
        reason = "a return along the mission is flown at this airspeed"
        for airspeed, whom in _with_vehicles(
            {vehicle: round(speed, 1) for vehicle, speed in by_vehicle.items()}
        ):
            yield Parameter(names.usual_airspeed, airspeed, whom + reason)


def _with_vehicles(by_vehicle: dict[int, float]) -> Iterator[tuple[float, str]]:
    """Yield each value with the vehicles that it is for, unless it is for all."""
    values = dict.fromkeys(by_vehicle.values())
    for value in values:
        numbers = [str(vehicle + 1) for vehicle in by_vehicle if by_vehicle[vehicle] == value]
        yield value, f"on vehicle {listed(numbers)}, " if len(values) > 1 else ""


def _return_altitude(
    instance: Instance, missions: Sequence[Mission], settings: MissionSettings, ceiling: float
) -> Iterator[Parameter]:
    name = AUTOPILOTS[settings.autopilot].parameters.return_altitude
    lowest = min(mission.flight.altitude or 0 for mission in missions)
    rally_altitude = max((altitude for *_, altitude in instance.rally_points), default=0)
    if settings.autopilot == "px4" and rally_altitude > 0 and rally_altitude + RETURN_ALTITUDE >= ceiling:
        room = max(0, math.floor(ceiling - rally_altitude - _BELOW_A_FLOOR))
        reason = "a return climbs this far above a rally point, and by default above the floor of a zone"
        yield Parameter(name, min(lowest, room), reason)
    elif ceiling <= RETURN_ALTITUDE:
        reason = f"by default a return climbs to {RETURN_ALTITUDE:g} m, which is above the floor of a zone"
        yield Parameter(name, lowest, reason)


def _of_px4(
    instance: Instance, missions: Sequence[Mission], settings: MissionSettings, returns_cross_zones: bool
) -> Iterator[Parameter]:
    if instance.is_timed:
        yield from _px4_guidance(instance, missions, returns_cross_zones)
    yield Parameter("FW_LND_USETER", 0, "without a rangefinder, it otherwise aborts the landing and circles")
    yield Parameter("FW_LND_FLALT", 3, "without a rangefinder, it can otherwise touch down under power")
    if settings.complete:
        glide = round(math.degrees(math.atan(GLIDE_SLOPE)), 1)
        yield Parameter("FW_LND_ANG", glide, "or it rejects the approach as too steep", is_minimum=True)
    if returns_cross_zones:
        yield Parameter("RTL_TYPE", 2, "a return then follows the rest of the mission, around the zones")
    elif settings.complete:
        yield Parameter("RTL_TYPE", 1, "a return then flies straight to the descent circle, and lands")
    if instance.zones:
        yield Parameter("COM_RCL_EXCEPT", 1, "without its radio it then flies on, around the zones")
        yield Parameter("NAV_DLL_ACT", 0, "so it does without its ground station")
        yield Parameter("COM_FAIL_ACT_T", 0, "other failsafes otherwise hold first, and then leave the track")
        yield Parameter("GF_ACTION", 2, "it then holds at the fence, and 3 makes it return")


def _px4_guidance(
    instance: Instance, missions: Sequence[Mission], returns_cross_zones: bool
) -> Iterator[Parameter]:
    """Versions from 2025 to mid 2026 move on only at this radius, and the others at 2.2 s at the latest."""
    radii = {}
    for mission in missions:
        speed = instance.aircraft[mission.flight.tour].speed
        radius = _PX4_SWITCH_SECONDS * speed
        if returns_cross_zones:  # with less, that return can circle a waypoint for ever
            radius = max(radius, turning_radius(speed, _ORBIT_BANK))
        radii[instance.flown_by[mission.flight.tour]] = float(math.ceil(radius))
    yield Parameter("NPFG_PERIOD", _PX4_PERIOD, "the acceptance radius is chosen for this guidance")
    for radius, whom in _with_vehicles(radii):
        yield Parameter("NAV_ACC_RAD", radius, f"{whom}with a smaller acceptance radius it turns late")


def _of_arduplane(instance: Instance, settings: MissionSettings) -> Iterator[Parameter]:
    if instance.is_timed and settings.guidance is not None:
        yield Parameter(
            "NAVL1_PERIOD", settings.guidance.period, "the waypoints are chosen for this guidance"
        )
        yield Parameter("ARSPD_USE", 1, "without an airspeed sensor, trim it for the planned airspeed")
    if settings.return_path:
        reason = "a return then follows the mission, from ArduPlane 4.6.2 on. With 0, it does not arm"
        yield Parameter("RTL_AUTOLAND", 4, reason)
    elif settings.complete:
        yield Parameter("RTL_AUTOLAND", 0, "a return then circles over home, until the pilot lands it")
    if instance.zones:
        yield Parameter("FS_SHORT_ACTN", 0, "without its radio it then keeps to the mission")
        yield Parameter("FS_LONG_ACTN", 0, "and flies on, around the zones")
        yield Parameter("FENCE_ENABLE", 1, "or it ignores the fence")
