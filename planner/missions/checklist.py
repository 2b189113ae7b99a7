"""The autopilot's parameters that missions rely on. The operator sets them: no export changes one."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...core.instance import Instance
from ..geography import turning_radius
from .autopilots import AUTOPILOTS, RETURN_ALTITUDE
from .items import Mission, MissionSettings
from .patterns import GLIDE_SLOPE

_ORBIT_BANK = 40  # degrees, for a circle a little wider than the tightest that PX4 flies


class Parameter(NamedTuple):
    name: str
    value: float
    reason: str
    is_minimum: bool = False

    def __str__(self) -> str:
        return f"{self.name} {'at least' if self.is_minimum else '='} {self.value:g}: {self.reason}."


def parameters_of(
    instance: Instance, missions: Sequence[Mission], settings: MissionSettings, returns_cross_zones: bool
) -> list[Parameter]:
    is_px4, names, found = settings.autopilot == "px4", AUTOPILOTS[settings.autopilot].parameters, []
    speed = max(instance.aircraft[one.flight.tour].speed for one in missions)
    if instance.is_timed:
        reason = "or it flies slower than planned"
        found.append(Parameter(names.most_airspeed, math.ceil(speed), reason, is_minimum=True))
    if instance.is_timed and (settings.complete or not is_px4):
        reason = "the waypoints are chosen for this guidance"
        found.append(Parameter(names.guidance_period, settings.guidance.period, reason))
    if instance.ceiling and instance.ceiling <= RETURN_ALTITUDE:
        reason = f"by default a return climbs to {RETURN_ALTITUDE:g} m, which is above the floor of a zone"
        lowest = min(one.flight.altitude or 0 for one in missions)
        found.append(Parameter(names.return_altitude, lowest, reason))
    if is_px4:
        return [*found, *_of_px4(instance, settings, speed, returns_cross_zones)]
    return [*found, *_of_arduplane(instance, settings)]


def _of_px4(
    instance: Instance, settings: MissionSettings, speed: float, returns_cross_zones: bool
) -> Iterator[Parameter]:
    yield Parameter("FW_LND_USETER", 0, "without a rangefinder, it otherwise aborts the landing and circles")
    yield Parameter("FW_LND_FLALT", 3, "without a rangefinder, it can otherwise touch down under power")
    if settings.complete:
        glide = round(math.degrees(math.atan(GLIDE_SLOPE)), 1)
        yield Parameter("FW_LND_ANG", glide, "or it rejects the approach as too steep", is_minimum=True)
    if returns_cross_zones:
        yield Parameter("RTL_TYPE", 2, "a return then follows the rest of the mission, around the zones")
        if instance.is_timed:
            reason = "in versions from 2025 to mid 2026, that return can otherwise circle a waypoint for ever"
            yield Parameter("NAV_ACC_RAD", math.ceil(turning_radius(speed, _ORBIT_BANK)), reason)
    elif settings.complete:
        yield Parameter("RTL_TYPE", 1, "a return then flies straight to the descent circle, and lands")
    if instance.zones:
        yield Parameter("GF_ACTION", 2, "it then holds at the fence, and 3 makes it return")


def _of_arduplane(instance: Instance, settings: MissionSettings) -> Iterator[Parameter]:
    if instance.is_timed:
        yield Parameter("ARSPD_USE", 1, "without an airspeed sensor, trim it for the planned airspeed")
    if settings.return_path:
        yield Parameter("RTL_AUTOLAND", 4, "a return then follows the mission. With 0, it does not arm")
    elif settings.complete:
        yield Parameter("RTL_AUTOLAND", 0, "a return then circles over home, until the pilot lands it")
    if instance.zones:
        yield Parameter("FS_LONG_ACTN", 0, "without its radio it then flies on, around the zones")
        yield Parameter("FENCE_ENABLE", 1, "or it ignores the fence")
