"""Sorties as solvers see them: each vehicle has enough tours for a day's flying, and some stay idle."""

from contextlib import suppress

import numpy as np

from ..errors import InputError
from ..fleet import MAX_VEHICLES, Vehicle
from ..geometry.pieces import NO_FLIGHT
from ..helpers.text import duration
from ..instance import Instance
from ..instance_variants import with_fleet, with_sorties, without_launches
from ..plan import Plan, Tour
from .costs import Costs
from .flight_models import LONGEST_FLYABLE
from .headings import best_headings
from .inserting import cheapest_place, round_trips
from .leg_models import cached_costs, leg_model
from .reach import last_of_each_role, reachable_costs
from .tours import Tours, empty_tours, insert_after, orders_of, remove_all

_MOST_MISFITS = 8  # targets in a row that a sortie has no time for, before it counts as full


def first_sorties(instance: Instance) -> list[list[np.ndarray]]:
    """Return each vehicle's sorties as node orders, all within its endurance.

    Whichever vehicle is free first flies to its farthest target, and takes that one's neighbours along.
    Targets that only a vehicle with a single flight can reach may be left out. A target beyond every
    vehicle's reach raises an error.
    """
    instance = with_sorties(instance)  # one tour each, so a tour's index is its vehicle's
    candidates = leg_model(instance).centre_candidates(instance)
    costs = cached_costs(instance, candidates)
    tours = empty_tours(costs)
    trips = _round_trips_by_vehicle(costs, tours)
    can_reach = _checked_reach(instance, costs, trips)

    sorties: list[list[np.ndarray]] = [[] for _ in range(instance.vehicles)]
    launches = costs.launches
    ready_times = launches.ready.copy()
    is_unvisited = np.ones(costs.targets, bool)
    while True:
        can_visit = can_reach & is_unvisited
        next_launches = np.where(can_visit.any(axis=1), ready_times, np.inf)
        vehicle = int(next_launches.argmin())
        if np.isinf(next_launches[vehicle]):
            return sorties

        targets = np.flatnonzero(can_visit[vehicle])
        farthest = targets[trips[vehicle, targets].argmax()]
        _fill_sortie(costs, tours, vehicle, targets, farthest)
        order = orders_of(tours.after, costs.targets)[vehicle]
        sorties[vehicle].append(order)
        _check_tour_count(sorties)

        is_unvisited[order] = False
        if instance.flies_again[vehicle]:
            flight = tours.lengths[vehicle] + launches.overheads[vehicle]
            ready_times[vehicle] += flight + launches.turnarounds[vehicle]
        else:
            ready_times[vehicle] = np.inf


def _round_trips_by_vehicle(costs: Costs, empty: Tours) -> np.ndarray:
    """Return [vehicle, target]: the length of a flight to that target alone."""
    targets = np.arange(costs.targets)
    trips_by_role = {}
    for role in np.unique(costs.roles).tolist():
        trips_by_role[role] = round_trips(costs, empty, role, targets)
    return np.array([trips_by_role[role] for role in costs.roles.tolist()])


def _checked_reach(instance: Instance, costs: Costs, trips: np.ndarray) -> np.ndarray:
    """Return [vehicle, target]: whether it can fly that round trip. Raise for a target that none can."""
    if (trips.min(axis=0) > LONGEST_FLYABLE).any():
        reachable_costs(instance)  # which raises if the zones block the target's whole range

    limits = np.minimum(costs.limits, LONGEST_FLYABLE)
    can_reach = trips <= limits[:, None]
    for target in np.flatnonzero(~can_reach.any(axis=0)).tolist():
        vehicle = _vehicle_that_reaches(instance, target)
        can_reach[vehicle, target] = True
    return can_reach


def _vehicle_that_reaches(instance: Instance, target: int) -> int:
    """Return the index of a vehicle for a target whose centre is too far on the grid of headings, or raise.

    The target's range or a finer heading may bring it within reach.
    """
    row = target + 1
    out_of_reach = f"the target {instance.sites.ids[row]!r} is out of reach"
    target_alone = without_launches(instance.with_rows([0, row]))
    plans = {}
    for vehicle in last_of_each_role(target_alone.all_vehicles):
        with suppress(InputError):  # the zones block this vehicle
            plans[vehicle] = best_headings(with_fleet(target_alone, [vehicle]), [[1]])
    if not plans:
        raise InputError(f"{out_of_reach}: the zones leave no way to it")

    best_vehicle = min(plans, key=lambda vehicle: plans[vehicle].overruns)
    plan = plans[best_vehicle]
    index = target_alone.all_vehicles.index(best_vehicle)
    if any(plan.overruns):
        vehicle = instance.all_vehicles[index]
        needed = duration(plan.duration + vehicle.overhead.charge)
        limit = f"the endurance is {duration(vehicle.endurance or 0)}"
        if instance.reserve:
            limit += f", of which {instance.reserve:.0%} is a reserve"
        raise InputError(f"{out_of_reach}: a sortie to it alone takes {needed}, and {limit}")
    return index


def _fill_sortie(costs: Costs, tours: Tours, tour: int, targets: np.ndarray, first: int) -> None:
    """Empty all tours, and give this one `first` and then the nearest of the targets that it has time for."""
    remove_all(costs, tours)
    insert_after(costs, tours, costs.targets + tour, first)
    others = targets[targets != first]
    dx, dy = (costs.points[others] - costs.points[first]).T
    nearest_first = others[np.hypot(dx, dy).argsort()]

    limit = min(costs.limits[tour], LONGEST_FLYABLE)
    misfits = 0
    for target in nearest_first.tolist():
        place, added = cheapest_place(costs, tours, tour, target)
        if tours.lengths[tour] + added <= limit:
            insert_after(costs, tours, place, target)
            misfits = 0
        else:
            misfits += 1
        if misfits == _MOST_MISFITS:
            return


def _check_tour_count(sorties: list[list[np.ndarray]]) -> None:
    """Raise if a plan cannot hold the sorties. A vehicle without any still has an idle tour."""
    tour_count = sum(max(len(orders), 1) for orders in sorties)
    if tour_count > MAX_VEHICLES:
        raise InputError(f"the targets need more than {MAX_VEHICLES} sorties: plan them in parts")


def without_idle_sorties(plan: Plan) -> Plan:
    """Return the plan without its sorties of no length. A vehicle that never flies keeps one idle tour."""
    if not plan.instance.needs.launch_times:
        return plan
    vehicles = plan.instance.all_vehicles
    flown: list[list[Tour]] = [[] for _ in vehicles]
    idle: list[list[Tour]] = [[] for _ in vehicles]
    for vehicle_index, tour, length in zip(plan.flown_by, plan.tours, plan.lengths, strict=True):
        if length > 0:
            flown[vehicle_index].append(tour)
        else:
            idle[vehicle_index].append(tour)
    kept = [_tours_to_keep(vehicle, flown[index], idle[index]) for index, vehicle in enumerate(vehicles)]
    return plan.with_tours_by_vehicle(kept)


def _tours_to_keep(vehicle: Vehicle, flown: list[Tour], idle: list[Tour]) -> list[Tour]:
    """Return a vehicle's flown tours, the first of which also visits the targets of its idle ones.

    Those are targets whose range holds the depot, and they need no sortie of their own.
    """
    with_targets = [tour for tour in idle if tour.targets]
    if not flown:
        return with_targets or [Tour(launch=0)]
    if not with_targets:
        return flown

    at_depot: list[int] = []
    for tour in with_targets:
        at_depot.extend(tour.targets)
    headings_deg = [vehicle.start.heading_deg] * len(at_depot)
    legs = [NO_FLIGHT] * len(at_depot)
    first, *later = flown
    extended = Tour(
        targets=[*at_depot, *first.targets],
        headings_deg=[*headings_deg, *first.headings_deg],
        legs=[*legs, *first.legs],
    )
    return [extended, *later]
