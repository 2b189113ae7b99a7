"""How far along its tour a mission has got when it reaches one of its items."""

import logging
import math
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.plan import Plan
from ..exports.options import DEFAULT_MAX_ITEMS
from ..geography import projected
from ..itinerary import PlannedTour, map_origin, stop_distances
from ..missions.commands import WAYPOINT
from ..missions.day import altitude_of
from ..missions.flights import distances_between, points_at
from ..missions.items import MissionSettings, mission_of
from ..readers.mission_check import MissionWaypoints, check_flies_tour, stop_rows, waypoints_in

MISSION_SUFFIXES = (".plan", ".waypoints")
_STEP = 0.5  # metres between the stations that are tried
# A station's distance from the estimate has this weight, which decides where a track crosses itself.
_ESTIMATE_WEIGHT = 0.02
_log = logging.getLogger(__name__)


def station_of_item(plan: Plan, tour: PlannedTour, path: Path, item: int) -> float:
    """Return the station of the last waypoint up to this item. Before the tour, it is minus infinity."""
    if plan.instance.lat_lon is None:
        raise InputError("the plan has only x and y, so it has no missions with items: use --done")
    mission = _mission_waypoints(plan, tour, path)
    if not 0 <= item <= mission.item_count:
        raise InputError(f"the mission has no item {item}, but only {mission.item_count}")

    points = projected(map_origin(plan.instance), mission.lat_lon)
    rows = stop_rows(points, plan.poses(tour.index)[:, :2])
    stops = stop_distances(plan, tour)
    reached = int(np.searchsorted(mission.numbers, item, side="right")) - 1
    if reached < rows[0]:
        return -math.inf
    leg = int(np.searchsorted(rows, reached, side="right")) - 1
    if reached == rows[leg] or leg == len(rows) - 1:
        return stops[leg]

    distances = np.append(0, distances_between(points[rows[leg] : rows[leg + 1] + 1]).cumsum())
    estimate = np.interp(distances[reached - rows[leg]], distances[[0, -1]], stops[leg : leg + 2])
    stations = np.arange(stops[leg], stops[leg + 1], _STEP)
    misses = np.hypot(*(points_at(plan.flight(tour.index), stations) - points[reached]).T)
    best = (misses + _ESTIMATE_WEIGHT * np.abs(stations - estimate)).argmin()
    return stations[best] + _STEP  # so that a lane which ends at this waypoint counts as flown


def _mission_waypoints(plan: Plan, tour: PlannedTour, path: Path) -> MissionWaypoints:
    """Return the waypoints of the mission's file, whose numbers depend on how it was exported."""
    if path.is_file():
        mission = waypoints_in(path)
        check_flies_tour(plan, tour, mission)
        return mission
    if len(path.parts) > 1 and path.suffix in MISSION_SUFFIXES:
        raise InputError(f"there is no file {path}")

    found = {}
    for candidate in _files_named(tour.mission_stem, path):
        with suppress(InputError):
            mission = waypoints_in(candidate)
            check_flies_tour(plan, tour, mission)
            found[candidate] = mission
    if len({tuple(mission.numbers) for mission in found.values()}) > 1:
        first, second, *_ = found
        raise InputError(f"its exports, such as {first} and {second}, differ: give the path of the one flown")
    if found:
        return next(iter(found.values()))
    return _as_exported_by_default(plan, tour)


def _files_named(stem: str, given: Path) -> list[Path]:
    """Return the files with this name in the given folder, and in the folders directly within that."""
    suffixes = [given.suffix] if given.suffix in MISSION_SUFFIXES else MISSION_SUFFIXES
    files: list[Path] = []
    for suffix in suffixes:
        files += given.parent.glob(stem + suffix)
        files += sorted(given.parent.glob(f"*/{stem}{suffix}"))
    return files


def _as_exported_by_default(plan: Plan, tour: PlannedTour) -> MissionWaypoints:
    flight_settings = plan.instance.flight_settings
    if flight_settings.whole_flights is None:
        raise InputError("its file is needed to count its items: give its path")
    _log.warning(
        "%s was not found, so its items are counted as in an export with no flags", tour.mission_stem
    )
    settings = MissionSettings(
        autopilot=flight_settings.whole_flights.autopilot,
        tolerance=None,
        max_items=DEFAULT_MAX_ITEMS,
        complete=True,
        guidance_period=None,
        home_elevation=None,
        return_path=False,
        photo_distance=flight_settings.photo_distance,
    )
    items = mission_of(plan, tour.index, altitude_of(plan.instance, tour.vehicle_number), settings).items
    numbers = []
    lat_lon = []
    for number, item in enumerate(items, 1):
        if item.command == WAYPOINT and item.position is not None:
            numbers.append(number)
            lat_lon.append(item.position[:2])
    return MissionWaypoints(numbers, np.array(lat_lon), len(items))
