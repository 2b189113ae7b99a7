"""What an export of missions writes and says: a file for each flight, their schedule and their briefing."""

from collections.abc import Sequence
from pathlib import Path

from ...core.errors import InputError
from ...core.helpers.text import duration
from ...core.instance import Instance
from ...core.plan import Plan
from ..itinerary import have_launch_times
from ..missions.autopilots import MAX_TIMING_ERROR, PX4
from ..missions.checklist import parameters_of
from ..missions.crew_steps import crew_steps
from ..missions.day import ScheduledFlight, has_true_times, scheduled_flight, traffic_of, with_true_times
from ..missions.flights import flight_note
from ..missions.heights import height_warnings, heights_of, relief_warnings
from ..missions.items import Mission, mission_of
from ..missions.returns import ground_warnings, join_warnings, rally_warnings, return_warnings
from ..missions.schedule import ScheduleSettings, in_tenths, launch_times
from ..missions.schedule_notes import (
    approach_messages,
    margin_warnings,
    overrun_warnings,
    turnaround_warnings,
)
from ..missions.traffic import Traffic
from ..reports.briefing import Briefing, briefing_page
from ..reports.flight_table import flight_row
from ..summary import overruns
from ..surveys.camera import photo_interval
from .contents import Altitudes, Contents
from .formats import QGC
from .mission_files import qgc_plan, waypoint_list
from .options import ExportOptions
from .replacing_missions import BRIEFING, ITEMS, SCHEDULE
from .spreadsheet import Sortie, items_csv, schedule_csv


def add_mission_folder(
    contents: Contents, plan: Plan, altitudes: Altitudes, options: ExportOptions, rules: ScheduleSettings
) -> None:
    """Add a mission for each tour that flies, with all that is to be said about them."""
    if not altitudes:
        raise InputError("every target is at the depot, so there is nothing to fly")
    export = _MissionExport(contents, plan, altitudes, options, rules)
    export.add_missions()
    export.add_photographs()
    export.add_heights()
    if options.complete:
        flights = export.add_whole_flights()
        export.add_failsafes()
        export.add_briefing(flights)
    else:
        export.add_tours_alone()
        export.add_failsafes()


class _MissionExport:
    """It gathers the contents of a folder of missions. Messages are shown in the order they are added."""

    def __init__(
        self,
        contents: Contents,
        plan: Plan,
        altitudes: Altitudes,
        options: ExportOptions,
        rules: ScheduleSettings,
    ) -> None:
        self.contents = contents
        self.plan = plan
        self.instance = plan.instance
        self.options = options
        self.rules = rules
        self.format = options.format
        self.folder = Path(options.out)
        self.settings = options.mission_settings(plan.instance.flight_settings)
        self.missions = []
        for tour, altitude in altitudes.items():
            assert altitude is not None
            self.missions.append(mission_of(plan, tour.index, altitude, self.settings))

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
            # A briefing has these notes, which then are news only to those who set the tolerance.
            if not self.options.complete or self.options.tolerance is not None:
                contents.notes.append(flight_note(mission.flight, self.options.tolerance))
            contents.notes += mission.notes

    def add_photographs(self) -> None:
        """Add which target each item is for, and when the camera fires, if the plan is for photographs."""
        instance = self.instance
        settings = self.settings
        if not (instance.needs.passes or settings.photo_at_sites):
            return
        items_by_file = {self._file_name(mission): mission.items for mission in self.missions}
        self.contents.files[self.folder / ITEMS] = items_csv(items_by_file)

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

    def add_heights(self) -> None:
        """Add what is to be said about the ground below the missions."""
        contents = self.contents
        if self.instance.flight_settings.terrain is None:
            contents.warnings += relief_warnings(self.instance)
            return
        for mission in self.missions:
            tour = mission.flight.tour
            tour_start, tour_end, _ = mission.timing or (0.0, mission.trajectory.duration, None)
            heights = heights_of(self.instance, tour, mission.trajectory, tour_start, tour_end)
            contents.warnings += height_warnings(self.instance, tour, heights)
            if mission.whole is None:
                contents.notes.append(f"{tour.label}: {heights.span_text} above the ground")
        contents.warnings += ground_warnings(self.missions)

    def add_tours_alone(self) -> None:
        """Add when missions without a take-off begin and end, and how near they come."""
        trajectories = {mission.flight.tour: mission.trajectory for mission in self.missions}
        traffic = Traffic(self.instance, trajectories, MAX_TIMING_ERROR)
        launches = launch_times(self.plan, traffic, self.rules)
        self._add_schedule(traffic, launches)

        clock = self.options.clock
        rows = []
        for sortie in self.contents.schedule if self.instance.is_timed else ():
            times = {"Start": clock.text(sortie.launch), "End": clock.text(sortie.tour_end)}
            rows.append({"Flight": sortie.file, **times, "Tour": duration(sortie.tour_end - sortie.launch)})
        self.contents.flight_rows = rows

    def add_whole_flights(self) -> list[ScheduledFlight]:
        """Add when complete missions are launched, how near they come, and what they leave of a battery."""
        contents = self.contents
        flights = self._flights(self._planned_launches(self.plan))
        traffic = traffic_of(self.instance, flights, self.settings.autopilot)
        if self.instance.flight_settings.whole_flights is None:
            flights = self._flights(launch_times(self.plan, traffic, self.rules))
            contents.warnings += turnaround_warnings(self.plan, flights, self.rules)
            contents.overruns = overrun_warnings(self.plan, flights)
        elif not has_true_times(self.plan, flights):
            timed = with_true_times(self.plan)
            flights = self._flights(self._planned_launches(timed))
            contents.warnings.append("the plan's times are not those of its missions: go by this schedule")
            contents.overruns = overruns(timed, endurance=None)

        contents.warnings += margin_warnings(self.plan, flights)
        self._add_schedule(traffic, [flight.launch for flight in flights])
        return flights

    def add_briefing(self, flights: list[ScheduledFlight]) -> None:
        """Add the page that holds all that has been added."""
        contents = self.contents
        clock = self.options.clock
        rows = []
        for flight, mission in sorted(
            zip(flights, self.missions, strict=True), key=lambda pair: pair[0].launch
        ):
            rows.append(flight_row(self.plan, flight, clock, self._file_name(mission), mission.altitude))
        contents.flight_rows = rows

        flight_notes = [flight_note(mission.flight, self.options.tolerance) for mission in self.missions]
        briefing = Briefing(
            plan=self.plan,
            flights=flights,
            rows=rows,
            clock=clock,
            autopilot=self.settings.autopilot,
            warnings=[*contents.overruns, *contents.warnings],
            notes=list(dict.fromkeys([*contents.notes, *flight_notes])),
            steps=contents.crew_steps,
            parameters=contents.parameters,
        )
        contents.briefing = self.folder / BRIEFING
        contents.files[contents.briefing] = briefing_page(briefing)

    def add_failsafes(self) -> None:
        """Add the warnings about returns, the autopilot's parameters that depend on those, and the steps."""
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
        contents.crew_steps = crew_steps(self.instance, self.missions, self.rules.separation is not None)

    def _planned_launches(self, plan: Plan) -> list[float]:
        return [plan.launches[mission.flight.tour.index] for mission in self.missions]

    def _flights(self, launches: Sequence[float]) -> list[ScheduledFlight]:
        flights = []
        for mission, launch in zip(self.missions, launches, strict=True):
            assert mission.whole is not None
            hover_drain = self.settings.hover_drain
            flights.append(
                scheduled_flight(
                    mission.flight.tour, launch, mission.whole, hover_drain, self.rules.endurance
                )
            )
        return flights

    def _add_schedule(self, traffic: Traffic, launches: Sequence[float]) -> None:
        contents = self.contents
        clock = self.options.clock
        pairs = zip(self.missions, launches, strict=True)
        rows = [self._schedule_row(mission, launch) for mission, launch in pairs]
        contents.schedule = sorted(rows, key=lambda row: row.launch)
        if have_launch_times(traffic.tours) or self.rules.separation is not None or clock.is_set:
            contents.files[self.folder / SCHEDULE] = schedule_csv(contents.schedule, clock)

        notes, warnings = approach_messages(traffic, launches, self.rules.separation)
        contents.notes += notes
        contents.warnings += warnings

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
