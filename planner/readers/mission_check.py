"""Whether the missions in a folder are those of a plan. A crew may have added a take-off and a landing."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError, finite_number, located
from ...core.helpers.decoding import decode, member, parse_json, read_bytes
from ...core.plan import Plan
from ...methods.launch_order import SAME_PLACE
from ..geography import projected
from ..itinerary import PlannedTour, earlier_missions, flying_tours, map_origin, mission_files
from ..missions.commands import WAYPOINT
from ..missions.steering import MAX_SHIFT
from .missions import listed_items, plan_items
from .qgc_surveys import is_survey

_AT_A_STOP = SAME_PLACE + 0.25  # metres; ground stations round positions
_OFF_THE_TRACK = MAX_SHIFT + 1  # metres
_MAX_TURN = np.radians(5)  # between two samples of the planned track

# Shares of the turning radius, by which the chords of those samples and the coarsest legs leave an arc.
_SAMPLING_ERROR = 0.002
_CUT_CORNER = 0.3


class MissionWaypoints(NamedTuple):
    """The waypoints among a mission's items."""

    numbers: list[int]  # of their items, from 1
    lat_lon: np.ndarray
    item_count: int


def check_missions(plan: Plan, folder: Path) -> None:
    """Raise unless each flight has a mission in each format that the folder holds, which flies its tour."""
    if plan.instance.lat_lon is None:
        raise InputError("the plan has only x and y, so it has no missions")
    if not folder.is_dir():
        raise InputError("there is no such folder")
    flown = earlier_missions(plan.instance)
    files = [path for path in mission_files(folder) if path.stem not in flown]
    if not files:
        raise InputError("the folder has no missions")

    tours = {tour.mission_stem: tour for tour in flying_tours(plan)}
    for path in files:
        with located(path.name):
            if path.stem not in tours:
                raise InputError("the plan has no such flight, so this is left from another export")
            check_flies_tour(plan, tours[path.stem], waypoints_in(path))

    suffixes = {path.suffix for path in files}
    for suffix in sorted(suffixes):
        for stem in tours:
            name = stem + suffix
            if folder / name not in files:
                raise InputError(f"{name} is missing: export the plan again")


def check_flies_tour(plan: Plan, tour: PlannedTour, mission: MissionWaypoints) -> None:
    """Raise unless the mission passes the tour's stops in their order, and keeps to its track."""
    waypoints = projected(map_origin(plan.instance), mission.lat_lon)
    stops = plan.poses(tour.index)[:, :2]
    rows = stop_rows(waypoints, stops)
    flown = waypoints[rows[0] : rows[-1] + 1]
    track = plan.flight(tour.index)
    planned = track.sample(_MAX_TURN)[:, :2]

    strays = _furthest_from(flown, line=planned) > _OFF_THE_TRACK + _SAMPLING_ERROR * track.radius
    cuts_corners = _furthest_from(planned, line=flown) > _OFF_THE_TRACK + _CUT_CORNER * track.radius
    if strays or cuts_corners:
        raise InputError("this mission is not the plan's: it leaves the planned track")


def _furthest_from(points: np.ndarray, line: np.ndarray) -> float:
    """Return the greatest distance of any of the points from the line."""
    import shapely  # plain problems do without it

    shape = shapely.linestrings([*line, line[-1]])  # a line string needs two points
    return shapely.distance(shapely.points(points), shape).max()


def waypoints_in(path: Path) -> MissionWaypoints:
    """Return the waypoints in a mission's file."""
    text = decode(read_bytes(path))
    if not text.strip():
        raise InputError("the file is empty")
    if path.suffix == ".plan":
        mission = member(parse_json(text), "mission", dict, "the QGroundControl plan")
        entries = member(mission, "items", list, "the mission")
        if any(map(is_survey, entries)):
            raise InputError("this mission is not the plan's: it has a ground station's survey")
        items = list(plan_items(entries))
    else:
        items = list(listed_items(text))[1:]  # the first is home

    numbers = []
    lat_lon = []
    for number, item in enumerate(items, 1):
        if item.command == WAYPOINT and len(item.position) >= 2:
            numbers.append(number)
            lat_lon.append([finite_number("a coordinate", value) for value in item.position[:2]])
    if not lat_lon:
        raise InputError("the mission has no waypoints")
    return MissionWaypoints(numbers, np.array(lat_lon), len(items))


def stop_rows(waypoints: np.ndarray, stops: np.ndarray) -> list[int]:
    """Return which of the waypoints the stops are, after finding them in their order."""
    rows = []
    row = 0
    for stop in stops:
        offsets = waypoints[row:] - stop
        is_at_stop = np.hypot(*offsets.T) < _AT_A_STOP
        if not is_at_stop.any():
            raise InputError("this mission is not the plan's: it lacks a stop, or has them in another order")
        row += int(is_at_stop.argmax())
        rows.append(row)
    return rows
