"""Plans as missions for autopilots, maps and spreadsheets. Each kind of file has a module here."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.errors import InputError, finite_number, one_of, positive_number
from ...core.helpers.durations import Duration, as_seconds
from ...core.helpers.files import check_writable, write_text
from ...core.helpers.ownership import check_replaceable
from ...core.plan import Plan
from ..clock import Clock, StartTime
from ..geography import check_georeference
from ..itinerary import PlannedTour, earlier_missions, flying_first, flying_tours, map_origin
from ..missions.checklist import Parameter
from ..missions.day import altitude_of
from ..missions.schedule import ScheduleSettings
from ..readers.terrain_settings import Job, TerrainFiles, TerrainFlags, with_terrain
from ..readers.zone_settings import elevation_settings
from ..summary import overruns, waiver_notes
from .as_planned import as_planned, autopilot_warnings
from .contents import Contents
from .formats import FORMATS
from .mission_folder import add_mission_folder
from .options import DEFAULT_MAX_ITEMS, ExportOptions
from .replacing_missions import COMPANIONS, replace_missions
from .single_file import add_single_file
from .spreadsheet import Sortie

_log = logging.getLogger(__name__)


class Exported(list[Path]):
    """The files, and for missions their schedule and the autopilot's parameters that they rely on."""

    schedule: Sequence[Sortie] = ()
    parameters: Sequence[Parameter] = ()
    overruns: Sequence[str] = ()
    briefing: Path | None = None
    flight_rows: Sequence[dict[str, str]] = ()
    crew_steps: Sequence[str] = ()


def export(
    plan: Plan,
    format: str,
    out: str | Path,
    *,
    altitude: float | None = None,
    altitude_step: float = 0.0,
    tolerance: float | None = None,
    max_items: int = DEFAULT_MAX_ITEMS,
    autopilot: str | None = None,
    complete: bool = False,
    guidance_period: float | None = None,
    home_elevation: float | None = None,
    return_path: bool = False,
    separation: float | None = None,
    endurance: Duration | None = None,
    turnaround: Duration | None = None,
    overwrite_any: bool = True,
    photo_distance: float | None = None,
    photo_at_sites: bool = False,
    vtol: bool = False,
    hover_drain: float | None = None,
    start_time: StartTime | None = None,
    terrain: TerrainFiles | None = None,
    climb_rate: float | None = None,
    descent_rate: float | None = None,
    max_height: float | None = None,
) -> Exported:
    """Write a plan as missions, a map or a spreadsheet. A folder's missions are replaced all or none.

    A plan of whole flights brings its own settings, so it needs only the format and the folder.

    Args:
        plan: It needs latitudes and longitudes, except for csv.
        format: "qgc" or "waypoints" for a mission per flight; or "geojson", "kml" or "csv" for one file.
        out: A folder. For one file, it may also be that file's path.
        altitude: Metres above home. The default is the plan's, and it must be under the plan's ceiling.
        altitude_step: The metres that each vehicle flies above the one before.
        tolerance: The most metres that straight legs may stray from the arcs. The default is 1, or more if
            `max_items` requires it. Without one, a complete mission also shifts its waypoints.
        max_items: How many mission items the autopilot holds.
        autopilot: "px4" or "ardupilot". The default is the first for qgc, and the second for waypoints.
        complete: Whether to add the take-off, the airspeed, the climb, the descent and the landing.
        guidance_period: ArduPilot's NAVL1_PERIOD in seconds, if it is not 17.
        home_elevation: Metres above the sea, for the true height of KML tracks and for thin air. The default
            is the plan's.
        return_path: Whether a return on ArduPlane is to follow the rest of the mission, around the zones.
        separation: The metres that complete missions keep apart, by the order and delays of their launches.
        endurance: The longest that a complete mission may fly, in seconds, as a `timedelta`, or as a text
            such as "45 min". The default is the plan's.
        turnaround: The time on the ground between complete missions. The default is the plan's.
        overwrite_any: If False, a file that is not an earlier export in this format is refused.
            A `schedule.csv` or an `items.csv` of your own is refused either way.
        photo_distance: The metres between photographs along lanes. The default is the plan's, if it has one.
        photo_at_sites: Whether the camera fires once at each point.
        vtol: Whether complete missions take off and land vertically.
        hover_drain: How many times as fast as cruising it drains a battery to hover. The default is 3.
        start_time: The time of day at which the plan begins, as in "09:30", or with its date.
        terrain: A GeoTIFF or SRTM file, a folder or a list of them. The altitude is then above that ground.
        climb_rate: The metres a second that the aircraft can climb over terrain. The default is 2.5.
        descent_rate: Those that they can descend. The default is 2.
        max_height: The metres above the terrain beyond which a flight gets a warning. The default is 120.

    Returns:
        The list of files. For missions, its `schedule` has the rows of `schedule.csv` as named tuples, and
        its `parameters` are the autopilot's that the missions rely on. Its `overruns` say which flights are
        beyond their endurance. Complete missions also get a page for the crew, whose path is its `briefing`.

    Raises:
        InputError: A setting does not suit the plan, a mission does not fit, or a file cannot be written.

    Example:
        sites = np.array([[47.397, 8.545], [47.402, 8.551], [47.393, 8.556]])
        plan = solve(read_instance(sites, geographic=True, vehicles=2, speed=18, bank=20), time_limit=0.2)
        files = export(plan, "qgc", "missions", altitude=100, complete=True, separation=50)
        print(*files, *files.schedule, *files.parameters)
    """
    options = ExportOptions(
        format=FORMATS[one_of("the format", format, FORMATS)],
        out=out,
        altitude=plan.instance.flight_settings.altitude if altitude is None else altitude,
        altitude_step=altitude_step,
        tolerance=tolerance,
        max_items=max_items,
        autopilot=autopilot,
        complete=complete,
        guidance_period=guidance_period,
        home_elevation=home_elevation,
        return_path=return_path,
        photo_distance=photo_distance,
        photo_at_sites=photo_at_sites,
        vtol=vtol,
        hover_drain=hover_drain,
        clock=Clock(start_time),
    )
    rules = ScheduleSettings(
        separation=separation,
        endurance=as_seconds("the endurance", endurance),
        turnaround=as_seconds("the turnaround", turnaround),
    )
    terrain_flags = TerrainFlags(terrain, climb_rate, descent_rate, max_height)

    contents = Contents(notes=options.unused_notes(), warnings=autopilot_warnings(plan.instance, options))
    if plan.instance.flight_settings.whole_flights is not None:
        options, rules = as_planned(plan.instance, options, rules, terrain_flags)
        if terrain_flags.files:
            contents.notes.append("the plan has its own terrain, so --terrain is not read")
            terrain_flags = replace(terrain_flags, terrain=None)
    options.check(plan.instance)
    plan = _with_ground(plan, options, terrain_flags)

    _fill(contents, plan, options, rules)
    _write(contents, plan, options, overwrite_any)
    _log_messages(contents)

    exported = Exported(path for path in contents.files if path != contents.briefing)
    exported.schedule = contents.schedule
    exported.parameters = contents.parameters
    exported.overruns = contents.overruns
    exported.briefing = contents.briefing
    exported.flight_rows = contents.flight_rows
    exported.crew_steps = contents.crew_steps
    return exported


def _with_ground(plan: Plan, options: ExportOptions, flags: TerrainFlags) -> Plan:
    """Return the plan with the user's terrain and home elevation."""
    instance = plan.instance
    settings = instance.flight_settings
    home_elevation = options.home_elevation
    if flags.files and options.altitude is None:
        raise InputError("the altitude is missing: give --altitude in metres above the ground")
    if flags.files or flags.limits or settings.terrain:
        origin = None if instance.lat_lon is None else map_origin(instance)
        job = Job(origin, np.concatenate(plan.tracks()), instance.bases, instance.radius, has_detours=False)
        settings = replace(settings, altitude=settings.altitude or options.altitude)
        changes = vars(with_terrain(settings, flags, job, home_elevation))
    elif home_elevation is not None:
        changes = elevation_settings(instance, home_elevation)
    else:
        return plan
    return replace(plan, instance=replace(instance, **changes))


def _fill(contents: Contents, plan: Plan, options: ExportOptions, rules: ScheduleSettings) -> None:
    """Add all that the export writes and says. Nothing is written yet."""
    instance = plan.instance
    rules.check(instance, options.complete)
    check_georeference(instance)

    plan = flying_first(plan)
    contents.warnings += waiver_notes(instance)
    if not options.complete or instance.flight_settings.whole_flights is not None:
        contents.overruns = overruns(plan, endurance=None)
    altitudes = _altitudes(plan, options)
    if options.format.is_mission:
        add_mission_folder(contents, plan, altitudes, options, rules)
    else:
        add_single_file(contents, plan, altitudes, options)


def _altitudes(plan: Plan, options: ExportOptions) -> dict[PlannedTour, float | None]:
    """Return the altitude of each tour that flies. All of a vehicle's sorties are at its level."""
    tours = flying_tours(plan)
    settings = plan.instance.flight_settings
    if settings.whole_flights is not None:
        return {tour: altitude_of(plan.instance, tour.vehicle_number) for tour in tours}

    ceiling = settings.ceiling
    step = finite_number("the altitude step", options.altitude_step)
    if options.altitude is None:
        return dict.fromkeys(tours)

    lowest = positive_number("the altitude", options.altitude)
    vehicle_numbers = dict.fromkeys(tour.vehicle_number for tour in tours)
    levels = {}
    for rank, number in enumerate(vehicle_numbers):
        levels[number] = positive_number(f"the altitude of vehicle {number}", lowest + rank * step)

    highest = max(levels.values(), default=0)
    if ceiling is not None and highest >= ceiling:
        raise InputError(
            f"the plan leaves out a zone whose floor is at {ceiling:.0f} m, and a vehicle would fly at "
            f"{highest:g} m: fly lower, or solve again from the sites with --altitude {highest:g}"
        )
    return {tour: levels[tour.vehicle_number] for tour in tours}


def _write(contents: Contents, plan: Plan, options: ExportOptions, overwrite_any: bool) -> None:
    """Write the files, once it is clear that each of them may be written."""
    format = options.format
    for path in contents.files:
        check_writable(path)
        if format.is_mission and path.name in COMPANIONS:
            check_replaceable(path, COMPANIONS[path.name])
        elif not overwrite_any:
            check_replaceable(path, format.name)

    if format.is_mission:
        replace_missions(Path(options.out), format, contents, flown=earlier_missions(plan.instance))
    else:
        for path, text in contents.files.items():
            write_text(path, text)


def _log_messages(contents: Contents) -> None:
    for note in dict.fromkeys(contents.notes):  # a vehicle's sorties repeat some
        _log.info("%s", note)
    for warning in [*contents.warnings, *contents.overruns]:
        _log.warning("%s", warning, extra={"label": "warning"})
