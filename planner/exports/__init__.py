"""Plans as missions for autopilots, maps and spreadsheets. Each kind of file has a module here."""

import logging
import os
from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path

from ...core.errors import InputError, finite_number, one_of, positive_number, whole_number
from ...core.helpers.files import check_writable, write_text
from ...core.helpers.ownership import check_replaceable
from ...core.instance import Instance
from ...core.plan import Plan
from ..geography import check_georeference
from ..itinerary import flies, flying_first
from ..missions.autopilots import AUTOPILOTS
from ..missions.checklist import Parameter, parameters_of
from ..missions.flights import SPARE_ITEMS, Flight, flight_of
from ..missions.items import Mission, MissionSettings, mission_of
from ..missions.returns import rally_warnings, return_warnings
from ..summary import overruns
from .maps import geojson, kml
from .mission_files import qgc_plan, waypoint_list
from .spreadsheet import stops_csv

SUFFIXES = {"qgc": ".plan", "waypoints": ".waypoints", "geojson": ".geojson", "kml": ".kml", "csv": ".csv"}
MISSION_FORMATS = {"qgc": "px4", "waypoints": "ardupilot"}  # with the autopilot that each is for by default
DEFAULT_MAX_ITEMS = 500  # what PX4 holds by default
_log = logging.getLogger(__name__)


class Exported(list[Path]):
    """The files, with the missions in them and the autopilot's parameters that those rely on."""

    missions: Sequence[Mission] = ()
    parameters: Sequence[Parameter] = ()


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
    overwrite_any: bool = True,
) -> Exported:
    """Write the plan and return the files. Nothing is written unless everything can be.

    qgc and waypoints put a mission per flying vehicle in the folder `out`. The others write one file,
    which is `out` if that has a suffix. The k-th vehicle that flies does so
    `altitude + (k - 1) * altitude_step` metres above home. The altitude defaults to the plan's, and must
    stay under the floors of the zones that the plan left out.
    Straight legs stray at most `tolerance` metres from the arcs: 1, or more if `max_items` requires it.
    Without a tolerance, a complete mission also shifts waypoints between targets, against the guidance's lag.
    `autopilot` is "px4" or "ardupilot"; by default the first for qgc and the second for waypoints.
    `complete` adds the take-off, the airspeed, the climb, the descent and the landing.
    `guidance_period` is ArduPilot's NAVL1_PERIOD, for which the acceptance radii are chosen: 17 by default.
    `home_elevation`, in metres above the sea, gives KML tracks their true height and missions their airspeed.
    `return_path` lets a return on ArduPlane follow the rest of the mission, and so keep out of the zones.
    Without `overwrite_any`, a file that is not an earlier export in this format is refused.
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
    settings = MissionSettings(
        autopilot, tolerance, max_items, complete, guidance_period, home_elevation, return_path
    )
    check_georeference(plan.instance)
    plan = flying_first(plan)
    flying = [vehicle for vehicle in range(len(plan.tours)) if flies(plan, vehicle)]
    if is_mission and not flying:
        raise InputError("every target is at the depot, so there is nothing to fly")
    altitudes = _altitudes(plan, altitude, finite_number("the altitude step", altitude_step))
    is_folder = is_mission or Path(out).is_dir() or not Path(out).suffix or str(out).endswith(("/", os.sep))
    single = Path(out, f"plan{suffix}") if is_folder else Path(out)
    if is_mission and Path(out).suffix.lower() == suffix:
        raise InputError(f"{format} writes a file per vehicle, so --out must be a folder, not {out}")

    notes = [f"{flag} is not used for {format}" for flag, is_moot in moot.items() if is_moot]
    exported, warnings = Exported(), overruns(plan, None)
    if is_mission:
        exported.missions = [
            mission_of(plan, vehicle, altitudes[vehicle] or 0, settings) for vehicle in flying
        ]
        files = _mission_files(format, Path(out), plan.instance, exported.missions, notes)
        crossings = [] if return_path else return_warnings(plan.instance, exported.missions)
        warnings += crossings + (rally_warnings(plan.instance) if format == "qgc" else [])
        exported.parameters = parameters_of(plan.instance, exported.missions, settings, bool(crossings))
        notes += [
            note for one in exported.missions for note in (_flight_note(one.flight, tolerance), *one.notes)
        ]
    elif format == "csv":
        files = {single: stops_csv(plan, altitudes)}
    else:
        flights = [flight_of(plan, vehicle, altitudes[vehicle], tolerance, None) for vehicle in flying]
        text = geojson(plan, flights) if format == "geojson" else kml(plan, flights, home_elevation)
        files = {single: text}
        notes += [_flight_note(flight, tolerance) for flight in flights]
    for path in files:
        check_writable(path)
        if not overwrite_any:
            check_replaceable(path, format)
    for path, text in files.items():
        write_text(path, text)
    for note in dict.fromkeys(notes):
        _log.info("%s", note)
    for warning in warnings:
        _log.warning("%s", warning)
    if is_mission:
        for stale in sorted(set(Path(out).glob(f"vehicle-*{suffix}")) - set(files)):
            _log.warning("%s is left from another export and is not part of this plan: do not fly it", stale)
    exported.extend(files)
    return exported


def _mission_files(
    format: str, folder: Path, instance: Instance, missions: Sequence[Mission], notes: list[str]
) -> dict[Path, str]:
    if format == "waypoints":
        texts = list(map(waypoint_list, missions))
        if instance.zones or instance.rally_points:
            notes.append("a .waypoints mission holds no fence and no rally points: export qgc for those")
    else:
        from .fence import fence_of  # slow to import, for Shapely

        texts = [qgc_plan(instance, one, fence_of(instance, one, notes)) for one in missions]
    paths = [folder / f"vehicle-{one.flight.number}{SUFFIXES[format]}" for one in missions]
    return dict(zip(paths, texts, strict=True))


def _flight_note(flight: Flight, tolerance: float | None) -> str:
    note = f"vehicle {flight.number}: {len(flight.lat_lon)} waypoints, "
    note += f"within {flight.tolerance:.2g} m of its arcs"
    is_finer = tolerance and 0 < flight.tolerance < 0.99 * tolerance
    return note + ", as no leg spans more than 25 degrees of a turn" * bool(is_finer)


def _altitudes(plan: Plan, altitude: float | None, step: float) -> list[float | None]:
    if altitude is None:
        return [None] * len(plan.tours)
    lowest = positive_number("the altitude", altitude)
    levels = accumulate(flies(plan, vehicle) for vehicle in range(len(plan.tours)))
    altitudes = [
        positive_number(f"the altitude of vehicle {k + 1}", lowest + (level - 1) * step)
        if flies(plan, k)
        else None
        for k, level in enumerate(levels)
    ]
    highest, ceiling = max(filter(None, altitudes), default=0), plan.instance.ceiling
    if ceiling and highest >= ceiling:
        raise InputError(
            f"the plan leaves out a zone whose floor is at {ceiling:.0f} m, and a vehicle would fly at "
            f"{highest:g} m: fly lower, or solve again from the sites with --altitude {highest:g}"
        )
    return altitudes
