"""A plan's tours as people see them: what each is called, when it is launched, and where it stops."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..core.fleet import Base, Vehicle
from ..core.helpers.natural_order import in_natural_order
from ..core.instance import Instance
from ..core.plan import Plan
from ..core.target import Target
from ..methods.launch_order import flies, in_launch_order
from .geography import to_lat_lon, true_bearings

_MISSION_NAME = re.compile(r"vehicle-\d+(-sortie-\d+)?\.(plan|waypoints)")


@dataclass(frozen=True)
class PlannedTour:
    """A tour's place in its plan: who flies it, and when.

    Attributes:
        index: Its index in the plan's tours.
        vehicle: The vehicle that flies it.
        vehicle_index: That vehicle's index among all.
        vehicle_number: That vehicle's number, from 1, which it keeps when the day is planned again.
        sortie: Which of that vehicle's flights of the day it is, from 1.
        names_sortie: Whether its names give the sortie, as they do wherever vehicles may fly again.
        launch: The second at which it begins, or None if the plan has no launch times.
    """

    index: int
    vehicle: Vehicle
    vehicle_index: int
    vehicle_number: int
    sortie: int
    names_sortie: bool
    launch: float | None

    @property
    def label(self) -> str:
        """What notes and errors call it."""
        if self.names_sortie:
            return f"vehicle {self.vehicle_number} sortie {self.sortie}"
        return f"vehicle {self.vehicle_number}"

    @property
    def mission_stem(self) -> str:
        """The name of its mission's file, without the suffix."""
        return self.label.replace(" ", "-")


class Stop(NamedTuple):
    """A tour's start, its visit to a target, or its end."""

    site: Target
    is_base: bool  # a start or an end
    x: float  # where the vehicle passes the site
    y: float
    heading_deg: float
    distance: float  # flown since the start
    seconds: float  # since the launch
    bearing_deg: float | None  # of the nose, from true north, on a map

    @property
    def miss_distance(self) -> float:
        """How far from the site the vehicle passes."""
        return math.hypot(self.x - self.site.x, self.y - self.site.y)


def vehicle_ids(instance: Instance) -> list[str]:
    """Return the ids of the day's vehicles in the order of their numbers. Those that were lost count too."""
    progress = instance.flight_settings.progress
    earlier = progress.vehicle_ids if progress else ()
    present = [vehicle.id for vehicle in instance.all_vehicles]
    return list(dict.fromkeys([*earlier, *present]))


def vehicle_numbers(instance: Instance) -> Sequence[int]:
    """Return the number of each of the instance's vehicles."""
    if instance.flight_settings.progress is None:
        return range(1, instance.vehicles + 1)
    ids = vehicle_ids(instance)
    return [ids.index(vehicle.id) + 1 for vehicle in instance.all_vehicles]


def planned_tour(plan: Plan, index: int) -> PlannedTour:
    """Return the record of the plan's tour with this index."""
    instance = plan.instance
    vehicle_index = plan.flown_by[index]
    first_of_vehicle = plan.flown_by.index(vehicle_index)
    vehicle = plan.aircraft[index]
    progress = instance.flight_settings.progress
    earlier_sorties = progress.sorties_of(vehicle.id) if progress else 0
    return PlannedTour(
        index=index,
        vehicle=vehicle,
        vehicle_index=vehicle_index,
        vehicle_number=vehicle_numbers(instance)[vehicle_index],
        sortie=earlier_sorties + index - first_of_vehicle + 1,
        names_sortie=instance.turnaround is not None or progress is not None,
        launch=plan.launches[index] if instance.needs.launch_times else None,
    )


def planned_tours(plan: Plan) -> list[PlannedTour]:
    """Return the records of all the plan's tours, also the idle ones."""
    return [planned_tour(plan, index) for index in range(len(plan.tours))]


def flying_tours(plan: Plan) -> list[PlannedTour]:
    """Return the records of the tours that leave the ground."""
    return [tour for tour in planned_tours(plan) if flies(plan, tour.index)]


def have_launch_times(tours: Sequence[PlannedTour]) -> bool:
    """Tell whether the tours are launched at times of their own, and not all together."""
    return any(tour.launch is not None for tour in tours)


def flying_first(plan: Plan) -> Plan:
    """Return the plan as it is shown, with its idle vehicles last.

    A plan with launch times names its vehicles in its file, so those keep their numbers.
    """
    if plan.instance.needs.launch_times:
        return plan
    return in_launch_order(plan)


def mission_files(folder: Path) -> list[Path]:
    """Return the files, of either format, that are named like a mission of ours."""
    named = [path for path in folder.glob("vehicle-*") if _MISSION_NAME.fullmatch(path.name)]
    return in_natural_order(named)


def earlier_missions(instance: Instance) -> set[str]:
    """Return the names, without a suffix, of the missions that were flown before this plan."""
    progress = instance.flight_settings.progress
    return {flight.name for flight in progress.flights} if progress else set()


def map_origin(instance: Instance) -> np.ndarray:
    """Return the latitude and longitude at which x and y are 0. The instance must be on a map."""
    assert instance.lat_lon is not None
    return instance.lat_lon[0]


def base_site(instance: Instance, base: Base) -> Target:
    """Return a start or an end in the form that the other sites have."""
    depot = instance.sites[0]
    lat_lon = depot.lat_lon
    is_at_depot = base.x == 0 and base.y == 0
    if lat_lon is not None and not is_at_depot:
        (degrees,) = to_lat_lon(map_origin(instance), np.array([[base.x, base.y]]))
        lat, lon = degrees.round(11).tolist()
        lat_lon = lat, lon
    columns = depot.columns if base.id == depot.id else {}
    return Target(base.id, base.x, base.y, base.name, lat_lon=lat_lon, columns=columns)


def sites_of(plan: Plan, tour: PlannedTour) -> list[Target]:
    """Return the site at each of the tour's poses."""
    instance = plan.instance
    sites = [base_site(instance, tour.vehicle.start)]
    for row in plan.tours[tour.index].targets:
        sites.append(instance.sites[row])
    if tour.vehicle.end is not None:
        sites.append(base_site(instance, tour.vehicle.end))
    return sites


def stop_distances(plan: Plan, tour: PlannedTour) -> np.ndarray:
    """Return the distance along the tour's track of each of its poses."""
    track = plan.flight(tour.index)
    return track.marks[plan.stops(tour.index)]


def itinerary(plan: Plan, tour: PlannedTour, tour_start: float) -> list[Stop]:
    """Return the stops of a tour that starts so many seconds after its launch. An idle tour has none."""
    visit_headings = plan.tours[tour.index].headings_deg
    if not visit_headings and not flies(plan, tour.index):
        return []

    vehicle = tour.vehicle
    headings = [vehicle.start.heading_deg, *visit_headings]
    if vehicle.end is not None:
        headings.append(vehicle.end.heading_deg)
    poses = plan.poses(tour.index)
    bearings = _bearings(plan.instance, poses)
    distances = stop_distances(plan, tour).tolist()

    stops = []
    for order, site in enumerate(sites_of(plan, tour)):
        x, y = poses[order, :2].tolist()
        stop = Stop(
            site=site,
            is_base=order == 0 or order > len(visit_headings),
            x=x,
            y=y,
            heading_deg=headings[order],
            distance=distances[order],
            seconds=tour_start + distances[order] / vehicle.speed,
            bearing_deg=bearings[order],
        )
        stops.append(stop)
    return stops


def _bearings(instance: Instance, poses: np.ndarray) -> Sequence[float | None]:
    if instance.lat_lon is None:
        return [None] * len(poses)
    return true_bearings(map_origin(instance), poses).tolist()
