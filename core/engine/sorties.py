"""Sorties as solvers see them: each vehicle has enough tours for a day's flying, and some stay idle."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain

import numpy as np

from ..errors import InputError
from ..helpers.text import duration
from ..instance import MAX_VEHICLES, Instance, with_fleet, with_sorties
from ..plan import Plan, Tour
from .costs import Costs
from .flight_models import BLOCKED
from .headings import best_headings
from .inserting import cheapest_place, round_trips_of
from .leg_models import cached_costs
from .reach import reachable_costs
from .states import target_states
from .tours import NOWHERE, Tours, empty_tours, insert_after, orders_of, remove_all

_MOST_MISFITS = 8  # targets in a row that a sortie has no time for, before it counts as full
_NO_FLIGHT = (("L", 0.0), ("S", 0.0), ("L", 0.0))


def first_sorties(instance: Instance) -> list[list[np.ndarray]]:
    """Each vehicle's sorties as node orders, all within its endurance. Raises for a target beyond every one.

    Whichever vehicle is free first flies to its farthest target, and takes that one's neighbours along.
    Targets that only a vehicle with a single flight can reach may be left out.
    """
    instance = with_sorties(instance)
    grid = instance.grid_deg
    costs = cached_costs(instance, grid if instance.has_plain_legs else target_states(instance, grid, False))
    tours, fleet = empty_tours(costs), instance.all_vehicles
    trips = {role: round_trips_of(costs, tours, role) for role in np.unique(costs.roles).tolist()}
    needed = np.array([trips[role] for role in costs.roles.tolist()])
    reaches = needed <= np.minimum(costs.limits[:, None], BLOCKED / 2)
    if (needed.min(axis=0) > BLOCKED / 2).any():
        reachable_costs(instance)
    for target in np.flatnonzero(~reaches.any(axis=0)).tolist():
        reaches[_vehicle_that_reaches(instance, target), target] = True

    days: list[list[np.ndarray]] = [[] for _ in fleet]
    ready, is_left = np.zeros(len(fleet)), np.ones(costs.targets, bool)
    while (has_work := (reaches & is_left).any(axis=1) & np.isfinite(ready)).any():
        vehicle = int(np.where(has_work, ready, np.inf).argmin())
        open_targets = np.flatnonzero(reaches[vehicle] & is_left)
        _fill(costs, tours, vehicle, open_targets, open_targets[needed[vehicle, open_targets].argmax()])
        days[vehicle].append(orders_of(tours.after, costs.targets)[vehicle])
        is_left &= tours.vehicle[: costs.targets] == NOWHERE
        may_go_on = instance.flies_again[vehicle]
        ready[vehicle] += tours.lengths[vehicle] + costs.launches.turnaround if may_go_on else np.inf
        if sum(max(len(day), 1) for day in days) > MAX_VEHICLES:
            raise InputError(f"the targets need more than {MAX_VEHICLES} sorties: plan them in parts")
    return days


def _fill(costs: Costs, tours: Tours, vehicle: int, targets: np.ndarray, first: int) -> None:
    remove_all(costs, tours)
    insert_after(costs, tours, costs.targets + vehicle, first)
    misfits, others = 0, targets[targets != first]
    for target in others[np.hypot(*(costs.points[others] - costs.points[first]).T).argsort()].tolist():
        place, added = cheapest_place(costs, tours, vehicle, target)
        if tours.lengths[vehicle] + added <= min(costs.limits[vehicle], BLOCKED / 2):
            insert_after(costs, tours, place, target)
            misfits = 0
        elif (misfits := misfits + 1) == _MOST_MISFITS:
            return


def _vehicle_that_reaches(instance: Instance, target: int) -> int:
    """For a target whose centre is too far on the grid of headings. Its range or a finer heading may do."""
    alone = replace(instance.with_rows([0, target + 1]), turnaround=None, launch_interval=None)
    flights = {}
    for vehicle in {vehicle.role: vehicle for vehicle in instance.all_vehicles}.values():
        with suppress(InputError):  # the zones leave this one no way
            flights[vehicle] = best_headings(with_fleet(alone, [vehicle]), [[1]])
    reason = "the zones leave no way to it"
    if flights:
        vehicle = min(flights, key=lambda one: flights[one].overruns[0])
        if not flights[vehicle].overruns[0]:
            return instance.all_vehicles.index(vehicle)
        reason = (
            f"a sortie to it alone takes {duration(flights[vehicle].duration)}, "
            f"and the endurance is {duration(vehicle.endurance or 0)}"
        )
    raise InputError(f"the target {instance.sites.ids[target + 1]!r} is out of reach: {reason}")


def days_of(plan: Plan) -> list[list[Tour]]:
    """Each vehicle's tours."""
    days: list[list[Tour]] = [[] for _ in plan.instance.all_vehicles]
    for vehicle, tour in zip(plan.instance.flown_by, plan.tours, strict=True):
        days[vehicle].append(tour)
    return days


def with_days(plan: Plan, days: Sequence[Sequence[Tour]]) -> Plan:
    """The plan with these tours for each vehicle."""
    instance = with_sorties(plan.instance, list(map(len, days)))
    return replace(plan, instance=instance, tours=list(chain(*days)))


def without_idle_sorties(plan: Plan) -> Plan:
    """A vehicle that never flies keeps one idle tour."""
    if not plan.instance.is_scheduled:
        return plan
    days, lengths = [], iter(plan.lengths)
    for vehicle, day in zip(plan.instance.all_vehicles, days_of(plan), strict=True):
        flown = [tour for tour in day if next(lengths) > 0]
        # Targets whose range holds the depot need no sortie of their own.
        at_home = [target for tour in day if tour not in flown for target in tour.targets]
        if flown and at_home:
            first, headings = flown[0], [vehicle.start.heading_deg] * len(at_home)
            legs = [*[_NO_FLIGHT] * len(at_home), *first.legs]
            flown[0] = Tour([*at_home, *first.targets], [*headings, *first.headings_deg], legs)
        days.append(flown or [tour for tour in day if tour.targets] or [Tour(launch=0)])
    return with_days(plan, days)
