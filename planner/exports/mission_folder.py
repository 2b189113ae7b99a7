"""What an export of missions writes and says: a file for each flight, and their schedule."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ...core.instance import Instance
from ...core.plan import Plan
from ..itinerary import mission_stem, tour_numbers
from ..missions.autopilots import AUTOPILOTS
from ..missions.checklist import Parameter, parameters_of
from ..missions.flights import flight_note
from ..missions.items import Mission, MissionSettings, mission_of
from ..missions.returns import rally_warnings, return_warnings
from ..missions.schedule import ScheduleSettings, approach_note, fit_warnings, in_tenths, launch_times
from ..missions.separation import sampled
from .mission_files import qgc_plan, waypoint_list
from .spreadsheet import Sortie, schedule_csv

SCHEDULE = "schedule.csv"


class Contents(NamedTuple):
    files: dict[Path, str]
    notes: list[str]
    warnings: Sequence[str] = ()
    schedule: Sequence[Sortie] = ()
    parameters: Sequence[Parameter] = ()


def mission_folder(
    plan: Plan,
    suffix: str,
    folder: Path,
    altitudes: dict[int, float],
    settings: MissionSettings,
    rules: ScheduleSettings,
) -> Contents:
    """`altitudes` has the tours that fly."""
    instance, notes = plan.instance, list[str]()
    missions = [mission_of(plan, tour, altitude, settings) for tour, altitude in altitudes.items()]
    names = [mission_stem(instance, tour) + suffix for tour in altitudes]
    texts = (_plan_texts if suffix == ".plan" else _waypoint_texts)(instance, missions, notes)
    files = {folder / name: text for name, text in zip(names, texts, strict=True)}
    notes += [note for one in missions for note in (flight_note(one.flight, settings.tolerance), *one.notes)]

    drift = AUTOPILOTS[settings.autopilot].pace.drift
    flights = sampled(instance, [mission.trajectory for mission in missions], drift)
    launches = launch_times(plan, missions, flights, rules)
    rows = map(partial(_sortie, plan), missions, names, launches)
    schedule = sorted(rows, key=lambda row: row.launch)
    notes += approach_note(instance, list(altitudes), flights, launches)
    if instance.is_scheduled or rules.separation:
        files[folder / SCHEDULE] = schedule_csv(schedule)

    crossings = [] if settings.return_path else return_warnings(instance, missions)
    warnings = fit_warnings(plan, missions, rules) + crossings
    warnings += rally_warnings(instance) if suffix == ".plan" else []
    parameters = parameters_of(instance, missions, settings, bool(crossings))
    return Contents(files, notes, warnings, schedule, parameters)


def _plan_texts(instance: Instance, missions: Sequence[Mission], notes: list[str]) -> list[str]:
    from .fence import fence_of  # slow to import, for Shapely

    return [qgc_plan(instance, one, fence_of(instance, one, notes)) for one in missions]


def _waypoint_texts(instance: Instance, missions: Sequence[Mission], notes: list[str]) -> list[str]:
    if instance.zones or instance.rally_points:
        notes.append("a .waypoints mission holds no fence and no rally points: export qgc for those")
    return list(map(waypoint_list, missions))


def _sortie(plan: Plan, mission: Mission, file: str, launch: float) -> Sortie:
    tour = mission.flight.tour
    start, end, landed = (
        round(launch + in_tenths(seconds), 1) for seconds in mission.timing or (0, plan.durations[tour], 0)
    )
    vehicle, sortie = plan.instance.aircraft[tour].id, tour_numbers(plan.instance, tour)[1]
    return Sortie(vehicle, sortie, file, launch, start, end, landed if mission.timing else None)
