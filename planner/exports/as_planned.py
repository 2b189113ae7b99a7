"""The options for a plan of whole flights, whose times hold only for the settings that it was made with."""

from dataclasses import replace

from ...core.errors import InputError
from ...core.instance import Instance
from ..missions.autopilots import AUTOPILOTS
from ..missions.schedule import ScheduleSettings
from ..readers.terrain_settings import TerrainFlags
from ..readers.vehicles import flag_of
from .options import ExportOptions


def as_planned(
    instance: Instance, options: ExportOptions, rules: ScheduleSettings, terrain_flags: TerrainFlags
) -> tuple[ExportOptions, ScheduleSettings]:
    """Return the options and the rules with the plan's own settings. Raise for one that differs."""
    flight_settings = instance.flight_settings
    settings = flight_settings.whole_flights
    assert settings is not None
    fleet = instance.all_vehicles
    terrain = flight_settings.terrain

    _check_same("altitude", options.altitude, [flight_settings.altitude])
    _check_same("altitude_step", options.altitude_step or None, [settings.altitude_step])
    _check_same("autopilot", options.autopilot, [settings.autopilot])
    _check_same("vtol", options.vtol or None, [vehicle.vtol for vehicle in fleet])
    _check_same("hover_drain", options.hover_drain, [settings.hover_drain])
    _check_same("separation", rules.separation, [settings.separation])
    _check_same("endurance", rules.endurance, [vehicle.endurance for vehicle in fleet])
    _check_same("turnaround", rules.turnaround, [instance.turnaround_of(vehicle) for vehicle in fleet])
    _check_same("climb_rate", terrain_flags.climb_rate, [terrain and terrain.climb_rate])
    _check_same("descent_rate", terrain_flags.descent_rate, [terrain and terrain.descent_rate])
    if terrain_flags.files and terrain is None:
        raise _differs("terrain")

    if not options.format.is_mission:
        return options, rules
    planned = replace(options, complete=True, autopilot=settings.autopilot, hover_drain=settings.hover_drain)
    return planned, ScheduleSettings(settings.separation, endurance=None, turnaround=None)


def autopilot_warnings(instance: Instance, options: ExportOptions) -> list[str]:
    """Return a warning if the user may expect missions for the autopilot that the format usually has."""
    settings = instance.flight_settings.whole_flights
    usual = options.format.autopilot
    is_unusual = settings is not None and usual == "ardupilot" and settings.autopilot != usual
    if options.autopilot is not None or not is_unusual:
        return []
    assert settings is not None
    title = AUTOPILOTS[settings.autopilot].title
    return [
        f"these missions are for {title}, as the plan is: for ArduPlane, solve with --autopilot ardupilot"
    ]


def _check_same(key: str, given: object, planned: list[object]) -> None:
    if given is not None and any(value != given for value in planned):
        raise _differs(key)


def _differs(key: str) -> InputError:
    flag = flag_of(key)
    return InputError(
        f"the plan's times hold for its own settings, and {flag} differs from those: "
        f"leave it out, or give it to solve --start PLAN"
    )
