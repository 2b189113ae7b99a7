"""What an export of missions writes and says: a file for each flight, and their schedule."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ...core.helpers.ownership import is_own
from ...core.helpers.replacing import replace_files
from ...core.instance import Instance
from ...core.plan import Plan
from ..itinerary import mission_files, mission_stem, tour_numbers
from ..missions.autopilots import AUTOPILOTS, MOST_DRIFT
from ..missions.checklist import Parameter, parameters_of
from ..missions.flights import flight_note
from ..missions.items import Mission, MissionSettings, mission_of
from ..missions.returns import join_warnings, rally_warnings, return_warnings
from ..missions.schedule import (
    ScheduleSettings,
    approach_note,
    in_tenths,
    launch_times,
    overrun_warnings,
    turnaround_warnings,
)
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
    overruns: Sequence[str] = ()  # of whole flights


def mission_folder(
    plan: Plan,
    suffix: str,
    folder: Path,
    altitudes: dict[int, float],
    settings: MissionSettings,
    rules: ScheduleSettings,
) -> Contents:
    """`altitudes` has the tours that fly."""
    instance = plan.instance
    notes: list[str] = []
    missions = [mission_of(plan, tour, altitude, settings) for tour, altitude in altitudes.items()]
    names = [mission_stem(instance, tour) + suffix for tour in altitudes]
    if suffix == ".plan":
        texts = _plan_texts(instance, missions, notes)
    else:
        texts = _waypoint_texts(instance, missions, notes)
    files = {folder / name: text for name, text in zip(names, texts, strict=True)}
    for mission in missions:
        notes += [flight_note(mission.flight, settings.tolerance), *mission.notes]

    drift = AUTOPILOTS[settings.autopilot].pace.drift if settings.complete else MOST_DRIFT
    flights = sampled(instance, [mission.trajectory for mission in missions], drift)
    launches = launch_times(plan, missions, flights, rules)
    rows = map(partial(_sortie, plan), missions, names, launches)
    schedule = sorted(rows, key=lambda row: row.launch)
    notes += approach_note(instance, list(altitudes), flights, launches)
    if instance.is_scheduled or rules.separation:
        files[folder / SCHEDULE] = schedule_csv(schedule)

    crossings = [] if settings.return_path else return_warnings(instance, missions)
    warnings = turnaround_warnings(plan, missions, rules) + crossings
    if crossings and settings.autopilot == "px4":
        warnings += join_warnings(instance, missions)
    if suffix == ".plan":
        warnings += rally_warnings(instance, settings.autopilot)
    parameters = parameters_of(instance, missions, settings, bool(crossings))
    return Contents(files, notes, warnings, schedule, parameters, overrun_warnings(plan, missions, rules))


def _plan_texts(instance: Instance, missions: Sequence[Mission], notes: list[str]) -> list[str]:
    from .fence import fence_of  # slow to import, for Shapely

    return [qgc_plan(instance, mission, fence_of(instance, mission, notes)) for mission in missions]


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


def replace_missions(
    folder: Path, format: str, suffix: str, files: dict[Path, str]
) -> tuple[list[str], list[str]]:
    """Replace an earlier export in this format, and keep all else. Return notes and warnings."""
    schedule = folder / SCHEDULE
    found = [path for path in (schedule, *mission_files(folder)) if path.is_file()]
    earlier = [path for path in found if path.suffix == suffix and is_own(path, format)]
    if schedule in found and is_own(schedule, "schedule"):
        earlier.append(schedule)
    # The schedule goes first and comes last, so that it never stands beside a part of the missions.
    replace_files(folder, [path for path in found if path in files or path in earlier], files)
    notes = [f"{path} was of an earlier export, and is removed" for path in earlier if path not in files]
    warnings = [
        f"{path} is left from another export and is not part of this plan: do not fly it"
        for path in found
        if path not in files and path not in earlier
    ]
    return notes, warnings
