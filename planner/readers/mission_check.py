"""Whether the missions in a folder are those of a plan. A crew may have added a take-off and a landing."""

from pathlib import Path

import numpy as np

from ...core.errors import InputError, finite_number, located
from ...core.helpers.decoding import decode, member, parse_json, read_bytes
from ...core.plan import Plan
from ...methods.launch_order import SAME_PLACE, flies
from ..geography import projected
from ..itinerary import mission_files, mission_stem
from ..missions.items import WAYPOINT
from ..missions.steering import MOST_SHIFT
from .missions import listed_items, plan_items

_AT_A_STOP = SAME_PLACE + 0.25  # metres; ground stations round positions
_OFF_THE_TRACK = MOST_SHIFT + 1
_CUT_CORNER = 0.3  # of the turning radius, by which the coarsest legs leave an arc


def check_missions(plan: Plan, folder: Path) -> None:
    """Each flight has a mission, in each format that the folder holds, and every mission flies its tour."""
    if plan.instance.lat_lon is None:
        raise InputError("the plan has only x and y, so it has no missions")
    if not folder.is_dir():
        raise InputError("there is no such folder")
    tours = {mission_stem(plan.instance, tour): tour for tour in range(len(plan.tours)) if flies(plan, tour)}
    files = mission_files(folder)
    if not files:
        raise InputError("the folder has no missions")
    for path in files:
        with located(path.name):
            if path.stem not in tours:
                raise InputError("the plan has no such flight, so this is left from another export")
            check_mission(plan, tours[path.stem], path)
    for suffix in sorted({path.suffix for path in files}):
        for stem in tours:
            if folder / f"{stem}{suffix}" not in files:
                raise InputError(f"{stem}{suffix} is missing: export the plan again")


def check_mission(plan: Plan, tour: int, path: Path) -> None:
    import shapely  # plain problems do without it

    assert plan.instance.lat_lon is not None
    waypoints = projected(plan.instance.lat_lon[0], _waypoints_in(path))
    flown = waypoints[_rows_of_tour(waypoints, plan.poses(tour)[:, :2])]
    track = plan.flight(tour)
    planned = track.sample(np.radians(5))[:, :2]
    straying = shapely.distance(shapely.points(flown), shapely.linestrings([*planned, planned[-1]])).max()
    cutting = shapely.distance(shapely.points(planned), shapely.linestrings([*flown, flown[-1]])).max()
    if (
        straying > _OFF_THE_TRACK + 0.002 * track.radius
        or cutting > _OFF_THE_TRACK + _CUT_CORNER * track.radius
    ):
        raise InputError("this mission is not the plan's: it leaves the planned track")


def _waypoints_in(path: Path) -> np.ndarray:
    """Return their latitudes and longitudes."""
    text = decode(read_bytes(path))
    if not text.strip():
        raise InputError("the file is empty")
    if path.suffix == ".plan":
        mission = member(parse_json(text), "mission", dict, "the QGroundControl plan")
        items = list(plan_items(member(mission, "items", list, "the mission")))
    else:
        items = list(listed_items(text))[1:]
    places = [item.position[:2] for item in items if item.command == WAYPOINT and len(item.position) >= 2]
    if not places:
        raise InputError("the mission has no waypoints")
    return np.array([[finite_number("a coordinate", value) for value in place] for place in places])


def _rows_of_tour(waypoints: np.ndarray, stops: np.ndarray) -> slice:
    """Find the stops in their order among the waypoints."""
    rows = [0]
    for stop in stops:
        is_there = np.hypot(*(waypoints[rows[-1] :] - stop).T) < _AT_A_STOP
        if not is_there.any():
            raise InputError("this mission is not the plan's: it lacks a stop, or has them in another order")
        rows.append(rows[-1] + int(is_there.argmax()))
    return slice(rows[1], rows[-1] + 1)
