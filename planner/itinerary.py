"""A tour stop by stop, for tables."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..core.fleet import Base
from ..core.helpers.natural_order import in_natural_order
from ..core.instance import Instance
from ..core.plan import Plan
from ..methods.launch_order import flies, in_launch_order
from .geography import to_lat_lon, true_bearings

_MISSION_NAME = re.compile(r"vehicle-\d+(-sortie-\d+)?\.(plan|waypoints)")


class Site(NamedTuple):
    id: str
    name: str
    x: float
    y: float
    lat_lon: tuple[float, ...]  # empty without a map
    range: float | None  # None for a start or an end


class Stop(NamedTuple):
    site: Site
    x: float  # where the vehicle passes the site
    y: float
    heading_deg: float
    flown: float
    seconds: float
    bearing_deg: float | None  # of the nose, from true north, on a map


def tour_numbers(instance: Instance, tour: int) -> tuple[int, int]:
    """Its vehicle, and which of that one's sorties it is, both from 1."""
    vehicle = instance.flown_by[tour]
    return vehicle + 1, tour - instance.flown_by.index(vehicle) + 1


def tour_label(instance: Instance, tour: int) -> str:
    vehicle, sortie = tour_numbers(instance, tour)
    return f"vehicle {vehicle}" + f" sortie {sortie}" * (instance.turnaround is not None)


def mission_stem(instance: Instance, tour: int) -> str:
    """The name of the tour's mission file, without its suffix."""
    return tour_label(instance, tour).replace(" ", "-")


def mission_files(folder: Path) -> list[Path]:
    """Return the files, of either format, that are named like a mission of ours."""
    named = [path for path in folder.glob("vehicle-*") if _MISSION_NAME.fullmatch(path.name)]
    return in_natural_order(named)


def flying_first(plan: Plan) -> Plan:
    """For showing. A plan with launch times names its vehicles in its file, so those stay."""
    return plan if plan.instance.is_scheduled else in_launch_order(plan)


def target_site(instance: Instance, row: int) -> Site:
    lat_lon = () if instance.lat_lon is None else tuple(instance.lat_lon[row].tolist())
    x, y = instance.points[row].tolist()
    return Site(instance.ids[row], instance.names[row], x, y, lat_lon, float(instance.sites.ranges[row]))


def base_site(instance: Instance, base: Base) -> Site:
    lat_lon = target_site(instance, 0).lat_lon
    if instance.lat_lon is not None and (base.x or base.y):
        lat_lon = tuple(to_lat_lon(instance.lat_lon[0], np.array([[base.x, base.y]]))[0].round(11).tolist())
    return Site(base.id, base.name, base.x, base.y, lat_lon, None)


def sites_of(plan: Plan, vehicle: int) -> list[Site]:
    """One for each of the vehicle's poses."""
    instance, own = plan.instance, plan.instance.aircraft[vehicle]
    start, *end = (base_site(instance, base) for base in (own.start, own.end) if base)
    return [start, *(target_site(instance, row) for row in plan.tours[vehicle].targets), *end]


def itinerary(plan: Plan, vehicle: int) -> list[Stop]:
    """From the start to the end, or nothing for an idle vehicle."""
    tour, own, lat_lon = plan.tours[vehicle], plan.instance.aircraft[vehicle], plan.instance.lat_lon
    if not tour.targets and not flies(plan, vehicle):
        return []
    poses, flown = plan.poses(vehicle), plan.flight(vehicle).marks[plan.stops(vehicle)]
    headings = [own.start.heading_deg, *tour.headings_deg, (own.end or own.start).heading_deg]
    bearings = [None] * len(poses) if lat_lon is None else true_bearings(lat_lon[0], poses).tolist()
    columns = *poses.T[:2].tolist(), headings, flown.tolist(), (flown / own.speed).tolist(), bearings
    return list(map(Stop, sites_of(plan, vehicle), *columns))
