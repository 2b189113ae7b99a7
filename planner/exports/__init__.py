"""Plans as missions for autopilots, maps and spreadsheets. Each kind of file has a module here."""

import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...core.errors import InputError, finite_number, one_of, positive_number, whole_number
from ...core.helpers.files import check_writable, write_text
from ...core.helpers.ownership import check_replaceable
from ...core.plan import Plan
from ...methods.launch_order import flies
from ..geography import check_georeference
from ..itinerary import flying_first
from ..missions.autopilots import AUTOPILOTS, MOST_DRIFT
from ..missions.checklist import Parameter
from ..missions.flights import SPARE_ITEMS, flight_note, flight_of
from ..missions.items import MissionSettings
from ..missions.schedule import ScheduleSettings, approach_note, in_tenths
from ..missions.separation import sampled
from ..missions.timing import along
from ..readers.zone_settings import elevation_settings
from ..summary import overruns, waiver_notes
from .maps import geojson, kml
from .mission_folder import SCHEDULE, Contents, mission_folder, replace_missions
from .spreadsheet import Sortie, stops_csv

SUFFIXES = {"qgc": ".plan", "waypoints": ".waypoints", "geojson": ".geojson", "kml": ".kml", "csv": ".csv"}
MISSION_FORMATS = {"qgc": "px4", "waypoints": "ardupilot"}  # with the autopilot that each is for by default
DEFAULT_MAX_ITEMS = 500  # what PX4 holds by default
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
            A `schedule.csv` of your own is refused either way.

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
    suffix, is_mission = SUFFIXES[one_of("the format", format, SUFFIXES)], format in MISSION_FORMATS
    moot = {
        "--autopilot": not is_mission and autopilot is not None,
        "--max-items": not is_mission and max_items != DEFAULT_MAX_ITEMS,
        "--tolerance": format == "csv" and tolerance is not None,
    }
    usual = MISSION_FORMATS.get(format, "px4")
    autopilot = one_of("the autopilot", usual if autopilot is None else autopilot, AUTOPILOTS)
    whole_number("the item limit", max_items, SPARE_ITEMS + 3)
    if tolerance is not None and finite_number("the tolerance", tolerance) < 0.01:
        raise InputError(f"the tolerance must be at least 0.01 m, not {tolerance:g}")
    if plan.instance.lat_lon is None and format != "csv":
        raise InputError(
            f"{format} needs latitudes and longitudes, and this plan has only x and y: export csv"
        )
    altitude = plan.instance.altitude if altitude is None else altitude
    if altitude is None and (is_mission or altitude_step or home_elevation is not None):
        raise InputError("the altitude is missing: give --altitude in metres above the home position")
    if not is_mission and (complete or return_path or guidance_period is not None):
        raise InputError(
            f"--complete, --return-path and --guidance-period are for missions, and {format} is none"
        )
    if format in ("geojson", "csv") and home_elevation is not None:
        raise InputError(f"--home-elevation is for missions and kml: {format} gives altitudes above home")
    if is_mission and Path(out).suffix.lower() == suffix:
        raise InputError(f"{format} writes a file per vehicle, so --out must be a folder, not {out}")
    if home_elevation is not None:
        elevated = replace(plan.instance, **elevation_settings(plan.instance, home_elevation))
        plan = replace(plan, instance=elevated)
    elif altitude is not None:
        home_elevation = plan.instance.home_elevation
    settings = MissionSettings(
        autopilot, tolerance, max_items, complete, guidance_period, home_elevation, return_path
    )
    rules = ScheduleSettings(separation, endurance, turnaround)
    rules.check(plan.instance, complete)
    check_georeference(plan.instance)
    plan = flying_first(plan)
    altitudes = _altitudes(plan, altitude, finite_number("the altitude step", altitude_step))
    if not is_mission:
        contents = _one_file(plan, format, out, altitudes, settings)
    elif altitudes:
        levels = {tour: level or 0 for tour, level in altitudes.items()}
        contents = mission_folder(plan, suffix, Path(out), levels, settings, rules)
    else:
        raise InputError("every target is at the depot, so there is nothing to fly")

    for path in contents.files:
        check_writable(path)
        is_schedule = is_mission and path.name == SCHEDULE
        if is_schedule or not overwrite_any:
            check_replaceable(path, "schedule" if is_schedule else format)
    notes = [f"{flag} is not used for {format}" for flag, is_moot in moot.items() if is_moot] + contents.notes
    warnings = [*waiver_notes(plan.instance), *contents.warnings]
    if is_mission:
        removed, stale = replace_missions(Path(out), format, suffix, contents.files)
        notes += removed
        warnings += stale
    else:
        for path, text in contents.files.items():
            write_text(path, text)
    exported = Exported(contents.files)
    exported.schedule = contents.schedule
    exported.parameters = contents.parameters
    exported.overruns = contents.overruns if complete else overruns(plan, None)
    for note in dict.fromkeys(notes):
        _log.info("%s", note)
    for warning in [*warnings, *exported.overruns]:
        _log.warning("%s", warning, extra={"label": "warning"})
    return exported


def _one_file(
    plan: Plan, format: str, out: str | Path, altitudes: dict[int, float | None], settings: MissionSettings
) -> Contents:
    instance, notes = plan.instance, []
    if format == "csv":
        text = stops_csv(plan, altitudes)
    else:
        flights = [
            flight_of(plan, tour, level, settings.tolerance, None) for tour, level in altitudes.items()
        ]
        text = geojson(plan, flights) if format == "geojson" else kml(plan, flights, settings.home_elevation)
        notes = [flight_note(flight, settings.tolerance) for flight in flights]
    if len(altitudes) > 1:
        tours = [
            along(plan.flight(tour), instance.aircraft[tour].speed, level or 0, level or 0)
            for tour, level in altitudes.items()
        ]
        launches = [in_tenths(plan.launches[tour]) for tour in altitudes]
        notes += approach_note(instance, list(altitudes), sampled(instance, tours, MOST_DRIFT), launches)
    is_folder = Path(out).is_dir() or not Path(out).suffix or str(out).endswith(("/", os.sep))
    return Contents({Path(out, f"plan{SUFFIXES[format]}") if is_folder else Path(out): text}, notes)


def _altitudes(plan: Plan, altitude: float | None, step: float) -> dict[int, float | None]:
    """For each tour that flies. All of a vehicle's sorties are at its level."""
    flying = {tour: vehicle for tour, vehicle in enumerate(plan.instance.flown_by) if flies(plan, tour)}
    if altitude is None:
        return dict.fromkeys(flying)
    lowest = positive_number("the altitude", altitude)
    levels = {
        vehicle: positive_number(f"the altitude of vehicle {vehicle + 1}", lowest + rank * step)
        for rank, vehicle in enumerate(dict.fromkeys(flying.values()))
    }
    highest, ceiling = max(levels.values(), default=0), plan.instance.ceiling
    if ceiling and highest >= ceiling:
        raise InputError(
            f"the plan leaves out a zone whose floor is at {ceiling:.0f} m, and a vehicle would fly at "
            f"{highest:g} m: fly lower, or solve again from the sites with --altitude {highest:g}"
        )
    return {tour: levels[vehicle] for tour, vehicle in flying.items()}
