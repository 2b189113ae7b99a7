"""The optimal sorties and the order of their launches, by branch and bound. Subsets are bit masks.

`trips[vehicle][subset]` is the seconds of the vehicle's best flight over that subset, and `ready[vehicle]` is
when it can next be launched: never, once it has flown its last.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.engine.headings import plan_on_grid
from ..core.engine.nodes import node_orders
from ..core.engine.sorties import without_idle_sorties
from ..core.instance import Instance
from ..core.instance_variants import with_sorties
from ..core.plan import Plan, Tour
from ..core.run import Run
from .splits import least_makespan, up_to

_JUST_WITHIN = 1 - 1e-6  # of the endurance, as the costs are rounded
_REAL_GAIN = 1 - 1e-9  # of the best duration: a branch must promise less than this


class Flight(NamedTuple):
    """A vehicle's index, and the targets that it visits in one tour."""

    vehicle: int
    subset: int


class _Branch(NamedTuple):
    """A choice of the next launch. Branches sort by their bounds."""

    bound: float
    flight: Flight
    ready: list[float]
    last_landing: float


def best_sorties(instance: Instance, trips: list[np.ndarray], run: Run) -> tuple[list[Flight], bool]:
    """Return the flights in the order of their launches, and whether they keep the endurances."""
    allowed = []
    unlimited = []
    for seconds, vehicle in zip(trips, instance.all_vehicles, strict=True):
        limit = instance.longest_tour(vehicle) * _JUST_WITHIN
        allowed.append(up_to(seconds, limit) + vehicle.overhead.seconds)
        unlimited.append(seconds + vehicle.overhead.seconds)

    flights = _BranchAndBound(instance, allowed, run).best_flights()
    if flights:
        return flights, True
    return _BranchAndBound(instance, unlimited, run).best_flights(), False


def plan_of_sorties(instance: Instance, vehicles: list[int], tours: list[Tour]) -> Plan:
    """Return the plan that launches the tours in this order, each by its vehicle and as soon as it can be."""
    idle_vehicles = sorted(set(range(instance.vehicles)) - set(vehicles))
    flown_by = vehicles + idle_vehicles
    tours = tours + [Tour()] * len(idle_vehicles)

    # A plan lists its tours by vehicle.
    by_vehicle = np.argsort(flown_by, kind="stable")
    index_in_plan = by_vehicle.argsort().tolist()
    instance = with_sorties(instance, np.bincount(flown_by).tolist())
    orders = node_orders([tours[index] for index in by_vehicle])
    plan = plan_on_grid(instance, orders, instance.grid_deg)

    timed = [replace(tour, launch=0) for tour in plan.tours]
    ready = [vehicle.ready for vehicle in instance.all_vehicles]
    for launch_number, vehicle in enumerate(vehicles):
        index = index_in_plan[launch_number]
        timed[index] = replace(timed[index], launch=ready[vehicle])
        ready = _ready_after(instance, ready, vehicle, plan.flight_times[index])
    return without_idle_sorties(replace(plan, tours=timed))


def _ready_after(instance: Instance, ready: list[float], vehicle: int, seconds: float) -> list[float]:
    """Return when each vehicle can next be launched, if this one now flies for so long."""
    launch = ready[vehicle]
    later = list(ready)
    if instance.flies_again[vehicle]:
        later[vehicle] = launch + seconds + instance.turnaround_of(instance.all_vehicles[vehicle])
    else:
        later[vehicle] = math.inf
    next_launch = launch + (instance.launch_interval or 0)
    return [max(time, next_launch) for time in later]


def _subsets(mask: int) -> np.ndarray:
    """Return the mask's subsets in rising order, so that they index a table of its members alone."""
    has_no_other_bits = (np.arange(mask + 1) & ~mask) == 0
    return np.flatnonzero(has_no_other_bits)


class _BranchAndBound:
    """A branch is the next launch. The bound leaves out the intervals between all later ones."""

    def __init__(self, instance: Instance, trips: list[np.ndarray], run: Run) -> None:
        self._instance = instance
        self._fleet = instance.all_vehicles
        self._trips = trips
        self._run = run
        self._least_seconds = [self._in_any_sorties(vehicle) for vehicle in range(instance.vehicles)]
        self._best_duration = math.inf
        self._best_flights: list[Flight] = []

    def best_flights(self) -> list[Flight]:
        """Return the flights that are done soonest, or none if no flights can visit every target."""
        all_targets = len(self._trips[0]) - 1
        ready = [vehicle.ready for vehicle in self._fleet]
        self._explore([], all_targets, ready, last_landing=0.0)
        return self._best_flights

    def _in_any_sorties(self, vehicle: int) -> np.ndarray:
        """Return the vehicle's least seconds for each subset, in any number of sorties."""
        trips = self._trips[vehicle]
        least = trips.copy()
        if not self._instance.flies_again[vehicle]:
            return least
        turnaround = self._instance.turnaround_of(self._fleet[vehicle])
        for subset in range(1, len(least)):
            first_parts = _subsets(subset)[1:-1]  # neither none nor all
            in_parts = trips[first_parts] + turnaround + least[subset ^ first_parts]
            least[subset] = in_parts.min(initial=trips[subset])
        return least

    def _explore(self, flights: list[Flight], left: int, ready: list[float], last_landing: float) -> None:
        """Try every promising way to go on after these flights, with the targets that are `left`."""
        is_any_due = any(self._is_due(vehicle, ready) for vehicle in range(len(ready)))
        if not left and not is_any_due:
            self._best_duration = last_landing
            self._best_flights = flights
            return

        for branch in sorted(self._branches(left, ready, last_landing)):
            if branch.bound < self._best_duration * _REAL_GAIN:
                still_left = left ^ branch.flight.subset
                self._explore([*flights, branch.flight], still_left, branch.ready, branch.last_landing)

    def _branches(self, left: int, ready: list[float], last_landing: float) -> list[_Branch]:
        """Return the next launches that are back before the best plan is."""
        branches = []
        for vehicle in self._distinct_vehicles(ready):
            subsets = _subsets(left).tolist()
            if not self._is_due(vehicle, ready):
                subsets.remove(0)
            for subset in subsets:
                seconds = self._trips[vehicle][subset]
                landing = max(last_landing, ready[vehicle] + seconds)
                if landing < self._best_duration:
                    later = _ready_after(self._instance, ready, vehicle, seconds)
                    bound = max(landing, self._bound(left ^ subset, later))
                    branches.append(_Branch(bound, Flight(vehicle, subset), later, landing))
        return branches

    def _distinct_vehicles(self, ready: list[float]) -> list[int]:
        """Return one vehicle for all that have the same role and are ready at the same time."""
        distinct = {}
        for index, vehicle in enumerate(self._fleet):
            distinct[vehicle.role, ready[index]] = index
        return list(distinct.values())

    def _is_due(self, vehicle: int, ready: list[float]) -> bool:
        """Tell whether the vehicle has yet to fly to its end, even with no target."""
        return self._fleet[vehicle].must_fly and ready[vehicle] < math.inf

    def _bound(self, left: int, ready: list[float]) -> float:
        """Return a time before which the targets that are left cannot be done."""
        subsets = _subsets(left)
        landings_by_vehicle = []
        for vehicle, least_seconds in enumerate(self._least_seconds):
            landings = ready[vehicle] + least_seconds[subsets]
            if not self._is_due(vehicle, ready):
                landings[0] = 0.0  # with no target, it stays on the ground
            landings_by_vehicle.append(landings)
        return least_makespan(landings_by_vehicle, self._run)
