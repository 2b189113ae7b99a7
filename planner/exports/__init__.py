"""Plans as missions for autopilots, maps and spreadsheets. Each kind of file has a module here."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...core.errors import InputError, finite_number, one_of, positive_number
from ...core.helpers.files import check_writable, write_text
from ...core.helpers.ownership import check_replaceable
from ...core.plan import Plan
from ..geography import check_georeference
from ..itinerary import PlannedTour, flying_first, flying_tours
from ..missions.checklist import Parameter
from ..missions.schedule import ScheduleSettings
from ..readers.zone_settings import elevation_settings
from ..summary import overruns, waiver_notes
from .contents import Contents
from .formats import FORMATS
from .mission_folder import TABLES, mission_folder, replace_missions
from .options import DEFAULT_MAX_ITEMS, ExportOptions
from .single_file import single_file
from .spreadsheet import Sortie

_log = logging.getLogger(__name__)


class Exported(list[Path]):
    """The files, and for missions their schedule and the autopilot's parameters that they rely on."""

    schedule: Sequence[Sortie] = ()
    parameters: Sequence[Parameter] = ()
    overruns: Sequence[str] = ()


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
    endurance: float | None = None,
    turnaround: float | None = None,
    overwrite_any: bool = True,
    photo_distance: float | None = None,
    photo_at_sites: bool = False,
) -> Exported:
    """Write a plan as missions, a map or a spreadsheet. A folder's missions are replaced all or none.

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
        endurance: The most seconds that a complete mission may fly. The default is the plan's.
        turnaround: The seconds on the ground between complete missions. The default is the plan's.
        overwrite_any: If False, a file that is not an earlier export in this format is refused.
            A `schedule.csv` or an `items.csv` of your own is refused either way.
        photo_distance: The metres between photographs along lanes. The default is the plan's, if it has one.
        photo_at_sites: Whether the camera fires once at each point.

    Returns:
        The list of files. For missions, its `schedule` has the rows of `schedule.csv` as named tuples, and
        its `parameters` are the autopilot's that the missions rely on. Its `overruns` say which flights are
        beyond their endurance.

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
    )
    options.check(plan.instance)
    if home_elevation is not None:
        plan = _at_elevation(plan, home_elevation)
    rules = ScheduleSettings(separation=separation, endurance=endurance, turnaround=turnaround)

    contents = _contents(plan, options, rules)
    _write(contents, options, overwrite_any)
    _log_messages(plan, contents, options)

    exported = Exported(contents.files)
    exported.schedule = contents.schedule
    exported.parameters = contents.parameters
    exported.overruns = contents.overruns
    return exported


def _at_elevation(plan: Plan, home_elevation: float) -> Plan:
    changes = elevation_settings(plan.instance, home_elevation)
    return replace(plan, instance=replace(plan.instance, **changes))


def _contents(plan: Plan, options: ExportOptions, rules: ScheduleSettings) -> Contents:
    """Return all that the export writes and says. Nothing is written yet."""
    flight_settings = plan.instance.flight_settings
    settings = options.mission_settings(flight_settings)
    rules.check(plan.instance, options.complete)
    check_georeference(plan.instance)

    plan = flying_first(plan)
    altitudes = _altitudes(flying_tours(plan), options, flight_settings.ceiling)
    if options.format.is_mission:
        contents = mission_folder(plan, options.format, Path(options.out), altitudes, settings, rules)
    else:
        contents = single_file(plan, options.format, options.out, altitudes, settings)
    if not options.complete:
        contents.overruns = overruns(plan, endurance=None)
    return contents


def _altitudes(
    tours: Sequence[PlannedTour], options: ExportOptions, ceiling: float | None
) -> dict[PlannedTour, float | None]:
    """Return each tour's altitude. All of a vehicle's sorties are at its level."""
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


def _write(contents: Contents, options: ExportOptions, overwrite_any: bool) -> None:
    """Write the files, once it is clear that each of them may be written."""
    format = options.format
    for path in contents.files:
        check_writable(path)
        if format.is_mission and path.name in TABLES:
            check_replaceable(path, TABLES[path.name])
        elif not overwrite_any:
            check_replaceable(path, format.name)

    if format.is_mission:
        replace_missions(Path(options.out), format, contents)
    else:
        for path, text in contents.files.items():
            write_text(path, text)


def _log_messages(plan: Plan, contents: Contents, options: ExportOptions) -> None:
    notes = [*options.unused_notes(), *contents.notes]
    for note in dict.fromkeys(notes):  # a vehicle's sorties repeat some
        _log.info("%s", note)
    for warning in [*waiver_notes(plan.instance), *contents.warnings, *contents.overruns]:
        _log.warning("%s", warning, extra={"label": "warning"})
