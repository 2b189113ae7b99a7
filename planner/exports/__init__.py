"""Plans as missions for autopilots, maps and spreadsheets. Each kind of file has a module here."""

import logging
import os
from pathlib import Path

from ...core.errors import InputError, finite_number, one_of, positive_number, whole_number
from ...core.helpers.files import check_writable, write_text
from ...core.helpers.ownership import check_replaceable
from ...core.plan import Plan
from ..geography import check_georeference
from ..itinerary import flies, flying_first
from .flights import SPARE_ITEMS, flight_of
from .maps import geojson, kml
from .missions import FIRMWARE, qgc_plan, waypoint_list
from .spreadsheet import stops_csv

SUFFIXES = {"qgc": ".plan", "waypoints": ".waypoints", "geojson": ".geojson", "kml": ".kml", "csv": ".csv"}
MISSION_FORMATS = ("qgc", "waypoints")
DEFAULT_MAX_ITEMS = 500  # what PX4 holds by default
_log = logging.getLogger(__name__)


def export(
    plan: Plan,
    format: str,
    out: str | Path,
    *,
    altitude: float | None = None,
    altitude_step: float = 0.0,
    tolerance: float | None = None,
    max_items: int = DEFAULT_MAX_ITEMS,
    autopilot: str = "px4",
    overwrite_any: bool = True,
) -> list[Path]:
    """Write the plan and return the files. Nothing is written unless everything can be.

    qgc and waypoints put a mission per flying vehicle in the folder `out`. The others write one file,
    which is `out` if that has a suffix. Flying vehicles are numbered first, and vehicle k flies
    `altitude + (k - 1) * altitude_step` metres above home.
    Straight legs stay within `tolerance` metres of the arcs: 1, or more if `max_items` requires it.
    Without `overwrite_any`, a file that is not an earlier export in this format is refused.
    """
    suffix, is_mission = SUFFIXES[one_of("the format", format, SUFFIXES)], format in MISSION_FORMATS
    one_of("the autopilot", autopilot, FIRMWARE)
    whole_number("the item limit", max_items, SPARE_ITEMS + 3)
    if tolerance is not None and finite_number("the tolerance", tolerance) < 0.01:
        raise InputError(f"the tolerance must be at least 0.01 m, not {tolerance:g}")
    if plan.instance.lat_lon is None and format != "csv":
        raise InputError(
            f"{format} needs latitudes and longitudes, and this plan has only x and y: export csv"
        )
    if altitude is None and (is_mission or altitude_step):
        raise InputError("the altitude is missing: give --altitude in metres above the home position")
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

    if format == "csv":
        files, flights = {single: stops_csv(plan, altitudes)}, []
    else:
        limit = max_items if is_mission else None
        flights = [flight_of(plan, vehicle, altitudes[vehicle], tolerance, limit) for vehicle in flying]
        if is_mission:
            texts = [
                qgc_plan(plan.instance, one, autopilot) if format == "qgc" else waypoint_list(one)
                for one in flights
            ]
            files = {
                Path(out, f"vehicle-{one.number}{suffix}"): text
                for one, text in zip(flights, texts, strict=True)
            }
        else:
            files = {single: (geojson if format == "geojson" else kml)(plan, flights)}
    for path in files:
        check_writable(path) if overwrite_any else check_replaceable(path, format)
    for path, text in files.items():
        write_text(path, text)
    for one in flights:
        _log.info(
            "vehicle %d: %d waypoints, within %.2g m of its arcs", one.number, len(one.lat_lon), one.tolerance
        )
    for stale in sorted(set(Path(out).glob(f"vehicle-*{suffix}")) - set(files)) if is_mission else ():
        _log.warning("%s is left from another export and is not part of this plan: do not fly it", stale)
    return list(files)


def _altitudes(plan: Plan, altitude: float | None, step: float) -> list[float | None]:
    if altitude is None:
        return [None] * len(plan.tours)
    lowest = positive_number("the altitude", altitude)
    return [
        positive_number(f"the altitude of vehicle {k + 1}", lowest + k * step) if flies(plan, k) else None
        for k in range(len(plan.tours))
    ]
