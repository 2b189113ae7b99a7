"""What an export of missions writes and says: a file for each flight, and their schedule."""

from collections.abc import Sequence
from pathlib import Path

from ...core.errors import InputError
from ...core.helpers.ownership import is_own
from ...core.helpers.replacing import replace_files
from ...core.instance import Instance
from ...core.plan import Plan
from ..itinerary import have_launch_times, mission_files
from ..missions.autopilots import AUTOPILOTS, MAX_TIMING_ERROR, PX4
from ..missions.checklist import parameters_of
from ..missions.flights import flight_note
from ..missions.items import Mission, MissionSettings, mission_of
from ..missions.returns import join_warnings, rally_warnings, return_warnings
from ..missions.schedule import ScheduleSettings, in_tenths, launch_times
from ..missions.schedule_notes import approach_notes, overrun_warnings, turnaround_warnings
from ..missions.separation import sampled
from ..surveys.camera import photo_interval
from .contents import Altitudes, Contents
from .formats import QGC, Format
from .mission_files import qgc_plan, waypoint_list
from .spreadsheet import Sortie, items_csv, schedule_csv

_SCHEDULE = "schedule.csv"
_ITEMS = "items.csv"
TABLES = {_SCHEDULE: "schedule", _ITEMS: "items"}  # the kind of each file beside the missions


def mission_folder(
    plan: Plan,
    format: Format,
    folder: Path,
    altitudes: Altitudes,
    settings: MissionSettings,
    rules: ScheduleSettings,
) -> Contents:
    """Return the plan as a mission for each tour that flies, with all that is to be said about them."""
    if not altitudes:
        raise InputError("every target is at the depot, so there is nothing to fly")
    missions = []
    for tour, altitude in altitudes.items():
        assert altitude is not None
        missions.append(mission_of(plan, tour.index, altitude, settings))

    export = _MissionExport(plan, missions, format, folder, settings)
    export.add_missions()
    export.add_photographs()
    export.add_schedule(rules)
    export.add_failsafes()
    return export.contents


class _MissionExport:
    """It gathers the contents of a folder of missions. Messages are shown in the order they are added."""

    def __init__(
        self, plan: Plan, missions: Sequence[Mission], format: Format, folder: Path, settings: MissionSettings
    ) -> None:
        self.plan = plan
        self.instance = plan.instance
        self.missions = missions
        self.format = format
        self.folder = folder
        self.settings = settings
        self.contents = Contents()

    def add_missions(self) -> None:
        """Add each mission's file and notes."""
        contents = self.contents
        for mission in self.missions:
            if self.format is QGC:
                text, notes = _qgc_text(self.instance, mission)
            else:
                text, notes = _waypoints_text(self.instance, mission)
            contents.files[self.folder / self._file_name(mission)] = text
            contents.notes += notes

        for mission in self.missions:
            contents.notes.append(flight_note(mission.flight, self.settings.tolerance))
            contents.notes += mission.notes

    def add_photographs(self) -> None:
        """Add which target each item is for, and when the camera fires, if the plan is for photographs."""
        instance = self.instance
        settings = self.settings
        if not (instance.needs.passes or settings.photo_at_sites):
            return
        items_by_file = {self._file_name(mission): mission.items for mission in self.missions}
        self.contents.files[self.folder / _ITEMS] = items_csv(items_by_file)

        notes = self.contents.notes
        warnings = self.contents.warnings
        if instance.lanes and settings.photo_distance is None:
            warnings.append("the missions take no photographs along the lanes: give --photo-distance")
        elif instance.lanes and settings.photo_distance is not None:
            interval = photo_interval(instance, settings.photo_distance)
            pace = f", which is every {interval:.1f} s at the most" if interval else ""
            notes.append(f"along lanes, the camera fires every {settings.photo_distance:.3g} m{pace}")

        planned = instance.flight_settings.altitude
        if instance.areas and planned and any(mission.altitude < planned for mission in self.missions):
            warnings.append(
                f"the lanes were laid for {planned:g} m, and from lower, photographs overlap less"
            )

        has_points = not instance.lanes or None in instance.lanes[1:]
        if has_points and not settings.photo_at_sites:
            notes.append("the missions take no photographs at the points: give --photo-at-sites")
        elif has_points and not instance.level_pass and instance.has_free_headings:
            warnings.append(
                "most points are crossed in a bank, where the camera looks aside: solve with --level-pass"
            )

    def add_schedule(self, rules: ScheduleSettings) -> None:
        """Add when each mission is launched, how near they come, and where the plan left too little time."""
        timing_error = MAX_TIMING_ERROR
        if self.settings.complete:
            timing_error = AUTOPILOTS[self.settings.autopilot].performance.timing_error
        trajectories = [mission.trajectory for mission in self.missions]
        flights = sampled(self.instance, trajectories, timing_error)
        launches = launch_times(self.plan, self.missions, flights, rules)

        contents = self.contents
        pairs = zip(self.missions, launches, strict=True)
        rows = [self._schedule_row(mission, launch) for mission, launch in pairs]
        contents.schedule = sorted(rows, key=lambda row: row.launch)
        tours = [mission.flight.tour for mission in self.missions]
        if have_launch_times(tours) or rules.separation is not None:
            contents.files[self.folder / _SCHEDULE] = schedule_csv(contents.schedule)

        contents.notes += approach_notes(self.instance, tours, flights, launches)
        contents.warnings += turnaround_warnings(self.plan, self.missions, rules)
        contents.overruns = overrun_warnings(self.plan, self.missions, rules)

    def add_failsafes(self) -> None:
        """Add the warnings about returns, and the autopilot's parameters, which depend on those."""
        contents = self.contents
        crossings = []
        if not self.settings.return_path:
            crossings = return_warnings(self.instance, self.missions)
        returns_cross_zones = bool(crossings)

        contents.warnings += crossings
        if returns_cross_zones and self.settings.autopilot == PX4:
            contents.warnings += join_warnings(self.instance, self.missions)
        if self.format is QGC:  # whose missions all hold the same rally points
            contents.warnings += rally_warnings(self.instance, self.missions[0])
        contents.parameters = parameters_of(self.instance, self.missions, self.settings, returns_cross_zones)

    def _file_name(self, mission: Mission) -> str:
        return mission.flight.tour.mission_stem + self.format.suffix

    def _schedule_row(self, mission: Mission, launch: float) -> Sortie:
        tour = mission.flight.tour
        timing = mission.timing
        if timing is None:
            tour_start = _after(launch, 0)
            tour_end = _after(launch, self.plan.durations[tour.index])
            landed = None
        else:
            tour_start = _after(launch, timing.tour_start)
            tour_end = _after(launch, timing.tour_end)
            landed = _after(launch, timing.landed)
        file = self._file_name(mission)
        return Sortie(tour.vehicle.id, tour.sortie, file, launch, tour_start, tour_end, landed)


def _after(launch: float, seconds: float) -> float:
    """Return the time so many seconds after a launch, as a schedule gives it."""
    return round(launch + in_tenths(seconds), 1)


def _qgc_text(instance: Instance, mission: Mission) -> tuple[str, list[str]]:
    """Return the mission as a .plan file, and the notes on its fence."""
    from .fence import fence_of  # slow to import, for Shapely

    fence = fence_of(instance, mission)
    return qgc_plan(instance, mission, fence.zones), fence.notes


def _waypoints_text(instance: Instance, mission: Mission) -> tuple[str, list[str]]:
    """Return the mission as a .waypoints file, and a note if that has to leave something out."""
    notes = []
    if instance.zones or mission.flight_settings.rally_points:
        notes.append("a .waypoints mission holds no fence and no rally points: export qgc for those")
    return waypoint_list(mission), notes


def replace_missions(folder: Path, format: Format, contents: Contents) -> None:
    """Write the files in place of an earlier export in this format, and keep all else.

    The contents get a note for each file that is removed, and a warning for each stray one that stays.
    """
    tables = [folder / name for name in TABLES]
    found = [path for path in (*tables, *mission_files(folder)) if path.is_file()]
    earlier = [path for path in found if path.suffix == format.suffix and is_own(path, format.name)]
    earlier += [path for path in found if path in tables and is_own(path, TABLES[path.name])]

    # The schedule goes first and comes last, so that it never stands beside a part of the missions.
    replaced = [path for path in found if path in contents.files or path in earlier]
    replace_files(folder, replaced, contents.files)

    for path in earlier:
        if path not in contents.files:
            contents.notes.append(f"{path} was of an earlier export, and is removed")
    for path in found:
        if path not in replaced and path.name != _ITEMS:
            contents.warnings.append(
                f"{path} is left from another export and is not part of this plan: do not fly it"
            )
